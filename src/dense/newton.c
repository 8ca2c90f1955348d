/* One Newton step for the projected equation, and the exact line search along it. With the step D, the Lyapunov
   residual L and W = D b b^T D,

     R(Y + lambda D) = (1 - lambda) R(Y) + lambda L - lambda^2 W. */
#include "dense/projected.h"

static const PetscReal LONGEST_STEP = 2;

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

/* The slope is monotone between the inflection points, so each such piece of (0, 2] holds at most one minimum. */
static PetscReal QuarticMinimizer(const Quartic *p)
{
  const PetscReal a = 6 * p->delta, b = 6 * (p->epsilon - p->zeta), c = p->alpha + p->beta - 2 * p->gamma - 2 * p->epsilon;
  const PetscReal discriminant = b * b - 4 * a * c;
  PetscReal       ends[] = {0, 0, 0, LONGEST_STEP}, best = 1;

  if (a > 0 && discriminant > 0) {
    ends[1] = PetscClipInterval((-b - PetscSqrtReal(discriminant)) / (2 * a), 0, LONGEST_STEP);
    ends[2] = PetscClipInterval((-b + PetscSqrtReal(discriminant)) / (2 * a), 0, LONGEST_STEP);
  }
  for (int i = 0; i < 3; i++) {
    if (!(ends[i] < ends[i + 1] && QuarticHalfSlope(p, ends[i]) < 0)) continue;

    const PetscReal t = Bisect(p, ends[i], ends[i + 1]);

    if (QuarticValue(p, t) < QuarticValue(p, best)) best = t;
  }
  return best;
}

