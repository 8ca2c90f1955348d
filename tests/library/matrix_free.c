/* A and E as MATSHELL, with no more operations than each form needs. */
#include "support/system.h"

static ARE CreateMatrixFree(const System *system, int of_A, int of_E)
{
  ARE are;
  Mat A = ToMat(WORLD, system->A, MATAIJ), E = ToMat(WORLD, system->E, MATAIJ);

  if (of_A) A = Shell(A, of_A);
  if (of_E) E = Shell(E, of_E);
  Do(ARECreate(PETSC_COMM_WORLD, &are));
  Do(ARESetOperators(are, A, E));
  Do(MatDestroy(&A));
  Do(MatDestroy(&E));
  SetTall(are, WORLD, system);
  return are;
}

static int Needed(AREForm form)
{
  return form == ARE_FORM_CONTROL ? MULT_TRANSPOSE : MULT;
}

/* The approximations lack the drift and the coupling of the masses. */
static void Precondition(ARE are, bool with_mass)
{
  Mat Ap = ToMat(WORLD, Rod(ORDER, 0).A, MATSBAIJ), Ep = with_mass ? ToMat(WORLD, Identity(ORDER), MATAIJ) : NULL, kept[2];

  Do(ARESetPreconditioningMatrices(are, Ap, Ep));
  Do(AREGetPreconditioningMatrices(are, &kept[0], &kept[1]));
  Expect(kept[0] == Ap && kept[1] == Ep);
  Do(MatDestroy(&Ap));
  Do(MatDestroy(&Ep));
}

static void WithPreconditioningMatrices(void)
{
  for (AREForm form = ARE_FORM_CONTROL; form <= ARE_FORM_TRANSPOSED; form++) {
    const System system    = Weighted(Rod(ORDER, DRIFT | MASS), form);
    const bool   free_mass = form != ARE_FORM_TRANSPOSED;
    ARE          are       = CreateMatrixFree(&system, Needed(form), free_mass ? MULT : 0);

    Variant("%s", AREForms[form]);
    Precondition(are, free_mass);
    ExpectSolves(are, &system);
    Do(AREDestroy(&are));
  }
}

static void SymmetricWithProductsAlone(void)
{
  const System system = Rod(ORDER / 2, MASS);
  ARE          are    = CreateMatrixFree(&system, MULT, MULT);
  const char  *name;

  ExpectSolves(are, &system);
  Do(AREGetShiftedSolverName(are, &name));
  ExpectText(name, "cg, none");
  Do(AREDestroy(&are));
}

static void UnsymmetricWithProductsAlone(void)
{
  const System system = Weighted(Rod(ORDER / 2, DRIFT), ARE_FORM_FILTER);
  ARE          are    = CreateMatrixFree(&system, MULT, 0);

  ExpectSolves(are, &system);
  Do(AREDestroy(&are));
}

static void WithCallback(void)
{
  const AREType types[] = {AREPNK, AREGALERKIN, ARERADI};

  for (int variant = 0; variant < 6; variant++) {
    const AREForm      form   = (AREForm)(variant % 3);
    System             system = Weighted(Rod(ORDER, variant < 3 ? DRIFT | UNSTABLE : DRIFT | SKEW_MASS), form);
    ARE                are    = CreateMatrixFree(&system, Needed(form), MULT | MULT_TRANSPOSE);
    AREShiftedSolveFn *solve;
    void              *ctx;
    const char        *name;

    Variant("%d", variant);
    Do(ARESetType(are, types[variant / 2]));
    Do(ARESetCheckStability(are, PETSC_TRUE));
    Do(ARESetShiftedSolve(are, SolveDensely, &system));
    Do(AREGetShiftedSolve(are, &solve, &ctx));
    Expect(solve == SolveDensely && ctx == &system);
    ExpectSolves(are, &system);
    Do(AREGetShiftedSolverName(are, &name));
    ExpectText(name, "callback");
    Do(AREDestroy(&are));
  }
}

static void CallbackComesAndGoes(void)
{
  System      system = Rod(ORDER, DRIFT);
  ARE         are    = CreateSolver(WORLD, &system);
  const char *name;

  for (int i = 0; i < 3; i++) {
    Do(ARESetShiftedSolve(are, i == 1 ? SolveDensely : NULL, &system));
    ExpectSolves(are, &system);
    Do(AREGetShiftedSolverName(are, &name));
    ExpectText(name, i == 1 ? "callback" : "preonly");
  }
  Do(AREDestroy(&are));
}

/* The shell itself is not touched, so only its products show the change. */
static void ChangeInsideTheShellIsNoticed(void)
{
  System   system = Rod(ORDER, 0);
  ARE      are    = CreateMatrixFree(&system, MULT, 0);
  Mat      A;
  PetscInt factorizations;

  Precondition(are, false);
  ExpectSolves(are, &system);
  ExpectSolves(are, &system);
  Do(AREGetFactorizations(are, &factorizations));
  Expect(factorizations == 0);
  Do(AREGetOperators(are, &A, NULL));
  Do(MatShift(InsideShell(A), -1));
  system.A = Add(system.A, -1, Identity(ORDER));
  ExpectSolves(are, &system);
  Do(AREDestroy(&are));
}

static void MissingOperationsAreNamed(void)
{
  const struct {
    AREForm     form;
    int         of_A, of_E;
    const char *message;
  } variants[] = {{ARE_FORM_CONTROL, MULT, 0, "A is not symmetric, so the control form needs its MatMultTranspose()"},
                  {ARE_FORM_FILTER, MULT_TRANSPOSE, 0, "A needs MatMult()"},
                  {ARE_FORM_FILTER, 0, MULT, "E is not symmetric, so it needs MatMult() and MatMultTranspose()"}};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(variants); i++) {
    const System system = Weighted(Rod(ORDER, DRIFT | SKEW_MASS), variants[i].form);
    ARE          are    = CreateMatrixFree(&system, variants[i].of_A, variants[i].of_E);

    ExpectError(ARESolve(are), variants[i].message);
    SetSystem(are, WORLD, &system);
    ExpectSolves(are, &system);
    Do(AREDestroy(&are));
  }
}

int main(int argc, char **argv)
{
  return RUN_CASES(CASE(WithPreconditioningMatrices), CASE(SymmetricWithProductsAlone), CASE(UnsymmetricWithProductsAlone),
                   CASE(WithCallback), CASE(CallbackComesAndGoes), CASE(ChangeInsideTheShellIsNoticed), CASE(MissingOperationsAreNamed));
}
