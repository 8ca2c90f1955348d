/* MAT files through matio. In a build without it (matfile_absent.c), each function fails and says so. */
#ifndef PARRIC_IO_MATFILE_H
#define PARRIC_IO_MATFILE_H

#include "io/reader.h"

typedef struct {
  const char *name; /* a field of a struct is "outer.inner" */
  bool        numeric, empty;
} MatfileVariable;

/* A column-major matrix, and how the solve that gave it ended. */
typedef struct {
  const char *name, *description;
  size_t      rows, cols;
  double     *values;
  double      converged, residual;
} MatfileResult;

/* Fails, with a message on the file called name, if this build has no matio. */
bool MatfileRequire(const char *name, Fault *fault);
/* Visits each variable of a file that has passed MatfileCheck(). */
bool MatfileList(const char *path, void (*visit)(const MatfileVariable *variable, void *ctx), void *ctx, Fault *fault);
/* Whether the file was written whole. errno may tell why not. */
bool MatfileWrite(const char *path, const MatfileResult *result);

#endif
