/* An error from deep inside PETSc unwinds through the running method. As anywhere in PETSc that loses work arrays, so this
   test alone does not look for leaks. The solver has to remain usable. */
#include "support/system.h"

static int products_left = -1;

static PetscErrorCode FragileMult(Mat shell, Vec x, Vec y)
{
  PetscCheck(products_left-- != 0, PETSC_COMM_SELF, PETSC_ERR_USER, "The product broke");
  return MatMult(InsideShell(shell), x, y);
}

static void ErrorInAProduct(void)
{
  System system = Rod(ORDER / 2, 0);
  Mat    A      = Shell(ToMat(WORLD, system.A, MATAIJ), MULT);

  Do(MatShellSetOperation(A, MATOP_MULT, ParricShellOperation(FragileMult)));
  for (int fatal = 0; fatal < 30; fatal = 3 * fatal + 2) {
    ARE are = CreateSolver(WORLD, &system);

    Variant("product %d", fatal);
    Do(ARESetOperators(are, A, NULL));
    Do(ARESetShiftedSolve(are, SolveDensely, &system));
    products_left = fatal;
    ExpectError(ARESolve(are), "The product broke");
    ExpectSolves(are, &system);
    Do(AREDestroy(&are));
  }
  Do(MatDestroy(&A));
}

static void ErrorInTheOptionsOfAnInnerSolver(void)
{
  const System system = Rod(ORDER / 2, DRIFT);
  ARE          are    = CreateSolver(WORLD, &system);

  Do(ARESetFromOptions(are));
  SetOptions("-are_pc_type unheard");
  ExpectError(ARESolve(are), "unheard");
  SetOptions("-are_pc_type cholesky");
  ExpectError(ARESolve(are), "not symmetric");
  Do(PetscOptionsClearValue(NULL, "-are_pc_type"));
  ExpectSolves(are, &system);
  Do(AREDestroy(&are));
}

int main(int argc, char **argv)
{
  if (argc > 1 && strcmp(argv[argc - 1], "-malloc_dump") == 0) argv[--argc] = NULL;
  return RUN_CASES(CASE(ErrorInAProduct), CASE(ErrorInTheOptionsOfAnInnerSolver));
}
