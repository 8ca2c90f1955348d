/* The adaptive poles of Druskin and Simoncini. The next pole is where

     prod_i |s - s_i|^(columns of step i) / prod_j |s - lambda_j|

   is largest on the boundary of the convex hull of the mirrored lambda_j, the eigenvalues of the projected closed loop. */
#ifndef PARRIC_SPACE_POLES_H
#define PARRIC_SPACE_POLES_H

#include "shifted/shifted.h"

typedef struct {
  Dense    used;                /* a column (re, im, columns) for each step */
  Dense    ritz;                /* on rank 0: the lambda_j, as rows (re, im); with the part of the residual at each, if that is known */
  PetscInt known;               /* the steps that ritz accounts for */
                                /* on rank 0, for the plan */
  PetscReal measured, expected; /* the residual when ritz was last new, and the plan's for now; 0 without a solve since */
  PetscBool misled;             /* the plan's last forecast failed */
} Poles;

PetscErrorCode PolesRecord(Poles *poles, Pole pole, PetscInt columns);
PetscErrorCode PolesSetRitzValues(Poles *poles, Dense values);
PetscErrorCode PolesChoose(const Poles *poles, PetscReal smallest, PetscReal largest, PetscBool allow_complex, Pole *pole);
PetscErrorCode PolesFree(Poles *poles);

/* s itself if that is allowed and worth the larger system, and otherwise the nearest real pole. */
Pole PoleRealIfNear(Pole s, PetscBool allow_complex);

#endif
