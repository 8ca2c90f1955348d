/* Rough bounds of the spectrum of the pencil. */
#include "pencil/second_order.h"

enum { ARNOLDI_STEPS = 16 };

/* Where the pencil is singular, the lower end of the spectrum is taken to be this share of the upper one. */
static const PetscReal SMALLEST_SHARE = 1e-7;

/* y = E^-1 A x, where the diagonal, if given, stands in for E. */
static PetscErrorCode ApplyRoughly(const Pencil *pencil, Dense diagonal, Dense x, Dense y)
{
  Dense     solved = {0};
  PetscBool ok;

  PetscFunctionBegin;
  PetscCall(PencilApply(pencil, &pencil->A, PETSC_FALSE, x, y));
  if (diagonal.cols) {
    for (PetscInt i = 0; i < y.rows; i++) y.a[i] /= diagonal.a[i];
  } else if (pencil->E.op) {
    PetscCall(MassSolve(pencil, y, &solved, &ok));
    DenseCopy(solved, y);
    PetscCall(DenseFree(&solved));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A few Arnoldi steps. The start is nearly constant, which for a PDE is close to the slowest mode. */
static PetscErrorCode Arnoldi(const Pencil *pencil, Dense diagonal, Dense *hessenberg)
{
  const Layout  *layout = &pencil->layout;
  const PetscInt most   = PetscMin(ARNOLDI_STEPS, pencil->order);
  Dense          V = {0}, h = {0};
  PetscReal      norm;
  PetscInt       steps = 0;

  PetscFunctionBegin;
  PetscCall(DenseAllocate(layout->rows, most + 1, &V));
  PetscCall(DenseCreate(most + 1, most, hessenberg));
  DenseSetRandom(DenseColumns(V, 0, 1), layout->first, 2);
  for (PetscInt i = 0; i < layout->rows; i++) V.a[i] = 1 + V.a[i] / 100;
  PetscCall(PencilProjectStates(pencil, DenseColumns(V, 0, 1)));
  PetscCall(TallNorm(layout, DenseColumns(V, 0, 1), &norm));
  while (steps < most && norm > PETSC_SQRT_MACHINE_EPSILON * DenseNorm(*hessenberg)) {
    const Dense known = DenseColumns(V, 0, steps + 1), last = DenseColumns(V, steps, 1), next = DenseColumns(V, steps + 1, 1);

    DenseScale(1 / norm, last);
    PetscCall(ApplyRoughly(pencil, diagonal, last, next));
    PetscCall(TallDot(layout, known, next, &h));
    PetscCall(DenseMultiply(-1, known, h, 1, next));
    PetscCall(PencilProjectStates(pencil, next));
    PetscCall(TallNorm(layout, next, &norm));
    DenseCopy(h, DenseBlock(*hessenberg, 0, steps, steps + 1, 1));
    AT(*hessenberg, steps + 1, steps) = norm;
    steps++;
  }
  PetscCall(DenseResize(steps, steps, hessenberg));
  PetscCall(DenseFree(&V, &h));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets smallest and largest. They only place the first poles: later ones follow the Ritz values. */
PetscErrorCode PencilEstimateSpectrum(Pencil *pencil)
{
  const Layout *layout   = &pencil->layout;
  Dense         diagonal = {0}, hessenberg = {0};
  Eigenvalues   values = {0};
  PetscBool     ok     = PETSC_TRUE;

  PetscFunctionBegin;
  if (pencil->has_energy && pencil->largest == 0) PetscCall(EnergyEstimateSpectrum(pencil));
  if (pencil->largest > 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (pencil->definite && pencil->E.assembled && !pencil->descriptor) {
    PetscCall(DenseAllocate(layout->rows, 1, &diagonal));
    PetscCall(VecPlaceArray(layout->x, diagonal.a));
    PetscCall(MatGetDiagonal(pencil->E.assembled, layout->x));
    PetscCall(VecResetArray(layout->x));
  }
  PetscCall(Arnoldi(pencil, diagonal, &hessenberg));
  if (layout->root) PetscCall(DenseEigen(hessenberg, NULL, &values, &ok));
  PetscCall(EigenvaluesBroadcast(layout, &values));
  pencil->smallest = PETSC_MAX_REAL;
  for (PetscInt i = 0; i < values.count; i++) {
    pencil->smallest = PetscMin(pencil->smallest, hypot(values.re[i], values.im[i]));
    pencil->largest  = PetscMax(pencil->largest, hypot(values.re[i], values.im[i]));
  }
  if (!(pencil->largest > 0)) pencil->largest = DenseNorm(hessenberg) > 0 ? DenseNorm(hessenberg) : 1; /* A is nilpotent */
  pencil->smallest = PetscClipInterval(pencil->smallest, SMALLEST_SHARE * pencil->largest, pencil->largest);
  PetscCall(DenseFree(&diagonal, &hessenberg));
  PetscCall(EigenvaluesFree(&values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
