/* Structures whose energy (q^T K q + v^T M v) / 2 is definite, or becomes so by a shift. It bounds their spectrum, and proves them
   stable if they are damped. */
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

/* M has a diagonal near 1, so the norm of K is about the largest squared frequency. */
static PetscErrorCode FindStiffness(Pencil *pencil)
{
  SecondOrder *system = pencil->second_order;
  PetscReal    largest;

  PetscFunctionBegin;
  PetscCall(MatNorm(system->K, NORM_INFINITY, &largest));
  for (int i = 0; i <= MOST_SHIFTS && largest > 0 && !pencil->has_energy; i++) {
    system->shift = i == 0 ? 0 : i == 1 ? FIRST_SHIFT * largest : SHIFT_GROWTH * system->shift;
    PetscCall(MatDestroy(&system->stiffness));
    PetscCall(MatDuplicate(system->K, MAT_COPY_VALUES, &system->stiffness));
    PetscCall(MatAXPY(system->stiffness, system->shift, system->M, SAME_NONZERO_PATTERN));
    PetscCall(InvertDefinite(pencil, system->stiffness, &system->of_stiffness, &pencil->has_energy));
  }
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

/* The lowest frequency comes from inverse iteration, and with rigid-body modes is about the root of the shift. The fastest mode is
   the highest frequency, or an overdamped one. */
PetscErrorCode EnergyEstimateSpectrum(Pencil *pencil)
{
  const SecondOrder *system = pencil->second_order;
  Dense              x = {0}, Mx = {0};
  PetscReal          norm = 1, stiffness, damping;

  PetscFunctionBegin;
  PetscCall(TallRandom(&system->layout, 1, 2, &x));
  for (int step = 0; step < INVERSE_STEPS; step++) {
    PetscCall(DenseCreate(x.rows, 1, &Mx));
    PetscCall(SecondOrderAddProduct(system, 1 / norm, system->M, PETSC_FALSE, x, Mx));
    PetscCall(SecondOrderSolve(system, &system->of_stiffness, &Mx));
    PetscCall(DenseMove(&Mx, &x));
    PetscCall(TallNorm(&system->layout, x, &norm));
  }
  PetscCall(MatNorm(system->stiffness, NORM_INFINITY, &stiffness));
  PetscCall(MatNorm(system->D, NORM_INFINITY, &damping));
  pencil->largest  = PetscMax(PetscSqrtReal(stiffness), damping);
  pencil->smallest = PetscMin(1 / PetscSqrtReal(norm), pencil->largest);
  PetscCall(DenseFree(&x));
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
