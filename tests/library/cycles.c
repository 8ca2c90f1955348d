/* Creating, solving and destroying again and again loses no memory and no communicator. */
#include "support/system.h"

/* An attribute that every duplicate of a communicator inherits counts those that are alive. */
static int communicators;

static int CountCopy(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int key, PETSC_UNUSED void *state, void *value, void *copy, int *inherit)
{
  communicators++;
  *(void **)copy = value;
  *inherit       = 1;
  return MPI_SUCCESS;
}

static int CountFree(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int key, PETSC_UNUSED void *value, PETSC_UNUSED void *state)
{
  communicators--;
  return MPI_SUCCESS;
}

typedef struct {
  PetscLogDouble allocated, resident;
  int            communicators;
} Usage;

/* One input and output, and a symmetric and an unsymmetric A. */
typedef struct {
  MPI_Comm comm;
  Mat      A[2], B;
} Plant;

enum { VARIANTS = 6 };

static Usage Cycle(const Plant *plant, int count)
{
  const AREType types[] = {AREPNK, AREGALERKIN, ARERADI};
  Usage         usage;

  for (int i = 0; i < count; i++) {
    ARE are;

    Do(ARECreate(plant->comm, &are));
    Do(ARESetOperators(are, plant->A[i % 2], NULL));
    Do(ARESetInputOutput(are, plant->B, plant->B));
    Do(ARESetType(are, types[i % 3]));
    Do(ARESetTolerances(are, 1e-2, PETSC_DEFAULT, PETSC_DEFAULT));
    Do(ARESetFromOptions(are));
    Do(ARESolve(are));
    Expect(Reason(are) == ARE_CONVERGED_TOL);
    Do(AREDestroy(&are));
    Expect(!are);
  }
  Do(PetscMallocGetCurrentUsage(&usage.allocated));
  Do(PetscMemoryGetCurrentUsage(&usage.resident));
  usage.communicators = communicators;
  return usage;
}

/* What a cycle loses, it loses every time, so fewer do where ranks may have to share a core. */
static void CyclesLoseNothing(void)
{
  const int    cycles = Ranks() == 1 ? 1000 : 5 * VARIANTS, n = 6;
  const double kilobyte = 1024;
  Plant        plant;
  int          key;

  Do(MPI_Comm_dup(PETSC_COMM_WORLD, &plant.comm));
  Do(MPI_Comm_create_keyval(CountCopy, CountFree, &key, NULL));
  Do(MPI_Comm_set_attr(plant.comm, key, NULL));

  const Spread spread = {plant.comm, PETSC_DECIDE, 0};

  plant.B = ToMat(spread, Random(n, 1, 1), MATDENSE);
  for (int i = 0; i < 2; i++) plant.A[i] = ToMat(spread, Rod(n, i ? DRIFT : 0).A, MATAIJ);

  const Usage warm = Cycle(&plant, 2 * VARIANTS), end = Cycle(&plant, cycles);

  Expect(warm.communicators > 0 && end.communicators == warm.communicators);
  Expect(end.allocated == warm.allocated);
  /* MUMPS and METIS allocate behind PETSc's back. The address sanitizer holds on to freed memory. */
  if (Ranks() == 1 && !SANITIZED) ExpectBelow(end.resident - warm.resident, cycles * kilobyte);
  Do(MatDestroy(&plant.B));
  for (int i = 0; i < 2; i++) Do(MatDestroy(&plant.A[i]));
  Do(MPI_Comm_delete_attr(plant.comm, key));
  Do(MPI_Comm_free_keyval(&key));
  Do(MPI_Comm_free(&plant.comm));
}

static void ReferenceKeepsTheSolverAlive(void)
{
  const System system = Rod(ORDER, 0);
  ARE          are = CreateSolver(WORLD, &system), shared = are;

  Do(PetscObjectReference((PetscObject)shared));
  Do(AREDestroy(&are));
  Do(AREDestroy(&are));
  ExpectSolves(shared, &system);
  Do(PetscObjectDestroy((PetscObject *)&shared));
}

int main(int argc, char **argv)
{
  return RUN_CASES(CASE(CyclesLoseNothing), CASE(ReferenceKeepsTheSolverAlive));
}
