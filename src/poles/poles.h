/* The choice of the next pole of a rational Krylov space. */
#ifndef PARRIC_POLES_H
#define PARRIC_POLES_H

#include "shifted/shifted.h"

typedef struct {
  Pole     pole;
  PetscInt columns;
} UsedPole;

/* The history on which the choice rests. All but the used poles is on rank 0 only. */
typedef struct {
  UsedPole   *used; /* one for each step */
  PetscInt    steps;
  Eigenvalues ritz;                /* of the projected closed loop */
  PetscInt    known;               /* the steps that ritz accounts for */
  PetscReal   measured, predicted; /* the residual when ritz was last new, and the simulated one for now; 0 without a solve since */
  PetscBool   mispredicted;        /* the last simulation was far off */
  PetscReal   lost_work;           /* by reusing poles, since the last factorization */
} Poles;

/* What a method tells the choice about its next step. */
typedef struct {
  PetscInt  columns;    /* of the solve */
  PetscReal other_work; /* of a step, beside the solve */
  PetscReal steps_left; /* an estimate */
  PetscReal max_steps;  /* after which the space is all of R^n */
  PetscReal target;     /* the relative residual to reach */
} PoleRequest;

/* poles.c */
PetscErrorCode PolesRecord(Poles *poles, Pole pole, PetscInt columns);
PetscErrorCode PolesSetRitzValues(Poles *poles, Eigenvalues values);
PetscErrorCode PolesChoose(Poles *poles, const Shifted *shifted, ARESpace kind, PoleRequest request, Pole *pole);
Pole           PolesReuseIfCheaper(Poles *poles, const Shifted *shifted, Pole wanted, PetscReal half_distance, PoleRequest request);
PetscErrorCode PolesFree(Poles *poles);

/* adaptive.c */
PetscErrorCode PolesAdaptive(const Poles *poles, PetscReal smallest, PetscReal largest, PetscBool allow_complex, Pole *pole);
Pole           PoleRealIfNear(Pole s, PetscBool allow_complex);
PetscReal      PoleDistance(Pole s, Pole t);

#endif
