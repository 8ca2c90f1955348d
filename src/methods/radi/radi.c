/* RADI, of P. Benner, Z. Bujanovic, P. Kuerschner and J. Saak, "RADI: a low-rank ADI-type algorithm for large scale algebraic
   Riccati equations", Numer. Math. 138 (2018).

     R = Ct, K = F
     while |R R^T| is large
       choose a shift s, and solve (A - K B^T - s E) W = R
       solve D^T P + P D = J^T J + w w^T, where w = W^T B
       X += W P^-1 W^T,   R += E W P^-1 J^T,   K += E W P^-1 w

   For a real shift, D = s I and J = I. A complex pair is one step in real arithmetic, with W = [Re W, Im W],
   D = [Re s, Im s; -Im s, Re s] (x) I and J = [I, 0].

   A stabilizing gain K0 belongs to no iterate. The same steps without w w^T first solve its Newton-Kleinman equation, which
   leaves the residual -(K - K0)(K - K0)^T; steps with the opposite sign then take X down to the solution. */
#include "methods/radi/radi.h"
#include "iteration/resources.h"
#include "methods/methods.h"

/* The run gives up if so many steps, and the last third of all, do not halve the residual. */
enum { PATIENCE = 60 };

/* The share of the tolerance that the Newton-Kleinman equation of a start may leave. */
static const PetscReal KLEINMAN_SHARE = 0.1;

/* A residual that stagnates above this has lost its digits in the growth that an unstable A causes on the way. */
static const PetscReal LOST_ACCURACY = 1e-6;

