/* The search for the rightmost eigenvalues. In a small system it finds all of them, on rank 0. */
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

/* The eigenvalues come from the balanced matrix, and the Schur form is needed only for the modes. */
static PetscErrorCode SplitSpectrum(PetscReal boundary, Dense *M, Spectrum *spectrum)
{
  Schur    schur    = {0};
  PetscInt unstable = 0;

  PetscFunctionBegin;
  PetscCall(DenseEigen(*M, NULL, &spectrum->values, &spectrum->complete));
  if (spectrum->complete && EigenvaluesAbscissa(spectrum->values) >= boundary) {
    PetscCall(SchurCompute(*M, &schur, &spectrum->complete));
    if (spectrum->complete)
      PetscCall(SchurSplit(&schur, PetscMin(boundary, EigenvaluesAbscissa(schur.values)), PETSC_TRUE, &unstable, &spectrum->complete));
  }
  PetscCall(DenseDuplicate(DenseColumns(unstable ? schur.U : *M, 0, unstable), M));
  PetscCall(SchurFree(&schur));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpectrumDense(const Pencil *pencil, Dense K, Dense B, Spectrum *spectrum)
{
  const Layout *layout = &pencil->layout;
  Dense         M      = {0};

  PetscFunctionBegin;
  PetscCall(SpectrumFree(spectrum));
  spectrum->evidence = EVIDENCE_EIGENVALUES;
  PetscCall(ExplicitMatrix(pencil, K, B, &M, &spectrum->complete));
  if (!spectrum->complete) M.cols = 0;
  else if (layout->root) PetscCall(SplitSpectrum(StabilityBoundary(pencil), &M, spectrum));
  PetscCall(FlagBroadcast(layout, &spectrum->complete));
  PetscCall(EigenvaluesBroadcast(layout, &spectrum->values));
  PetscCall(SmallBroadcast(layout, &M));
  PetscCall(DenseDuplicate(DenseRows(M, layout->first, layout->rows), &spectrum->modes));
  PetscCall(DenseFree(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpectrumSearch(Shifted *shifted, Dense K, Dense B, Spectrum *spectrum)
{
  Pencil *pencil = shifted->pencil;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARE_Stability, 0, 0, 0, 0));
  PetscCall(PencilEstimateSpectrum(pencil));
  if (pencil->layout.n <= SPECTRUM_DENSE_ORDER) PetscCall(SpectrumDense(pencil, K, B, spectrum));
  else PetscCall(SpectrumSweep(shifted, K, B, spectrum));
  EigenvaluesSortRightmost(spectrum->values);
  PetscCall(PetscLogEventEnd(ARE_Stability, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
