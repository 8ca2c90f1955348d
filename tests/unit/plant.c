#include "plant.h"

enum { STATES = 48, PORTS = 2, VELOCITIES = 100, PRESSURES = 10 };

static Dense Drift(DriftKind drift)
{
  const Dense A = drift == DRIFT_OSCILLATORY ? Tridiagonal(STATES, -9, -2, 9) : Tridiagonal(STATES, 10, -21, 10);

  for (PetscInt i = 0; i < STATES; i++) {
    AT(A, i, i) -= 0.02 * (PetscReal)i;
    if (drift == DRIFT_CONVECTIVE && i) AT(A, i, i - 1) -= 3;
  }
  return A;
}

/* The indefinite E is negative, and A changes its sign with it. */
static Dense Mass(MassKind mass)
{
  if (mass == MASS_NONE) return Identity(STATES);
  return Scaled(mass == MASS_INDEFINITE ? -1 : 1, Tridiagonal(STATES, 0.5, 3, mass == MASS_NONSYMMETRIC ? 0.1 : 0.5));
}

/* With S = F and the output [Ct F], the transposed form is the standard form itself. */
static PetscErrorCode SetUpSolver(PetscBool has_mass, PetscBool crossed, Plant *plant)
{
  Layout layout;
  Mat    A, E = NULL, B, Ct, S = NULL;

  PetscFunctionBeginUser;
  PetscCall(UnevenLayout(plant->A.rows, &layout));
  PetscCall(Distribute(&layout, plant->A, PETSC_TRUE, &A));
  if (has_mass) PetscCall(Distribute(&layout, plant->E, PETSC_TRUE, &E));
  PetscCall(Distribute(&layout, plant->B, PETSC_FALSE, &B));
  PetscCall(Distribute(&layout, crossed ? Beside(plant->Ct, plant->F) : plant->Ct, PETSC_FALSE, &Ct));
  if (crossed) PetscCall(Distribute(&layout, plant->F, PETSC_FALSE, &S));
  PetscCall(ARECreate(PETSC_COMM_WORLD, &plant->are));
  PetscCall(ARESetForm(plant->are, ARE_FORM_TRANSPOSED));
  PetscCall(ARESetOperators(plant->are, A, E));
  PetscCall(ARESetInputOutput(plant->are, B, Ct));
  PetscCall(ARESetWeights(plant->are, NULL, NULL, S));
  PetscCall(ARESetUp(plant->are));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&E));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&Ct));
  PetscCall(MatDestroy(&S));
  PetscCall(LayoutFree(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlantCreate(MassKind mass, DriftKind drift, Plant *plant)
{
  const PetscBool crossed = (PetscBool)(drift == DRIFT_CONVECTIVE);

  PetscFunctionBeginUser;
  plant->A  = Scaled(mass == MASS_INDEFINITE ? -1 : 1, Drift(drift));
  plant->E  = Mass(mass);
  plant->B  = Random(STATES, PORTS);
  plant->Ct = Random(STATES, PORTS);
  plant->F  = Scaled(crossed ? 0.05 : 0, Random(STATES, PORTS));
  PetscCall(SetUpSolver((PetscBool)(mass != MASS_NONE), crossed, plant));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlantCreateFlow(Plant *plant, Dense *divergence)
{
  const PetscInt n = VELOCITIES + PRESSURES;

  PetscFunctionBeginUser;
  *divergence = Beside(Random(PRESSURES, VELOCITIES), Zeros(PRESSURES, PRESSURES));
  plant->A    = Beside(Zeros(n, VELOCITIES), DenseT(*divergence));
  plant->E    = Zeros(n, n);
  DenseCopy(Tridiagonal(VELOCITIES, 7, -30, 10), DenseBlock(plant->A, 0, 0, VELOCITIES, VELOCITIES));
  DenseCopy(*divergence, DenseRows(plant->A, VELOCITIES, PRESSURES));
  DenseCopy(Identity(VELOCITIES), DenseBlock(plant->E, 0, 0, VELOCITIES, VELOCITIES));
  plant->B  = Product(plant->E, Random(n, PORTS));
  plant->Ct = Product(plant->E, Random(n, PORTS));
  plant->F  = Zeros(n, PORTS);
  PetscCall(SetUpSolver(PETSC_TRUE, PETSC_FALSE, plant));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Dense PlantDerivative(const Plant *plant, Dense X, Dense D)
{
  const Dense gain = Sum(1, plant->F, 1, Product(plant->E, Product(X, plant->B)));
  const Dense half = Product(Product(Sum(1, plant->A, -1, Product(gain, DenseT(plant->B))), D), DenseT(plant->E));

  return Sum(1, half, 1, DenseT(half));
}

Dense PlantResidual(const Plant *plant, Dense X)
{
  const Dense linear = PlantDerivative(plant, Zeros(STATES, STATES), X), quadratic = Outer(Product(plant->E, Product(X, plant->B)));

  return Sum(1, Sum(1, linear, -1, quadratic), 1, Outer(plant->Ct));
}

Dense PlantBasis(const Plant *plant, const Basis *V)
{
  const Layout *layout = &plant->are->equation.pencil.layout;
  const Dense   own    = Zeros(layout->rows, V->cols);

  PetscCallAbort(layout->comm, BasisCopy(V, 0, own));
  return Gather(layout, own);
}
