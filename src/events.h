/* The log events of the library, for -log_view. AREInitializePackage() registers them. */
#ifndef PARRIC_EVENTS_H
#define PARRIC_EVENTS_H

#include "compat.h"

extern PetscLogEvent ARE_SetUp, ARE_Solve, ARE_Factor, ARE_ShiftedSolve, ARE_MassSolve, ARE_Orthogonalize, ARE_Project;
extern PetscLogEvent ARE_Dense, ARE_FormFactor, ARE_Confirm, ARE_Stability, ARE_Reduce;

#endif
