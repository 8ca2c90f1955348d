/* The few lines that a run prints. */
#ifndef PARRIC_CLI_SUMMARY_H
#define PARRIC_CLI_SUMMARY_H

#include "cli/outputs.h"

PetscErrorCode SummarizeProblem(const Problem *problem, ARE are);
PetscErrorCode SummarizeSolve(const Problem *problem, ARE are);
PetscErrorCode SummarizeOutputs(const Outputs *outputs, const Options *options, const Problem *problem, int status);

#endif
