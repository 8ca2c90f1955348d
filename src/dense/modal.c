/* Splits a residual among the eigenvalues of the projected closed loop, for the choice of poles. */
#include "dense/projected.h"

/* The eigenvectors of a non-normal matrix are too skew to split along, so they are orthonormalized, from the smallest eigenvalue
   to the largest. The order matters: in that of a Schur form, the large eigenvalues come first and take up a smooth residual,
   which no large pole can reduce. So does the inner product, which is that of the basis: in the Euclidean one, the slow and the
   fast motion of an overdamped mode are all but parallel. */
static PetscErrorCode SplitSlowestFirst(const Projected *projected, const Schur *schur, Dense outer, Dense directions)
{
  const PetscInt m       = outer.cols;
  Dense          vectors = {0}, moduli = {0}, sorted = {0}, triangle = {0};
  PetscInt      *order;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(m, &order));
  PetscCall(DenseAllocate(m, 1, &moduli));
  for (PetscInt j = 0; j < m; j++) {
    order[j]    = j;
    moduli.a[j] = hypot(schur->values.re[j], schur->values.im[j]);
  }
  PetscCall(PetscSortRealWithArrayInt(m, moduli.a, order));
  PetscCall(SchurEigenvectors(schur, &vectors));
  PetscCall(DenseAllocate(m, m + outer.rows, &sorted));
  for (PetscInt j = 0; j < m; j++) DenseCopy(DenseColumns(vectors, order[j], 1), DenseColumns(sorted, j, 1));
  DenseCopy(DenseT(outer), DenseColumns(sorted, m, outer.rows));
  if (projected->metric.rows) PetscCall(DenseAppend(DenseT(DenseBlock(projected->metric, 0, 0, projected->metric.rows, m)), &sorted));
  PetscCall(DenseTriangle(sorted, &triangle));
  for (PetscInt j = 0; j < m; j++) DenseCopy(DenseT(DenseBlock(triangle, j, m, 1, outer.rows)), DenseColumns(directions, order[j], 1));
  for (PetscInt j = 0; j < m && projected->metric.rows; j++) /* the Euclidean length of each orthonormal vector */
    DenseScale(DenseNorm(DenseBlock(triangle, j, m + outer.rows, 1, projected->metric.rows)), DenseColumns(directions, order[j], 1));
  PetscCall(DenseFree(&vectors, &moduli, &sorted, &triangle));
  PetscCall(PetscFree(order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SplitSymmetric(const Projected *projected, const Schur *schur, Dense outer, Dense directions)
{
  Dense vectors = {0};

  PetscFunctionBegin;
  PetscCall(DenseMultiply(1, outer, schur->U, 0, directions));
  if (projected->metric.rows) PetscCall(ProjectedEuclideanColumns(projected, schur->U, &vectors));
  for (PetscInt j = 0; j < vectors.cols; j++) DenseScale(DenseNorm(DenseColumns(vectors, j, 1)), DenseColumns(directions, j, 1));
  PetscCall(DenseFree(&vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* values gets the eigenvalues of the Schur form, with the modal residuals of the outer part H Y. */
PetscErrorCode ModalResidualsCompute(const Projected *projected, const Schur *schur, Dense outer, Eigenvalues *values)
{
  PetscFunctionBegin;
  PetscCall(EigenvaluesDuplicate(schur->values, values));
  PetscCall(DenseCreate(outer.rows, outer.cols, &values->directions));
  if (outer.rows) PetscCall((schur->diagonal ? SplitSymmetric : SplitSlowestFirst)(projected, schur, outer, values->directions));
  for (PetscInt j = 0; j < values->count; j++) values->residual[j] = DenseNorm(DenseColumns(values->directions, j, 1));
  values->has_residuals = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales the modal residuals so that their norm is the given residual. */
void ScaleModalResiduals(Eigenvalues values, PetscReal residual)
{
  const PetscReal norm = DenseNorm(ModalResiduals(values));

  if (!(norm > 0)) return;
  DenseScale(residual / norm, ModalResiduals(values));
  DenseScale(residual / norm, values.directions);
}
