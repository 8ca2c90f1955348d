/* What the getters say after a solve, converged or not. */
#include "support/system.h"

static void ResidualAndSingularValues(void)
{
  const System     system = Weighted(Rod(ORDER, DRIFT | SKEW_MASS), ARE_FORM_CONTROL);
  ARE              are    = CreateSolver(WORLD, &system);
  PetscReal        residual;
  PetscInt         rank, count;
  const PetscReal *values;
  double           squares = 0, fourth_powers = 0;

  Do(ARESetTolerances(are, 1e-5, PETSC_DEFAULT, PETSC_DEFAULT));
  ExpectSolves(are, &system);

  const Table Z = Factor(are);

  Do(AREComputeResidual(are, &residual));
  ExpectBelow(fabs(residual / ResidualOf(&system, Z) - 1), 1e-6);
  Do(AREGetRank(are, &rank));
  Do(AREGetSingularValues(are, &count, &values));
  Expect(rank == Z.cols && count == rank);
  for (PetscInt i = 0; i < count; i++) {
    Expect(values[i] > 0 && (i == 0 || values[i] <= values[i - 1]));
    squares += pow(values[i], 2);
    fourth_powers += pow(values[i], 4);
  }
  ExpectBelow(fabs(sqrt(squares) / Norm(Z) - 1), 1e-13);
  ExpectBelow(fabs(sqrt(fourth_powers) / Norm(Mul(T(Z), Z)) - 1), 1e-13);
  Do(AREDestroy(&are));
}

static void CountsAgreeWithHistoryAndLog(void)
{
  const System   system  = Rod(ORDER, 0);
  ARE            are     = CreateSolver(WORLD, &system);
  const int      factors = CountEvent("AREFactor"), solves = CountEvent("AREShiftedSolve");
  const double   began = MPI_Wtime();
  const AREStep *steps;
  PetscInt       count, iterations, newton_steps, dimension, factorizations, shifted, projected, restarts;
  PetscReal      seconds;

  ExpectSolves(are, &system);
  Do(AREGetHistory(are, &count, &steps));
  Do(AREGetIterationNumber(are, &iterations));
  Do(AREGetNewtonSteps(are, &newton_steps));
  Do(AREGetDimension(are, &dimension));
  Do(AREGetFactorizations(are, &factorizations));
  Do(AREGetWork(are, &shifted, &projected, &restarts));
  Do(AREGetSolveTime(are, &seconds));
  Expect(count == iterations && count > 1);
  for (PetscInt i = 0; i < count; i++) Expect(steps[i].iteration == i + 1 && (i == 0 || steps[i].dimension >= steps[i - 1].dimension));

  const AREStep last = steps[count - 1];

  Expect(last.dimension == dimension && dimension >= Factor(are).cols && last.residual <= 1e-8);
  Expect(last.newton_steps == newton_steps && newton_steps > 0 && projected >= newton_steps && restarts == 0);
  Expect(factorizations == CountEvent("AREFactor") - factors && shifted == CountEvent("AREShiftedSolve") - solves);
  if (Rank() == 0) Expect(last.seconds <= seconds && seconds <= MPI_Wtime() - began);
  Do(AREDestroy(&are));
}

static void EachLimitLeavesAnHonestIterate(void)
{
  const AREConvergedReason reasons[] = {ARE_DIVERGED_ITS, ARE_DIVERGED_DIMENSION, ARE_DIVERGED_TIME, ARE_DIVERGED_INTERRUPTED};
  const char *const        names[]   = {"DIVERGED_ITS", "DIVERGED_DIMENSION", "DIVERGED_TIME", "DIVERGED_INTERRUPTED"};
  const char *const        hints[]   = {"-are_max_it", "-are_max_dim", "-are_max_time", "asked to stop"};
  const System             system    = Rod(ORDER, DRIFT);

  for (int i = 0; i < 4; i++) {
    ARE         are = CreateSolver(WORLD, &system);
    const char *advice;
    PetscReal   residual;

    Variant("%s", names[i]);
    Do(ARESetTolerances(are, PETSC_DEFAULT, i == 0 ? 3 : PETSC_DEFAULT, i == 1 ? 7 : PETSC_DEFAULT));
    if (i == 2) Do(ARESetMaxTime(are, 1e-9));
    if (i == 3 && Rank() == Ranks() - 1) Do(ARERequestStop(are));
    Do(ARESolve(are));
    Expect(Reason(are) == reasons[i]);
    ExpectText(AREConvergedReasons[reasons[i]], names[i]);
    Do(AREGetAdvice(are, &advice));
    ExpectText(advice, hints[i]);
    Do(AREGetResidual(are, &residual));
    ExpectBelow(fabs(residual / ResidualOf(&system, Factor(are)) - 1), 1e-6);
    ExpectBelow(Distance(Gain(are), GainOf(&system, Factor(are))), 1e-12);
    Do(ARESetTolerances(are, PETSC_DEFAULT, 100, 100));
    Do(ARESetMaxTime(are, 0));
    ExpectSolves(are, &system);
    Do(AREDestroy(&are));
  }
}

