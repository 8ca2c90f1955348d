/* The projected Newton-Kleinman method: PNK_EK and PNK_RK of D. Palitta, "The projected Newton-Kleinman method for the
   algebraic Riccati equation". One space serves all Newton steps.

     for m = 1, 2, ...
       expand V, and pad Y_k with zeros
       solve (T - Y_k b b^T) Y~ + Y~ (T - Y_k b b^T)^T + Y_k b b^T Y_k + c c^T = 0
       if |L(V Y~ V^T)| <= eta_k |R(V Y_k V^T)|
         Y_k+1 = Y_k + lambda_k (Y~ - Y_k), with lambda_k from the exact line search
         stop if |R(V Y_k+1 V^T)| is small

   Where T - Y_k b b^T is unstable, Newton's method would converge to a solution that does not stabilize, so it restarts from
   that of the projected Riccati equation. Unless the published algorithm is asked for, a step is also taken if it meets the
   tolerance, further steps follow in the same space while that is large enough for them, and repeated restarts are damped.
   No forcing term asks for less than rounding allows. */
#include "iteration/projection.h"
#include "methods/methods.h"

/* A line search that gains less than this although the Lyapunov residual is below the second share has stalled. */
static const PetscReal STALLED = 0.9, ACCURATE = 0.1;

/* The residual that the line search predicts is taken as it is, if it exceeds the rounding floor by this factor. */
static const PetscReal ABOVE_ROUNDING = 100;

enum { MOST_STEPS_IN_A_SPACE = 30 };

/* The modes of an unstable plant need a few restarts. More point to unstable Ritz values that belong to no mode. */
enum { PLAIN_RESTARTS = 3 };

/* Singular values of C below this share of the largest are taken for zero. */
static const PetscReal RANK_TOLERANCE = 1e-12;

/* The largest Lyapunov residual with which a step from the given Riccati residual is taken. */
static PetscReal Forcing(const Projection *projection, PetscReal residual, PetscReal cap)
{
  return PetscMin(ForcingTerm(projection->run->settings->forcing, projection->progress.newton_steps, residual) * residual, cap);
}

/* The bound of the paper's stability theorem, sigma_q(C)^2, relative to |R(0)|. */
static PetscErrorCode StabilityCap(const Projected *projected, PetscReal *cap)
{
  Dense     c = {0}, sigma = {0};
  PetscBool ok;

  PetscFunctionBegin;
  if (projected->metric.rows) PetscCall(DenseProduct(DenseColumns(projected->metric, 0, projected->c.rows), projected->c, &c));
  PetscCall(DenseSVD(projected->metric.rows ? c : projected->c, NULL, &sigma, &ok));
  for (PetscInt i = 0; ok && i < sigma.rows && sigma.a[i] > RANK_TOLERANCE * sigma.a[0]; i++)
    *cap = PetscSqr(sigma.a[i]) / projected->constant;
  PetscCall(DenseFree(&c, &sigma));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveProjected(Projection *projection, NewtonStep *step)
{
  PetscFunctionBegin;
  if (projection->gain.cols) PetscCall(NewtonStepFromGain(&projection->projected, projection->gain, step));
  else PetscCall(NewtonStepCompute(&projection->projected, projection->Y, step));
  projection->progress.solves++;
  projection->solvable = (PetscBool)(step->stable && isfinite(step->after));
  if (!projection->solvable) PetscFunctionReturn(PETSC_SUCCESS);
  projection->progress.lyapunov = projection->progress.attainable = step->lyapunov;

  PetscCall(PolesSetRitzValues(&projection->run->space->poles, step->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeStep(Projection *projection, const NewtonStep *step)
{
  PetscReal rounding;

  PetscFunctionBegin;
  DenseAdd(step->length, step->D, projection->Y);
  projection->moved = PETSC_TRUE;
  projection->progress.newton_steps++;
  projection->progress.step_length = step->length;
  PetscCall(DenseFree(&projection->gain));
  PetscCall(ProjectedRoundingFloor(&projection->projected, projection->Y, &rounding));
  projection->progress.residual = step->after;
  if (step->after <= ABOVE_ROUNDING * PetscMax(rounding, PETSC_MACHINE_EPSILON * step->before))
    PetscCall(ProjectedResidualNorm(&projection->projected, projection->Y, &projection->progress.residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mode that the run was given to stabilize weighs little in the residual, and damping would hide it. */
static PetscBool RestartIsDamped(const Projection *projection)
{
  return (PetscBool)(projection->progress.restarts > PLAIN_RESTARTS && !projection->published && !projection->run->modes.cols &&
                     projection->projected.constant > 0);
}

/* The Newton steps of one iteration, on rank 0. */
static PetscErrorCode Newton(Projection *projection)
{
  const Progress *progress = &projection->progress;
  /* A full space gets no second try, and the residual of the factor, or that in the user's units, can be far larger than Y's. */
  const PetscReal target = projection->projected.H.rows ? projection->run->target : 0;
  const PetscBool last   = (PetscBool)(projection->limit != ARE_ITERATING || !projection->projected.H.rows);
  NewtonStep      step   = {0};
  PetscReal       cap = PETSC_MAX_REAL, rounding = 0;
  PetscBool       restart = (PetscBool)(projection->projected.constant == 0); /* Y = 0 solves it, but does not stabilize */

  PetscFunctionBegin;
  if (projection->run->settings->stability_cap) PetscCall(StabilityCap(&projection->projected, &cap));
  for (PetscInt i = 1; !restart; i++) {
    PetscCall(SolveProjected(projection, &step));
    restart = (PetscBool)!projection->solvable;
    if (restart) break;
    PetscCall(ProjectedRoundingFloor(&projection->projected, projection->Y, &rounding));

    const PetscBool forced   = (PetscBool)(step.lyapunov <= PetscMax(Forcing(projection, step.before, cap), rounding));
    const PetscBool finishes = (PetscBool)(!projection->published && step.lyapunov <= cap && PetscMin(step.lyapunov, step.after) <= target);
    const PetscBool searched = (PetscBool)!projection->gain.cols;

    if (!forced && !finishes && !last) break;
    PetscCall(TakeStep(projection, &step));
    if (progress->residual <= target || (progress->residual <= rounding && progress->residual > STALLED * step.before)) break;
    restart = (PetscBool)(i == MOST_STEPS_IN_A_SPACE ||
                          (searched && progress->residual > STALLED * step.before && step.lyapunov < ACCURATE * step.before));
    if (projection->published && projection->projected.H.rows) break;
    if (step.lyapunov > PetscMax(Forcing(projection, progress->residual, cap), target) && projection->projected.H.rows)
      break; /* so would the next L be */
  }

  if (restart) projection->progress.restarts++;
  if (restart) PetscCall(ProjectionSolveRiccati(projection, RestartIsDamped(projection)));
  PetscCall(NewtonStepFree(&step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MethodPNK(Run *run)
{
  Projection projection;

  PetscFunctionBegin;
  PetscCall(ProjectionCreate(run, run->settings->published, &projection));
  PetscCall(ProjectedKeepForms(&projection.projected));
  while (run->reason == ARE_ITERATING) {
    PetscCall(ProjectionExpand(&projection));
    if (ProjectionSolvesHere(&projection)) PetscCall(Newton(&projection));
    PetscCall(ProjectionEndIteration(&projection));
  }
  PetscCall(ProjectionFree(&projection));
  PetscFunctionReturn(PETSC_SUCCESS);
}
