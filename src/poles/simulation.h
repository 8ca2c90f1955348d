/* The poles of the space "auto": which kept factorization to use next, and when a new one pays.

   The residual is a sum of modal residuals, one for each eigenvalue lambda of the projected closed loop. By potential theory, a
   step with the pole s shrinks the one at lambda by tanh(d / 4), where d is the distance between s and the mirror image of
   lambda. Real runs are faster than that where the Ritz values adapt to the spectrum, and slower where the closed loop is far
   from normal. So each pole has an efficiency, the power of that factor, which is fitted to the progress that its steps have
   really made. With this model the rest of the run is simulated, with the kept poles alone and with each of some new ones.

   A run cannot get stuck: poles that bring nothing lose their efficiency, the simulated run with them grows without bound, and
   a new one pays. All of this is for rank 0. */
#ifndef PARRIC_POLES_SIMULATION_H
#define PARRIC_POLES_SIMULATION_H

#include "poles/poles.h"

PetscReal      PoleEfficiency(const Poles *poles, Pole pole);
Pole           EffectivePole(const Pencil *pencil, Eigenvalues modes, Pole pole);
PetscReal      StepFactor(Eigenvalues modes, PetscInt j, Pole pole, PetscReal efficiency);
PetscErrorCode SimulationChoose(const Poles *poles, const Shifted *shifted, PoleRequest request, Pole *pole);

#endif
