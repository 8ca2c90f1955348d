/* The MAT files of the benchmark's C programs. Collective on PETSC_COMM_WORLD. */
#ifndef PARRIC_BENCHMARKS_FILES_H
#define PARRIC_BENCHMARKS_FILES_H

#include "compat.h"

#include <petscmat.h>

typedef enum { READ_SPARSE, READ_DENSE, READ_DENSE_TRANSPOSED } ReadAs;

/* A variable of the file that -system names. */
PetscErrorCode ReadSystemMatrix(const char *name, ReadAs as, Mat *matrix);
/* Writes the variable Z. */
PetscErrorCode WriteFactor(Mat Z, const char *path);

#endif
