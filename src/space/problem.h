/* The standard form, which is all that the methods see. With G = A - F B^T,

     R(X) = G X E^T + E X G^T - E X B B^T X E^T + Ct Ct^T = 0.

   F comes from a cross term, and has no columns without one. B has none in a Lyapunov equation. */
#ifndef PARRIC_SPACE_PROBLEM_H
#define PARRIC_SPACE_PROBLEM_H

#include "shifted/pencil.h"

typedef struct {
  Pencil    pencil;
  Dense     B, Ct, F; /* tall */
  PetscReal constant; /* |R(0)|_F */
} Problem;

PetscErrorCode ProblemGain(const Problem *problem, Dense Z, Dense *gain); /* E Z Z^T B */
PetscErrorCode ProblemFeedback(const Problem *problem, Dense gain, Dense *K);
PetscErrorCode ProblemResidual(const Problem *problem, Dense Z, PetscReal *relative);
PetscErrorCode ProblemApplyResidual(const Problem *problem, Dense Z, Dense gain, Dense X, Dense *RX);

#endif
