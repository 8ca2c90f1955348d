#include "io/share.h"

PetscErrorCode FaultShare(MPI_Comm comm, Fault *fault)
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Bcast(fault, (PetscMPIInt)sizeof *fault, MPI_BYTE, 0, comm));
  PetscCheck(!fault->raised, comm, PETSC_ERR_USER_INPUT, "%s", fault->message);
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool IsRoot(MPI_Comm comm)
{
  PetscMPIInt rank = 0;

  (void)MPI_Comm_rank(comm, &rank);
  return rank == 0;
}
