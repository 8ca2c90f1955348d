/* Solves with s E - A, and the factorizations that are kept for them. A complex pole s = re + i im stays in real
   arithmetic: its system has order 2n, and its solution is the two real blocks [Re X, Im X]. */
#ifndef PARRIC_SHIFTED_H
#define PARRIC_SHIFTED_H

#include "ksp/mumps/ordering.h"
#include "pencil/pencil.h"

/* What the user chose. */
typedef struct {
  KSP                ksp; /* serves every pole, if the program asked for it */
  AREShiftedSolveFn *callback;
  void              *callback_ctx;
  PetscBool          transpose; /* the standard form's pencil is the transpose of the user's */
  PetscBool          complex_poles;
  PetscReal          megabytes;
} ShiftedSettings;

/* The factorization, or the preconditioner, for one pole. */
typedef struct {
  Pole      asked, pole; /* they differ if the pole that was asked for lies on an eigenvalue */
  PetscBool valid;       /* ksp is set up for pole and the present pencil */
  PetscBool definite;    /* the matrix was declared positive definite */
  PetscBool our_rtol;    /* the user left the tolerance of ksp to us */
  PetscInt  last_use;
  PetscReal held; /* bytes on this rank that it is known to occupy */
  Mat       matrix, shell;
  KSP       ksp;

  /* if it was made for an earlier pencil: see transpose.c */
  PetscInt transpositions;
  Dense    scaling[2];
} Factorization;

enum { MOST_FACTORIZATIONS = 8 };

/* A solve, and the work on its result, need about so many blocks of the size of its right-hand side. */
enum { STEP_BLOCKS = 12 };

/* What a lack of memory has forced. */
typedef struct {
  PetscReal room;            /* for so many real factorizations, whatever the budget; 0 is no bound */
  PetscBool no_complex;      /* a complex pole does not fit */
  PetscBool multigrid;       /* it has replaced the factorizations */
  PetscReal needed, missing; /* as in MumpsFacts, for the last real factorization that did not fit by itself; 0 if unknown */
} Shortage;

typedef struct {
  Pencil                *pencil;
  const ShiftedSettings *settings;
  Factorization          kept[MOST_FACTORIZATIONS];
  Layout                 doubled;      /* of the complex systems */
  Ordering               orderings[2]; /* shared by the real and by the complex systems */
  PetscBool              iterative;    /* known after the first set-up, like the next two */
  PetscBool              real_only;
  PetscReal              entries; /* of one real factorization, or of the matrix if there is none */
  PetscReal              flops;   /* of one real factorization, from MUMPS's analysis; 0 if unknown */
  PetscReal              rtol;    /* of the last solve, or of the next if that is known */
  PetscReal              reserve; /* bytes on this rank that a new factorization has to leave to the caller */
  Shortage               shortage;
  MumpsFacts             remarks; /* raised_limit and ignored, of all factorizations */

  PetscInt uses, factorizations, solves, columns;
  char     name[128];
  PetscErrorCode (*on_factor)(void *ctx, PetscBool begins);
  void *on_factor_ctx;
  PetscErrorCode (*is_over)(void *ctx, PetscBool *over); /* collective: tells long searches that the time is up */
  void *is_over_ctx;
} Shifted;

/* shifted.c. *failure is ARE_ITERATING after a success. A complex pole comes back real, with an X of one block, if memory is
   too short for it. */
PetscErrorCode ShiftedSolve(Shifted *shifted, Pole *pole, PetscBool keep_others, PetscReal rtol, Dense F, Dense *X,
                            AREConvergedReason *failure);
PetscErrorCode ShiftedInvalidate(Shifted *shifted); /* the values of the pencil changed */
PetscErrorCode ShiftedReset(Shifted *shifted);      /* more than that changed */
PetscErrorCode ShiftedView(const Shifted *shifted, PetscViewer viewer);
PetscBool      ShiftedAllowsComplex(const Shifted *shifted);

/* transpose.c */
PetscErrorCode ShiftedSetAside(Shifted *shifted, Factorization aside[MOST_FACTORIZATIONS]);
PetscErrorCode ShiftedTakeBackTransposed(Shifted *shifted, Factorization aside[MOST_FACTORIZATIONS], const Dense scaling[2]);

/* room.c. All but the first two are collective. */
PetscBool      ShiftedHasRoom(const Shifted *shifted, Pole pole);
PetscReal      ShiftedHeldBytes(const Shifted *shifted);
PetscErrorCode ShiftedMakeRoom(Shifted *shifted, PetscReal bytes, PetscInt keep, PetscReal *missing);
PetscErrorCode ShiftedTurnToMultigrid(Shifted *shifted, PetscBool *turned);
PetscErrorCode ShiftedIsLeftToUs(const Shifted *shifted, PetscBool *left);

#endif
