/* Rank 0's decisions after a projected solve: whether to give up, which directions to expand, and when to solve again. */
#include "iteration/projection.h"
#include "poles/cost.h"

/* A solve that lowers the best residual by less than this is no progress. If the space accounts for less than the second share
   of the residual, rounding is to blame. */
static const PetscReal PROGRESS = 0.9, OUTER_SHARE = 0.1;
enum { MOST_STALLS = 4 };

/* The Hautus test has to fail so many times in a row. */
enum { MOST_UNREACHABLE = 3 };

/* A step leaves out the directions of G that have less than this share of the largest one's residual. */
static const PetscReal MINOR_SHARE = 0.1;

/* A gain is weak if it is below this share of |X| |b_j|. */
static const PetscReal WEAK_GAIN = 1e-2;

/* A projected solve is done at every iteration while it costs less than this share of one, or than so many flops. */
static const PetscReal CHEAP_SHARE = 0.15, ALWAYS_CHEAP = 2e7;

/* Otherwise the space grows by this share of what the rate predicts to be missing, but by no more than the second share. */
static const PetscReal STRIDE = 0.75, MOST_GROWTH = 0.4;

static PetscErrorCode DetectFailure(Projection *projection)
{
  Progress       *progress  = &projection->progress;
  const PetscBool improved  = (PetscBool)(projection->solvable && progress->residual < PROGRESS * projection->best_residual);
  const PetscBool promising = (PetscBool)(improved && progress->residual < PROGRESS);                     /* better than X = 0 */
  const PetscBool falling   = (PetscBool)(progress->residual < PROGRESS * projection->run->now.residual); /* since the last solve */
  const PetscBool exhausted = (PetscBool)!projection->projected.H.rows;
  PetscReal       outer = 0, rounding = 0, margin = 1;

  PetscFunctionBegin;
  progress->verdict = ARE_ITERATING;
  if (projection->solvable && progress->residual <= projection->run->target && !projection->awaits_gain) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProjectedOuterResidual(&projection->projected, projection->Y, projection->damping, &outer));
  PetscCall(ProjectedRoundingFloor(&projection->projected, projection->Y, &rounding));
  projection->at_rounding_floor = (PetscBool)(outer < rounding);
  if (exhausted || !projection->solvable || (!promising && (progress->restarts || !progress->newton_steps)))
    PetscCall(ProjectedReachability(&projection->projected, projection->input_lengths, &margin));
  projection->unreachable = margin < UNREACHABLE ? projection->unreachable + 1 : 0;

  /* A residual that is mostly rounding goes up and down by chance. */
  const PetscBool by_chance =
      (PetscBool)(progress->residual < rounding && outer < progress->residual / 2 && progress->residual > projection->best_residual / 2);

  if (improved && !by_chance) projection->stalls = 0;
  else if ((!falling || by_chance) &&
           (projection->moved || (!projection->solvable && progress->residual <= projection->run->settings->tol)) &&
           (outer < OUTER_SHARE * progress->residual || projection->at_rounding_floor))
    projection->stalls++;

  const PetscBool hopeless = (PetscBool)(exhausted || projection->stalls >= MOST_STALLS);

  if (projection->unreachable >= (hopeless ? 1 : MOST_UNREACHABLE)) progress->verdict = ARE_DIVERGED_NOT_STABILIZABLE;
  else if (hopeless) progress->verdict = projection->solvable ? ARE_DIVERGED_STAGNATION : ARE_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A weak output or a weak gain depends on directions with little residual, so the share is lowered in proportion. */
static PetscErrorCode SetMinorShare(Projection *projection)
{
  const Projected *projected = &projection->projected;
  Dense            gain      = {0};
  PetscReal        weakest   = 1;

  PetscFunctionBegin;
  PetscCall(DenseProduct(projection->Y, projected->b, &gain));
  for (PetscInt j = 0; j < gain.cols; j++)
    if (projection->input_lengths.a[j] > 0)
      weakest = PetscMin(weakest, DenseNorm(DenseColumns(gain, j, 1)) /
                                      (WEAK_GAIN * DenseNorm(projection->Y) * projection->input_lengths.a[j] + DBL_MIN));
  for (PetscInt i = 0; i < projected->c.cols; i++)
    weakest = PetscMin(weakest, PetscSqr(DenseNorm(DenseColumns(projected->c, i, 1)) / (WEAK_GAIN * DenseNorm(projected->c) + DBL_MIN)));
  projection->progress.minor_share = projection->published || projection->awaits_gain ? 0 : MINOR_SHARE * weakest;
  PetscCall(DenseFree(&gain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ScheduleNextSolve(Projection *projection)
{
  const Run      *run      = projection->run;
  const Space    *space    = run->space;
  Progress       *progress = &projection->progress;
  const PetscReal m = space->V.cols, block = SpaceUsualWidth(space), cost = CostOfProjectedSolve(m);
  const PetscReal step   = CostOfStep(space->shifted, space->V.cols, (PetscInt)block) / run->equation->pencil.layout.ranks;
  const PetscReal rate   = PetscLogReal(projection->earlier_attainable / progress->attainable) / (m - projection->earlier_dimension);
  PetscReal       stride = MOST_GROWTH * m;

  if (rate > 0) {
    const PetscReal missing =
        PetscLogReal(PetscMax(progress->attainable / run->target,
                              projection->awaits_gain ? projection->least_space_error / run->settings->gain_tol : 0)) /
        rate;

    /* Close to the end, one solve too many costs more than the steps that stopping short could save. */
    stride = PetscMin(stride, (1 - STRIDE) * missing / block * step < cost ? missing : STRIDE * missing);
  }
  if (projection->at_rounding_floor) stride = PetscMin(stride, m / 20);
  stride               = PetscMin(stride, block * (cost / (CHEAP_SHARE * step)));
  progress->next_solve = cost < ALWAYS_CHEAP ? m : m + stride;
  if (m >= projection->earlier_dimension + PetscMax(2 * block, m / 10)) { /* a rate from one step would be noise */
    projection->earlier_dimension  = m;
    projection->earlier_attainable = progress->attainable;
  }
}

/* Among iterates whose residuals are as small as they get, the one from the largest space has the best gain. */
static PetscBool IsBest(const Projection *projection)
{
  const PetscReal residual = projection->progress.residual;
  const PetscBool settled  = (PetscBool)(projection->solvable && (projection->awaits_gain || !projection->projected.H.rows));

  if (DenseNorm(projection->Y) == 0) return PETSC_FALSE;
  return (PetscBool)(residual < projection->best_residual ||
                     (settled && (residual <= projection->run->target || projection->at_rounding_floor)));
}

PetscErrorCode ProjectionAssess(Projection *projection)
{
  const PetscReal residual = projection->progress.residual;

  PetscFunctionBegin;
  PetscCall(DetectFailure(projection));
  if (IsBest(projection)) {
    projection->best_residual           = PetscMin(residual, projection->best_residual);
    projection->progress.best_dimension = projection->Y.rows;
    PetscCall(DenseDuplicate(projection->Y, &projection->best));
  }
  PetscCall(SetMinorShare(projection));
  ScheduleNextSolve(projection);
  PetscFunctionReturn(PETSC_SUCCESS);
}