static void ErrorIfNotConvergedKeepsTheIterate(void)
{
  const System system = Rod(ORDER, 0);
  ARE          are    = CreateSolver(WORLD, &system);

  Do(ARESetErrorIfNotConverged(are, PETSC_TRUE));
  Do(ARESetTolerances(are, PETSC_DEFAULT, 2, PETSC_DEFAULT));
  ExpectError(ARESolve(are), "ended with DIVERGED_ITS");
  ExpectBelow(ResidualOf(&system, Factor(are)), 0.99);
  Do(AREDestroy(&are));
}

/* A = diag(2, -1, -2, ...), and C does not see the first mode. Stabilizing mirrors it to -2. */
static void HiddenUnstableMode(void)
{
  System           system = {.A = Zeros(12, 12), .B = Random(12, 2, 1), .Ct = Random(12, 1, 2)};
  AREStability     stability;
  PetscInt         count;
  const PetscReal *re, *im;

  for (PetscInt i = 0; i < 12; i++) ENTRY(system.A, i, i) = i ? -1.0 * i : 2;
  system.Ct.entries[0] = 0;

  ARE are = CreateSolver(WORLD, &system);

  ExpectSolves(are, &system);
  Do(AREGetStability(are, &stability));
  Expect(stability == ARE_STABILITY_STABLE);
  Do(AREDestroy(&are));
  are = CreateSolver(WORLD, &system);
  Do(ARESetStabilize(are, PETSC_FALSE));
  Do(ARESetCheckStability(are, PETSC_FALSE));
  Do(ARESolve(are));
  Do(AREGetStability(are, &stability));
  Do(AREGetRightmostEigenvalues(are, &count, NULL, NULL));
  Expect(stability == ARE_STABILITY_UNCHECKED && count == 0);
  Do(ARESetCheckStability(are, PETSC_TRUE));
  Do(ARESolve(are));
  Do(AREGetStability(are, &stability));
  Do(AREGetRightmostEigenvalues(are, &count, &re, &im));
  Expect(Reason(are) == ARE_CONVERGED_UNSTABLE && stability == ARE_STABILITY_UNSTABLE && count > 1 && re[1] < 0);
  ExpectBelow(hypot(re[0] - 2, im[0]), 1e-8);
  Do(ARESetStabilize(are, PETSC_TRUE));
  ExpectSolves(are, &system);
  Do(AREGetStability(are, &stability));
  Expect(stability == ARE_STABILITY_STABLE);
  Do(AREDestroy(&are));
}

static void GainOnlyHasNoFactor(void)
{
  const System system = Weighted(Rod(ORDER, DRIFT | MASS), ARE_FORM_CONTROL);
  ARE          are    = CreateSolver(WORLD, &system);
  Mat          Z;
  PetscReal    residual;

  ExpectSolves(are, &system);

  const Table gain = Gain(are);

  Do(ARESetType(are, ARERADI));
  Do(ARERADISetGainOnly(are, PETSC_TRUE));
  Do(ARESolve(are));
  Expect(Reason(are) == ARE_CONVERGED_TOL);
  ExpectBelow(Distance(Gain(are), gain), 1e-6);
  ExpectError(AREGetFactor(are, &Z), "gain-only");
  ExpectError(AREGetSolution(are, &Z), "gain-only");
  ExpectError(AREComputeResidual(are, &residual), "gain-only");
  Do(AREDestroy(&are));
}

int main(int argc, char **argv)
{
  return RUN_CASES(CASE(ResidualAndSingularValues), CASE(CountsAgreeWithHistoryAndLog), CASE(EachLimitLeavesAnHonestIterate),
                   CASE(ErrorIfNotConvergedKeepsTheIterate), CASE(HiddenUnstableMode), CASE(GainOnlyHasNoFactor));
}
