/* Misuse is an error that names its cause on every rank, loses no memory, and leaves the solver usable. */
#include "support/system.h"

enum { N = 12 };

static void ExpectUsableAndDestroy(ARE are)
{
  const System system = Weighted(Rod(N, DRIFT | MASS), ARE_FORM_CONTROL);

  SetSystem(are, WORLD, &system);
  ExpectSolves(are, &system);
  Do(AREDestroy(&are));
}

static void CallsOutOfOrder(void)
{
  Mat                A = ToMat(WORLD, Rod(N, 0).A, MATAIJ), M;
  Vec                x = ToVec(WORLD, Zeros(N, 1));
  ARE                are;
  PetscReal          residual;
  PetscBool          solved;
  AREConvergedReason reason;

  Do(ARECreate(PETSC_COMM_WORLD, &are));
  ExpectError(ARESolve(are), "call ARESetOperators() first");
  Do(ARESetOperators(are, A, NULL));
  ExpectError(ARESetUp(are), "call ARESetInputOutput() first");
  ExpectError(AREGetFactor(are, &M), "call ARESolve() first");
  ExpectError(AREGetGain(are, &M), "call ARESolve() first");
  ExpectError(AREGetSolution(are, &M), "call ARESolve() first");
  ExpectError(ARECreateClosedLoop(are, &M), "call ARESolve() first");
  ExpectError(AREGetResidual(are, &residual), "call ARESolve() first");
  ExpectError(AREComputeResidual(are, &residual), "call ARESolve() first");
  ExpectError(AREGetSingularValues(are, NULL, NULL), "call ARESolve() first");
  ExpectError(AREApplyGain(are, x, x), "call ARESolve() first");
  ExpectError(AREMethodShiftedSolve(are, 1, A, A, &solved), "Only a method");
  ExpectError(AREMethodEndIteration(are, A, 1, &reason), "Only a method");
  Do(VecDestroy(&x));
  Do(MatDestroy(&A));
  ExpectUsableAndDestroy(are);
}

static void NullsAndWrongObjects(void)
{
  Vec x = ToVec(WORLD, Zeros(N, 1));
  ARE are;

  ExpectError(ARECreate(PETSC_COMM_WORLD, NULL), "NULL");
  ExpectError(ARECreate(MPI_COMM_NULL, &are), "MPI_COMM_NULL");
  ExpectError(AREDestroy(NULL), "NULL");
  ExpectError(ARESolve(NULL), "The ARE is NULL");
  ExpectError(AREView(NULL, NULL), "The ARE is NULL");
  Expect(ARERequestStop(NULL) == PETSC_ERR_ARG_NULL);
  Do(ARECreate(PETSC_COMM_WORLD, &are));
  ExpectError(ARESolve((ARE)x), "not an ARE");
  ExpectError(AREView(are, (PetscViewer)x), "not a PetscViewer");
  ExpectError(ARESetOperators(are, (Mat)x, NULL), "A is not a Mat");
  ExpectError(ARESetOperators(are, NULL, NULL), "A is NULL");
  ExpectError(ARESetInputOutput(are, NULL, NULL), "both NULL");
  ExpectError(ARESetType(are, NULL), "type is NULL");
  ExpectError(AREGetConvergedReason(are, NULL), "reason is NULL");
  ExpectError(AREGetKSP(are, NULL), "ksp is NULL");
  ExpectError(AREMonitorSet(are, NULL, NULL, NULL), "monitor is NULL");
  ExpectError(AREApplyGain(are, x, NULL), "y is NULL");
  Do(VecDestroy(&x));
  ExpectUsableAndDestroy(are);
}

