#include "compat.h"
#include "models/model_type.h"

enum { NAME_LENGTH = 256 };

static const ModelType *const types[] = {&model_laplace3d, &model_convdiff2d, &model_heat2d, &model_oseen2d, &model_cantilever2d};

static PetscErrorCode FindType(MPI_Comm comm, const char name[], const ModelType **type)
{
  char known[NAME_LENGTH] = "";

  PetscFunctionBeginUser;
  for (size_t i = 0; i < sizeof types / sizeof(const ModelType *); i++) {
    PetscBool same;

    PetscCall(PetscStrcasecmp(name, types[i]->name, &same));
    if (same) *type = types[i];
    PetscCall(PetscStrlcat(known, i ? ", " : "", sizeof known));
    PetscCall(PetscStrlcat(known, types[i]->name, sizeof known));
  }
  PetscCheck(*type, comm, PETSC_ERR_USER_INPUT, "-model: unknown model '%s'; the models are %s", name, known);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PetscOptionsGetInt() would let a number that is too large wrap around, and would not name the option. */
static PetscErrorCode GetCount(MPI_Comm comm, const char option[], PetscInt least, PetscInt *count)
{
  char      text[NAME_LENGTH], *end;
  PetscBool set;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, option, text, sizeof text, &set));
  if (!set) PetscFunctionReturn(PETSC_SUCCESS);
  const long long value = strtoll(text, &end, 10);
  PetscCheck(*text && !*end && value >= least && value <= INT32_MAX, comm, PETSC_ERR_USER_INPUT,
             "%s needs a whole number from %" PetscInt_FMT " to %d, not '%s'", option, least, INT32_MAX, text);
  *count = (PetscInt)value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelSetFromOptions(MPI_Comm comm, Model *model)
{
  char      name[NAME_LENGTH];
  PetscBool set;

  PetscFunctionBeginUser;
  *model = (Model){.inputs = 1, .outputs = 1, .seed = 1};
  PetscCall(PetscOptionsGetString(NULL, NULL, "-model", name, sizeof name, &set));
  if (!set) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindType(comm, name, &model->type));
  model->n0 = model->type->default_n0;
  PetscCall(GetCount(comm, "-model_n0", 2, &model->n0));
  PetscCall(GetCount(comm, "-model_inputs", 0, &model->inputs));
  PetscCall(GetCount(comm, "-model_outputs", 0, &model->outputs));
  PetscCall(GetCount(comm, "-model_seed", 0, &model->seed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

ModelInfo ModelGetInfo(const Model *model)
{
  const ModelType *type = model->type;
  double           n    = type->size ? type->size(model->n0) : 1;

  for (int d = 0; d < type->dimensions; d++) n *= (double)model->n0;
  return (ModelInfo){type->name, n, n * type->stencil_points, type->E || (type->row && !type->second_order), type->second_order};
}

/* The strips' edges are compared in integers, so a grid point on an edge falls on the right side. */
PetscScalar ModelStrip(const Model *model, ModelPart part, PetscInt row, PetscInt col)
{
  const PetscInt64 n0 = model->n0, i = row % n0 + 1, j = row / n0;
  const PetscInt64 left = part == MODEL_B ? 1 : 7, right = left + 2; /* in tenths */
  const PetscInt64 cols = part == MODEL_B ? model->inputs : model->outputs;

  return 10 * i > left * (n0 + 1) && 10 * i <= right * (n0 + 1) && j * cols / n0 == col;
}

void ModelRowAdd(ModelRow *entries, PetscInt col, PetscScalar value)
{
  PetscInt k = 0;

  if (value == 0) return;
  while (k < entries->count && entries->cols[k] != col) k++;
  if (k == entries->count) entries->values[entries->count++] = 0;
  entries->cols[k] = col;
  entries->values[k] += value;
}

static void StencilRow(const Model *model, ModelStencil *stencil, PetscInt row, ModelRow *entries)
{
  const int dimensions = model->type->dimensions;
  PetscInt  point[MAX_DIMENSIONS], offset[MAX_DIMENSIONS], neighbours = 1;

  for (PetscInt d = 0, rest = row; d < dimensions; d++, rest /= model->n0, neighbours *= 3) point[d] = rest % model->n0;
  for (PetscInt k = 0; k < neighbours; k++) {
    PetscInt64 col = row, stride = 1;
    bool       inside = true;

    for (PetscInt d = 0, rest = k; d < dimensions; d++, rest /= 3, stride *= model->n0) {
      offset[d] = rest % 3 - 1;
      col += offset[d] * stride;
      inside = inside && point[d] + offset[d] >= 0 && point[d] + offset[d] < model->n0;
    }
    if (inside) ModelRowAdd(entries, (PetscInt)col, stencil(model->n0, point, offset));
  }
}

static void GetRow(const Model *model, ModelPart part, PetscInt row, ModelRow *entries)
{
  const ModelType *type = model->type;

  entries->count = 0;
  if (type->row) type->row(model->n0, part, row, entries);
  else StencilRow(model, part == MODEL_A ? type->A : type->E, row, entries);
}

static PetscErrorCode Preallocate(const Model *model, ModelPart part, PetscLayout rows, Mat matrix)
{
  PetscInt *own, *other;
  ModelRow  entries;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc2(rows->n, &own, rows->n, &other));
  for (PetscInt i = 0; i < rows->n; i++) {
    GetRow(model, part, rows->rstart + i, &entries);
    for (PetscInt k = 0; k < entries.count; k++) own[i] += entries.cols[k] >= rows->rstart && entries.cols[k] < rows->rend;
    other[i] = entries.count - own[i];
  }
  PetscCall(MatXAIJSetPreallocation(matrix, 1, own, other, NULL, NULL));
  PetscCall(PetscFree2(own, other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSparse(MPI_Comm comm, const Model *model, ModelPart part, PetscLayout rows, Mat *matrix)
{
  ModelRow entries;

  PetscFunctionBeginUser;
  PetscCall(MatCreate(comm, matrix));
  PetscCall(MatSetSizes(*matrix, rows->n, rows->n, rows->N, rows->N));
  PetscCall(MatSetType(*matrix, MATAIJ));
  PetscCall(Preallocate(model, part, rows, *matrix));
  for (PetscInt row = rows->rstart; row < rows->rend; row++) {
    GetRow(model, part, row, &entries);
    PetscCall(MatSetValues(*matrix, 1, &row, entries.count, entries.cols, entries.values, INSERT_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateTall(MPI_Comm comm, const Model *model, ModelPart part, PetscLayout rows, Mat *matrix)
{
  const PetscInt cols = part == MODEL_B ? model->inputs : model->outputs;
  PetscScalar   *values;
  PetscInt       lda;

  PetscFunctionBeginUser;
  PetscCall(MatCreateDense(comm, rows->n, PETSC_DECIDE, rows->N, cols, NULL, matrix));
  PetscCall(MatDenseGetLDA(*matrix, &lda));
  PetscCall(MatDenseGetArrayWrite(*matrix, &values));
  for (PetscInt j = 0; j < cols; j++)
    for (PetscInt i = 0; i < rows->n; i++) values[(PetscInt64)j * lda + i] = model->type->port(model, part, rows->rstart + i, j);
  PetscCall(MatDenseRestoreArrayWrite(*matrix, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelCreate(MPI_Comm comm, const Model *model, ModelPart part, Mat *matrix)
{
  PetscLayout rows;

  PetscFunctionBeginUser;
  PetscCall(PetscLayoutCreateFromSizes(comm, PETSC_DECIDE, (PetscInt)ModelGetInfo(model).n, 1, &rows));
  if (part == MODEL_B || part == MODEL_CT) PetscCall(CreateTall(comm, model, part, rows, matrix));
  else PetscCall(CreateSparse(comm, model, part, rows, matrix));
  PetscCall(PetscLayoutDestroy(&rows));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}
