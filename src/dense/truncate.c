/* From the iterate Y to a factor with few columns whose residual is as good. */
#include "dense/projected.h"

/* Truncation may at most double the residual, so that a solve that overshoots its tolerance keeps its accuracy. */
static const PetscReal TRUNCATION_GROWTH = 2;

/* The shares of the slack to the tolerance that LiftedFactor() may spend, in the order in which they are tried. */
static const PetscReal LIFTS[] = {0.02, 0.5};

static PetscErrorCode ResidualOfFactor(const Projected *projected, Dense L, PetscReal *relative)
{
  Dense Y = {0};

  PetscFunctionBegin;
  PetscCall(DenseProduct(L, DenseT(L), &Y));
  PetscCall(ProjectedResidualNorm(projected, Y, relative));
  PetscCall(DenseFree(&Y));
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
static PetscErrorCode WholeFactor(const Projected *projected, Dense Y, const Truncation *goal, Dense *L, PetscReal *relative)
{
  Dense     D = {0}, lifted = {0};
  PetscReal of_Y = goal->tol, trial = PETSC_MAX_REAL;
  PetscBool ok, has_lift            = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(DenseSquareRoot(Y, 0, L, NULL, &ok));
  PetscCall(ResidualOfFactor(projected, *L, relative));
  if (*relative > goal->target) PetscCall(ProjectedResidualNorm(projected, Y, &of_Y));
  if (of_Y < goal->tol) PetscCall(Lift(projected, Y, goal->tol - of_Y, &D, &has_lift));
  for (size_t i = 0; has_lift && i < PETSC_STATIC_ARRAY_LENGTH(LIFTS) && *relative > goal->target; i++) {
    PetscCall(LiftedFactor(Y, LIFTS[i], D, &lifted, &ok));
    if (ok) PetscCall(KeepsGain(Y, lifted, goal, &ok));
    if (ok) PetscCall(ResidualOfFactor(projected, lifted, &trial));
    if (ok && trial < *relative) {
      PetscCall(DenseMove(&lifted, L));
      *relative = trial;
    }
  }
  PetscCall(DenseFree(&D, &lifted));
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

/* The residual of the leading columns of L. With a = N [T; H] L and e = N [L; 0], dropping columns takes their a e^T + e a^T from
   it, and changes the quadratic term by a matrix of low rank. */
typedef struct {
  Dense     a, e, weights; /* weights = L^T b */
  Dense     R;             /* of the columns that are known to be enough, in orthonormal coordinates */
  PetscInt  count;         /* those columns */
  PetscReal scale;
} Leading;

static PetscErrorCode LeadingCreate(const Projected *projected, Dense L, Leading *leading)
{
  const PetscInt m = L.rows, g = projected->H.rows;
  Dense          Y = {0};

  PetscFunctionBegin;
  PetscCall(DenseProduct(L, DenseT(L), &Y));
  PetscCall(ProjectedScale(projected, Y, &leading->scale));
  PetscCall(ProjectedResidual(projected, Y, &leading->R));
  PetscCall(ProjectedEuclidean(projected, leading->R, &leading->R));
  PetscCall(DenseAllocate(m + g, L.cols, &leading->a));
  PetscCall(DenseMultiply(1, projected->T, L, 0, DenseRows(leading->a, 0, m)));
  PetscCall(DenseMultiply(1, projected->H, L, 0, DenseRows(leading->a, m, g)));
  PetscCall(DenseDuplicate(L, &leading->e));
  PetscCall(DenseResize(m + g, L.cols, &leading->e));
  if (projected->metric.rows) PetscCall(DenseProduct(projected->metric, leading->a, &leading->a));
  if (projected->metric.rows) PetscCall(DenseProduct(projected->metric, leading->e, &leading->e));
  PetscCall(DenseProduct(DenseT(L), projected->b, &leading->weights));
  leading->count = L.cols;
  PetscCall(DenseFree(&Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual of the first count columns, in O(m^2) for each one that is dropped. */
static PetscErrorCode LeadingResidual(const Leading *leading, PetscInt count, Dense *R)
{
  const PetscInt dropped = leading->count - count;
  Dense          middle = {0}, lost = {0};

  PetscFunctionBegin;
  PetscCall(DenseProduct(DenseColumns(leading->e, count, dropped), DenseRows(leading->weights, count, dropped), &lost));
  PetscCall(DenseProduct(DenseColumns(leading->e, 0, count), DenseRows(leading->weights, 0, count), &middle));
  DenseAdd(0.5, lost, middle);
  PetscCall(DenseProduct(middle, DenseT(lost), R));
  PetscCall(DenseMultiply(-1, DenseColumns(leading->a, count, dropped), DenseT(DenseColumns(leading->e, count, dropped)), 1, *R));
  DenseAddTranspose(1, *R);
  DenseAdd(1, leading->R, *R);
  PetscCall(DenseFree(&middle, &lost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Bisects for the fewest leading columns of L, at least *count, whose residual is allowed, which keep the gain and which, if asked,
   stabilize. */
static PetscErrorCode Shorten(const Projected *projected, Dense Y, Dense L, const Truncation *goal, PetscReal allowed,
                              PetscBool stabilizing, PetscInt *count, PetscReal *relative)
{
  Leading leading = {0};
  Dense   R       = {0};

  PetscFunctionBegin;
  PetscCall(LeadingCreate(projected, L, &leading));
  while (*count < leading.count) {
    const Dense trial = DenseColumns(L, 0, (*count + leading.count) / 2);
    PetscBool   enough;

    PetscCall(KeepsGain(Y, trial, goal, &enough));
    if (enough) PetscCall(LeadingResidual(&leading, trial.cols, &R));
    enough = (PetscBool)(enough && DenseNorm(R) <= allowed * leading.scale);
    if (enough && stabilizing) PetscCall(Stabilizes(projected, trial, &enough));
    if (enough) {
      leading.count = trial.cols;
      PetscCall(DenseMove(&R, &leading.R));
    } else *count = trial.cols + 1;
  }
  if (leading.scale > 0) *relative = DenseNorm(leading.R) / leading.scale;
  PetscCall(DenseFree(&leading.a, &leading.e, &leading.weights, &leading.R, &R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A factor L of Y with few columns, and the residual of L L^T. */
PetscErrorCode ProjectedTruncate(const Projected *projected, Dense Y, const Truncation *goal, Dense *L, PetscReal *relative)
{
  PetscInt  count  = 0;
  PetscBool stable = PETSC_TRUE, lost = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(WholeFactor(projected, Y, goal, L, relative));

  const PetscReal allowed = PetscMin(*relative + goal->share * (goal->target - *relative), TRUNCATION_GROWTH * *relative);

  if (!(allowed > *relative)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Shorten(projected, Y, *L, goal, allowed, PETSC_FALSE, &count, relative));
  if (goal->stabilizes && count < L->cols && projected->b.cols) PetscCall(Stabilizes(projected, DenseColumns(*L, 0, count), &stable));
  if (!stable) PetscCall(Stabilizes(projected, *L, &lost));
  if (lost) PetscCall(Shorten(projected, Y, *L, goal, allowed, PETSC_TRUE, &count, relative));
  L->cols = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}
