/* OpenBLAS starts a thread for every core in every rank that is not bound, and they then fight for the cores. Unless the user
   has set a number, a solve on several ranks uses one thread in each, and puts the old number back. */
#include "interface/areimpl.h"
#include <dlfcn.h>

typedef union {
  void *address;
  int (*get)(void);
  void (*set)(int threads);
} Symbol;

static Symbol Find(const char name[])
{
  void  *program = dlopen(NULL, RTLD_LAZY);
  Symbol symbol  = {program ? dlsym(program, name) : NULL};

  if (program) dlclose(program);
  return symbol;
}

/* *before is 0 if nothing was changed. */
PetscErrorCode BlasThreadsLimit(MPI_Comm comm, int *before)
{
  const Symbol get = Find("openblas_get_num_threads"), set = Find("openblas_set_num_threads");
  PetscMPIInt  ranks;

  PetscFunctionBegin;
  *before = 0;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  if (ranks == 1 || !get.address || !set.address || getenv("OPENBLAS_NUM_THREADS") || getenv("OMP_NUM_THREADS"))
    PetscFunctionReturn(PETSC_SUCCESS);
  *before = get.get();
  set.set(1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void BlasThreadsRestore(int before)
{
  if (before) Find("openblas_set_num_threads").set(before);
}
