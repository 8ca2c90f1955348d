/* Solving again: what is kept, as PETSc's log counts it, and what has to be noticed. */
#include "support/system.h"

typedef struct {
  int analyses, factorizations, solves;
} Work;

static Work WorkSoFar(void)
{
  return (Work){CountEvent("MatCholFctrSym") + CountEvent("MatLUFactorSym"), CountEvent("MatCholFctrNum") + CountEvent("MatLUFactorNum"),
                CountEvent("AREShiftedSolve")};
}

static Work WorkOfSolve(ARE are, const System *system)
{
  const Work before = WorkSoFar();

  ExpectSolves(are, system);

  const Work after = WorkSoFar();

  return (Work){after.analyses - before.analyses, after.factorizations - before.factorizations, after.solves - before.solves};
}

static Mat OperatorOf(ARE are)
{
  Mat A;

  Do(AREGetOperators(are, &A, NULL));
  return A;
}

/* The extended space has one pole, so a solve that keeps its factorization makes none. */
static void NewWeightsAndInputsKeepTheFactorization(void)
{
  System system = Rod(2 * ORDER, DRIFT);
  ARE    are    = CreateSolver(WORLD, &system);

  Do(ARESetSpace(are, ARE_SPACE_EXTENDED));

  const Work first = WorkOfSolve(are, &system);

  Expect(first.analyses == 1 && first.factorizations == 1 && first.solves > 4);
  for (int change = 0; change < 6; change++) {
    Variant("change %d", change);
    if (change == 1) system.R = Scale(3, Identity(ROD_INPUTS));
    if (change == 2) system.B = Random(system.A.rows, ROD_INPUTS, 11);
    if (change == 3) system.Q = Tridiagonal(ROD_OUTPUTS, 1, 2, 1);
    if (change == 4) system = Weighted(system, ARE_FORM_CONTROL);
    if (change == 5) system = (System){.A = system.A, .B = system.B, .Ct = Random(system.A.rows, 1, 12)};
    SetTall(are, WORLD, &system);

    const Work work = WorkOfSolve(are, &system);

    Expect(work.analyses == 0 && work.factorizations == 0);
    if (change < 5) ExpectBelow(work.solves, first.solves / 3.0); /* the space still holds C^T */
  }
  Do(AREDestroy(&are));
}

static void SweepOverRCostsLessThanOneMoreSolve(void)
{
  System system = Rod(2 * ORDER, MASS);
  ARE    are    = CreateSolver(WORLD, &system);
  Mat    R      = ToMat(SELF, Identity(ROD_INPUTS), MATDENSE);
  Work   sweep  = {0};

  Do(ARESetWeights(are, NULL, R, NULL));

  const Work first = WorkOfSolve(are, &system);

  for (int i = 1; i < 10; i++) {
    Do(MatScale(R, 2));
    system.R = FromMat(R);

    const Work work = WorkOfSolve(are, &system);

    sweep.solves += work.solves;
    sweep.factorizations += work.factorizations;
  }
  Expect(sweep.solves < first.solves && sweep.factorizations < first.factorizations);
  Do(MatDestroy(&R));
  Do(AREDestroy(&are));
}

static void NewValuesKeepTheAnalysis(void)
{
  const MatType types[] = {MATAIJ, MATBAIJ, MATSBAIJ};

  for (int i = 0; i < 3; i++) {
    const Spread spread = {PETSC_COMM_WORLD, PETSC_DECIDE, i ? 2 : 1};
    System       system = Rod(ORDER, i < 2 ? DRIFT : 0);
    ARE          are    = CreateSolver(WORLD, &system);

    Do(ARESetSpace(are, ARE_SPACE_EXTENDED));
    for (int step = 0; step < 3; step++) {
      Variant("%s, step %d", types[i], step);
      system.A = Scale(1.5, system.A);
      if (step == 1) Do(MatScale(OperatorOf(are), 1.5));
      else {
        Mat A = ToMat(spread, system.A, types[i]);

        Do(ARESetOperators(are, A, NULL));
        Do(MatDestroy(&A));
      }

      const Work work = WorkOfSolve(are, &system);

      Expect(work.analyses == (step == 0) && work.factorizations == 1);
    }
    Do(AREDestroy(&are));
  }
}

