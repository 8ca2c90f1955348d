/* A program as written for release 0.1. It solves -2 x - x^2 + 3 = 0, whose stabilizing solution and gain are 1, and prints the
   reason, the gain, and how many entries of the history agree with what the monitor saw. */
#include <parric.h>

enum { MOST_STEPS = 100 };

static PetscErrorCode Record(PETSC_UNUSED ARE are, PetscInt iteration, PetscReal residual, void *ctx)
{
  if (iteration <= MOST_STEPS) ((PetscReal *)ctx)[iteration - 1] = residual;
  return 0;
}

static PetscErrorCode PrintOutcome(ARE are, const PetscReal seen[])
{
  AREConvergedReason reason;
  const AREStep     *steps;
  PetscInt           count, agreeing = 0;
  PetscScalar        gain;
  Mat                Kt;

  PetscFunctionBeginUser;
  PetscCall(AREGetConvergedReason(are, &reason));
  PetscCall(AREGetGain(are, &Kt));
  PetscCall(MatGetValue(Kt, 0, 0, &gain));
  PetscCall(AREGetHistory(are, &count, &steps));
  for (PetscInt i = 0; i < PetscMin(count, MOST_STEPS); i++) agreeing += steps[i].iteration == i + 1 && steps[i].residual == seen[i];
  PetscCall(PetscPrintf(PETSC_COMM_SELF, "%s %.12f %d %d\n", AREConvergedReasons[reason], gain, (int)agreeing, (int)count));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  PetscScalar entries[]        = {-1, 1, 3};
  PetscReal   seen[MOST_STEPS] = {0};
  Mat         M[3];
  ARE         are;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  for (int i = 0; i < 3; i++) PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, 1, 1, &entries[i], &M[i]));
  PetscCall(ARECreate(PETSC_COMM_SELF, &are));
  PetscCall(ARESetOperators(are, M[0], NULL));
  PetscCall(ARESetInputOutput(are, M[1], M[1]));
  PetscCall(ARESetWeights(are, M[2], NULL, NULL));
  PetscCall(ARESetType(are, AREPNK));
  PetscCall(AREMonitorSet(are, Record, seen, NULL));
  PetscCall(ARESolve(are));
  PetscCall(PrintOutcome(are, seen));
  PetscCall(AREDestroy(&are));
  for (int i = 0; i < 3; i++) PetscCall(MatDestroy(&M[i]));
  PetscCall(PetscFinalize());
  return 0;
}
