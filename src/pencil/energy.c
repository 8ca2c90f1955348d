/* The energy of a structure, x^T W x with W = diag(K, M), as the inner product of a projection. Damping and gyroscopic terms never
   raise it, so every projection of the structure is itself passive: T + T^T <= 0, in any units. In the Euclidean inner product,
   projections of a first-order form are unstable.

   The test vector of a state x is E^-T W x. For the transposed pencil it is W^-1 E x. */
#include "pencil/second_order.h"

/* With rigid-body modes, or a negative stiffness, K + shift M stands in for K. The first shift is this share of the largest squared
   frequency, which leaves half the digits in a solve, and each further one is larger by the factor. */
static const PetscReal FIRST_SHIFT = 1e-8, SHIFT_GROWTH = 100;
enum { MOST_SHIFTS = 6, INVERSE_STEPS = 3 };

/* A definite matrix whose solves leave more than this is singular but for rounding. */
static const PetscReal SINGULAR_RESIDUAL = 1e-6;

/* Factors the symmetric M, and tells whether it is positive definite. A solver that cannot tell says no. */
static PetscErrorCode InvertDefinite(const Pencil *pencil, Mat M, Inverse *inverse, PetscBool *definite)
{
  const Layout *layout = &pencil->second_order->layout;
  PetscReal     error  = INFINITY;

  PetscFunctionBegin;
  PetscCall(MatSetOption(M, MAT_SPD, PETSC_TRUE));
  PetscCall(InverseCreate(layout, pencil->owner, M, M, NULL, PETSC_TRUE, inverse));
  PetscCall(InnerSetUp(layout, inverse->ksp, definite));
  if (*definite) PetscCall(InnerHasPositivePivots(inverse->ksp, definite));
  if (*definite) PetscCall(InverseSetUp(layout, inverse, &error));
  *definite = (PetscBool)(error < SINGULAR_RESIDUAL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether M + M^T is positive definite. */
static PetscErrorCode HasDefinitePart(const Pencil *pencil, Mat M, PetscBool *definite)
{
  Inverse inverse = {0};
  Mat     sum;

  PetscFunctionBegin;
  PetscCall(MatTranspose(M, MAT_INITIAL_MATRIX, &sum));
  PetscCall(MatAXPY(sum, 1, M, UNKNOWN_NONZERO_PATTERN));
  PetscCall(SparseCompress(&pencil->second_order->layout, &sum));
  PetscCall(InvertDefinite(pencil, sum, &inverse, definite));
  PetscCall(InverseFree(&inverse));
  PetscCall(MatDestroy(&sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryShift(Pencil *pencil, PetscReal shift)
{
  SecondOrder *system = pencil->second_order;

  PetscFunctionBegin;
  system->shift = shift;
  PetscCall(MatDestroy(&system->stiffness));
  PetscCall(MatDuplicate(system->K, MAT_COPY_VALUES, &system->stiffness));
  PetscCall(MatAXPY(system->stiffness, shift, system->M, SAME_NONZERO_PATTERN));
  PetscCall(InvertDefinite(pencil, system->stiffness, &system->of_stiffness, &pencil->has_energy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = stiffness^-1 M x, with the norm 1. *growth is its norm before. */
static PetscErrorCode InverseStep(const SecondOrder *system, Mat M, Dense *x, PetscReal *growth)
{
  Dense y = {0};

  PetscFunctionBegin;
  PetscCall(DenseCreate(x->rows, 1, &y));
  PetscCall(SecondOrderAddProduct(system, 1, M, PETSC_FALSE, *x, y));
  PetscCall(SecondOrderSolve(system, &system->of_stiffness, &y));
  PetscCall(TallNorm(&system->layout, y, growth));
  DenseScale(1 / *growth, y);
  PetscCall(DenseMove(&y, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inverse iteration for the lowest elastic frequency. With a shift, products with K take the rigid-body modes out. */
static PetscErrorCode FindLowestFrequency(SecondOrder *system)
{
  Dense     x      = {0};
  PetscReal growth = 1;

  PetscFunctionBegin;
  PetscCall(TallRandom(&system->layout, 1, 2, &x));
  for (int step = 0; step < INVERSE_STEPS; step++) {
    if (system->shift > 0) PetscCall(InverseStep(system, system->K, &x, &growth));
    PetscCall(InverseStep(system, system->M, &x, &growth));
  }
  system->lowest = 1 / PetscSqrtReal(growth);
  PetscCall(DenseFree(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* M has a diagonal near 1, so the norm of K is about the largest squared frequency. A shift ends up at the lowest one, where it
   conditions the inner product best without changing it much for any elastic mode. */
static PetscErrorCode FindStiffness(Pencil *pencil)
{
  SecondOrder *system = pencil->second_order;
  PetscReal    largest;

  PetscFunctionBegin;
  PetscCall(MatNorm(system->K, NORM_INFINITY, &largest));
  for (int i = 0; i <= MOST_SHIFTS && largest > 0 && !pencil->has_energy; i++)
    PetscCall(TryShift(pencil, i == 0 ? 0 : FIRST_SHIFT * pow(SHIFT_GROWTH, i - 1) * largest));
  if (pencil->has_energy) PetscCall(FindLowestFrequency(system));
  if (pencil->has_energy && system->shift > 0 && PetscSqr(system->lowest) > 2 * system->shift)
    PetscCall(TryShift(pencil, NearestPowerOfTwo(PetscSqr(system->lowest))));
  if (!pencil->has_energy) PetscCall(InverseFree(&system->of_stiffness));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets pencil->has_energy if M is symmetric positive definite and K symmetric, and tells the pencil's solves what is symmetric. */
PetscErrorCode EnergySetUp(Pencil *pencil)
{
  SecondOrder  *system = pencil->second_order;
  const Layout *layout = &system->layout;
  PetscBool     suits;

  PetscFunctionBegin;
  PetscCall(MatrixIsSymmetric(layout, system->M, &suits));
  if (suits) PetscCall(MatrixIsSymmetric(layout, system->K, &suits));
  if (suits) PetscCall(MatrixIsSymmetric(layout, system->D, &system->symmetric));
  if (suits && system->N && !system->transposed) PetscCall(MatrixIsSymmetric(layout, system->N, &suits));
  if (suits) {
    PetscCall(MatrixIsWellDefinite(layout, pencil->owner, system->M, system->M, (Dense){0}, &suits));
    if (!suits) PetscCall(HasDefinitePart(pencil, system->M, &suits));
  }
  if (suits) PetscCall(FindStiffness(pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* *P may be V. */
PetscErrorCode PencilEnergyTest(const Pencil *pencil, Dense V, Dense *P)
{
  const SecondOrder *system = pencil->second_order;
  Dense              first = {0}, second = {0}, force = {0};

  PetscFunctionBegin;
  PetscCall(SecondOrderGather(pencil, system->transposed ? KINEMATIC : POSITION, V, &first));
  PetscCall(SecondOrderGather(pencil, system->transposed ? DYNAMIC : VELOCITY, V, &second));
  PetscCall(DenseCreate(first.rows, first.cols, &force));
  PetscCall(SecondOrderAddProduct(system, 1, system->transposed ? system->N : system->stiffness, PETSC_FALSE, first, force));
  if (system->G)
    PetscCall(SecondOrderAddProduct(system, system->transposed ? 1 : -1, system->G, (PetscBool)!system->transposed, second, force));
  PetscCall(SecondOrderSolve(system, system->transposed ? &system->of_stiffness : &system->of_N, &force));
  PetscCall(DenseAllocate(V.rows, V.cols, P));
  PetscCall(SecondOrderScatter(pencil, system->transposed ? POSITION : KINEMATIC, force, *P));
  PetscCall(SecondOrderScatter(pencil, system->transposed ? VELOCITY : DYNAMIC, second, *P));
  PetscCall(DenseFree(&first, &second, &force));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fastest mode is the highest frequency, or an overdamped one. */
PetscErrorCode EnergyEstimateSpectrum(Pencil *pencil)
{
  const SecondOrder *system = pencil->second_order;
  PetscReal          stiffness, damping;

  PetscFunctionBegin;
  PetscCall(MatNorm(system->stiffness, NORM_INFINITY, &stiffness));
  PetscCall(MatNorm(system->D, NORM_INFINITY, &damping));
  pencil->largest  = PetscMax(PetscSqrtReal(stiffness), damping);
  pencil->smallest = PetscMin(system->lowest, pencil->largest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Factors for the rows and the columns of the pencil, after which each mass is 1, and a velocity counts like the position that it
   reaches in the time of the lowest mode. */
PetscErrorCode PencilEnergyUnits(const Pencil *pencil, Dense factors[2])
{
  const SecondOrder *system        = pencil->second_order;
  PetscReal          sizes[HALVES] = {[POSITION] = 1, [VELOCITY] = system->lowest, [KINEMATIC] = 1, [DYNAMIC] = 1 / system->lowest};
  Dense              part          = {0};

  PetscFunctionBegin;
  if (system->N) PetscCall(MatNorm(system->N, NORM_INFINITY, &sizes[KINEMATIC]));
  sizes[KINEMATIC] = 1 / sizes[KINEMATIC];
  for (Side side = ROWS; side <= COLUMNS; side++) PetscCall(DenseAllocate(pencil->layout.rows, 1, &factors[side]));
  for (Half half = POSITION; half < HALVES; half++) {
    PetscCall(ScalingOfOnes(&system->layout, &part));
    DenseScale(NearestPowerOfTwo(sizes[half]), part);
    PetscCall(SecondOrderScatter(pencil, half, part, factors[SideOf(system, half)]));
  }
  PetscCall(DenseFree(&part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A structure is asymptotically stable if M, K and D + D^T are positive definite. */
PetscErrorCode PencilProveDamped(const Pencil *pencil, PetscBool *proven)
{
  PetscFunctionBegin;
  *proven = PETSC_FALSE;
  if (pencil->has_energy && pencil->second_order->shift == 0) PetscCall(HasDefinitePart(pencil, pencil->second_order->D, proven));
  PetscFunctionReturn(PETSC_SUCCESS);
}
