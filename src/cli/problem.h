/* The matrices of a run. All functions are collective. */
#ifndef PARRIC_CLI_PROBLEM_H
#define PARRIC_CLI_PROBLEM_H

#include "cli/plan.h"

#include <parric.h>

typedef struct {
  Plan         plan; /* its shapes are on all ranks, the rest on rank 0 */
  bool         filter;
  Mat          matrices[ROLE_COUNT];
  double       read_seconds;
  AREReduction reduction; /* NULL without -reduce; it owns the solver */
} Problem;

PetscErrorCode ProblemPlan(Problem *problem, const Options *options, ARE are);
/* Reads or assembles the planned matrices, and hands them to the solver. */
PetscErrorCode ProblemLoad(Problem *problem, const Options *options, ARE are);
PetscErrorCode ProblemDestroy(Problem *problem);
/* False for a Lyapunov equation. */
bool ProblemHasGain(const Problem *problem);

#endif
