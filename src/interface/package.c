/* Registers the class, its log events and its methods with PETSc. */
#include "events.h"
#include "interface/areimpl.h"
#include "ksp/mumps/mumps.h"
#include <slepcsys.h>

static PetscBool initialized, began_slepc;

PetscErrorCode ParricGetVersion(PetscInt *major, PetscInt *minor, PetscInt *patch)
{
  if (major) *major = PARRIC_VERSION_MAJOR;
  if (minor) *minor = PARRIC_VERSION_MINOR;
  if (patch) *patch = PARRIC_VERSION_PATCH;
  return PETSC_SUCCESS;
}

static PetscErrorCode FinalizePackage(void)
{
  PetscBool slepc_is_up;

  PetscFunctionBegin;
  PetscCall(PetscFunctionListDestroy(&AREList));
  PetscCall(SlepcInitialized(&slepc_is_up));
  if (began_slepc && slepc_is_up) PetscCall(SlepcFinalize()); /* leaves PETSc, which it did not start, alone */
  initialized = began_slepc = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RegisterEvents(void)
{
  const struct {
    const char    *name;
    PetscLogEvent *event;
  } events[] = {
      {"ARESolve", &ARE_Solve},           {"ARESetUp", &ARE_SetUp},
      {"AREFactor", &ARE_Factor},         {"AREShiftedSolve", &ARE_ShiftedSolve},
      {"AREMassSolve", &ARE_MassSolve},   {"AREOrthogonalize", &ARE_Orthogonalize},
      {"AREProject", &ARE_Project},       {"AREDense", &ARE_Dense},
      {"AREFormFactor", &ARE_FormFactor}, {"AREConfirm", &ARE_Confirm},
      {"AREStability", &ARE_Stability},   {"AREReduce", &ARE_Reduce},
  };

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(events); i++)
    PetscCall(PetscLogEventRegister(events[i].name, ARE_CLASSID, events[i].event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREInitializePackage(void)
{
  PetscBool slepc_is_up;

  PetscFunctionBegin;
  if (initialized) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(PetscInitializeCalled, PETSC_COMM_SELF, PETSC_ERR_ORDER, "Call PetscInitialize() or SlepcInitialize() before Parric");
  initialized = PETSC_TRUE;
  PetscCall(SlepcInitialized(&slepc_is_up));
  began_slepc = (PetscBool)!slepc_is_up;
  if (began_slepc) PetscCall(SlepcInitializeNoArguments());
  PetscCall(PetscClassIdRegister("Riccati Solver", &ARE_CLASSID));
  PetscCall(PetscClassIdRegister("Model Reduction", &ARE_REDUCTION_CLASSID));
  PetscCall(PetscInfoProcessClass("are", 1, &ARE_CLASSID));
  PetscCall(RegisterEvents());
  PetscCall(MumpsRegister());
  PetscCall(ARERegisterBuiltinMethods());
  PetscCall(PetscRegisterFinalize(FinalizePackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARERegister(const char name[], PetscErrorCode (*create)(ARE are))
{
  PetscFunctionBegin;
  PetscCheck(name && create, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The name or the function of a method is NULL");
  PetscCall(AREInitializePackage());
  PetscCall(PetscFunctionListAdd(&AREList, name, create));
  PetscFunctionReturn(PETSC_SUCCESS);
}
