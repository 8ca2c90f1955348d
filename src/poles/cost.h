/* The cost model by which poles are chosen and projected solves are scheduled. Its unit is a flop of a dense matrix product. */
#ifndef PARRIC_POLES_COST_H
#define PARRIC_POLES_COST_H

#include "shifted/shifted.h"

PetscReal CostOfSolve(const Shifted *shifted, Pole pole, PetscInt columns);
PetscReal CostOfFactorization(const Shifted *shifted, Pole pole);
PetscReal CostOfProjectedSolve(PetscReal dimension);
PetscReal CostOfStep(const Shifted *shifted, PetscInt dimension, PetscInt columns);
PetscReal CostOfLongerBasis(const Shifted *shifted, PetscInt dimension, PetscInt columns, PetscReal steps_left);

#endif
