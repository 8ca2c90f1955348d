/* The inexact Newton-Kleinman method with line search, of P. Benner, M. Heinkenschloss, J. Saak and H. K. Weichelt; Algorithm 1 of
   D. Palitta, "The projected Newton-Kleinman method for the algebraic Riccati equation". Each Lyapunov equation is solved on its own.

     for k = 0, 1, ... until |R(X_k)| is small
       with K_k = E X_k B, solve (A - K_k B^T) X~ E^T + E X~ (A - K_k B^T)^T + K_k K_k^T + Ct Ct^T = L for |L| <= eta_k |R(X_k)|
       X_k+1 = X_k + lambda_k (X~ - X_k), where lambda_k in (0, 1] minimizes |R(X_k+1)|

   With D = E X~ B - K_k, the residual R(X_k+1) = (1 - lambda) R(X_k) + lambda L - lambda^2 D D^T keeps a low rank.

   With Galerkin acceleration, of P. Benner and J. Saak, each equation is solved in full, and X_k+1 is the solution of the Riccati
   equation projected on the range of X~. */
#include "methods/newton/newton.h"
#include "iteration/resources.h"
#include "methods/methods.h"

/* No Lyapunov equation is solved beyond this share of the residual that the run needs. */
static const PetscReal FULL_SOLVE = 0.1;

/* An exact line search can creep. If two steps together leave more than this share of the residual, the second is a full one, as
   P. Benner and R. Byers advise. */
static const PetscReal CREEPING = 0.5;

static PetscErrorCode IterateFree(Iterate *X)
{
  return DenseFree(&X->Z, &X->gain, &X->residual.P, &X->residual.Q);
}

