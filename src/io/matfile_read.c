/* Variables of MAT files. matio reads a variable whole, so that is put off until its first entry is asked for. */
#include "io/bytes.h"
#include "io/formats.h"
#include "io/matfile.h"
#include "io/matfile_log.h"
#include "io/str.h"

#include <inttypes.h>
#include <math.h>
#include <matio.h>
#include <sys/stat.h>

enum { MAX_STRUCT_DEPTH = 3 };

typedef struct {
  matvar_t *root;   /* the variable of the file */
  matvar_t *matrix; /* the root, or a field in it */
  bool      loaded, is_zero;
  int64_t   position, col;
} Matfile;

static bool logged_error;

static void Log(int level, const char *message)
{
  (void)message;
  if (level & (MATIO_LOG_LEVEL_ERROR | MATIO_LOG_LEVEL_CRITICAL)) logged_error = true;
}

/* Older releases of matio, such as 1.5.23, pass the message without const. */
static void LogMutable(int level, char *message) /* NOLINT(readability-non-const-parameter): the type is matio's */
{
  Log(level, message);
}

void MatfileCaptureLog(void)
{
  (void)Mat_LogInitFunc("parric", _Generic(&Mat_LogInitFunc, int (*)(const char *, void (*)(int, char *)) : LogMutable, default : Log));
  logged_error = false;
}

bool MatfileRequire(const char *name, Fault *fault)
{
  (void)name;
  (void)fault;
  return true;
}

static mat_t *Open(const char *path, Fault *fault)
{
  MatfileCaptureLog();
  mat_t *file = Mat_Open(path, MAT_ACC_RDONLY);
  if (!file) FaultRaise(fault, "%s: the MAT file is truncated or damaged, or of a version that this matio does not read", path);
  return file;
}

static bool IsMatrix(const matvar_t *variable)
{
  return variable->class_type >= MAT_C_SPARSE && variable->class_type <= MAT_C_UINT64 && variable->rank == 2 && variable->dims;
}

