/* A solve that Python can watch and interrupt, and its report. */
#include "core.h"

#include "io/report.h"

typedef struct {
  PyObject      *watcher;
  PyThreadState *thread;
  PyObject      *type, *value, *traceback; /* the exception of a signal handler or of the watcher */
} Watch;

/* The innermost running solve. Its monitor has no context of its own, so that setting it again for the next solve adds nothing. */
static Watch *current;

static PyObject *CallWatcher(PyObject *watcher, const char phase[], const AREStep *step)
{
  if (PyErr_CheckSignals() < 0) return NULL;
  if (watcher == Py_None) Py_RETURN_NONE;
  if (!step) return PyObject_CallFunction(watcher, "sO", phase, Py_None);
  return PyObject_CallFunction(watcher, "O(LLdd)", Py_None, (long long)step->iteration, (long long)step->dimension, step->residual,
                               step->seconds);
}

/* The library ends the solve in order, on all ranks, when a monitor returns an error. The exception waits until then. */
static PetscErrorCode Notify(const char phase[], const AREStep *step)
{
  Watch *watch = current;

  PyEval_RestoreThread(watch->thread);
  PyObject *answer = CallWatcher(watch->watcher, phase, step);
  if (answer) Py_DECREF(answer);
  else PyErr_Fetch(&watch->type, &watch->value, &watch->traceback);
  watch->thread = PyEval_SaveThread();
  return FromPython(!watch->type);
}

static PetscErrorCode OnIteration(ARE are, PETSC_UNUSED PetscInt iteration, PETSC_UNUSED PetscReal residual, PETSC_UNUSED void *ctx)
{
  const AREStep *steps;
  PetscInt       count;

  PetscFunctionBeginUser;
  PetscCall(AREGetHistory(are, &count, &steps));
  PetscCall(Notify(NULL, &steps[count - 1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OnPhase(PETSC_UNUSED ARE are, const char phase[], PETSC_UNUSED void *ctx)
{
  return Notify(phase, NULL);
}

static PetscErrorCode SolveWithMonitors(ARE are, AREReduction reduction)
{
  PetscFunctionBeginUser;
  PetscCall(AREMonitorSet(are, OnIteration, NULL, NULL));
  PetscCall(ARESetPhaseMonitor(are, OnPhase, NULL));
  PetscCall(reduction ? AREReductionSolve(reduction) : ARESolve(are));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveWatched(ARE are, AREReduction reduction, PyObject *watcher)
{
  Watch *outer = current, watch = {.watcher = watcher};

  current = &watch;
  CountSolves(1);
  watch.thread               = PyEval_SaveThread();
  const PetscErrorCode error = SolveWithMonitors(are, reduction);
  PyEval_RestoreThread(watch.thread);
  CountSolves(-1);
  current = outer;
  if (watch.type) PyErr_Restore(watch.type, watch.value, watch.traceback);
  return error;
}

/* The exit status that the program would give. */
static int StatusOf(AREConvergedReason reason)
{
  if (reason == ARE_CONVERGED_UNSTABLE) return 3;
  return reason > 0 ? 0 : 2;
}

/* Only rank 0 writes to its stream. */
static PetscErrorCode PrintReport(ARE are, AREReduction reduction, FILE *stream)
{
  AREConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(AREGetConvergedReason(are, &reason));
  PetscCheck(reason != ARE_ITERATING, PETSC_COMM_SELF, PETSC_ERR_ORDER, "There is no report before a solve has ended");
  PetscCheck(stream, PETSC_COMM_SELF, PETSC_ERR_MEM, "No memory for the report");
  PetscCall(ReportPrint(are, &(ReportContext){.status = StatusOf(reason), .reduction = reduction}, stream));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShareText(MPI_Comm comm, char **text, size_t length)
{
  PetscMPIInt size = (PetscMPIInt)length + 1;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Bcast(&size, 1, MPI_INT, 0, comm));
  char *resized = realloc(*text, size);
  PetscCheck(resized, PETSC_COMM_SELF, PETSC_ERR_MEM, "No memory for the report");
  resized[size - 1] = '\0';
  *text             = resized;
  PetscCallMPI(MPI_Bcast(*text, size, MPI_CHAR, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateReport(ARE are, AREReduction reduction, PyObject **report)
{
  char          *text   = NULL;
  size_t         length = 0;
  FILE          *stream = open_memstream(&text, &length);
  PetscErrorCode error  = PrintReport(are, reduction, stream);

  if (stream) (void)fclose(stream);
  if (!error) error = ShareText(PetscObjectComm((PetscObject)are), &text, length);
  if (!error) error = FromPython((*report = PyUnicode_FromString(text)));
  free(text);
  return error;
}
