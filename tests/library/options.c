/* Options, setters and getters agree; prefixes keep solvers apart. */
#include "support/system.h"

/* Every setting that has an option, none at its default, and no two numbers alike. */
static const char *const NUMBERS[][2] = {
    {"-are_form", "filter"},        {"-are_space", "rational"},        {"-are_tol", "1e-05"},         {"-are_max_it", "17"},
    {"-are_max_dim", "99"},         {"-are_max_time", "2.5"},          {"-are_projected_every", "3"}, {"-are_truncation", "0.25"},
    {"-are_factor_memory", "64"},   {"-are_pnk_forcing", "quadratic"}, {"-are_gain_tol", "0.001"},    {"-are_checkpoint", "state"},
    {"-are_checkpoint_every", "60"}};

static const struct {
  const char *option;
  AREType     type;
  PetscBool   initial;
  PetscErrorCode (*set)(ARE, PetscBool), (*get)(ARE, PetscBool *);
} FLAGS[] = {
    {"-are_complex_poles", AREPNK, PETSC_TRUE, ARESetComplexPoles, AREGetComplexPoles},
    {"-are_balance", AREPNK, PETSC_TRUE, ARESetBalance, AREGetBalance},
    {"-are_stabilize", AREPNK, PETSC_TRUE, ARESetStabilize, AREGetStabilize},
    {"-are_check_stability", AREPNK, PETSC_TRUE, ARESetCheckStability, AREGetCheckStability},
    {"-are_error_if_not_converged", AREPNK, PETSC_FALSE, ARESetErrorIfNotConverged, AREGetErrorIfNotConverged},
    {"-are_pnk_published", AREPNK, PETSC_FALSE, AREPNKSetPublished, AREPNKGetPublished},
    {"-are_pnk_stability_cap", AREPNK, PETSC_FALSE, AREPNKSetStabilityCap, AREPNKGetStabilityCap},
    {"-are_radi_gain_only", ARERADI, PETSC_FALSE, ARERADISetGainOnly, ARERADIGetGainOnly},
    {"-are_newton_galerkin", ARENEWTON, PETSC_FALSE, ARENewtonSetGalerkin, ARENewtonGetGalerkin},
};

enum { NUMBER_COUNT = PETSC_STATIC_ARRAY_LENGTH(NUMBERS), FLAG_COUNT = PETSC_STATIC_ARRAY_LENGTH(FLAGS) };

static void ExpectNumbers(ARE are)
{
  const char   *checkpoint;
  PetscReal     interval;
  AREForm       form;
  ARESpace      space;
  AREPNKForcing forcing;
  PetscReal     tol, seconds, share, megabytes, gain_tol;
  PetscInt      max_it, max_dim, every;

  Do(AREGetForm(are, &form));
  Do(AREGetSpace(are, &space));
  Do(AREPNKGetForcing(are, &forcing));
  Do(AREGetTolerances(are, &tol, &max_it, &max_dim));
  Do(AREGetMaxTime(are, &seconds));
  Do(AREGetProjectedEvery(are, &every));
  Do(AREGetTruncation(are, &share));
  Do(AREGetFactorMemory(are, &megabytes));
  Do(AREGetGainTolerance(are, &gain_tol));
  Expect(gain_tol == 1e-3);
  Do(AREGetCheckpoint(are, &checkpoint));
  Do(AREGetCheckpointEvery(are, &interval));
  Expect(checkpoint && strcmp(checkpoint, "state") == 0 && interval == 60);
  Expect(form == ARE_FORM_FILTER && space == ARE_SPACE_RATIONAL && forcing == ARE_PNK_FORCING_QUADRATIC);
  Expect(tol == 1e-5 && max_it == 17 && max_dim == 99 && seconds == 2.5 && every == 3 && share == 0.25 && megabytes == 64);
}