/* The relative norm of R R^T. Once the equation of a start is solved, this switches to the Riccati residual that it leaves. */
static PetscErrorCode Measure(Radi *radi, PetscReal *residual)
{
  const Run *run = radi->run;

  PetscFunctionBegin;
  PetscCall(RadiResidual(radi, residual));
  if (!radi->kleinman || !(*residual <= KLEINMAN_SHARE * run->target)) PetscFunctionReturn(PETSC_SUCCESS);
  radi->neglected += *residual;
  PetscCall(EquationUserSquareNorm(run->equation, radi->R, residual));
  radi->user_neglected += *residual / run->equation->user_constant;
  radi->kleinman = PETSC_FALSE;
  radi->sign     = -1;
  PetscCall(DenseDuplicate(radi->gain, &radi->R));
  DenseAdd(-1, run->K0, radi->R);
  DenseAdd(1, radi->R, radi->K);
  PetscCall(RadiResidual(radi, residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Submits the first so many columns of Z. They are compressed only if they have both signs, or are more than n. */
static PetscErrorCode SubmitFactor(Radi *radi, PetscInt cols, PetscReal estimate, GainError gain_error)
{
  const Layout *layout = &radi->run->equation->pencil.layout;
  Dense         view, mix = {0};
  Mat           Z;
  PetscReal     deficit;

  PetscFunctionBegin;
  PetscCall(RunMakeRoomForResult(radi->run, cols));
  PetscCall(TallCreateMat(layout, cols, &Z, &view));
  PetscCall(BasisCopy(&radi->Z, 0, view));
  if (cols > PetscMin(radi->positive, layout->n)) {
    PetscCall(TallSignedRoot(layout, view, PetscMin(radi->positive, cols), &mix, &deficit));
    PetscCall(MatDestroy(&Z));
    PetscCall(TallCreateMat(layout, PetscMin(mix.cols, layout->n), &Z, &view));
    PetscCall(BasisCombine(&radi->Z, 1, DenseColumns(mix, 0, view.cols), view));
    PetscCall(GainHistoryCheckFactor(radi->run->equation, &radi->gains, view, &gain_error));
  }
  PetscCall(RunSubmitFactor(radi->run, &Z, estimate, gain_error));
  PetscCall(DenseFree(&mix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscReal estimate, bound, user_bound, trace;
  GainError gain_error;
  PetscInt  cols;
  Dense     gain;
} Iterate;

static PetscErrorCode Remember(Radi *radi, PetscReal estimate, Iterate *iterate)
{
  const Equation *equation = radi->run->equation;
  PetscReal       held = 0, change = 0, user_change = 0;

  PetscFunctionBegin;
  if (radi->gain_only) PetscCall(DenseDuplicate(radi->gain, &iterate->gain));
  if (radi->gain_only) PetscCall(EquationUserSquareNorm(equation, radi->R, &held));
  if (radi->gain_only && radi->kleinman) { /* the residual also holds -(gain - K0)(gain - K0)^T */
    DenseAdd(-1, radi->run->K0, iterate->gain);
    PetscCall(TallSquareNorm(&equation->pencil.layout, iterate->gain, &change));
    PetscCall(EquationUserSquareNorm(equation, iterate->gain, &user_change));
    DenseCopy(radi->gain, iterate->gain);
  }
  iterate->estimate   = estimate;
  iterate->bound      = estimate + radi->neglected + change / equation->constant;
  iterate->user_bound = radi->user_neglected + (held + user_change) / equation->user_constant;
  iterate->cols       = radi->Z.cols;
  iterate->trace      = radi->trace;
  iterate->gain_error = (GainError){1, 0};
  if (!radi->kleinman) PetscCall(GainHistoryAdd(equation, &radi->gains, radi->watched, estimate, &iterate->gain_error));
  PetscCallMPI(MPI_Bcast(&iterate->user_bound, 1, MPIU_REAL, 0, equation->pencil.layout.comm));
  PetscCallMPI(MPI_Bcast(&iterate->bound, 1, MPIU_REAL, 0, equation->pencil.layout.comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SubmitIterate(Radi *radi, const Iterate *iterate)
{
  Result result = {.trace             = iterate->trace,
                   .estimate          = iterate->estimate,
                   .balanced_residual = iterate->bound,
                   .residual          = iterate->user_bound,
                   .gain_error        = GainErrorAt(iterate->gain_error, iterate->bound)};

  PetscFunctionBegin;
  if (radi->gain_only) {
    PetscCall(DenseDuplicate(iterate->gain, &result.gain));
    PetscCall(RunSubmit(radi->run, &result));
  } else PetscCall(SubmitFactor(radi, iterate->cols, iterate->estimate, iterate->gain_error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool PatienceIsLost(Patience *patience, PetscReal residual)
{
  patience->waited = !patience->steps++ || residual < patience->milestone / 2 ? 0 : patience->waited + 1;
  if (!patience->waited) patience->milestone = residual;
  return (PetscBool)(patience->waited >= PetscMax(PATIENCE, patience->steps / 3) || !isfinite(residual));
}

/* At the end of a run. */
void RadiBlameMethod(Run *run)
{
  if (run->reason == ARE_DIVERGED_STAGNATION && (!run->has_result || run->result.residual > LOST_ACCURACY))
    run->reason = ARE_DIVERGED_METHOD;
}

PetscErrorCode MethodRADI(Run *run)
{
  Radi     radi;
  Iterate  best     = {.estimate = PETSC_MAX_REAL};
  Patience patience = {0};

  PetscFunctionBegin;
  if (!run->K0.cols && run->modes.cols) PetscCall(RadiStabilizingGain(run, &run->K0));
  PetscCall(RadiCreate(run, run->K0, &radi));
  radi.gain_only    = run->settings->gain_only;
  run->now.residual = 1;
  PetscCall(CheckpointResume(run, TransferRadi, &radi));
  while (run->reason == ARE_ITERATING) {
    const PetscBool    kleinman = radi.kleinman;
    AREConvergedReason limit;
    Pole               shift;

    RunBeginIteration(run);
    PetscCall(run->on_phase(run->ctx, "iterating"));
    PetscCall(RadiChooseShift(&radi, &shift));
    PetscCall(RadiStep(&radi, shift, &limit));
    PetscCall(Measure(&radi, &run->now.residual));
    if (kleinman != radi.kleinman) best.estimate = patience.milestone = PETSC_MAX_REAL;
    if (run->now.residual < best.estimate) PetscCall(Remember(&radi, run->now.residual, &best));
    if (PatienceIsLost(&patience, run->now.residual) && limit == ARE_ITERATING) limit = ARE_DIVERGED_METHOD;
    PetscCall(RunCheckLimits(run, radi.Z.cols ? radi.Z.cols + radi.R.cols - 1 : 0, &limit));
    PetscCall(RunRecord(run));
    PetscCall(CheckpointOffer(run, limit, TransferRadi, &radi));
    if (best.estimate < PETSC_MAX_REAL &&
        (limit != ARE_ITERATING || (!radi.kleinman && run->now.residual <= run->target && RunAcceptsGainError(run, best.gain_error.error))))
      PetscCall(SubmitIterate(&radi, &best));
    RunStop(run, limit);
  }
  RadiBlameMethod(run);
  PetscCall(RadiFree(&radi));
  PetscCall(DenseFree(&best.gain));
  PetscFunctionReturn(PETSC_SUCCESS);
}
