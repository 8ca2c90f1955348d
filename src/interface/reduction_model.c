/* From the two solutions to the results of an AREReduction: the order, the model, the controller and its check, the samples. */
#include "events.h"
#include "interface/reductionimpl.h"

static const Layout *LayoutOf(AREReduction reduction)
{
  return &reduction->are->equation.pencil.layout;
}

static PetscErrorCode Conclude(ARE are, AREConvergedReason reason, const char advice[])
{
  PetscFunctionBegin;
  are->run.reason = reason;
  if (advice) PetscCall(PetscStrncpy(are->advice, advice, sizeof are->advice));
  else PetscCall(AREComposeAdvice(are));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseOrder(AREReduction reduction, PetscBool can_improve, PetscBool *needs_accuracy)
{
  const char    *remedy = reduction->are->settings.tol_is_set ? " A smaller -are_tol may support more." : "";
  Run           *run    = &reduction->are->run;
  const PetscInt asked  = reduction->asked_order;
  OrderChange    change = ORDER_AS_ASKED;

  PetscFunctionBegin;
  if (LayoutOf(reduction)->root) PetscCall(OrderChoose(&reduction->balancing, asked, reduction->tol, &reduction->order, &change));

  PetscInt choice[] = {reduction->order, change};

  PetscCallMPI(MPI_Bcast(choice, 2, MPIU_INT, 0, LayoutOf(reduction)->comm));
  reduction->order = choice[0];
  *needs_accuracy  = (PetscBool)(can_improve && choice[1] == ORDER_LOWERED);
  if (*needs_accuracy) PetscFunctionReturn(PETSC_SUCCESS);
  if (choice[1] == ORDER_RAISED)
    PetscCall(RunAddNote(
        run, "The order %" PetscInt_FMT " would split values that are equal within their accuracy, so it was raised to %" PetscInt_FMT ".",
        asked, reduction->order));
  else if (choice[1] == ORDER_LOWERED && asked)
    PetscCall(RunAddNote(
        run, "The accuracy of the values does not support the order %" PetscInt_FMT ", so it was lowered to %" PetscInt_FMT ".%s", asked,
        reduction->order, remedy));
  else if (choice[1] == ORDER_LOWERED)
    PetscCall(RunAddNote(
        run, "The error bound misses the tolerance, since the accuracy of the values supports no order above %" PetscInt_FMT ".%s",
        reduction->order, remedy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sequential matrices on every rank, from the system on rank 0. */
static PetscErrorCode Publish(const Layout *layout, StateSpace system, Mat matrices[SYSTEM_MATRICES])
{
  const Dense sources[SYSTEM_MATRICES] = {system.A, system.B, system.C, system.D};
  Dense       copy                     = {0}, view;

  PetscFunctionBegin;
  for (int i = 0; i < SYSTEM_MATRICES; i++) {
    if (layout->root) PetscCall(DenseDuplicate(sources[i], &copy));
    PetscCall(SmallBroadcast(layout, &copy));
    PetscCall(MatDestroy(&matrices[i]));
    PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, copy.rows, copy.cols, NULL, &matrices[i]));
    PetscCall(MatAssemblyBegin(matrices[i], MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(matrices[i], MAT_FINAL_ASSEMBLY));
    PetscCall(TallView(matrices[i], &view));
    DenseCopy(copy, view);
  }
  PetscCall(DenseFree(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PublishController(AREReduction reduction)
{
  StateSpace controller = {0};

  PetscFunctionBegin;
  if (LayoutOf(reduction)->root) PetscCall(BalancingCreateController(&reduction->balancing, reduction->order, &controller));
  PetscCall(Publish(LayoutOf(reduction), controller, reduction->controller));
  PetscCall(StateSpaceFree(&controller));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A second ARE brings the loop into the standard form: in the filter form, its B becomes Ct and its Ct becomes B. */
static PetscErrorCode Decide(ARE are, const Loop *loop, ARE judge)
{
  const VerdictRequest request = {
      .space = &judge->space, .dimension = are->run.now.dimension, .max_dim = are->settings.max_dim, .may_search = PETSC_TRUE};

  PetscFunctionBegin;
  PetscCall(PetscObjectSetOptions((PetscObject)judge, ((PetscObject)are)->options));
  PetscCall(ARESetOptionsPrefix(judge, ((PetscObject)are)->prefix));
  judge->owner.from_options   = are->owner.from_options;
  judge->solver.megabytes     = are->solver.megabytes;
  judge->solver.complex_poles = are->solver.complex_poles;
  judge->balance              = are->balance;
  PetscCall(ARESetForm(judge, ARE_FORM_FILTER));
  PetscCall(ARESetOperators(judge, loop->A, loop->E));
  PetscCall(ARESetInputOutput(judge, loop->K, loop->B));
  PetscCall(ARESetUp(judge));
  judge->shifted.is_over_ctx = are->shifted.is_over_ctx;
  PetscCall(StabilityDecide(&judge->equation, &judge->shifted, judge->equation.Ct, request, &are->run.spectrum));
  are->shifted.factorizations += judge->shifted.factorizations;
  are->shifted.solves += judge->shifted.solves;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The verdict on the loop of the published controller and the full plant. */
static PetscErrorCode JudgeController(AREReduction reduction, const Plant *plant)
{
  const ARE  are  = reduction->are;
  Run       *run  = &are->run;
  Loop       loop = {0};
  StateSpace controller;
  ARE        judge;

  PetscFunctionBegin;
  PetscCall(AREEnterPhase(are, "checking the controller"));
  PetscCall(SpaceReset(&are->space)); /* their memory goes to the check */
  PetscCall(ShiftedReset(&are->shifted));
  PetscCall(TallView(reduction->controller[0], &controller.A));
  PetscCall(TallView(reduction->controller[1], &controller.B));
  PetscCall(TallView(reduction->controller[2], &controller.C));
  PetscCall(TallView(reduction->controller[3], &controller.D));
  PetscCall(LoopCreate(plant, are->inputs[INPUT_A], are->inputs[INPUT_E], controller, &loop));
  PetscCall(ARECreate(AREComm(are), &judge));

  const PetscErrorCode error = Decide(are, &loop, judge);

  PetscCall(AREDestroy(&judge));
  PetscCall(LoopFree(&loop));
  PetscCall(error);
  run->stability = run->spectrum.modes.cols ? ARE_STABILITY_UNSTABLE
                   : run->spectrum.complete ? ARE_STABILITY_STABLE
                                            : ARE_STABILITY_UNCHECKED;
  PetscCall(DenseFree(&run->spectrum.modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindCandidate(AREReduction reduction, PetscInt lowest, PetscInt *order)
{
  PetscFunctionBegin;
  if (LayoutOf(reduction)->root) PetscCall(OrderNextStabilizing(&reduction->balancing, lowest, order));
  PetscCallMPI(MPI_Bcast(order, 1, MPIU_INT, 0, LayoutOf(reduction)->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConcludeFromVerdict(AREReduction reduction)
{
  const ARE          are          = reduction->are;
  AREConvergedReason interruption = ARE_ITERATING;

  PetscFunctionBegin;
  if (are->run.stability == ARE_STABILITY_UNSTABLE)
    PetscCall(Conclude(are, ARE_CONVERGED_UNSTABLE,
                       reduction->asked_order
                           ? "The controller of this order does not stabilize the plant. Raise -reduce_order, or leave it out to get the "
                             "lowest order that does."
                           : "No controller of an order that the accuracy supports stabilizes the plant. Use a smaller -are_tol, or move "
                             "inputs and sensors to where the unstable modes are strong."));
  if (are->run.stability != ARE_STABILITY_UNCHECKED) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RunCheckInterruption(&are->run, &interruption));
  PetscCall(Conclude(are, interruption != ARE_ITERATING ? interruption : ARE_DIVERGED_UNVERIFIED, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unless the order is given, it rises until the loop is stable. */
static PetscErrorCode DesignController(AREReduction reduction, const Plant *plant)
{
  const ARE       are       = reduction->are;
  const PetscInt  lowest    = reduction->order;
  const PetscBool judged    = (PetscBool)(are->settings.check_stability != CHOICE_OFF && ReasonIsSuccess(are->run.reason));
  PetscInt        candidate = lowest;

  PetscFunctionBegin;
  are->run.stability = ARE_STABILITY_UNCHECKED;
  PetscCall(SpectrumFree(&are->run.spectrum));
  if (!reduction->asked_order) PetscCall(FindCandidate(reduction, lowest, &candidate));
  while (candidate >= 0) {
    reduction->order = candidate;
    PetscCall(PublishController(reduction));
    if (judged) PetscCall(JudgeController(reduction, plant));
    if (reduction->asked_order || are->run.stability != ARE_STABILITY_UNSTABLE) break;
    PetscCall(FindCandidate(reduction, reduction->order + 1, &candidate));
  }
  if (reduction->order > lowest)
    PetscCall(RunAddNote(&are->run, "The order %" PetscInt_FMT " meets the tolerance, but its controller does not stabilize.", lowest));
  if (judged) PetscCall(ConcludeFromVerdict(reduction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The bound of LQG is a theorem only for the normalized weights. */
static PetscErrorCode PublishModel(AREReduction reduction)
{
  const Layout *layout = LayoutOf(reduction);
  const Mat    *in     = reduction->are->inputs;

  PetscFunctionBegin;
  PetscCall(Publish(layout, layout->root ? BalancingTruncate(&reduction->balancing, reduction->order) : (StateSpace){0}, reduction->model));
  if (layout->root) reduction->error_bound = BalancingErrorBound(&reduction->balancing, reduction->order);
  PetscCallMPI(MPI_Bcast(&reduction->error_bound, 1, MPIU_REAL, 0, layout->comm));
  reduction->bound_holds = (PetscBool)(ReasonIsSuccess(reduction->are->run.reason) || reduction->are->run.reason == ARE_CONVERGED_UNSTABLE);
  if (in[INPUT_Q] || in[INPUT_R] || in[INPUT_S] || reduction->Qn || reduction->Rn) reduction->bound_holds = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sample(AREReduction reduction, const Plant *plant)
{
  const ARE are = reduction->are;
  PetscBool ok;

  PetscFunctionBegin;
  PetscCall(AREEnterPhase(are, "sampling the response"));
  PetscCall(PetscCalloc1(reduction->asked_samples, &reduction->samples));
  PetscCall(ResponseSample(plant, &are->shifted, &reduction->solutions[CONTROL], &reduction->balancing, reduction->order,
                           reduction->asked_samples, reduction->samples, &ok));
  if (ok) reduction->sample_count = reduction->asked_samples;
  else PetscCall(RunAddNote(&are->run, "The response was not sampled. That takes a direct solver with complex poles, and time to finish."));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reduce(AREReduction reduction, PetscBool can_improve, Plant *plant, PetscBool *needs_accuracy)
{
  const ARE are = reduction->are;
  PetscBool ok;

  PetscFunctionBegin;
  PetscCall(AREEnterPhase(are, "balancing"));
  PetscCall(PlantEliminate(&are->equation, are->inputs[INPUT_B], are->inputs[INPUT_CT], plant));
  PetscCall(BalancingCreate(plant, reduction->solutions, &reduction->balancing, &ok));
  if (!ok) {
    PetscCall(Conclude(are, ARE_DIVERGED_BREAKDOWN, "The product of the two factors overflows. Scale B and C."));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ChooseOrder(reduction, can_improve, needs_accuracy));
  if (*needs_accuracy) PetscFunctionReturn(PETSC_SUCCESS);
  if (reduction->balancing.lqg) PetscCall(DesignController(reduction, plant));
  PetscCall(PublishModel(reduction));
  if (reduction->asked_samples) PetscCall(Sample(reduction, plant));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReductionFormModel(AREReduction reduction, PetscBool can_improve, PetscBool *needs_accuracy)
{
  Plant plant = {0};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARE_Reduce, 0, 0, 0, 0));

  const PetscErrorCode error = Reduce(reduction, can_improve, &plant, needs_accuracy);

  PetscCall(PetscLogEventEnd(ARE_Reduce, 0, 0, 0, 0));
  PetscCall(PlantRelease(&plant));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