static void SettingsOutOfRange(void)
{
  const char *const options[][3] = {{"-are_type", "bisection", "Unknown method 'bisection'"},
                                    {"-are_tol", "small", "small"},
                                    {"-are_tol", "-1", "between 0 and 1"},
                                    {"-are_monitor", "binary:monitor.bin", "needs an ASCII viewer"}};
  ARE               are;

  Do(ARECreate(PETSC_COMM_WORLD, &are));
  ExpectError(ARESetTolerances(are, NAN, 1, 1), "-are_tol");
  ExpectError(ARESetTolerances(are, 0.5, 0, 1), "-are_max_it");
  ExpectError(ARESetTolerances(are, 0.5, 1, -7), "but is -7");
  ExpectError(ARESetForm(are, (AREForm)3), "no AREForm");
  ExpectError(ARESetSpace(are, (ARESpace)3), "no ARESpace");
  ExpectError(AREPNKSetForcing(are, (AREPNKForcing)2), "no AREPNKForcing");
  ExpectError(ARESetMaxTime(are, -1), "-are_max_time");
  ExpectError(ARESetProjectedEvery(are, -1), "-are_projected_every");
  ExpectError(ARESetTruncation(are, 1), "-are_truncation");
  ExpectError(ARESetFactorMemory(are, -1), "-are_factor_memory");
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(options); i++) {
    Do(PetscOptionsSetValue(NULL, options[i][0], options[i][1]));
    ExpectError(ARESetFromOptions(are), options[i][2]);
    Do(PetscOptionsClearValue(NULL, options[i][0]));
  }
  ExpectUsableAndDestroy(are);
}

/* One solver takes them all in turn. A refused solve leaves nothing of the one before. */
static void WrongEquations(void)
{
  const System good = Weighted(Rod(N, DRIFT | MASS), ARE_FORM_CONTROL);
  const Table  none = {0}, singular = Scale(1, good.E), v = Random(ROD_INPUTS, 2, 3);
  System       system;
  const struct {
    Table      *matrix, value;
    const char *message;
  } variants[] = {
      {&system.A, Random(N, N + 1, 1), "A must be square, but is 12 x 13"},
      {&system.A, Scale(NAN, good.A), "A has an entry that is NaN"},
      {&system.E, Identity(N + 1), "E has 13 rows, but A has 12"},
      {&system.E, singular, "E is singular"},
      {&system.B, T(good.B), "B has 3 rows, but A has 12"},
      {&system.B, Scale(NAN, good.B), "B has an entry that is NaN"},
      {&system.B, none, "R and S have no place in a Lyapunov equation"},
      {&system.Ct, none, "The control form needs C"},
      {&system.Q, good.R, "Q is 3 x 3, but must be 2 x 2"},
      {&system.Q, Tridiagonal(ROD_OUTPUTS, 2, 1, 2), "Q is indefinite"},
      {&system.Q, Tridiagonal(ROD_OUTPUTS, 0, 1, 0.01), "Q is not symmetric"},
      {&system.R, Tridiagonal(ROD_INPUTS, 2, 1, 2), "R is indefinite"},
      {&system.R, Mul(v, T(v)), "must be positive definite"},
      {&system.R, Scale(INFINITY, good.R), "R has an entry that is NaN or infinite"},
      {&system.S, good.Ct, "S has 2 columns, but must have 3"},
      {&system.S, Scale(10, good.S), "C^T Q C - S R^-1 S^T is indefinite"},
      {&system.S, Scale(0.01, good.B), "C^T Q C - S R^-1 S^T is indefinite"},
  };
  ARE are = CreateSolver(WORLD, &good);

  for (PetscInt j = 0; j < N; j++) ENTRY(singular, N - 1, j) = ENTRY(singular, N - 2, j);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(variants); i++) {
    Variant("%s", variants[i].message);
    SetSystem(are, WORLD, &good);
    ExpectSolves(are, &good);
    system              = good;
    *variants[i].matrix = variants[i].value;
    SetSystem(are, WORLD, &system);
    ExpectError(ARESolve(are), variants[i].message);
    ExpectError(ARESolve(are), variants[i].message);
    Expect(Reason(are) == ARE_ITERATING);
  }
  ExpectUsableAndDestroy(are);
}

