/* The outer loop of a solve, which makes sure that its solution is the stabilizing one.

     repeat
       run the method until its result meets the tolerances
       decide whether the closed loop is stable, and stop if it is
       hand its unstable modes to the method

   A mode that C does not see never enters a Krylov space by itself, and one that it sees faintly hardly shows in the residual. */
#include "iteration/checkpoint/checkpoint.h"

/* A round finds at least one copy of each multiple eigenvalue, and p inputs can move p copies. So many rounds come on top. */
enum { EXTRA_ROUNDS = 2 };

/* C sees a mode faintly if the mode has less than this share of it, and so less than the square of that in the residual. */
static const PetscReal FAINT = 1e-4;

static PetscBool IsConverged(const Run *run)
{
  return (PetscBool)(run->reason > 0);
}

/* The run ended by itself, and not at a limit or by a failure of a solver. */
static PetscBool HasSettled(const Run *run)
{
  return (PetscBool)(IsConverged(run) || run->reason == ARE_DIVERGED_STAGNATION || run->reason == ARE_DIVERGED_BREAKDOWN ||
                     run->reason == ARE_DIVERGED_METHOD);
}

/* Judges A - (F + gain) B^T; gain may have no columns. With search set, it looks for the rightmost eigenvalues too. */
static PetscErrorCode JudgeLoop(Run *run, Dense gain, PetscBool search, VerdictRequest request)
{
  Dense K = {0};

  PetscFunctionBegin;
  request.space     = run->space;
  request.dimension = run->now.dimension;
  request.max_dim   = run->settings->max_dim;
  PetscCall(EquationFeedback(run->equation, gain, &K));
  if (search) PetscCall(SpectrumSearch(run->shifted, K, run->equation->B, &run->spectrum));
  else PetscCall(StabilityDecide(run->equation, run->shifted, K, request, &run->spectrum));
  PetscCall(DenseFree(&K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where R(0) = 0, the unstable modes alone make up the solution, and a start is of no use. */
static PetscErrorCode PrepareStart(Run *run)
{
  PetscFunctionBegin;
  if (run->K0.cols || run->Z0.cols) {
    PetscCall(run->on_phase(run->ctx, "checking the start"));
    PetscCall(JudgeLoop(run, run->K0, PETSC_FALSE, (VerdictRequest){.seed = -1, .may_search = PETSC_TRUE}));
    if (run->spectrum.modes.cols) PetscCall(RunAddNote(run, "The start does not stabilize the system, so it was not used."));
    if (run->spectrum.modes.cols || run->equation->constant == 0) run->Z0.cols = run->K0.cols = 0;
  }
  if (run->settings->stabilize == CHOICE_ON) {
    PetscCall(run->on_phase(run->ctx, "finding unstable modes"));
    PetscCall(JudgeLoop(run, DenseColumns(run->K0, 0, 0), PETSC_TRUE, (VerdictRequest){0}));
    PetscCall(DenseMove(&run->spectrum.modes, &run->modes));
  }
  PetscCall(SpectrumFree(&run->spectrum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X = 0 is an iterate too, and the solution if R(0) = 0. */
static PetscErrorCode Iterate(Run *run, PetscErrorCode (*method)(void *ctx))
{
  PetscFunctionBegin;
  PetscCall(method(run->ctx));
  if (!run->has_result) {
    const AREConvergedReason reason = run->reason;
    Mat                      Z;

    PetscCall(TallCreateMat(&run->equation->pencil.layout, 0, &Z, &(Dense){0}));
    PetscCall(RunSubmitFactor(run, &Z, 1, (GainError){reason != ARE_ITERATING || run->equation->constant > 0, 0}));
    if (reason != ARE_ITERATING) run->reason = reason;
  }
  RunStop(run, ARE_DIVERGED_METHOD); /* a user's method gave up */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A user who asks for the check gets the rightmost eigenvalues too. If that search finds a mode, it overrules the verdict. */
static PetscErrorCode AddEigenvalues(Run *run)
{
  Spectrum verdict = run->spectrum;

  PetscFunctionBegin;
  if (verdict.modes.cols || verdict.evidence == EVIDENCE_EIGENVALUES || verdict.evidence == EVIDENCE_SEARCH)
    PetscFunctionReturn(PETSC_SUCCESS);
  run->spectrum = (Spectrum){0};
  PetscCall(JudgeLoop(run, run->result.gain, PETSC_TRUE, (VerdictRequest){0}));
  if (verdict.complete && !run->spectrum.modes.cols) {
    run->spectrum.evidence = verdict.evidence;
    run->spectrum.complete = PETSC_TRUE;
  }
  PetscCall(SpectrumFree(&verdict));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Decide(Run *run, PetscInt round)
{
  const PetscBool converged = IsConverged(run);

  PetscFunctionBegin;
  PetscCall(run->on_phase(run->ctx, "checking stability"));
  PetscCall(JudgeLoop(run, run->result.gain, PETSC_FALSE,
                      (VerdictRequest){.open_loop = converged ? &run->open_loop : NULL, .seed = round, .may_search = converged}));
  if (HasSettled(run) && run->equation->B.cols)
    PetscCall(FindUnweightedAxisMode(run->equation, run->shifted, &run->spectrum, &run->axis_mode));
  if (run->settings->check_stability == CHOICE_ON && !run->axis_mode.found) PetscCall(AddEigenvalues(run));
  if (run->spectrum.modes.cols || run->axis_mode.found) run->stability = ARE_STABILITY_UNSTABLE;
  else if (run->spectrum.complete) run->stability = ARE_STABILITY_STABLE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The method goes on with the modes of the verdict, and without its result. */
static PetscErrorCode Resume(Run *run)
{
  PetscFunctionBegin;
  PetscCall(DenseMove(&run->spectrum.modes, &run->modes));
  PetscCall(DenseMove(&run->result.gain, &run->modes_gain));
  PetscCall(ResultFree(&run->result));
  PetscCall(SpectrumFree(&run->spectrum));
  run->Z0.cols = run->K0.cols = 0;
  run->has_result             = PETSC_FALSE;
  run->stability              = ARE_STABILITY_UNCHECKED;
  run->reason                 = ARE_ITERATING;
  RunResetTarget(run);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding errors can bring a hidden mode into the space, where the method stabilizes it like any other. This counts the unstable
   Ritz values that have converged, and whose left vectors are nearly orthogonal to c. */
static PetscErrorCode CountFaintModes(const Space *space, PetscInt *count, PetscReal *rightmost)
{
  const Layout *layout    = &space->equation->pencil.layout;
  Projected     projected = {0};
  Dense         vectors = {0}, weights = {0}, outer = {0};
  Eigenvalues   ritz = {0}, faint = {0};
  PetscBool     ok = PETSC_FALSE;

  PetscFunctionBegin;
  if (layout->root) {
    PetscCall(SpaceProject(space, &projected));
    PetscCall(DenseEigen(projected.T, &vectors, &ritz, &ok));
    PetscCall(DenseProduct(projected.H, vectors, &outer));
    PetscCall(DenseDuplicate(projected.c, &weights));
    if (ok) PetscCall(DenseSolve(vectors, weights, &ok));
  }
  for (PetscInt i = 0; ok && i < ritz.count; i++)
    if (ritz.re[i] > DenseNorm(DenseColumns(outer, i, 1)) / FAINT && DenseNorm(DenseRows(weights, i, 1)) < FAINT * DenseNorm(projected.c))
      PetscCall(EigenvaluesAppend(ritz.re[i], ritz.im[i], &faint));
  PetscCall(EigenvaluesBroadcast(layout, &faint));
  *count     = faint.count;
  *rightmost = EigenvaluesAbscissa(faint);
  PetscCall(EigenvaluesFree(&ritz));
  PetscCall(EigenvaluesFree(&faint));
  PetscCall(ProjectedFree(&projected));
  PetscCall(DenseFree(&vectors, &weights, &outer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Success needs a verdict, unless the user has turned that off. */
static PetscErrorCode Conclude(Run *run, PetscBool judged)
{
  PetscFunctionBegin;
  if (run->axis_mode.found) run->reason = ARE_DIVERGED_BREAKDOWN;
  else if (IsConverged(run) && run->stability == ARE_STABILITY_UNSTABLE) run->reason = ARE_CONVERGED_UNSTABLE;
  else if (IsConverged(run) && judged && run->stability == ARE_STABILITY_UNCHECKED) {
    AREConvergedReason interruption = ARE_ITERATING;

    PetscCall(RunCheckInterruption(run, &interruption));
    run->reason = interruption != ARE_ITERATING ? interruption : ARE_DIVERGED_UNVERIFIED;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A start promises a stable loop whatever C sees, so it implies stabilization. */
PetscErrorCode RunSolve(Run *run, PetscErrorCode (*method)(void *ctx), PetscBool takes_modes)
{
  const Settings *settings   = run->settings;
  const PetscInt  inputs     = run->equation->B.cols;
  const PetscBool has_start  = (PetscBool)(run->K0.cols || run->Z0.cols);
  const PetscBool judged     = (PetscBool)(settings->check_stability != CHOICE_OFF || has_start);
  const PetscBool stabilizes = (PetscBool)(takes_modes && inputs && (settings->stabilize != CHOICE_OFF || has_start));
  PetscInt        moved      = 0;
  PetscReal       rightmost  = PETSC_MIN_REAL;

  PetscFunctionBegin;
  run->wants_zero = PETSC_FALSE;
  if (judged) PetscCall(StabilityWantsZeroPole(run->equation, &run->open_loop, &run->wants_zero));
  if (!CheckpointIsPending(run)) PetscCall(PrepareStart(run));
  for (PetscInt round = 0;; round++) {
    PetscCall(Iterate(run, method));

    const PetscBool at_limit = (PetscBool)(run->reason == ARE_DIVERGED_ITS || run->reason == ARE_DIVERGED_DIMENSION);

    if (judged && (HasSettled(run) || at_limit || run->reason == ARE_DIVERGED_NOT_STABILIZABLE)) PetscCall(Decide(run, round));
    if (!run->spectrum.modes.cols || run->axis_mode.found || !stabilizes || !HasSettled(run) || round == inputs + EXTRA_ROUNDS) break;
    if (!IsConverged(run) && round > 0) break;
    moved += run->spectrum.modes.cols;
    rightmost = PetscMax(rightmost, EigenvaluesAbscissa(run->spectrum.values));
    PetscCall(Resume(run));
  }
  PetscCall(Conclude(run, judged));
  if (!moved && stabilizes && run->stability == ARE_STABILITY_STABLE && !run->open_loop && run->space->V.cols &&
      (run->restarts || !run->now.newton_steps))
    PetscCall(CountFaintModes(run->space, &moved, &rightmost));
  if (moved && run->stability == ARE_STABILITY_STABLE)
    PetscCall(RunAddNote(
        run, "%" PetscInt_FMT " unstable mode%s that the cost sees faintly or not at all %s stabilized too (real part up to %.3g).", moved,
        moved > 1 ? "s" : "", moved > 1 ? "were" : "was", (double)rightmost));
  PetscCall(DenseFree(&run->Z0, &run->K0, &run->modes, &run->modes_gain, &run->spectrum.modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
