/* From a Reader on rank 0 to a distributed Mat, in chunks of bounded size. Collective. The reader is used on
   rank 0 only, and is closed. The rows are laid out as PETSC_DECIDE does it. */
#ifndef PARRIC_IO_LOAD_H
#define PARRIC_IO_LOAD_H

#include "io/reader.h"

#include <petscmat.h>

/* An n x n AIJ matrix. One with fewer than min_entries nonzero entries is refused before anything of size n is allocated. */
PetscErrorCode LoadSparse(MPI_Comm comm, Reader *reader, PetscInt n, PetscInt min_entries, Mat *matrix);
/* A dense rows x cols matrix: that of the reader, or its transpose. */
PetscErrorCode LoadDense(MPI_Comm comm, Reader *reader, PetscInt rows, PetscInt cols, bool transpose, Mat *matrix);

#endif
