/* A fill-reducing elimination order whose variables are grouped into blocks, for MUMPS's analysis by blocks; and an order of
   the rows, where the equations are not numbered like their unknowns. */
#ifndef PARRIC_KSP_MUMPS_ORDERING_H
#define PARRIC_KSP_MUMPS_ORDERING_H

#include "ksp/mumps/pattern.h"
#include <petscis.h>

/* Held by rank 0 unless noted, and counted from 1, as MUMPS wants it. */
typedef struct {
  PetscBool computed;   /* on all ranks */
  int      *row_places; /* on all ranks: where each of their rows goes; NULL if the rows stay */
  int       blocks;     /* on all ranks; 0 if there is no elimination order */
  int      *start;      /* of each block in variables[], and one more */
  int      *variables;  /* in the order of elimination */
  int      *position;   /* the inverse of variables[] */
} Ordering;

/* Collective. Each rank gives the entries of its rows. */
PetscErrorCode OrderingCompute(PetscLayout rows, Triplets own, PetscBool may_move_rows, PetscBool wants_blocks, Ordering *ordering);
PetscErrorCode OrderingFree(Ordering *ordering);

#endif
