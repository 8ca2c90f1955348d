static const char help[] = "Solves for several weights R = r I with one solver, writes Z0.mat, Z1.mat, ..., and prints the total time.\n\n"
                           "  -system <file>       a MAT file with A, B and C\n"
                           "  -weights <r,r,...>\n\n";

#include "files.h"

#include <parric.h>

enum { MAX_WEIGHTS = 100 };

static PetscErrorCode SolveForWeight(ARE are, PetscInt inputs, PetscReal weight, PetscLogDouble *seconds)
{
  Mat            R;
  PetscLogDouble start, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, inputs, inputs, NULL, &R));
  PetscCall(MatAssemblyBegin(R, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(R, MAT_FINAL_ASSEMBLY));
  PetscCall(MatShift(R, weight));
  PetscCall(PetscBarrier((PetscObject)are));
  PetscCall(PetscTime(&start));
  PetscCall(ARESetWeights(are, NULL, R, NULL));
  PetscCall(ARESolve(are));
  PetscCall(PetscTime(&end));
  *seconds += end - start;
  PetscCall(MatDestroy(&R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Mat            A, B, Ct, Z;
  ARE            are;
  PetscReal      weights[MAX_WEIGHTS];
  PetscInt       count   = MAX_WEIGHTS, inputs;
  PetscLogDouble seconds = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetRealArray(NULL, NULL, "-weights", weights, &count, NULL));
  PetscCheck(count > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "Give at least one value with -weights");
  PetscCall(ReadSystemMatrix("A", READ_SPARSE, &A));
  PetscCall(ReadSystemMatrix("B", READ_DENSE, &B));
  PetscCall(ReadSystemMatrix("C", READ_DENSE_TRANSPOSED, &Ct));
  PetscCall(MatGetSize(B, NULL, &inputs));

  PetscCall(ARECreate(PETSC_COMM_WORLD, &are));
  PetscCall(ARESetOperators(are, A, NULL));
  PetscCall(ARESetInputOutput(are, B, Ct));
  PetscCall(ARESetErrorIfNotConverged(are, PETSC_TRUE));
  PetscCall(ARESetFromOptions(are));
  for (PetscInt i = 0; i < count; i++) {
    char path[PETSC_MAX_PATH_LEN];

    PetscCall(SolveForWeight(are, inputs, weights[i], &seconds));
    PetscCall(AREGetFactor(are, &Z));
    PetscCall(PetscSNPrintf(path, sizeof path, "Z%" PetscInt_FMT ".mat", i));
    PetscCall(WriteFactor(Z, path));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "solve_seconds %.6f\n", seconds));

  PetscCall(AREDestroy(&are));
  PetscCall(MatDestroy(&Ct));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return 0;
}
