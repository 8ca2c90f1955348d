static const char help[] = "Solves A^T X + X A + C^T C = 0 with SLEPc's LME, writes Z.mat, and prints the time of the solve.\n\n"
                           "  -system <file>  a MAT file with A and C\n"
                           "  -tol <tol>      the relative residual to reach (1e-8)\n\n";

#include "files.h"

#include <slepclme.h>

static PetscErrorCode Solve(Mat At, Mat Ct, PetscReal tol)
{
  LME            lme;
  Mat            constant, X, Z;
  PetscReal      norm;
  PetscLogDouble start, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateLRC(NULL, Ct, NULL, NULL, &constant));
  PetscCall(MatNorm(Ct, NORM_FROBENIUS, &norm));
  PetscCall(LMECreate(PETSC_COMM_WORLD, &lme));
  PetscCall(LMESetProblemType(lme, LME_LYAPUNOV));
  PetscCall(LMESetCoefficients(lme, At, NULL, NULL, NULL));
  PetscCall(LMESetRHS(lme, constant));
  PetscCall(LMESetTolerances(lme, tol * norm * norm, PETSC_DEFAULT)); /* LME's tolerance is absolute */
  PetscCall(LMESetErrorIfNotConverged(lme, PETSC_TRUE));
  PetscCall(LMESetFromOptions(lme));

  PetscCall(PetscBarrier((PetscObject)lme));
  PetscCall(PetscTime(&start));
  PetscCall(LMESolve(lme));
  PetscCall(PetscTime(&end));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "solve_seconds %.6f\n", end - start));

  PetscCall(LMEGetSolution(lme, &X));
  PetscCall(MatLRCGetMats(X, NULL, &Z, NULL, NULL));
  PetscCall(WriteFactor(Z, "Z.mat"));
  PetscCall(LMEDestroy(&lme));
  PetscCall(MatDestroy(&constant));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Mat       A, Ct;
  PetscReal tol = 1e-8;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-tol", &tol, NULL));
  PetscCall(ReadSystemMatrix("A", READ_SPARSE, &A));
  PetscCall(ReadSystemMatrix("C", READ_DENSE_TRANSPOSED, &Ct));
  PetscCall(MatTranspose(A, MAT_INPLACE_MATRIX, &A));
  PetscCall(Solve(A, Ct, tol));
  PetscCall(MatDestroy(&Ct));
  PetscCall(MatDestroy(&A));
  PetscCall(SlepcFinalize());
  return 0;
}
