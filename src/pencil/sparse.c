/* Scaling and masking of AIJ matrices. */
#include "pencil/sparse.h"

/* Each sweep halves the exponents that are left, so this covers the range of double precision. */
enum { MOST_SWEEPS = 12 };

void RowsMultiply(Dense diagonal, Dense X)
{
  for (PetscInt j = 0; j < X.cols && diagonal.cols; j++)
    for (PetscInt i = 0; i < X.rows; i++) AT(X, i, j) *= diagonal.a[i];
}

void RowsDivide(Dense diagonal, Dense X)
{
  for (PetscInt j = 0; j < X.cols && diagonal.cols; j++)
    for (PetscInt i = 0; i < X.rows; i++) AT(X, i, j) /= diagonal.a[i];
}

/* M as AIJ, or NULL if it has no entries to read. */
PetscErrorCode SparseFromMat(Mat M, Mat *aij)
{
  PetscBool is_aij, has_rows;

  PetscFunctionBegin;
  *aij = NULL;
  if (!M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)M, &is_aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCall(MatHasOperation(M, MATOP_GET_ROW, &has_rows));
  if (is_aij) {
    PetscCall(PetscObjectReference((PetscObject)M));
    *aij = M;
  } else if (has_rows) PetscCall(MatConvert(M, MATAIJ, MAT_INITIAL_MATRIX, aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScalingOfOnes(const Layout *layout, Dense *scaling)
{
  PetscFunctionBegin;
  PetscCall(DenseAllocate(layout->rows, 1, scaling));
  for (PetscInt i = 0; i < layout->rows; i++) scaling->a[i] = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseIdentity(const Layout *layout, Mat *M)
{
  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(layout->comm, layout->rows, layout->rows, layout->n, layout->n, 1, NULL, 0, NULL, M));
  for (PetscInt i = layout->first; i < layout->first + layout->rows; i++) PetscCall(MatSetValue(*M, i, i, 1, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*M, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*M, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseScale(const Layout *layout, Dense rows, Dense columns, Mat M)
{
  PetscFunctionBegin;
  PetscCall(VecPlaceArray(layout->x, rows.a));
  PetscCall(VecPlaceArray(layout->y, columns.a));
  PetscCall(MatDiagonalScale(M, layout->x, layout->y));
  PetscCall(VecResetArray(layout->x));
  PetscCall(VecResetArray(layout->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseRowMaxima(const Layout *layout, Mat M, Dense *maxima)
{
  PetscFunctionBegin;
  PetscCall(DenseCreate(layout->rows, 1, maxima));
  for (PetscInt i = 0; i < layout->rows; i++) {
    const PetscScalar *values;
    PetscInt           count;

    PetscCall(MatGetRow(M, layout->first + i, &count, NULL, &values));
    for (PetscInt k = 0; k < count; k++) maxima->a[i] = PetscMax(maxima->a[i], PetscAbsReal(values[k]));
    PetscCall(MatRestoreRow(M, layout->first + i, &count, NULL, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseMaxima(const Layout *layout, Mat M, Dense maxima[2])
{
  Mat transposed;

  PetscFunctionBegin;
  PetscCall(MatTranspose(M, MAT_INITIAL_MATRIX, &transposed));
  PetscCall(SparseRowMaxima(layout, M, &maxima[ROWS]));
  PetscCall(SparseRowMaxima(layout, transposed, &maxima[COLUMNS]));
  PetscCall(MatDestroy(&transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseCompress(const Layout *layout, Mat *M)
{
  MatInfo    info;
  PetscInt  *start, *kept_cols, kept = 0;
  PetscReal *kept_values;

  PetscFunctionBegin;
  PetscCall(MatGetInfo(*M, MAT_LOCAL, &info));
  PetscCall(PetscMalloc3(layout->rows + 1, &start, (size_t)info.nz_used + 1, &kept_cols, (size_t)info.nz_used + 1, &kept_values));
  start[0] = 0;
  for (PetscInt i = 0; i < layout->rows; i++) {
    const PetscInt    *cols;
    const PetscScalar *values;
    PetscInt           count;

    PetscCall(MatGetRow(*M, layout->first + i, &count, &cols, &values));
    for (PetscInt k = 0; k < count; k++) {
      kept_cols[kept]   = cols[k];
      kept_values[kept] = values[k];
      kept += values[k] != 0;
    }
    start[i + 1] = kept;
    PetscCall(MatRestoreRow(*M, layout->first + i, &count, &cols, &values));
  }
  PetscCall(MatDestroy(M));
  PetscCall(MatCreate(layout->comm, M));
  PetscCall(MatSetSizes(*M, layout->rows, layout->rows, layout->n, layout->n));
  PetscCall(MatSetType(*M, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(*M, start, kept_cols, kept_values));
  PetscCall(MatMPIAIJSetPreallocationCSR(*M, start, kept_cols, kept_values));
  PetscCall(MatSetOption(*M, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  PetscCall(PetscFree3(start, kept_cols, kept_values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseBlock(const Layout *layout, Mat M, Dense rows, Dense columns, Mat *block)
{
  PetscFunctionBegin;
  PetscCall(MatDuplicate(M, MAT_COPY_VALUES, block));
  PetscCall(SparseScale(layout, rows, columns, *block));
  PetscCall(SparseCompress(layout, block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces each maximum by about its inverse square root, or by 1. Tells whether any of these is not 1. */
static PetscBool StepFromMaxima(Dense fixed, Dense step)
{
  PetscBool moves = PETSC_FALSE;

  for (PetscInt i = 0; i < step.rows; i++) {
    const int exponent = step.a[i] > 0 && !(fixed.cols && fixed.a[i] != 0) ? (int)floor(log2(step.a[i]) / 2 + 0.4) : 0;

    step.a[i] = ldexp(1, -exponent);
    if (exponent) moves = PETSC_TRUE;
  }
  return moves;
}

/* The iteration of D. Ruiz, "A scaling algorithm to equilibrate both rows and columns norms in matrices". */
PetscErrorCode SparseEquilibrate(const Layout *layout, Mat M, const Dense fixed[2], Dense scaling[2])
{
  Mat       sides[2] = {M, NULL};
  Dense     step[2]  = {{0}, {0}};
  PetscBool moves    = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(MatTranspose(M, MAT_INITIAL_MATRIX, &sides[COLUMNS]));
  for (int sweep = 0; sweep < MOST_SWEEPS && moves; sweep++) {
    moves = PETSC_FALSE;
    for (Side side = ROWS; side <= COLUMNS; side++) {
      PetscCall(SparseRowMaxima(layout, sides[side], &step[side]));
      if (StepFromMaxima(fixed ? fixed[side] : (Dense){0}, step[side])) moves = PETSC_TRUE;
      RowsMultiply(step[side], scaling[side]);
    }
    PetscCall(FlagAny(layout, &moves));
    for (Side side = ROWS; side <= COLUMNS; side++) PetscCall(SparseScale(layout, step[side], step[OtherSide(side)], sides[side]));
  }
  PetscCall(MatDestroy(&sides[COLUMNS]));
  PetscCall(DenseFree(&step[ROWS], &step[COLUMNS]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
