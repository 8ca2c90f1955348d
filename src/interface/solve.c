/* ARESolve(): what comes before and after the method. */
#include "events.h"
#include "interface/areimpl.h"
#include "methods/methods.h"
#include <petsctime.h>

static void AddNote(ARE are, const char note[])
{
  if (are->note_count < MOST_NOTES) are->notes[are->note_count++] = note;
}

/* A start promises a stable loop, whatever C sees, so it also brings the search for the unstable modes. Where R(0) = 0, those
   modes alone make up the solution. */
static PetscErrorCode PrepareStart(ARE are)
{
  Run            *run       = &are->run;
  const PetscBool has_start = (PetscBool)(are->inputs[INPUT_Z0] || are->inputs[INPUT_KT0]);
  Spectrum        spectrum  = {0};

  PetscFunctionBegin;
  if (has_start) {
    PetscCall(AREEnterPhase(are, "checking the start"));
    PetscCall(RunSearchLoop(run, run->K0, &spectrum));
    if (spectrum.modes.cols) AddNote(are, "The start does not stabilize the system, so it was not used.");
    if (spectrum.modes.cols || are->equation.constant == 0) run->Z0.cols = run->K0.cols = 0;
  }
  if (has_start || are->stabilize) {
    PetscCall(AREEnterPhase(are, "finding unstable modes"));
    PetscCall(RunSearchLoop(run, DenseColumns(run->K0, 0, 0), &spectrum));
    if (!spectrum.complete) AddNote(are, "The search for unstable modes was not complete; one that the output does not see may remain.");
    PetscCall(DenseMove(&spectrum.modes, &run->modes));
  }
  PetscCall(SpectrumFree(&spectrum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunMethod(ARE are)
{
  Run  *run = &are->run;
  Mat   Z;
  Dense view;

  PetscFunctionBegin;
  are->activity = IN_METHOD;
  if (are->equation.constant > 0) PetscCall(are->ops->solve(are, are->method_ctx));
  else if (run->modes.cols) PetscCall(MethodGalerkin(run)); /* a small Bernoulli equation */
  are->activity = SOLVING;
  if (are->handed) PetscCall(RunSubmitFactor(run, &are->handed, are->handed_residual));
  if (!run->has_result) { /* X = 0 is an iterate too, and the solution if R(0) = 0 */
    const AREConvergedReason reason = run->reason;

    PetscCall(TallCreateMat(&are->equation.pencil.layout, 0, &Z, &view));
    PetscCall(RunSubmitFactor(run, &Z, 1));
    if (reason != ARE_ITERATING) run->reason = reason;
  }
  RunStop(run, ARE_DIVERGED_METHOD); /* a user's method gave up */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormGain(ARE are)
{
  Dense Kt;

  PetscFunctionBegin;
  PetscCall(TallCreateMat(&are->equation.pencil.layout, are->equation.B.cols, &are->Kt, &Kt));
  PetscCall(EquationUserGain(&are->equation, are->run.gain, Kt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckStability(ARE are)
{
  enum { MOST_EIGENVALUES = 10 };
  Spectrum *spectrum = &are->run.spectrum;

  PetscFunctionBegin;
  PetscCall(AREEnterPhase(are, "checking stability"));
  if (!spectrum->values.re) PetscCall(RunSearchLoop(&are->run, are->run.gain, spectrum));
  PetscCall(EigenvaluesDuplicate(spectrum->values, &are->eigenvalues));
  are->eigenvalues.count = PetscMin(are->eigenvalues.count, MOST_EIGENVALUES);
  if (spectrum->modes.cols) are->stability = ARE_STABILITY_UNSTABLE;
  else if (spectrum->complete) are->stability = ARE_STABILITY_STABLE;
  else AddNote(are, "The eigensolver did not converge, so stability is unchecked; -are_eps_ncv with a value above 40 may help.");
  if (are->stability == ARE_STABILITY_UNSTABLE && are->run.reason == ARE_CONVERGED_TOL) are->run.reason = ARE_CONVERGED_UNSTABLE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(ARE are)
{
  Run *run = &are->run;

  PetscFunctionBegin;
  PetscCall(PrepareStart(are));
  PetscCall(RunMethod(are));
  PetscCall(FormGain(are));
  PetscCall(DenseFree(&run->Z0, &run->K0, &run->modes));

  const PetscBool interrupted = (PetscBool)(run->reason == ARE_DIVERGED_TIME || run->reason == ARE_DIVERGED_INTERRUPTED);
  const PetscBool check       = (PetscBool)(are->check_stability || run->reason == ARE_CONVERGED_UNSTABLE);

  if (check && !interrupted && !are->caught.source) PetscCall(CheckStability(are));
  PetscCall(SpectrumFree(&run->spectrum));
  if (run->reason == ARE_CONVERGED_UNSTABLE) are->stability = ARE_STABILITY_UNSTABLE; /* the method may have found it out itself */
  if (run->hidden_mode && !check)
    AddNote(are, "The closed loop has a mode on or right of the imaginary axis that the output does not see; -are_stabilize moves it.");
  if (!PetscDefined(HAVE_MUMPS) && are->shifted.entries > 0 && !are->shifted.iterative)
    AddNote(are, "This PETSc has no MUMPS, so the best other direct solver was used.");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Print(ARE are, const Output *output, PetscErrorCode (*view)(ARE are, PetscViewer viewer))
{
  PetscFunctionBegin;
  if (!output->viewer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerPushFormat(output->viewer, output->format));
  PetscCall(view(are, output->viewer));
  PetscCall(PetscViewerPopFormat(output->viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReportOutcome(ARE are)
{
  const char *advice;

  PetscFunctionBegin;
  PetscCall(Print(are, &are->outputs[OUTPUT_REASON], AREConvergedReasonView));
  PetscCall(Print(are, &are->outputs[OUTPUT_VIEW], AREView));
  PetscCall(AREGetAdvice(are, &advice));
  PetscCheck(!are->error_if_not_converged || are->run.reason == ARE_CONVERGED_TOL, AREComm(are), PETSC_ERR_NOT_CONVERGED,
             "ARESolve() ended with %s. %s", AREConvergedReasons[are->run.reason], advice);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpAndSolve(ARE are)
{
  PetscLogDouble began, ended;

  PetscFunctionBegin;
  PetscCall(PetscTime(&began));
  PetscCall(AREEnterPhase(are, "setting up"));
  PetscCall(AREPrepare(are));
  are->run.began = began;

  are->has_pencil = PETSC_FALSE; /* an error may leave the space or a factorization half made, and then neither is kept */
  if (!are->caught.source) PetscCall(Solve(are));
  are->has_pencil = PETSC_TRUE;

  PetscCall(PetscTime(&ended));
  are->seconds = ended - began;
  PetscCallMPI(MPI_Bcast(&are->seconds, 1, MPIU_REAL, 0, AREComm(are)));
  are->solved      = PETSC_TRUE;
  are->solved_form = are->form;
  are->solved_A    = are->inputs[INPUT_A];
  PetscCall(PetscObjectReference((PetscObject)are->solved_A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESolve(ARE are)
{
  PetscErrorCode error;
  int            threads;

  PetscFunctionBegin;
  ARECheckIdle(are);
  PetscCall(PetscLogEventBegin(ARE_Solve, are, 0, 0, 0));
  PetscCall(BlasThreadsLimit(AREComm(are), &threads));
  are->activity = SOLVING;
  are->caught   = (Caught){0};
  error         = SetUpAndSolve(are);
  are->activity = IDLE;
  are->phase    = NULL;
  are->stop     = 0;
  BlasThreadsRestore(threads);
  PetscCall(PetscLogEventEnd(ARE_Solve, are, 0, 0, 0));
  if (error || are->caught.source) PetscCall(AREDropResults(are));
  PetscCall(error);
  PetscCall(ARERaiseCallbackError(are));
  PetscCall(ReportOutcome(are));
  PetscFunctionReturn(PETSC_SUCCESS);
}
