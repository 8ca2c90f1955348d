/* The state of the RADI iteration. Its iterate X leaves the residual sign R R^T, with the closed loop A - K B^T. */
#ifndef PARRIC_METHODS_RADI_H
#define PARRIC_METHODS_RADI_H

#include "iteration/checkpoint/checkpoint.h"

typedef struct {
  Run        *run;
  Dense       R, K, gain; /* tall; gain = E X B */
  PetscReal   sign;       /* of the residual, and of the updates of X */
  PetscBool   kleinman;   /* K is a given start, and stays until its Lyapunov equation is solved */
  PetscBool   gain_only;  /* Z is not stored */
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

/* How long an iteration has gone without halving its residual. */
typedef struct {
  PetscReal milestone;
  PetscInt  steps, waited;
} Patience;

/* radi.c */
PetscBool PatienceIsLost(Patience *patience, PetscReal residual); /* call it after each step */
void      RadiBlameMethod(Run *run);

/* step.c. K0 is a stabilizing gain, and may have no columns. *failure is ARE_ITERATING after a success. */
PetscErrorCode RadiCreate(Run *run, Dense K0, Radi *radi);
PetscErrorCode RadiResidual(const Radi *radi, PetscReal *residual); /* the relative norm of R R^T */
PetscErrorCode RadiFree(Radi *radi);
PetscErrorCode RadiStep(Radi *radi, Pole shift, AREConvergedReason *failure);

/* checkpoint.c */
TransferFn TransferRadi;

/* shift.c */
PetscErrorCode RadiProject(const Equation *equation, Dense K, Dense R, Dense *U, Projected *small, PetscBool *ok);
PetscErrorCode RadiChooseShift(Radi *radi, Pole *shift);
PetscErrorCode RadiStabilizingGain(Run *run, Dense *gain);

#endif
