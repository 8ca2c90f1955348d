/* The files and the summary of a run with -reduce. */
#ifndef PARRIC_CLI_REDUCED_H
#define PARRIC_CLI_REDUCED_H

#include "cli/options.h"
#include "io/outfile.h"

#include <parric.h>

/* A system goes into one MAT file, or else into a folder with A.mtx, B.mtx, C.mtx and D.mtx. */
enum { SYSTEM_FILES = 4 };
enum { REDUCED_MODEL = 0, REDUCED_CONTROLLER = SYSTEM_FILES, REDUCED_LEFT_BASIS = 2 * SYSTEM_FILES, REDUCED_RIGHT_BASIS, REDUCED_COUNT };

bool ReducedIsFolder(const char *path);
void ReducedNameFiles(const Options *options, OutFile files[REDUCED_COUNT]);
/* These allow for a reduction that has no model. Collective. */
PetscErrorCode ReducedWrite(AREReduction reduction, OutFile files[REDUCED_COUNT]);
PetscErrorCode ReducedSummarize(AREReduction reduction);
PetscErrorCode ReducedSummarizeFiles(AREReduction reduction, const Options *options, const OutFile files[REDUCED_COUNT]);

#endif
