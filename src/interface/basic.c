/* The life cycle of an ARE, its type, and its prefix. */
#include "interface/areimpl.h"

static const PetscReal DEFAULT_TOL = 1e-8, DEFAULT_TRUNCATION = 0.5, DEFAULT_FACTOR_MEGABYTES = 1000;
enum { DEFAULT_MAX_IT = 1000, DEFAULT_MAX_DIM = 3000 };

static PetscErrorCode OnFactor(void *are, PetscBool begins)
{
  const ARE self = are;

  PetscFunctionBegin;
  if (self->phase_monitor && self->phase) PetscCall(self->phase_monitor(self, begins ? "factoring" : self->phase, self->phase_ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARECreate(MPI_Comm comm, ARE *created)
{
  ARE are;

  PetscFunctionBegin;
  PetscCheck(created, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The address of the ARE is NULL");
  *created = NULL;
  PetscCheck(comm != MPI_COMM_NULL, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The communicator is MPI_COMM_NULL");
  PetscCall(AREInitializePackage());
  PetscCall(PetscHeaderCreate(are, ARE_CLASSID, "ARE", "Algebraic Riccati equation solver", "ARE", comm, AREDestroy, AREView));
  are->settings = (Settings){.tol = DEFAULT_TOL, .truncation = DEFAULT_TRUNCATION, .max_it = DEFAULT_MAX_IT, .max_dim = DEFAULT_MAX_DIM};
  are->solver   = (ShiftedSettings){.complex_poles = PETSC_TRUE, .megabytes = DEFAULT_FACTOR_MEGABYTES};
  are->owner    = (Owner){.object = (PetscObject)are};
  are->shifted  = (Shifted){.pencil = &are->problem.pencil, .settings = &are->solver, .on_factor = OnFactor, .on_factor_ctx = are};
  are->space    = (Space){.problem = &are->problem, .shifted = &are->shifted};
  are->run      = (Run){.settings     = &are->settings,
                        .problem      = &are->problem,
                        .shifted      = &are->shifted,
                        .space        = &are->space,
                        .on_iteration = ARERunMonitors,
                        .on_phase     = AREEnterPhase,
                        .ctx          = are,
                        .stop         = &are->stop};
  PetscCall(ARESetType(are, AREPNK));
  *created = are;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREDropResults(ARE are)
{
  PetscFunctionBegin;
  PetscCall(RunBegin(&are->run));
  PetscCall(MatDestroy(&are->Kt));
  PetscCall(MatDestroy(&are->X));
  PetscCall(MatDestroy(&are->solved_A));
  for (int i = 0; i < 3; i++) PetscCall(MatDestroy(&are->lent[i]));
  PetscCall(DenseFree(&are->singular_values, &are->eigenvalues));
  are->solved     = PETSC_FALSE;
  are->stability  = ARE_STABILITY_UNCHECKED;
  are->note_count = 0;
  are->seconds    = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forgets the space and the factorizations. */
PetscErrorCode AREDropWork(ARE are)
{
  PetscFunctionBegin;
  PetscCall(SpaceReset(&are->space));
  PetscCall(ShiftedReset(&are->shifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReset(ARE are)
{
  PetscFunctionBegin;
  ARECheckObject(are);
  ARECheckIdle(are);
  PetscCall(AREDropResults(are));
  PetscCall(AREDropWork(are));
  if (are->solver.ksp) PetscCall(KSPReset(are->solver.ksp));
  PetscCall(PencilFree(&are->problem.pencil));
  PetscCall(DenseFree(&are->problem.B, &are->problem.Ct, &are->problem.F, &are->weight_root));
  for (int i = 0; i < INPUTS; i++) PetscCall(MatDestroy(&are->inputs[i]));
  are->has_pencil = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyMethod(ARE are)
{
  PetscFunctionBegin;
  if (are->ops->destroy) PetscCall(are->ops->destroy(&are->method_ctx));
  *are->ops       = (struct _AREOps){0};
  are->method_ctx = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREDestroy(ARE *are)
{
  PetscFunctionBegin;
  PetscCheck(are, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The address of the ARE is NULL");
  if (!*are) PetscFunctionReturn(PETSC_SUCCESS);
  ARECheckObject(*are);
  if (--((PetscObject)*are)->refct > 0) {
    *are = NULL;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(AREReset(*are));
  PetscCall(DestroyMethod(*are));
  PetscCall(AREMonitorCancel(*are));
  PetscCall(AREOutputFree(&(*are)->reason_output));
  PetscCall(KSPDestroy(&(*are)->solver.ksp));
  PetscCall(PetscHeaderDestroy(are));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetType(ARE are, AREType type)
{
  PetscErrorCode (*create)(ARE are);
  PetscBool same;

  PetscFunctionBegin;
  ARECheckArgument(are, type);
  PetscCall(PetscObjectTypeCompare((PetscObject)are, type, &same));
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  ARECheckIdle(are);
  PetscCall(PetscFunctionListFind(AREList, type, &create));
  PetscCheck(create, AREComm(are), PETSC_ERR_ARG_UNKNOWN_TYPE,
             "Unknown method '%s' for -are_type; the built-in ones are " AREPNK ", " AREGALERKIN " and " ARERADI, type);
  PetscCall(DestroyMethod(are));
  PetscCall(SpaceReset(&are->space));
  PetscCall(PetscObjectChangeTypeName((PetscObject)are, type));
  PetscCall(create(are));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetType(ARE are, AREType *type)
{
  PetscFunctionBegin;
  ARECheckArgument(are, type);
  *type = ((PetscObject)are)->type_name;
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
  ARECheckObject(are);
  PetscCall(PetscObjectSetOptionsPrefix((PetscObject)are, prefix));
  PetscCall(AdoptKSP(are));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREAppendOptionsPrefix(ARE are, const char prefix[])
{
  PetscFunctionBegin;
  ARECheckObject(are);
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
