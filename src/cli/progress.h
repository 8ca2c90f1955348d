/* One line on a terminal, rewritten in place, with the phase of the run and its way toward the tolerance. */
#ifndef PARRIC_CLI_PROGRESS_H
#define PARRIC_CLI_PROGRESS_H

#include <parric.h>
#include <stdbool.h>

typedef struct {
  bool   enabled, visible;
  double start;
  char   phase[64], state[128];
} Progress;

/* Reads -progress, and attaches the monitors. Collective. */
PetscErrorCode ProgressSetUp(Progress *progress, ARE are);
void           ProgressShow(Progress *progress, const char *phase);
/* Before anything else is printed. */
void ProgressErase(Progress *progress);

#endif
