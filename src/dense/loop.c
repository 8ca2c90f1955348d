/* Lyapunov equations with the closed loop T - gain b^T. Its Schur form is the dearest part of a projected solve, so another form
   serves where it can, with the difference of the gains left to feedback.c:

   - The eigenvectors of a symmetric negative definite T cost a fraction of it, and serve for every gain.
   - A correction uses the form of the last Newton step, since the gain has hardly changed. */
#include "dense/projected.h"

/* With fewer rows than this, or than so many for each input, the iteration costs more than the Schur form that it saves. */
enum { LEAST_ORDER = 64, LEAST_ROWS_PER_INPUT = 8 };

/* A Newton step is solved to rounding. A correction is itself as small as an error. */
static const PetscReal STEP_TOL = 1e-14, CORRECTION_TOL = 1e-9;

/* From now on the solves keep their last Schur form, until ProjectedFree(). The matrices may change at any time. */
PetscErrorCode ProjectedKeepForms(Projected *projected)
{
  PetscFunctionBegin;
  if (!projected->kept) PetscCall(PetscNew(&projected->kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LoopFormFree(LoopForm *form)
{
  PetscFunctionBegin;
  PetscCall(DenseFree(&form->T, &form->gain, &form->b));
  PetscCall(SchurFree(&form->schur));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IterationPays(const Projected *projected)
{
  return (PetscBool)(projected->T.rows >= PetscMax(LEAST_ORDER, LEAST_ROWS_PER_INPUT * projected->b.cols));
}

/* Whether the form is that of the closed loop for some gain. */
static PetscBool Belongs(const LoopForm *form, const Projected *projected)
{
  return (PetscBool)(form->T.a && DenseEqual(form->T, projected->T) && (!form->b.cols || DenseEqual(form->b, projected->b)));
}

/* The form for this gain, unless it is there already. A gain without columns is zero. */
static PetscErrorCode Decompose(const Projected *projected, Dense gain, LoopForm *form, PetscBool *ok)
{
  Dense closed = {0};

  PetscFunctionBegin;
  if (DenseNorm(gain) == 0) gain.cols = 0;
  *ok = (PetscBool)(Belongs(form, projected) && DenseEqual(form->gain, gain));
  if (*ok) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LoopFormFree(form));
  if (gain.cols) PetscCall(ProjectedClosedLoop(projected, gain, &closed));
  PetscCall(SchurCompute(gain.cols ? closed : projected->T, &form->schur, ok));
  PetscCall(DenseFree(&closed));
  if (*ok) PetscCall(DenseDuplicate(projected->T, &form->T));
  PetscCall(DenseDuplicate(gain, &form->gain));
  PetscCall(DenseDuplicate(DenseColumns(projected->b, 0, gain.cols), &form->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether alpha A + B + shift I is positive definite. B may be empty. */
static PetscErrorCode IsDefinite(PetscReal alpha, Dense A, Dense B, PetscReal shift, PetscBool *definite)
{
  Dense sum = {0};

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(A, &sum));
  DenseScale(alpha, sum);
  DenseAdd(1, B, sum);
  for (PetscInt i = 0; i < sum.rows; i++) AT(sum, i, i) += shift;
  PetscCall(DenseCholesky(sum, definite));
  PetscCall(DenseFree(&sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If there is no form for this T yet, and T is symmetric and negative definite, its own is taken. */
static PetscErrorCode PreferEigenvectors(const Projected *projected, LoopForm *form)
{
  const Dense T = projected->T;
  PetscBool   ok;

  PetscFunctionBegin;
  if (Belongs(form, projected) || !DenseEqual(T, DenseT(T))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(IsDefinite(-1, T, (Dense){0}, 0, &ok));
  if (ok) PetscCall(Decompose(projected, DenseColumns(T, 0, 0), form, &ok));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Let T <= -mu I, and let a unit y have y^* (T - k b^T) = lambda y^* with Re lambda >= 0. Then |y^* k| |b| >= Re lambda + mu. For
   Kleinman's X = Y + D, whose right-hand side is at least k k^T, this gives y^* X y <= -|y^* k|^2 / (2 Re lambda) <= -2 mu / |b|^2.
   So the loop is stable if X + mu / |b|^2 I is definite, provided that rounding is small against (mu / |b|)^2. */
static PetscErrorCode ProveStable(const Projected *projected, const Schur *schur, Dense Y, Dense D, PetscBool *stable)
{
  const PetscReal mu = -schur->values.re[0], largest = -schur->values.re[D.rows - 1];
  const PetscReal margin = mu / PetscSqr(DenseNorm(projected->b));

  PetscFunctionBegin;
  *stable = (PetscBool)(mu > AXIS_WIDTH * largest && mu * margin > AXIS_WIDTH * largest * (DenseNorm(Y) + DenseNorm(D)));
  if (*stable) PetscCall(IsDefinite(1, D, Y, margin, stable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether Q = T - gain b^T is stable, and if so solves Q D + D Q^T + R = 0. This has to be a step of Kleinman's:
   Q Y + Y Q^T + gain gain^T + c c^T = R, where an empty Y is zero. *form becomes the Schur form that was used. */
PetscErrorCode LoopSolveKleinman(const Projected *projected, Dense gain, Dense Y, Dense R, LoopForm *form, Dense *D, PetscBool *stable)
{
  const Schur *schur = &form->schur;

  PetscFunctionBegin;
  if (IterationPays(projected) && DenseNorm(gain) > 0) {
    PetscCall(PreferEigenvectors(projected, form));
    *stable = (PetscBool)(schur->diagonal && !form->gain.cols && Belongs(form, projected) && EigenvaluesAbscissa(schur->values) < 0);
    if (*stable) PetscCall(SchurSolveWithFeedback(schur, gain, projected->b, R, STEP_TOL, D, stable));
    if (*stable) PetscCall(ProveStable(projected, schur, Y, *D, stable));
    if (*stable) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Decompose(projected, gain, form, stable));
  if (*stable) *stable = (PetscBool)(EigenvaluesAbscissa(schur->values) < -PETSC_MACHINE_EPSILON * DenseNorm(schur->S));
  if (*stable) PetscCall(SchurSolveLyapunov(schur, R, D, stable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves (T - Y b b^T) D + D (T - Y b b^T)^T + R = 0. */
PetscErrorCode ProjectedSolveCorrection(const Projected *projected, Dense Y, Dense R, Dense *D, PetscBool *ok)
{
  LoopForm  own  = {0};
  LoopForm *form = projected->kept ? projected->kept : &own;
  Dense     gain = {0}, change = {0};

  PetscFunctionBegin;
  PetscCall(DenseProduct(Y, projected->b, &gain));
  if (IterationPays(projected)) PetscCall(PreferEigenvectors(projected, form));
  *ok = (PetscBool)(IterationPays(projected) && Belongs(form, projected) && EigenvaluesAbscissa(form->schur.values) < 0);
  if (*ok) {
    PetscCall(DenseDuplicate(gain, &change));
    DenseAdd(-1, form->gain, change);
    PetscCall(SchurSolveWithFeedback(&form->schur, change, projected->b, R, CORRECTION_TOL, D, ok));
  }
  if (!*ok) {
    PetscCall(Decompose(projected, gain, form, ok));
    if (*ok) PetscCall(SchurSolveLyapunov(&form->schur, R, D, ok));
  }
  PetscCall(LoopFormFree(&own));
  PetscCall(DenseFree(&gain, &change));
  PetscFunctionReturn(PETSC_SUCCESS);
}
