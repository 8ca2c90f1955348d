/* AREReduction as a program sees it, and the factorizations that outlast a change of form. */
#include "library/support/system.h"

static AREReduction CreateReduction(const System *system, ARE *are)
{
  AREReduction reduction;

  Do(AREReductionCreate(PETSC_COMM_WORLD, &reduction));
  Do(AREReductionGetARE(reduction, are));
  SetSystem(*are, WORLD, system);
  return reduction;
}

/* C (s E - A)^-1 B, for a real s. */
static Table Response(Table A, Table E, Table B, Table C, double s)
{
  return Mul(C, Solve(Add(Scale(s, E.entries ? E : Identity(A.rows)), -1, A), B));
}

/* The error is analytic in the right half-plane, so its bound holds for real s >= 0 too. */
static void ExpectModel(AREReduction reduction, const System *system)
{
  Mat       A, B, C;
  PetscReal bound;
  PetscBool holds;

  Do(AREReductionGetModel(reduction, &A, &B, &C, NULL));
  Do(AREReductionGetErrorBound(reduction, &bound, &holds));
  Expect(holds);
  for (int s = 0; s < 1000; s = 10 * s + 1) {
    const Table full = Response(system->A, system->E, system->B, T(system->Ct), s);

    ExpectBelow(Norm(Add(full, -1, Response(FromMat(A), (Table){0}, FromMat(B), FromMat(C), s))), sqrt(ROD_OUTPUTS) * bound);
  }
}

static void ModelAndBases(void)
{
  const System system = Rod(ORDER, DRIFT | SKEW_MASS);
  ARE          are;
  AREReduction reduction = CreateReduction(&system, &are);
  Mat          left, right, B, Ct;
  PetscInt     order;

  Do(ARESetOptionsPrefix(are, "my_"));
  SetOptions("-my_reduce balanced -my_reduce_order 7 -reduce_order 2");
  Do(AREReductionSetFromOptions(reduction));
  Do(AREReductionSolve(reduction));
  Do(AREReductionGetOrder(reduction, &order));
  Expect(order == 7);
  ExpectModel(reduction, &system);
  Do(AREReductionCreateBases(reduction, &left, &right));
  ExpectBelow(Distance(Mul(T(FromMat(left)), Mul(system.E, FromMat(right))), Identity(order)), 1e-10);
  Do(MatDestroy(&left));
  Do(MatDestroy(&right));

  Do(AREReductionSetTargets(reduction, 0, 1e-5));
  Do(AREReductionSolve(reduction));
  Do(AREReductionGetOrder(reduction, &order));
  Expect(order > 7);
  ExpectModel(reduction, &system);
  BeginCapture();
  Do(AREReductionView(reduction, NULL));
  const char *text = EndCapture();
  if (Rank() == 0) ExpectText(text, "model of order");

  Do(AREGetInputOutput(are, &B, &Ct));
  Expect(B && Ct);
  ExpectSolves(are, &system);
  Do(AREReductionDestroy(&reduction));
}

static PetscErrorCode SolveInEitherForm(PetscReal s, PetscBool transpose, PetscReal rtol, Mat F, Mat X, PetscBool *failed, void *ctx)
{
  System system = *(const System *)ctx;

  system.form = transpose ? ARE_FORM_CONTROL : ARE_FORM_FILTER;
  return SolveDensely(s, transpose, rtol, F, X, failed, &system);
}

static void MatrixFreePlant(void)
{
  const System system = Rod(ORDER, DRIFT);
  ARE          are;
  AREReduction reduction = CreateReduction(&system, &are);
  Mat          A         = Shell(ToMat(WORLD, system.A, MATAIJ), MULT | MULT_TRANSPOSE);

  Do(ARESetOperators(are, A, NULL));
  Do(ARESetShiftedSolve(are, SolveInEitherForm, (void *)&system));
  Do(AREReductionSolve(reduction));
  ExpectModel(reduction, &system);
  Do(AREReductionSetType(reduction, ARE_REDUCTION_LQG));
  ExpectError(AREReductionSolve(reduction), "needs assembled A and E");
  Do(MatDestroy(&A));
  Do(AREReductionDestroy(&reduction));
}

static PetscErrorCode FailAtTheCheck(PETSC_UNUSED ARE are, const char phase[], PETSC_UNUSED void *ctx)
{
  return strcmp(phase, "checking the controller") == 0 && Rank() == Ranks() - 1 ? PETSC_ERR_USER : PETSC_SUCCESS;
}

static void MisuseAndFailures(void)
{
  const System       system = Rod(ORDER, UNSTABLE);
  ARE                are;
  AREReduction       reduction = CreateReduction(&system, &are);
  AREConvergedReason reason;
  AREStability       stability;
  Mat                M = ToMat(SELF, Identity(ROD_INPUTS + 1), MATDENSE);

  ExpectError(AREReductionSolve(NULL), "not an AREReduction");
  ExpectError(AREReductionGetModel(reduction, NULL, NULL, NULL, NULL), "no model");
  Do(ARESetErrorIfNotConverged(are, PETSC_TRUE));
  ExpectError(AREReductionSolve(reduction), "-reduce lqg");
  Do(AREReductionSetType(reduction, ARE_REDUCTION_LQG));
  Do(AREReductionSetCovariances(reduction, M, NULL));
  ExpectError(AREReductionSolve(reduction), "Qn must be");
  Do(MatDestroy(&M));
  Do(AREReductionSetCovariances(reduction, NULL, NULL));
  Do(ARESetPhaseMonitor(are, FailAtTheCheck, NULL));
  RecordErrors();

  const PetscErrorCode error = AREReductionSolve(reduction);

  (void)RecordedErrors(error);
  Expect(error == PETSC_ERR_USER);
  ExpectError(AREReductionGetController(reduction, &M, NULL, NULL, NULL), "no model");

  Do(ARESetPhaseMonitor(are, NULL, NULL));
  Do(AREReductionSolve(reduction));
  Do(AREReductionGetConvergedReason(reduction, &reason));
  Do(AREGetStability(are, &stability));
  Expect(reason == ARE_CONVERGED_TOL && stability == ARE_STABILITY_STABLE);
  Do(AREReductionReset(reduction));
  ExpectError(AREReductionSolve(reduction), "There is no A");
  Do(AREReductionDestroy(&reduction));
}

/* The extended space has one pole. Its factorization serves every form, until A changes. */
static void ChangesOfForm(void)
{
  System   system = Rod(ORDER, DRIFT | SKEW_MASS);
  ARE      are    = CreateSolver(WORLD, &system);
  Mat      A;
  PetscInt factorizations;

  Do(ARESetSpace(are, ARE_SPACE_EXTENDED));
  for (int solve = 0; solve < 5; solve++) {
    Variant("solve %d", solve);
    system.form = solve % 2 ? ARE_FORM_FILTER : ARE_FORM_CONTROL;
    Do(ARESetForm(are, system.form));
    Do(AREGetOperators(are, &A, NULL));
    if (solve == 3) Do(MatScale(A, 2));
    if (solve == 3) system.A = Scale(2, system.A);
    ExpectSolves(are, &system);
    Do(AREGetFactorizations(are, &factorizations));
    Expect(factorizations == (solve % 3 == 0) || !PetscDefined(HAVE_MUMPS));
  }
  Do(AREDestroy(&are));
}

int main(int argc, char **argv)
{
  return RUN_CASES(CASE(ModelAndBases), CASE(MatrixFreePlant), CASE(MisuseAndFailures), CASE(ChangesOfForm));
}
