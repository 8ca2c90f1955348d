/* The two ways in which DenseMultiply() forms C = alpha A B + beta C. No matrix is empty. */
#ifndef PARRIC_DENSE_SKINNY_H
#define PARRIC_DENSE_SKINNY_H

#include "dense/dense.h"

void BlasMultiply(PetscReal alpha, Dense A, Dense B, PetscReal beta, Dense C);

PetscBool SkinnyFits(Dense A, Dense C);
void      SkinnyMultiply(PetscReal alpha, Dense A, Dense B, PetscReal beta, Dense C);

/* False, with C unchanged, if the processor or the layout of the operands does not allow it. */
PetscBool SkinnyMultiplyAVX2(PetscReal alpha, Dense A, Dense B, PetscReal beta, Dense C);

#endif
