/* A tall matrix that grows by columns without being copied: a list of BVs, its panels. */
#ifndef PARRIC_SPACE_BASIS_H
#define PARRIC_SPACE_BASIS_H

#include "pencil/pencil.h"
#include <slepcbv.h>

typedef struct {
  BV       bv;
  PetscInt first, width; /* the columns that it has room for */
} Panel;

typedef struct {
  PetscInt cols, count;
  Panel   *panels;
} Basis;

PetscErrorCode BasisAppend(const Pencil *pencil, Basis *V, Dense W);
PetscErrorCode BasisFree(Basis *V);

/* These work on as many columns as S has rows, and on this rank's rows: they do not communicate. */
PetscErrorCode BasisLocalDot(const Basis *V, Dense X, Dense S);                 /* S += V^T X */
PetscErrorCode BasisCombine(const Basis *V, PetscReal alpha, Dense S, Dense X); /* X += alpha V S */
PetscErrorCode BasisCopy(const Basis *V, PetscInt first, Dense X);

#endif
