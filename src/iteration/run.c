/* The stopping test of all methods. A method's own residual is only an estimate: a run converges when a result is submitted
   whose residual, confirmed against the operators, meets the tolerance. */
#include "iteration/run.h"
#include "events.h"
#include <petsctime.h>

/* The first target leaves room for the error of the estimate. */
static const PetscReal FIRST_TARGET = 0.95;

/* A submission that fails asks for an estimate this much smaller; it is progress if its residual is this much smaller. */
static const PetscReal TIGHTER = 0.5;
enum { MOST_FUTILE_SUBMISSIONS = 3 };

/* The same for a submission whose residual is small enough, but whose closed loop is not stable yet. */
static const PetscReal MUCH_TIGHTER = 0.03;

/* The error of an iterative solve enters the result in proportion to the residual at the time. The safety factor covers the
   sum over the steps. */
static const PetscReal INNER_SAFETY = 0.004, TIGHTEST_INNER = 1e-13, LOOSEST_INNER = 1e-3;

/* Until a run shows its own rate, a step is taken to reduce the residual by this factor; and never by less than the next. */
static const PetscReal USUAL_RATE = 0.5, SLOWEST_RATE = 0.9;

/* One rank's signal or clock decides for all. */
static PetscErrorCode CheckInterruption(const Run *run, AREConvergedReason *reason)
{
  PetscLogDouble now;
  int            reached[2];

  PetscFunctionBegin;
  PetscCall(PetscTime(&now));
  reached[0] = *run->stop != 0;
  reached[1] = run->settings->max_time > 0 && now - run->began >= run->settings->max_time;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, reached, 2, MPI_INT, MPI_MAX, run->equation->pencil.layout.comm));
  *reason = reached[0] ? ARE_DIVERGED_INTERRUPTED : reached[1] ? ARE_DIVERGED_TIME : ARE_ITERATING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsOver(void *run, PetscBool *over)
{
  AREConvergedReason reason = ARE_ITERATING;

  PetscFunctionBegin;
  PetscCall(CheckInterruption(run, &reason));
  *over = (PetscBool)(reason != ARE_ITERATING);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunBegin(Run *run)
{
  PetscFunctionBegin;
  PetscCall(RunFree(run));
  run->reason           = ARE_ITERATING;
  run->target           = FIRST_TARGET * run->settings->tol;
  run->hidden_mode      = PETSC_FALSE;
  run->now              = (AREStep){.residual = 1};
  run->projected_solves = run->restarts = run->unstable_at = run->futile_submissions = 0;
  run->shifted->factorizations = run->shifted->solves = 0;
  run->shifted->is_over                               = IsOver;
  run->shifted->is_over_ctx                           = run;
  PetscCall(PetscTime(&run->began));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void RunBeginIteration(Run *run)
{
  run->now.iteration++;
  run->now.lyapunov_residual = -1;
  run->now.step_length       = 0;
  run->now.pole_re           = INFINITY;
  run->now.pole_im           = 0;
}

/* Sets *limit, unless it is set, if this iteration has to be the last. stored counts the columns that the method keeps. */
PetscErrorCode RunCheckLimits(Run *run, PetscInt stored, AREConvergedReason *limit)
{
  const Settings    *settings     = run->settings;
  AREConvergedReason interruption = ARE_ITERATING;

  PetscFunctionBegin;
  PetscCall(CheckInterruption(run, &interruption));
  if (*limit != ARE_ITERATING) PetscFunctionReturn(PETSC_SUCCESS);
  if (interruption != ARE_ITERATING) *limit = interruption;
  else if (run->now.iteration >= settings->max_it) *limit = ARE_DIVERGED_ITS;
  else if (stored >= settings->max_dim) *limit = ARE_DIVERGED_DIMENSION;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds run->now to the history, and calls the monitors. */
PetscErrorCode RunRecord(Run *run)
{
  PetscLogDouble now;

  PetscFunctionBegin;
  PetscCall(PetscTime(&now));
  run->now.seconds = now - run->began;
  PetscCall(PetscRealloc((run->recorded + 1) * sizeof(AREStep), &run->history));
  run->history[run->recorded++] = run->now;
  PetscCall(run->on_iteration(run->ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes over a result with its confirmed residual, and keeps it if it is the best. */
PetscErrorCode RunSubmit(Run *run, Mat *Z, Dense *gain, PetscReal estimate, PetscReal residual)
{
  const PetscBool small     = (PetscBool)(residual <= run->settings->tol);
  PetscBool       premature = PETSC_FALSE;

  PetscFunctionBegin;
  if (small) PetscCall(RunCheckClosedLoop(run, *gain, &premature));
  run->futile_submissions = run->has_result && !(residual < TIGHTER * run->residual) ? run->futile_submissions + 1 : 0;
  if (isfinite(residual) && (!run->has_result || small || residual < run->residual)) {
    PetscCall(MatDestroy(&run->Z));
    PetscCall(DenseMove(gain, &run->gain));
    run->Z          = *Z;
    *Z              = NULL;
    run->residual   = residual;
    run->has_result = PETSC_TRUE;
  }
  PetscCall(MatDestroy(Z));
  PetscCall(DenseFree(gain));
  run->target = (premature ? MUCH_TIGHTER : TIGHTER) * PetscMin(run->target, estimate);
  if (small && !premature) run->reason = run->hidden_mode && run->modes.cols ? ARE_CONVERGED_UNSTABLE : ARE_CONVERGED_TOL;
  else if (run->futile_submissions >= MOST_FUTILE_SUBMISSIONS) RunStop(run, ARE_DIVERGED_STAGNATION);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a method that knows no cheaper confirmation than the exact residual. */
PetscErrorCode RunSubmitFactor(Run *run, Mat *Z, PetscReal estimate)
{
  Dense     view, gain = {0};
  PetscReal residual;

  PetscFunctionBegin;
  PetscCall(run->on_phase(run->ctx, "confirming"));
  PetscCall(PetscLogEventBegin(ARE_Confirm, 0, 0, 0, 0));
  PetscCall(TallView(*Z, &view));
  PetscCall(EquationGain(run->equation, view, &gain));
  PetscCall(EquationResidual(run->equation, view, &residual));
  PetscCall(PetscLogEventEnd(ARE_Confirm, 0, 0, 0, 0));
  PetscCall(RunSubmit(run, Z, &gain, estimate, residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the best result meets the tolerance, so that only its closed loop can be in the way. */
PetscBool RunAwaitsStability(const Run *run)
{
  return (PetscBool)(run->has_result && run->residual <= run->settings->tol);
}

/* The first reason stands. A run that ends by itself with a small residual was held back by an unstable closed loop. */
void RunStop(Run *run, AREConvergedReason reason)
{
  const PetscBool by_itself = (PetscBool)(reason == ARE_DIVERGED_STAGNATION || reason == ARE_DIVERGED_BREAKDOWN);

  if (by_itself && RunAwaitsStability(run)) reason = ARE_CONVERGED_UNSTABLE;
  if (run->reason == ARE_ITERATING) run->reason = reason;
}

PetscReal RunInnerTolerance(const Run *run, PetscReal residual)
{
  return PetscClipInterval(INNER_SAFETY * run->target / PetscMin(residual, 1), TIGHTEST_INNER, LOOSEST_INNER);
}

/* From the mean rate so far. */
PetscReal RunStepsLeft(const Run *run, PetscReal residual)
{
  const PetscReal done = PetscLogReal(PetscClipInterval(residual, run->target, 1));
  const PetscReal rate = PetscMin((done + 4 * PetscLogReal(USUAL_RATE)) / (run->now.iteration + 4), PetscLogReal(SLOWEST_RATE));

  return PetscMax((PetscLogReal(run->target) - done) / rate, 1);
}

PetscErrorCode RunFree(Run *run)
{
  PetscFunctionBegin;
  PetscCall(DenseFree(&run->Z0, &run->K0, &run->modes, &run->gain));
  PetscCall(SpectrumFree(&run->spectrum));
  PetscCall(MatDestroy(&run->Z));
  PetscCall(PetscFree(run->history));
  run->recorded   = 0;
  run->has_result = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
