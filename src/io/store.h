/* Writes a distributed matrix through rank 0. */
#ifndef PARRIC_IO_STORE_H
#define PARRIC_IO_STORE_H

#include "io/matfile.h"
#include "io/outfile.h"

#include <petscmat.h>

/* Raised when a change would keep an older release, or a user's script, from reading the files. */
#define STORE_FORMAT_VERSION 1

typedef enum { STORE_UNKNOWN, STORE_MTX, STORE_MAT, STORE_PETSC } StoreFormat;

/* What a file says about itself, where the format has room for it. */
typedef struct {
  const char *name;   /* "Z", "K", "A", ... */
  const char *reason; /* why the solve ended; NULL for an input, which has none of the following */
  bool        converged;
  double      residual;
} StoreLabel;

/* By the ending of the name. */
StoreFormat StoreGetFormat(const char *path);
/* Writes a dense matrix or its transpose, or an AIJ matrix (not as MAT). The caller commits or discards out,
   whose path is needed on all ranks. Collective. */
PetscErrorCode StoreMatrix(Mat matrix, bool transpose, const StoreLabel *label, OutFile *out);
/* For one process, and sequential dense matrices: one in a format other than MAT, or A, B, C and D in one MAT file. */
PetscErrorCode StoreSequential(Mat matrix, const StoreLabel *label, OutFile *out, Fault *fault);
PetscErrorCode StoreSystem(const Mat matrices[MATFILE_MOST_MATRICES], const StoreLabel *label, OutFile *out, Fault *fault);

#endif
