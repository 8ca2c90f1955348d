/* The program parric: reads a system, solves its Riccati equation, and writes the results. */
#include "cli/errors.h"
#include "cli/help.h"
#include "cli/print.h"
#include "cli/progress.h"
#include "cli/summary.h"
#include "io/share.h"

#include <signal.h>
#include <slepcsys.h>

typedef struct {
  Options  options;
  Problem  problem;
  Outputs  outputs;
  Progress progress;
  ARE      are;
  int      status;
} Run;

static volatile sig_atomic_t stop_requested;
static _Atomic(ARE)          solver_to_stop;

static void RequestStop(PETSC_UNUSED int number)
{
  ARE are = solver_to_stop;

  stop_requested = 1;
  if (are) (void)ARERequestStop(are);
}

static void StopOnSignal(int number)
{
  struct sigaction action = {.sa_handler = RequestStop, .sa_flags = SA_RESTART};

  (void)sigemptyset(&action.sa_mask);
  (void)sigaction(number, &action, NULL);
}

/* With a checkpoint, the time between SIGTERM and SIGKILL is worth using. */
static PetscErrorCode StopOnTermination(ARE are)
{
  const char *checkpoint;

  PetscFunctionBeginUser;
  PetscCall(AREGetCheckpoint(are, &checkpoint));
  if (checkpoint) StopOnSignal(SIGTERM);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int GetStatus(AREConvergedReason reason)
{
  if (reason == ARE_CONVERGED_TOL || reason == ARE_CONVERGED_ROUNDING) return STATUS_SOLVED;
  return reason == ARE_CONVERGED_UNSTABLE ? STATUS_UNSTABLE : STATUS_NOT_CONVERGED;
}

static PetscErrorCode Solve(Run *run)
{
  AREConvergedReason reason;
  PetscBool          as_error;

  PetscFunctionBeginUser;
  /* An error from the solver would cost the best iterate and the exit status, so the message comes from here. */
  PetscCall(AREGetErrorIfNotConverged(run->are, &as_error));
  PetscCall(ARESetErrorIfNotConverged(run->are, PETSC_FALSE));
  solver_to_stop = run->are;
  if (stop_requested) PetscCall(ARERequestStop(run->are));
  const PetscErrorCode error = run->problem.reduction ? AREReductionSolve(run->problem.reduction) : ARESolve(run->are);
  solver_to_stop             = NULL;
  for (Role role = ROLE_A; error && role < ROLE_COUNT; role++) ErrorsNameSource(role_names[role], run->problem.plan.readers[role].name);
  PetscCall(error);
  ProgressErase(&run->progress);
  PetscCall(AREGetConvergedReason(run->are, &reason));
  run->status = GetStatus(reason);
  PetscCall(SummarizeSolve(&run->problem, run->are));
  if (as_error && run->status != STATUS_SOLVED && IsRoot(PETSC_COMM_WORLD))
    PrintMessage("error", "the solve ended with %s", AREConvergedReasons[reason]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(Run *run)
{
  AREReduction *reduction = &run->problem.reduction;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-reduce", &run->options.reduce));
  if (run->options.reduce) {
    PetscCall(AREReductionCreate(PETSC_COMM_WORLD, reduction));
    PetscCall(AREReductionGetARE(*reduction, &run->are));
  } else PetscCall(ARECreate(PETSC_COMM_WORLD, &run->are));
  const PetscErrorCode error = *reduction ? AREReductionSetFromOptions(*reduction) : ARESetFromOptions(run->are);
  if (error) ErrorsNameOption();
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Execute(Run *run)
{
  PetscFunctionBeginUser;
  PetscCall(CreateSolver(run));
  PetscCall(OptionsRead(&run->options));
  PetscCall(ProgressSetUp(&run->progress, run->are));

  ProgressShow(&run->progress, run->options.model.type ? "assembling" : "reading");
  PetscCall(ProblemPlan(&run->problem, &run->options, run->are));
  PetscCall(OutputsCheck(&run->outputs, &run->options, &run->problem, run->are));
  PetscCall(ProblemLoad(&run->problem, &run->options, run->are));
  ProgressErase(&run->progress);
  PetscCall(SummarizeProblem(&run->problem, run->are));

  if (!run->options.no_solve) PetscCall(StopOnTermination(run->are));
  if (!run->options.no_solve) PetscCall(Solve(run));

  ProgressShow(&run->progress, "writing");
  PetscCall(OutputsWrite(&run->outputs, &run->problem, run->are, run->status));
  ProgressErase(&run->progress);
  PetscCall(SummarizeOutputs(&run->outputs, &run->options, &run->problem, run->status));
  PetscCall(OptionsWarnUnused());
  PetscCall(run->problem.reduction ? AREReductionDestroy(&run->problem.reduction) : AREDestroy(&run->are));
  PetscCall(ProblemDestroy(&run->problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without this MPICH remarks on PETSc's datatypes. Logs and leak lists of a failed run would only bury its message. */
static void FinalizeQuietly(void)
{
  (void)PetscOptionsClear(NULL);
  (void)SlepcFinalize();
}

/* PetscCall() is not used here: it would end a failed run with PETSc's error code and its own text. */
static int RunWithPetsc(int argc, char *argv[])
{
  static Run     run;
  PetscErrorCode error = ErrorsInstall();

  if (!error) error = SlepcInitialize(&argc, &argv, NULL, NULL);
  const bool started = !error;
  (void)signal(SIGPIPE, SIG_IGN); /* a reader of the summary that leaves early must not cost the result */
  if (!error) error = Execute(&run);
  if (error) {
    ProgressErase(&run.progress);
    OutputsDiscard(&run.outputs);
  }
  if (ErrorsAgree(error)) {
    if (started) FinalizeQuietly();
    return STATUS_BAD_INPUT;
  }
  error = SlepcFinalize();
  if (error && IsRoot(MPI_COMM_WORLD)) ErrorsExplain(error);
  return error ? STATUS_BAD_INPUT : run.status;
}

int main(int argc, char *argv[])
{
  int threading;

  StopOnSignal(SIGUSR1);
  (void)signal(SIGXFSZ, SIG_IGN); /* a file above the size limit is then a failed write */
  if (MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threading) != MPI_SUCCESS) return STATUS_BAD_INPUT;
  const int status = HelpAnswer(argc, argv, IsRoot(MPI_COMM_WORLD)) ? STATUS_SOLVED : RunWithPetsc(argc, argv);
  (void)fflush(NULL);
  (void)MPI_Finalize();
  return status;
}
