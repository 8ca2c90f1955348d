/* The choice of the order. Truncation keeps its promises only between two values that differ. */
#include "reduction/reduction.h"

/* Whether the last value that is kept stands out from the errors of all, and from the next value by more than the errors of these two. */
static PetscBool IsAtGap(const Balancing *balancing, PetscInt order)
{
  if (!order) return PETSC_TRUE;

  const PetscReal *errors = balancing->errors.a;
  const PetscReal  last = balancing->values.a[order - 1], next = order < balancing->values.rows ? balancing->values.a[order] : 0;

  return (PetscBool)(BalancingHankelValue(balancing, last) > balancing->hankel_accuracy && last - next > errors[order - 1] + errors[order]);
}

static PetscInt HighestOrder(const Balancing *balancing)
{
  PetscInt order = balancing->system.A.rows;

  while (!IsAtGap(balancing, order)) order--;
  return order;
}

static PetscErrorCode IsStable(Dense A, PetscBool *stable)
{
  Eigenvalues values = {0};

  PetscFunctionBegin;
  PetscCall(DenseEigen(A, NULL, &values, stable));
  if (values.count && EigenvaluesAbscissa(values) >= 0) *stable = PETSC_FALSE;
  PetscCall(EigenvaluesFree(&values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Exact Gramians give a stable model at every gap. */
static PetscErrorCode IsSupported(const Balancing *balancing, PetscInt order, PetscBool *supported)
{
  PetscFunctionBegin;
  *supported = IsAtGap(balancing, order);
  if (*supported && !balancing->lqg) PetscCall(IsStable(BalancingTruncate(balancing, order).A, supported));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The order that was asked for, or if that is 0 the lowest whose bound is at most tol times the largest Hankel singular value. */
PetscErrorCode OrderChoose(const Balancing *balancing, PetscInt asked, PetscReal tol, PetscInt *order, OrderChange *change)
{
  const PetscInt  highest   = HighestOrder(balancing);
  const PetscReal allowed   = highest ? tol * BalancingHankelValue(balancing, balancing->values.a[0]) : 0;
  PetscInt        wanted    = PetscMax(asked, 1);
  PetscBool       supported = PETSC_FALSE;

  PetscFunctionBegin;
  while (!asked && wanted <= highest && BalancingErrorBound(balancing, wanted) > allowed) wanted++;
  for (*order = wanted; *order <= highest; ++*order) {
    PetscCall(IsSupported(balancing, *order, &supported));
    if (supported) break;
  }
  *change = !supported ? ORDER_LOWERED : asked && *order > asked ? ORDER_RAISED : ORDER_AS_ASKED;
  if (!asked && balancing->accuracy == 0 && !highest) *change = ORDER_AS_ASKED; /* no input reaches an output */
  if (!supported) *order = PetscMin(wanted, highest + 1);
  while (!supported) PetscCall(IsSupported(balancing, --*order, &supported));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Stabilizes(StateSpace controller, StateSpace plant, PetscBool *stable)
{
  const PetscInt k = plant.A.rows, r = controller.A.rows;
  Dense          loop = {0}, block = {0};

  PetscFunctionBegin;
  PetscCall(ControllerCloseFeedthrough(controller, plant.D, &block));
  PetscCall(DenseCreate(k + r, k + r, &loop));
  DenseCopy(plant.A, DenseBlock(loop, 0, 0, k, k));
  DenseCopy(block, DenseBlock(loop, k, k, r, r));
  PetscCall(DenseMultiply(1, plant.B, controller.C, 0, DenseBlock(loop, 0, k, k, r)));
  PetscCall(DenseMultiply(1, controller.B, plant.C, 0, DenseBlock(loop, k, 0, r, k)));
  PetscCall(IsStable(loop, stable));
  PetscCall(DenseFree(&loop, &block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The next order from lowest on that is worth a check with the full plant: its controller stabilizes the model of the highest order.
   That order itself always is. *order is -1 if lowest lies above it. */
PetscErrorCode OrderNextStabilizing(const Balancing *balancing, PetscInt lowest, PetscInt *order)
{
  const PetscInt highest    = HighestOrder(balancing);
  StateSpace     controller = {0};
  PetscBool      stable     = PETSC_FALSE;

  PetscFunctionBegin;
  for (*order = lowest; *order < highest; ++*order) {
    if (!IsAtGap(balancing, *order)) continue;
    PetscCall(BalancingCreateController(balancing, *order, &controller));
    PetscCall(Stabilizes(controller, BalancingTruncate(balancing, highest), &stable));
    if (stable) break;
  }
  if (lowest > highest) *order = -1;
  PetscCall(StateSpaceFree(&controller));
  PetscFunctionReturn(PETSC_SUCCESS);
}
