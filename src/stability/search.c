/* The search for the rightmost eigenvalues. In a small system it finds all of them, on rank 0. */
#include "stability/stability.h"
#include "events.h"

/* What violates the constraints of index 2 gets this eigenvalue, which is harmless in size and far from the axis. */
static PetscReal Placeholder(const Pencil *pencil)
{
  return -pencil->largest;
}

static void RemovePlaceholders(const Pencil *pencil, Eigenvalues *values)
{
  while (values->count > pencil->order) {
    PetscInt nearest = 0;

    for (PetscInt i = 1; i < values->count; i++)
      if (hypot(values->re[i] - Placeholder(pencil), values->im[i]) < hypot(values->re[nearest] - Placeholder(pencil), values->im[nearest]))
        nearest = i;
    values->count--;
    for (PetscInt i = nearest; i < values->count; i++) {
      values->re[i] = values->re[i + 1];
      values->im[i] = values->im[i + 1];
    }
  }
}

/* X = E^-1 (A - K B^T) X */
static PetscErrorCode ApplyClosedLoop(const Pencil *pencil, Dense K, Dense B, Dense *X, PetscBool *ok)
{
  Dense Bt = {0}, rest = {0};

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(*X, &rest));
  PetscCall(PencilProjectStates(pencil, *X));
  DenseAdd(-1, *X, rest);
  PetscCall(TallDot(&pencil->layout, DenseColumns(B, 0, K.cols), *X, &Bt));
  PetscCall(PencilProduct(pencil, &pencil->A, PETSC_FALSE, *X, X));
  PetscCall(DenseMultiply(-1, K, Bt, 1, *X));
  PetscCall(MassSolve(pencil, *X, X, ok));
  DenseAdd(Placeholder(pencil), rest, *X);
  PetscCall(DenseFree(&Bt, &rest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* That matrix on all ranks, without the algebraic unknowns. These may be many, so it is formed a few columns at a time. */
static PetscErrorCode ExplicitMatrix(const Pencil *pencil, const PetscInt numbers[], Dense K, Dense B, Dense *M, PetscBool *ok)
{
  enum { CHUNK = 64 };
  Dense X = {0};

  PetscFunctionBegin;
  *ok = PETSC_TRUE;
  PetscCall(DenseCreate(pencil->unknowns, pencil->unknowns, M));
  for (PetscInt first = 0; first < M->cols && *ok; first += CHUNK) {
    PetscCall(DenseCreate(pencil->layout.rows, PetscMin(CHUNK, M->cols - first), &X));
    for (PetscInt i = 0; i < X.rows; i++)
      if (numbers[i] >= first && numbers[i] < first + X.cols) AT(X, i, numbers[i] - first) = 1;
    PetscCall(ApplyClosedLoop(pencil, K, B, &X, ok));
    for (PetscInt i = 0; i < X.rows; i++)
      if (numbers[i] >= 0) DenseCopy(DenseRows(X, i, 1), DenseBlock(*M, numbers[i], first, 1, X.cols));
  }
  PetscCall(SmallSum(&pencil->layout, *M));
  PetscCall(DenseFree(&X));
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
  PetscInt     *numbers;

  PetscFunctionBegin;
  PetscCall(SpectrumFree(spectrum));
  spectrum->evidence = EVIDENCE_EIGENVALUES;
  PetscCall(PetscMalloc1(layout->rows, &numbers));
  PetscCall(PencilNumberUnknowns(pencil, numbers));
  PetscCall(ExplicitMatrix(pencil, numbers, K, B, &M, &spectrum->complete));
  if (!spectrum->complete) M.cols = 0;
  else if (layout->root) PetscCall(SplitSpectrum(StabilityBoundary(pencil), &M, spectrum));
  RemovePlaceholders(pencil, &spectrum->values);
  PetscCall(FlagBroadcast(layout, &spectrum->complete));
  PetscCall(EigenvaluesBroadcast(layout, &spectrum->values));
  PetscCall(SmallBroadcast(layout, &M));
  PetscCall(DenseCreate(layout->rows, M.cols, &spectrum->modes));
  for (PetscInt i = 0; i < layout->rows; i++)
    if (numbers[i] >= 0) DenseCopy(DenseRows(M, numbers[i], 1), DenseRows(spectrum->modes, i, 1));
  PetscCall(PetscFree(numbers));
  PetscCall(DenseFree(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpectrumSearch(Shifted *shifted, Dense K, Dense B, Spectrum *spectrum)
{
  Pencil *pencil = shifted->pencil;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARE_Stability, 0, 0, 0, 0));
  PetscCall(PencilEstimateSpectrum(pencil));
  if (pencil->unknowns <= SPECTRUM_DENSE_ORDER) PetscCall(SpectrumDense(pencil, K, B, spectrum));
  else PetscCall(SpectrumSweep(shifted, K, B, spectrum));
  EigenvaluesSortRightmost(spectrum->values);
  PetscCall(PetscLogEventEnd(ARE_Stability, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