static void NumbersFromOptions(void)
{
  ARE are;

  for (int i = 0; i < NUMBER_COUNT; i++) Do(PetscOptionsSetValue(NULL, NUMBERS[i][0], NUMBERS[i][1]));
  Do(ARECreate(PETSC_COMM_WORLD, &are));
  Do(ARESetFromOptions(are));
  ExpectNumbers(are);
  Do(AREDestroy(&are));
}

static void NumbersFromSettersSurviveDefaults(void)
{
  ARE are;

  Do(ARECreate(PETSC_COMM_WORLD, &are));
  Do(ARESetForm(are, ARE_FORM_FILTER));
  Do(ARESetSpace(are, ARE_SPACE_RATIONAL));
  Do(AREPNKSetForcing(are, ARE_PNK_FORCING_QUADRATIC));
  Do(ARESetCheckpoint(are, "state"));
  for (int keep = 0; keep < 2; keep++) {
    Do(ARESetTolerances(are, keep ? PETSC_DEFAULT : 1e-5, keep ? PETSC_DEFAULT : 17, keep ? PETSC_DEFAULT : 99));
    Do(ARESetMaxTime(are, keep ? PETSC_DEFAULT : 2.5));
    Do(ARESetProjectedEvery(are, keep ? PETSC_DEFAULT : 3));
    Do(ARESetTruncation(are, keep ? PETSC_DEFAULT : 0.25));
    Do(ARESetGainTolerance(are, keep ? PETSC_DEFAULT : 1e-3));
    Do(ARESetFactorMemory(are, keep ? PETSC_DEFAULT : 64));
    Do(ARESetCheckpointEvery(are, keep ? PETSC_DEFAULT : 60));
    ExpectNumbers(are);
  }
  Do(ARESetType(are, ARERADI));
  Do(ARESetFromOptions(are));
  ExpectNumbers(are);
  Do(AREDestroy(&are));
}

static void ExpectOnlyFlagChanged(ARE are, int changed)
{
  for (int i = 0; i < FLAG_COUNT; i++) {
    PetscBool value;

    Do(FLAGS[i].get(are, &value));
    Expect((value != FLAGS[i].initial) == (i == changed));
  }
}

static void EachFlagOnItsOwn(void)
{
  for (int i = 0; i < FLAG_COUNT; i++) {
    ARE     are;
    AREType type;

    Variant("%s", FLAGS[i].option);
    Do(ARECreate(PETSC_COMM_WORLD, &are));
    Do(FLAGS[i].set(are, (PetscBool)!FLAGS[i].initial));
    Do(ARESetFromOptions(are));
    ExpectOnlyFlagChanged(are, i);
    Do(FLAGS[i].set(are, FLAGS[i].initial));
    ExpectOnlyFlagChanged(are, -1);
    Do(PetscOptionsSetValue(NULL, "-are_type", FLAGS[i].type));
    Do(PetscOptionsSetValue(NULL, FLAGS[i].option, FLAGS[i].initial ? "false" : "true"));
    Do(ARESetFromOptions(are));
    ExpectOnlyFlagChanged(are, i);
    Do(AREGetType(are, &type));
    Expect(strcmp(type, FLAGS[i].type) == 0);
    Do(PetscOptionsClearValue(NULL, FLAGS[i].option));
    Do(AREDestroy(&are));
  }
}

/* This comes first, since PETSc prints each block of help once. */
static void HelpListsEveryOption(void)
{
  const char *const others[] = {
      "-are_type",           "-are_monitor:", "-are_monitor_cancel", "-are_view", "-are_converged_reason", "-are_newton_inner",
      "-are_newton_forcing", AREGALERKIN};
  ARE are;

  Do(ARECreate(PETSC_COMM_WORLD, &are));
  SetOptions("-help");
  BeginCapture();
  Do(ARESetFromOptions(are));

  const char *help = EndCapture();

  Do(AREDestroy(&are));
  if (Rank()) return;
  for (int i = 0; i < NUMBER_COUNT; i++) ExpectText(help, NUMBERS[i][0]);
  for (int i = 0; i < FLAG_COUNT; i++) ExpectText(help, FLAGS[i].option);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(others); i++) ExpectText(help, others[i]);
  Expect(CountText(help, "\n  -are_") == NUMBER_COUNT + FLAG_COUNT + 7); /* so a new option needs a line above */
}

