/* From the iterate Y to a factor with few columns whose residual is as good. */
#include "dense/projected.h"

/* Truncation may at most double the residual, so that a solve that overshoots its tolerance keeps its accuracy. */
static const PetscReal TRUNCATION_GROWTH = 2;

/* The shares of the slack to the tolerance that LiftedFactor() may spend, in the order in which they are tried. */
static const PetscReal LIFTS[] = {0.02, 0.5};

/* A factor L, and the residual of its leading columns. With a = N [T; H] L and e = N [L; 0], dropping columns takes their
   a e^T + e a^T from it, and changes the quadratic term by a matrix of low rank. */
typedef struct {
  Dense     L, a, e, weights; /* weights = L^T b */
  Dense     R;                /* of the columns that are known to be enough, in orthonormal coordinates */
  PetscInt  count;            /* those columns */
  PetscReal scale;            /* as from ProjectedScale() */
} Factor;

/* Sets the rest from L, with all of its columns. */
static PetscErrorCode FactorMeasure(const Projected *projected, Factor *factor)
{
  const Dense    L = factor->L;
  const PetscInt m = L.rows, g = projected->H.rows;
  Dense          gain = {0}, c = {0};

  PetscFunctionBegin;
  PetscCall(DenseAllocate(m + g, L.cols, &factor->a));
  PetscCall(DenseMultiply(1, projected->T, L, 0, DenseRows(factor->a, 0, m)));
  PetscCall(DenseMultiply(1, projected->H, L, 0, DenseRows(factor->a, m, g)));
  PetscCall(ProjectedEuclideanColumns(projected, factor->a, &factor->a));
  PetscCall(ProjectedEuclideanColumns(projected, L, &factor->e));
  PetscCall(ProjectedEuclideanColumns(projected, projected->c, &c));
  PetscCall(DenseProduct(DenseT(L), projected->b, &factor->weights));
  PetscCall(DenseProduct(factor->e, factor->weights, &gain));
  PetscCall(FactoredResidual(factor->a, factor->e, gain, DenseColumns(gain, 0, 0), c, &factor->R));
  PetscCall(DenseProduct(DenseT(gain), gain, &gain));
  factor->scale = projected->constant > 0 ? projected->constant : DenseNorm(gain);
  factor->count = L.cols;
  PetscCall(DenseFree(&gain, &c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal FactorResidual(const Factor *factor)
{
  return factor->scale > 0 ? DenseNorm(factor->R) / factor->scale : 1;
}

static PetscErrorCode FactorFree(Factor *factor)
{
  PetscFunctionBegin;
  PetscCall(DenseFree(&factor->L, &factor->a, &factor->e, &factor->weights, &factor->R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution of (T - Y b b^T) D + D (T - Y b b^T)^T + I = 0, scaled so that it changes the residual by the given amount. */
static PetscErrorCode Lift(const Projected *projected, Dense Y, PetscReal change, Dense *D, PetscBool *ok)
{
  Dense     closed = {0}, work = {0};
  PetscReal scale;

  PetscFunctionBegin;

  PetscCall(DenseIdentity(Y.rows, &work));
  PetscCall(ProjectedSolveCorrection(projected, Y, work, D, ok));
  if (*ok) {
    PetscCall(DenseProduct(projected->H, *D, &closed));
    PetscCall(DenseResize(Y.rows + closed.rows, Y.rows + closed.rows, &work));
    DenseAdd(-2, closed, DenseBlock(work, Y.rows, 0, closed.rows, Y.rows));
    DenseAddTranspose(0.5, work);
    PetscCall(ProjectedEuclidean(projected, work, &work));
    PetscCall(ProjectedScale(projected, Y, &scale));
    DenseScale(change * scale / DenseNorm(work), *D);
  }

  PetscCall(DenseFree(&closed, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The errors of Y lie in the slow modes, where they hardly show in the residual, but they make its small eigenvalues negative,
   and cutting those off does show. So this adds the definite D to Y instead, whose effect on the residual is known. Cholesky's
   factor then keeps small entries to their own precision; the SVD orders its columns by weight. */
static PetscErrorCode LiftedFactor(Dense Y, PetscReal share, Dense D, Dense *L, PetscBool *ok)
{
  Dense upper = {0}, rotation = {0}, sigma = {0};

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(Y, &upper));
  DenseAdd(share, D, upper);
  PetscCall(DenseCholesky(upper, ok));
  if (*ok) PetscCall(DenseSVD(upper, &rotation, &sigma, ok));
  if (*ok) PetscCall(DenseProduct(DenseT(upper), rotation, L));
  PetscCall(DenseFree(&upper, &rotation, &sigma));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether L L^T d is Y d to the goal's accuracy, for each of its directions d. */
static PetscErrorCode KeepsGain(Dense Y, Dense L, const Truncation *goal, PetscBool *keeps)
{
  Dense gain = {0}, change = {0};

  PetscFunctionBegin;
  PetscCall(DenseProduct(Y, goal->directions, &gain));
  PetscCall(DenseProduct(DenseT(L), goal->directions, &change));
  PetscCall(DenseProduct(L, change, &change));
  DenseAdd(-1, gain, change);
  *keeps = PETSC_TRUE;
  for (PetscInt j = 0; j < gain.cols; j++) {
    const PetscReal rounding = PETSC_MACHINE_EPSILON * DenseNorm(Y) * DenseNorm(DenseColumns(goal->directions, j, 1));

    if (DenseNorm(DenseColumns(change, j, 1)) > PetscMax(goal->gain_tol * DenseNorm(DenseColumns(gain, j, 1)), rounding))
      *keeps = PETSC_FALSE;
  }
  PetscCall(DenseFree(&gain, &change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The positive part of Y or, if that misses the target, a lifted factor that does better. The lift has to outweigh the rounding
   errors of Y, so it is measured by the tolerance, however far below that the target lies. */
static PetscErrorCode WholeFactor(const Projected *projected, Dense Y, const Truncation *goal, Factor *factor)
{
  Dense     D      = {0};
  Factor    lifted = {0};
  PetscReal of_Y   = goal->tol;
  PetscBool ok, has_lift = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(DenseSquareRoot(Y, 0, &factor->L, NULL, &ok));
  PetscCall(FactorMeasure(projected, factor));
  if (FactorResidual(factor) > goal->target) PetscCall(ProjectedResidualNorm(projected, Y, &of_Y));
  if (of_Y < goal->tol) PetscCall(Lift(projected, Y, goal->tol - of_Y, &D, &has_lift));
  for (size_t i = 0; has_lift && i < PETSC_STATIC_ARRAY_LENGTH(LIFTS) && FactorResidual(factor) > goal->target; i++) {
    PetscCall(LiftedFactor(Y, LIFTS[i], D, &lifted.L, &ok));
    if (ok) PetscCall(KeepsGain(Y, lifted.L, goal, &ok));
    if (ok) PetscCall(FactorMeasure(projected, &lifted));
    if (ok && FactorResidual(&lifted) < FactorResidual(factor)) {
      PetscCall(FactorFree(factor));
      *factor = lifted;
      lifted  = (Factor){0};
    }
  }
  PetscCall(DenseFree(&D));
  PetscCall(FactorFree(&lifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Stabilizes(const Projected *projected, Dense L, PetscBool *stable)
{
  Dense gain = {0};

  PetscFunctionBegin;
  PetscCall(DenseProduct(DenseT(L), projected->b, &gain));
  PetscCall(DenseProduct(L, gain, &gain));
  PetscCall(ProjectedStabilizes(projected, gain, stable));
  PetscCall(DenseFree(&gain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual of the first count columns, in O(m^2) for each one that is dropped. */
static PetscErrorCode LeadingResidual(const Factor *factor, PetscInt count, Dense *R)
{
  const PetscInt dropped = factor->count - count;
  Dense          middle = {0}, lost = {0};

  PetscFunctionBegin;
  PetscCall(DenseProduct(DenseColumns(factor->e, count, dropped), DenseRows(factor->weights, count, dropped), &lost));
  PetscCall(DenseProduct(DenseColumns(factor->e, 0, count), DenseRows(factor->weights, 0, count), &middle));
  DenseAdd(0.5, lost, middle);
  PetscCall(DenseProduct(middle, DenseT(lost), R));
  PetscCall(DenseMultiply(-1, DenseColumns(factor->a, count, dropped), DenseT(DenseColumns(factor->e, count, dropped)), 1, *R));
  DenseAddTranspose(1, *R);
  DenseAdd(1, factor->R, *R);
  PetscCall(DenseFree(&middle, &lost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Bisects for the fewest leading columns, at least the given number, whose residual is allowed, which keep the gain and which, if
   asked, stabilize. */
static PetscErrorCode Shorten(const Projected *projected, Dense Y, const Truncation *goal, PetscReal allowed, PetscBool stabilizing,
                              PetscInt least, Factor *factor)
{
  Dense R = {0};

  PetscFunctionBegin;
  while (least < factor->count) {
    const Dense trial = DenseColumns(factor->L, 0, (least + factor->count) / 2);
    PetscBool   enough;

    PetscCall(KeepsGain(Y, trial, goal, &enough));
    if (enough) PetscCall(LeadingResidual(factor, trial.cols, &R));
    enough = (PetscBool)(enough && DenseNorm(R) <= allowed * factor->scale);
    if (enough && stabilizing) PetscCall(Stabilizes(projected, trial, &enough));
    if (enough) {
      factor->count = trial.cols;
      PetscCall(DenseMove(&R, &factor->R));
    } else least = trial.cols + 1;
  }
  PetscCall(DenseFree(&R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A factor L of Y with few columns, and the residual of L L^T. */
PetscErrorCode ProjectedTruncate(const Projected *projected, Dense Y, const Truncation *goal, Dense *L, PetscReal *relative)
{
  Factor    factor = {0};
  PetscBool stable = PETSC_TRUE, lost = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(WholeFactor(projected, Y, goal, &factor));

  const PetscReal whole   = FactorResidual(&factor);
  const PetscReal allowed = PetscMin(whole + goal->share * (goal->target - whole), TRUNCATION_GROWTH * whole);

  if (allowed > whole) PetscCall(Shorten(projected, Y, goal, allowed, PETSC_FALSE, 0, &factor));

  const PetscInt count = factor.count;

  if (goal->stabilizes && count < factor.L.cols && projected->b.cols)
    PetscCall(Stabilizes(projected, DenseColumns(factor.L, 0, count), &stable));
  if (!stable) PetscCall(Stabilizes(projected, factor.L, &lost));
  if (lost) PetscCall(FactorMeasure(projected, &factor));
  if (lost) PetscCall(Shorten(projected, Y, goal, allowed, PETSC_TRUE, count, &factor));
  *relative = FactorResidual(&factor);
  PetscCall(DenseMove(&factor.L, L));
  L->cols = factor.count;
  PetscCall(FactorFree(&factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}
