/* ARESolve(): what comes before and after the method. */
#include "events.h"
#include "interface/areimpl.h"
#include "iteration/resources.h"
#include "methods/methods.h"
#include "tall/threads.h"
#include <petsctime.h>

/* Where R(0) = 0, all that is left is a small Bernoulli equation on the unstable modes. */
static PetscErrorCode RunMethod(void *object)
{
  const ARE are = object;
  Run      *run = &are->run;

  PetscFunctionBegin;
  are->activity = IN_METHOD;
  if (are->equation.constant > 0) PetscCall(are->ops->solve(are, are->method_ctx));
  else if (run->modes.cols) PetscCall(MethodGalerkin(run));
  are->activity = SOLVING;
  if (are->handed) PetscCall(RunSubmitFactor(run, &are->handed, are->handed_residual, are->handed_error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor and the gain, in the user's units. */
static PetscErrorCode FormResults(ARE are)
{
  Dense Z = {0}, Kt;

  PetscFunctionBegin;
  if (are->run.result.Z) PetscCall(TallView(are->run.result.Z, &Z));
  RowsMultiply(are->equation.right, Z);
  PetscCall(TallCreateMat(&are->equation.pencil.layout, are->equation.B.cols, &are->Kt, &Kt));
  PetscCall(EquationUserGain(&are->equation, are->run.result.gain, Kt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(ARE are)
{
  Run *run = &are->run;

  PetscFunctionBegin;
  PetscCall(RunSolve(run, RunMethod, (PetscBool)(AREMethodIsBuiltin(are) || are->equation.constant == 0)));
  PetscCall(CheckpointOfferSolution(run));
  PetscCall(FormResults(are));
  PetscCall(RunAddSolverNotes(run));
  if (!PetscDefined(HAVE_MUMPS) && are->shifted.entries > 0 && !are->shifted.iterative)
    PetscCall(RunAddNote(run, "This PETSc has no MUMPS, so the best other direct solver was used."));
  for (PetscInt i = 0; i < run->note_count; i++) are->notes[i] = run->notes[i];
  PetscCall(AREComposeAdvice(are));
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
  PetscCheck(!are->error_if_not_converged || ReasonIsSuccess(are->run.reason), AREComm(are), PETSC_ERR_NOT_CONVERGED,
             "ARESolve() ended with %s. %s", AREConvergedReasons[are->run.reason], advice);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenCheckpoint(ARE are)
{
  PetscBool may_balance, other_units;

  PetscFunctionBegin;
  PetscCall(AREMayBalance(are, &may_balance));
  PetscCall(CheckpointBegin(&are->run, ((PetscObject)are)->type_name, may_balance, &other_units));
  if (other_units) PetscCall(AREPrepare(are));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpAndSolve(ARE are)
{
  PetscLogDouble began, ended;

  PetscFunctionBegin;
  PetscCall(PetscTime(&began));
  PetscCall(AREEnterPhase(are, "setting up"));
  PetscCall(AREPrepare(are));
  PetscCall(OpenCheckpoint(are));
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
  PetscCall(CheckpointEnd(&are->run));
  PetscCall(PetscLogEventEnd(ARE_Solve, are, 0, 0, 0));
  if (error || are->caught.source) PetscCall(AREDropResults(are));
  PetscCall(error);
  PetscCall(ARERaiseCallbackError(are));
  PetscCall(ReportOutcome(are));
  PetscFunctionReturn(PETSC_SUCCESS);
}
