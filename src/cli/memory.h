#ifndef PARRIC_CLI_MEMORY_H
#define PARRIC_CLI_MEMORY_H

#include "cli/plan.h"

/* Refuses a problem whose planned matrices alone exceed the memory of the nodes, or the count of entries that
   PetscInt can index on one rank. Collective. */
PetscErrorCode MemoryCheck(const Shape shapes[ROLE_COUNT], const Model *model);

#endif
