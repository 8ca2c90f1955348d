/* The gain, the solution and the closed loop as operators, also inside EPS and TS. */
#include "support/system.h"
#include <petscts.h>
#include <slepceps.h>

static void GainOnAnyShortVector(void)
{
  for (AREForm form = ARE_FORM_CONTROL; form <= ARE_FORM_TRANSPOSED; form++) {
    const System system = Weighted(Rod(ORDER, DRIFT | MASS), form);
    const bool   filter = form == ARE_FORM_FILTER;
    ARE          are    = CreateSolver(WORLD, &system);

    Do(ARESolve(are));

    const Table  gain = Gain(are), map = filter ? gain : T(gain), x = Random(map.cols, 1, 7), stale = Scale(NAN, Zeros(map.rows, 1));
    const Spread spreads[] = {SELF, WORLD, {PETSC_COMM_WORLD, Rank() == Ranks() - 1 ? gain.cols : 0, 0}};

    for (int i = 0; i < 3; i++) {
      Vec in = ToVec(filter ? spreads[i] : WORLD, x), out = ToVec(filter ? WORLD : spreads[i], stale);

      Variant("%s, spread %d", AREForms[form], i);
      Do(AREApplyGain(are, in, out));
      ExpectBelow(Distance(FromVec(out), Mul(map, x)), 1e-13);
      Do(VecDestroy(&in));
      Do(VecDestroy(&out));
    }
    Do(AREDestroy(&are));
  }
}

static void ExpectOperator(Mat M, Table expected)
{
  const Table x = Random(expected.rows, 1, 8);

  ExpectBelow(Distance(Product(M, false, x), Mul(expected, x)), 1e-13);
  ExpectBelow(Distance(Product(M, true, x), Mul(T(expected), x)), 1e-13);
}

static void ClosedLoopOutlivesTheSolver(void)
{
  const Spread spread = {PETSC_COMM_WORLD, Rank() == Ranks() - 1 ? ORDER : 0, 0};

  for (AREForm form = ARE_FORM_CONTROL; form <= ARE_FORM_TRANSPOSED; form++) {
    const System system = Weighted(Rod(ORDER, DRIFT | SKEW_MASS), form), other = Rod(ORDER / 2, 0);
    ARE          are = CreateSolver(form == ARE_FORM_FILTER ? spread : WORLD, &system);
    Mat          loop;
    Vec          diagonal;

    Variant("%s", AREForms[form]);
    Do(ARESolve(are));

    const Table expected = ClosedLoopOf(&system, Gain(are));

    SetSystem(are, WORLD, &other); /* the results are still those of the last solve */
    Do(ARECreateClosedLoop(are, &loop));
    Do(ARESolve(are));
    Do(AREDestroy(&are));
    ExpectOperator(loop, expected);
    Do(MatCreateVecs(loop, &diagonal, NULL));
    Do(MatGetDiagonal(loop, diagonal));

    const Table found = FromVec(diagonal);

    for (PetscInt i = 0; i < ORDER; i++) ExpectBelow(fabs(found.entries[i] / ENTRY(expected, i, i) - 1), 1e-13);
    Do(VecDestroy(&diagonal));
    Do(MatDestroy(&loop));
  }
}

static void DuplicatesOfTheClosedLoopAreIndependent(void)
{
  const System system = Rod(ORDER, DRIFT);
  ARE          are    = CreateSolver(WORLD, &system);
  Mat          loop, copy, blank;

  Do(ARESolve(are));

  const Table shifted = Add(ClosedLoopOf(&system, Gain(are)), 3, Identity(ORDER));

  Do(ARECreateClosedLoop(are, &loop));
  Do(MatShift(loop, 3));
  Do(MatDuplicate(loop, MAT_COPY_VALUES, &copy));
  Do(MatDuplicate(loop, MAT_DO_NOT_COPY_VALUES, &blank));
  Do(MatZeroEntries(loop));
  ExpectOperator(loop, Zeros(ORDER, ORDER));
  Do(MatDestroy(&loop));
  ExpectOperator(copy, shifted);
  Do(MatAXPY(blank, 2, copy, DIFFERENT_NONZERO_PATTERN));
  ExpectOperator(blank, Scale(2, shifted));
  Do(MatDestroy(&blank));
  Do(MatDestroy(&copy));
  Do(AREDestroy(&are));
}

