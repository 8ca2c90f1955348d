/* A method from outside the library: low-rank ADI for the Lyapunov equation, honest and otherwise. */
#include "support/system.h"

typedef enum { HONEST, LIES, ERASES_THE_EQUATION, GIVES_UP, REPORTS_NAN, FAILS } Conduct;

static Conduct conduct;
static int     alive; /* contexts */

static Table Beside(Table left, Table right)
{
  const Table both = Zeros(left.rows, left.cols + right.cols);

  for (PetscInt i = 0; i < both.rows; i++)
    for (PetscInt j = 0; j < both.cols; j++) ENTRY(both, i, j) = j < left.cols ? ENTRY(left, i, j) : ENTRY(right, i, j - left.cols);
  return both;
}

static AREConvergedReason HandIn(ARE are, Table Z, double residual)
{
  Mat                factor = ToMat(WORLD, Z, MATDENSE);
  AREConvergedReason reason;

  if (conduct == LIES || conduct == ERASES_THE_EQUATION) residual = 0;
  Do(AREMethodEndIteration(are, factor, conduct == REPORTS_NAN ? NAN : residual, &reason));
  Do(MatDestroy(&factor));
  return reason;
}

/* From W = Ct: V = (s E - A)^-1 W, W <- W - 2 s E V, Z <- [Z, sqrt(2 s) V]. The residual is W W^T. */
static PetscErrorCode SolveByADI(ARE are, void *ctx)
{
  const PetscReal   *shifts = ctx;
  Mat                A, E, B, W, F, V;
  PetscBool          solved;
  AREConvergedReason reason = ARE_ITERATING;

  Do(AREMethodGetProblem(are, &A, &E, &B, &W, &F));
  PetscCheck(conduct != FAILS, PETSC_COMM_SELF, PETSC_ERR_USER, "The method broke");
  Expect(A && E && FromMat(B).cols == 0 && FromMat(F).cols == 0);

  Table        w = FromMat(W), Z = Zeros(w.rows, 0);
  const double first = Norm(Mul(T(w), w));

  if (conduct == ERASES_THE_EQUATION) Do(MatZeroEntries(W));
  Do(MatDuplicate(W, MAT_DO_NOT_COPY_VALUES, &V));
  for (int k = 0; reason == ARE_ITERATING && (conduct != GIVES_UP || k < 4); k++) {
    const PetscReal s = shifts[k % 4];

    Do(AREMethodShiftedSolve(are, s, W, V, &solved));
    Expect(solved);
    w = Add(FromMat(W), -2 * s, Mul(FromMat(E), FromMat(V)));
    Z = Beside(Z, Scale(sqrt(2 * s), FromMat(V)));
    Fill(W, w);
    reason = HandIn(are, Z, Norm(Mul(T(w), w)) / first);
  }
  return MatDestroy(&V);
}

static PetscErrorCode DestroyADI(void **ctx)
{
  alive--;
  return PetscFree(*ctx);
}

static PetscErrorCode CreateADI(ARE are)
{
  PetscReal *shifts;

  Do(PetscMalloc1(4, &shifts));
  for (int i = 0; i < 4; i++) shifts[i] = 2 * pow(8, i);
  alive++;
  return AREMethodSet(are, SolveByADI, shifts, DestroyADI);
}

static System Lyapunov(AREForm form)
{
  System system = Weighted(Rod(ORDER, DRIFT | SKEW_MASS), form);

  system.R = system.S                                 = (Table){0};
  *(form == ARE_FORM_FILTER ? &system.Ct : &system.B) = (Table){0};
  return system;
}

static ARE CreateWithADI(const System *system, Conduct how)
{
  Do(ARERegister("adi", CreateADI));

  ARE are = CreateSolver(WORLD, system);

  conduct = how;
  SetOptions("-are_type adi");
  Do(ARESetFromOptions(are));
  return are;
}

static void HonestMethodConverges(void)
{
  for (AREForm form = ARE_FORM_CONTROL; form <= ARE_FORM_FILTER; form++) {
    const System system = Lyapunov(form);
    ARE          are    = CreateWithADI(&system, HONEST);
    PetscInt     factorizations, iterations;

    ExpectSolves(are, &system);
    Do(AREGetFactorizations(are, &factorizations));
    Do(AREGetIterationNumber(are, &iterations));
    Expect(factorizations == 4 && iterations > 8 && alive == 1);
    if (form == ARE_FORM_FILTER) Do(ARESetType(are, AREPNK));
    ExpectSolves(are, &system);
    Do(AREDestroy(&are));
    Expect(alive == 0);
  }
}

