/* Residuals of the large equation from the projected matrices, and the truncation that they allow. */
#include "dense/projected.h"

/* Truncation may at most double the residual, so that a solve that overshoots its tolerance keeps its accuracy. */
static const PetscReal TRUNCATION_GROWTH = 2;

PetscErrorCode ProjectedFree(Projected *equation)
{
  PetscFunctionBegin;
  PetscCall(DenseFree(&equation->T, &equation->H, &equation->b, &equation->c, &equation->metric));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual of V Y V^T in the frame [EV G]. */
PetscErrorCode ProjectedResidual(const Projected *equation, Dense Y, Dense *R)
{
  const PetscInt m = Y.rows, g = equation->H.rows;
  Dense          gain = {0};

  PetscFunctionBegin;
  PetscCall(DenseCreate(m + g, m + g, R));
  const Dense inside = DenseBlock(*R, 0, 0, m, m);

  PetscCall(DenseProduct(Y, equation->b, &gain));
  PetscCall(DenseMultiply(1, equation->T, Y, 1, inside));
  PetscCall(DenseMultiply(-0.5, gain, DenseT(gain), 1, inside));
  PetscCall(DenseMultiply(0.5, equation->c, DenseT(equation->c), 1, inside));
  PetscCall(DenseMultiply(1, equation->H, Y, 1, DenseBlock(*R, m, 0, g, m)));
  DenseAddTranspose(1, *R);
  PetscCall(DenseFree(&gain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A symmetric matrix in the frame [EV G], or in EV alone, in orthonormal coordinates. */
PetscErrorCode ProjectedEuclidean(const Projected *equation, Dense R, Dense *euclidean)
{
  const PetscInt order = equation->T.rows + equation->H.rows;

  PetscFunctionBegin;
  if (equation->metric.rows) PetscCall(DenseCongruence(DenseColumns(equation->metric, 0, R.rows), R, euclidean));
  else PetscCall(DenseDuplicate(R, euclidean));
  PetscCall(DenseResize(order, order, euclidean));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What residuals are relative to: |R(0)|_F or, if that vanishes, the norm of the quadratic term. */
PetscErrorCode ProjectedScale(const Projected *equation, Dense Y, PetscReal *scale)
{
  Dense term = {0};

  PetscFunctionBegin;
  *scale = equation->constant;
  if (*scale > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseProduct(Y, equation->b, &term));
  PetscCall(DenseProduct(term, DenseT(term), &term));
  PetscCall(ProjectedEuclidean(equation, term, &term));
  *scale = DenseNorm(term);
  PetscCall(DenseFree(&term));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y = 0 has the residual 1, also where R(0) = 0: a space is then built only for modes that need a gain. */
PetscErrorCode ProjectedResidualNorm(const Projected *equation, Dense Y, PetscReal *relative)
{
  Dense     R = {0};
  PetscReal scale;

  PetscFunctionBegin;
  PetscCall(ProjectedResidual(equation, Y, &R));
  PetscCall(ProjectedEuclidean(equation, R, &R));
  PetscCall(ProjectedScale(equation, Y, &scale));
  *relative = scale > 0 ? DenseNorm(R) / scale : 1;
  PetscCall(DenseFree(&R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ResidualOfFactor(const Projected *equation, Dense L, PetscReal *relative)
{
  Dense Y = {0};

  PetscFunctionBegin;
  PetscCall(DenseProduct(L, DenseT(L), &Y));
  PetscCall(ProjectedResidualNorm(equation, Y, relative));
  PetscCall(DenseFree(&Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* L L^T = the positive part of Y. The diagonal of Y decays along a Krylov basis; scaling it to one keeps the small
   entries, which T amplifies, to their own precision. The SVD then orders the columns by weight. */
static PetscErrorCode PositivePart(Dense Y, PetscBool scaled, Dense *L)
{
  Dense     unit = {0}, size = {0}, rotation = {0};
  PetscReal largest = 0;
  PetscBool ok;

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(Y, &unit));
  PetscCall(DenseAllocate(Y.rows, 1, &size));
  for (PetscInt i = 0; i < Y.rows; i++) largest = PetscMax(largest, AT(Y, i, i));
  for (PetscInt i = 0; i < Y.rows; i++) {
    size.a[i] = scaled && largest > 0 ? PetscSqrtReal(PetscMax(AT(Y, i, i), PETSC_MACHINE_EPSILON * largest)) : 1;
    DenseScale(1 / size.a[i], DenseRows(unit, i, 1));
    DenseScale(1 / size.a[i], DenseColumns(unit, i, 1));
  }
  PetscCall(DenseSquareRoot(unit, 0, L, NULL, &ok));
  for (PetscInt i = 0; i < Y.rows; i++) DenseScale(size.a[i], DenseRows(*L, i, 1));
  if (scaled) {
    PetscCall(DenseSVD(DenseT(*L), &rotation, &size, &ok));
    if (ok) PetscCall(DenseProduct(*L, rotation, L));
  }
  PetscCall(DenseFree(&unit, &size, &rotation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A factor L of Y with few columns, and the residual of L L^T. Dropping columns may use up the given share of the
   slack between the residual of the whole factor and tol. */
PetscErrorCode ProjectedTruncate(const Projected *equation, Dense Y, PetscReal tol, PetscReal share, Dense *L, PetscReal *relative)
{
  Dense     graded = {0};
  PetscReal trial;
  PetscInt  too_few = -1;

  PetscFunctionBegin;
  PetscCall(PositivePart(Y, PETSC_FALSE, L));
  PetscCall(ResidualOfFactor(equation, *L, relative));
  if (!(*relative <= tol)) {
    PetscCall(PositivePart(Y, PETSC_TRUE, &graded));
    PetscCall(ResidualOfFactor(equation, graded, &trial));
    if (trial < *relative) PetscCall(DenseMove(&graded, L));
    *relative = PetscMin(*relative, trial);
    PetscCall(DenseFree(&graded));
  }

  const PetscReal allowed = PetscMin(*relative + share * (tol - *relative), TRUNCATION_GROWTH * *relative);

  while (allowed > *relative && L->cols - too_few > 1) {
    const PetscInt middle = (L->cols + too_few) / 2;

    PetscCall(ResidualOfFactor(equation, DenseColumns(*L, 0, middle), &trial));
    if (trial <= allowed) {
      L->cols   = middle;
      *relative = trial;
    } else too_few = middle;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