static void WrongStartsAndPreconditioners(void)
{
  const System system = Rod(N, 0);
  ARE          are    = CreateSolver(WORLD, &system);
  Mat          Ct = ToMat(WORLD, system.Ct, MATDENSE), shell = Shell(ToMat(WORLD, system.A, MATAIJ), MULT), blank;

  Do(ARESetInitialGain(are, Ct));
  ExpectError(ARESolve(are), "The initial gain has 2 columns");
  Do(ARESetInitialFactor(are, Ct));
  ExpectError(ARESolve(are), "not both");
  Do(ARESetInitialGain(are, NULL));
  Do(MatCreate(PETSC_COMM_WORLD, &blank));
  Do(ARESetInitialFactor(are, blank));
  ExpectError(ARESolve(are), "The initial factor is not assembled");
  Do(ARESetInitialFactor(are, NULL));
  Do(ARESetPreconditioningMatrices(are, shell, NULL));
  ExpectError(ARESolve(are), "must be assembled, not matrix-free");
  Do(ARESetPreconditioningMatrices(are, NULL, InsideShell(shell)));
  ExpectError(ARESolve(are), "but no E");
  Do(ARESetPreconditioningMatrices(are, NULL, NULL));
  Do(MatDestroy(&blank));
  Do(MatDestroy(&shell));
  Do(MatDestroy(&Ct));
  ExpectUsableAndDestroy(are);
}

static void WrongUseOfResults(void)
{
  const System system = Rod(N, DRIFT);
  ARE          are    = CreateSolver(WORLD, &system);
  Vec          x = ToVec(WORLD, Zeros(N, 1)), u = ToVec(SELF, Zeros(ROD_INPUTS, 1));
  Mat          A;
  PetscReal    residual;

  ExpectSolves(are, &system);
  Do(AREGetOperators(are, &A, NULL));
  ExpectError(AREApplyGain(are, u, x), "layout of the state vector");
  ExpectError(AREApplyGain(are, x, x), "must have 3 entries, but has 12");
  ExpectError(AREApplyGain(are, (Vec)A, u), "not a Vec");
  Do(MatScale(A, 2));
  ExpectError(AREComputeResidual(are, &residual), "A has changed since ARESolve()");
  Do(VecDestroy(&x));
  Do(VecDestroy(&u));
  ExpectUsableAndDestroy(are);
}

/* On three ranks, the last one sees nothing wrong in any of these. */
static void FaultsOfSomeRanks(void)
{
  if (Ranks() == 1) return;

  const System system = Rod(N, 0);
  const Spread skewed = {PETSC_COMM_WORLD, N / Ranks() + (Rank() == 0) - (Rank() == 1), 0};
  ARE          are    = CreateSolver(WORLD, &system);
  Mat          own = ToMat(SELF, system.A, MATAIJ), R = ToMat(SELF, Identity(ROD_INPUTS + (Rank() == 1)), MATDENSE), A;

  ExpectError(ARESetOperators(are, own, NULL), "A is not on the communicator of the solver");
  SetTall(are, skewed, &system);
  ExpectError(ARESolve(are), "The layout of B over the ranks differs");
  SetTall(are, WORLD, &system);
  Do(ARESetWeights(are, NULL, Rank() ? R : NULL, NULL));
  ExpectError(ARESolve(are), "R is set on some ranks only");
  Do(ARESetWeights(are, NULL, R, NULL));
  ExpectError(ARESolve(are), Rank() == 1 ? "R is 4 x 4" : "R has the wrong size on another rank");
  Do(AREGetOperators(are, &A, NULL));
  if (Rank() == 0) Do(MatSetValue(A, 0, 0, -1, ADD_VALUES));
  ExpectError(ARESolve(are), "A is not assembled");
  Do(MatDestroy(&own));
  Do(MatDestroy(&R));
  ExpectUsableAndDestroy(are);
}

int main(int argc, char **argv)
{
  return RUN_CASES(CASE(CallsOutOfOrder), CASE(NullsAndWrongObjects), CASE(SettingsOutOfRange), CASE(WrongEquations),
                   CASE(WrongStartsAndPreconditioners), CASE(WrongUseOfResults), CASE(FaultsOfSomeRanks));
}
