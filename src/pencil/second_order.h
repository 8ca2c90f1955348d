/* Second-order systems M q'' + D q' + K q = f, in any first-order form

     kinematic:  N q' = N v,      dynamic:  G q' + M v' = -K q - H v,      with D = G + H.

   The usual form has N = I and G = 0; others have N = K, or N = M and G = D. The pencil is that of these equations, or its
   transpose; the matrices here are then transposed too. Their vectors have half the rows, in a layout of their own. */
#ifndef PARRIC_PENCIL_SECOND_ORDER_H
#define PARRIC_PENCIL_SECOND_ORDER_H

#include "pencil/pencil.h"

/* The two halves of the unknowns, and of the equations. */
typedef enum { POSITION, VELOCITY, KINEMATIC, DYNAMIC, HALVES } Half;

struct SecondOrder {
  Layout     layout;
  PetscBool  transposed;
  VecScatter scatters[HALVES]; /* from the pencil's vectors */
  Dense      scaling[HALVES];  /* the matrices here are blocks of diag(scaling) (s E - A) diag(scaling), up to sign */
  Mat        M, D, K, H;       /* the first three have one pattern */
  Mat        N, G;             /* NULL for I and 0 */
  Inverse    of_N;
  PetscBool  symmetric; /* M, D and K are */

  /* the energy q^T stiffness q + v^T M v, if pencil->has_energy */
  Mat       stiffness;     /* K + shift M, positive definite */
  PetscReal shift, lowest; /* the latter is the lowest elastic frequency, roughly */
  Inverse   of_stiffness;
};

/* The side of the pencil on which a half lies. */
static inline Side SideOf(const SecondOrder *system, Half half)
{
  return (half >= KINEMATIC) != (system->transposed != PETSC_FALSE) ? ROWS : COLUMNS;
}

/* first_order_form.c: leaves pencil->second_order NULL if the pencil has none of these forms */
PetscErrorCode SecondOrderRecognize(Pencil *pencil, const Dense balancing[2]);
PetscErrorCode SecondOrderFree(SecondOrder **system);

/* second_order.c. A vector belongs to a side: right-hand sides to the rows, and states to the columns. One that is dotted with
   right-hand sides is scaled like a state, which is called dual here. */
PetscErrorCode SecondOrderGather(const Pencil *pencil, Half half, Dense X, Dense *part);
PetscErrorCode SecondOrderScatter(const Pencil *pencil, Half half, Dense part, Dense X); /* a state, or the dual of a right-hand side */
PetscErrorCode SecondOrderAddProduct(const SecondOrder *system, PetscReal alpha, Mat M, PetscBool transpose, Dense X, Dense Y);
PetscErrorCode SecondOrderSolve(const SecondOrder *system, const Inverse *inverse, Dense *X); /* nothing if there is no solver */

/* energy.c */
PetscErrorCode EnergySetUp(Pencil *pencil);
PetscErrorCode EnergyEstimateSpectrum(Pencil *pencil);

#endif
