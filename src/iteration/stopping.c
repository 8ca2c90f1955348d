/* The stopping test of all methods. A method's own residual is only an estimate: a run converges when a result is submitted
   whose residual, confirmed against the operators, meets the tolerance, and whose gain is accurate. */
#include "iteration/run.h"
#include "events.h"

/* The first target leaves room for the error of the estimate. */
static const PetscReal FIRST_TARGET = 0.95;

/* A submission that fails asks for an estimate this much smaller; it is progress if one of its errors is this much smaller. */
static const PetscReal TIGHTER = 0.5;
enum { MOST_FUTILE_SUBMISSIONS = 3 };

/* A backward error that the rounding of a few hundred operations on each entry explains. */
static const PetscReal ROUNDING_LEVEL = 200 * PETSC_MACHINE_EPSILON;

void RunResetTarget(Run *run)
{
  run->target             = FIRST_TARGET * run->settings->tol;
  run->futile_submissions = 0;
}

PetscErrorCode ResultFree(Result *result)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&result->Z));
  PetscCall(DenseFree(&result->gain));
  *result = (Result){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest entry of M times a random vector, which is about the norm of the longest row. */
static PetscErrorCode RoughNorm(const Pencil *pencil, const Operator *M, PetscReal *norm)
{
  Dense x = {0};

  PetscFunctionBegin;
  PetscCall(TallRandom(&pencil->layout, 1, 10, &x));
  PetscCall(PencilProduct(pencil, M, PETSC_FALSE, x, &x));
  *norm = M->op ? 0 : 1;
  for (PetscInt i = 0; M->op && i < x.rows; i++) *norm = PetscMax(*norm, PetscAbsReal(x.a[i]));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, norm, 1, MPIU_REAL, MPI_MAX, pencil->layout.comm));
  PetscCall(DenseFree(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |R(X)| / (2 (|A| + |K| |B|) |X| |E| + |Ct|^2): the relative change of the data and of X that would explain the residual. */
static PetscErrorCode SetBackwardError(const Equation *equation, Result *result)
{
  const Pencil *pencil = &equation->pencil;
  Dense         K      = {0};
  PetscReal     of_A, of_E, of_K, of_B, scale = equation->constant;

  PetscFunctionBegin;
  PetscCall(RoughNorm(pencil, &pencil->A, &of_A));
  PetscCall(RoughNorm(pencil, &pencil->E, &of_E));
  PetscCall(EquationFeedback(equation, result->gain, &K));
  PetscCall(TallNorm(&pencil->layout, K, &of_K));
  PetscCall(TallNorm(&pencil->layout, equation->B, &of_B));
  if (scale == 0) PetscCall(TallSquareNorm(&pencil->layout, result->gain, &scale));

  const PetscReal size = 2 * (of_A + of_K * of_B) * result->trace * of_E + equation->constant;

  result->backward_error = size > 0 ? result->balanced_residual * scale / size : 0;
  PetscCallMPI(MPI_Bcast(&result->backward_error, 1, MPIU_REAL, 0, pencil->layout.comm));
  PetscCall(DenseFree(&K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A result without Z has to bring its trace and both of its residuals. */
static PetscErrorCode Complete(const Equation *equation, Result *result)
{
  Dense     Z;
  PetscReal norm;

  PetscFunctionBegin;
  if (result->Z) {
    PetscCall(TallView(result->Z, &Z));
    PetscCall(TallNorm(&equation->pencil.layout, Z, &norm));
    result->trace    = norm * norm;
    result->residual = result->balanced_residual;
    if (EquationIsScaled(equation)) PetscCall(EquationUserResidual(equation, Z, &result->residual));
  }
  PetscCall(SetBackwardError(equation, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool RunAcceptsGainError(const Run *run, PetscReal gain_error)
{
  return (PetscBool)(gain_error <= run->settings->gain_tol || run->published);
}

PetscBool ResultIsAtRoundingLevel(const Result *result)
{
  return (PetscBool)(result->backward_error <= ROUNDING_LEVEL);
}

static PetscBool HasFinalResidual(const Run *run, const Result *result)
{
  return (PetscBool)(result->residual <= run->settings->tol || ResultIsAtRoundingLevel(result));
}

/* By the residual, until that has nothing more to say. */
static PetscBool IsBetter(const Run *run, const Result *result, const Result *best)
{
  const PetscBool both_accurate = (PetscBool)(RunAcceptsGainError(run, result->gain_error) && RunAcceptsGainError(run, best->gain_error));

  if (HasFinalResidual(run, result) && HasFinalResidual(run, best) && !both_accurate)
    return (PetscBool)(result->gain_error < best->gain_error);
  return (PetscBool)(result->residual < best->residual);
}

static PetscBool IsProgress(const Run *run, const Result *result, const Result *best)
{
  return (PetscBool)(result->residual < TIGHTER * best->residual ||
                     (!RunAcceptsGainError(run, best->gain_error) && result->gain_error < TIGHTER * best->gain_error));
}

/* Takes over a result, and keeps it if it is the best. */
PetscErrorCode RunSubmit(Run *run, Result *result)
{
  const PetscReal tol = run->settings->tol;

  PetscFunctionBegin;
  PetscCall(Complete(run->equation, result));

  const PetscBool converged = (PetscBool)(result->residual <= tol && RunAcceptsGainError(run, result->gain_error));

  run->futile_submissions = run->has_result && !IsProgress(run, result, &run->result) ? run->futile_submissions + 1 : 0;
  run->target             = TIGHTER * PetscMin(run->target, result->estimate);
  if (result->residual > tol) run->target = PetscMin(run->target, TIGHTER * tol * result->balanced_residual / result->residual);
  if (isfinite(result->residual) && (!run->has_result || converged || IsBetter(run, result, &run->result))) {
    PetscCall(ResultFree(&run->result));
    run->result     = *result;
    *result         = (Result){0};
    run->has_result = PETSC_TRUE;
  }
  PetscCall(ResultFree(result));
  if (converged) run->reason = ARE_CONVERGED_TOL;
  else if (run->futile_submissions >= MOST_FUTILE_SUBMISSIONS) RunStop(run, ARE_DIVERGED_STAGNATION);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a method that knows no cheaper confirmation than the exact residual. What that residual has beyond the method's estimate
   is rounding, which is taken to disturb the gain as much as the rest does. */
PetscErrorCode RunSubmitFactor(Run *run, Mat *Z, PetscReal estimate, GainError gain_error)
{
  Result result = {.Z = *Z, .estimate = estimate};
  Dense  view;

  PetscFunctionBegin;
  *Z = NULL;
  PetscCall(run->on_phase(run->ctx, "confirming"));
  PetscCall(PetscLogEventBegin(ARE_Confirm, 0, 0, 0, 0));
  PetscCall(TallView(result.Z, &view));
  PetscCall(EquationGain(run->equation, view, &result.gain));
  PetscCall(EquationResidual(run->equation, view, &result.balanced_residual));
  PetscCall(PetscLogEventEnd(ARE_Confirm, 0, 0, 0, 0));
  result.gain_error = GainErrorAt(gain_error, result.balanced_residual);
  PetscCall(RunSubmit(run, &result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first reason stands. A run that can get no further has succeeded, if its result is as good as the precision allows. */
void RunStop(Run *run, AREConvergedReason reason)
{
  const Result *best = &run->result;

  if (reason == ARE_DIVERGED_STAGNATION && run->has_result && !run->settings->tol_is_set && ResultIsAtRoundingLevel(best) &&
      best->gain_error <= run->settings->gain_tol)
    reason = ARE_CONVERGED_ROUNDING;
  if (run->reason == ARE_ITERATING) run->reason = reason;
}
