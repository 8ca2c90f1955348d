/* Turns any PETSc error into one message and status 1, whichever ranks raise it. */
#ifndef PARRIC_CLI_ERRORS_H
#define PARRIC_CLI_ERRORS_H

#include "compat.h"

#include <stdbool.h>

enum { STATUS_SOLVED = 0, STATUS_BAD_INPUT = 1, STATUS_NOT_CONVERGED = 2, STATUS_UNSTABLE = 3 };

/* Between MPI_Init() and PetscInitialize(), whose errors count too. Collective. */
PetscErrorCode ErrorsInstall(void);
/* Prints PETSc's trace of each error as well. */
void ErrorsEnableTraceback(void);
/* If the message of the last error speaks of the matrix called name, adds where that came from. */
void ErrorsNameSource(const char *name, const char *source);
/* If it quotes a value from the command line, adds the option, which PETSc's messages on bad numbers leave out. */
void ErrorsNameOption(void);
/* Prints the message of the last error on this rank. */
void ErrorsExplain(PetscErrorCode error);
/* Every rank calls this once, with its own result. Returns whether any of them failed, after one has said why. If
   the others do not come, because they wait for this rank elsewhere, it says why and ends them all. */
bool ErrorsAgree(PetscErrorCode error);

#endif
