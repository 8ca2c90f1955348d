/* Turns the terms of a descriptor system into those of its eliminated system. For any other system these do nothing. */
#ifndef PARRIC_EQUATION_FEEDTHROUGH_H
#define PARRIC_EQUATION_FEEDTHROUGH_H

#include "equation/equation.h"

/* For B, Ct and F with Q and R folded in, before the user's cross term comes off Ct. Without one, Ct is then final.
   Sets whole_B. */
PetscErrorCode EquationEliminate(Equation *equation, AREForm form);
/* For the closed loop A - K whole_B^T. */
PetscErrorCode EquationEliminateGain(const Equation *equation, Dense *K);

#endif
