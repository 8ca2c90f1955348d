/* The dense Lyapunov and Riccati solvers, the line search and the truncation, against closed forms. */
#include "dense/projected.h"
#include "dense/skinny.h"
#include "explicit.h"

static const PetscReal ROUNDING = 1e-11;

static Dense Scalar(PetscReal value)
{
  return Scaled(value, Identity(1));
}

/* A Householder reflection, which is its own inverse. */
static Dense Reflection(PetscInt n)
{
  const Dense v = Random(n, 1);

  return Sum(1, Identity(n), -2 / PetscSqr(Norm(v)), Outer(v));
}

static PetscErrorCode CheckLyapunov(Dense A, Dense R, Dense expected)
{
  Schur     schur = {0};
  Dense     Y     = {0};
  PetscBool ok;

  PetscFunctionBeginUser;
  PetscCall(SchurCompute(A, &schur, &ok));
  Expect(ok && EigenvaluesAbscissa(schur.values) < 0);
  PetscCall(SchurSolveLyapunov(&schur, R, &Y, &ok));
  Expect(ok);
  ExpectBelow(Distance(Y, expected), ROUNDING * Norm(expected));
  PetscCall(SchurFree(&schur));
  PetscCall(DenseFree(&Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A = -diag(a) and a right-hand side of ones give the Cauchy matrix 1 / (a_i + a_j). */
static PetscErrorCode TestCauchy(PetscInt n)
{
  const Dense A = Zeros(n, n), ones = Zeros(n, n), cauchy = Zeros(n, n), U = Reflection(n);

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < n; i++) {
    AT(A, i, i) = -(PetscReal)(i + 1);
    for (PetscInt j = 0; j < n; j++) AT(ones, i, j) = 1;
    for (PetscInt j = 0; j < n; j++) AT(cauchy, i, j) = 1 / (PetscReal)(i + j + 2);
  }
  PetscCall(CheckLyapunov(Congruence(U, A), Congruence(U, ones), Congruence(U, cauchy)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A is not normal, and its Schur form has 2 x 2 blocks wherever a blocked solver may cut it. */
static PetscErrorCode TestManufacturedLyapunov(PetscInt n)
{
  const Dense A = Sum(1, Tridiagonal(n, -3, -2, 3), 1 / PetscSqrtReal((PetscReal)n), Random(n, n));
  const Dense Y = Outer(Random(n, n)), AY = Product(A, Y);

  PetscFunctionBeginUser;
  PetscCall(CheckLyapunov(A, Sum(-1, AY, -1, DenseT(AY)), Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* expected has no rows if there is no stabilizing solution. */
static PetscErrorCode CheckRiccati(Dense T, Dense b, Dense c, Dense expected)
{
  Dense       Y      = {0};
  Eigenvalues values = {0};
  PetscBool   ok;

  PetscFunctionBeginUser;
  PetscCall(RiccatiSolve(&(Projected){.T = T, .H = DenseRows(T, 0, 0), .b = b, .c = c, .constant = Norm(Outer(c))}, &Y, &values, &ok));
  Expect(!ok == !expected.rows);
  if (ok) ExpectBelow(Distance(Y, expected), ROUNDING * Norm(expected));
  for (PetscInt i = 0; ok && i < T.rows; i++) Expect(values.re[i] < 0);
  PetscCall(DenseFree(&Y));
  PetscCall(EigenvaluesFree(&values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 2 t y - b^2 y^2 + c^2 = 0 */
static PetscReal ScalarSolution(PetscReal t, PetscReal b, PetscReal c)
{
  const PetscReal root = hypot(t, b * c);

  return t > 0 ? (t + root) / (b * b) : c * c / (root - t);
}

static PetscErrorCode TestScaledRiccati(void)
{
  const PetscReal sizes[] = {1e-9, 1, 1e9};
  const Dense     U       = Reflection(4);

  PetscFunctionBeginUser;
  for (int i = 0; i < 27; i++) {
    const PetscReal t = sizes[i % 3], b = sizes[i / 3 % 3], c = sizes[i / 9];

    for (int unstable = 0; unstable < 2; unstable++) {
      const Dense T = Zeros(4, 4), Y = Zeros(4, 4);

      for (PetscInt k = 0; k < 4; k++) {
        AT(T, k, k) = t * (1.5 * unstable - (PetscReal)(k + 1));
        AT(Y, k, k) = ScalarSolution(AT(T, k, k), b, c);
      }
      PetscCall(PetscInfo(NULL, "T %g, b %g, c %g, unstable %d\n", (double)t, (double)b, (double)c, unstable));
      PetscCall(CheckRiccati(Congruence(U, T), Scaled(b, U), Scaled(c, U), Congruence(U, Y)));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestSpecialRiccati(void)
{
  const Dense none = Zeros(0, 0), second = DenseColumns(Identity(2), 1, 1), saddle = Identity(2);

  PetscFunctionBeginUser;
  AT(saddle, 1, 1) = -1;
  PetscCall(CheckRiccati(Tridiagonal(2, 1, 0, 0), second, Identity(2), Tridiagonal(2, 1, PetscSqrtReal(3), 1))); /* double integrator */
  PetscCall(CheckRiccati(Tridiagonal(2, -1, 0, 1), second, second, Identity(2)));                                /* lossless */
  PetscCall(CheckRiccati(Scalar(3), Scalar(2), Scalar(0), Scalar(1.5)));                                         /* Bernoulli */
  PetscCall(CheckRiccati(Scalar(-2), Zeros(1, 0), Scalar(2), Scalar(1)));                                        /* Lyapunov */
  PetscCall(CheckRiccati(saddle, second, Identity(2), none));                                                    /* unreachable */
  PetscCall(CheckRiccati(Tridiagonal(2, -1, 0, 1), second, Zeros(2, 1), none)); /* unseen, on the imaginary axis */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a scalar equation the exact line search lands on the solution, from below and from above. */
static PetscErrorCode TestScalarLineSearch(PetscReal b, PetscReal start)
{
  const Projected projected = {.T = Scalar(-1), .H = Zeros(0, 1), .b = Scalar(b), .c = Scalar(1), .constant = 1};
  const PetscReal solution  = ScalarSolution(-1, b, 1);
  NewtonStep      step      = {0};

  PetscFunctionBeginUser;
  PetscCall(NewtonStepCompute(&projected, Scalar(start * solution), &step));
  Expect(step.stable);
  ExpectBelow(PetscAbsReal(start + step.length * AT(step.D, 0, 0) / solution - 1), 1e-9);
  PetscCall(NewtonStepCompute(&projected, Scalar(-2 / (b * b)), &step));
  Expect(!step.stable);
  PetscCall(NewtonStepFree(&step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With T = -I / 2 and no b, the residual is c c^T - Y. Its eigenvalues are 10^-k, and Y misses the one for k = 5. */
static PetscErrorCode TestTruncation(PetscReal share, PetscInt rank)
{
  const Dense     c = Zeros(8, 8), Y = Zeros(8, 8);
  const Projected projected = {.T = Scaled(-0.5, Identity(8)), .H = Zeros(0, 8), .b = Zeros(8, 0), .c = c, .constant = 1};
  Dense           L         = {0};
  PetscReal       residual;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < 8; k++) {
    AT(c, k, k) = PetscPowReal(10, -0.5 * (PetscReal)k);
    AT(Y, k, k) = PetscSqr(AT(c, k, k)) * (k == 5 ? -1 : 1);
  }
  PetscCall(ProjectedTruncate(&projected, Y, &(Truncation){.target = 2e-5, .tol = 2e-5, .share = share, .directions = projected.b}, &L,
                              &residual));
  Expect(L.cols == rank);
  ExpectBelow(PetscAbsReal(residual - Distance(Outer(c), Outer(L))), 1e-14);
  PetscCall(DenseFree(&L));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution is e_2 e_2^T. An error along the slow eigenvector (1, 1) hardly shows in the residual of Y, but makes Y
   indefinite, and its positive part has the residual 1e-6. */
static PetscErrorCode TestIndefiniteIterate(PetscReal target)
{
  const PetscReal slow = 1e-6, error = 1e-6, tol = 1e-8;
  const Dense     T = Zeros(2, 2), c = Zeros(2, 1), Y = Zeros(2, 2), R = Zeros(2, 2);
  const Projected projected = {.T = T, .H = Zeros(0, 2), .b = Zeros(2, 0), .c = c, .constant = 2};
  Dense           L         = {0};
  PetscReal       residual;

  PetscFunctionBeginUser;
  AT(T, 0, 0) = -slow;
  AT(T, 1, 0) = 1 - slow;
  AT(T, 1, 1) = -1;
  AT(c, 1, 0) = PetscSqrtReal(2);
  AT(Y, 0, 0) = AT(Y, 0, 1) = AT(Y, 1, 0) = -error;
  AT(Y, 1, 1)                             = 1 - error;
  PetscCall(ProjectedTruncate(&projected, Y, &(Truncation){.target = target, .tol = tol, .share = 0.5, .directions = projected.b}, &L,
                              &residual));
  PetscCall(DenseMultiply(-1, T, Outer(L), 0, R));
  DenseAddTranspose(1, R);
  ExpectBelow(Distance(R, Outer(c)) / 2, tol);
  ExpectBelow(PetscAbsReal(residual - Distance(R, Outer(c)) / 2), 1e-14);
  PetscCall(DenseFree(&L));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The iteration for a feedback of low rank, from the Schur form of A alone. */
static PetscErrorCode TestFeedback(PetscReal skew, PetscReal strength)
{
  const PetscInt n = 70;
  const Dense    A = Tridiagonal(n, 1 - skew, -2.1, 1 + skew), b = Random(n, 3), k = Scaled(strength, b);
  const Dense    expected = Outer(Random(n, n)), half = Product(Sum(1, A, -1, Product(k, DenseT(b))), expected);
  Schur          schur = {0};
  Dense          Y     = {0};
  PetscBool      ok;

  PetscFunctionBeginUser;
  PetscCall(SchurCompute(A, &schur, &ok));
  Expect(ok && !schur.diagonal == (skew != 0));
  PetscCall(SchurSolveWithFeedback(&schur, k, b, Sum(-1, half, -1, DenseT(half)), 1e-14, &Y, &ok));
  Expect(ok);
  ExpectBelow(Distance(Y, expected), ROUNDING * Norm(expected));
  PetscCall(SchurFree(&schur));
  PetscCall(DenseFree(&Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A residual along the slowest eigenvector belongs to that eigenvalue alone, though the fast ones are nearly parallel to it. */
static PetscErrorCode TestModalResiduals(void)
{
  const PetscInt n = 6;
  const Dense    T = Zeros(n, n), slowest = Zeros(1, n);
  Schur          schur  = {0};
  Eigenvalues    values = {0};
  PetscBool      ok;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < n; i++) { /* the rows sum to -1 */
    AT(T, i, i) = -(PetscReal)(n - i);
    if (i + 1 < n) AT(T, i, i + 1) = (PetscReal)(n - i - 1);
    AT(slowest, 0, i) = 1;
  }
  PetscCall(SchurCompute(T, &schur, &ok));
  PetscCall(ModalResidualsCompute(&(Projected){.T = T, .H = slowest}, &schur, slowest, &values));
  for (PetscInt j = 0; j < n; j++) ExpectBelow(PetscAbsReal(values.residual[j] - (values.re[j] > -1.5 ? Norm(slowest) : 0)), ROUNDING);
  PetscCall(SchurFree(&schur));
  PetscCall(EigenvaluesFree(&values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both ways to a skinny product. The sizes leave a part of a tile in each direction. */
static PetscErrorCode TestSkinnyProduct(Dense A, PetscInt columns)
{
  const Dense B = Random(A.cols, columns), C = Random(A.rows, columns), expected = Sum(2, Product(A, B), -3, C);
  const Dense chosen = Scaled(1, C), by_kernel = Scaled(1, C);

  PetscFunctionBeginUser;
  Expect(SkinnyFits(A, C));
  SkinnyMultiply(2, A, B, -3, chosen);
  ExpectBelow(Distance(chosen, expected), ROUNDING * Norm(expected));

  const PetscBool has_kernel = SkinnyMultiplyAVX2(2, A, B, -3, by_kernel);

  ExpectBelow(Distance(by_kernel, has_kernel ? expected : C), ROUNDING * Norm(expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  const PetscInt orders[] = {1, 2, 7, 64, 131};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(orders); i++) {
    PetscCall(TestCauchy(orders[i]));
    PetscCall(TestManufacturedLyapunov(orders[i]));
  }
  for (PetscInt columns = 2; columns <= 7; columns++) {
    const Dense tall = DenseRows(Random(2060, columns + 3), 1, 2049 + columns);

    PetscCall(TestSkinnyProduct(tall, columns));
    PetscCall(TestSkinnyProduct(DenseT(tall), columns));
  }
  PetscCall(TestFeedback(0, 10));
  PetscCall(TestFeedback(0.5, 1e-5));
  PetscCall(TestModalResiduals());
  PetscCall(TestScaledRiccati());
  PetscCall(TestSpecialRiccati());
  PetscCall(TestScalarLineSearch(0.5, 0));
  PetscCall(TestScalarLineSearch(1e4, 0));
  PetscCall(TestScalarLineSearch(3, 5));
  PetscCall(TestTruncation(0, 7));
  PetscCall(TestTruncation(1e-3, 6));
  PetscCall(TestTruncation(0.9, 5));
  PetscCall(TestIndefiniteIterate(1e-8));
  PetscCall(TestIndefiniteIterate(3e-12));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char *argv[])
{
  return TestMain(argc, argv, Test);
}
