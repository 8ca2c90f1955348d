/* Sets the number of OpenBLAS's threads: one for each rank, and more for rank 0 while the others wait for it. */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): for sched_getaffinity() */
#endif
#include "tall/threads.h"
#include <dlfcn.h>
#include <sched.h>
#include <sys/resource.h>
#include <time.h>

/* LAPACK gains from another thread for each so many rows of a matrix. */
enum { ROWS_PER_THREAD = 150 };

/* A value of openblas_get_parallel(). */
enum { POSIX_THREADS = 1 };

static const struct timespec NAP = {.tv_nsec = 200000};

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

/* OpenBLAS starts a thread for every core in every rank that is not bound, and they then fight for the cores. Unless the user has
   set a number, a solve on several ranks uses one thread in each. *before is 0 if nothing was changed. */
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

#if defined(__linux__)
/* New threads inherit the cores of their creator, so rank 0 has those of its whole node while it starts them. Under a limit on the
   address space it starts none, since OpenBLAS does not survive a buffer that it cannot get. Nor does it with an OpenBLAS that uses
   OpenMP, whose runtime starts the threads later and may give fewer than OpenBLAS then waits for. */
static PetscErrorCode AddThreads(const Layout *layout, PetscInt most, int *before)
{
  const Symbol  get = Find("openblas_get_num_threads"), set = Find("openblas_set_num_threads");
  const Symbol  threading = Find("openblas_get_parallel");
  cpu_set_t     own, all;
  struct rlimit space;
  MPI_Comm      node;
  PetscMPIInt   ranks;

  PetscFunctionBegin;
  if (sched_getaffinity(0, sizeof own, &own)) CPU_ZERO(&own);
  PetscCallMPI(MPI_Comm_split_type(layout->comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Comm_size(node, &ranks));
  PetscCallMPI(MPI_Allreduce(&own, &all, sizeof own, MPI_BYTE, MPI_BOR, node));
  PetscCallMPI(MPI_Comm_free(&node));
  if (!get.address || !set.address || !threading.address || threading.get() != POSIX_THREADS) PetscFunctionReturn(PETSC_SUCCESS);
  if (!layout->root || !CPU_COUNT(&own) || getrlimit(RLIMIT_AS, &space) || space.rlim_cur != RLIM_INFINITY)
    PetscFunctionReturn(PETSC_SUCCESS);

  const int threads = (int)PetscMin(most, PetscMin(ranks * get.get(), CPU_COUNT(&all)));

  if (threads <= get.get() || sched_setaffinity(0, sizeof all, &all)) PetscFunctionReturn(PETSC_SUCCESS);
  *before = get.get();
  set.set(threads);
  PetscCheck(!sched_setaffinity(0, sizeof own, &own), PETSC_COMM_SELF, PETSC_ERR_SYS, "Cannot bind rank 0 to its cores again");
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

PetscErrorCode CoresLend(const Layout *layout, PetscInt order, CoreLoan *loan)
{
  PetscFunctionBegin;
  *loan = (CoreLoan){.active = (PetscBool)(layout->ranks > 1 && order >= 2 * ROWS_PER_THREAD)};
#if defined(__linux__)
  if (loan->active) PetscCall(AddThreads(layout, order / ROWS_PER_THREAD, &loan->threads_before));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rank that waits in a blocking call of MPI would spin on its core. */
PetscErrorCode CoresReturn(const Layout *layout, CoreLoan *loan)
{
  MPI_Request request;
  int         done = !loan->active;

  PetscFunctionBegin;
  BlasThreadsRestore(loan->threads_before);
  if (!done) PetscCallMPI(MPI_Ibarrier(layout->comm, &request));
  while (!done) {
    PetscCallMPI(MPI_Test(&request, &done, MPI_STATUS_IGNORE));
    if (!done && !layout->root) nanosleep(&NAP, NULL);
  }
  *loan = (CoreLoan){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
