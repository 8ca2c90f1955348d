/* The closed loop A - K B^T in place of A. */
#ifndef PARRIC_SHIFTED_WOODBURY_H
#define PARRIC_SHIFTED_WOODBURY_H

#include "shifted/shifted.h"

typedef struct {
  Dense K, B; /* tall views; K has no columns for the open loop */
} Feedback;

/* As ShiftedSolve() and PencilApply(). */
PetscErrorCode ShiftedSolveClosedLoop(Shifted *shifted, Feedback feedback, Pole *pole, PetscBool keep_others, PetscReal rtol, Dense F,
                                      Dense *X, AREConvergedReason *failure);
PetscErrorCode ClosedLoopApply(const Pencil *pencil, Feedback feedback, PetscBool transpose, Dense X, Dense Y);

#endif