/* X_0 = 0. A stabilizing gain belongs to no iterate, and so has no residual to search from. */
static PetscErrorCode Start(Run *run, Iterate *X)
{
  const Equation *equation = run->equation;

  PetscFunctionBegin;
  if (!run->K0.cols && run->modes.cols) PetscCall(RadiStabilizingGain(run, &run->K0));
  *X = (Iterate){.norm = 1};
  PetscCall(DenseCreate(equation->Ct.rows, 0, &X->Z));
  PetscCall(run->K0.cols ? DenseDuplicate(run->K0, &X->gain) : DenseCreate(equation->B.rows, equation->B.cols, &X->gain));
  if (!run->K0.cols) PetscCall(DenseDuplicate(equation->Ct, &X->residual.P));
  if (!run->K0.cols) PetscCall(DenseDuplicate(equation->Ct, &X->residual.Q));
  run->now.residual = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first step from a gain has to keep the loop stable, and that of a Lyapunov equation is the only one. */
static PetscReal LyapunovTolerance(const Run *run, PetscInt k, const Iterate *X)
{
  const PetscReal full = FULL_SOLVE * PetscMin(run->target, X->norm);

  if (run->settings->newton_galerkin || (!k && run->K0.cols) || !X->gain.cols) return full;
  return PetscMax(ForcingTerm(run->settings->newton_forcing, k, X->norm) * X->norm, full);
}

/* sum += weight term */
static PetscErrorCode LowRankAdd(PetscReal weight, LowRank term, LowRank *sum)
{
  PetscFunctionBegin;
  if (weight == 0 || !term.P.cols) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseAppend(term.P, &sum->P));
  PetscCall(DenseAppend(term.Q, &sum->Q));
  DenseScale(weight, DenseColumns(sum->P, sum->P.cols - term.P.cols, term.P.cols));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* terms are R(X_k), L and D D^T. Gives lambda, and the relative residual after that step. The step is a full one if there is no R(X_k), or
 * if the search cannot get below the goal. */
static PetscErrorCode SearchLine(const Equation *equation, const LowRank terms[3], PetscReal goal, PetscReal *length, PetscReal *after)
{
  const Layout *layout   = &equation->pencil.layout;
  Dense         triangle = {0}, small[3] = {{0}};

  PetscFunctionBegin;
  PetscCall(TallTriangle(layout, 6, (Dense[]){terms[0].P, terms[0].Q, terms[1].P, terms[1].Q, terms[2].P, terms[2].Q}, &triangle));
  for (PetscInt i = 0, first = 0; layout->root && i < 3; first += 2 * terms[i++].P.cols) {
    const PetscInt width = terms[i].P.cols;

    PetscCall(DenseProduct(DenseColumns(triangle, first, width), DenseT(DenseColumns(triangle, first + width, width)), &small[i]));
    DenseAddTranspose(0.5 / equation->constant, small[i]);
  }
  if (layout->root) {
    *length = LineSearchLength(small[0], small[1], small[2], 1);
    *after  = LineSearchResidual(small[0], small[1], small[2], *length);
    if (!terms[0].P.cols || *after > goal) {
      *length = 1;
      *after  = LineSearchResidual(small[0], small[1], small[2], 1);
    }
  }
  PetscCallMPI(MPI_Bcast(length, 1, MPIU_REAL, 0, layout->comm));
  PetscCallMPI(MPI_Bcast(after, 1, MPIU_REAL, 0, layout->comm));
  PetscCall(DenseFree(&triangle, &small[0], &small[1], &small[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* E Z Z^T GainDirections() */
static PetscErrorCode GainOfFactor(const Equation *equation, Dense Z, Dense *gain)
{
  Equation watching = *equation;

  watching.B = GainDirections(equation);
  return EquationGain(&watching, Z, gain);
}

/* X gets the factor *Z. What that changes in its gain counts as an error: the residual does not show the loss of a small entry. */
static PetscErrorCode ReplaceFactor(const Equation *equation, Dense *Z, Iterate *X)
{
  Dense     gain = {0}, change = {0};
  PetscReal error, of_gain, of_inputs;

  PetscFunctionBegin;
  PetscCall(GainOfFactor(equation, X->Z, &gain));
  PetscCall(GainOfFactor(equation, *Z, &change));
  DenseAdd(-1, gain, change);
  PetscCall(TallNorm(&equation->pencil.layout, gain, &of_gain));
  PetscCall(TallNorm(&equation->pencil.layout, GainDirections(equation), &of_inputs));
  PetscCall(GainErrorOfChange(equation, gain, change, of_gain / of_inputs, &error));
  X->gain_error.error = PetscMax(X->gain_error.error, error);
  PetscCall(DenseMove(Z, &X->Z));
  PetscCall(DenseFree(&gain, &change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops the columns of Z that are lost in rounding. */
static PetscErrorCode Compress(const Equation *equation, Iterate *X)
{
  Dense     Z = {0};
  PetscReal deficit;

  PetscFunctionBegin;
  PetscCall(TallSignedRoot(&equation->pencil.layout, X->Z, X->Z.cols, &Z, &deficit));
  PetscCall(DenseProduct(X->Z, Z, &Z));
  PetscCall(ReplaceFactor(equation, &Z, X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X += lambda (next - X). earlier is the residual before the last step. */
static PetscErrorCode TakeStep(Run *run, PetscReal earlier, Iterate *next, Iterate *X)
{
  LowRank   residual = {0};
  Dense     D        = {0};
  PetscReal length   = 1;

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(next->gain, &D));
  DenseAdd(-1, X->gain, D);
  PetscCall(SearchLine(run->equation, (LowRank[]){X->residual, next->residual, {D, D}}, CREEPING * earlier, &length, &X->norm));
  PetscCall(LowRankAdd(1 - length, X->residual, &residual));
  PetscCall(LowRankAdd(length, next->residual, &residual));
  PetscCall(LowRankAdd(-length * length, (LowRank){D, D}, &residual));
  PetscCall(DenseMove(&residual.P, &X->residual.P));
  PetscCall(DenseMove(&residual.Q, &X->residual.Q));
  DenseAdd(length, D, X->gain);
  if (length < 1) {
    DenseScale(PetscSqrtReal(1 - length), X->Z);
    DenseScale(PetscSqrtReal(length), next->Z);
    PetscCall(DenseAppend(X->Z, &next->Z));
    PetscCall(Compress(run->equation, next));
  }
  PetscCall(DenseMove(&next->Z, &X->Z));
  run->now.step_length = length;
  PetscCall(DenseFree(&D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X becomes the Galerkin solution in the range of next, or next itself if there is none. */
static PetscErrorCode TakeGalerkinStep(Run *run, Iterate *next, Iterate *X)
{
  const Equation *equation = run->equation;
  const Layout   *layout   = &equation->pencil.layout;
  Projected       small    = {.constant = equation->constant};
  Dense           U = {0}, Y = {0}, L = {0};
  Eigenvalues     values = {0};
  PetscBool       ok;

  PetscFunctionBegin;
  PetscCall(Compress(equation, next));
  PetscCall(DenseDuplicate(next->Z, &U));
  PetscCall(RadiProject(equation, equation->F, equation->Ct, &U, &small, &ok));
  if (layout->root && ok) PetscCall(RiccatiSolve(&small, &Y, &values, &ok));
  if (layout->root && ok) PetscCall(DenseSquareRoot(Y, 0, &L, NULL, &ok));
  PetscCall(FlagBroadcast(layout, &ok));
  PetscCall(SmallBroadcast(layout, &L));
  if (ok) PetscCall(DenseProduct(U, L, &U));
  if (ok) PetscCall(ReplaceFactor(equation, &U, next));
  PetscCall(DenseMove(&next->Z, &X->Z));
  PetscCall(EquationGain(equation, X->Z, &X->gain));
  PetscCall(EquationResidual(equation, X->Z, &X->norm));
  run->projected_solves++;
  run->now.step_length = 1;
  PetscCall(ProjectedFree(&small));
  PetscCall(EigenvaluesFree(&values));
  PetscCall(DenseFree(&U, &Y, &L));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The gain is as uncertain as the Newton steps show, or as the last Lyapunov solve does. */
static PetscErrorCode EstimateGainError(const Run *run, GainHistory *gains, GainError of_solve, Iterate *X)
{
  PetscFunctionBegin;
  X->gain_error = (GainError){0, 0};
  if (X->gain.cols) PetscCall(GainHistoryAdd(run->equation, gains, X->gain, X->norm, &X->gain_error));
  X->gain_error.error        = PetscMax(X->gain_error.error, of_solve.error);
  X->gain_error.per_residual = PetscMax(X->gain_error.per_residual, of_solve.per_residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Submit(Run *run, Iterate *X)
{
  const Layout *layout = &run->equation->pencil.layout;
  Dense         view;
  Mat           Z;

  PetscFunctionBegin;
  PetscCall(RunMakeRoomForResult(run, X->Z.cols));
  PetscCall(Compress(run->equation, X));
  PetscCall(TallCreateMat(layout, X->Z.cols, &Z, &view));
  DenseCopy(X->Z, view);
  PetscCall(RunSubmitFactor(run, &Z, X->norm, X->gain_error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Below the target, a later iterate has the better gain. */
static PetscErrorCode KeepIfBest(PetscReal target, const Iterate *X, Iterate *best)
{
  PetscFunctionBegin;
  if (!(PetscMax(X->norm, target) <= PetscMax(best->norm, target))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseDuplicate(X->Z, &best->Z));
  best->norm       = X->norm;
  best->gain_error = X->gain_error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MethodNewton(Run *run)
{
  const PetscBool galerkin = run->settings->newton_galerkin;
  Iterate         X, next = {0}, best = {.norm = PETSC_MAX_REAL};
  GainHistory     gains   = {0};
  PetscReal       earlier = PETSC_MAX_REAL;

  PetscFunctionBegin;
  PetscCall(Start(run, &X));
  for (PetscInt k = 0; run->reason == ARE_ITERATING; k++) {
    const PetscBool    from_gain = (PetscBool)(!k && run->K0.cols);
    const PetscReal    before    = from_gain ? PETSC_MAX_REAL : X.norm;
    const Dense        K         = DenseColumns(X.gain, 0, k || from_gain ? X.gain.cols : 0); /* that of X = 0 adds no columns */
    AREConvergedReason limit     = ARE_ITERATING;

    PetscCall(NewtonSolveLyapunov(run, K, LyapunovTolerance(run, k, &X), &next, &limit));
    if (next.norm < before && limit != ARE_DIVERGED_METHOD) {
      PetscCall(galerkin ? TakeGalerkinStep(run, &next, &X) : TakeStep(run, earlier, &next, &X));
      PetscCall(EstimateGainError(run, &gains, next.gain_error, &X));
      PetscCall(KeepIfBest(run->target, &X, &best));
      run->now.newton_steps++;
      run->now.residual = X.norm;
      earlier           = X.norm < before ? before : PETSC_MAX_REAL;
    }
    /* Only rounding keeps a Lyapunov residual above the Riccati one, or a Galerkin step from halving a small one. */
    if (limit == ARE_ITERATING && (!run->now.step_length || (galerkin && k && X.norm > CREEPING * before && X.norm < 1)))
      limit = ARE_DIVERGED_STAGNATION;
    PetscCall(IterateFree(&next));
    PetscCall(RunRecord(run));
    if (best.Z.cols && (limit != ARE_ITERATING || (X.norm <= run->target && RunAcceptsGainError(run, best.gain_error.error))))
      PetscCall(Submit(run, &best));
    RunStop(run, limit);
  }
  RadiBlameMethod(run);
  PetscCall(IterateFree(&X));
  PetscCall(IterateFree(&best));
  PetscCall(GainHistoryFree(&gains));
  PetscFunctionReturn(PETSC_SUCCESS);
}
