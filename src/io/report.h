/* The JSON report of a solve. docs/formats.md lists its keys, all of which later releases keep. */
#ifndef PARRIC_IO_REPORT_H
#define PARRIC_IO_REPORT_H

#include "io/outfile.h"

#include <parric.h>

/* Raised when a key changes its meaning; a new key does not raise it. */
#define REPORT_FORMAT_VERSION 1

typedef struct {
  const char *key, *value;
} ReportPair;

/* What the program knows and the solver does not. Only rank 0's copy is used. */
typedef struct {
  const ReportPair  *inputs; /* where each matrix came from */
  int                input_count;
  const char *const *notes;
  int                note_count;
  double             read_seconds;
  int                status;
  AREReduction       reduction; /* NULL, or the owner of the solver */
} ReportContext;

/* Whether the solver has a factor Z, which radi's gain-only mode has not. */
PetscErrorCode SolverKeepsFactor(ARE are, PetscBool *keeps);
/* The caller commits or discards out. Collective. */
PetscErrorCode ReportWrite(ARE are, const ReportContext *context, OutFile *out);
/* The same to an open stream, which only rank 0 needs. Collective. */
PetscErrorCode ReportPrint(ARE are, const ReportContext *context, FILE *stream);

#endif
