/* Forgets what an ARE has computed. */
#include "interface/areimpl.h"

PetscErrorCode AREDropResults(ARE are)
{
  PetscFunctionBegin;
  PetscCall(RunBegin(&are->run));
  PetscCall(MatDestroy(&are->Kt));
  PetscCall(MatDestroy(&are->X));
  PetscCall(MatDestroy(&are->solved_A));
  PetscCall(MatDestroy(&are->handed));
  for (int i = 0; i < 3; i++) PetscCall(MatDestroy(&are->lent[i]));
  PetscCall(DenseFree(&are->singular_values));
  PetscCall(GainHistoryFree(&are->handed_gains));
  are->solved = PETSC_FALSE;

  are->seconds = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forgets the space and the factorizations. */
PetscErrorCode AREDropWork(ARE are)
{
  PetscFunctionBegin;
  PetscCall(SpaceReset(&are->space));
  PetscCall(ShiftedReset(&are->shifted));
  are->shifted.name[0] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
