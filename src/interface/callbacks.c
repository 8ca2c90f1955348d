/* Calls from a running solve to the caller's monitors and shifted solver.

   An error of theirs must not unwind through the methods, which would lose memory and, if only some ranks have it, leave the
   others waiting. So all ranks learn of it at once, the solve ends as if interrupted and calls nothing more, and
   ARERaiseCallbackError() returns the error afterwards. */
#include "interface/areimpl.h"

static PetscErrorCode Catch(ARE are, const char source[], PetscErrorCode error)
{
  struct {
    int code, rank;
  } worst = {(int)error, 0};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(AREComm(are), &worst.rank));
  if (!error) worst.code = INT_MIN;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_2INT, MPI_MAXLOC, AREComm(are)));
  if (worst.code == INT_MIN) PetscFunctionReturn(PETSC_SUCCESS);
  are->caught = (Caught){source, (PetscErrorCode)worst.code, worst.rank, (PetscBool)(error != PETSC_SUCCESS)};
  are->stop   = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rank that had the error continues its traceback. */
PetscErrorCode ARERaiseCallbackError(ARE are)
{
  const Caught caught = are->caught;

  PetscFunctionBegin;
  if (!caught.source) PetscFunctionReturn(PETSC_SUCCESS);
  return PetscError(PETSC_COMM_SELF, __LINE__, PETSC_FUNCTION_NAME, __FILE__, caught.code,
                    caught.here ? PETSC_ERROR_REPEAT : PETSC_ERROR_INITIAL, "%s returned the error %d on rank %d", caught.source,
                    (int)caught.code, caught.rank);
}

/* A PETSc with debugging checks its stack of calls at every return. Raising an error pops a frame, whether or not the callback
   has pushed one, and returning a bare code pops none. */
static int *StackDepth(void)
{
#if PetscDefined(USE_DEBUG) && !PetscDefined(HAVE_THREADSAFETY)
  return &petscstack.currentsize;
#else
  static int unused;

  return &unused;
#endif
}

/* Runs call, unless an earlier one has failed. What it calls is not part of the method. */
#define CallBack(are, who, call)                                                                                                           \
  do {                                                                                                                                     \
    if ((are)->caught.source) break;                                                                                                       \
    const Activity activity    = (are)->activity;                                                                                          \
    const int      depth       = *StackDepth();                                                                                            \
    (are)->activity            = SOLVING;                                                                                                  \
    const PetscErrorCode error = call;                                                                                                     \
    (are)->activity            = activity;                                                                                                 \
    if (error) *StackDepth() = depth;                                                                                                      \
    PetscCall(Catch(are, who, error));                                                                                                     \
  } while (0)

PetscErrorCode AREOnIteration(void *object)
{
  const ARE      are = object;
  const AREStep *now = &are->run.now;

  PetscFunctionBegin;
  if (are->outputs[OUTPUT_MONITOR].viewer)
    PetscCall(AREMonitorDefault(are, now->iteration, now->residual, are->outputs[OUTPUT_MONITOR].viewer));
  for (PetscInt i = 0; i < are->monitor_count; i++)
    CallBack(are, "A monitor", are->monitors[i].call(are, now->iteration, now->residual, are->monitors[i].ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Announce(ARE are, const char phase[])
{
  PetscFunctionBegin;
  if (are->phase_monitor) CallBack(are, "The phase monitor", are->phase_monitor(are, phase, are->phase_ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREEnterPhase(void *object, const char phase[])
{
  const ARE are = object;
  PetscBool same;

  PetscFunctionBegin;
  PetscCall(PetscStrcmp(are->phase, phase, &same));
  are->phase = phase;
  if (!same) PetscCall(Announce(are, phase));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A factorization interrupts a phase, which then goes on. */
PetscErrorCode AREOnFactor(void *object, PetscBool begins)
{
  const ARE are = object;

  PetscFunctionBegin;
  if (are->phase) PetscCall(Announce(are, begins ? "factoring" : are->phase));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OnShiftedSolve(PetscReal s, PetscBool transpose, PetscReal rtol, Mat F, Mat X, PetscBool *failed, void *object)
{
  const ARE are = object;

  PetscFunctionBegin;
  CallBack(are, "The shifted-solve callback", are->shifted_solve(s, transpose, rtol, F, X, failed, are->shifted_ctx));
  if (are->caught.source) *failed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetShiftedSolve(ARE are, AREShiftedSolveFn *solve, void *ctx)
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  if (solve != are->shifted_solve || ctx != are->shifted_ctx) PetscCall(AREDropWork(are));
  are->shifted_solve   = solve;
  are->shifted_ctx     = ctx;
  are->solver.callback = solve ? OnShiftedSolve : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetShiftedSolve(ARE are, AREShiftedSolveFn **solve, void **ctx)
{
  PetscFunctionBegin;
  ARECheckObject(are);
  if (solve) *solve = are->shifted_solve;
  if (ctx) *ctx = are->shifted_ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}
