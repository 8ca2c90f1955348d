/* A user's program, valid as C and as C++. For A = -I and B = C^T = b, the solution is X = x b b^T / |b|^2, where
   -2 x - |b|^2 x^2 + |b|^2 = 0. With b all ones it prints x = |Z|_F^2, after the header's and the library's version. */
#include <parric.h>

static PetscErrorCode CreateSystem(PetscInt n, Mat *A, Mat *b)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 1, NULL, 0, NULL, A));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, 1, NULL, b));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(MatSetValue(*A, i, i, -1, INSERT_VALUES));
    PetscCall(MatSetValue(*b, i, 0, 1, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyBegin(*b, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*b, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  ARE       are;
  Mat       A, b, Z;
  PetscInt  major, minor, patch;
  PetscReal norm;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(ParricGetVersion(&major, &minor, &patch));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%d.%d.%d\n", PARRIC_VERSION_MAJOR, PARRIC_VERSION_MINOR, PARRIC_VERSION_PATCH));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%d.%d.%d\n", (int)major, (int)minor, (int)patch));

  PetscCall(CreateSystem(10, &A, &b));
  PetscCall(ARECreate(PETSC_COMM_WORLD, &are));
  PetscCall(ARESetOperators(are, A, NULL));
  PetscCall(ARESetInputOutput(are, b, b));
  PetscCall(ARESolve(are));
  PetscCall(AREGetFactor(are, &Z));
  PetscCall(MatNorm(Z, NORM_FROBENIUS, &norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.12e\n", norm * norm));

  PetscCall(AREDestroy(&are));
  PetscCall(MatDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return 0;
}
