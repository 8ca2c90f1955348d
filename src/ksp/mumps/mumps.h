/* MUMPS as a MatSolverType for PCLU and PCCHOLESKY, with the block ordering of ordering.h. PETSc's own interface to MUMPS
   cannot pass an ordering on several ranks, nor blocks of varying size, nor share an ordering between factorizations. */
#ifndef PARRIC_KSP_MUMPS_H
#define PARRIC_KSP_MUMPS_H

#include "ksp/mumps/ordering.h"
#include <petscmat.h>

#define MATSOLVERBLOCKMUMPS "blockmumps"

/* What is known of a factorization: the same on all ranks, unless noted. */
typedef struct {
  PetscReal flops, needed;     /* as the analysis foresees them; the latter in bytes, on all ranks together */
  PetscReal missing;           /* the bytes that the rank or node which is worst off lacked; 0 if unknown */
  PetscReal held;              /* the bytes of the factors on this rank */
  PetscBool positive_definite; /* it was factored without pivoting, exactly, and all pivots were positive */
  PetscBool lacks_workspace;   /* the pivoting outgrew every ICNTL(14) that was tried */
  int       raised_limit;      /* the ICNTL(23) that took the place of one that was too small, or 0 */
  uint64_t  ignored;           /* bit i is set if the user's ICNTL(i) has had no effect */
} MumpsFacts;

PetscBool      MumpsIsAvailable(void);
PetscErrorCode MumpsRegister(void);
/* Factorizations of M use this ordering, or compute it if they are the first. It must outlive their analysis. */
PetscErrorCode MumpsShareOrdering(Mat M, Ordering *ordering);
/* Factorizations of M fail for lack of memory unless they leave each rank so many bytes. The number must outlive them. */
PetscErrorCode MumpsReserveMemory(Mat M, PetscReal *bytes);
/* All zero if F is NULL, or the factor of another package. */
PetscErrorCode MumpsGetFacts(Mat F, MumpsFacts *facts);

#endif
