/* Small dense matrices, whole on every rank, with arithmetic that shares nothing with the library. Results last until the
   case ends. */
#ifndef PARRIC_TESTS_TABLE_H
#define PARRIC_TESTS_TABLE_H

#include "harness.h"

typedef struct {
  PetscInt rows, cols;
  double  *entries; /* row by row; NULL if there is no matrix */
} Table;

#define ENTRY(M, i, j) ((M).entries[(i) * (M).cols + (j)])

Table  Zeros(PetscInt rows, PetscInt cols);
Table  Identity(PetscInt n);
Table  Tridiagonal(PetscInt n, double below, double diagonal, double above);
Table  Random(PetscInt rows, PetscInt cols, unsigned seed);
Table  T(Table A);
Table  Scale(double alpha, Table A);
Table  Add(Table A, double beta, Table B); /* A + beta B */
Table  Mul(Table A, Table B);
Table  Solve(Table A, Table B); /* A^-1 B */
double Norm(Table A);
double Distance(Table A, Table reference); /* relative */

/* Where the rows of a Mat or Vec go. */
typedef struct {
  MPI_Comm comm;
  PetscInt rows;       /* of this rank, or PETSC_DECIDE */
  PetscInt block_size; /* of square matrices; 0 is 1 */
} Spread;

#define WORLD ((Spread){PETSC_COMM_WORLD, PETSC_DECIDE, 0})
#define SELF  ((Spread){PETSC_COMM_SELF, PETSC_DECIDE, 0})

Mat   ToMat(Spread spread, Table M, MatType type); /* NULL if there is no matrix */
void  Fill(Mat M, Table entries);                  /* sets the nonzeros, and assembles */
Table FromMat(Mat M);
Vec   ToVec(Spread spread, Table x);
Table FromVec(Vec x);
Table Product(Mat M, bool transpose, Table x); /* of a square M and one column */

#endif
