/* The poles of the space "auto": which kept factorization to use next, and when a new one pays.

   The residual is a sum of parts, one for each eigenvalue of the projected closed loop, and a step with the pole s shrinks
   the part at lambda by a factor that depends only on the distance between s and the mirror image of lambda. With this model
   the rest of the run is simulated, with the kept poles alone and with each of a set of new ones. */
#ifndef PARRIC_SPACE_PLAN_H
#define PARRIC_SPACE_PLAN_H

#include "shifted/shifted.h"

typedef struct {
  Dense     parts;      /* rows (re lambda, im lambda, size), in units of the residual that is to be reached */
  PetscInt  columns;    /* of each solve */
  PetscReal other_work; /* of a step, beside the solve */
  PetscReal most_steps; /* after which the space is all there is */
} Forecast;

/* Both are for rank 0. */
void           PlanAccount(const Pencil *pencil, Dense parts, Pole pole);
PetscErrorCode PlanChoose(const Shifted *shifted, Forecast forecast, Pole *pole);

#endif
