#include "cli/memory.h"

#include "compat.h"

#include <unistd.h>

/* The physical memory of a node over its count of ranks, on the node where that is least. */
static PetscErrorCode GetBytesPerRank(double *bytes)
{
  const long  pages = sysconf(_SC_PHYS_PAGES), page_bytes = sysconf(_SC_PAGESIZE);
  MPI_Comm    node;
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_split_type(PETSC_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Comm_size(node, &ranks));
  PetscCallMPI(MPI_Comm_free(&node));
  *bytes = pages > 0 && page_bytes > 0 ? (double)pages * (double)page_bytes / ranks : INFINITY;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bytes, 1, MPI_DOUBLE, MPI_MIN, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sparse file is not counted: it takes memory only as its entries arrive. */
static double CountEntries(const Shape *shape, Role role, const Model *model)
{
  if (shape->origin == ORIGIN_NONE) return 0;
  if (role > ROLE_K && !shape->sparse) return (double)shape->rows * (double)shape->cols;
  return shape->origin == ORIGIN_MODEL ? ModelGetInfo(model).entries : 0;
}

PetscErrorCode MemoryCheck(const Shape shapes[ROLE_COUNT], const Model *model)
{
  MPI_Comm    comm   = PETSC_COMM_WORLD;
  double      needed = 0, per_rank;
  PetscMPIInt size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(GetBytesPerRank(&per_rank));
  for (Role role = ROLE_A; role < ROLE_COUNT; role++) {
    const double entries = CountEntries(&shapes[role], role, model);

    PetscCheck(entries / size<(double)PETSC_MAX_INT, comm, PETSC_ERR_USER_INPUT,
                              "%s is too large: its %.0f entries are more than PetscInt can index on %d rank%s; use more ranks, or a PETSc "
                              "with 64-bit indices",
                              role_names[role], entries, size, size> 1
                   ? "s"
                   : "");
    needed += entries * (double)(sizeof(PetscScalar) + (role <= ROLE_K ? sizeof(PetscInt) : 0));
  }
  PetscCheck(needed <= per_rank * size, comm, PETSC_ERR_USER_INPUT,
             "the system is too large: with n = %.0f its matrices alone need %.1f GB, and there are %.1f GB of memory",
             (double)shapes[ROLE_A].rows, needed / 1e9, per_rank * size / 1e9);
  PetscFunctionReturn(PETSC_SUCCESS);
}
