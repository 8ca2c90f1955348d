/* The poles of the space "auto": which kept factorization to use next, and when a new one pays.

   The residual is a sum of modal residuals, one for each eigenvalue of the projected closed loop, and a step with the pole s shrinks
   the one at lambda by a factor that depends only on the distance between s and the mirror image of lambda. With this model
   the rest of the run is simulated, with the kept poles alone and with each of a set of new ones. */
#ifndef PARRIC_POLES_SIMULATION_H
#define PARRIC_POLES_SIMULATION_H

#include "poles/poles.h"

/* Both are for rank 0. The modal residuals are in units of the residual that is to be reached. */
void           SimulateStep(const Pencil *pencil, Eigenvalues modes, Pole pole);
PetscErrorCode SimulationChoose(const Shifted *shifted, Eigenvalues modes, PoleRequest request, Pole *pole);

#endif