static bool IsSingleStruct(const matvar_t *variable)
{
  return variable->class_type == MAT_C_STRUCT && variable->rank == 2 && variable->dims && variable->dims[0] == 1 &&
         variable->dims[1] == 1 && variable->data;
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static void Visit(matvar_t *variable, const char *name, int depth, void (*visit)(const MatfileVariable *, void *), void *ctx)
{
  if (!IsSingleStruct(variable) || depth == MAX_STRUCT_DEPTH) {
    const bool numeric = IsMatrix(variable);

    visit(&(MatfileVariable){name, numeric, variable->class_type == MAT_C_EMPTY || (numeric && (!variable->dims[0] || !variable->dims[1]))},
          ctx);
    return;
  }
  char *const *fields = Mat_VarGetStructFieldnames(variable);
  for (unsigned i = 0; fields && i < Mat_VarGetNumberOfFields(variable); i++) {
    matvar_t *field = Mat_VarGetStructFieldByIndex(variable, i, 0);
    char      inner[VARIABLE_LENGTH];

    if (!field || !fields[i]) continue;
    StrFormat(inner, sizeof inner, "%s.%s", name, fields[i]);
    Visit(field, inner, depth + 1, visit, ctx);
  }
}

bool MatfileList(const char *path, void (*visit)(const MatfileVariable *variable, void *ctx), void *ctx, Fault *fault)
{
  mat_t *file = Open(path, fault);

  if (!file) return false;
  for (matvar_t *variable = Mat_VarReadNextInfo(file); variable; variable = Mat_VarReadNextInfo(file)) {
    if (variable->name && *variable->name) Visit(variable, variable->name, 0, visit, ctx);
    Mat_VarFree(variable);
    logged_error = false;
  }
  /* An error also ends the list, and the rest might hold E. */
  if (logged_error) FaultRaise(fault, "%s: the MAT file is truncated or damaged, or has a variable that matio cannot pass over", path);
  (void)Mat_Close(file);
  return !fault->raised;
}

/* Finds the reader's variable, with its data or only with its sizes. */
static bool Fetch(Reader *reader, Matfile *state, bool with_data)
{
  char   names[VARIABLE_LENGTH], *rest = NULL;
  mat_t *file = Open(reader->source.path, reader->fault);

  if (!file) return false;
  StrFormat(names, sizeof names, "%s", reader->source.variable);
  const char *name = strtok_r(names, ".", &rest);
  Mat_VarFree(state->root);
  state->loaded     = with_data || Mat_GetVersion(file) == MAT_FT_MAT4; /* where the sizes of a sparse matrix are among its data */
  state->root       = name ? Mat_VarReadInfo(file, name) : NULL;
  logged_error      = false; /* errors so far may concern other variables */
  const bool failed = state->root && state->loaded && Mat_VarReadDataAll(file, state->root) != 0;
  (void)Mat_Close(file);
  state->matrix = state->root;
  for (name = strtok_r(NULL, ".", &rest); name && state->matrix; name = strtok_r(NULL, ".", &rest))
    state->matrix = IsSingleStruct(state->matrix) ? Mat_VarGetStructFieldByName(state->matrix, name, 0) : NULL;
  if (failed || !state->matrix || (logged_error && state->matrix == state->root))
    return Fail(reader->fault, "%s: the variable is damaged", reader->name);
  if (!IsMatrix(state->matrix)) return Fail(reader->fault, "%s: the variable is not a numeric matrix of two dimensions", reader->name);
  if (state->matrix->isComplex) return Fail(reader->fault, "%s: the matrix is complex; only real matrices are supported", reader->name);
  return true;
}

static double ValueAt(const void *data, enum matio_types type, int64_t at)
{
  switch (type) {
  case MAT_T_DOUBLE: return ((const double *)data)[at];
  case MAT_T_SINGLE: return ((const float *)data)[at];
  case MAT_T_INT8: return ((const int8_t *)data)[at];
  case MAT_T_UINT8: return ((const uint8_t *)data)[at];
  case MAT_T_INT16: return ((const int16_t *)data)[at];
  case MAT_T_UINT16: return ((const uint16_t *)data)[at];
  case MAT_T_INT32: return ((const int32_t *)data)[at];
  case MAT_T_UINT32: return ((const uint32_t *)data)[at];
  case MAT_T_INT64: return (double)((const int64_t *)data)[at];
  case MAT_T_UINT64: return (double)((const uint64_t *)data)[at];
  default: return NAN;
  }
}

static bool HoldsAllData(const Reader *reader, const matvar_t *matrix)
{
  if (!matrix->data || (int64_t)matrix->dims[0] != reader->rows || (int64_t)matrix->dims[1] != reader->cols) return false;
  if (matrix->class_type != MAT_C_SPARSE) return matrix->nbytes >= matrix->dims[0] * matrix->dims[1] * Mat_SizeOf(matrix->data_type);
  const mat_sparse_t *sparse = matrix->data;
  if (!sparse->jc || (int64_t)sparse->njc != reader->cols + 1 || sparse->jc[0] != 0) return false;
  for (int64_t j = 0; j < reader->cols; j++)
    if (sparse->jc[j] > sparse->jc[j + 1]) return false;
  const int64_t entries = sparse->jc[reader->cols];
  return entries == 0 || (sparse->ir && sparse->data && entries <= (int64_t)sparse->nir && entries <= (int64_t)sparse->ndata);
}

static bool NextSparse(Reader *reader, Matfile *state, Entry *entry)
{
  const mat_sparse_t *sparse = state->matrix->data;

  while (state->col < reader->cols && state->position == (int64_t)sparse->jc[state->col + 1]) state->col++;
  if (state->col == reader->cols) return false;
  *entry = (Entry){sparse->ir[state->position], state->col, ValueAt(sparse->data, state->matrix->data_type, state->position)};
  if (entry->row >= 0 && entry->row < reader->rows) return true;
  return Fail(reader->fault, "%s: the row index %" PRId64 " is out of range (1 to %" PRId64 ")", reader->name, entry->row + 1,
              reader->rows);
}

static bool NextDense(const Reader *reader, const Matfile *state, Entry *entry)
{
  const int64_t at = state->position;

  if (at == reader->rows * reader->cols) return false;
  *entry = (Entry){at % reader->rows, at / reader->rows, ValueAt(state->matrix->data, state->matrix->data_type, at)};
  return true;
}

static bool Next(Reader *reader, Entry *entry)
{
  Matfile *state = reader->state;

  if (reader->rows == 0 || reader->cols == 0 || state->is_zero) return false;
  if (!state->loaded && !Fetch(reader, state, true)) return false;
  if (state->position == 0 && !HoldsAllData(reader, state->matrix)) return Fail(reader->fault, "%s: the variable is damaged", reader->name);
  if (!(state->matrix->class_type == MAT_C_SPARSE ? NextSparse(reader, state, entry) : NextDense(reader, state, entry))) return false;
  state->position++;
  if (isfinite(entry->value)) return true;
  return Fail(reader->fault, "%s: entry (%" PRId64 ", %" PRId64 ") is not a finite number (NaN or Inf)", reader->name, entry->row + 1,
              entry->col + 1);
}

static void Release(void *state)
{
  Mat_VarFree(((Matfile *)state)->root);
}

bool MatfileOpen(Reader *reader)
{
  Matfile    *state = ReaderCreateState(reader, sizeof *state, Next, Release);
  struct stat status;

  if (!state) return false;
  state->is_zero = MatfileIsZeroSparse4(reader->source.path, reader->source.variable, &reader->rows, &reader->cols);
  if (state->is_zero) return true;
  if (!Fetch(reader, state, false)) return false;
  const double rows = (double)state->matrix->dims[0], cols = (double)state->matrix->dims[1];
  const double room = stat(reader->source.path, &status) == 0 ? (double)status.st_size * MAX_DEFLATE_RATIO : 0;
  if (fmax(rows, cols) >= (double)INT64_MAX || (state->matrix->class_type != MAT_C_SPARSE && rows * cols > room))
    return Fail(reader->fault, "%s: the header claims %.0f x %.0f entries, more than the file can hold", reader->name, rows, cols);
  reader->rows = (int64_t)state->matrix->dims[0];
  reader->cols = (int64_t)state->matrix->dims[1];
  return true;
}
