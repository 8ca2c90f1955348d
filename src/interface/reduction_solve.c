/* AREReductionSolve(): the control and the filter equation by one ARE, which keeps its factorizations from one to the other. */
#include "interface/reductionimpl.h"
#include "tall/threads.h"
#include <petsctime.h>

/* A residual r can hide a value of sqrt(r) times the largest, so the square of the reduction's tolerance is asked of the solves, within
   these limits. An order says nothing of the accuracy that is wanted, and gets the last. If the estimate of the accuracy then
   falls short, both equations are solved again, for three more digits. */
static const PetscReal LOOSEST_RESIDUAL = 1e-8, TIGHTEST_RESIDUAL = 1e-14, RESIDUAL_FOR_ORDER = 1e-10;
enum { MORE_DIGITS = 3 };

/* What the user has set in the ARE, and the two solves change. */
typedef struct {
  Mat       inputs[INPUTS];
  Choice    check_stability;
  PetscBool error_if_not_converged;
} Given;

/* What the second solve would overwrite. */
typedef struct {
  Run      run; /* only its numbers, its history, its notes and its spectrum */
  PetscInt factorizations, solves;
  char     advice[NOTE_LENGTH];
} Earlier;

static PetscErrorCode CheckSettings(AREReduction reduction)
{
  const ARE  are = reduction->are;
  const Mat *in  = are->inputs;
  PetscInt   p = 0, q       = 0;
  PetscBool  radi, has_rows = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(AREUpdateFirstOrderForm(are));
  PetscCheck(in[INPUT_A], AREComm(are), PETSC_ERR_ARG_WRONGSTATE, "There is no A: call ARESetOperators() on the reduction's ARE first");
  if (in[INPUT_B]) PetscCall(MatGetSize(in[INPUT_B], NULL, &p));
  if (in[INPUT_CT]) PetscCall(MatGetSize(in[INPUT_CT], NULL, &q));
  PetscCheck(p && q, AREComm(are), PETSC_ERR_ARG_INCOMP, "A reduction needs both B and C");
  PetscCheck(are->form == ARE_FORM_CONTROL, AREComm(are), PETSC_ERR_ARG_INCOMP, "A reduction solves both forms; leave out -are_form");
  PetscCall(PetscObjectTypeCompare((PetscObject)are, ARERADI, &radi));
  PetscCheck(!radi || !are->settings.gain_only, AREComm(are), PETSC_ERR_ARG_INCOMP,
             "A reduction needs the factors; leave out -are_radi_gain_only");
  PetscCheck(!are->checkpoint.path[0], AREComm(are), PETSC_ERR_SUP, "A reduction cannot be resumed; leave out -are_checkpoint");
  PetscCheck(reduction->type == ARE_REDUCTION_LQG ||
                 !(in[INPUT_Q] || in[INPUT_R] || in[INPUT_S] || in[INPUT_Z0] || in[INPUT_KT0] || reduction->Qn || reduction->Rn),
             AREComm(are), PETSC_ERR_ARG_INCOMP, "Weights, covariances and a start belong to lqg; for balanced truncation, scale B and C");
  for (int i = INPUT_A; i <= INPUT_E && has_rows; i++)
    if (in[i]) PetscCall(MatHasOperation(in[i], MATOP_GET_ROW, &has_rows));
  PetscCheck(has_rows || reduction->type != ARE_REDUCTION_LQG || are->settings.check_stability == CHOICE_OFF, AREComm(are), PETSC_ERR_SUP,
             "The check of the controller needs assembled A and E; -are_check_stability false leaves it out");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads one covariance like the filter equation will, so that a wrong one is known by its own name before the first solve. */
static PetscErrorCode CheckCovariance(ARE are, Mat Qn, Mat Rn)
{
  const Terms terms    = {ARE_FORM_FILTER, are->inputs[INPUT_B], are->inputs[INPUT_CT], Qn, Rn, NULL};
  Equation    equation = {0};
  PetscInt    rows;

  PetscFunctionBegin;
  if (!Qn && !Rn) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ARESetUp(are));
  PetscCall(MatGetLocalSize(are->inputs[INPUT_A], &rows, NULL));
  PetscCall(LayoutCreate(AREComm(are), rows, &equation.pencil.layout));
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));

  const PetscErrorCode error = EquationReadTerms(&equation, &terms);

  PetscCall(PetscPopErrorHandler());
  PetscCall(EquationFree(&equation));
  PetscCheck(!error, AREComm(are), PETSC_ERR_ARG_WRONG, "%s must be symmetric and positive %s, with a row for each %s", Qn ? "Qn" : "Rn",
             Qn ? "semidefinite" : "definite", Qn ? "input" : "output");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ARE holds the references, so its inputs are only hidden or exchanged here. */
