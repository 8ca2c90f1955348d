/* In a badly scaled system, a mode can add less than the tolerance to the residual and still be left, or made, unstable. The
   closed loop of a small system is cheap to examine, so that is done before any result is accepted. */
#include "methods/run.h"

/* C sees a mode if this share of it lies along the mode; less than that is the rounding of the Schur vectors. */
static const PetscReal VISIBLE = 1e4 * PETSC_MACHINE_EPSILON;

/* *premature tells of an unstable mode that C sees, so that more iterations will stabilize it. One that C does not see is only
   noted in the run: the user has to ask for it to be moved. */
PetscErrorCode RunGuard(Run *run, Dense gain, PetscBool *premature)
{
  const Problem *problem    = run->problem;
  Spectrum       spectrum   = {0};
  Dense          K          = {0};
  PetscReal      visibility = 0;

  PetscFunctionBegin;
  *premature = PETSC_FALSE;
  if (problem->pencil.layout.n > SPECTRUM_DENSE_ORDER || !gain.cols) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseDuplicate(gain, &K));
  DenseAdd(1, problem->F, K);
  PetscCall(SpectrumSearch(run->shifted, K, problem->B, &spectrum));
  if (spectrum.modes.cols) PetscCall(SpectrumVisibility(&problem->pencil, K, problem->B, problem->Ct, &visibility));
  *premature       = (PetscBool)(visibility > VISIBLE);
  run->hidden_mode = (PetscBool)(spectrum.modes.cols && !*premature);
  PetscCall(SpectrumFree(&spectrum));
  PetscCall(DenseFree(&K));
  PetscFunctionReturn(PETSC_SUCCESS);
}
