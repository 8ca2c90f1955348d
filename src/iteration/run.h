/* One solve, as all methods share it: the settings, the stopping test, the history and the best confirmed result. */
#ifndef PARRIC_ITERATION_RUN_H
#define PARRIC_ITERATION_RUN_H

#include "space/space.h"
#include "stability/stability.h"
#include <signal.h>

typedef struct {
  ARESpace      space;
  PetscReal     tol, max_time, truncation;
  PetscInt      max_it, max_dim, every;
  AREPNKForcing forcing;
  PetscBool     published, stability_cap, gain_only;
} Settings;

typedef struct {
  /* what the method works with */
  const Settings *settings;
  Equation       *equation;
  Shifted        *shifted;
  Space          *space;
  Dense           Z0, K0; /* tall: a stabilizing factor, and a stabilizing gain for A - F B^T; either may have no columns */
  Dense           modes;  /* tall: spans unstable modes that have to be stabilized */

  /* the link to the caller */
  PetscErrorCode (*on_iteration)(void *ctx);
  PetscErrorCode (*on_phase)(void *ctx, const char phase[]);
  void                  *ctx;
  volatile sig_atomic_t *stop;
  PetscLogDouble         began;

  /* progress, the same on all ranks */
  AREConvergedReason reason;
  AREStep            now, *history;
  PetscInt           recorded, projected_solves, restarts;
  PetscInt           unstable_at;        /* the last dimension at which the projected closed loop turned unstable, or 0 */
  PetscReal          target;             /* a method submits a result once its own estimate is this small */
  PetscInt           futile_submissions; /* submissions in a row that brought no progress */

  /* the best result so far */
  PetscBool has_result;
  PetscBool hidden_mode; /* its closed loop is known to have an unstable mode that C does not see */
  Mat       Z;           /* NULL in the gain-only mode */
  Dense     gain;        /* E Z Z^T B */
  PetscReal residual;
  Spectrum  spectrum; /* of its closed loop; without values if that was not searched */
} Run;

PetscErrorCode RunBegin(Run *run);

void           RunBeginIteration(Run *run);
PetscErrorCode RunCheckLimits(Run *run, PetscInt stored, AREConvergedReason *limit);
PetscErrorCode RunRecord(Run *run);
PetscErrorCode RunSubmit(Run *run, Mat *Z, Dense *gain, PetscReal estimate, PetscReal residual);
PetscErrorCode RunSubmitFactor(Run *run, Mat *Z, PetscReal estimate);
PetscBool      RunAwaitsStability(const Run *run);
void           RunStop(Run *run, AREConvergedReason reason);
PetscReal      RunInnerTolerance(const Run *run, PetscReal residual);
PetscReal      RunStepsLeft(const Run *run, PetscReal residual);
PetscErrorCode RunFree(Run *run);

/* closed_loop.c */
PetscErrorCode RunSearchLoop(const Run *run, Dense gain, Spectrum *spectrum);
PetscErrorCode RunCheckClosedLoop(Run *run, Dense gain, PetscBool *premature);

#endif
