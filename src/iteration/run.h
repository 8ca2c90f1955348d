/* One solve, as all methods share it: the settings, the stopping test, the history and the best confirmed result. */
#ifndef PARRIC_ITERATION_RUN_H
#define PARRIC_ITERATION_RUN_H

#include "iteration/gain_error.h"
#include "space/space.h"
#include "stability/stability.h"
#include <signal.h>

/* A feature that is on by default, and does more if the user asks for it. */
typedef enum { CHOICE_DEFAULT, CHOICE_ON, CHOICE_OFF } Choice;

typedef struct {
  ARESpace       space;
  PetscReal      tol, gain_tol, max_time, truncation;
  PetscBool      tol_is_set; /* by the user, so that rounding is no excuse for missing it */
  PetscInt       max_it, max_dim, every;
  Choice         stabilize, check_stability;
  AREPNKForcing  forcing, newton_forcing;
  ARENewtonInner newton_inner;
  PetscBool      published, stability_cap, gain_only, newton_galerkin;
} Settings;

/* An iterate X = Z Z^T, with what is known of its errors. Residuals are relative. */
typedef struct {
  Mat       Z;                 /* NULL in the gain-only mode */
  Dense     gain;              /* E X B */
  PetscReal trace;             /* of X */
  PetscReal estimate;          /* the method's own residual */
  PetscReal balanced_residual; /* confirmed against the operators */
  PetscReal residual;          /* the same in the user's units */
  PetscReal gain_error;        /* an estimate; see gain_error.c */
  PetscReal backward_error;
} Result;

enum { MOST_NOTES = 16, NOTE_LENGTH = 512 };

typedef struct {
  /* what the method works with */
  const Settings *settings;
  Equation       *equation;
  Shifted        *shifted;
  Space          *space;
  Dense           Z0, K0;     /* tall: a stabilizing factor, and a stabilizing gain for A - F B^T; either may have no columns */
  Dense           modes;      /* tall: spans unstable modes that have to be stabilized */
  Dense           modes_gain; /* tall: the gain of the loop that has those modes; no columns for the open loop */
  PetscBool       wants_zero; /* the verdict will factor for the pole 0, so the method may use it for free */
  Evidence        open_loop;  /* that the pencil is stable; holds until that changes */

  /* the link to the caller */
  PetscErrorCode (*on_iteration)(void *ctx);
  PetscErrorCode (*on_phase)(void *ctx, const char phase[]);
  void                  *ctx;
  volatile sig_atomic_t *stop;
  PetscLogDouble         began;
  struct Checkpoint     *checkpoint; /* may be NULL */

  /* progress, the same on all ranks */
  AREConvergedReason reason;
  AREStep            now, *history;
  PetscInt           recorded, projected_solves, restarts;
  PetscInt           resumed_from;       /* the iteration of a checkpoint, or 0 */
  PetscReal          target;             /* a method submits a result once its own estimate is this small */
  PetscBool          published;          /* the method follows its paper, and stops by the residual alone */
  PetscInt           futile_submissions; /* in a row, that brought no progress */

  /* the outcome */
  PetscBool    has_result;
  Result       result; /* the best so far */
  AREStability stability;
  Spectrum     spectrum; /* of its closed loop */
  AxisMode     axis_mode;
  char         notes[MOST_NOTES][NOTE_LENGTH];
  PetscInt     note_count;
} Run;

/* run.c: the history, the limits and the notes */
PetscErrorCode RunBegin(Run *run);
void           RunBeginIteration(Run *run);
PetscErrorCode RunCheckInterruption(const Run *run, AREConvergedReason *reason);
PetscErrorCode RunCheckLimits(Run *run, PetscInt stored, AREConvergedReason *limit);
PetscErrorCode RunRecord(Run *run);
PetscErrorCode RunAddNote(Run *run, const char format[], ...) __attribute__((format(printf, 2, 3)));
PetscReal      RunInnerTolerance(const Run *run, PetscReal residual);
PetscReal      RunStepsLeft(const Run *run, PetscReal residual);
PetscErrorCode RunFree(Run *run);

/* stopping.c */
void           RunResetTarget(Run *run);
PetscErrorCode RunSubmit(Run *run, Result *result);
PetscErrorCode RunSubmitFactor(Run *run, Mat *Z, PetscReal estimate, GainError gain_error);
PetscBool      RunAcceptsGainError(const Run *run, PetscReal gain_error);
void           RunStop(Run *run, AREConvergedReason reason);
PetscBool      ResultIsAtRoundingLevel(const Result *result);
PetscErrorCode ResultFree(Result *result);

/* stabilize.c. The method iterates until the run has a reason; takes_modes tells that it heeds run->modes. */
PetscErrorCode RunSolve(Run *run, PetscErrorCode (*method)(void *ctx), PetscBool takes_modes);

#endif
