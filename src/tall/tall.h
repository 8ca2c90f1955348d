/* Tall matrices: n x k, with their rows spread over the ranks like those of A. Each rank holds its rows as a Dense. */
#ifndef PARRIC_TALL_H
#define PARRIC_TALL_H

#include "dense/dense.h"
#include <petscmat.h>

typedef struct {
  MPI_Comm    comm;
  PetscMPIInt ranks;
  PetscBool   root;           /* this is rank 0, which does the dense work */
  PetscInt    n, rows, first; /* all rows; those of this rank, and the first of them */
  Vec         x, y;           /* through which PETSc sees one column at a time */
} Layout;

PetscErrorCode LayoutCreate(MPI_Comm comm, PetscInt rows, Layout *layout);
PetscErrorCode LayoutFree(Layout *layout);

/* Small matrices, which must own their entries */
PetscErrorCode SmallSum(const Layout *layout, Dense S);
PetscErrorCode SmallBroadcast(const Layout *layout, Dense *S); /* from rank 0, sizes included */
PetscErrorCode EigenvaluesBroadcast(const Layout *layout, Eigenvalues *values);
PetscErrorCode FlagAny(const Layout *layout, PetscBool *flag);
PetscErrorCode FlagBroadcast(const Layout *layout, PetscBool *flag);

PetscErrorCode TallDot(const Layout *layout, Dense X, Dense Y, Dense *S); /* S = X^T Y on all ranks */
PetscErrorCode TallNorm(const Layout *layout, Dense X, PetscReal *norm);
PetscErrorCode TallSquareNorm(const Layout *layout, Dense X, PetscReal *norm);
PetscErrorCode TallColumnNorms(const Layout *layout, Dense X, Dense *norms);
PetscErrorCode TallRandom(const Layout *layout, PetscInt cols, PetscInt seed, Dense *X);
PetscErrorCode TallApply(const Layout *layout, Mat M, PetscBool transpose, Dense X, Dense Y); /* Y = M X; NULL is I */
PetscErrorCode TallTriangle(const Layout *layout, PetscInt count, const Dense blocks[], Dense *R);
PetscErrorCode TallSignedRoot(const Layout *layout, Dense W, PetscInt positive, Dense *mix, PetscReal *deficit);

PetscErrorCode TallFromMat(const Layout *layout, Mat M, Dense *X); /* a copy; no columns if M is NULL */
PetscErrorCode TallWrap(const Layout *layout, Dense X, Mat *M);    /* M uses the entries of X */
PetscErrorCode TallCreateMat(const Layout *layout, PetscInt cols, Mat *M, Dense *view);
PetscErrorCode TallView(Mat M, Dense *view);

#endif
