/* Solves with s E - A, and the factorizations that are kept for them. A complex pole s = re + i im stays in real
   arithmetic: its system has order 2n, and its solution is the two real blocks [Re X, Im X]. */
#ifndef PARRIC_SHIFTED_H
#define PARRIC_SHIFTED_H

#include "shifted/ordering.h"
#include "shifted/pencil.h"

typedef struct {
  PetscReal re, im; /* re >= 0 and im >= 0; re is infinite for a product with A in place of a solve */
} Pole;

static inline PetscBool PoleIsFinite(Pole pole)
{
  return (PetscBool)(isfinite(pole.re) != 0);
}

/* What the user chose. */
typedef struct {
  KSP                ksp; /* serves every pole, if the program asked for it */
  AREShiftedSolveFn *callback;
  void              *callback_ctx;
  PetscBool          transpose; /* the standard form's pencil is the transpose of the user's */
  PetscBool          complex_poles;
  PetscReal          megabytes;
} ShiftedSettings;

typedef struct {
  Pole      asked, pole; /* they differ if the pole that was asked for lies on an eigenvalue */
  PetscBool valid;       /* ksp is set up for pole and for the present values of the pencil */
  PetscBool definite;    /* the matrix was declared positive definite */
  PetscBool our_rtol;    /* the user left the tolerance of ksp to us */
  PetscInt  last_use;
  Mat       matrix, shell;
  KSP       ksp;
} Slot;

enum { MOST_SLOTS = 8 };

typedef struct {
  Pencil                *pencil;
  const ShiftedSettings *settings;
  Slot                   slots[MOST_SLOTS];
  Layout                 doubled;      /* of the complex systems */
  Ordering               orderings[2]; /* shared by the real and by the complex systems */
  PetscBool              iterative;    /* known after the first set-up, like the next two */
  PetscBool              real_only;
  PetscReal              entries; /* of one real factorization, or of the matrix if there is none */
  PetscReal              rtol;    /* of the last solve, or of the next if that is known */
  PetscReal              regret;  /* work lost to kept poles since the last factorization */
  PetscInt               uses, factorizations, solves;
  char                   name[128];
  PetscErrorCode (*on_factor)(void *ctx, PetscBool begins);
  void *on_factor_ctx;
  PetscErrorCode (*is_over)(void *ctx, PetscBool *over); /* collective: tells long searches that the time is up */
  void *is_over_ctx;
} Shifted;

/* shifted.c. *failure is ARE_ITERATING after a success. */
PetscErrorCode ShiftedSolve(Shifted *shifted, Pole *pole, PetscBool keep_others, PetscReal rtol, Dense F, Dense *X,
                            AREConvergedReason *failure);
PetscErrorCode ShiftedInvalidate(Shifted *shifted); /* the values of the pencil changed */
PetscErrorCode ShiftedReset(Shifted *shifted);      /* more than that changed */
PetscErrorCode ShiftedView(const Shifted *shifted, PetscViewer viewer);
PetscBool      ShiftedAllowsComplex(const Shifted *shifted);

/* matrix.c */
PetscErrorCode ShiftedAssemble(const Pencil *pencil, Pole pole, Mat *M);
PetscErrorCode ShiftedCreateShell(const Pencil *pencil, const Pole *pole, Mat *M);

/* economy.c: work in flops of a matrix product that takes as long, from counts alone */
PetscReal ShiftedSolveCost(const Shifted *shifted, Pole pole, PetscInt columns);
PetscReal ShiftedFactorCost(const Shifted *shifted, Pole pole);
PetscBool ShiftedHasRoom(const Shifted *shifted, Pole pole);
PetscReal PoleDistance(Pole s, Pole t);

typedef struct {
  PetscInt  columns;    /* of each solve */
  PetscReal other_work; /* of an iteration, beside the solve */
  PetscReal steps_left; /* with the poles that the method wants */
  PetscReal reach;      /* the distance at which a kept pole loses half of a step */
} Outlook;

Pole ShiftedSettle(Shifted *shifted, Pole wanted, Outlook outlook);

#endif
