/* The choice of the next pole of a rational Krylov space, and of the directions to which it is applied. */
#ifndef PARRIC_POLES_H
#define PARRIC_POLES_H

#include "shifted/shifted.h"

typedef struct {
  Pole      pole;
  PetscInt  columns;
  PetscReal nominal, achieved; /* on rank 0: the digits that the model of simulation.h gave the step at efficiency 1, and those it got */
} UsedPole;

/* The history on which the choice rests. All but the used poles is on rank 0 only. */
typedef struct {
  UsedPole   *used; /* one for each step */
  PetscInt    steps;
  Eigenvalues ritz; /* of the projected closed loop; the modal residuals are carried forward from step to step */

  PetscInt  known;    /* the steps that the last projected solve had seen */
  PetscReal measured; /* its residual; 0 if there is none */
} Poles;

/* What a method tells the choice about its next step. */
typedef struct {
  PetscInt  columns;    /* of the solve */
  PetscReal other_work; /* of a step, beside the solve */
  PetscReal steps_left; /* an estimate */
  PetscReal max_steps;  /* after which the space is all of R^n */
  PetscReal target;     /* the relative residual to reach */
  PetscBool wants_zero; /* the verdict on stability will factor for the pole 0 in any case */
} PoleRequest;

/* poles.c */
PetscErrorCode PolesRecord(Poles *poles, const Pencil *pencil, Pole pole, PetscInt columns, PetscInt active, Dense carry);
PetscErrorCode PolesSetRitzValues(Poles *poles, Eigenvalues values);
PetscErrorCode PolesChoose(const Poles *poles, const Shifted *shifted, ARESpace kind, PoleRequest request, Pole *pole);
PetscErrorCode PolesChooseDirections(Poles *poles, const Pencil *pencil, Pole pole, PetscReal share, Dense *rotation, PetscInt *active);
PetscErrorCode PolesFree(Poles *poles);

/* adaptive.c */
PetscErrorCode PolesAdaptive(const Poles *poles, PetscReal smallest, PetscReal largest, PetscBool allow_complex, Pole *pole);
Pole           PoleRealIfNear(Pole s, PetscBool allow_complex);
PetscReal      PoleDistance(Pole s, Pole t);

/* reuse.c: for a method that has its own rule for poles */
Pole PoleReuseIfCheaper(const Shifted *shifted, Pole wanted, PoleRequest request, PetscReal *lost_work);

#endif
