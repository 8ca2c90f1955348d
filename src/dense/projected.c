/* Residuals of the large equation from the projected matrices. */
#include "dense/projected.h"

/* So many random vectors estimate a Frobenius norm to about 20 percent, even for rank one. */
enum { PROBES = 16 };

PetscErrorCode ProjectedFree(Projected *projected)
{
  PetscFunctionBegin;
  PetscCall(DenseFree(&projected->T, &projected->H, &projected->b, &projected->c, &projected->metric));
  if (projected->kept) PetscCall(LoopFormFree(projected->kept));
  PetscCall(PetscFree(projected->kept));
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

/* The order of the symmetric Y without the zeros that pad it. */
static PetscInt UnpaddedOrder(Dense Y)
{
  PetscInt order = Y.cols;

  while (order && DenseNorm(DenseColumns(Y, order - 1, 1)) == 0) order--;
  return order;
}

/* The residual of V Y V^T in the frame [EV G]. */
PetscErrorCode ProjectedResidual(const Projected *projected, Dense Y, Dense *R)
{
  const PetscInt m = Y.rows, g = projected->H.rows, used = UnpaddedOrder(Y);
  Dense          gain = {0};

  PetscFunctionBegin;
  PetscCall(DenseCreate(m + g, m + g, R));
  const Dense inside = DenseBlock(*R, 0, 0, m, m);

  PetscCall(DenseProduct(Y, projected->b, &gain));
  PetscCall(DenseMultiply(1, DenseColumns(projected->T, 0, used), DenseBlock(Y, 0, 0, used, used), 1, DenseColumns(inside, 0, used)));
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
  else if (euclidean->a != R.a) PetscCall(DenseDuplicate(R, euclidean));
  PetscCall(DenseResize(order, order, euclidean));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for the columns of X. */
PetscErrorCode ProjectedEuclideanColumns(const Projected *projected, Dense X, Dense *euclidean)
{
  PetscFunctionBegin;
  if (projected->metric.rows) PetscCall(DenseProductUpper(DenseColumns(projected->metric, 0, X.rows), X, euclidean));
  else PetscCall(DenseDuplicate(X, euclidean));
  PetscCall(DenseResize(projected->T.rows + projected->H.rows, X.cols, euclidean));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Columns P for which the Euclidean norm of R P estimates that of a symmetric R in the frame [EV G], in O(m^2). */
PetscErrorCode ProjectedProbes(const Projected *projected, Dense *probes)
{
  const PetscInt order = projected->metric.rows ? projected->metric.rows : projected->T.rows + projected->H.rows;

  PetscFunctionBegin;
  if (order <= PROBES) PetscCall(DenseIdentity(order, probes));
  else {
    PetscCall(DenseAllocate(order, PROBES, probes));
    DenseSetRandom(*probes, 0, 0);
    DenseScale(1 / PetscSqrtReal(PROBES), *probes);
  }
  if (projected->metric.rows) PetscCall(DenseProduct(DenseT(projected->metric), *probes, probes));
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
  PetscCall(ProjectedEuclideanColumns(projected, term, &term));
  PetscCall(DenseProduct(DenseT(term), term, &term));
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
  PetscCall(DenseAllocate(M.rows, M.cols, moduli));
  for (PetscInt j = 0; j < M.cols; j++)
    for (PetscInt i = 0; i < M.rows; i++) AT(*moduli, i, j) = PetscAbsReal(AT(M, i, j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An estimate of the residual that one rounding of each entry of Y can cause: eps times the linear part of the residual, with
   the moduli of T, H and Y. Their norms would overrate it by far in a stiff model. */
PetscErrorCode ProjectedRoundingFloor(const Projected *projected, Dense Y, PetscReal *relative)
{
  const PetscInt m = Y.rows, g = projected->H.rows;
  Dense          T = {0}, H = {0}, size = {0}, probes = {0}, half = {0}, image = {0};
  PetscReal      scale;

  PetscFunctionBegin;
  PetscCall(Moduli(Y, &size));
  PetscCall(Moduli(projected->T, &T));
  PetscCall(Moduli(projected->H, &H));
  PetscCall(ProjectedProbes(projected, &probes));
  PetscCall(DenseAllocate(m + g, probes.cols, &image));
  PetscCall(DenseProduct(size, DenseRows(probes, 0, m), &half));
  PetscCall(DenseMultiply(1, T, half, 0, DenseRows(image, 0, m)));
  PetscCall(DenseMultiply(1, H, half, 0, DenseRows(image, m, g)));
  PetscCall(DenseMultiply(1, DenseT(T), DenseRows(probes, 0, m), 0, half));
  PetscCall(DenseMultiply(1, DenseT(H), DenseRows(probes, m, g), 1, half));
  PetscCall(DenseMultiply(1, size, half, 1, DenseRows(image, 0, m)));
  PetscCall(ProjectedEuclideanColumns(projected, image, &image));
  PetscCall(ProjectedScale(projected, Y, &scale));
  *relative = scale > 0 ? PETSC_MACHINE_EPSILON * DenseNorm(image) / scale : 0;
  PetscCall(DenseFree(&T, &H, &size, &probes, &half, &image));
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
