/* Small operations on AIJ matrices, for the code that takes a pencil apart. A scaling is one tall column. */
#ifndef PARRIC_PENCIL_SPARSE_H
#define PARRIC_PENCIL_SPARSE_H

#include "tall/tall.h"

/* The side of a matrix that a vector belongs to: right-hand sides to its rows, and unknowns to its columns. */
typedef enum { ROWS, COLUMNS } Side;

static inline Side OtherSide(Side side)
{
  return side == ROWS ? COLUMNS : ROWS;
}

static inline PetscReal NearestPowerOfTwo(PetscReal value)
{
  return exp2(round(log2(PetscAbsReal(value))));
}

void           RowsMultiply(Dense diagonal, Dense X); /* a diagonal without columns is the identity */
void           RowsDivide(Dense diagonal, Dense X);
PetscErrorCode ScalingOfOnes(const Layout *layout, Dense *scaling);
PetscErrorCode SparseFromMat(Mat M, Mat *aij);
PetscErrorCode SparseIdentity(const Layout *layout, Mat *M);
PetscErrorCode SparseScale(const Layout *layout, Dense rows, Dense columns, Mat M);             /* M = diag(rows) M diag(columns) */
PetscErrorCode SparseRowMaxima(const Layout *layout, Mat M, Dense *maxima);                     /* of the moduli */
PetscErrorCode SparseMaxima(const Layout *layout, Mat M, Dense maxima[2]);                      /* the same for each side */
PetscErrorCode SparseCompress(const Layout *layout, Mat *M);                                    /* drops the stored zeros */
PetscErrorCode SparseBlock(const Layout *layout, Mat M, Dense rows, Dense columns, Mat *block); /* a scaled and compressed copy */

/* Scales M on both sides by powers of two, until the largest entry of each row and column is near 1, and multiplies the scalings
   by these. Rows and columns that are marked in fixed, which may be NULL, stay as they are. A symmetric M remains so. */
PetscErrorCode SparseEquilibrate(const Layout *layout, Mat M, const Dense fixed[2], Dense scaling[2]);

#endif
