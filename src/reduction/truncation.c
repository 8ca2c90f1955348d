/* The model, the controller and the error bound of one order. */
#include "reduction/reduction.h"

StateSpace BalancingTruncate(const Balancing *balancing, PetscInt order)
{
  const StateSpace *system = &balancing->system;

  return (StateSpace){DenseBlock(system->A, 0, 0, order, order), DenseRows(system->B, 0, order), DenseColumns(system->C, 0, order),
                      system->D};
}

/* A Hankel singular value of the plant, or for LQG of its normalized coprime factors. */
PetscReal BalancingHankelValue(const Balancing *balancing, PetscReal value)
{
  return balancing->lqg ? value / hypot(1, value) : value;
}

/* Twice the sum of the Hankel singular values that are left out, and of the errors of all. The last term is what rounding the
   entries of the model can do to the response of its slowest mode. */
PetscReal BalancingErrorBound(const Balancing *balancing, PetscInt order)
{
  const PetscReal *values = balancing->values.a;
  PetscReal        sum    = balancing->hankel_accuracy;

  for (PetscInt i = balancing->values.rows - 1; i >= order; i--) sum += BalancingHankelValue(balancing, values[i]);
  if (order)
    sum += PETSC_MACHINE_EPSILON * DenseNorm(BalancingTruncate(balancing, order).A) / balancing->slowest_rate *
           BalancingHankelValue(balancing, values[0]);
  return 2 * sum;
}

/* The observer z' = A z + B u + L (y - C z - D u) of the model, with u = -K z. */
PetscErrorCode BalancingCreateController(const Balancing *balancing, PetscInt order, StateSpace *controller)
{
  const StateSpace model  = BalancingTruncate(balancing, order);
  Dense            output = {0};

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(DenseRows(balancing->gains[FILTER], 0, order), &controller->B));
  PetscCall(DenseDuplicate(DenseT(DenseRows(balancing->gains[CONTROL], 0, order)), &controller->C));
  DenseScale(-1, controller->C);
  PetscCall(DenseCreate(model.D.cols, model.D.rows, &controller->D));
  PetscCall(DenseDuplicate(model.C, &output));
  PetscCall(DenseMultiply(1, model.D, controller->C, 1, output));
  PetscCall(DenseDuplicate(model.A, &controller->A));
  PetscCall(DenseMultiply(1, model.B, controller->C, 1, controller->A));
  PetscCall(DenseMultiply(-1, controller->B, output, 1, controller->A));
  PetscCall(DenseFree(&output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The block of the controller in the closed loop, where its output comes back through the feedthrough D of the plant. */
PetscErrorCode ControllerCloseFeedthrough(StateSpace controller, Dense D, Dense *block)
{
  Dense through = {0};

  PetscFunctionBegin;
  PetscCall(DenseProduct(D, controller.C, &through));
  PetscCall(DenseDuplicate(controller.A, block));
  PetscCall(DenseMultiply(1, controller.B, through, 1, *block));
  PetscCall(DenseFree(&through));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StateSpaceFree(StateSpace *system)
{
  return DenseFree(&system->A, &system->B, &system->C, &system->D);
}
