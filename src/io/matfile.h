/* MAT files through matio. In a build without it (matfile_absent.c), each function fails and says so. */
#ifndef PARRIC_IO_MATFILE_H
#define PARRIC_IO_MATFILE_H

#include "io/reader.h"

typedef struct {
  const char *name; /* a field of a struct is "outer.inner" */
  bool        numeric, empty;
} MatfileVariable;

/* Stored by columns. */
typedef struct {
  const char *name;
  size_t      dims[2];
  double     *values;
} MatfileMatrix;

enum { MATFILE_MOST_MATRICES = 4 };

/* Matrices, and how the solve that gave them ended. */
typedef struct {
  const char   *description;
  int           count;
  MatfileMatrix matrices[MATFILE_MOST_MATRICES];
  double        converged, residual;
} MatfileResult;

/* Fails, with a message on the file called name, if this build has no matio. */
bool MatfileRequire(const char *name, Fault *fault);
/* Visits each variable of a file that has passed MatfileCheck(). */
bool MatfileList(const char *path, void (*visit)(const MatfileVariable *variable, void *ctx), void *ctx, Fault *fault);
/* Whether the file was written whole. errno may tell why not. */
bool MatfileWrite(const char *path, const MatfileResult *result);

#endif
