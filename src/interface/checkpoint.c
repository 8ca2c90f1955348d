/* The settings of checkpoints. */
#include "interface/areimpl.h"

PetscErrorCode ARESetCheckpoint(ARE are, const char path[])
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  PetscCheck(!path || strlen(path) + 1 < sizeof(are->checkpoint.path), AREComm(are), PETSC_ERR_ARG_OUTOFRANGE,
             "The path of the checkpoint (-are_checkpoint) is too long");
  if (path != are->checkpoint.path) PetscCall(PetscStrncpy(are->checkpoint.path, path ? path : "", sizeof(are->checkpoint.path)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetCheckpoint(ARE are, const char *path[])
{
  PetscFunctionBegin;
  ARECheckArgument(are, path);
  *path = are->checkpoint.path[0] ? are->checkpoint.path : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetCheckpointEvery(ARE are, PetscReal seconds)
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  if (seconds == (PetscReal)PETSC_DEFAULT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(seconds >= 0 || seconds == (PetscReal)PETSC_DECIDE, AREComm(are), PETSC_ERR_ARG_OUTOFRANGE,
             "The seconds between checkpoints (-are_checkpoint_every) must not be negative, but are %g", (double)seconds);
  are->checkpoint.every = seconds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetCheckpointEvery(ARE are, PetscReal *seconds)
{
  PetscFunctionBegin;
  ARECheckArgument(are, seconds);
  *seconds = are->checkpoint.every;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetResumedIteration(ARE are, PetscInt *iteration)
{
  PetscFunctionBegin;
  ARECheckArgument(are, iteration);
  *iteration = are->run.resumed_from;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Within the block of ARESetFromOptions(). */
PetscErrorCode AREReadCheckpointOptions(ParricOptionItems PetscOptionsObject, ARE are)
{
  char      path[PETSC_MAX_PATH_LEN] = "";
  PetscReal every                    = are->checkpoint.every;
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsString("-are_checkpoint", "File to save the state to, and to resume from", "ARESetCheckpoint", are->checkpoint.path,
                               path, sizeof(path), &given));
  PetscCheck(!given || path[0], AREComm(are), PETSC_ERR_ARG_WRONG, "-are_checkpoint needs the path of a file");
  if (given) PetscCall(ARESetCheckpoint(are, path));
  PetscCall(
      PetscOptionsReal("-are_checkpoint_every", "Seconds between saves; -1 is automatic", "ARESetCheckpointEvery", every, &every, NULL));
  PetscCall(ARESetCheckpointEvery(are, every));
  PetscFunctionReturn(PETSC_SUCCESS);
}
