/* Seeded matrices, written and read again in each format, keep every bit. PETSc's own MatLoad() and MatView() stand
   at the other end for its binary format. */
#include "io/catalog.h"
#include "io/load.h"
#include "io/matfile.h"
#include "io/share.h"
#include "io/store.h"
#include "io/str.h"

enum { CASES = 24, LARGE_ROWS = 35023 /* more entries than a chunk holds */ };

static uint64_t Hash(uint64_t seed, uint64_t index)
{
  uint64_t x = (seed << 32 ^ index) * 0x9E3779B97F4A7C15U + 1;

  for (int round = 0; round < 3; round++) x = (x ^ x >> 29) * 0xBF58476D1CE4E5B9U;
  return x ^ x >> 32;
}

/* Any finite double but zero, subnormal ones too. */
static double RandomValue(uint64_t seed, uint64_t index)
{
  const uint64_t bits = Hash(seed, index) >> (index % 16 ? 0 : 12);
  double         value;

  memcpy(&value, &bits, sizeof value);
  return isfinite(value) && value != 0 ? value : 1;
}

/* Up to four entries in a row of a sparse matrix. */
static PetscErrorCode CreateRandom(uint64_t seed, bool dense, PetscInt rows, PetscInt cols, Mat *matrix)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  if (dense) PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, rows, cols, NULL, matrix));
  else PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, rows, cols, 4, NULL, 4, NULL, matrix));
  PetscCall(MatGetOwnershipRange(*matrix, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt count = dense ? cols : (PetscInt)(Hash(seed + 1, (uint64_t)i) % 5);

    for (PetscInt k = 0; k < count; k++) {
      const uint64_t index = 8 * (uint64_t)i + (uint64_t)k;

      PetscCall(
          MatSetValue(*matrix, i, dense ? k : (PetscInt)(Hash(seed + 2, index) % (uint64_t)cols), RandomValue(seed, index), INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Destroys the copy. */
static PetscErrorCode CheckSame(Mat matrix, Mat *copy, const char *path)
{
  PetscBool same;
  PetscInt  rows, cols, copy_rows, copy_cols;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(matrix, &rows, &cols));
  PetscCall(MatGetSize(*copy, &copy_rows, &copy_cols));
  same = rows == copy_rows && cols == copy_cols ? PETSC_TRUE : PETSC_FALSE;
  if (same && cols > 0) PetscCall(MatEqual(matrix, *copy, &same));
  PetscCheck(same, PETSC_COMM_WORLD, PETSC_ERR_USER, "a %" PetscInt_FMT " x %" PetscInt_FMT " matrix changed in %s", rows, cols, path);
  PetscCall(MatDestroy(copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Write(Mat matrix, bool transpose, const char *path)
{
  const StoreLabel label = {"Z", "CONVERGED_TOL", true, 1e-9};
  Fault            fault = {0};
  OutFile          out   = {0};

  PetscFunctionBeginUser;
  StrFormat(out.path, sizeof out.path, "%s", path);
  if (IsRoot(PETSC_COMM_WORLD)) (void)OutFileCheck(&out, &fault);
  PetscCall(StoreMatrix(matrix, transpose, &label, &out));
  (void)OutFileCommit(&out, false, &fault);
  PetscCall(FaultShare(PETSC_COMM_WORLD, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckFileHolds(Mat matrix, bool dense, bool transpose, const char *path)
{
  Fault    fault = {0};
  Source   source;
  Reader   reader = {0};
  PetscInt rows, cols;
  Mat      copy;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(matrix, &rows, &cols));
  if (IsRoot(PETSC_COMM_WORLD) && SourceResolve(&source, path, (const char *[]){"Z", NULL}, &fault) &&
      ReaderOpen(&reader, &source, &fault) && (reader.rows != (transpose ? cols : rows) || reader.cols != (transpose ? rows : cols)))
    FaultRaise(&fault, "%s has the wrong sizes", path);
  PetscCall(FaultShare(PETSC_COMM_WORLD, &fault));
  if (dense) PetscCall(LoadDense(PETSC_COMM_WORLD, &reader, rows, cols, transpose, &copy));
  else PetscCall(LoadSparse(PETSC_COMM_WORLD, &reader, rows, 0, &copy));
  PetscCall(CheckSame(matrix, &copy, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckAgainstPetsc(Mat matrix, bool dense, bool native)
{
  PetscViewer viewer;
  Mat         copy;

  PetscFunctionBeginUser;
  PetscCall(Write(matrix, false, "ours.petsc"));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &copy));
  PetscCall(MatSetType(copy, dense ? MATDENSE : MATAIJ));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, "ours.petsc", FILE_MODE_READ, &viewer));
  PetscCall(MatLoad(copy, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(CheckSame(matrix, &copy, "MatLoad()"));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, "theirs.petsc", FILE_MODE_WRITE, &viewer));
  PetscCall(PetscViewerPushFormat(viewer, native ? PETSC_VIEWER_NATIVE : PETSC_VIEWER_DEFAULT));
  PetscCall(MatView(matrix, viewer));
  PetscCall(PetscViewerPopFormat(viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(CheckFileHolds(matrix, dense, false, "theirs.petsc"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCase(uint64_t seed)
{
  const char *const paths[] = {"matrix.mtx", "matrix.petsc", "matrix.mat"};
  const bool        dense = seed % 2, transpose = seed % 4 == 3, large = seed == 0 || seed == 3;
  const PetscInt    rows = large ? LARGE_ROWS : 1 + (PetscInt)(Hash(seed, 0) % 9), dense_cols = large ? 2 : (PetscInt)(seed / 4 % 5);
  const PetscInt    cols    = dense ? dense_cols : rows;
  Fault             ignored = {0};
  Mat               matrix;

  PetscFunctionBeginUser;
  PetscCall(CreateRandom(8 * seed, dense, rows, cols, &matrix));
  for (int format = 0; format < (dense && MatfileRequire("", &ignored) ? 3 : 2); format++) {
    PetscCall(Write(matrix, transpose, paths[format]));
    PetscCall(CheckFileHolds(matrix, dense, transpose, paths[format]));
  }
  if (cols > 0) PetscCall(CheckAgainstPetsc(matrix, dense, transpose));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char *argv[])
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  for (uint64_t seed = 0; seed < CASES; seed++) PetscCall(CheckCase(seed));
  PetscCall(PetscFinalize());
  return 0;
}
