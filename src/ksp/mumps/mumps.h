/* MUMPS as a MatSolverType for PCLU and PCCHOLESKY, with the block ordering of ordering.h. PETSc's own interface to MUMPS
   cannot pass an ordering on several ranks, nor blocks of varying size, nor share an ordering between factorizations. */
#ifndef PARRIC_KSP_MUMPS_H
#define PARRIC_KSP_MUMPS_H

#include "ksp/mumps/ordering.h"
#include <petscmat.h>

#define MATSOLVERBLOCKMUMPS "blockmumps"

/* What is known of a factorization, the same on all ranks. */
typedef struct {
  PetscReal flops;             /* as the analysis foresees them */
  PetscBool positive_definite; /* it was factored without pivoting, exactly, and all pivots were positive */
} MumpsFacts;

PetscBool      MumpsIsAvailable(void);
PetscErrorCode MumpsRegister(void);
/* Factorizations of M use this ordering, or compute it if they are the first. It must outlive their analysis. */
PetscErrorCode MumpsShareOrdering(Mat M, Ordering *ordering);
/* All zero if F is NULL, or the factor of another package. */
PetscErrorCode MumpsGetFacts(Mat F, MumpsFacts *facts);

#endif