static void MethodCannotClaimSuccess(void)
{
  const AREConvergedReason reasons[] = {[LIES]                = ARE_DIVERGED_ITS,
                                        [ERASES_THE_EQUATION] = ARE_DIVERGED_STAGNATION,
                                        [GIVES_UP]            = ARE_DIVERGED_METHOD,
                                        [REPORTS_NAN]         = ARE_DIVERGED_BREAKDOWN};
  const System             system    = Lyapunov(ARE_FORM_CONTROL);

  for (Conduct how = LIES; how <= REPORTS_NAN; how++) {
    ARE       are = CreateWithADI(&system, how);
    PetscReal residual;

    Variant("conduct %d", how);
    Do(ARESetTolerances(are, PETSC_DEFAULT, 5, PETSC_DEFAULT));
    Do(ARESolve(are));
    Do(AREGetResidual(are, &residual));
    Expect(Reason(are) == reasons[how]);
    ExpectBelow(fabs(residual / ResidualOf(&system, Factor(are)) - 1), 1e-8);
    if (how == GIVES_UP) ExpectBelow(residual, 0.5); /* its last iterate is kept */
    Do(AREDestroy(&are));
  }
}

static void ErrorOfTheMethodLeavesTheSolverUsable(void)
{
  const System system = Lyapunov(ARE_FORM_CONTROL);
  ARE          are    = CreateWithADI(&system, FAILS);

  ExpectError(ARESolve(are), "The method broke");
  conduct = HONEST;
  ExpectSolves(are, &system);
  Do(AREDestroy(&are));
}

static PetscErrorCode CreateNothing(PETSC_UNUSED ARE are)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateAndFail(ARE are)
{
  Do(CreateADI(are));
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_USER, "Creation broke");
}

static void FailedCreationKeepsTheOldMethod(void)
{
  const System system = Lyapunov(ARE_FORM_CONTROL);
  ARE          are    = CreateWithADI(&system, HONEST);
  AREType      type;

  Do(ARERegister("nothing", CreateNothing));
  Do(ARERegister("broken", CreateAndFail));
  ExpectError(ARERegister("null", NULL), "NULL");
  ExpectError(ARESetType(are, "nothing"), "did not call AREMethodSet()");
  ExpectError(ARESetType(are, "broken"), "Creation broke");
  Do(AREGetType(are, &type));
  Expect(strcmp(type, "adi") == 0 && alive == 1);
  ExpectSolves(are, &system);
  Do(AREDestroy(&are));
}

/* Also shows the standard form of a weighted control equation. */
static PetscErrorCode Inspect(ARE are, void *ctx)
{
  const System      *system = ctx;
  Mat                A, B, Ct, F, sparse = ToMat(WORLD, system->B, MATAIJ), low = ToMat(WORLD, Zeros(5, 1), MATDENSE);
  PetscBool          solved;
  AREConvergedReason reason;

  Do(AREMethodGetProblem(are, &A, NULL, &B, &Ct, &F));

  const Table b = FromMat(B), c = FromMat(Ct), f = FromMat(F), St = Solve(system->R, T(system->S));

  Expect(Distance(FromMat(A), T(system->A)) == 0);
  ExpectBelow(Distance(Mul(b, T(b)), Mul(system->B, Solve(system->R, T(system->B)))), 1e-13);
  ExpectBelow(Distance(Mul(b, T(f)), Mul(system->B, St)), 1e-13);
  ExpectBelow(Distance(Mul(c, T(c)), Add(Mul(Mul(system->Ct, system->Q), T(system->Ct)), -1, Mul(system->S, St))), 1e-13);
  ExpectError(AREMethodShiftedSolve(are, -1, B, F, &solved), "not negative");
  ExpectError(AREMethodShiftedSolve(are, 1, B, Ct, &solved), "columns");
  ExpectError(AREMethodShiftedSolve(are, 1, sparse, B, &solved), "must be dense");
  ExpectError(AREMethodEndIteration(are, low, 1, &reason), "layout of Z");
  Do(MatDestroy(&sparse));
  return MatDestroy(&low);
}

static void MethodSeesTheStandardForm(void)
{
  System system = Weighted(Rod(ORDER, DRIFT), ARE_FORM_CONTROL);
  ARE    are    = CreateWithADI(&system, HONEST);

  Do(AREMethodSet(are, Inspect, &system, NULL));
  Expect(alive == 0);
  Do(ARESolve(are));
  Expect(Reason(are) == ARE_DIVERGED_METHOD && Factor(are).cols == 0);
  Do(AREDestroy(&are));
}

int main(int argc, char **argv)
{
  return RUN_CASES(CASE(HonestMethodConverges), CASE(MethodCannotClaimSuccess), CASE(ErrorOfTheMethodLeavesTheSolverUsable),
                   CASE(FailedCreationKeepsTheOldMethod), CASE(MethodSeesTheStandardForm));
}
