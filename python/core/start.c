/* Starts MPI and PETSc unless mpi4py or petsc4py has, and ends at exit what was started here. */
#include "core.h"

#include <signal.h>
#include <unistd.h>

static struct {
  bool  mpi, petsc;
  pid_t process; /* a forked child must not end its parent's MPI */
  int   solves;
} started;

void CountSolves(int change)
{
  started.solves += change;
}

static void Finalize(void)
{
  PetscMPIInt mpi_has_ended;

  (void)MPI_Finalized(&mpi_has_ended);
  if (getpid() != started.process || mpi_has_ended || started.solves) return; /* a daemon thread may still be solving */
  if (started.petsc && PetscInitializeCalled) {
    PETSC_COMM_WORLD = MPI_COMM_SELF;
    (void)PetscFinalize();
  }
  if (started.mpi) (void)MPI_Finalize();
}

/* Only some ranks of an MPI program may call Parric, so PETSc starts without waiting for the others. A petsc4py that is imported
   later finds PETSc started, and must still get the whole world. */
static PetscErrorCode StartPetsc(void)
{
  PETSC_COMM_WORLD           = MPI_COMM_SELF;
  const PetscErrorCode error = PetscInitializeNoArguments();

  PETSC_COMM_WORLD = MPI_COMM_WORLD;
  started.petsc    = !error;
  return error;
}

static PetscErrorCode StartLibraries(void)
{
  PetscMPIInt has_mpi, threading;

  (void)MPI_Initialized(&has_mpi);
  if (!has_mpi && MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &threading) != MPI_SUCCESS) return PETSC_ERR_MPI;
  if (!has_mpi) started.mpi = true;
  if (!started.process) (void)Py_AtExit(Finalize);
  started.process = getpid();
  return StartPetsc();
}

/* MPI and PETSc install handlers that end the process, even on a closed pipe. The program's own are put back. */
static PetscErrorCode StartKeepingSignals(void)
{
  struct sigaction actions[NSIG];
  bool             saved[NSIG];

  for (int number = 1; number < NSIG; number++) saved[number] = sigaction(number, NULL, &actions[number]) == 0;
  const PetscErrorCode error = StartLibraries();
  for (int number = 1; number < NSIG; number++)
    if (saved[number]) (void)sigaction(number, &actions[number], NULL);
  return error;
}

PyObject *CoreStart(PETSC_UNUSED PyObject *module, PETSC_UNUSED PyObject *arguments)
{
  PetscMPIInt mpi_has_ended;
  Scope       scope;

  (void)MPI_Finalized(&mpi_has_ended);
  if (mpi_has_ended || PetscFinalizeCalled)
    return PyErr_Format(PyExc_RuntimeError, "MPI or PETSc has been finalized, so Parric cannot run");
  if (!PetscInitializeCalled) {
    if (started.process || StartKeepingSignals()) return PyErr_Format(PyExc_RuntimeError, "PETSc did not start; is PETSC_OPTIONS valid?");
  }
  if (!Succeeds(&scope, AREInitializePackage())) return NULL;
  Py_RETURN_NONE;
}
