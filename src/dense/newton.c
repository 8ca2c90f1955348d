/* One Newton step for the projected equation, and the exact line search along it. With the step D, the Lyapunov
   residual L and W = D b b^T D,

     R(Y + lambda D) = (1 - lambda) R(Y) + lambda L - lambda^2 W. */
#include "dense/projected.h"

static const PetscReal LONGEST_STEP = 2;

/* Inside the space, L holds only rounding errors. They are left out while they are below this share of the rest. */
static const PetscReal NEGLIGIBLE = 1e-2;

/* Inner products of R, L and W, named as in the paper. */
typedef struct {
  PetscReal alpha, beta, gamma, delta, epsilon, zeta;
} Quartic;

static PetscReal QuarticValue(const Quartic *p, PetscReal t)
{
  const PetscReal s = 1 - t;

  return s * s * p->alpha + t * t * p->beta + t * t * t * t * p->delta + 2 * t * s * p->gamma - 2 * t * t * s * p->epsilon -
         2 * t * t * t * p->zeta;
}

static PetscReal QuarticHalfSlope(const Quartic *p, PetscReal t)
{
  return (t - 1) * p->alpha + t * p->beta + 2 * t * t * t * p->delta + (1 - 2 * t) * p->gamma - t * (2 - 3 * t) * p->epsilon -
         3 * t * t * p->zeta;
}

/* The zero of the slope where it turns from negative to positive, or the right end. */
static PetscReal Bisect(const Quartic *p, PetscReal left, PetscReal right)
{
  while (right - left > 2 * PETSC_MACHINE_EPSILON * right && right > DBL_MIN) {
    const PetscReal middle = (left + right) / 2;

    if (QuarticHalfSlope(p, middle) < 0) left = middle;
    else right = middle;
  }
  return right;
}

/* The slope is monotone between the inflection points, so each such piece of (0, longest] holds at most one minimum. */
static PetscReal QuarticMinimizer(const Quartic *p, PetscReal longest)
{
  const PetscReal a = 6 * p->delta, b = 6 * (p->epsilon - p->zeta), c = p->alpha + p->beta - 2 * p->gamma - 2 * p->epsilon;
  const PetscReal discriminant = b * b - 4 * a * c;
  PetscReal       ends[] = {0, 0, 0, longest}, best = 1;

  if (a > 0 && discriminant > 0) {
    ends[1] = PetscClipInterval((-b - PetscSqrtReal(discriminant)) / (2 * a), 0, longest);
    ends[2] = PetscClipInterval((-b + PetscSqrtReal(discriminant)) / (2 * a), 0, longest);
  }
  for (int i = 0; i < 3; i++) {
    if (!(ends[i] < ends[i + 1] && QuarticHalfSlope(p, ends[i]) < 0)) continue;

    const PetscReal t = Bisect(p, ends[i], ends[i + 1]);

    if (QuarticValue(p, t) < QuarticValue(p, best)) best = t;
  }
  return best;
}

/* The lambda in (0, longest] that minimizes the residual. R, L and W are in orthonormal coordinates. */
PetscReal LineSearchLength(Dense R, Dense L, Dense W, PetscReal longest)
{
  return QuarticMinimizer(&(Quartic){DenseDot(R, R), DenseDot(L, L), DenseDot(R, L), DenseDot(W, W), DenseDot(R, W), DenseDot(L, W)},
                          longest);
}

/* Overwrites R with the residual after the step, and returns its norm. The quartic itself would lose half of the digits. */
PetscReal LineSearchResidual(Dense R, Dense L, Dense W, PetscReal length)
{
  DenseScale(1 - length, R);
  DenseAdd(length, L, R);
  DenseAdd(-length * length, W, R);
  return DenseNorm(R);
}

