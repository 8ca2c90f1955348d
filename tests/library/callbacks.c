/* Monitors and the shifted-solve callback: when they run, what they may do, and what becomes of their errors. */
#include "support/system.h"

static const AREType TYPES[] = {AREPNK, AREGALERKIN, ARERADI};

typedef struct {
  int calls, destroyed;
} Watch;

static PetscErrorCode Follow(ARE are, PetscInt iteration, PetscReal residual, void *ctx)
{
  const AREStep *steps;
  PetscInt       count;

  Do(AREGetHistory(are, &count, &steps));
  Expect(iteration == ++((Watch *)ctx)->calls && count == iteration && steps[count - 1].residual == residual);
  return PETSC_SUCCESS;
}

static PetscErrorCode Forget(void **ctx)
{
  ((Watch *)*ctx)->destroyed++;
  return PETSC_SUCCESS;
}

static void MonitorsRunOnceAndAreDestroyedOnce(void)
{
  const System system     = Rod(ORDER, 0);
  ARE          are        = CreateSolver(WORLD, &system);
  Watch        watches[3] = {{0}};
  PetscInt     iterations;

  Do(AREMonitorSet(are, Follow, &watches[0], Forget));
  Do(AREMonitorCancel(are));
  Do(AREMonitorSet(are, Follow, &watches[1], Forget));
  SetOptions("-are_monitor_cancel");
  Do(ARESetFromOptions(are));
  Do(AREMonitorSet(are, Follow, &watches[2], Forget));
  Do(AREMonitorSet(are, Follow, &watches[2], Forget));
  ExpectSolves(are, &system);
  Do(AREGetIterationNumber(are, &iterations));
  Do(AREDestroy(&are));
  for (int i = 0; i < 3; i++) Expect(watches[i].destroyed == 1 && watches[i].calls == (i == 2 ? iterations : 0));
}

enum { PHASES_LENGTH = 2048 };

static PetscErrorCode ListPhase(PETSC_UNUSED ARE are, const char phase[], void *list)
{
  Do(PetscStrlcat(list, phase, PHASES_LENGTH));
  return PetscStrlcat(list, ";", PHASES_LENGTH);
}

static void PhasesComeInOrder(void)
{
  const System system              = Rod(ORDER, 0);
  ARE          are                 = CreateSolver(WORLD, &system);
  char         list[PHASES_LENGTH] = "";

  Do(ARESetCheckStability(are, PETSC_TRUE));
  Do(ARESetPhaseMonitor(are, ListPhase, list));
  ExpectSolves(are, &system);
  ExpectText(list, "setting up;iterating;factoring;iterating;");
  ExpectText(list, "confirming;checking stability;");
  list[0] = 0;
  Do(ARESetPhaseMonitor(are, NULL, NULL));
  ExpectSolves(are, &system);
  Expect(!list[0]);
  Do(AREDestroy(&are));
}

static PetscErrorCode Meddle(ARE are, PetscInt iteration, PETSC_UNUSED PetscReal residual, PETSC_UNUSED void *ctx)
{
  const char *const refusal = "not allowed during ARESolve()";
  Mat               A;
  KSP               ksp;

  Do(AREGetOperators(are, &A, NULL));
  ExpectError(ARESolve(are), refusal);
  ExpectError(ARESetUp(are), refusal);
  ExpectError(AREReset(are), refusal);
  ExpectError(AREDestroy(&are), refusal);
  ExpectError(ARESetOperators(are, A, A), refusal);
  ExpectError(ARESetForm(are, ARE_FORM_FILTER), refusal);
  ExpectError(ARESetType(are, ARERADI), refusal);
  ExpectError(ARESetFromOptions(are), refusal);
  ExpectError(AREGetKSP(are, &ksp), refusal);
  ExpectError(AREGetFactor(are, &A), "no result");
  ExpectError(AREMethodGetProblem(are, &A, NULL, NULL, NULL, NULL), "Only a method");
  return ARESetTolerances(are, PETSC_DEFAULT, iteration + 1, PETSC_DEFAULT);
}

/* The monitor raises the limit on iterations one at a time, so the limit is always that of the iteration to come. */
static void MonitorMayChangeLimitsOnly(void)
{
  const System system = Rod(ORDER, DRIFT);
  ARE          are    = CreateSolver(WORLD, &system);
  PetscInt     iterations;

  Do(AREMonitorSet(are, Meddle, NULL, NULL));
  Do(ARESolve(are));
  Do(AREGetIterationNumber(are, &iterations));
  Expect(Reason(are) == ARE_DIVERGED_ITS && iterations == 2);
  Do(AREMonitorCancel(are));
  Do(ARESetTolerances(are, PETSC_DEFAULT, 100, PETSC_DEFAULT));
  ExpectSolves(are, &system);
  Do(AREDestroy(&are));
}

