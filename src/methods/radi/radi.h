/* The state of the RADI iteration. Its iterate X leaves the residual sign R R^T, with the closed loop A - K B^T. */
#ifndef PARRIC_METHODS_RADI_H
#define PARRIC_METHODS_RADI_H

#include "iteration/checkpoint/checkpoint.h"

typedef struct {
  Run        *run;
  Dense       R, K, gain; /* tall; gain = E X B */
  PetscReal   sign;       /* of the residual, and of the updates of X */
  PetscBool   kleinman;   /* K is a given start, and stays until its Lyapunov equation is solved */
  Basis       Z;          /* X = Z J Z^T, where J is +1 for the first columns and -1 for the others */
  PetscInt    positive;
  Dense       recent;         /* tall: the last directions, on which the shifts are computed */
  PetscReal   neglected;      /* bounds the part of the relative residual that R does not hold */
  PetscReal   user_neglected; /* the same in the user's units */
  PetscReal   trace;          /* of X */
  Dense       watched;        /* tall: E X GainDirections() */
  GainHistory gains;
  PetscReal   lost_work; /* by reusing shifts, since the last factorization */
} Radi;

/* step.c. *failure is ARE_ITERATING after a success. */
PetscErrorCode RadiStep(Radi *radi, Pole shift, AREConvergedReason *failure);

/* checkpoint.c */
TransferFn TransferRadi;

/* shift.c */
PetscErrorCode RadiChooseShift(Radi *radi, Pole *shift);
PetscErrorCode RadiStabilizingGain(Run *run, Dense *gain);

#endif
