/* Factorizations and eigenvalue problems of dense matrices. */
#include "dense/dense.h"
#include "dense/lapack.h"

enum { QR_BLOCK = 32 };

PetscErrorCode DenseSolve(Dense A, Dense X, PetscBool *ok)
{
  Dense factors = {0}, solution = {0};
  Int  *pivots, info            = 0;

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(A, &factors));
  PetscCall(DenseDuplicate(X, &solution));
  PetscCall(PetscMalloc1(A.rows + 1, &pivots));
  if (A.rows && X.cols) Gesv(INT(A.rows), INT(X.cols), factors.a, INT(factors.ld), pivots, solution.a, INT(solution.ld), &info);
  *ok = (PetscBool)(!info && DenseIsFinite(solution));
  DenseCopy(solution, X);
  PetscCall(PetscFree(pivots));
  PetscCall(DenseFree(&factors, &solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ClearLower(Dense A)
{
  for (PetscInt j = 0; j < PetscMin(A.rows, A.cols); j++) DenseScale(0, DenseBlock(A, j + 1, j, A.rows - j - 1, 1));
}

PetscErrorCode DenseCholesky(Dense A, PetscBool *ok)
{
  Int info = 0;

  PetscFunctionBegin;
  if (A.rows) Potrf("U", INT(A.rows), A.a, INT(A.ld), &info);
  ClearLower(A);
  *ok = (PetscBool)(!info && DenseIsFinite(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseDivideUpper(Dense X, Dense U)
{
  const Real one = 1;

  PetscFunctionBegin;
  if (X.rows && X.cols) Trsm("R", "U", U.transposed ? "T" : "N", "N", INT(X.rows), INT(X.cols), &one, U.a, INT(U.ld), X.a, INT(X.ld));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseTriangle(Dense A, Dense *R)
{
  const PetscInt rows = PetscMin(A.rows, A.cols), block = PetscMin(rows, QR_BLOCK);
  Dense          reflectors = {0}, work = {0};
  Int            info = 0;

  PetscFunctionBegin;
  PetscCall(DenseAllocate(block, A.cols, &reflectors));
  PetscCall(DenseAllocate(block, A.cols, &work));
  if (rows) Geqrt(INT(A.rows), INT(A.cols), INT(block), A.a, INT(A.ld), reflectors.a, INT(block), work.a, &info);
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK's geqrt returned %d", (int)info);
  PetscCall(DenseDuplicate(DenseRows(A, 0, rows), R));
  ClearLower(*R);
  PetscCall(DenseFree(&reflectors, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseSVDBoth(Dense A, Dense *U, Dense *sigma, Dense *V, PetscBool *ok)
{
  const PetscInt count = PetscMin(A.rows, A.cols);
  const char    *job   = U ? "S" : "N";
  Dense          copy = {0}, left = {0}, right = {0}, work = {0};
  Real           size;
  Int           *iwork, info = !DenseIsFinite(A);

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(A, &copy));
  PetscCall(DenseCreate(count, 1, sigma));
  PetscCall(DenseCreate(A.rows, U ? count : 0, &left));
  if (count && !info) {
    PetscCall(DenseAllocate(count, U ? A.cols : 0, &right));
    PetscCall(PetscMalloc1(8 * count, &iwork));
    Gesdd(job, INT(A.rows), INT(A.cols), copy.a, INT(copy.ld), sigma->a, left.a, INT(left.ld), right.a, INT(count), &size, INT(-1), iwork,
          &info);
    PetscCall(DenseAllocate((PetscInt)size, 1, &work));
    Gesdd(job, INT(A.rows), INT(A.cols), copy.a, INT(copy.ld), sigma->a, left.a, INT(left.ld), right.a, INT(count), work.a, INT(work.rows),
          iwork, &info);
    PetscCall(PetscFree(iwork));
  }
  *ok = (PetscBool)!info;
  if (U) PetscCall(DenseMove(&left, U));
  if (V) PetscCall(DenseDuplicate(DenseT(right), V));
  if (V) PetscCall(DenseResize(A.cols, count, V));
  PetscCall(DenseFree(&copy, &left, &right, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseSVD(Dense A, Dense *U, Dense *sigma, PetscBool *ok)
{
  return DenseSVDBoth(A, U, sigma, NULL, ok);
}

PetscErrorCode DenseEigenSymmetric(Dense A, Dense *U, Dense *lambda, PetscBool *ok)
{
  const PetscInt n    = A.rows;
  Dense          work = {0};
  Real           size;
  Int           *iwork, isize, info = !DenseIsFinite(A);

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(A, U));
  PetscCall(DenseCreate(n, 1, lambda));
  if (n && !info) {
    DenseScale(-1, *U); /* LAPACK's order is ascending */
    Syevd("V", "L", INT(n), U->a, INT(U->ld), lambda->a, &size, INT(-1), &isize, INT(-1), &info);
    PetscCall(DenseAllocate((PetscInt)size, 1, &work));
    PetscCall(PetscMalloc1(isize, &iwork));
    Syevd("V", "L", INT(n), U->a, INT(U->ld), lambda->a, work.a, INT(work.rows), iwork, &isize, &info);
    DenseScale(-1, *lambda);
    PetscCall(PetscFree(iwork));
    PetscCall(DenseFree(&work));
  }
  *ok = (PetscBool)!info;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vectors of a complex pair are two columns: the real and the imaginary part of the first one's. */
PetscErrorCode DenseEigen(Dense A, Dense *vectors, Eigenvalues *values, PetscBool *ok)
{
  const PetscInt n    = A.rows;
  const char    *job  = vectors ? "V" : "N";
  Dense          copy = {0}, right = {0}, work = {0};
  Real           size, unused;
  Int            info = !DenseIsFinite(A);

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(A, &copy));
  PetscCall(EigenvaluesCreate(n, values));
  PetscCall(DenseCreate(n, vectors ? n : 0, &right));
  if (n && !info) {
    Real *re = values->re, *im = values->im;

    Geev("N", job, INT(n), copy.a, INT(n), re, im, &unused, INT(1), right.a, INT(n), &size, INT(-1), &info);
    PetscCall(DenseAllocate((PetscInt)size, 1, &work));
    Geev("N", job, INT(n), copy.a, INT(n), re, im, &unused, INT(1), right.a, INT(n), work.a, INT(work.rows), &info);
  }
  *ok = (PetscBool)!info;
  if (vectors) PetscCall(DenseMove(&right, vectors));
  PetscCall(DenseFree(&copy, &right, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* L L^T is the part of the symmetric A with eigenvalues above cut >= 0; the columns of L are orthogonal and descend in
   length. If lowest is not NULL, it gets the smallest eigenvalue. */
PetscErrorCode DenseSquareRoot(Dense A, PetscReal cut, Dense *L, PetscReal *lowest, PetscBool *ok)
{
  Dense    lambda = {0};
  PetscInt rank   = 0;

  PetscFunctionBegin;
  PetscCall(DenseEigenSymmetric(A, L, &lambda, ok));
  for (; rank < lambda.rows && lambda.a[rank] > cut; rank++) DenseScale(PetscSqrtReal(lambda.a[rank]), DenseColumns(*L, rank, 1));
  L->cols = rank;
  if (lowest) *lowest = lambda.rows ? lambda.a[lambda.rows - 1] : 0;
  PetscCall(DenseFree(&lambda));
  PetscFunctionReturn(PETSC_SUCCESS);
}
