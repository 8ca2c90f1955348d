/* A mode that C sees only faintly adds less than the tolerance to the residual, so a method can converge without stabilizing
   it. A small system's closed loop is cheap to examine, so that is always done. */
#include "methods/run.h"

/* C sees a mode if this share of it lies along the mode; less than that is the rounding of the Schur vectors. */
static const PetscReal VISIBLE = 1e3 * PETSC_MACHINE_EPSILON;

/* After a converged solve: *again tells that the run has been set back, with the modes that it missed as its start.
 *hidden tells of unstable modes that C does not see, which only the user can ask to have stabilized. */
PetscErrorCode RunGuard(Run *run, PetscBool *again, PetscBool *hidden)
{
  const Problem *problem    = run->problem;
  Spectrum       spectrum   = {0};
  Dense          K          = {0};
  PetscReal      visibility = 0;

  PetscFunctionBegin;
  *again = *hidden = PETSC_FALSE;
  if (run->reason != ARE_CONVERGED_TOL || problem->pencil.layout.n > SPECTRUM_DENSE_ORDER) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseDuplicate(run->gain, &K));
  DenseAdd(1, problem->F, K);
  PetscCall(SpectrumSearch(run->shifted, K, problem->B, &spectrum));
  if (spectrum.modes.cols && !run->modes.cols) PetscCall(SpectrumVisibility(&problem->pencil, K, problem->B, problem->Ct, &visibility));
  *again  = (PetscBool)(visibility > VISIBLE);
  *hidden = (PetscBool)(spectrum.modes.cols && !*again);
  if (*again) {
    PetscCall(SpectrumSearch(run->shifted, problem->F, problem->B, &spectrum));
    PetscCall(DenseMove(&spectrum.modes, &run->modes));
    RunSetBack(run);
  }
  PetscCall(SpectrumFree(&spectrum));
  PetscCall(DenseFree(&K));
  PetscFunctionReturn(PETSC_SUCCESS);
}
