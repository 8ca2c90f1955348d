/* Estimates the errors that inexact solutions leave in the values.

   The squares of the values are the eigenvalues of Zx^T E Y E^T Zx. The error of Y solves a Lyapunov equation whose constant term is
   the residual R of Y. So for a singular vector u, whose state decays at the rate a, the square of its value is off by about

     |u^T Zx^T R Zx u| / (2 a).

   This also sees a state that Zx has and Zy lacks, since R then keeps its part of B B^T. The error of X is treated alike. */
#include "reduction/reduction.h"

/* The estimate leaves out the coupling between states. On random systems the true error is at most three times as large. */
static const PetscReal SAFETY = 10;

/* The smallest decay rate of A - B gain^T, if that is below *rate. */
static PetscErrorCode LowerToSlowest(Dense A, Dense B, Dense gain, PetscReal *rate)
{
  Dense       loop   = {0};
  Eigenvalues values = {0};
  PetscBool   ok;

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(A, &loop));
  if (gain.cols) PetscCall(DenseMultiply(-1, B, DenseT(DenseRows(gain, 0, A.rows)), 1, loop));
  PetscCall(DenseEigen(loop, NULL, &values, &ok));
  for (PetscInt i = 0; i < values.count; i++)
    *rate = PetscMin(*rate, PetscMax(ok ? PetscAbsReal(values.re[i]) : 0, PETSC_MACHINE_EPSILON * DenseNorm(loop) + DBL_MIN));
  PetscCall(EigenvaluesFree(&values));
  PetscCall(DenseFree(&loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the values above the square root of the residual, which no solution with that residual can miss. Those of LQG have no unit. */
static PetscErrorCode FindSlowestRate(Balancing *balancing, PetscReal residual)
{
  const PetscReal *values = balancing->values.a;
  PetscInt         order  = PetscMin(balancing->system.A.rows, 1);

  PetscFunctionBegin;
  while (order < balancing->system.A.rows &&
         values[order] > PetscSqrtReal(residual + PETSC_MACHINE_EPSILON) * (balancing->lqg ? PetscMin(values[0], 1) : values[0]))
    order++;

  const StateSpace model = BalancingTruncate(balancing, order);

  balancing->slowest_rate = INFINITY;
  PetscCall(LowerToSlowest(model.A, model.B, balancing->gains[CONTROL], &balancing->slowest_rate));
  if (balancing->lqg) PetscCall(LowerToSlowest(DenseT(model.A), DenseT(model.C), balancing->gains[FILTER], &balancing->slowest_rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal RowDot(Dense X, Dense Y, PetscInt i)
{
  PetscReal sum = 0;

  for (PetscInt j = 0; j < X.cols; j++) sum += AT(X, i, j) * AT(Y, i, j);
  return sum;
}

/* A state that fulfils its equation has 2 a value^2 = |plus|^2 + |minus|^2. Any other is taken to be as slow as the slowest. */
static PetscReal ErrorOfValue(const Balancing *balancing, const ProjectedResidualTerms *terms, PetscInt i)
{
  const PetscReal value = balancing->values.a[i];
  const PetscReal plus = RowDot(terms->plus, terms->plus, i), minus = RowDot(terms->minus, terms->minus, i);
  const PetscReal residual  = PetscAbsReal(2 * RowDot(terms->with_A, terms->with_E, i) + plus - minus);
  PetscReal       of_square = residual / (2 * balancing->slowest_rate);

  if (2 * residual < plus + minus) of_square = PetscMin(of_square, value * value * residual / (plus + minus));
  return of_square > 0 ? of_square / (PetscSqrtReal(value * value + of_square) + value) : 0;
}

PetscErrorCode BalancingEstimateErrors(Balancing *balancing, const ProjectedResidualTerms terms[SOLUTIONS], PetscReal residual,
                                       PetscReal rounding)
{
  const PetscInt count = balancing->values.rows;

  PetscFunctionBegin;
  PetscCall(FindSlowestRate(balancing, residual));
  PetscCall(DenseCreate(count + 1, 1, &balancing->errors));

  PetscReal *errors = balancing->errors.a;

  for (PetscInt i = 0; i <= count; i++) errors[i] = rounding;
  for (int side = 0; side < SOLUTIONS; side++) {
    for (PetscInt i = 0; i < count; i++) errors[i] += ErrorOfValue(balancing, &terms[side], i);
    errors[count] += DenseNorm(terms[side].rest) / PetscSqrtReal(2 * balancing->slowest_rate);
  }
  DenseScale(SAFETY, balancing->errors);
  for (PetscInt i = 0; i <= count; i++) {
    const PetscReal least = i < count ? PetscMax(balancing->values.a[i] - errors[i], 0) : 0;

    balancing->accuracy += errors[i];
    balancing->hankel_accuracy +=
        errors[i] * (balancing->lqg ? PetscPowReal(hypot(1, least), -3) : 1); /* the slope of BalancingHankelValue() */
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
