/* Chooses the kind of search, and does the one for small systems: all eigenvalues, from a Schur form on rank 0. */
#include "stability/stability.h"
#include "events.h"

/* E^-1 (A - K B^T) on all ranks. */
static PetscErrorCode ExplicitMatrix(const Pencil *pencil, Dense K, Dense B, Dense *M, PetscBool *ok)
{
  const Layout *layout = &pencil->layout;
  Dense         X = {0}, Bt = {0};

  PetscFunctionBegin;
  PetscCall(DenseIdentity(layout->n, M));
  PetscCall(DenseDuplicate(DenseRows(*M, layout->first, layout->rows), &X));
  PetscCall(TallDot(layout, DenseColumns(B, 0, K.cols), X, &Bt));
  PetscCall(PencilProduct(pencil, &pencil->A, PETSC_FALSE, X, &X));
  PetscCall(DenseMultiply(-1, K, Bt, 1, X));
  PetscCall(MassSolve(pencil, X, &X, ok));
  DenseScale(0, *M);
  DenseCopy(X, DenseRows(*M, layout->first, layout->rows));
  PetscCall(SmallSum(layout, *M));
  PetscCall(DenseFree(&X, &Bt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SearchDense(const Pencil *pencil, Dense K, Dense B, PetscReal axis, Spectrum *spectrum)
{
  const Layout *layout   = &pencil->layout;
  Dense         M        = {0};
  Schur         schur    = {0};
  PetscInt      unstable = 0;

  PetscFunctionBegin;
  PetscCall(ExplicitMatrix(pencil, K, B, &M, &spectrum->complete));
  if (layout->root) {
    if (spectrum->complete) PetscCall(SchurCompute(M, &schur, &spectrum->complete));
    if (spectrum->complete) PetscCall(SchurSplit(&schur, axis, PETSC_TRUE, &unstable, &spectrum->complete));
    if (spectrum->complete) PetscCall(EigenvaluesDuplicate(schur.values, &spectrum->values));
    PetscCall(DenseDuplicate(DenseColumns(spectrum->complete ? schur.U : M, 0, unstable), &M));
  }
  PetscCall(FlagBroadcast(layout, &spectrum->complete));
  PetscCall(EigenvaluesBroadcast(layout, &spectrum->values));
  PetscCall(SmallBroadcast(layout, &M));
  PetscCall(DenseDuplicate(DenseRows(M, layout->first, layout->rows), &spectrum->modes));
  PetscCall(SchurFree(&schur));
  PetscCall(DenseFree(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the stable eigenvalues first, the last Schur vectors span the left invariant subspace of the unstable ones. */
PetscErrorCode SpectrumVisibility(const Pencil *pencil, Dense K, Dense B, Dense Ct, PetscReal *visibility)
{
  const Layout *layout = &pencil->layout;
  Dense         M = {0}, local = {0}, c = {0};
  Schur         schur  = {0};
  PetscInt      stable = layout->n;
  PetscBool     ok;

  PetscFunctionBegin;
  *visibility = 0;
  PetscCall(MassSolve(pencil, Ct, &local, &ok));
  PetscCall(DenseCreate(layout->n, Ct.cols, &c));
  DenseCopy(local, DenseRows(c, layout->first, layout->rows));
  PetscCall(SmallSum(layout, c));
  PetscCall(ExplicitMatrix(pencil, K, B, &M, &ok));
  if (layout->root && ok) PetscCall(SchurCompute(M, &schur, &ok));
  if (layout->root && ok) PetscCall(SchurSplit(&schur, -AXIS_WIDTH * pencil->largest, PETSC_FALSE, &stable, &ok));
  if (layout->root && ok && DenseNorm(c) > 0) {
    PetscCall(DenseProduct(DenseT(DenseColumns(schur.U, stable, layout->n - stable)), c, &local));
    *visibility = DenseNorm(local) / DenseNorm(c);
  }
  PetscCallMPI(MPI_Bcast(visibility, 1, MPIU_REAL, 0, layout->comm));
  PetscCall(SchurFree(&schur));
  PetscCall(DenseFree(&M, &local, &c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpectrumSearch(Shifted *shifted, Dense K, Dense B, Spectrum *spectrum)
{
  Pencil *pencil = shifted->pencil;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARE_Stability, 0, 0, 0, 0));
  PetscCall(PencilEstimateSpectrum(pencil));
  PetscCall(EigenvaluesCreate(0, &spectrum->values));
  PetscCall(DenseCreate(pencil->layout.rows, 0, &spectrum->modes));
  if (pencil->layout.n <= SPECTRUM_DENSE_ORDER) PetscCall(SearchDense(pencil, K, B, -AXIS_WIDTH * pencil->largest, spectrum));
  else PetscCall(SpectrumSweep(shifted, K, B, -AXIS_WIDTH * pencil->largest, spectrum));
  EigenvaluesSortRightmost(spectrum->values);
  PetscCall(PetscLogEventEnd(ARE_Stability, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpectrumFree(Spectrum *spectrum)
{
  PetscFunctionBegin;
  PetscCall(DenseFree(&spectrum->modes));
  PetscCall(EigenvaluesFree(&spectrum->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
