/* An order of the rows that brings large entries to the diagonal. */
#ifndef PARRIC_KSP_MUMPS_MATCHING_H
#define PARRIC_KSP_MUMPS_MATCHING_H

#include "ksp/mumps/pattern.h"

/* On one rank, with the whole matrix. Moves row i of the entries to (*places)[i - 1], or sets *places to NULL if the rows are
   best where they are. */
PetscErrorCode MatchRows(PetscInt n, Triplets *entries, int **places);

#endif