/* [0, outer^T; outer, 0] in orthonormal coordinates. */
static PetscErrorCode OuterPart(const Projected *projected, Dense outer, Dense *euclidean)
{
  const PetscInt m = outer.cols, g = outer.rows;
  Dense          left = {0}, right = {0};

  PetscFunctionBegin;
  PetscCall(ProjectedEuclideanColumns(projected, DenseT(outer), &left));
  PetscCall(DenseCreate(m + g, g, &right));
  for (PetscInt j = 0; j < g; j++) AT(right, m + j, j) = 1;
  PetscCall(ProjectedEuclideanColumns(projected, right, &right));
  PetscCall(DenseProduct(left, DenseT(right), euclidean));
  DenseAddTranspose(1, *euclidean);
  PetscCall(DenseFree(&left, &right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds Q D + D Q^T + R to l in orthonormal coordinates, if probes show that it matters. */
static PetscErrorCode AddInnerPart(const Projected *projected, Dense gain, Dense D, Dense R, Dense l)
{
  Dense Q = {0}, probes = {0}, half = {0}, inner = {0};

  PetscFunctionBegin;
  PetscCall(ProjectedClosedLoop(projected, gain, &Q));
  PetscCall(ProjectedProbes(projected, &probes));
  probes.rows = D.rows;
  PetscCall(DenseProduct(R, probes, &inner));
  PetscCall(DenseProduct(D, probes, &half));
  PetscCall(DenseMultiply(1, Q, half, 1, inner));
  PetscCall(DenseProduct(DenseT(Q), probes, &half));
  PetscCall(DenseMultiply(1, D, half, 1, inner));
  PetscCall(ProjectedEuclideanColumns(projected, inner, &inner));
  if (!(DenseNorm(inner) <= NEGLIGIBLE * DenseNorm(l))) {
    PetscCall(DenseProduct(Q, D, &inner));
    DenseAddTranspose(1, inner);
    DenseAdd(1, R, inner);
    PetscCall(ProjectedEuclidean(projected, inner, &inner));
    DenseAdd(1, inner, l);
  }
  PetscCall(DenseFree(&Q, &probes, &half, &inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves Q D + D Q^T + R_11 = 0 for Q = T - gain b^T. l is the residual L of the large equation, in orthonormal coordinates. */
static PetscErrorCode SolveLyapunov(const Projected *projected, Dense gain, Dense Y, Dense R, NewtonStep *step, Dense *l)
{
  const PetscInt m = projected->T.rows, g = projected->H.rows;
  const Dense    inside = DenseBlock(R, 0, 0, m, m);
  LoopForm       own    = {0};
  LoopForm      *form   = projected->kept ? projected->kept : &own;
  Dense          outer  = {0};

  PetscFunctionBegin;
  PetscCall(LoopSolveKleinman(projected, gain, Y, inside, form, &step->D, &step->stable));
  PetscCall(EigenvaluesDuplicate(form->schur.values, &step->values));
  if (step->stable) {
    PetscCall(DenseDuplicate(DenseBlock(R, m, 0, g, m), &outer));
    PetscCall(DenseMultiply(1, projected->H, step->D, 1, outer));
    PetscCall(ModalResidualsCompute(projected, &form->schur, outer, &step->values));
    PetscCall(OuterPart(projected, outer, l));
    PetscCall(AddInnerPart(projected, gain, step->D, inside, *l));
  }
  PetscCall(LoopFormFree(&own));
  PetscCall(DenseFree(&outer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* r and l are R and L in orthonormal coordinates; both are overwritten. */
static PetscErrorCode SearchLine(const Projected *projected, PetscReal scale, Dense r, Dense l, NewtonStep *step)
{
  Dense W = {0};

  PetscFunctionBegin;
  PetscCall(DenseProduct(step->D, projected->b, &W));
  PetscCall(ProjectedEuclideanColumns(projected, W, &W));
  PetscCall(DenseProduct(W, DenseT(W), &W));
  DenseScale(1 / scale, W);
  DenseScale(1 / scale, r);
  DenseScale(1 / scale, l);
  step->before   = DenseNorm(r);
  step->lyapunov = DenseNorm(l);
  step->length   = LineSearchLength(r, l, W, LONGEST_STEP);
  step->after    = LineSearchResidual(r, l, W, step->length);
  ScaleModalResiduals(step->values, step->lyapunov);
  PetscCall(DenseFree(&W));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solving for the correction D, and not for Y + D, keeps the last digits. */
PetscErrorCode NewtonStepCompute(const Projected *projected, Dense Y, NewtonStep *step)
{
  Dense     gain = {0}, R = {0}, l = {0};
  PetscReal scale;

  PetscFunctionBegin;
  PetscCall(DenseProduct(Y, projected->b, &gain));
  PetscCall(ProjectedResidual(projected, Y, &R));
  PetscCall(ProjectedScale(projected, Y, &scale));
  PetscCall(SolveLyapunov(projected, gain, Y, R, step, &l));
  if (step->stable) {
    PetscCall(ProjectedEuclidean(projected, R, &R));
    PetscCall(SearchLine(projected, scale > 0 ? scale : 1, R, l, step));
  }
  PetscCall(DenseFree(&gain, &R, &l));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Kleinman's first step, from a gain that belongs to no iterate: a full step from Y = 0 with the right-hand side
   c c^T + gain gain^T, whose norm stands in for the residual before it. */
PetscErrorCode NewtonStepFromGain(const Projected *projected, Dense gain, NewtonStep *step)
{
  const PetscInt order = projected->T.rows + projected->H.rows;
  Dense          R = {0}, euclidean = {0};

  PetscFunctionBegin;
  PetscCall(DenseProduct(gain, DenseT(gain), &R));
  PetscCall(DenseMultiply(1, projected->c, DenseT(projected->c), 1, R));
  PetscCall(DenseResize(order, order, &R));
  PetscCall(ProjectedEuclidean(projected, R, &euclidean));
  step->before = DenseNorm(euclidean) / projected->constant;
  step->length = 1;
  PetscCall(SolveLyapunov(projected, gain, (Dense){0}, R, step, &euclidean));
  if (step->stable) {
    step->lyapunov = DenseNorm(euclidean) / projected->constant;
    ScaleModalResiduals(step->values, step->lyapunov);
    PetscCall(ProjectedResidualNorm(projected, step->D, &step->after));
  }
  PetscCall(DenseFree(&R, &euclidean));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NewtonStepFree(NewtonStep *step)
{
  PetscFunctionBegin;
  PetscCall(DenseFree(&step->D));
  PetscCall(EigenvaluesFree(&step->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
