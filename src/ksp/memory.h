/* The memory that a job really has: that of its nodes or of its control groups, and the limits of its processes. */
#ifndef PARRIC_KSP_MEMORY_H
#define PARRIC_KSP_MEMORY_H

#include "compat.h"

/* Bytes that the ranks on one node share. Both are infinite where the system does not tell. */
typedef struct {
  double total, free;
} NodeMemory;

/* Reads /proc and /sys below the given folder, which is "" except in tests. */
NodeMemory MemoryOfNode(const char root[]);

/* These are collective, and give the same answer on all ranks. */

/* The bytes that a rank may use in all, where that is least. It does not depend on other programs, so a run repeats. */
PetscErrorCode MemoryPerRank(MPI_Comm comm, double *bytes);
/* How many bytes are missing, on the rank or node that is worst off, if each rank takes so many more. 0 if they fit. */
PetscErrorCode MemoryShortfall(MPI_Comm comm, double bytes, double *missing);
/* Lets the BLAS take its workspace while there is memory for it. */
PetscErrorCode MemoryPrepareBlas(MPI_Comm comm);

#endif
