/* Descriptor systems. A row or column of E is algebraic if it is zero, and else differential. With the differential ones first,

     E = [E11 0; 0 0],   A = [A11 A12; A21 A22],

   but they may stand anywhere. The algebraic unknowns are eliminated through solves with one matrix,

     N = [E11 0; 0 A22] for index 1,   N = [E11 A12; A21 0] for index 2, where A22 = 0.

   A state of the eliminated system is zero at the algebraic columns, and for index 2 satisfies A21 x = 0. A right-hand side is
   E times a state. Arrays over the two sides hold at COLUMNS for the transposed pencil what they hold at ROWS for the pencil. */
#ifndef PARRIC_PENCIL_DESCRIPTOR_H
#define PARRIC_PENCIL_DESCRIPTOR_H

#include "pencil/pencil.h"

#define SEMI_EXPLICIT_ADVICE "Combine the equations and the unknowns so that the singular part of E is just its zero rows and zero columns"

struct Descriptor {
  Dense   differential[2], algebraic[2]; /* masks of ones and zeros */
  Mat     N;                             /* equilibrated: diag(scaling[ROWS]) N diag(scaling[COLUMNS]) */
  Dense   scaling[2];
  Inverse inverse[2]; /* of that matrix and of its transpose; the second has no solver if they are equal */
  Dense   gauge[2];   /* tall: the left and the right null vectors that A and E share; see gauge.c */
  Mat     pinned;     /* A with the entries that remove these; NULL if there are none */
};

/* index.c. The first leaves pencil->descriptor NULL if E has no zero rows or columns */
PetscErrorCode DescriptorRecognize(Pencil *pencil, const Dense balancing[2]);
PetscErrorCode DescriptorFree(Descriptor **descriptor);

/* gauge.c */
PetscErrorCode DescriptorPairing(const Pencil *pencil, Mat *pairing);
PetscErrorCode DescriptorFixConstantGauge(Pencil *pencil, const Dense balancing[2]);
PetscErrorCode DescriptorFixGauges(Pencil *pencil, PetscBool *fixed);
PetscErrorCode DescriptorSeesGauge(const Pencil *pencil, Side side, Dense X, PetscBool *sees);

/* descriptor.c */
PetscErrorCode DescriptorApply(const Pencil *pencil, PetscBool transpose, Dense X, Dense Y);
PetscErrorCode DescriptorMassSolve(const Pencil *pencil, Dense F, Dense *X);

#endif
