/* The results of an AREReduction. */
#include "interface/reductionimpl.h"

#define CheckModel(reduction)                                                                                                              \
  do {                                                                                                                                     \
    ReductionCheckObject(reduction);                                                                                                       \
    PetscCheck((reduction)->order >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,                                                         \
               "There is no model: call AREReductionSolve() first, and look at its reason");                                               \
  } while (0)

PetscErrorCode ReductionDropResults(AREReduction reduction)
{
  PetscFunctionBegin;
  for (int i = 0; i < SOLUTIONS; i++) PetscCall(SolutionFree(&reduction->solutions[i]));
  for (int i = 0; i < SYSTEM_MATRICES; i++) {
    PetscCall(MatDestroy(&reduction->model[i]));
    PetscCall(MatDestroy(&reduction->controller[i]));
  }
  PetscCall(BalancingFree(&reduction->balancing));
  PetscCall(PetscFree(reduction->samples));
  reduction->sample_count = 0;
  reduction->order        = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReductionGetConvergedReason(AREReduction reduction, AREConvergedReason *reason)
{
  PetscFunctionBegin;
  ReductionCheckObject(reduction);
  PetscCall(AREGetConvergedReason(reduction->are, reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReductionGetOrder(AREReduction reduction, PetscInt *order)
{
  PetscFunctionBegin;
  ReductionCheckArgument(reduction, order);
  *order = reduction->order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReductionGetValues(AREReduction reduction, PetscInt *count, const PetscReal *values[], PetscReal *accuracy)
{
  PetscFunctionBegin;
  CheckModel(reduction);
  if (count) *count = reduction->balancing.values.rows;
  if (values) *values = reduction->balancing.values.a;
  if (accuracy) *accuracy = reduction->balancing.accuracy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReductionGetErrorBound(AREReduction reduction, PetscReal *bound, PetscBool *holds)
{
  PetscFunctionBegin;
  CheckModel(reduction);
  if (bound) *bound = reduction->error_bound;
  if (holds) *holds = reduction->bound_holds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Lend(const Mat matrices[SYSTEM_MATRICES], Mat *const asked[SYSTEM_MATRICES])
{
  for (int i = 0; i < SYSTEM_MATRICES; i++)
    if (asked[i]) *asked[i] = matrices[i];
}

PetscErrorCode AREReductionGetModel(AREReduction reduction, Mat *A, Mat *B, Mat *C, Mat *D)
{
  PetscFunctionBegin;
  CheckModel(reduction);
  Lend(reduction->model, (Mat *[]){A, B, C, D});
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReductionGetController(AREReduction reduction, Mat *A, Mat *B, Mat *C, Mat *D)
{
  PetscFunctionBegin;
  CheckModel(reduction);
  PetscCheck(reduction->balancing.lqg, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "Only the type lqg gives a controller");
  Lend(reduction->controller, (Mat *[]){A, B, C, D});
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReductionGetResponse(AREReduction reduction, PetscInt *count, const AREReductionSample *samples[])
{
  PetscFunctionBegin;
  CheckModel(reduction);
  if (count) *count = reduction->sample_count;
  if (samples) *samples = reduction->samples;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReductionCreateBases(AREReduction reduction, Mat *left, Mat *right)
{
  Layout   layout;
  PetscInt rows;

  PetscFunctionBegin;
  CheckModel(reduction);
  PetscCall(MatGetLocalSize(reduction->solutions[CONTROL].Z, &rows, NULL));
  PetscCall(LayoutCreate(AREComm(reduction->are), rows, &layout));
  if (left) PetscCall(BalancingCreateBasis(&layout, &reduction->balancing, reduction->solutions, CONTROL, reduction->order, left));
  if (right) PetscCall(BalancingCreateBasis(&layout, &reduction->balancing, reduction->solutions, FILTER, reduction->order, right));
  PetscCall(LayoutFree(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}
