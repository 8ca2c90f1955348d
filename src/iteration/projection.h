/* What the projection methods share: an iterate V Y V^T in a growing space. A method supplies the rule by which rank 0
   improves Y; this module expands the space, decides when that rule is worth its O(m^3), and ends the iteration. */
#ifndef PARRIC_ITERATION_PROJECTION_H
#define PARRIC_ITERATION_PROJECTION_H

#include "iteration/run.h"
#include "tall/threads.h"

/* What rank 0 tells the others after a projected solve. All are reals, to make one message. */
typedef struct {
  PetscReal residual;   /* of Y */
  PetscReal attainable; /* the residual that the space allows, as far as it is known */
  PetscReal lyapunov, step_length, newton_steps, solves, restarts;

  PetscReal best_dimension; /* at which the best iterate was found; 0 while all have been zero */
  PetscReal verdict;        /* a reason to give up, or ARE_ITERATING */
  PetscReal minor_share;    /* as in Expansion */
  PetscReal next_solve;     /* the dimension at which to solve again */
} Progress;

typedef struct {
  Run               *run;
  Progress           progress;
  AREConvergedReason limit;     /* if set, this iteration is the last */
  PetscBool          due;       /* this iteration has a projected solve */
  PetscBool          published; /* as published: no skipped solves, and whole blocks */

  CoreLoan  loan; /* during a projected solve */
  PetscInt  iterations;
  PetscInt  start_columns; /* of the basis, that hold a user's start */
  PetscReal column_length; /* of the first column of V, which stands for all */
  Dense     input_lengths; /* for ProjectedReachability() */

  /* while the residual is as small as it has to be or can be, and the gain is not accurate yet */
  PetscBool awaits_gain;
  PetscReal least_space_error;
  PetscInt  least_error_dimension;

  /* on rank 0 */
  Projected projected;
  Dense     Y, best;

  Dense     gain;              /* of a start that has no Y yet */
  PetscBool solvable;          /* the last projected solve had a stable closed loop */
  PetscBool was_unstable;      /* some projected closed loop was */
  PetscBool moved;             /* Y changed in this iteration */
  PetscBool at_rounding_floor; /* the space's part in the residual is lost in rounding */
  PetscReal damping;           /* with which Y was solved for in this iteration */
  PetscReal best_residual;
  PetscInt  stalls, unreachable; /* solves in a row that showed the limit of accuracy, or a mode out of reach */
  PetscReal earlier_dimension, earlier_attainable;
} Projection;

PetscErrorCode ProjectionCreate(Run *run, PetscBool published, Projection *projection);
PetscErrorCode ProjectionExpand(Projection *projection);
PetscBool      ProjectionSolvesHere(const Projection *projection); /* a solve is due, and this is rank 0 */
PetscErrorCode ProjectionSolveRiccati(Projection *projection, PetscBool damped);
PetscErrorCode ProjectionEndIteration(Projection *projection);
PetscErrorCode ProjectionFree(Projection *projection);

/* submit.c. Rank 0 has Y, which is zero beyond the given dimension. */
PetscErrorCode ProjectionSpaceError(const Projection *projection, Dense Y, PetscInt dimension, PetscReal *error);
PetscErrorCode ProjectionSubmit(Projection *projection, Dense *Y, PetscReal space_error);

/* assess.c: on rank 0, after the method's rule */
PetscErrorCode ProjectionAssess(Projection *projection);

#endif
