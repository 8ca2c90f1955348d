/* What a run asks of the machine, and what it tells the user about that. All collective. */
#ifndef PARRIC_ITERATION_RESOURCES_H
#define PARRIC_ITERATION_RESOURCES_H

#include "iteration/run.h"

/* headroom.c. stored counts the columns that the method keeps. */
PetscErrorCode RunCheckMemory(Run *run, PetscInt stored, AREConvergedReason *limit);
PetscErrorCode RunMakeRoomForResult(const Run *run, PetscInt rank);

/* solver_notes.c: at the end of a solve */
PetscErrorCode RunAddSolverNotes(Run *run);

#endif