/* On the last rank only, the call with this number fails. */
typedef struct {
  System system;
  int    calls, fatal;
  bool   politely;
} Fuse;

static PetscErrorCode Burn(Fuse *fuse)
{
  PetscCheck(++fuse->calls != fuse->fatal || Rank() != Ranks() - 1, PETSC_COMM_SELF, PETSC_ERR_USER, "The fuse blew");
  return PETSC_SUCCESS;
}

static PetscErrorCode FailInMonitor(PETSC_UNUSED ARE are, PETSC_UNUSED PetscInt iteration, PETSC_UNUSED PetscReal residual, void *fuse)
{
  return Burn(fuse);
}

static PetscErrorCode FailInPhase(PETSC_UNUSED ARE are, PETSC_UNUSED const char phase[], void *fuse)
{
  return Burn(fuse);
}

static PetscErrorCode FailInSolve(PetscReal s, PetscBool transpose, PetscReal rtol, Mat F, Mat X, PetscBool *failed, void *ctx)
{
  Fuse *fuse = ctx;

  Do(SolveDensely(s, transpose, rtol, F, X, failed, &fuse->system));
  if (!fuse->politely) return Burn(fuse);
  *failed = (PetscBool)(++fuse->calls >= fuse->fatal && Rank() == Ranks() - 1);
  return PETSC_SUCCESS;
}

static void ErrorOnOneRankReachesAll(void)
{
  const char *const sources[] = {"A monitor returned", "The phase monitor returned", "The shifted-solve callback returned"};

  for (int variant = 0; variant < 9; variant++) {
    const int source = variant / 3;
    Fuse      fuse   = {.system = Rod(ORDER / 2, DRIFT), .fatal = 1 + variant % 3};
    ARE       are    = CreateSolver(WORLD, &fuse.system);
    Mat       Z;

    Variant("%d", variant);
    Do(ARESetType(are, TYPES[variant % 3]));
    if (source == 0) Do(AREMonitorSet(are, FailInMonitor, &fuse, NULL));
    if (source == 1) Do(ARESetPhaseMonitor(are, FailInPhase, &fuse));
    if (source == 2) Do(ARESetShiftedSolve(are, FailInSolve, &fuse));
    RecordErrors();

    const PetscErrorCode error = ARESolve(are);

    ExpectText(RecordedErrors(error), sources[source]);
    Expect(error == PETSC_ERR_USER && fuse.calls == fuse.fatal && Reason(are) == ARE_ITERATING);
    ExpectError(AREGetFactor(are, &Z), "no result");
    ExpectSolves(are, &fuse.system);
    Do(AREDestroy(&are));
  }
}

static void FailedSolveIsAReason(void)
{
  for (int i = 0; i < 3; i++) {
    Fuse      fuse = {.system = Rod(ORDER, DRIFT), .fatal = 3, .politely = true};
    ARE       are  = CreateSolver(WORLD, &fuse.system);
    PetscReal residual;

    Variant("%s", TYPES[i]);
    Do(ARESetType(are, TYPES[i]));
    Do(ARESetShiftedSolve(are, FailInSolve, &fuse));
    Do(ARESolve(are));
    Do(AREGetResidual(are, &residual));
    Expect(Reason(are) == ARE_DIVERGED_INNER_SOLVE && residual < 1);
    ExpectBelow(fabs(residual / ResidualOf(&fuse.system, Factor(are)) - 1), 1e-6);
    Do(AREDestroy(&are));
  }
}

/* The callback solves with another A than the solver has. */
static void WrongSolvesNeverPassForRight(void)
{
  for (int i = 0; i < 3; i++) {
    const System system = Rod(ORDER, DRIFT);
    System       other  = Rod(ORDER, 0);
    ARE          are    = CreateSolver(WORLD, &system);
    PetscReal    residual;

    Variant("%s", TYPES[i]);
    Do(ARESetType(are, TYPES[i]));
    Do(ARESetTolerances(are, PETSC_DEFAULT, 30, PETSC_DEFAULT));
    Do(ARESetShiftedSolve(are, SolveDensely, &other));
    Do(ARESolve(are));
    Do(AREGetResidual(are, &residual));
    if (Reason(are) > 0) ExpectSolution(are, &system);
    else ExpectBelow(fabs(residual / ResidualOf(&system, Factor(are)) - 1), 0.05);
    Do(AREDestroy(&are));
  }
}

int main(int argc, char **argv)
{
  return RUN_CASES(CASE(MonitorsRunOnceAndAreDestroyedOnce), CASE(PhasesComeInOrder), CASE(MonitorMayChangeLimitsOnly),
                   CASE(ErrorOnOneRankReachesAll), CASE(FailedSolveIsAReason), CASE(WrongSolvesNeverPassForRight));
}
