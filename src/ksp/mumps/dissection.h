/* Nested dissection by METIS. Rank 0 cuts the graph and hands one half to the other half of the ranks, and so on down, so
   that the ordering does not hold up all ranks for as long as one takes. */
#ifndef PARRIC_KSP_MUMPS_DISSECTION_H
#define PARRIC_KSP_MUMPS_DISSECTION_H

#include "ksp/mumps/pattern.h"

/* Collective; the graph and order[], the vertices in the order of elimination, are on rank 0. *done is false without METIS. */
PetscErrorCode NestedDissection(MPI_Comm comm, const Graph *graph, PetscInt order[], PetscBool *done);

#endif