static void PoseEquation(AREReduction reduction, const Given *given, SolutionIndex index)
{
  const ARE are = reduction->are;
  Mat      *in  = are->inputs;

  memcpy(in, given->inputs, sizeof given->inputs);
  are->form = index == CONTROL ? ARE_FORM_CONTROL : ARE_FORM_FILTER;
  if (reduction->type == ARE_REDUCTION_BALANCED) in[index == CONTROL ? INPUT_B : INPUT_CT] = NULL;
  if (index == CONTROL) return;
  in[INPUT_Q] = reduction->Qn;
  in[INPUT_R] = reduction->Rn;
  in[INPUT_S] = in[INPUT_Z0] = in[INPUT_KT0] = NULL;
  if (reduction->type == ARE_REDUCTION_BALANCED) are->settings.check_stability = CHOICE_OFF; /* the first solve has judged A */
}

/* A residual that only the reduction has asked for need not be met, since the accuracy of the values is estimated afterwards. */
static void AcceptStagnation(ARE are)
{
  const Run *run = &are->run;

  if (run->reason == ARE_DIVERGED_STAGNATION && !are->settings.tol_is_set && run->result.residual <= LOOSEST_RESIDUAL &&
      run->result.gain_error <= are->settings.gain_tol &&
      (run->stability == ARE_STABILITY_STABLE || are->settings.check_stability == CHOICE_OFF))
    are->run.reason = ARE_CONVERGED_ROUNDING;
}

/* Whether a model can be formed, if only from a best iterate. */
static PetscBool IsUsable(const Run *run)
{
  if (run->stability == ARE_STABILITY_UNSTABLE) return PETSC_FALSE;
  return (PetscBool)(ReasonIsSuccess(run->reason) || run->reason == ARE_DIVERGED_ITS || run->reason == ARE_DIVERGED_DIMENSION ||
                     run->reason == ARE_DIVERGED_STAGNATION || run->reason == ARE_DIVERGED_UNVERIFIED);
}

