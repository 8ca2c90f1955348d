/* In a badly scaled system, a mode can add less than the tolerance to the residual and still be left, or made, unstable. The
   closed loop of a small system is cheap to examine, so that is done before any result is accepted. That of a large one is
   searched if its projections were still turning unstable late in the run, or if it is to have known modes moved. */
#include "iteration/run.h"

/* C sees a mode if this share of it lies along the mode; less than that is the rounding of the Schur vectors. */
static const PetscReal VISIBLE = 1e4 * PETSC_MACHINE_EPSILON;

/* That is late if the basis had this share of its final dimension. */
static const PetscReal LATE = 0.7;

/* Searches A - (F + gain) B^T; gain may have no columns. */
PetscErrorCode RunSearchLoop(const Run *run, Dense gain, Spectrum *spectrum)
{
  Dense K = {0};

  PetscFunctionBegin;
  PetscCall(EquationFeedback(run->equation, gain, &K));
  PetscCall(SpectrumSearch(run->shifted, K, run->equation->B, spectrum));
  PetscCall(DenseFree(&K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* *premature tells of an unstable mode that C sees, so that more iterations will stabilize it. One that C does not see is only
   noted in the run: the user has to ask for it to be moved. */
PetscErrorCode RunCheckClosedLoop(Run *run, Dense gain, PetscBool *premature)
{
  const Equation *equation   = run->equation;
  Spectrum       *spectrum   = &run->spectrum;
  Dense           K          = {0};
  const PetscBool small      = (PetscBool)(equation->pencil.layout.n <= SPECTRUM_DENSE_ORDER);
  PetscReal       visibility = 1; /* cannot be measured in a large system */

  PetscFunctionBegin;
  *premature = PETSC_FALSE;
  PetscCall(SpectrumFree(spectrum));
  if (!gain.cols || !(small || run->modes.cols || run->unstable_at > LATE * run->now.dimension)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RunSearchLoop(run, gain, spectrum));
  if (spectrum->modes.cols && small) {
    PetscCall(EquationFeedback(equation, gain, &K));
    PetscCall(SpectrumVisibility(&equation->pencil, K, equation->B, equation->Ct, &visibility));
  }
  *premature       = (PetscBool)(spectrum->modes.cols && visibility > VISIBLE);
  run->hidden_mode = (PetscBool)(spectrum->modes.cols && !*premature);
  PetscCall(DenseFree(&K));
  PetscFunctionReturn(PETSC_SUCCESS);
}
