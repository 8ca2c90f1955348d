/* Where the plain file code of rank 0 meets the other ranks. */
#ifndef PARRIC_IO_SHARE_H
#define PARRIC_IO_SHARE_H

#include "compat.h"
#include "io/fault.h"

/* If rank 0 has raised the fault, returns an error with its message on all ranks. Collective. */
PetscErrorCode FaultShare(MPI_Comm comm, Fault *fault);
/* Whether this is the rank that sees the files. */
bool IsRoot(MPI_Comm comm);

#endif
