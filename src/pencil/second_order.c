/* A solve with s E - A is one with s^2 M + s D + K, of half the order:

     the pencil:     g = N^-1 f_kinematic,   (s^2 M + s D + K) q = f_dynamic + (s M + H) g,   v = s q - g;
     its transpose:  (s^2 M + s D + K) z_dynamic = f_position + s f_velocity,   N z_kinematic = (s M + H) z_dynamic - f_velocity.

   For a complex s, a block holds its real parts and then its imaginary parts. */
#include "pencil/second_order.h"

static PetscErrorCode Move(const Pencil *pencil, Half half, ScatterMode mode, Dense whole, Dense part)
{
  const SecondOrder *system = pencil->second_order;
  const Vec          x = pencil->layout.x, y = system->layout.x;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < whole.cols; j++) {
    PetscCall(VecPlaceArray(x, DenseColumns(whole, j, 1).a));
    PetscCall(VecPlaceArray(y, DenseColumns(part, j, 1).a));
    PetscCall(
        VecScatterBegin(system->scatters[half], mode == SCATTER_FORWARD ? x : y, mode == SCATTER_FORWARD ? y : x, INSERT_VALUES, mode));
    PetscCall(VecScatterEnd(system->scatters[half], mode == SCATTER_FORWARD ? x : y, mode == SCATTER_FORWARD ? y : x, INSERT_VALUES, mode));
    PetscCall(VecResetArray(x));
    PetscCall(VecResetArray(y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One half of a right-hand side or of a state, whichever lies on that side. */
PetscErrorCode SecondOrderGather(const Pencil *pencil, Half half, Dense X, Dense *part)
{
  const SecondOrder *system = pencil->second_order;

  PetscFunctionBegin;
  PetscCall(DenseAllocate(system->layout.rows, X.cols, part));
  PetscCall(Move(pencil, half, SCATTER_FORWARD, X, *part));
  if (SideOf(system, half) == ROWS) RowsMultiply(system->scaling[half], *part);
  else RowsDivide(system->scaling[half], *part);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales part in place. */
PetscErrorCode SecondOrderScatter(const Pencil *pencil, Half half, Dense part, Dense X)
{
  PetscFunctionBegin;
  RowsMultiply(pencil->second_order->scaling[half], part);
  PetscCall(Move(pencil, half, SCATTER_REVERSE, X, part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After A and E were made anew, with their rows and columns multiplied by the factors. */
PetscErrorCode PencilFollowUnits(Pencil *pencil, const Dense factors[2])
{
  SecondOrder *system = pencil->second_order;
  Dense        part   = {0};

  PetscFunctionBegin;
  PetscCall(DenseAllocate(system->layout.rows, 1, &part));
  for (Half half = POSITION; half < HALVES; half++) {
    PetscCall(Move(pencil, half, SCATTER_FORWARD, factors[SideOf(system, half)], part));
    RowsDivide(part, system->scaling[half]);
  }
  PetscCall(DenseFree(&part));
  PetscCall(MassSetUp(pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y += alpha M X, where NULL is the identity. */
PetscErrorCode SecondOrderAddProduct(const SecondOrder *system, PetscReal alpha, Mat M, PetscBool transpose, Dense X, Dense Y)
{
  Dense product = {0};

  PetscFunctionBegin;
  PetscCall(DenseAllocate(X.rows, X.cols, &product));
  PetscCall(TallApply(&system->layout, M, transpose, X, product));
  DenseAdd(alpha, product, Y);
  PetscCall(DenseFree(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SecondOrderSolve(const SecondOrder *system, const Inverse *inverse, Dense *X)
{
  PetscBool ok = PETSC_TRUE;

  PetscFunctionBegin;
  if (inverse->ksp && X->cols) PetscCall(InverseApply(&system->layout, inverse, *X, X, &ok));
  PetscCheck(ok, system->layout.comm, PETSC_ERR_NOT_CONVERGED,
             "A solve with a block of the second-order system failed; look at -are_mass_ksp_converged_reason");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y += s X */
static void AddTimesPole(Pole s, Dense X, Dense Y)
{
  const PetscInt k = X.cols / 2;

  DenseAdd(s.re, X, Y);
  if (s.im == 0) return;
  DenseAdd(-s.im, DenseColumns(X, k, k), DenseColumns(Y, 0, k));
  DenseAdd(s.im, DenseColumns(X, 0, k), DenseColumns(Y, k, k));
}

/* Y += (s M + H) X */
static PetscErrorCode AddMomentum(const SecondOrder *system, Pole s, Dense X, Dense Y)
{
  Dense sX = {0};

  PetscFunctionBegin;
  PetscCall(DenseCreate(X.rows, X.cols, &sX));
  AddTimesPole(s, X, sX);
  PetscCall(SecondOrderAddProduct(system, 1, system->M, PETSC_FALSE, sX, Y));
  PetscCall(SecondOrderAddProduct(system, 1, system->H, PETSC_FALSE, X, Y));
  PetscCall(DenseFree(&sX));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the real F to the right-hand side of half the order. *carried is g or f_velocity, for PencilExpandSolution(). */
PetscErrorCode PencilHalveRhs(const Pencil *pencil, Pole s, Dense F, Dense *rhs, Dense *carried)
{
  const SecondOrder *system = pencil->second_order;
  const PetscInt     width  = s.im != 0 ? 2 * F.cols : F.cols;

  PetscFunctionBegin;
  PetscCall(SecondOrderGather(pencil, system->transposed ? POSITION : DYNAMIC, F, rhs));
  PetscCall(SecondOrderGather(pencil, system->transposed ? VELOCITY : KINEMATIC, F, carried));
  if (!system->transposed) PetscCall(SecondOrderSolve(system, &system->of_N, carried));
  PetscCall(DenseResize(rhs->rows, width, rhs));
  PetscCall(DenseResize(rhs->rows, width, carried));
  if (system->transposed) AddTimesPole(s, *carried, *rhs);
  else PetscCall(AddMomentum(system, s, *carried, *rhs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X = (s E - A)^-1 F from the solution of half the order. That and *carried are overwritten. */
PetscErrorCode PencilExpandSolution(const Pencil *pencil, Pole s, Dense solution, Dense *carried, Dense X)
{
  const SecondOrder *system = pencil->second_order;

  PetscFunctionBegin;
  DenseScale(-1, *carried);
  if (system->transposed) {
    PetscCall(AddMomentum(system, s, solution, *carried));
    PetscCall(SecondOrderSolve(system, &system->of_N, carried));
  } else AddTimesPole(s, solution, *carried);
  PetscCall(SecondOrderScatter(pencil, system->transposed ? DYNAMIC : POSITION, solution, X));
  PetscCall(SecondOrderScatter(pencil, system->transposed ? KINEMATIC : VELOCITY, *carried, X));
  PetscFunctionReturn(PETSC_SUCCESS);
}
