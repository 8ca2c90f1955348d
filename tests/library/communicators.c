/* A solver uses its own communicator and nothing else. Any call on the world would hang these cases. */
#include "support/system.h"

static void Exercise(MPI_Comm comm, PetscInt n, int flags)
{
  const System system = Weighted(Rod(n, flags), ARE_FORM_CONTROL);
  ARE          are    = CreateSolver((Spread){comm, PETSC_DECIDE, 0}, &system);
  Mat          X, loop;
  PetscReal    residual;

  SetOptions("-are_check_stability -are_stabilize -are_monitor -are_view -are_converged_reason");
  Do(ARESetFromOptions(are));
  BeginCapture();
  Do(ARESolve(are));
  (void)EndCapture();
  Do(AREGetSolution(are, &X));
  Do(AREComputeResidual(are, &residual));
  Do(ARECreateClosedLoop(are, &loop));
  Do(MatDestroy(&loop));
  if (n <= ORDER) ExpectSolution(are, &system);
  Expect(Reason(are) == ARE_CONVERGED_TOL && residual <= 1e-8);
  Do(AREDestroy(&are));
}

/* This comes first, so rank 0 has not even initialized the package. The order is one for which SLEPc checks stability. */
static void RankZeroStaysOut(void)
{
  MPI_Comm comm;

  Do(MPI_Comm_split(PETSC_COMM_WORLD, Rank() || Ranks() == 1 ? 0 : MPI_UNDEFINED, 0, &comm));
  if (comm != MPI_COMM_NULL) {
    Exercise(comm, 420, UNSTABLE);
    Do(MPI_Comm_free(&comm));
  }
  Do(MPI_Barrier(PETSC_COMM_WORLD));
}

/* In each group the ranks are in reverse order. */
static void GroupsSolveDifferentEquations(void)
{
  const int group = Rank() % 2;
  MPI_Comm  comm;

  Do(MPI_Comm_split(PETSC_COMM_WORLD, group, -Rank(), &comm));
  Exercise(comm, group ? 30 : ORDER, group ? DRIFT | SKEW_MASS : MASS);
  Do(MPI_Comm_free(&comm));
}

static void EveryRankOnItsOwn(void)
{
  Exercise(PETSC_COMM_SELF, 20 + 7 * Rank(), DRIFT);
}

static void MatricesOnADuplicate(void)
{
  const System system = Rod(ORDER, DRIFT | MASS);
  Spread       spread = WORLD;
  ARE          are;

  Do(MPI_Comm_dup(PETSC_COMM_WORLD, &spread.comm));
  Do(ARECreate(PETSC_COMM_WORLD, &are));
  SetSystem(are, spread, &system);
  Do(ARESetSpace(are, ARE_SPACE_EXTENDED));
  ExpectSolves(are, &system);
  Do(AREDestroy(&are));
  Do(MPI_Comm_free(&spread.comm));
}

int main(int argc, char **argv)
{
  return RUN_CASES(CASE(RankZeroStaysOut), CASE(GroupsSolveDifferentEquations), CASE(EveryRankOnItsOwn), CASE(MatricesOnADuplicate));
}
