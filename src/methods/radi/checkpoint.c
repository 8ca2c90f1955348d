/* What a checkpoint holds of RADI. The names are stored, and so stay as they are. */
#include "methods/radi/radi.h"

PetscErrorCode TransferRadi(Archive *archive, void *state)
{
  Radi *radi = state;

  PetscFunctionBegin;
  PetscCall(ArchiveBasis(archive, "radi.Z", &radi->Z));
  PetscCall(ArchiveInt(archive, "radi.positive", &radi->positive));
  PetscCall(ArchiveTall(archive, "radi.R", &radi->R));
  PetscCall(ArchiveReal(archive, "radi.sign", &radi->sign));
  PetscCall(ArchiveTall(archive, "radi.K", &radi->K));
  PetscCall(ArchiveTall(archive, "radi.K0", &radi->run->K0));
  PetscCall(ArchiveBool(archive, "radi.kleinman", &radi->kleinman));
  PetscCall(ArchiveTall(archive, "radi.gain", &radi->gain));
  PetscCall(ArchiveTall(archive, "radi.recent", &radi->recent));
  PetscCall(ArchiveReal(archive, "radi.neglected", &radi->neglected));
  PetscCall(ArchiveReal(archive, "radi.user_neglected", &radi->user_neglected));
  PetscCall(ArchiveReal(archive, "radi.trace", &radi->trace));
  PetscCall(ArchiveTall(archive, "radi.watched", &radi->watched));
  PetscCall(ArchiveTall(archive, "radi.older", &radi->gains.older));
  PetscCall(ArchiveTall(archive, "radi.newer", &radi->gains.newer));
  PetscCall(ArchiveReal(archive, "radi.older_residual", &radi->gains.older_residual));
  PetscCall(ArchiveReal(archive, "radi.newer_residual", &radi->gains.newer_residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}
