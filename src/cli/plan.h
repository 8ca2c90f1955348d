/* Decides on rank 0, from the options and the headers of the files, where each matrix comes from and whether the sizes
   fit. Nothing large has been allocated by then. */
#ifndef PARRIC_CLI_PLAN_H
#define PARRIC_CLI_PLAN_H

#include "cli/options.h"
#include "io/reader.h"

typedef enum { ORIGIN_NONE, ORIGIN_READER, ORIGIN_MODEL } Origin;

/* A matrix as the solver takes it: B, C^T, S, X0 and K0^T are tall. A second-order system has no A, and may have no C, but their
   shapes tell its count of states and of outputs all the same. */
typedef struct {
  Origin  origin;
  int64_t rows, cols;
  bool    transpose; /* of what the file holds */
  bool    sparse;    /* a Q of order n, which is read like A */
} Shape;

enum { MAX_NOTES = 2 * ROLE_COUNT };

typedef struct {
  Shape  shapes[ROLE_COUNT];
  Reader readers[ROLE_COUNT];
  char   notes[MAX_NOTES][MESSAGE_LENGTH];
  int    note_count;
  Fault  fault;
} Plan;

/* Up to so many states, a system may have any number of inputs and outputs that a dense solver could take. */
enum { SMALL_SYSTEM_STATES = 5000 };

/* Leaves the readers open. */
bool PlanMake(Plan *plan, const Options *options, bool filter);

#endif
