/* The life cycle of an ARE, its prefix, and its KSP. */
#include "interface/areimpl.h"
#include "ksp/memory.h"

static const PetscReal DEFAULT_TOL = 1e-8, DEFAULT_GAIN_TOL = 1e-4, DEFAULT_TRUNCATION = 0.5;
enum { DEFAULT_MAX_IT = 1000, DEFAULT_MAX_DIM = 3000 };

/* Kept factorizations may fill this share of a rank's memory. The rest is for the matrices, the basis and Z. */
static const PetscReal DEFAULT_FACTOR_SHARE = 0.5;

PetscErrorCode ARECreate(MPI_Comm comm, ARE *are)
{
  ARE    self;
  double bytes;

  PetscFunctionBegin;
  PetscCheck(are, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The address of the ARE is NULL");
  *are = NULL;
  PetscCheck(comm != MPI_COMM_NULL, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The communicator is MPI_COMM_NULL");
  PetscCall(AREInitializePackage());
  PetscCall(MemoryPrepareBlas(comm));
  PetscCall(PetscHeaderCreate(self, ARE_CLASSID, "ARE", "Algebraic Riccati equation solver", "ARE", comm, AREDestroy, AREView));
  PetscCall(MemoryPerRank(AREComm(self), &bytes));
  self->settings = (Settings){.tol        = DEFAULT_TOL,
                              .gain_tol   = DEFAULT_GAIN_TOL,
                              .truncation = DEFAULT_TRUNCATION,
                              .max_it     = DEFAULT_MAX_IT,
                              .max_dim    = DEFAULT_MAX_DIM};
  self->solver =
      (ShiftedSettings){.complex_poles = PETSC_TRUE, .megabytes = floor(DEFAULT_FACTOR_SHARE * bytes / 1e6), .callback_ctx = self};
  self->owner   = (Owner){.object = (PetscObject)self};
  self->shifted = (Shifted){.pencil = &self->equation.pencil, .settings = &self->solver, .on_factor = AREOnFactor, .on_factor_ctx = self};
  self->space   = (Space){.equation = &self->equation, .shifted = &self->shifted};
  self->run     = (Run){.settings     = &self->settings,
                        .equation     = &self->equation,
                        .shifted      = &self->shifted,
                        .space        = &self->space,
                        .on_iteration = AREOnIteration,
                        .on_phase     = AREEnterPhase,
                        .ctx          = self,
                        .stop         = &self->stop};
  self->balance = PETSC_TRUE;
  self->checkpoint.every = PETSC_DECIDE;
  self->run.checkpoint   = &self->checkpoint;
  PetscCall(ARESetType(self, AREPNK));
  *are = self;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReset(ARE are)
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  PetscCall(AREDropResults(are));
  PetscCall(AREDropWork(are));
  if (are->solver.ksp) PetscCall(KSPReset(are->solver.ksp));
  PetscCall(EquationFree(&are->equation));
  PetscCall(AREDropSecondOrder(are));
  for (int i = 0; i < INPUTS; i++) PetscCall(MatDestroy(&are->inputs[i]));
  are->has_pencil = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREDestroy(ARE *are)
{
  PetscFunctionBegin;
  PetscCheck(are, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The address of the ARE is NULL");
  if (!*are) PetscFunctionReturn(PETSC_SUCCESS);
  ARECheckObject(*are);
  if (((PetscObject)*are)->refct > 1) {
    ((PetscObject)*are)->refct--;
    *are = NULL;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  ARECheckIdle(*are);
  PetscCall(AREReset(*are));
  PetscCall(AREDestroyMethod(*are));
  PetscCall(AREMonitorCancel(*are));
  for (int i = 0; i < OUTPUTS; i++) PetscCall(AREOutputFree(&(*are)->outputs[i]));
  PetscCall(KSPDestroy(&(*are)->solver.ksp));
  PetscCall(PetscHeaderDestroy(are));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AdoptKSP(ARE are)
{
  PetscFunctionBegin;
  if (are->solver.ksp) PetscCall(InnerAdoptKSP(&are->owner, "are_", are->solver.ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetOptionsPrefix(ARE are, const char prefix[])
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  PetscCall(PetscObjectSetOptionsPrefix((PetscObject)are, prefix));
  PetscCall(AdoptKSP(are));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREAppendOptionsPrefix(ARE are, const char prefix[])
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  PetscCall(PetscObjectAppendOptionsPrefix((PetscObject)are, prefix));
  PetscCall(AdoptKSP(are));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetOptionsPrefix(ARE are, const char *prefix[])
{
  PetscFunctionBegin;
  ARECheckArgument(are, prefix);
  PetscCall(PetscObjectGetOptionsPrefix((PetscObject)are, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetKSP(ARE are, KSP *ksp)
{
  PetscFunctionBegin;
  ARECheckArgument(are, ksp);
  if (!are->solver.ksp) {
    ARECheckIdle(are);
    PetscCall(ShiftedReset(&are->shifted));
    PetscCall(KSPCreate(AREComm(are), &are->solver.ksp));
    PetscCall(AdoptKSP(are));
  }
  *ksp = are->solver.ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARERequestStop(ARE are)
{
  if (!are) return PETSC_ERR_ARG_NULL; /* no PETSc call is safe in a signal handler */
  are->stop = 1;
  return PETSC_SUCCESS;
}
