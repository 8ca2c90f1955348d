/* The real Schur form A = U S U^T, and the Bartels-Stewart solution of Lyapunov equations with it. */
#include "dense/dense.h"
#include "dense/lapack.h"

/* LAPACK's trsyl is not blocked, so it gets only blocks of this order; matrix products do the rest. */
enum { SYLVESTER_LEAF = 24 };

static PetscErrorCode SchurOfSymmetric(Dense A, Schur *schur, PetscBool *ok)
{
  Dense lambda = {0};

  PetscFunctionBegin;
  PetscCall(DenseEigenSymmetric(A, &schur->U, &lambda, ok));
  PetscCall(EigenvaluesCreate(A.rows, &schur->values));
  PetscCall(DenseCreate(A.rows, A.rows, &schur->S));
  for (PetscInt i = 0; i < A.rows; i++) AT(schur->S, i, i) = schur->values.re[i] = lambda.a[i];
  PetscCall(DenseFree(&lambda));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SchurCompute(Dense A, Schur *schur, PetscBool *ok)
{
  const PetscInt n    = A.rows;
  Dense          work = {0};
  Real           size;
  Int            unused, info = !DenseIsFinite(A);

  PetscFunctionBegin;
  schur->diagonal = DenseEqual(A, DenseT(A));
  if (schur->diagonal) {
    PetscCall(SchurOfSymmetric(A, schur, ok));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(DenseDuplicate(A, &schur->S));
  PetscCall(DenseCreate(n, n, &schur->U));
  PetscCall(EigenvaluesCreate(n, &schur->values));
  if (!info) {
    Real *re = schur->values.re, *im = schur->values.im;

    Gees("V", "N", NULL, INT(n), schur->S.a, INT(n), &unused, re, im, schur->U.a, INT(n), &size, INT(-1), &unused, &info);
    PetscCall(DenseAllocate((PetscInt)size, 1, &work));
    Gees("V", "N", NULL, INT(n), schur->S.a, INT(n), &unused, re, im, schur->U.a, INT(n), work.a, INT(work.rows), &unused, &info);
    PetscCall(DenseFree(&work));
  }
  *ok = (PetscBool)!info;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SchurEigenvectors(const Schur *schur, Dense *vectors)
{
  const PetscInt n    = schur->S.rows;
  Dense          work = {0};
  Int            count, info = 0;

  PetscFunctionBegin;
  PetscCall(DenseCreate(n, n, vectors));
  PetscCall(DenseAllocate(n, 3, &work));
  if (n) Trevc("R", "A", &count, INT(n), schur->S.a, INT(n), work.a, INT(1), vectors->a, INT(n), INT(n), &count, work.a, &info);
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK's trevc returned %d", (int)info);
  PetscCall(DenseProduct(schur->U, *vectors, vectors));
  PetscCall(DenseFree(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves to the front the *count eigenvalues with real part >= abscissa (right_first), or the others. */
PetscErrorCode SchurSplit(Schur *schur, PetscReal abscissa, PetscBool right_first, PetscInt *count, PetscBool *ok)
{
  const PetscInt n = schur->S.rows;
  Real          *work, unused;
  Int           *select, selected = 0, iwork, info = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n + 1, &select, n + 1, &work));
  for (PetscInt i = 0; i < n; i++) select[i] = (schur->values.re[i] >= abscissa) == (right_first == PETSC_TRUE);
  if (n)
    Trsen("N", "V", select, INT(n), schur->S.a, INT(n), schur->U.a, INT(n), schur->values.re, schur->values.im, &selected, &unused, &unused,
          work, INT(n), &iwork, INT(1), &info);
  PetscCall(PetscFree2(select, work));
  *count = selected;
  *ok    = (PetscBool)!info;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where to halve a quasi-triangular matrix, so that its 2 x 2 blocks stay whole. */
static PetscInt Middle(Dense S)
{
  const PetscInt half = S.rows / 2;

  return AT(S, half, half - 1) != 0 ? half + 1 : half;
}

/* Solves A X + X B^T = C for quasi-triangular A and B; X replaces C. */
static PetscErrorCode Sylvester(Dense A, Dense B, Dense C, PetscBool *ok) /* NOLINT(misc-no-recursion): the depth is log n */
{
  const PetscBool by_rows = (PetscBool)(A.rows >= B.rows);
  const Dense     larger  = by_rows ? A : B;

  PetscFunctionBegin;
  if (larger.rows <= SYLVESTER_LEAF) {
    Real scale = 1;
    Int  info;

    if (C.rows && C.cols) Trsyl("N", "T", INT(1), INT(C.rows), INT(C.cols), A.a, INT(A.ld), B.a, INT(B.ld), C.a, INT(C.ld), &scale, &info);
    if (scale != 1) *ok = PETSC_FALSE; /* the solution would overflow */
    PetscFunctionReturn(PETSC_SUCCESS);
  }

  const PetscInt head = Middle(larger), tail = larger.rows - head;
  const Dense    first = DenseBlock(larger, 0, 0, head, head), coupling = DenseBlock(larger, 0, head, head, tail),
              last = DenseBlock(larger, head, head, tail, tail);

  if (by_rows) {
    PetscCall(Sylvester(last, B, DenseRows(C, head, tail), ok));
    PetscCall(DenseMultiply(-1, coupling, DenseRows(C, head, tail), 1, DenseRows(C, 0, head)));
    PetscCall(Sylvester(first, B, DenseRows(C, 0, head), ok));
  } else {
    PetscCall(Sylvester(A, last, DenseColumns(C, head, tail), ok));
    PetscCall(DenseMultiply(-1, DenseColumns(C, head, tail), DenseT(coupling), 1, DenseColumns(C, 0, head)));
    PetscCall(Sylvester(A, first, DenseColumns(C, 0, head), ok));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for B = A and a symmetric C, in half the work. */
static PetscErrorCode Lyapunov(Dense A, Dense C, PetscBool *ok) /* NOLINT(misc-no-recursion): the depth is log n */
{
  PetscFunctionBegin;
  if (A.rows <= SYLVESTER_LEAF) {
    PetscCall(Sylvester(A, A, C, ok));
    DenseAddTranspose(0.5, C);
    PetscFunctionReturn(PETSC_SUCCESS);
  }

  const PetscInt head = Middle(A), tail = A.rows - head;
  const Dense    first = DenseBlock(A, 0, 0, head, head), coupling = DenseBlock(A, 0, head, head, tail),
              last = DenseBlock(A, head, head, tail, tail);
  const Dense C11 = DenseBlock(C, 0, 0, head, head), C12 = DenseBlock(C, 0, head, head, tail), C22 = DenseBlock(C, head, head, tail, tail);

  PetscCall(Lyapunov(last, C22, ok));
  PetscCall(DenseMultiply(-1, coupling, C22, 1, C12));
  PetscCall(Sylvester(first, last, C12, ok));
  DenseCopy(DenseT(C12), DenseBlock(C, head, 0, tail, head));
  PetscCall(DenseMultiply(-2, coupling, DenseT(C12), 1, C11));
  DenseAddTranspose(0.5, C11);
  PetscCall(Lyapunov(first, C11, ok));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A failure clears *ok; success leaves it as it is. */
PetscErrorCode SchurSolveTriangular(const Schur *schur, Dense X, PetscBool *ok)
{
  const PetscReal *lambda = schur->values.re;

  PetscFunctionBegin;
  if (schur->diagonal) {
    for (PetscInt j = 0; j < X.cols; j++) {
      PetscReal *column = &AT(X, 0, j);

      for (PetscInt i = 0; i < X.rows; i++) column[i] /= -(lambda[i] + lambda[j]);
    }
  } else {
    DenseScale(-1, X);
    PetscCall(Lyapunov(schur->S, X, ok));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SchurSolveLyapunov(const Schur *schur, Dense R, Dense *Y, PetscBool *ok)
{
  PetscFunctionBegin;
  *ok = PETSC_TRUE;
  PetscCall(DenseCongruence(DenseT(schur->U), R, Y));
  PetscCall(SchurSolveTriangular(schur, *Y, ok));
  PetscCall(DenseCongruence(schur->U, *Y, Y));
  *ok = (PetscBool)(*ok && DenseIsFinite(*Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SchurFree(Schur *schur)
{
  PetscFunctionBegin;
  PetscCall(DenseFree(&schur->S, &schur->U));
  PetscCall(EigenvaluesFree(&schur->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
