/* The entries of a sparse matrix as MUMPS takes them, and the graph of their pattern. */
#ifndef PARRIC_KSP_MUMPS_PATTERN_H
#define PARRIC_KSP_MUMPS_PATTERN_H

#include "compat.h"

/* Rows and columns are counted from 1. */
typedef struct {
  PetscInt64 count;
  int       *rows, *cols;
  PetscReal *values; /* may be NULL */
} Triplets;

typedef struct {
  PetscInt n, *start, *neighbors; /* symmetric and sorted, without the diagonal */
} Graph;

/* Collects the entries of all ranks on rank 0, with their values if asked. They must be fewer than INT_MAX. */
PetscErrorCode TripletsGather(MPI_Comm comm, Triplets own, PetscBool with_values, Triplets *all);
PetscErrorCode TripletsFree(Triplets *entries);

/* The graph of M + M^T. */
PetscErrorCode GraphCreate(PetscInt n, Triplets entries, Graph *graph);
PetscErrorCode GraphFree(Graph *graph);

#endif
