/* The frame of an iteration of the projection methods. */
#include "iteration/projection.h"
#include "events.h"

static const Layout *LayoutOf(const Projection *projection)
{
  return &projection->run->equation->pencil.layout;
}

PetscErrorCode ProjectionCreate(Run *run, PetscBool published, Projection *projection)
{
  const Settings *settings = run->settings;
  const ARESpace  kind     = published && settings->space == ARE_SPACE_AUTO ? ARE_SPACE_EXTENDED : settings->space;
  Space          *space    = run->space;
  PetscBool       fits     = (PetscBool)(space->V.cols && space->V.cols <= settings->max_dim && space->kind == kind && !published);

  PetscFunctionBegin;
  *projection = (Projection){.run                = run,
                             .published          = published,
                             .progress           = {.residual = 1, .attainable = 1},
                             .best_residual      = PETSC_MAX_REAL,
                             .earlier_attainable = 1};

  if (run->Z0.cols || run->K0.cols || run->modes.cols) fits = PETSC_FALSE;
  if (fits) PetscCall(SpaceAttach(space, &fits));
  if (fits) PetscCall(DenseMove(&space->Y, &projection->Y));
  else PetscCall(SpaceReset(space));
  space->kind = kind;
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
  if (projection->limit == ARE_ITERATING && (starts || run->now.iteration > 1)) { /* a kept space may be large enough */
    const Expansion expansion = {run->settings->max_dim - run->space->V.cols,
                                 RunInnerTolerance(run, PetscMax(progress->residual, progress->attainable)),
                                 RunStepsLeft(run, progress->attainable), run->target};

    PetscCall(SpaceExpand(run->space, starts, expansion, &pole, &projection->limit));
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

/* Begins an iteration. If a solve is due, rank 0 has the projected equation, and Y padded to its size. */
PetscErrorCode ProjectionExpand(Projection *projection)
{
  Run *run = projection->run;

  PetscFunctionBegin;
  RunBeginIteration(run);
  PetscCall(run->on_phase(run->ctx, "iterating"));
  PetscCall(Grow(projection));
  PetscCall(RunCheckLimits(run, run->space->G.cols ? run->space->V.cols : 0, &projection->limit));
  projection->due = IsDue(projection);
  if (projection->due) PetscCall(PetscLogEventBegin(ARE_Dense, 0, 0, 0, 0));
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
  projection->solvable = solved;
  if (solved) {
    projection->moved = PETSC_TRUE;
    PetscCall(DenseFree(&projection->gain));
    PetscCall(DenseProduct(projected->H, projection->Y, &projection->outer));
    PetscCall(ProjectedResidualNorm(projected, projection->Y, &projection->progress.residual));
    projection->progress.attainable = projection->progress.residual;
    ScaleModalResiduals(values, projection->progress.residual);
  } else PetscCall(DenseEigen(projected->T, NULL, &values, &has_values));
  if (has_values) PetscCall(PolesSetRitzValues(&projection->run->space->poles, values));
  PetscCall(EigenvaluesFree(&values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lengths of the columns of B, times that of the first column of V, which stands for all. */
static PetscErrorCode InputLengths(const Space *space, Dense *lengths)
{
  const Layout *layout = &space->equation->pencil.layout;
  Dense         column = {0};
  PetscReal     length;

  PetscFunctionBegin;
  PetscCall(DenseAllocate(layout->rows, 1, &column));
  PetscCall(BasisCopy(&space->V, 0, column));
  PetscCall(TallNorm(layout, column, &length));
  PetscCall(TallColumnNorms(layout, space->equation->B, lengths));
  DenseScale(length, *lengths);
  PetscCall(DenseFree(&column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShareProgress(Projection *projection)
{
  const Layout *layout   = LayoutOf(projection);
  Run          *run      = projection->run;
  Progress     *progress = &projection->progress;
  Dense         rotation = {0};

  PetscFunctionBegin;
  if (!projection->input_lengths.a) PetscCall(InputLengths(run->space, &projection->input_lengths));
  if (layout->root) PetscCall(ProjectionAssess(projection, &rotation));
  PetscCallMPI(MPI_Bcast(progress, sizeof(Progress) / sizeof(PetscReal), MPIU_REAL, 0, layout->comm));
  PetscCall(PetscLogEventEnd(ARE_Dense, 0, 0, 0, 0));
  if (progress->active < run->space->G.cols) {
    PetscCall(SmallBroadcast(layout, &rotation));
    PetscCall(SpaceSelectDirections(run->space, rotation, (PetscInt)progress->active));
    if (layout->root) PetscCall(SpaceProject(run->space, &projection->projected));
  }
  run->now.residual          = progress->residual;
  run->now.lyapunov_residual = progress->lyapunov;
  run->now.step_length       = progress->step_length;
  run->now.newton_steps      = (PetscInt)progress->newton_steps;
  run->projected_solves      = (PetscInt)progress->solves;
  run->unstable_at           = (PetscInt)progress->unstable_at;
  run->restarts              = (PetscInt)progress->restarts;
  if (projection->limit == ARE_ITERATING) projection->limit = (AREConvergedReason)progress->verdict;
  PetscCall(DenseFree(&rotation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Submits Z = V L for a truncated factor L of Y. If its true residual lags behind the projected one, G gets the directions that it lacks.
 */
static PetscErrorCode SubmitIterate(Projection *projection, Dense *Y)
{
  const Layout   *layout = LayoutOf(projection);
  Run            *run    = projection->run;
  const PetscReal tol    = run->settings->tol;
  Dense           L = {0}, view, gain = {0};
  Mat             Z;
  PetscReal       estimate = 0, residual;

  PetscFunctionBegin;
  PetscCall(run->on_phase(run->ctx, "confirming"));
  PetscCall(PetscLogEventBegin(ARE_FormFactor, 0, 0, 0, 0));
  if (layout->root) PetscCall(DenseResize(run->space->V.cols, run->space->V.cols, Y));
  if (layout->root) PetscCall(ProjectedTruncate(&projection->projected, *Y, run->target, tol, run->settings->truncation, &L, &estimate));
  PetscCall(SmallBroadcast(layout, &L));
  PetscCallMPI(MPI_Bcast(&estimate, 1, MPIU_REAL, 0, layout->comm));
  PetscCall(TallCreateMat(layout, L.cols, &Z, &view));
  PetscCall(BasisCombine(&run->space->V, 1, L, view));
  PetscCall(EquationGain(run->equation, view, &gain));
  PetscCall(PetscLogEventEnd(ARE_FormFactor, 0, 0, 0, 0));
  PetscCall(PetscLogEventBegin(ARE_Confirm, 0, 0, 0, 0));
  residual = estimate;
  PetscCall(SpaceConfirm(run->space, &projection->projected, L, view, gain, tol, &residual));
  PetscCall(PetscLogEventEnd(ARE_Confirm, 0, 0, 0, 0));
  PetscCall(RunSubmit(run, &Z, &gain, projection->progress.residual, residual));
  if (run->reason == ARE_ITERATING && projection->limit == ARE_ITERATING && residual > 1.1 * estimate) {
    PetscCall(SpaceExtendRemainder(run->space, L));
    projection->best_residual = residual; /* the projected one was measured without those directions */
  }
  projection->progress.next_solve = 0;
  PetscCall(DenseFree(&L));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProjectionEndIteration(Projection *projection)
{
  Run *run = projection->run;

  PetscFunctionBegin;
  if (projection->due) PetscCall(ShareProgress(projection));
  PetscCall(RunRecord(run));
  if (projection->due && projection->progress.residual <= run->target) PetscCall(SubmitIterate(projection, &projection->Y));
  else if (projection->due && projection->limit != ARE_ITERATING && projection->progress.has_best)
    PetscCall(SubmitIterate(projection, &projection->best));
  RunStop(run, projection->limit);
  if (!run->space->G.cols) RunStop(run, ARE_DIVERGED_STAGNATION);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProjectionFree(Projection *projection)
{
  PetscFunctionBegin;
  if (projection->run->reason > 0) PetscCall(DenseMove(&projection->Y, &projection->run->space->Y));
  PetscCall(ProjectedFree(&projection->projected));
  PetscCall(DenseFree(&projection->Y, &projection->best, &projection->outer, &projection->gain, &projection->input_lengths));
  PetscFunctionReturn(PETSC_SUCCESS);
}
