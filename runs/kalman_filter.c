static const char help[] = "The steady-state Kalman filter for a pollutant in a pipe.\n\n"
                           "  c_t = 0.02 c_xx - c_x + noise on 0.1 < x < 0.3,  c(0) = c(1) = 0\n\n"
                           "Two noisy sensors read c near x = 1/2 and x = 3/4.\n"
                           "  -n <n>  interior grid points (200)\n\n";

#include <parric.h>

#define SENSORS 2

static const PetscReal diffusion = 0.02, velocity = 1, sensor_variance = 0.01;

static PetscErrorCode Assemble(Mat M)
{
  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(M, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(M, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

/* Central differences. B says where the noise enters, and Ct where the sensors are. */
static PetscErrorCode CreatePipe(PetscInt n, Mat *A, Mat *B, Mat *Ct)
{
  const PetscReal   h = 1.0 / (n + 1), d = diffusion / (h * h), v = velocity / (2 * h);
  const PetscScalar stencil[]       = {d + v, -2 * d, d - v};
  const PetscInt    sensor[SENSORS] = {n / 2, 3 * n / 4};
  PetscInt          first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 3, NULL, 2, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, end - first, PETSC_DECIDE, n, 1, NULL, B));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, end - first, PETSC_DECIDE, n, SENSORS, NULL, Ct));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt  columns[] = {i - 1, i, i + 1 < n ? i + 1 : -1}; /* PETSc drops negative ones */
    const PetscReal x         = (i + 1) * h;

    PetscCall(MatSetValues(*A, 1, &i, 3, columns, stencil, INSERT_VALUES));
    PetscCall(MatSetValue(*B, i, 0, x > 0.1 && x < 0.3, INSERT_VALUES));
    for (PetscInt k = 0; k < SENSORS; k++) PetscCall(MatSetValue(*Ct, i, k, i == sensor[k], INSERT_VALUES));
  }
  PetscCall(Assemble(*A));
  PetscCall(Assemble(*B));
  PetscCall(Assemble(*Ct));
  PetscFunctionReturn(0);
}

/* X = Z Z^T is the covariance of the estimate's error, so its trace is |Z|_F^2. */
static PetscErrorCode Report(ARE filter, PetscInt n)
{
  Mat       Z, L;
  PetscReal factor_norm, gain_norms[SENSORS];

  PetscFunctionBeginUser;
  PetscCall(AREGetFactor(filter, &Z));
  PetscCall(MatNorm(Z, NORM_FROBENIUS, &factor_norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "mean error variance = %.9e\n", factor_norm * factor_norm / n));
  PetscCall(AREGetGain(filter, &L));
  PetscCall(MatGetColumnNorms(L, NORM_2, gain_norms));
  for (int k = 0; k < SENSORS; k++) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "sensor %d: norm of the gain = %.9e\n", k, gain_norms[k]));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  PetscInt    n                             = 200;
  PetscScalar covariance[SENSORS * SENSORS] = {sensor_variance, 0, 0, sensor_variance};
  Mat         A, B, Ct, R;
  ARE         filter;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(CreatePipe(n, &A, &B, &Ct));
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, SENSORS, SENSORS, covariance, &R));
  PetscCall(Assemble(R));

  PetscCall(ARECreate(PETSC_COMM_WORLD, &filter));
  PetscCall(ARESetForm(filter, ARE_FORM_FILTER));
  PetscCall(ARESetOperators(filter, A, NULL));
  PetscCall(ARESetInputOutput(filter, B, Ct));
  PetscCall(ARESetWeights(filter, NULL, R, NULL));
  PetscCall(ARESetErrorIfNotConverged(filter, PETSC_TRUE));
  PetscCall(ARESetFromOptions(filter));
  PetscCall(ARESolve(filter));
  PetscCall(Report(filter, n));

  PetscCall(AREDestroy(&filter));
  PetscCall(MatDestroy(&R));
  PetscCall(MatDestroy(&Ct));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return 0;
}
