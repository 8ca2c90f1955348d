/* The frame of an iteration of the projection methods. */
#include "iteration/projection.h"
#include "events.h"
#include "iteration/checkpoint/checkpoint.h"

static const Layout *LayoutOf(const Projection *projection)
{
  return &projection->run->equation->pencil.layout;
}

PetscErrorCode ProjectionCreate(Run *run, PetscBool published, Projection *projection)
{
  const Settings *settings = run->settings;
  const ARESpace  kind     = published && settings->space == ARE_SPACE_AUTO ? ARE_SPACE_EXTENDED : settings->space;
  Space          *space    = run->space;
  PetscBool       fits =
      (PetscBool)(space->V.cols && space->V.cols <= settings->max_dim && space->kind == kind && (!published || run->now.iteration));

  PetscFunctionBegin;
  *projection                       = (Projection){.run                = run,
                                                   .published          = published,
                                                   .progress           = {.residual = 1, .attainable = 1},
                                                   .best_residual      = PETSC_MAX_REAL,
                                                   .earlier_attainable = 1,
                                                   .least_space_error  = PETSC_MAX_REAL};
  projection->progress.newton_steps = run->now.newton_steps;
  projection->progress.solves       = run->projected_solves;
  projection->progress.restarts     = run->restarts;
  run->published                    = published;

  if (run->Z0.cols || run->K0.cols) fits = PETSC_FALSE;
  if (fits) PetscCall(SpaceAttach(space, &fits));
  if (fits) PetscCall(DenseMove(&space->Y, &projection->Y));
  else PetscCall(SpaceReset(space));
  if (fits && run->modes.cols) PetscCall(SpaceAddVectors(space, run->modes, settings->max_dim - space->V.cols));
  space->kind = kind;
  PetscCall(CheckpointResume(run, TransferProjection, projection));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first block holds the start, so that Y or the gain can stand for it. */
static PetscErrorCode Start(Projection *projection)
{
  Run          *run    = projection->run;
  const Pencil *pencil = &run->equation->pencil;
  Dense         block  = {0};

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(run->Z0, &block));
  PetscCall(DenseAppend(run->modes, &block));
  PetscCall(
      SpaceStart(run->space, DenseColumns(run->K0, 0, run->Z0.cols ? 0 : run->K0.cols), block, run->settings->max_dim, &projection->limit));
  if (run->space->V.cols && run->Z0.cols) {
    projection->start_columns = run->space->V.cols;
    PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, run->Z0, &block));
    PetscCall(SpaceCoordinates(run->space, block, &block));
    PetscCall(DenseProduct(block, DenseT(block), &projection->Y));
  } else if (run->space->V.cols && run->K0.cols) PetscCall(SpaceCoordinates(run->space, run->K0, &projection->gain));
  PetscCall(DenseFree(&block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Grow(Projection *projection)
{
  Run            *run      = projection->run;
  const Progress *progress = &projection->progress;
  const PetscBool starts   = (PetscBool)!run->space->V.cols;
  Pole            pole     = {INFINITY, 0};

  PetscFunctionBegin;
  if (starts) PetscCall(Start(projection));
  if (projection->limit == ARE_ITERATING && (starts || projection->iterations > 1)) { /* a kept space may be large enough */
    const Expansion expansion = {run->settings->max_dim - run->space->V.cols,
                                 RunInnerTolerance(run, PetscMax(progress->residual, progress->attainable)),
                                 RunStepsLeft(run, progress->attainable),
                                 run->target,
                                 progress->minor_share,
                                 run->wants_zero};

    PetscCall(
        SpaceExpand(run->space, (PetscBool)(starts && (!run->Z0.cols || projection->published)), expansion, &pole, &projection->limit));
  }
  run->now.pole_re   = pole.re;
  run->now.pole_im   = pole.im;
  run->now.dimension = run->space->V.cols;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsDue(const Projection *projection)
{
  const Run   *run   = projection->run;
  const Space *space = run->space;

  if (!space->V.cols) return PETSC_FALSE;
  if (projection->limit != ARE_ITERATING || !space->G.cols) return PETSC_TRUE;
  if (run->settings->every > 0) return (PetscBool)(run->now.iteration % run->settings->every == 0);
  return (PetscBool)(projection->published || space->V.cols >= projection->progress.next_solve);
}

/* The largest values that the columns of b could have. */
static PetscErrorCode MeasureLengths(Projection *projection)
{
  const Space  *space  = projection->run->space;
  const Layout *layout = &space->equation->pencil.layout;
  Dense         column = {0};

  PetscFunctionBegin;
  PetscCall(DenseAllocate(layout->rows, 1, &column));
  PetscCall(BasisCopy(&space->V, 0, column));
  PetscCall(TallNorm(layout, column, &projection->column_length));
  PetscCall(TallColumnNorms(layout, space->equation->B, &projection->input_lengths));
  DenseScale(projection->column_length, projection->input_lengths);
  PetscCall(DenseFree(&column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Begins an iteration. If a solve is due, rank 0 has the projected equation, and Y padded to its size. */
PetscErrorCode ProjectionExpand(Projection *projection)
{
  Run *run = projection->run;

  PetscFunctionBegin;
  RunBeginIteration(run);
  projection->iterations++;
  PetscCall(run->on_phase(run->ctx, "iterating"));
  PetscCall(Grow(projection));
  PetscCall(RunCheckLimits(run, run->space->G.cols ? run->space->V.cols : 0, &projection->limit));
  projection->due = IsDue(projection);
  if (!projection->due) PetscFunctionReturn(PETSC_SUCCESS);
  if (!projection->input_lengths.a) PetscCall(MeasureLengths(projection));
  PetscCall(PetscLogEventBegin(ARE_Dense, 0, 0, 0, 0));
  PetscCall(CoresLend(LayoutOf(projection), run->space->V.cols, &projection->loan));
  if (ProjectionSolvesHere(projection)) {
    const PetscInt m = run->space->V.cols;

    PetscCall(SpaceProject(run->space, &projection->projected));
    PetscCall(DenseResize(m, m, &projection->Y));
    PetscCall(DenseResize(m, projection->gain.cols, &projection->gain));
    PetscCall(ProjectedResidualNorm(&projection->projected, projection->Y, &projection->progress.residual));
    projection->progress.lyapunov    = -1;
    projection->progress.step_length = 0;
    projection->moved                = PETSC_FALSE;
    projection->damping              = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ProjectionSolvesHere(const Projection *projection)
{
  return (PetscBool)(projection->due && LayoutOf(projection)->root);
}

/* On rank 0: Y becomes the stabilizing solution of the projected Riccati equation, if that has one. If damped is set, the equation
   of RiccatiSolveDamped() is tried first, with the damping that costs about as much as the best residual so far. */
PetscErrorCode ProjectionSolveRiccati(Projection *projection, PetscBool damped)
{
  const Projected *projected = &projection->projected;
  const PetscReal  damping   = damped && projected->H.rows ? 1 / (PetscMin(projection->best_residual, 1) * projected->constant) : 0;
  Eigenvalues      values    = {0};
  PetscBool        solved = PETSC_FALSE, has_values = PETSC_TRUE;

  PetscFunctionBegin;
  projection->progress.solves++;
  if (damping > 0) PetscCall(RiccatiSolveDamped(projected, damping, &projection->Y, &values, &solved));
  projection->damping = solved ? damping : 0;
  if (!solved) PetscCall(RiccatiSolve(projected, &projection->Y, &values, &solved));
  projection->solvable     = solved;
  projection->was_unstable = PETSC_TRUE;
  if (solved) {
    projection->moved = PETSC_TRUE;
    PetscCall(DenseFree(&projection->gain));

    PetscCall(ProjectedResidualNorm(projected, projection->Y, &projection->progress.residual));
    projection->progress.attainable = projection->progress.residual;
    ScaleModalResiduals(values, projection->progress.residual);
  } else PetscCall(DenseEigen(projected->T, NULL, &values, &has_values));
  if (has_values) PetscCall(PolesSetRitzValues(&projection->run->space->poles, values));
  PetscCall(EigenvaluesFree(&values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShareProgress(Projection *projection)
{
  const Layout *layout   = LayoutOf(projection);
  Run          *run      = projection->run;
  Progress     *progress = &projection->progress;

  PetscFunctionBegin;
  if (layout->root) PetscCall(ProjectionAssess(projection));
  PetscCall(CoresReturn(layout, &projection->loan));
  PetscCallMPI(MPI_Bcast(progress, sizeof(Progress) / sizeof(PetscReal), MPIU_REAL, 0, layout->comm));
  PetscCall(PetscLogEventEnd(ARE_Dense, 0, 0, 0, 0));
  run->now.residual          = progress->residual;
  run->now.lyapunov_residual = progress->lyapunov;
  run->now.step_length       = progress->step_length;
  run->now.newton_steps      = (PetscInt)progress->newton_steps;
  run->projected_solves      = (PetscInt)progress->solves;

  run->restarts = (PetscInt)progress->restarts;

  PetscFunctionReturn(PETSC_SUCCESS);
}

/* While the gain is not accurate, a residual that has stopped falling does not end the run, until the space has grown by half
   without a gain in accuracy. */
static void AwaitGain(Projection *projection, PetscReal space_error)
{
  const Space *space = projection->run->space;

  projection->awaits_gain = PETSC_TRUE;
  if (space_error < projection->least_space_error / 2) {
    projection->least_space_error     = space_error;
    projection->least_error_dimension = space->V.cols;
  }
  if (projection->progress.verdict == ARE_DIVERGED_STAGNATION &&
      space->V.cols < 1.5 * projection->least_error_dimension + 4 * space->G.cols)
    projection->progress.verdict = ARE_ITERATING;
}

/* After a projected solve: submits the iterate if it is good enough, and the best one if the run has to end. */
static PetscErrorCode Conclude(Projection *projection)
{
  const Run      *run      = projection->run;
  const Progress *progress = &projection->progress;
  const PetscInt  m        = run->space->V.cols;
  PetscBool       ready    = (PetscBool)(progress->residual <= run->target);
  PetscReal       error    = 0;

  PetscFunctionBegin;
  if (ready || progress->verdict == ARE_DIVERGED_STAGNATION) PetscCall(ProjectionSpaceError(projection, projection->Y, m, &error));
  if (!RunAcceptsGainError(run, error)) {
    AwaitGain(projection, error);
    ready = PETSC_FALSE;
  }
  if (projection->limit == ARE_ITERATING) projection->limit = (AREConvergedReason)progress->verdict;
  if (ready) PetscCall(ProjectionSubmit(projection, &projection->Y, error));
  else if (projection->limit != ARE_ITERATING && progress->best_dimension) {
    if (LayoutOf(projection)->root) PetscCall(DenseResize(m, m, &projection->best));
    PetscCall(ProjectionSpaceError(projection, projection->best, (PetscInt)progress->best_dimension, &error));
    PetscCall(ProjectionSubmit(projection, &projection->best, error));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProjectionEndIteration(Projection *projection)
{
  Run *run = projection->run;

  PetscFunctionBegin;
  if (projection->due) PetscCall(ShareProgress(projection));
  PetscCall(RunRecord(run));
  PetscCall(CheckpointOffer(run, projection->limit, TransferProjection, projection));
  if (projection->due) PetscCall(Conclude(projection));
  RunStop(run, projection->limit);
  if (!run->space->G.cols) RunStop(run, ARE_DIVERGED_STAGNATION);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProjectionFree(Projection *projection)
{
  PetscFunctionBegin;
  if (projection->run->reason > 0) PetscCall(DenseMove(&projection->Y, &projection->run->space->Y));
  PetscCall(ProjectedFree(&projection->projected));
  PetscCall(DenseFree(&projection->Y, &projection->best, &projection->gain, &projection->input_lengths));
  PetscFunctionReturn(PETSC_SUCCESS);
}
