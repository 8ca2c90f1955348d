/* Storage and arithmetic of dense matrices. */
#include "dense/dense.h"
#include "dense/lapack.h"
#include "dense/skinny.h"
#include <stdint.h>

/* A transposed copy goes by strips of so many rows, which stay in the cache. */
enum { TRANSPOSED_STRIP = 256 };

PetscErrorCode DenseAllocate(PetscInt rows, PetscInt cols, Dense *M)
{
  PetscBLASInt fits;

  PetscFunctionBegin;
  PetscCall(PetscBLASIntCast(PetscMax(rows, cols), &fits));
  PetscCall(DenseFree(M));
  *M = (Dense){rows, cols, PetscMax(rows, 1), PETSC_FALSE, NULL};
  PetscCall(PetscMalloc1((size_t)M->ld * PetscMax(cols, 1), &M->a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseCreate(PetscInt rows, PetscInt cols, Dense *M)
{
  PetscFunctionBegin;
  PetscCall(DenseAllocate(rows, cols, M));
  DenseScale(0, *M);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseIdentity(PetscInt n, Dense *M)
{
  PetscFunctionBegin;
  PetscCall(DenseCreate(n, n, M));
  for (PetscInt i = 0; i < n; i++) AT(*M, i, i) = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseDuplicate(Dense A, Dense *M)
{
  Dense copy = {0};

  PetscFunctionBegin;
  PetscCall(DenseAllocate(A.rows, A.cols, &copy));
  DenseCopy(A, copy);
  PetscCall(DenseMove(&copy, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseResize(PetscInt rows, PetscInt cols, Dense *M)
{
  const PetscInt kept_rows = PetscMin(rows, M->rows), kept_cols = PetscMin(cols, M->cols);
  Dense          resized = {0};

  PetscFunctionBegin;
  if (M->a && rows == M->rows && cols == M->cols) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseCreate(rows, cols, &resized));
  DenseCopy(DenseBlock(*M, 0, 0, kept_rows, kept_cols), DenseBlock(resized, 0, 0, kept_rows, kept_cols));
  PetscCall(DenseMove(&resized, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseAppend(Dense A, Dense *M)
{
  const PetscInt before = M->cols;

  PetscFunctionBegin;
  if (!A.cols && M->a) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseResize(A.rows, before + A.cols, M));
  DenseCopy(A, DenseColumns(*M, before, A.cols));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseMove(Dense *from, Dense *to)
{
  PetscFunctionBegin;
  PetscCall(DenseFree(to));
  *to   = *from;
  *from = (Dense){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseFreeList(Dense *list[])
{
  PetscFunctionBegin;
  for (; *list; list++) {
    PetscCall(PetscFree((*list)->a));
    **list = (Dense){0};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *Operation(Dense M)
{
  return M.transposed ? "T" : "N";
}

/* The distance between the entries of a column. */
static PetscInt Stride(Dense M)
{
  return M.transposed ? M.ld : 1;
}

void BlasMultiply(PetscReal alpha, Dense A, Dense B, PetscReal beta, Dense C)
{
  const Dense stored = A.transposed ? DenseT(A) : A;

  if (C.cols == 1) Gemv(Operation(A), INT(stored.rows), INT(stored.cols), &alpha, A.a, INT(A.ld), B.a, INT(Stride(B)), &beta, C.a, INT(1));
  else
    Gemm(Operation(A), Operation(B), INT(C.rows), INT(C.cols), INT(A.cols), &alpha, A.a, INT(A.ld), B.a, INT(B.ld), &beta, C.a, INT(C.ld));
}

PetscErrorCode DenseMultiply(PetscReal alpha, Dense A, Dense B, PetscReal beta, Dense C)
{
  PetscFunctionBegin;
  PetscCheck(A.rows == C.rows && A.cols == B.rows && B.cols == C.cols && !C.transposed, PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "Cannot multiply %" PetscInt_FMT " x %" PetscInt_FMT " by %" PetscInt_FMT " x %" PetscInt_FMT " into %" PetscInt_FMT
             " x %" PetscInt_FMT,
             A.rows, A.cols, B.rows, B.cols, C.rows, C.cols);
  if (!C.rows || !C.cols || !A.cols) DenseScale(beta, C);
  else if (SkinnyFits(A, C)) SkinnyMultiply(alpha, A, B, beta, C);
  else BlasMultiply(alpha, A, B, beta, C);
  PetscCall(PetscLogFlops(2.0 * C.rows * C.cols * A.cols));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseProduct(Dense A, Dense B, Dense *C)
{
  Dense product = {0};

  PetscFunctionBegin;
  PetscCall(DenseAllocate(A.rows, B.cols, &product));
  PetscCall(DenseMultiply(1, A, B, 0, product));
  PetscCall(DenseMove(&product, C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void DenseCopy(Dense from, Dense to)
{
  const PetscInt strip = from.transposed || to.transposed ? TRANSPOSED_STRIP : from.rows;

  for (PetscInt i = 0; i < from.rows; i += strip)
    for (PetscInt j = 0; j < from.cols; j++)
      Copy(INT(PetscMin(strip, from.rows - i)), &AT(from, i, j), INT(Stride(from)), &AT(to, i, j), INT(Stride(to)));
}

void DenseAdd(PetscReal alpha, Dense X, Dense Y)
{
  for (PetscInt j = 0; j < X.cols && X.rows; j++) Axpy(INT(X.rows), &alpha, &AT(X, 0, j), INT(Stride(X)), &AT(Y, 0, j), INT(Stride(Y)));
}

void DenseScale(PetscReal alpha, Dense M)
{
  if (M.transposed) M = DenseT(M);
  for (PetscInt j = 0; j < M.cols && M.rows && alpha != 1; j++) {
    PetscReal *column = &AT(M, 0, j);

    if (alpha == 0) memset(column, 0, M.rows * sizeof(PetscReal));
    else
      for (PetscInt i = 0; i < M.rows; i++) column[i] *= alpha;
  }
}

/* Uniform entries of mean 0 and variance 1. Each is a hash of the seed and of its position, where the first row has the
   number first_row, so that a tall matrix gets the same entries on any number of ranks. */
void DenseSetRandom(Dense M, PetscInt first_row, PetscInt seed)
{
  const uint64_t  golden = 0x9e3779b97f4a7c15U, odd = 0xd6e8feb86659fd93U;
  const PetscReal width = PetscSqrtReal(12);

  for (PetscInt j = 0; j < M.cols; j++) {
    for (PetscInt i = 0; i < M.rows; i++) {
      uint64_t bits = (((uint64_t)seed * golden + (uint64_t)j) * odd + (uint64_t)(first_row + i) + 1) * golden;

      for (int round = 0; round < 2; round++) bits = (bits ^ (bits >> 32)) * odd;
      AT(M, i, j) = width * ((PetscReal)(int64_t)(bits >> 11) * 0x1p-53 - 0.5);
    }
  }
}

PetscReal DenseDot(Dense A, Dense B)
{
  PetscReal sum = 0;

  for (PetscInt j = 0; j < A.cols && A.rows; j++) sum += Dot(INT(A.rows), &AT(A, 0, j), INT(Stride(A)), &AT(B, 0, j), INT(Stride(B)));
  return sum;
}

PetscReal DenseNorm(Dense M)
{
  return PetscSqrtReal(DenseDot(M, M));
}

PetscBool DenseEqual(Dense A, Dense B)
{
  if (A.rows != B.rows || A.cols != B.cols) return PETSC_FALSE;
  for (PetscInt j = 0; j < A.cols; j++)
    for (PetscInt i = 0; i < A.rows; i++)
      if (AT(A, i, j) != AT(B, i, j)) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscBool DenseIsFinite(Dense M)
{
  for (PetscInt j = 0; j < M.cols; j++)
    for (PetscInt i = 0; i < M.rows; i++)
      if (!isfinite(AT(M, i, j))) return PETSC_FALSE;
  return PETSC_TRUE;
}