static void SolutionIsZZt(void)
{
  System system = Rod(ORDER, DRIFT);
  ARE    are    = CreateSolver(WORLD, &system);

  for (int zero = 0; zero < 2; zero++) {
    Mat       X;
    PetscBool low_rank;

    Do(ARESolve(are));
    Do(AREGetSolution(are, &X));
    Do(PetscObjectTypeCompare((PetscObject)X, MATLRC, &low_rank));
    Expect(low_rank && Reason(are) == ARE_CONVERGED_TOL && (Factor(are).cols == 0) == zero);
    ExpectOperator(X, Mul(Factor(are), T(Factor(are))));
    system.Ct = Zeros(ORDER, 1);
    SetTall(are, WORLD, &system);
  }
  Do(AREDestroy(&are));
}

/* With A = diag(2, -5, -6, ...) and B = C^T = e_1, the first eigenvalue moves to -sqrt(2^2 + 1). */
static void EigensolverFindsTheMovedEigenvalue(void)
{
  System      system = {.A = Zeros(ORDER, ORDER), .B = Zeros(ORDER, 1)};
  Mat         loop;
  EPS         eps;
  PetscScalar re, im;

  for (PetscInt i = 0; i < ORDER; i++) ENTRY(system.A, i, i) = i ? -4.0 - i : 2;
  system.B.entries[0] = 1;
  system.Ct           = system.B;

  ARE are = CreateSolver(WORLD, &system);

  ExpectSolves(are, &system);
  Do(ARECreateClosedLoop(are, &loop));
  Do(EPSCreate(PETSC_COMM_WORLD, &eps));
  Do(EPSSetOperators(eps, loop, NULL));
  Do(EPSSetWhichEigenpairs(eps, EPS_LARGEST_REAL));
  Do(EPSSolve(eps));
  Do(EPSGetEigenvalue(eps, 0, &re, &im));
  ExpectBelow(hypot(re + sqrt(5), im), 1e-7);
  Do(EPSDestroy(&eps));
  Do(MatDestroy(&loop));
  Do(AREDestroy(&are));
}

/* PETSc's usual calls for a linear system, with backward Euler. */
static void ImplicitTimeStepsUseTheClosedLoop(void)
{
  enum { N = 18, STEPS = 4 };
  const double step   = 0.05;
  const System system = Rod(N, DRIFT | UNSTABLE);
  ARE          are    = CreateSolver(WORLD, &system);
  Table        x      = Random(N, 1, 6);
  Vec          state  = ToVec(WORLD, x);
  Mat          loop;
  TS           ts;

  Do(ARESolve(are));
  Do(ARECreateClosedLoop(are, &loop));
  SetOptions("-ts_type beuler -ksp_rtol 1e-12 -pc_type jacobi");
  Do(TSCreate(PETSC_COMM_WORLD, &ts));
  Do(TSSetProblemType(ts, TS_LINEAR));
  Do(TSSetRHSFunction(ts, NULL, TSComputeRHSFunctionLinear, NULL));
  Do(TSSetRHSJacobian(ts, loop, loop, TSComputeRHSJacobianConstant, NULL));
  Do(TSSetTimeStep(ts, step));
  Do(TSSetMaxSteps(ts, STEPS));
  Do(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
  Do(TSSetFromOptions(ts));
  Do(TSSolve(ts, state));
  for (int i = 0; i < STEPS; i++) x = Solve(Add(Identity(N), -step, ClosedLoopOf(&system, Gain(are))), x);
  ExpectBelow(Distance(FromVec(state), x), 1e-9);
  Do(TSDestroy(&ts));
  Do(VecDestroy(&state));
  Do(MatDestroy(&loop));
  ExpectSolves(are, &system); /* A is as it was */
  Do(AREDestroy(&are));
}

int main(int argc, char **argv)
{
  return RUN_CASES(CASE(GainOnAnyShortVector), CASE(ClosedLoopOutlivesTheSolver), CASE(DuplicatesOfTheClosedLoopAreIndependent),
                   CASE(SolutionIsZZt), CASE(EigensolverFindsTheMovedEigenvalue), CASE(ImplicitTimeStepsUseTheClosedLoop));
}
