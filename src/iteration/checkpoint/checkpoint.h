/* Saves the state of a run between two iterations, and resumes from it. All functions are collective, and do nothing for a run
   without a checkpoint. */
#ifndef PARRIC_ITERATION_CHECKPOINT_H
#define PARRIC_ITERATION_CHECKPOINT_H

#include "iteration/checkpoint/archive.h"
#include "iteration/projection.h"

typedef struct Checkpoint {
  /* settings */
  char      path[PETSC_MAX_PATH_LEN]; /* empty if there is none */
  PetscReal every;                    /* seconds; PETSC_DECIDE ties them to the cost of a save */

  /* of one solve */
  Dense          fingerprint; /* of the equation; empty while checkpoints are off */
  PetscInt       state;       /* its kind: see StateKind() */
  Archive        source;
  PetscBool      pending;         /* the source is open, and the method has yet to resume from it */
  Dense          left, right;     /* tall: the balanced units of the source */
  PetscBool      failed;          /* a save has failed, and the user knows */
  PetscInt       saved_iteration; /* the last that is in the file */
  PetscLogDouble saved_at, cost;  /* the end of the last save, and its seconds for each column */
} Checkpoint;

/* Writes or reads the state of a method. */
typedef PetscErrorCode TransferFn(Archive *archive, void *state);

/* checkpoint.c. Raises an error if the path cannot be written, or holds anything but a sound checkpoint of this problem. Balanced
   units can depend on the number of ranks. If *other_units is set, the equation has to be set up again, with CheckpointRestoreUnits(). */
PetscErrorCode CheckpointBegin(Run *run, AREType type, PetscBool may_balance, PetscBool *other_units);
PetscErrorCode CheckpointRestoreUnits(Run *run, PetscBool *changed);
PetscBool      CheckpointIsPending(const Run *run); /* the method has yet to resume */
PetscErrorCode CheckpointResume(Run *run, TransferFn *transfer, void *state);
/* After RunRecord(): saves if that is due, or if the limit is one that a later run may get past. */
PetscErrorCode CheckpointOffer(Run *run, AREConvergedReason limit, TransferFn *transfer, void *state);
PetscErrorCode CheckpointOfferSolution(Run *run); /* after the verdict on stability */
PetscErrorCode CheckpointEnd(Run *run);

/* fingerprint.c. The equation is taken in the balanced units left and right, which need not be its own. */
PetscErrorCode FingerprintEquation(const Equation *equation, Dense left, Dense right, Dense *fingerprint);
const char    *FingerprintDifference(Dense one, Dense other); /* names the first part that differs; NULL if none does */

/* contents.c */
PetscErrorCode TransferHistory(Archive *archive, Run *run);
TransferFn     TransferProjection;

#endif
