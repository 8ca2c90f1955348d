/* The history of a run, its limits and its notes. */
#include "iteration/run.h"
#include "iteration/resources.h"
#include <petsctime.h>
#include <stdarg.h>

/* Until a run shows its own rate, a step is taken to reduce the residual by this factor; and never by less than the next. */
static const PetscReal USUAL_RATE = 0.5, SLOWEST_RATE = 0.9;

/* One rank's signal or clock decides for all. */
PetscErrorCode RunCheckInterruption(const Run *run, AREConvergedReason *reason)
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
  PetscCall(RunCheckInterruption(run, &reason));
  *over = (PetscBool)(reason != ARE_ITERATING);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunBegin(Run *run)
{
  PetscFunctionBegin;
  PetscCall(RunFree(run));
  run->reason           = ARE_ITERATING;
  run->stability        = ARE_STABILITY_UNCHECKED;
  run->published        = PETSC_FALSE;
  run->axis_mode.found  = PETSC_FALSE;
  run->now              = (AREStep){.residual = 1};
  run->projected_solves = run->restarts = run->note_count = run->resumed_from = 0;
  run->shifted->factorizations = run->shifted->solves = run->shifted->columns = 0;
  run->shifted->is_over                                                       = IsOver;
  run->shifted->is_over_ctx                                                   = run;
  RunResetTarget(run);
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
  PetscCall(RunCheckInterruption(run, &interruption));
  if (*limit != ARE_ITERATING) PetscFunctionReturn(PETSC_SUCCESS);
  if (interruption != ARE_ITERATING && run->now.iteration > run->resumed_from) *limit = interruption;
  else if (run->now.iteration - run->resumed_from >= settings->max_it) *limit = ARE_DIVERGED_ITS;
  else if (stored >= settings->max_dim) *limit = ARE_DIVERGED_DIMENSION;
  else PetscCall(RunCheckMemory(run, stored, limit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds run->now to the history, and calls the monitors. */
PetscErrorCode RunRecord(Run *run)
{
  PetscLogDouble now;

  PetscFunctionBegin;
  if (run->now.iteration == run->resumed_from && run->recorded) PetscFunctionReturn(PETSC_SUCCESS); /* the checkpoint has it */
  PetscCall(PetscTime(&now));
  run->now.seconds = now - run->began;
  PetscCall(PetscRealloc((run->recorded + 1) * sizeof(AREStep), &run->history));
  run->history[run->recorded++] = run->now;
  PetscCall(run->on_iteration(run->ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A note that the run has already is not repeated. */
PetscErrorCode RunAddNote(Run *run, const char format[], ...)
{
  va_list arguments;

  PetscFunctionBegin;
  if (run->note_count == MOST_NOTES) PetscFunctionReturn(PETSC_SUCCESS);
  va_start(arguments, format);
  (void)vsnprintf(run->notes[run->note_count], NOTE_LENGTH, format, arguments);
  va_end(arguments);
  for (PetscInt i = 0; i < run->note_count; i++)
    if (strcmp(run->notes[i], run->notes[run->note_count]) == 0) PetscFunctionReturn(PETSC_SUCCESS);
  run->note_count++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal RunInnerTolerance(const Run *run, PetscReal residual)
{
  return InexactSolveTolerance(run->target, PetscMin(residual, 1));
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
  PetscCall(DenseFree(&run->Z0, &run->K0, &run->modes, &run->modes_gain, &run->axis_mode.amplitudes));
  PetscCall(SpectrumFree(&run->spectrum));
  PetscCall(ResultFree(&run->result));
  PetscCall(PetscFree(run->history));
  run->recorded   = 0;
  run->has_result = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
