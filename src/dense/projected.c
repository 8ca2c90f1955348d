/* Residuals of the large equation from the projected matrices. */
#include "dense/projected.h"

PetscErrorCode ProjectedFree(Projected *projected)
{
  PetscFunctionBegin;
  PetscCall(DenseFree(&projected->T, &projected->H, &projected->b, &projected->c, &projected->metric));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* T - gain b^T */
PetscErrorCode ProjectedClosedLoop(const Projected *projected, Dense gain, Dense *closed)
{
  PetscFunctionBegin;
  PetscCall(DenseDuplicate(projected->T, closed));
  PetscCall(DenseMultiply(-1, gain, DenseT(projected->b), 1, *closed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProjectedStabilizes(const Projected *projected, Dense gain, PetscBool *stable)
{
  Dense       closed = {0};
  Eigenvalues values = {0};

  PetscFunctionBegin;
  PetscCall(ProjectedClosedLoop(projected, gain, &closed));
  PetscCall(DenseEigen(closed, NULL, &values, stable));

  if (EigenvaluesAbscissa(values) >= -PETSC_MACHINE_EPSILON * DenseNorm(closed)) *stable = PETSC_FALSE;
  PetscCall(DenseFree(&closed));
  PetscCall(EigenvaluesFree(&values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual of V Y V^T in the frame [EV G]. */
PetscErrorCode ProjectedResidual(const Projected *projected, Dense Y, Dense *R)
{
  const PetscInt m = Y.rows, g = projected->H.rows;
  Dense          gain = {0};

  PetscFunctionBegin;
  PetscCall(DenseCreate(m + g, m + g, R));
  const Dense inside = DenseBlock(*R, 0, 0, m, m);

  PetscCall(DenseProduct(Y, projected->b, &gain));
  PetscCall(DenseMultiply(1, projected->T, Y, 1, inside));
  PetscCall(DenseMultiply(-0.5, gain, DenseT(gain), 1, inside));
  PetscCall(DenseMultiply(0.5, projected->c, DenseT(projected->c), 1, inside));
  PetscCall(DenseMultiply(1, projected->H, Y, 1, DenseBlock(*R, m, 0, g, m)));
  DenseAddTranspose(1, *R);
  PetscCall(DenseFree(&gain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A symmetric matrix in the frame [EV G], or in EV alone, in orthonormal coordinates. */
PetscErrorCode ProjectedEuclidean(const Projected *projected, Dense R, Dense *euclidean)
{
  const PetscInt order = projected->T.rows + projected->H.rows;

  PetscFunctionBegin;
  if (projected->metric.rows) PetscCall(DenseCongruence(DenseColumns(projected->metric, 0, R.rows), R, euclidean));
  else PetscCall(DenseDuplicate(R, euclidean));
  PetscCall(DenseResize(order, order, euclidean));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What residuals are relative to: |R(0)|_F or, if that vanishes, the norm of the quadratic term. */
PetscErrorCode ProjectedScale(const Projected *projected, Dense Y, PetscReal *scale)
{
  Dense term = {0};

  PetscFunctionBegin;
  *scale = projected->constant;
  if (*scale > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseProduct(Y, projected->b, &term));
  PetscCall(DenseProduct(term, DenseT(term), &term));
  PetscCall(ProjectedEuclidean(projected, term, &term));
  *scale = DenseNorm(term);
  PetscCall(DenseFree(&term));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y = 0 has the residual 1, also where R(0) = 0: a space is then built only for modes that need a gain. */
PetscErrorCode ProjectedResidualNorm(const Projected *projected, Dense Y, PetscReal *relative)
{
  Dense     R = {0};
  PetscReal scale;

  PetscFunctionBegin;
  PetscCall(ProjectedResidual(projected, Y, &R));
  PetscCall(ProjectedEuclidean(projected, R, &R));
  PetscCall(ProjectedScale(projected, Y, &scale));
  *relative = scale > 0 ? DenseNorm(R) / scale : 1;
  PetscCall(DenseFree(&R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The part of the residual of Y that only a larger space can reduce: that outside the space, and that of the term that
   RiccatiSolveDamped() adds. */
PetscErrorCode ProjectedOuterResidual(const Projected *projected, Dense Y, PetscReal damping, PetscReal *relative)
{
  const PetscInt m = Y.rows, g = projected->H.rows;
  Dense          outer = {0};
  PetscReal      scale;

  PetscFunctionBegin;
  PetscCall(DenseProduct(projected->H, Y, &outer));
  if (projected->metric.rows) PetscCall(DenseProduct(outer, DenseT(DenseColumns(projected->metric, 0, m)), &outer));
  PetscCall(ProjectedScale(projected, Y, &scale));
  *relative = g && scale > 0 ? (PetscSqrtReal(2) + damping * DenseNorm(outer)) * DenseNorm(outer) / scale : 0;
  PetscCall(DenseFree(&outer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Moduli(Dense M, Dense *moduli)
{
  PetscFunctionBegin;
  PetscCall(DenseDuplicate(M, moduli));
  for (PetscInt j = 0; j < M.cols; j++)
    for (PetscInt i = 0; i < M.rows; i++) AT(*moduli, i, j) = PetscAbsReal(AT(*moduli, i, j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual that one rounding of each entry of Y can cause. Norms of T and Y would overrate it by far in a stiff model. */
PetscErrorCode ProjectedRoundingFloor(const Projected *projected, Dense Y, PetscReal *relative)
{
  Projected linear = {.b = DenseColumns(projected->b, 0, 0), .c = DenseColumns(projected->c, 0, 0)};
  Dense     size = {0}, R = {0};
  PetscReal scale;

  PetscFunctionBegin;
  PetscCall(Moduli(Y, &size));
  PetscCall(Moduli(projected->T, &linear.T));
  PetscCall(Moduli(projected->H, &linear.H));
  PetscCall(ProjectedResidual(&linear, size, &R));
  PetscCall(ProjectedEuclidean(projected, R, &R));
  PetscCall(ProjectedScale(projected, Y, &scale));
  *relative = scale > 0 ? PETSC_MACHINE_EPSILON * DenseNorm(R) / scale : 0;
  PetscCall(DenseFree(&linear.T, &linear.H, &size, &R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The singular vectors of the outer residual H Y order the directions of G. *active counts those with at least the given share of
   the largest singular value. */
PetscErrorCode ProjectedDirections(Dense outer, PetscReal share, Dense *rotation, PetscInt *active)
{
  Dense     sigma = {0};
  PetscBool ok    = PETSC_FALSE;

  PetscFunctionBegin;
  *active = outer.rows;
  if (outer.rows <= outer.cols) PetscCall(DenseSVD(outer, rotation, &sigma, &ok));
  while (ok && *active > 1 && sigma.a[*active - 1] < share * sigma.a[0]) (*active)--;
  PetscCall(DenseFree(&sigma));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual a e^T + e a^T - f k^T - k f^T - k k^T + c c^T, from the coordinates of A Z, E Z, the gain, F and Ct. f may have no
   columns. */
PetscErrorCode FactoredResidual(Dense a, Dense e, Dense k, Dense f, Dense c, Dense *R)
{
  PetscFunctionBegin;
  PetscCall(DenseProduct(a, DenseT(e), R));
  PetscCall(DenseMultiply(-0.5, k, DenseT(k), 1, *R));
  PetscCall(DenseMultiply(0.5, c, DenseT(c), 1, *R));
  if (f.cols) PetscCall(DenseMultiply(-1, f, DenseT(k), 1, *R));
  DenseAddTranspose(1, *R);
  PetscFunctionReturn(PETSC_SUCCESS);
}
