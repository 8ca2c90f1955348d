/* The Galerkin method: EKSM in the extended space, RKSM in the rational one.

     for m = 1, 2, ...
       expand V
       solve T Y + Y T^T - Y b b^T Y + c c^T = 0 for the stabilizing Y
       stop if |R(V Y V^T)| is small */
#include "iteration/projection.h"
#include "methods/methods.h"

PetscErrorCode MethodGalerkin(Run *run)
{
  Projection projection;

  PetscFunctionBegin;
  PetscCall(ProjectionCreate(run, PETSC_FALSE, &projection));
  PetscCall(ProjectedKeepForms(&projection.projected));
  while (run->reason == ARE_ITERATING) {
    PetscCall(ProjectionExpand(&projection));
    if (ProjectionSolvesHere(&projection)) PetscCall(ProjectionSolveRiccati(&projection, PETSC_FALSE));
    PetscCall(ProjectionEndIteration(&projection));
  }
  PetscCall(ProjectionFree(&projection));
  PetscFunctionReturn(PETSC_SUCCESS);
}
