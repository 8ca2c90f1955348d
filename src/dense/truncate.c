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
  Schur     schur = {0};
  PetscReal scale;

  PetscFunctionBegin;
  PetscCall(DenseProduct(Y, projected->b, &work));
  PetscCall(ProjectedClosedLoop(projected, work, &closed));
  PetscCall(SchurCompute(closed, &schur, ok));
  PetscCall(DenseIdentity(Y.rows, &work));
  if (*ok) PetscCall(SchurSolveLyapunov(&schur, work, D, ok));
  if (*ok) {
    PetscCall(DenseProduct(projected->H, *D, &closed));
    PetscCall(DenseResize(Y.rows + closed.rows, Y.rows + closed.rows, &work));
    DenseAdd(-2, closed, DenseBlock(work, Y.rows, 0, closed.rows, Y.rows));
    DenseAddTranspose(0.5, work);
    PetscCall(ProjectedEuclidean(projected, work, &work));
    PetscCall(ProjectedScale(projected, Y, &scale));
    DenseScale(change * scale / DenseNorm(work), *D);
  }
  PetscCall(SchurFree(&schur));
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

/* The positive part of Y or, if that misses the target, a lifted factor that does better. The lift has to outweigh the rounding
   errors of Y, so it is measured by the tolerance, however far below that the target lies. */
static PetscErrorCode WholeFactor(const Projected *projected, Dense Y, PetscReal target, PetscReal tol, Dense *L, PetscReal *relative)
{
  Dense     D = {0}, lifted = {0};
  PetscReal of_Y = tol, trial = PETSC_MAX_REAL;
  PetscBool ok, has_lift      = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(DenseSquareRoot(Y, 0, L, NULL, &ok));
  PetscCall(ResidualOfFactor(projected, *L, relative));
  if (*relative > target) PetscCall(ProjectedResidualNorm(projected, Y, &of_Y));
  if (of_Y < tol) PetscCall(Lift(projected, Y, tol - of_Y, &D, &has_lift));
  for (size_t i = 0; has_lift && i < PETSC_STATIC_ARRAY_LENGTH(LIFTS) && *relative > target; i++) {
    PetscCall(LiftedFactor(Y, LIFTS[i], D, &lifted, &ok));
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

/* Bisects for the fewest leading columns of L, at least *count, whose residual is allowed and which, if asked, stabilize. */
static PetscErrorCode Shorten(const Projected *projected, Dense L, PetscReal allowed, PetscBool stabilizing, PetscInt *count)
{
  PetscInt enough = L.cols;

  PetscFunctionBegin;
  while (*count < enough) {
    const Dense trial    = DenseColumns(L, 0, (*count + enough) / 2);
    PetscReal   residual = PETSC_MAX_REAL;
    PetscBool   stable   = PETSC_TRUE;

    PetscCall(ResidualOfFactor(projected, trial, &residual));
    if (stabilizing && residual <= allowed) PetscCall(Stabilizes(projected, trial, &stable));
    if (residual <= allowed && stable) enough = trial.cols;
    else *count = trial.cols + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A factor L of Y with few columns, and the residual of L L^T. Dropping columns may use up the given share of the slack
   between the residual of the whole factor and the target, which is at most tol. The residual does not notice the loss of a column that
   stabilizes a hidden mode, so the closed loop is watched too. */
PetscErrorCode ProjectedTruncate(const Projected *projected, Dense Y, PetscReal target, PetscReal tol, PetscReal share, Dense *L,
                                 PetscReal *relative)
{
  PetscInt  count  = 0;
  PetscBool stable = PETSC_TRUE, lost = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(WholeFactor(projected, Y, target, tol, L, relative));

  const PetscReal allowed = PetscMin(*relative + share * (target - *relative), TRUNCATION_GROWTH * *relative);

  if (!(allowed > *relative)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Shorten(projected, *L, allowed, PETSC_FALSE, &count));
  if (count < L->cols && projected->b.cols) PetscCall(Stabilizes(projected, DenseColumns(*L, 0, count), &stable));
  if (!stable) PetscCall(Stabilizes(projected, *L, &lost));
  if (lost) PetscCall(Shorten(projected, *L, allowed, PETSC_TRUE, &count));
  L->cols = count;
  PetscCall(ResidualOfFactor(projected, *L, relative));
  PetscFunctionReturn(PETSC_SUCCESS);
}
