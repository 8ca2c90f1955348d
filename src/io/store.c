#include "io/store.h"

#include "io/binary.h"
#include "io/funnel.h"
#include "io/matfile.h"
#include "io/str.h"

#include <errno.h>

enum { DESCRIPTION_LENGTH = 200 };

/* The matrix as the file has it. */
typedef struct {
  Mat               matrix;
  bool              transpose, dense;
  PetscInt          rows, cols;
  PetscInt64        entries;
  const StoreLabel *label;
  char              description[DESCRIPTION_LENGTH];
} Stored;

typedef PetscErrorCode PutValue(Funnel *funnel, PetscScalar value);
typedef PetscErrorCode PutRow(Funnel *funnel, PetscInt row, PetscInt count, const PetscInt cols[], const PetscScalar values[]);

StoreFormat StoreGetFormat(const char *path)
{
  if (StrEndsWith(path, ".mtx")) return STORE_MTX;
  if (StrEndsWith(path, ".mat")) return STORE_MAT;
  return StrEndsWith(path, ".petsc") ? STORE_PETSC : STORE_UNKNOWN;
}

/* Sends the values of a dense matrix in the order of the file's columns, or else of its rows. */
static PetscErrorCode SendDense(Funnel *funnel, const Stored *stored, bool by_columns, PutValue *put)
{
  const PetscScalar *values;
  PetscInt           rows, cols, lda;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(stored->matrix, &rows, NULL));
  PetscCall(MatGetSize(stored->matrix, NULL, &cols));
  PetscCall(MatDenseGetLDA(stored->matrix, &lda));
  PetscCall(MatDenseGetArrayRead(stored->matrix, &values));
  if (by_columns == stored->transpose) {
    for (PetscInt i = 0; i < rows; i++)
      for (PetscInt j = 0; j < cols; j++) PetscCall(put(funnel, values[(PetscInt64)j * lda + i]));
  } else {
    for (PetscInt j = 0; j < cols; j++) {
      for (PetscInt i = 0; i < rows; i++) PetscCall(put(funnel, values[(PetscInt64)j * lda + i]));
      PetscCall(FunnelFlush(funnel));
    }
  }
  PetscCall(FunnelFlush(funnel));
  PetscCall(MatDenseRestoreArrayRead(stored->matrix, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SendSparse(Funnel *funnel, const Stored *stored, PutRow *put)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(stored->matrix, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    const PetscInt    *cols;
    const PetscScalar *values;
    PetscInt           count;

    PetscCall(MatGetRow(stored->matrix, row, &count, &cols, &values));
    PetscCall(put(funnel, row, count, cols, values));
    PetscCall(MatRestoreRow(stored->matrix, row, &count, &cols, &values));
  }
  PetscCall(FunnelFlush(funnel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Matrix Market. Seventeen digits identify a double. ---- */

static PetscErrorCode PutTextValue(Funnel *funnel, PetscScalar value)
{
  return FunnelPrint(funnel, "%.17g\n", value);
}

static PetscErrorCode PutTextRow(Funnel *funnel, PetscInt row, PetscInt count, const PetscInt cols[], const PetscScalar values[])
{
  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < count; k++)
    PetscCall(FunnelPrint(funnel, "%" PetscInt_FMT " %" PetscInt_FMT " %.17g\n", row + 1, cols[k] + 1, values[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SciPy cannot read an array without rows, so an empty matrix takes the coordinate form. */
static PetscErrorCode SendMatrixMarket(Funnel *funnel, const Stored *stored)
{
  const bool array = stored->dense && stored->entries > 0;

  PetscFunctionBeginUser;
  if (IsRoot(funnel->comm)) {
    PetscCall(FunnelPrint(funnel, "%%%%MatrixMarket matrix %s real general\n%% %s\n", array ? "array" : "coordinate", stored->description));
    PetscCall(FunnelPrint(funnel, "%" PetscInt_FMT " %" PetscInt_FMT, stored->rows, stored->cols));
    if (!array) PetscCall(FunnelPrint(funnel, " %" PetscInt64_FMT, stored->entries));
    PetscCall(FunnelPrint(funnel, "\n"));
  }
  if (stored->dense) PetscCall(SendDense(funnel, stored, true, PutTextValue));
  else PetscCall(SendSparse(funnel, stored, PutTextRow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- PETSc binary ---- */

static PetscErrorCode PutBigEndian(Funnel *funnel, uint64_t bits, size_t width)
{
  unsigned char bytes[sizeof bits];

  for (size_t i = width; i-- > 0; bits >>= 8) bytes[i] = (unsigned char)(bits & 0xFF);
  return FunnelWrite(funnel, bytes, width);
}

static PetscErrorCode PutBinaryInteger(Funnel *funnel, PetscInt64 value)
{
  return PutBigEndian(funnel, (uint64_t)value, sizeof(PetscInt));
}

static PetscErrorCode PutBinaryValue(Funnel *funnel, PetscScalar value)
{
  uint64_t bits;

  memcpy(&bits, &value, sizeof bits);
  return PutBigEndian(funnel, bits, sizeof bits);
}

static PetscErrorCode PutRowLength(Funnel *funnel, PETSC_UNUSED PetscInt row, PetscInt count, PETSC_UNUSED const PetscInt cols[],
                                   PETSC_UNUSED const PetscScalar values[])
{
  return PutBinaryInteger(funnel, count);
}

static PetscErrorCode PutRowIndices(Funnel *funnel, PETSC_UNUSED PetscInt row, PetscInt count, const PetscInt cols[],
                                    PETSC_UNUSED const PetscScalar values[])
{
  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < count; k++) PetscCall(PutBinaryInteger(funnel, cols[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutRowValues(Funnel *funnel, PETSC_UNUSED PetscInt row, PetscInt count, PETSC_UNUSED const PetscInt cols[],
                                   const PetscScalar values[])
{
  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < count; k++) PetscCall(PutBinaryValue(funnel, values[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutFullPattern(Funnel *funnel, const Stored *stored)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < stored->rows; i++) PetscCall(PutBinaryInteger(funnel, stored->cols));
  for (PetscInt i = 0; i < stored->rows; i++)
    for (PetscInt j = 0; j < stored->cols; j++) PetscCall(PutBinaryInteger(funnel, j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutMark(Funnel *funnel, const StoreLabel *label)
{
  PetscFunctionBeginUser;
  PetscCall(PutBinaryInteger(funnel, BINARY_VEC_ID));
  PetscCall(PutBinaryInteger(funnel, 1));
  PetscCall(PutBinaryValue(funnel, label->residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As with MatView(), a dense matrix takes the sparse layout, which loads into any type of Mat, if PetscInt can count it. */
static PetscErrorCode SendBinary(Funnel *funnel, const Stored *stored)
{
  const bool       countable = stored->entries <= PETSC_MAX_INT;
  const PetscInt64 header[]  = {BINARY_MAT_ID, stored->rows, stored->cols, countable ? stored->entries : BINARY_DENSE};

  PetscFunctionBeginUser;
  PetscCheck(stored->dense || countable, funnel->comm, PETSC_ERR_SUP, "%s has more entries than a PETSc file with 32-bit indices can hold",
             stored->label->name);
  if (IsRoot(funnel->comm)) {
    for (size_t i = 0; i < sizeof header / sizeof *header; i++) PetscCall(PutBinaryInteger(funnel, header[i]));
    if (stored->dense && countable) PetscCall(PutFullPattern(funnel, stored));
  }
  if (stored->dense) PetscCall(SendDense(funnel, stored, false, PutBinaryValue));
  else {
    PetscCall(SendSparse(funnel, stored, PutRowLength));
    PetscCall(SendSparse(funnel, stored, PutRowIndices));
    PetscCall(SendSparse(funnel, stored, PutRowValues));
  }
  if (IsRoot(funnel->comm) && stored->label->reason && !stored->label->converged) PetscCall(PutMark(funnel, stored->label));
  PetscCall(FunnelFlush(funnel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- MAT. matio needs the whole matrix on rank 0. ---- */

static PetscErrorCode PutNativeValue(Funnel *funnel, PetscScalar value)
{
  return FunnelWrite(funnel, &value, sizeof value);
}

static void PutMatfile(const MatfileResult *result, const OutFile *out, Fault *fault)
{
  if (!MatfileWrite(out->temporary, result))
    FaultRaise(fault, "%s: cannot write it: %s", out->path, errno ? strerror(errno) : "the disk may be full");
}

static PetscErrorCode WriteMatfile(MPI_Comm comm, const Stored *stored, const OutFile *out, Fault *fault)
{
  const StoreLabel *label  = stored->label;
  MatfileResult     result = {
          stored->description, 1, {{label->name, {(size_t)stored->rows, (size_t)stored->cols}, NULL}}, label->converged, label->residual};
  double **values = &result.matrices[0].values;
  Funnel   funnel;

  PetscFunctionBeginUser;
  PetscCheck(stored->dense, comm, PETSC_ERR_SUP, "only dense matrices are written as MAT files");
  if (IsRoot(comm)) PetscCall(PetscMalloc1((size_t)stored->entries + 1, values));
  PetscCall(FunnelCreate(comm, NULL, *values, &funnel));
  PetscCall(SendDense(&funnel, stored, true, PutNativeValue));
  PetscCall(FunnelDestroy(&funnel));
  if (IsRoot(comm)) PutMatfile(&result, out, fault);
  PetscCall(PetscFree(*values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteStream(MPI_Comm comm, const Stored *stored, const OutFile *out, FILE *stream, Fault *fault)
{
  Funnel funnel;

  PetscFunctionBeginUser;
  PetscCall(FunnelCreate(comm, stream, NULL, &funnel));
  if (StoreGetFormat(out->path) == STORE_PETSC) PetscCall(SendBinary(&funnel, stored));
  else PetscCall(SendMatrixMarket(&funnel, stored));
  if (funnel.error) FaultRaise(fault, "%s: cannot write it: %s", out->path, strerror(funnel.error));
  PetscCall(FunnelDestroy(&funnel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(Stored *stored)
{
  PetscBool dense;
  PetscInt  rows, cols;
  MatInfo   info;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)stored->matrix, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  PetscCheck(dense || !stored->transpose, PetscObjectComm((PetscObject)stored->matrix), PETSC_ERR_SUP,
             "only dense matrices are written transposed");
  PetscCall(MatGetSize(stored->matrix, &rows, &cols));
  if (!dense) PetscCall(MatGetInfo(stored->matrix, MAT_GLOBAL_SUM, &info));
  stored->dense   = dense;
  stored->rows    = stored->transpose ? cols : rows;
  stored->cols    = stored->transpose ? rows : cols;
  stored->entries = dense ? (PetscInt64)rows * cols : (PetscInt64)info.nz_used;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Describe(const StoreLabel *label, char description[DESCRIPTION_LENGTH])
{
  StrFormat(description, DESCRIPTION_LENGTH, "Parric format %d: %s", STORE_FORMAT_VERSION, label->name);
  if (!label->reason) return;
  StrAppend(description, DESCRIPTION_LENGTH, ", %s (%s), residual %.3e", label->converged ? "converged" : "NOT CONVERGED", label->reason,
            label->residual);
}

PetscErrorCode StoreMatrix(Mat matrix, bool transpose, const StoreLabel *label, OutFile *out)
{
  MPI_Comm comm   = PetscObjectComm((PetscObject)matrix);
  Stored   stored = {.matrix = matrix, .transpose = transpose, .label = label};
  Fault    fault  = {0};

  PetscFunctionBeginUser;
  PetscCall(Measure(&stored));
  Describe(label, stored.description);
  FILE *stream = IsRoot(comm) ? OutFileOpen(out, &fault) : NULL;
  PetscCall(FaultShare(comm, &fault));
  if (StoreGetFormat(out->path) == STORE_MAT) PetscCall(WriteMatfile(comm, &stored, out, &fault));
  else PetscCall(WriteStream(comm, &stored, out, stream, &fault));
  if (stream) (void)OutFileClose(out, stream, &fault);
  PetscCall(FaultShare(comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StoreSystem(const Mat matrices[MATFILE_MOST_MATRICES], const StoreLabel *label, OutFile *out, Fault *fault)
{
  static const char *const names[MATFILE_MOST_MATRICES] = {"A", "B", "C", "D"};
  char                     description[DESCRIPTION_LENGTH];
  MatfileResult            result = {description, MATFILE_MOST_MATRICES, {{0}}, label->converged, label->residual};

  PetscFunctionBeginUser;
  Describe(label, description);
  for (int i = 0; i < MATFILE_MOST_MATRICES; i++) {
    PetscInt rows, cols;

    PetscCall(MatGetSize(matrices[i], &rows, &cols));
    result.matrices[i] = (MatfileMatrix){names[i], {(size_t)rows, (size_t)cols}, NULL};
    PetscCall(MatDenseGetArray(matrices[i], &result.matrices[i].values));
  }
  FILE *stream = OutFileOpen(out, fault);
  if (stream) PutMatfile(&result, out, fault);
  if (stream) (void)OutFileClose(out, stream, fault);
  for (int i = 0; i < MATFILE_MOST_MATRICES; i++) PetscCall(MatDenseRestoreArray(matrices[i], &result.matrices[i].values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StoreSequential(Mat matrix, const StoreLabel *label, OutFile *out, Fault *fault)
{
  Stored stored = {.matrix = matrix, .label = label};

  PetscFunctionBeginUser;
  PetscCall(Measure(&stored));
  Describe(label, stored.description);
  FILE *stream = OutFileOpen(out, fault);
  if (stream) PetscCall(WriteStream(PETSC_COMM_SELF, &stored, out, stream, fault));
  if (stream) (void)OutFileClose(out, stream, fault);
  PetscFunctionReturn(PETSC_SUCCESS);
}
