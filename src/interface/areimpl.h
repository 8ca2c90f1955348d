/* The ARE object. */
#ifndef PARRIC_INTERFACE_AREIMPL_H
#define PARRIC_INTERFACE_AREIMPL_H

#include "iteration/checkpoint/checkpoint.h"
#include <petsc/private/petscimpl.h>

enum { MOST_MONITORS = 8 };

typedef struct _AREOps *AREOps;
struct _AREOps {
  PetscErrorCode (*solve)(ARE are, void *ctx);
  PetscErrorCode (*destroy)(void **ctx);
};

typedef struct {
  AREMonitorFn *call;
  void         *ctx;
  PetscErrorCode (*destroy)(void **ctx);
} Monitor;

/* A viewer that an option asked for. */
typedef struct {
  PetscViewer       viewer;
  PetscViewerFormat format;
} Output;

enum { OUTPUT_MONITOR, OUTPUT_REASON, OUTPUT_VIEW, OUTPUTS };

/* Hashes of one rank's part of a matrix. */
typedef struct {
  uint64_t pattern, values;
} Fingerprint;

typedef enum { UNCHANGED, NEW_VALUES, NEW_PATTERN } Change;

/* The error of a callback, which waits for the solve to end. */
typedef struct {
  const char    *source; /* NULL if there is none */
  PetscErrorCode code;
  PetscMPIInt    rank;
  PetscBool      here; /* this rank had an error itself */
} Caught;

typedef enum { IDLE, SOLVING, IN_METHOD } Activity;

enum { INPUT_A, INPUT_E, INPUT_AP, INPUT_EP, INPUT_B, INPUT_CT, INPUT_Q, INPUT_R, INPUT_S, INPUT_Z0, INPUT_KT0, INPUTS };
enum { SECOND_ORDER_M, SECOND_ORDER_D, SECOND_ORDER_K, SECOND_ORDER_B, SECOND_ORDER_CT, SECOND_ORDER_CVT, SECOND_ORDER_INPUTS };

struct _p_ARE { /* NOLINT(clang-analyzer-optin.performance.Padding): grouped by meaning, and there is one for each solver */
  PETSCHEADER(struct _AREOps);

  /* settings */
  Mat             inputs[INPUTS];
  Mat             second_order[SECOND_ORDER_INPUTS]; /* if given; the inputs then hold their first-order form */
  AREForm         form;
  Settings        settings;
  ShiftedSettings solver;
  PetscBool       balance, error_if_not_converged;
  Owner           owner;
  Checkpoint      checkpoint;

  /* callbacks */
  void              *method_ctx;
  Monitor            monitors[MOST_MONITORS];
  PetscInt           monitor_count;
  AREPhaseMonitorFn *phase_monitor;
  void              *phase_ctx;
  AREShiftedSolveFn *shifted_solve;
  void              *shifted_ctx;
  Output             outputs[OUTPUTS];

  /* work, kept from solve to solve */
  Fingerprint fingerprints[2];    /* of the A and the E that the pencil was made from */
  Fingerprint second_order_print; /* of the matrices that the first-order form was made from */
  PetscBool   has_pencil;
  Equation    equation;

  Shifted shifted;
  Space   space;
  Run     run;

  /* status and results */
  volatile sig_atomic_t stop;
  const char           *phase;
  Activity              activity;
  Caught                caught;
  PetscBool             solved;
  AREForm               solved_form; /* like solved_A, as it was at the solve */
  Mat                   solved_A, Kt, X;
  Mat                   lent[3]; /* copies of B, Ct and F, for a method from outside */
  Mat                   handed;  /* its best iterate that is not yet confirmed */
  PetscReal             handed_residual;
  GainError             handed_error;
  GainHistory           handed_gains;
  Dense                 singular_values;

  PetscReal   seconds;
  const char *notes[MOST_NOTES]; /* those of the run */
  char        advice[NOTE_LENGTH];
};

/* PETSc's own checks of arguments vanish from an optimized build; these do not. */
#define ARECheckObject(are)                                                                                                                \
  do {                                                                                                                                     \
    PetscCheck(are, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The ARE is NULL");                                                               \
    PetscCheck(((PetscObject)(are))->classid == ARE_CLASSID, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "The object is not an ARE");            \
  } while (0)

#define ARECheckArgument(are, pointer)                                                                                                     \
  do {                                                                                                                                     \
    ARECheckObject(are);                                                                                                                   \
    PetscCheck(pointer, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The argument %s is NULL", #pointer);                                         \
  } while (0)

#define ARECheckSolved(are)                                                                                                                \
  PetscCheck((are)->solved, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "There is no result: call ARESolve() first")

/* For a call that changes what a running solve relies on. */
#define ARECheckIdle(are)                                                                                                                  \
  do {                                                                                                                                     \
    ARECheckObject(are);                                                                                                                   \
    PetscCheck((are)->activity == IDLE, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "%s() is not allowed during ARESolve()",                \
               PETSC_FUNCTION_NAME);                                                                                                       \
  } while (0)

static inline MPI_Comm AREComm(ARE are)
{
  return PetscObjectComm((PetscObject)are);
}

static inline PetscBool ReasonIsSuccess(AREConvergedReason reason)
{
  return (PetscBool)(reason == ARE_CONVERGED_TOL || reason == ARE_CONVERGED_ROUNDING);
}

extern PetscFunctionList AREList;
extern const char *const AREInputNames[INPUTS];

/* state.c */
PetscErrorCode AREDropResults(ARE are);
PetscErrorCode AREDropWork(ARE are);

/* setup.c, changes.c */
PetscErrorCode AREPrepare(ARE are);
PetscErrorCode ARECheckInputs(ARE are);
PetscErrorCode AREMayBalance(ARE are, PetscBool *may);
PetscErrorCode AREFindChanges(ARE are, Fingerprint now[2], Change changes[2]);
PetscErrorCode AREHashMatrix(Mat M, Fingerprint *fingerprint);

/* transpose.c */
PetscErrorCode ARESetUpKeepingFactorizations(ARE are, PetscErrorCode (*set_up)(ARE are));

/* inputs.c, second_order.c */
PetscErrorCode ARECheckMatrix(ARE are, Mat M, const char name[], PetscBool may_be_whole);
PetscErrorCode AREDropSecondOrder(ARE are);
PetscErrorCode AREUpdateFirstOrderForm(ARE are);

/* checkpoint.c */
PetscErrorCode AREReadCheckpointOptions(ParricOptionItems PetscOptionsObject, ARE are);

/* callbacks.c */
PetscErrorCode AREEnterPhase(void *object, const char phase[]);
PetscErrorCode AREOnIteration(void *object);
PetscErrorCode AREOnFactor(void *object, PetscBool begins);

PetscErrorCode ARERaiseCallbackError(ARE are);

/* advice.c, method.c, view.c, threads.c */
PetscErrorCode AREComposeAdvice(ARE are);
PetscBool      AREMethodIsBuiltin(ARE are);
PetscErrorCode ARERegisterBuiltinMethods(void);
PetscErrorCode AREDestroyMethod(ARE are);
PetscErrorCode AREOutputFree(Output *output);

#endif