static void ExpectSolver(ARE are, AREType expected_type, const char expected_name[])
{
  AREType     type;
  const char *name;

  Do(AREGetType(are, &type));
  Do(AREGetShiftedSolverName(are, &name));
  ExpectText(type, expected_type);
  ExpectText(name, expected_name);
}

static void PrefixesKeepSolversApart(void)
{
  const System control = Rod(ORDER, MASS), filter = Weighted(Rod(30, DRIFT), ARE_FORM_FILTER);
  ARE          first = CreateSolver(WORLD, &control), second = CreateSolver(WORLD, &filter);
  const char  *prefix;
  KSP          ksp;
  PetscInt     unused;

  SetOptions(
      "-lqr_are_type galerkin -lqr_are_pc_type bjacobi -lqr_are_sub_pc_type icc -lqr_are_mass_pc_type sor -lqr_are_bv_type mat "
      "-plant_kf_are_type radi -plant_kf_are_ksp_type bcgs -plant_kf_are_pc_type asm -are_type none -are_pc_type none -pc_type none");
  Do(ARESetOptionsPrefix(first, "lqr_"));
  Do(AREGetKSP(second, &ksp));
  Do(ARESetOptionsPrefix(second, "plant_"));
  Do(AREAppendOptionsPrefix(second, "kf_"));
  Do(AREGetOptionsPrefix(second, &prefix));
  Expect(strcmp(prefix, "plant_kf_") == 0);
  Do(ARESetFromOptions(first));
  Do(ARESetFromOptions(second));
  Do(ARESolve(first));
  ExpectSolves(second, &filter);
  ExpectSolution(first, &control);
  ExpectSolver(first, AREGALERKIN, "cg, bjacobi");
  ExpectSolver(second, ARERADI, "bcgs, asm");
  Do(PetscOptionsAllUsed(NULL, &unused));
  Expect(unused == 3);
  Do(AREDestroy(&first));
  Do(AREDestroy(&second));
}

static void OptionsWaitForSetFromOptions(void)
{
  const System system = Rod(ORDER, MASS);
  ARE          are    = CreateSolver(WORLD, &system);
  PetscInt     unused;

  SetOptions("-are_type radi -are_pc_type jacobi -are_mass_pc_type sor -are_bv_type mat -are_view -are_monitor");
  ExpectSolves(are, &system);
  ExpectSolver(are, AREPNK, "preonly");
  Do(PetscOptionsAllUsed(NULL, &unused));
  Expect(unused == 6);
  Do(AREDestroy(&are));
}

static void DatabaseStaysAsItWas(void)
{
  const System system = Rod(ORDER, DRIFT | SKEW_MASS);
  char        *before, *after;

  SetOptions("-are_check_stability -are_mat_mumps_icntl_14 40");
  Do(PetscOptionsGetAll(NULL, &before));

  ARE are = CreateSolver(WORLD, &system);

  Do(ARESetFromOptions(are));
  ExpectSolves(are, &system);
  Do(PetscOptionsGetAll(NULL, &after));
  Expect(strcmp(before, after) == 0);
  Do(PetscFree(before));
  Do(PetscFree(after));
  Do(AREDestroy(&are));
}

int main(int argc, char **argv)
{
  return RUN_CASES(CASE(HelpListsEveryOption), CASE(NumbersFromOptions), CASE(NumbersFromSettersSurviveDefaults), CASE(EachFlagOnItsOwn),
                   CASE(PrefixesKeepSolversApart), CASE(OptionsWaitForSetFromOptions), CASE(DatabaseStaysAsItWas));
}