/* Splits the outer part H Y~ of L along the Schur vectors, and so among the eigenvalues. */
static PetscErrorCode SplitResidual(const Projected *equation, const Schur *schur, Dense L, Dense *values)
{
  const PetscInt m     = equation->T.rows;
  Dense          outer = {0}, vectors = {0};

  PetscFunctionBegin;
  PetscCall(DenseProduct(DenseBlock(L, m, 0, equation->H.rows, m), schur->U, &outer));
  if (equation->metric.rows) PetscCall(DenseProduct(DenseColumns(equation->metric, 0, m), schur->U, &vectors));
  PetscCall(DenseResize(m, 3, values));
  for (PetscInt j = 0; j < m; j++)
    AT(*values, j, 2) = DenseNorm(DenseColumns(outer, j, 1)) * (vectors.cols ? DenseNorm(DenseColumns(vectors, j, 1)) : 1);
  PetscCall(DenseFree(&outer, &vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales the parts so that they add up to the residual. */
void NewtonScaleParts(Dense values, PetscReal residual)
{
  const Dense parts = DenseColumns(values, 2, 1);

  if (DenseNorm(parts) > 0) DenseScale(residual / DenseNorm(parts), parts);
}

/* Solves Q D + D Q^T + R_11 = 0 for Q = T - gain b^T, and overwrites R with the residual L of the large equation. */
static PetscErrorCode SolveLyapunov(const Projected *equation, Dense gain, Dense R, NewtonStep *step)
{
  const PetscInt m = equation->T.rows, g = equation->H.rows;
  Dense          closed = {0}, change = {0};
  Schur          schur = {0};

  PetscFunctionBegin;
  PetscCall(ProjectedClosedLoop(equation, gain, &closed));
  PetscCall(SchurCompute(closed, &schur, &step->stable));
  PetscCall(DenseDuplicate(DenseRows(schur.values, 0, step->stable ? m : 0), &step->values));
  if (step->stable) step->stable = (PetscBool)(SchurAbscissa(&schur) < -PETSC_MACHINE_EPSILON * DenseNorm(closed));
  if (step->stable) PetscCall(SchurSolveLyapunov(&schur, DenseBlock(R, 0, 0, m, m), &step->D, &step->stable));
  if (step->stable) {
    PetscCall(DenseCreate(m + g, m + g, &change));
    PetscCall(DenseMultiply(1, closed, step->D, 1, DenseBlock(change, 0, 0, m, m)));
    PetscCall(DenseMultiply(1, equation->H, step->D, 1, DenseBlock(change, m, 0, g, m)));
    DenseAddTranspose(1, change);
    DenseAdd(1, change, R);
    PetscCall(SplitResidual(equation, &schur, R, &step->values));
  }
  PetscCall(SchurFree(&schur));
  PetscCall(DenseFree(&closed, &change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SearchLine(const Projected *equation, PetscReal scale, Dense R, Dense L, NewtonStep *step)
{
  Dense W = {0}, r = {0}, l = {0};

  PetscFunctionBegin;
  PetscCall(DenseProduct(step->D, equation->b, &W));
  PetscCall(DenseProduct(W, DenseT(W), &W));
  PetscCall(ProjectedEuclidean(equation, W, &W));
  PetscCall(ProjectedEuclidean(equation, R, &r));
  PetscCall(ProjectedEuclidean(equation, L, &l));
  DenseScale(1 / scale, W);
  DenseScale(1 / scale, r);
  DenseScale(1 / scale, l);

  const Quartic   p = {DenseDot(r, r), DenseDot(l, l), DenseDot(r, l), DenseDot(W, W), DenseDot(r, W), DenseDot(l, W)};
  const PetscReal t = QuarticMinimizer(&p);

  step->before   = PetscSqrtReal(p.alpha);
  step->lyapunov = PetscSqrtReal(p.beta);
  step->length   = t;
  DenseScale(1 - t, r); /* the quartic itself would lose half of the digits */
  DenseAdd(t, l, r);
  DenseAdd(-t * t, W, r);
  step->after = DenseNorm(r);
  NewtonScaleParts(step->values, step->lyapunov);
  PetscCall(DenseFree(&W, &r, &l));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solving for the correction D, and not for Y + D, keeps the last digits. */
PetscErrorCode NewtonStepCompute(const Projected *equation, Dense Y, NewtonStep *step)
{
  Dense     gain = {0}, R = {0}, L = {0};
  PetscReal scale;

  PetscFunctionBegin;
  PetscCall(DenseProduct(Y, equation->b, &gain));
  PetscCall(ProjectedResidual(equation, Y, &R));
  PetscCall(ProjectedScale(equation, Y, &scale));
  PetscCall(DenseDuplicate(R, &L));
  PetscCall(SolveLyapunov(equation, gain, L, step));
  if (step->stable) PetscCall(SearchLine(equation, scale > 0 ? scale : 1, R, L, step));
  PetscCall(DenseFree(&gain, &R, &L));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Kleinman's first step, from a gain that belongs to no iterate: a full step from Y = 0 with the right-hand side
   c c^T + gain gain^T, whose norm stands in for the residual before it. */
PetscErrorCode NewtonStepFromGain(const Projected *equation, Dense gain, NewtonStep *step)
{
  const PetscInt order = equation->T.rows + equation->H.rows;
  Dense          L = {0}, euclidean = {0};

  PetscFunctionBegin;
  PetscCall(DenseProduct(gain, DenseT(gain), &L));
  PetscCall(DenseMultiply(1, equation->c, DenseT(equation->c), 1, L));
  PetscCall(DenseResize(order, order, &L));
  PetscCall(ProjectedEuclidean(equation, L, &euclidean));
  step->before = DenseNorm(euclidean) / equation->constant;
  step->length = 1;
  PetscCall(SolveLyapunov(equation, gain, L, step));
  if (step->stable) {
    PetscCall(ProjectedEuclidean(equation, L, &euclidean));
    step->lyapunov = DenseNorm(euclidean) / equation->constant;
    NewtonScaleParts(step->values, step->lyapunov);
    PetscCall(ProjectedResidualNorm(equation, step->D, &step->after));
  }
  PetscCall(DenseFree(&L, &euclidean));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NewtonStepFree(NewtonStep *step)
{
  PetscFunctionBegin;
  PetscCall(DenseFree(&step->values, &step->D));
  PetscFunctionReturn(PETSC_SUCCESS);
}
