/* The threads of OpenBLAS. With any other BLAS, these functions change nothing. */
#ifndef PARRIC_TALL_THREADS_H
#define PARRIC_TALL_THREADS_H

#include "tall/tall.h"

PetscErrorCode BlasThreadsLimit(MPI_Comm comm, int *before);
void           BlasThreadsRestore(int before);

/* Between these two calls, which are collective, rank 0 works alone on matrices of the given order. It may use the cores of the
   other ranks on its node, which sleep in the second call. */
typedef struct {
  PetscBool active;
  int       threads_before;
} CoreLoan;

PetscErrorCode CoresLend(const Layout *layout, PetscInt order, CoreLoan *loan);
PetscErrorCode CoresReturn(const Layout *layout, CoreLoan *loan);

#endif
