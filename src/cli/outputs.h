/* The files of a run. They are checked before the solve, and none takes its place until all are written. */
#ifndef PARRIC_CLI_OUTPUTS_H
#define PARRIC_CLI_OUTPUTS_H

#include "cli/problem.h"
#include "cli/reduced.h"

/* The files of -out_system come first, by role. */
enum { OUT_FACTOR = ROLE_S + 1, OUT_GAIN, OUT_REPORT, OUT_REDUCED, OUT_COUNT = OUT_REDUCED + REDUCED_COUNT };
enum { OUT_FOLDERS = 3 };

typedef struct {
  OutFile     files[OUT_COUNT];
  const char *made_folders[OUT_FOLDERS]; /* those of the system, the model and the controller, if they are new */
} Outputs;

/* Collective. */
PetscErrorCode OutputsCheck(Outputs *outputs, const Options *options, const Problem *problem, ARE are);
PetscErrorCode OutputsWrite(Outputs *outputs, const Problem *problem, ARE are, int status);
/* After an error: removes what is unfinished. Not collective. */
void OutputsDiscard(Outputs *outputs);

#endif
