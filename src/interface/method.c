/* The choice of a method, and what one from outside the library sees of the solver. */
#include "interface/areimpl.h"
#include "methods/methods.h"

PetscFunctionList AREList = NULL;

#define ARECheckSolving(are)                                                                                                               \
  PetscCheck((are)->activity == IN_METHOD, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "Only a method may call this, during ARESolve()")

PetscErrorCode AREDestroyMethod(ARE are)
{
  const struct _AREOps ops = *are->ops;
  void                *ctx = are->method_ctx;

  PetscFunctionBegin;
  *are->ops       = (struct _AREOps){0};
  are->method_ctx = NULL;
  if (ops.destroy) PetscCall(ops.destroy(&ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREMethodSet(ARE are, PetscErrorCode (*solve)(ARE are, void *ctx), void *ctx, PetscErrorCode (*destroy)(void **ctx))
{
  PetscFunctionBegin;
  ARECheckArgument(are, solve);
  ARECheckIdle(are);
  if (ctx != are->method_ctx) PetscCall(AREDestroyMethod(are));
  *are->ops       = (struct _AREOps){solve, destroy};
  are->method_ctx = ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveBuiltin(ARE are, PETSC_UNUSED void *ctx)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(BUILTIN_METHODS); i++)
    if (strcmp(BUILTIN_METHODS[i].name, ((PetscObject)are)->type_name) == 0) PetscCall(BUILTIN_METHODS[i].solve(&are->run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateBuiltin(ARE are)
{
  return AREMethodSet(are, SolveBuiltin, NULL, NULL);
}

PetscBool AREMethodIsBuiltin(ARE are)
{
  return (PetscBool)(are->ops->solve == SolveBuiltin);
}

PetscErrorCode ARERegisterBuiltinMethods(void)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(BUILTIN_METHODS); i++)
    PetscCall(PetscFunctionListAdd(&AREList, BUILTIN_METHODS[i].name, CreateBuiltin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If create fails, the old method stays. */
static PetscErrorCode ReplaceMethod(ARE are, AREType type, PetscErrorCode (*create)(ARE are))
{
  const struct _AREOps old     = *are->ops;
  void                *old_ctx = are->method_ctx;

  PetscFunctionBegin;
  *are->ops       = (struct _AREOps){0};
  are->method_ctx = NULL;

  const PetscErrorCode error = create(are);

  if (error || !are->ops->solve) {
    PetscCall(AREDestroyMethod(are));
    *are->ops       = old;
    are->method_ctx = old_ctx;
    PetscCall(error);
    SETERRQ(AREComm(are), PETSC_ERR_ARG_WRONGSTATE, "The method %s did not call AREMethodSet()", type);
  }
  PetscCall(PetscObjectChangeTypeName((PetscObject)are, type));
  if (old.destroy) PetscCall(old.destroy(&old_ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetType(ARE are, AREType type)
{
  PetscErrorCode (*create)(ARE are);
  PetscBool same;

  PetscFunctionBegin;
  ARECheckArgument(are, type);
  ARECheckIdle(are);
  PetscCall(PetscObjectTypeCompare((PetscObject)are, type, &same));
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFunctionListFind(AREList, type, &create));
  PetscCheck(create, AREComm(are), PETSC_ERR_ARG_UNKNOWN_TYPE,
             "Unknown method '%s' for -are_type; the built-in ones are " AREPNK ", " AREGALERKIN ", " ARERADI " and " ARENEWTON, type);
  PetscCall(ReplaceMethod(are, type, create));
  PetscCall(SpaceReset(&are->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetType(ARE are, AREType *type)
{
  PetscFunctionBegin;
  ARECheckArgument(are, type);
  *type = ((PetscObject)are)->type_name;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyToMat(ARE are, Dense tall, Mat *M)
{
  Dense view;

  PetscFunctionBegin;
  PetscCall(MatDestroy(M));
  PetscCall(TallCreateMat(&are->equation.pencil.layout, tall.cols, M, &view));
  DenseCopy(tall, view);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tall matrices are copies, so that a method which overwrites them cannot change the equation that judges it. */
PetscErrorCode AREMethodGetProblem(ARE are, Mat *A, Mat *E, Mat *B, Mat *Ct, Mat *F)
{
  PetscFunctionBegin;
  ARECheckObject(are);
  ARECheckSolving(are);

  const Equation *equation = &are->equation;
  const Dense     tall[]   = {equation->B, equation->Ct, equation->F};
  Mat *const      asked[]  = {B, Ct, F};

  if (A) *A = equation->pencil.A.op;
  if (E) *E = equation->pencil.E.op;
  for (int i = 0; i < 3; i++) {
    if (!are->lent[i]) PetscCall(CopyToMat(are, tall[i], &are->lent[i]));
    if (asked[i]) *asked[i] = are->lent[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTall(ARE are, Mat M, const char name[], Dense *view)
{
  const Layout *layout = &are->equation.pencil.layout;
  PetscBool     dense, wrong;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)M, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  PetscCheck(dense, layout->comm, PETSC_ERR_ARG_WRONG, "%s must be dense", name);
  PetscCall(TallView(M, view));
  wrong = (PetscBool)(view->rows != layout->rows);
  PetscCall(FlagAny(layout, &wrong));
  PetscCheck(!wrong, layout->comm, PETSC_ERR_ARG_SIZ, "The layout of %s differs from that of the rows of A", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREMethodShiftedSolve(ARE are, PetscReal s, Mat Rhs, Mat X, PetscBool *solved)
{
  Dense              given, wanted, rhs = {0}, solution = {0};
  Pole               pole = {s, 0};
  AREConvergedReason failure;

  PetscFunctionBegin;
  ARECheckArgument(are, Rhs);
  ARECheckArgument(are, X);
  ARECheckArgument(are, solved);
  ARECheckSolving(are);
  PetscCheck(s >= 0 && isfinite(s), AREComm(are), PETSC_ERR_ARG_OUTOFRANGE, "The shift must be finite and not negative, but is %g",
             (double)s);
  PetscCall(CheckTall(are, Rhs, "Rhs", &given));
  PetscCall(CheckTall(are, X, "X", &wanted));
  PetscCheck(given.cols == wanted.cols && given.cols, AREComm(are), PETSC_ERR_ARG_SIZ,
             "Rhs has %" PetscInt_FMT " columns, and X has %" PetscInt_FMT, given.cols, wanted.cols);
  PetscCall(DenseDuplicate(given, &rhs));
  PetscCall(ShiftedSolve(&are->shifted, &pole, PETSC_TRUE, RunInnerTolerance(&are->run, are->run.now.residual), rhs, &solution, &failure));
  if (failure == ARE_ITERATING && pole.re != s) failure = ARE_DIVERGED_FACTORIZATION; /* the caller cannot follow a moved pole */
  *solved = (PetscBool)(failure == ARE_ITERATING);
  if (*solved) DenseCopy(solution, wanted);
  PetscCall(PetscObjectStateIncrease((PetscObject)X));
  RunStop(&are->run, failure);
  PetscCall(DenseFree(&rhs, &solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EstimateGainError(ARE are, Dense Z, PetscReal residual, GainError *estimate)
{
  const Pencil *pencil = &are->equation.pencil;
  Dense         gain   = {0};

  PetscFunctionBegin;
  PetscCall(TallDot(&pencil->layout, Z, GainDirections(&are->equation), &gain));
  PetscCall(DenseProduct(Z, gain, &gain));
  PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, gain, &gain));
  PetscCall(GainHistoryAdd(&are->equation, &are->handed_gains, gain, residual, estimate));
  PetscCall(DenseFree(&gain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREMethodEndIteration(ARE are, Mat Z, PetscReal residual, AREConvergedReason *reason)
{
  Dense              given;
  AREConvergedReason limit;

  PetscFunctionBegin;
  ARECheckArgument(are, Z);
  ARECheckArgument(are, reason);
  ARECheckSolving(are);

  Run *run = &are->run;

  PetscCall(CheckTall(are, Z, "Z", &given));
  PetscCallMPI(MPI_Bcast(&residual, 1, MPIU_REAL, 0, AREComm(are)));
  RunBeginIteration(run);
  run->now.residual  = residual;
  run->now.dimension = given.cols;
  limit              = isfinite(residual) ? run->reason : ARE_DIVERGED_BREAKDOWN;
  PetscCall(RunCheckLimits(run, given.cols, &limit));
  PetscCall(RunRecord(run));
  if (!are->handed || residual <= are->handed_residual) {
    PetscCall(CopyToMat(are, given, &are->handed));
    are->handed_residual = residual;
    PetscCall(EstimateGainError(are, given, residual, &are->handed_error));
  }
  if (residual <= run->target || limit != ARE_ITERATING)
    PetscCall(RunSubmitFactor(run, &are->handed, are->handed_residual, are->handed_error));
  RunStop(run, limit);
  *reason = run->reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}
