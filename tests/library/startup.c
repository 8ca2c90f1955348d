/* A program that owns MPI, and starts and ends PETSc and SLEPc in different ways, one after the other. */
#include "support/system.h"
#include <slepcsys.h>

static void SolveOnce(void)
{
  const System system = Rod(ORDER, DRIFT);
  ARE          are    = CreateSolver(WORLD, &system);

  ExpectSolves(are, &system);
  Do(AREDestroy(&are));
}

int main(int argc, char **argv)
{
  PetscInt  major, minor, patch;
  PetscBool running;
  ARE       are;

  if (MPI_Init(&argc, &argv)) return 1;
  Do(ParricGetVersion(&major, &minor, &patch));
  Expect(major == PARRIC_VERSION_MAJOR && minor == PARRIC_VERSION_MINOR && patch == PARRIC_VERSION_PATCH);
  Expect(ARECreate(MPI_COMM_WORLD, &are) == PETSC_ERR_ORDER && !are);

  Variant("PETSc alone");
  Do(PetscInitialize(&argc, &argv, NULL, NULL));
  SolveOnce();
  Do(PetscFinalize());
  Do(SlepcInitialized(&running));
  Expect(!running);

  Variant("SLEPc first");
  Do(SlepcInitialize(&argc, &argv, NULL, NULL));
  Do(AREInitializePackage());
  Expect(ARE_CLASSID);
  SolveOnce();
  Do(SlepcFinalize());

  Variant("SLEPc after Parric");
  Do(PetscInitialize(&argc, &argv, NULL, NULL));
  SolveOnce();
  Do(SlepcInitialize(&argc, &argv, NULL, NULL));
  Do(SlepcFinalize());
  Do(PetscFinalize());
  return MPI_Finalize() ? 1 : 0;
}