static PetscErrorCode SolveEquation(AREReduction reduction, const Given *given, SolutionIndex index)
{
  const ARE     are    = reduction->are;
  const Result *result = &are->run.result;

  PetscFunctionBegin;
  PoseEquation(reduction, given, index);
  PetscCall(ARESolve(are));
  AcceptStagnation(are);
  PetscCall(AREComposeAdvice(are));
  if (IsUsable(&are->run))
    PetscCall(SolutionCreate(&are->equation, result->Z, result->gain, result->balanced_residual, &reduction->solutions[index]));
  else if (reduction->type == ARE_REDUCTION_BALANCED &&
           (are->run.stability == ARE_STABILITY_UNSTABLE || are->run.reason == ARE_DIVERGED_NOT_STABILIZABLE))
    PetscCall(PetscStrncpy(are->advice,
                           "The plant has a mode on or right of the imaginary axis, so it has no Gramians. Use -reduce lqg, which takes "
                           "unstable plants.",
                           sizeof are->advice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SetAside(ARE are, Earlier *earlier)
{
  earlier->run            = are->run;
  are->run.history        = NULL;
  are->run.spectrum       = (Spectrum){0};
  earlier->factorizations = are->shifted.factorizations;
  earlier->solves         = are->shifted.solves;
  memcpy(earlier->advice, are->advice, sizeof are->advice);
}

static PetscErrorCode EarlierFree(Earlier *earlier)
{
  PetscFunctionBegin;
  PetscCall(SpectrumFree(&earlier->run.spectrum));
  PetscCall(PetscFree(earlier->run.history));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JoinHistories(Run *first, Run *second)
{
  PetscFunctionBegin;
  if (!first->recorded) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscRealloc((first->recorded + second->recorded) * sizeof(AREStep), &first->history));
  for (PetscInt i = 0; i < second->recorded; i++) {
    AREStep *step = &first->history[first->recorded + i];

    *step = second->history[i];
    step->iteration += first->now.iteration;
    step->newton_steps += first->now.newton_steps;
    step->seconds += second->began - first->began;
  }
  PetscCall(PetscFree(second->history));
  second->history = first->history;
  second->recorded += first->recorded;
  first->history = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddWork(ARE are, Earlier *earlier)
{
  Run *run = &are->run, *first = &earlier->run;

  PetscFunctionBegin;
  PetscCall(JoinHistories(first, run));
  run->now.iteration += first->now.iteration;
  run->now.newton_steps += first->now.newton_steps;
  run->projected_solves += first->projected_solves;
  run->restarts += first->restarts;
  are->shifted.factorizations += earlier->factorizations;
  are->shifted.solves += earlier->solves;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ARE then has the work of both solves, and the worse of their outcomes. */
static PetscErrorCode Merge(AREReduction reduction, Earlier *earlier)
{
  const ARE are = reduction->are;
  Run      *run = &are->run, *first = &earlier->run;

  PetscFunctionBegin;
  PetscCall(AddWork(are, earlier));
  run->now.dimension         = PetscMax(run->now.dimension, first->now.dimension);
  run->result.residual       = PetscMax(run->result.residual, first->result.residual);
  run->result.gain_error     = PetscMax(run->result.gain_error, first->result.gain_error);
  run->result.backward_error = PetscMax(run->result.backward_error, first->result.backward_error);
  for (PetscInt i = 0; i < first->note_count; i++) PetscCall(RunAddNote(run, "%s", first->notes[i]));
  if (ReasonIsSuccess(run->reason) && first->reason != ARE_CONVERGED_TOL) {
    run->reason = first->reason;
    memcpy(are->advice, earlier->advice, sizeof are->advice);
  }
  if (reduction->type == ARE_REDUCTION_BALANCED) {
    PetscCall(SpectrumFree(&run->spectrum));
    run->spectrum   = first->spectrum;
    run->stability  = first->stability;
    first->spectrum = (Spectrum){0};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveBoth(AREReduction reduction, const Given *given, PetscBool again, Earlier *earlier)
{
  PetscFunctionBegin;
  if (again) SetAside(reduction->are, earlier);
  PetscCall(SolveEquation(reduction, given, CONTROL));
  if (again) PetscCall(AddWork(reduction->are, earlier));
  PetscCall(EarlierFree(earlier));
  if (!reduction->solutions[CONTROL].Z) PetscFunctionReturn(PETSC_SUCCESS);
  SetAside(reduction->are, earlier);
  PetscCall(SolveEquation(reduction, given, FILTER));
  PetscCall(Merge(reduction, earlier));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the inputs and settings of the ARE as they were, also after an error. */
static PetscErrorCode SolveEquations(AREReduction reduction, PetscBool again)
{
  const ARE are     = reduction->are;
  Given     given   = {.check_stability = are->settings.check_stability, .error_if_not_converged = are->error_if_not_converged};
  Earlier   earlier = {0};

  PetscFunctionBegin;
  memcpy(given.inputs, are->inputs, sizeof given.inputs);
  are->error_if_not_converged = PETSC_FALSE;
  if (again) are->settings.tol = PetscMax(pow(10, ceil(log10(are->run.result.residual)) - MORE_DIGITS), TIGHTEST_RESIDUAL);
  else if (!are->settings.tol_is_set)
    are->settings.tol =
        reduction->asked_order ? RESIDUAL_FOR_ORDER : PetscClipInterval(PetscSqr(reduction->tol), TIGHTEST_RESIDUAL, LOOSEST_RESIDUAL);

  const PetscErrorCode error = SolveBoth(reduction, &given, again, &earlier);

  memcpy(are->inputs, given.inputs, sizeof given.inputs);
  are->form                     = ARE_FORM_CONTROL;
  are->settings.check_stability = given.check_stability;
  are->error_if_not_converged   = given.error_if_not_converged;
  PetscCall(EarlierFree(&earlier));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the same frame as a solve, since it calls the phase monitor and obeys requests to stop. */
static PetscErrorCode FormModel(AREReduction reduction, PetscBool *needs_accuracy)
{
  const ARE       are         = reduction->are;
  const PetscBool can_improve = (PetscBool)(!are->settings.tol_is_set && are->settings.tol > TIGHTEST_RESIDUAL &&
                                            are->run.reason == ARE_CONVERGED_TOL && are->run.result.residual > TIGHTEST_RESIDUAL);
  int             threads;

  PetscFunctionBegin;
  PetscCall(BlasThreadsLimit(AREComm(are), &threads));
  are->activity = SOLVING;

  const PetscErrorCode error = ReductionFormModel(reduction, can_improve, needs_accuracy);

  are->activity = IDLE;
  are->phase    = NULL;
  are->stop     = 0;
  BlasThreadsRestore(threads);
  PetscCall(error);
  PetscCall(ARERaiseCallbackError(are));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reduce(AREReduction reduction)
{
  PetscBool again = PETSC_FALSE;

  PetscFunctionBegin;
  do {
    PetscCall(ReductionDropResults(reduction));
    PetscCall(SolveEquations(reduction, again));
    again = PETSC_FALSE;
    if (reduction->solutions[FILTER].Z) PetscCall(FormModel(reduction, &again));
  } while (again);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReductionSolve(AREReduction reduction)
{
  PetscLogDouble began, ended;

  PetscFunctionBegin;
  ReductionCheckIdle(reduction);

  const ARE are = reduction->are;

  PetscCall(PetscTime(&began));
  PetscCall(ReductionDropResults(reduction));
  PetscCall(CheckSettings(reduction));
  PetscCall(CheckCovariance(are, reduction->Qn, NULL));
  PetscCall(CheckCovariance(are, NULL, reduction->Rn));

  const PetscErrorCode error = Reduce(reduction);

  if (error) PetscCall(ReductionDropResults(reduction));
  if (error) PetscCall(AREDropResults(are));
  PetscCall(error);
  for (PetscInt i = 0; i < are->run.note_count; i++) are->notes[i] = are->run.notes[i];
  PetscCall(PetscTime(&ended));
  are->seconds = ended - began;
  PetscCallMPI(MPI_Bcast(&are->seconds, 1, MPIU_REAL, 0, AREComm(are)));
  PetscCheck(!are->error_if_not_converged || ReasonIsSuccess(are->run.reason), AREComm(are), PETSC_ERR_NOT_CONVERGED,
             "AREReductionSolve() ended with %s. %s", AREConvergedReasons[are->run.reason], are->advice);
  PetscFunctionReturn(PETSC_SUCCESS);
}