static void NewEntriesAreNoticed(void)
{
  const MatType types[] = {MATAIJ, MATBAIJ, MATDENSE};

  for (int i = 0; i < 3; i++) {
    System system = Rod(ORDER, MASS);
    ARE    are    = CreateSolver(WORLD, &system);
    Mat    A = ToMat(WORLD, system.A, types[i]), E = ToMat(WORLD, system.E, types[i]);

    Do(ARESetOperators(are, A, E));
    for (int step = 0; step < 4; step++) {
      Variant("%s, step %d", types[i], step);
      if (step == 1) ENTRY(system.A, 1, 0) *= 0.5;       /* no longer symmetric */
      if (step == 2) ENTRY(system.A, ORDER - 1, 0) = 20; /* a new entry, on the last rank only */
      if (step == 3) ENTRY(system.E, 0, 5) = 0.1;
      Fill(step == 3 ? E : A, step == 3 ? system.E : system.A);
      ExpectSolves(are, &system);
    }
    Do(MatDestroy(&A));
    Do(MatDestroy(&E));
    Do(AREDestroy(&are));
  }
}

/* PETSc does not see a write to an array that the caller owns. */
static void WriteToTheCallersArrayIsNoticed(void)
{
  PetscInt    starts[] = {0, 2, 3}, cols[] = {0, 1, 1};
  PetscScalar values[] = {-1, 2, -3};
  System      system   = Rod(2, 0);
  ARE         are      = CreateSolver(SELF, &system);
  Mat         A;

  Do(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, 2, 2, starts, cols, values, &A));
  Do(ARESetOperators(are, A, NULL));
  for (int i = 0; i < 2; i++) {
    values[1] += 3;
    system.A = FromMat(A);
    ExpectSolves(are, &system);
  }
  Do(MatDestroy(&A));
  Do(AREDestroy(&are));
}

static void NewSizesFormsAndMethodsAreNoticed(void)
{
  const AREType types[] = {AREPNK, ARERADI, AREGALERKIN};
  ARE           are;

  Do(ARECreate(PETSC_COMM_WORLD, &are));
  for (int step = 0; step < 6; step++) {
    const System system = Weighted(Rod(step < 3 ? ORDER : 30, step < 3 ? DRIFT | SKEW_MASS : DRIFT), (AREForm)(step % 3));

    Variant("step %d", step);
    (step % 3 ? SetTall : SetSystem)(are, WORLD, &system);
    Do(ARESetType(are, types[step / 2]));
    ExpectSolves(are, &system);
  }
  Do(AREDestroy(&are));
}

static void ControllerAndFilterShareASymmetricPencil(void)
{
  System system = Rod(ORDER, 0);
  ARE    are    = CreateSolver(WORLD, &system);

  Do(ARESetSpace(are, ARE_SPACE_EXTENDED));
  ExpectSolves(are, &system);
  system.form = ARE_FORM_FILTER;
  Do(ARESetForm(are, system.form));
  Expect(WorkOfSolve(are, &system).factorizations == 0);
  Do(AREDestroy(&are));
}

static void TighterToleranceAndResetGoOn(void)
{
  const System system = Rod(ORDER, DRIFT);
  ARE          are    = CreateSolver(WORLD, &system);
  Mat          A;
  PetscReal    tol;

  Do(ARESetTolerances(are, 1e-3, PETSC_DEFAULT, PETSC_DEFAULT));
  Do(ARESetUp(are));
  ExpectSolves(are, &system);
  Do(ARESetTolerances(are, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT));
  ExpectSolves(are, &system);
  Do(AREReset(are));
  Do(AREGetOperators(are, &A, NULL));
  Do(AREGetTolerances(are, &tol, NULL, NULL));
  Expect(!A && tol == 1e-10 && Reason(are) == ARE_ITERATING);
  SetSystem(are, WORLD, &system);
  Expect(WorkOfSolve(are, &system).analyses > 0);
  Do(AREDestroy(&are));
}

int main(int argc, char **argv)
{
  return RUN_CASES(CASE(NewWeightsAndInputsKeepTheFactorization), CASE(SweepOverRCostsLessThanOneMoreSolve), CASE(NewValuesKeepTheAnalysis),
                   CASE(NewEntriesAreNoticed), CASE(WriteToTheCallersArrayIsNoticed), CASE(NewSizesFormsAndMethodsAreNoticed),
                   CASE(ControllerAndFilterShareASymmetricPencil), CASE(TighterToleranceAndResetGoOn));
}
