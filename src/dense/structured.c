/* Arithmetic that saves work where a result is symmetric or a factor is triangular. */
#include "dense/dense.h"
#include "dense/lapack.h"

/* A symmetric product is formed by panels of so many columns. A square tile of the second order stays in the cache with its mirror image.
 */
enum { PANEL = 96, TILE = 32 };

/* Sets both M_ij and M_ji to upper M_ij + lower M_ji, for i <= j. A weight of zero ignores its triangle. */
static void Symmetrize(PetscReal upper, PetscReal lower, Dense M)
{
  for (PetscInt first = 0; first < M.cols; first += TILE) {
    for (PetscInt j = first; j < M.cols; j++) {
      for (PetscInt i = first; i <= PetscMin(j, first + TILE - 1); i++) {
        PetscReal *above = M.a + i + (size_t)j * M.ld, *below = M.a + j + (size_t)i * M.ld;

        *above = *below = lower == 0 ? upper * *above : upper * *above + lower * *below;
      }
    }
  }
}

void DenseAddTranspose(PetscReal alpha, Dense M)
{
  Symmetrize(alpha, alpha, M);
}

PetscErrorCode DenseProductSymmetric(Dense A, Dense B, Dense *C)
{
  Dense product = {0};

  PetscFunctionBegin;
  PetscCall(DenseAllocate(A.rows, B.cols, &product));
  for (PetscInt j = 0; j < B.cols; j += PANEL) {
    const PetscInt width = PetscMin(PANEL, B.cols - j);

    PetscCall(DenseMultiply(1, DenseRows(A, 0, j + width), DenseColumns(B, j, width), 0, DenseBlock(product, 0, j, j + width, width)));
    DenseAddTranspose(0.5, DenseBlock(product, j, j, width, width));
  }
  Symmetrize(1, 0, product);
  PetscCall(DenseMove(&product, C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether A is an upper triangle, with any number of zero rows below it. */
static PetscBool IsUpper(Dense A)
{
  if (A.transposed || !A.cols || A.rows < A.cols) return PETSC_FALSE;
  for (PetscInt j = 0; j < A.cols; j++)
    for (PetscInt i = j + 1; i < A.rows; i++)
      if (AT(A, i, j) != 0) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode DenseProductUpper(Dense A, Dense B, Dense *C)
{
  const Real one     = 1;
  Dense      product = {0};

  PetscFunctionBegin;
  if (B.cols && IsUpper(A)) {
    PetscCall(DenseCreate(A.rows, B.cols, &product));
    DenseCopy(B, DenseRows(product, 0, B.rows));
    Trmm("L", "U", "N", "N", INT(B.rows), INT(B.cols), &one, A.a, INT(A.ld), product.a, INT(product.ld));
    PetscCall(PetscLogFlops(1.0 * B.rows * B.rows * B.cols));
  } else PetscCall(DenseProduct(A, B, &product));
  PetscCall(DenseMove(&product, C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseCongruence(Dense A, Dense S, Dense *C)
{
  Dense product = {0};
  Int   info;

  PetscFunctionBegin;
  if (IsUpper(A)) {
    PetscCall(DenseCreate(A.rows, A.rows, &product));
    DenseCopy(S, DenseBlock(product, 0, 0, S.rows, S.cols));
    Sygst(INT(2), "U", INT(S.rows), product.a, INT(product.ld), A.a, INT(A.ld), &info);
    PetscCall(PetscLogFlops(1.0 * S.rows * S.rows * S.rows));
    Symmetrize(1, 0, product);
  } else {
    PetscCall(DenseProduct(A, S, &product));
    PetscCall(DenseProductSymmetric(product, DenseT(A), &product));
  }
  PetscCall(DenseMove(&product, C));
  PetscFunctionReturn(PETSC_SUCCESS);
}
