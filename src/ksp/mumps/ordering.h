/* A fill-reducing elimination order whose variables are grouped into blocks, for MUMPS's analysis by blocks. */
#ifndef PARRIC_KSP_MUMPS_ORDERING_H
#define PARRIC_KSP_MUMPS_ORDERING_H

#include "compat.h"

/* Held by rank 0, and counted from 1, as MUMPS wants it. */
typedef struct {
  PetscBool computed;  /* on all ranks */
  int       blocks;    /* 0 if there is no ordering; on all ranks */
  int      *start;     /* of each block in variables[], and one more */
  int      *variables; /* in the order of elimination */
  int      *position;  /* the inverse of variables[] */
} Ordering;

PetscErrorCode OrderingCompute(MPI_Comm comm, PetscInt n, PetscInt64 count, const int rows[], const int cols[], Ordering *ordering);
PetscErrorCode OrderingFree(Ordering *ordering);

#endif
