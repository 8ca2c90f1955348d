/* The library prints what was asked for, where it was asked for, and nothing else. */
#include "support/system.h"

static PetscInt Iterations(ARE are)
{
  PetscInt iterations;

  Do(AREGetIterationNumber(are, &iterations));
  return iterations;
}

static const char *OutputOfSolve(ARE are)
{
  BeginCapture();
  Do(ARESetFromOptions(are));
  Do(ARESolve(are));
  return EndCapture();
}

/* Not even where A is singular, a factorization fails, or the solve does not converge. */
static void NothingUnasked(void)
{
  System system = Rod(ORDER, SKEW_MASS);

  ENTRY(system.A, 0, 0) = ENTRY(system.A, 0, 1) = 0;

  ARE are = CreateSolver(WORLD, &system);

  SetOptions("-are_space extended -are_stabilize -are_check_stability -are_max_it 3");
  Expect(strlen(OutputOfSolve(are)) == 0 && Reason(are) == ARE_DIVERGED_ITS);
  Do(AREDestroy(&are));
}

static void RankZeroPrintsOnce(void)
{
  const System system = Rod(ORDER, 0);
  ARE          are    = CreateSolver(WORLD, &system);

  SetOptions("-my_are_monitor -my_are_converged_reason -my_are_view -my_are_tol 1e-6");
  Do(ARESetOptionsPrefix(are, "my_"));
  Do(ARESetFromOptions(are));

  const char *text = OutputOfSolve(are);

  if (Rank()) Expect(strlen(text) == 0);
  else {
    Expect(CountText(text, "my_ARE residual") == Iterations(are));
    Expect(CountText(text, "Riccati my_solve converged due to CONVERGED_TOL") == 1);
    Expect(CountText(text, "ARE Object: (my_)") == 1);
    ExpectText(text, "tolerance: 1e-06");
    ExpectText(text, "KSP Object: (my_are_)");
  }
  Do(AREDestroy(&are));
}

static void FilesCollectAllSolves(void)
{
  const System system = Rod(ORDER, DRIFT);
  ARE          are    = CreateSolver(WORLD, &system);

  SetOptions("-are_monitor ascii:monitor.txt -are_view ascii:view.txt -are_converged_reason ascii:reason.txt:failed -are_max_it 2");
  Expect(strlen(OutputOfSolve(are)) == 0);
  Do(ARESetTolerances(are, PETSC_DEFAULT, 100, PETSC_DEFAULT));
  ExpectSolves(are, &system);

  const PetscInt iterations = 2 + Iterations(are);

  Do(AREDestroy(&are));
  if (Rank()) return;
  Expect(CountText(ReadFile("monitor.txt"), "ARE residual") == iterations);
  Expect(CountText(ReadFile("view.txt"), "ARE Object") == 2);
  Expect(CountText(ReadFile("reason.txt"), "Riccati solve") == 1);
  ExpectText(ReadFile("reason.txt"), "did not converge due to DIVERGED_ITS iterations 2\n  The limit on iterations");
}

static void ViewersGivenByTheProgram(void)
{
  const System system = Rod(ORDER, 0);
  ARE          are    = CreateSolver(WORLD, &system);
  PetscViewer  viewer;

  Do(PetscViewerASCIIOpen(PETSC_COMM_WORLD, "own.txt", &viewer));
  Do(AREView(are, viewer));
  Do(AREMonitorSet(are, AREMonitorDefault, viewer, NULL));
  ExpectSolves(are, &system);
  Do(AREConvergedReasonView(are, viewer));
  Do(PetscViewerDestroy(&viewer));
  SetOptions("-show");
  BeginCapture();
  Do(AREViewFromOptions(are, NULL, "-absent"));
  Do(AREViewFromOptions(are, NULL, "-show"));
  Do(PetscObjectView((PetscObject)are, NULL));

  const char *text = EndCapture();

  if (Rank() == 0) {
    Expect(CountText(text, "CONVERGED_TOL with residual") == 2);
    text = ReadFile("own.txt");
    ExpectText(text, "type: pnk");
    Expect(CountText(text, "ARE residual") == Iterations(are) && CountText(text, "CONVERGED_TOL") == 1);
  }
  Do(AREDestroy(&are));
}

int main(int argc, char **argv)
{
  return RUN_CASES(CASE(NothingUnasked), CASE(RankZeroPrintsOnce), CASE(FilesCollectAllSolves), CASE(ViewersGivenByTheProgram));
}
