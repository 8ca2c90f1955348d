/* The ARE object. */
#ifndef PARRIC_INTERFACE_AREIMPL_H
#define PARRIC_INTERFACE_AREIMPL_H

#include "methods/run.h"
#include <petsc/private/petscimpl.h>

enum { MOST_MONITORS = 8, MOST_NOTES = 8 };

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

/* Tells whether a matrix, its pattern or its values have changed. */
typedef struct {
  PetscObjectId    id;
  PetscObjectState pattern, values;
} Stamp;

enum {
  INPUT_A,
  INPUT_E,
  INPUT_AP,
  INPUT_EP,
  OPERATOR_INPUTS,
  INPUT_B = OPERATOR_INPUTS,
  INPUT_CT,
  INPUT_Q,
  INPUT_R,
  INPUT_S,
  INPUT_Z0,
  INPUT_KT0,
  INPUTS
};

struct _p_ARE {
  PETSCHEADER(struct _AREOps);

  /* settings */
  Mat             inputs[INPUTS];
  AREForm         form;
  Settings        settings;
  ShiftedSettings solver;
  PetscBool       stabilize, check_stability, error_if_not_converged;
  Owner           owner;

  /* callbacks */
  void              *method_ctx;
  Monitor            monitors[MOST_MONITORS];
  PetscInt           monitor_count;
  AREPhaseMonitorFn *phase_monitor;
  void              *phase_ctx;
  Output             monitor_output, reason_output;

  /* work, kept from solve to solve */
  Stamp     stamps[OPERATOR_INPUTS]; /* of the matrices that the pencil was made from */
  PetscBool has_pencil;
  Problem   problem;
  Dense     weight_root; /* U with R = U^T U */
  Shifted   shifted;
  Space     space;
  Run       run;

  /* status and results */
  volatile sig_atomic_t stop;
  const char           *phase;
  PetscBool             solving, solved;
  PetscBool             spoiled;     /* the last solve ended in an error */
  AREForm               solved_form; /* like solved_A, as it was at the solve */
  Mat                   solved_A, Kt, X;
  Mat                   lent[3];                      /* B, Ct and F, for a method from outside */
  Dense                 singular_values, eigenvalues; /* the latter as columns of real and of imaginary parts */
  AREStability          stability;
  PetscReal             seconds;
  const char           *notes[MOST_NOTES];
  PetscInt              note_count;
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

#define ARECheckIdle(are)                                                                                                                  \
  PetscCheck(!(are)->solving, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "This call is not allowed during ARESolve()")

static inline MPI_Comm AREComm(ARE are)
{
  return PetscObjectComm((PetscObject)are);
}

extern PetscFunctionList AREList;

PetscErrorCode AREDropResults(ARE are);
PetscErrorCode AREDropWork(ARE are);
PetscErrorCode ARESetUpPencil(ARE are);
PetscErrorCode ARESetUpWeights(ARE are);
PetscErrorCode AREReadStart(ARE are);
PetscErrorCode AREEnterPhase(void *are, const char phase[]);
PetscErrorCode ARERunMonitors(void *are);
PetscErrorCode AREOutputFree(Output *output);
PetscErrorCode BlasThreadsLimit(MPI_Comm comm, int *before);
void           BlasThreadsRestore(int before);

#endif
