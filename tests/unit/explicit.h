/* Matrix algebra by plain loops, whole on every rank, as the reference for the library's own. Results last until TestMain() ends. */
#ifndef PARRIC_TESTS_EXPLICIT_H
#define PARRIC_TESTS_EXPLICIT_H

#include "tall/tall.h"

Dense     Zeros(PetscInt rows, PetscInt cols);
Dense     Identity(PetscInt n);
Dense     Random(PetscInt rows, PetscInt cols); /* uniform in (-1, 1); the same sequence on every rank */
Dense     Tridiagonal(PetscInt n, PetscReal below, PetscReal diagonal, PetscReal above);
Dense     Sum(PetscReal alpha, Dense A, PetscReal beta, Dense B);
Dense     Scaled(PetscReal alpha, Dense A);
Dense     Product(Dense A, Dense B);
Dense     Congruence(Dense A, Dense S); /* A S A^T */
Dense     Outer(Dense A);               /* A A^T */
Dense     Beside(Dense A, Dense B);
PetscReal Norm(Dense A);
PetscReal Distance(Dense A, Dense B);

/* Between whole and distributed matrices */
Dense          Own(const Layout *layout, Dense whole); /* a copy of this rank's rows */
Dense          Gather(const Layout *layout, Dense own);
PetscErrorCode Distribute(const Layout *layout, Dense whole, PetscBool sparse, Mat *M);

/* A layout in which, on three ranks or more, rank 0 has no rows. */
PetscErrorCode UnevenLayout(PetscInt n, Layout *layout);

#define ExpectBelow(value, bound)                                                                                                          \
  PetscCheck((value) <= (bound), PETSC_COMM_SELF, PETSC_ERR_LIB, "%s is %g, above %g", #value, (double)(value), (double)(bound))
#define Expect(condition) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_LIB, "Expected %s", #condition)

int TestMain(int argc, char *argv[], PetscErrorCode (*test)(void));

#endif
