/* The Riccati equation projected on a basis V with m columns, for which A V = E V T + G H. For every symmetric Y,

     R(V Y V^T) = [EV G] [ T Y + Y T^T - Y b b^T Y + c c^T,  Y H^T ;  H Y,  0 ] [EV G]^T,

   so the residual of the large equation, and of each Newton step, is a small matrix in the frame [EV G]. */
#ifndef PARRIC_DENSE_PROJECTED_H
#define PARRIC_DENSE_PROJECTED_H

#include "dense/dense.h"

/* The Schur form of T - gain b^T. It remembers its matrices, so that it is never used for others. */
typedef struct {
  Dense T, gain, b; /* T is empty if there is no form; gain and b have no columns if it is that of T */
  Schur schur;
} LoopForm;

typedef struct {
  Dense     T, H, b, c;
  Dense     metric;   /* N with N^T N = [EV G]^T [EV G]; empty if that frame is orthonormal */
  PetscReal constant; /* |R(0)|_F */
  LoopForm *kept;     /* NULL, or the last Schur form, for later solves with the same T; see ProjectedKeepForms() */
} Projected;

/* projected.c */
PetscErrorCode ProjectedFree(Projected *projected);
PetscErrorCode ProjectedClosedLoop(const Projected *projected, Dense gain, Dense *closed);
PetscErrorCode ProjectedStabilizes(const Projected *projected, Dense gain, PetscBool *stable);
PetscErrorCode ProjectedResidual(const Projected *projected, Dense Y, Dense *R);
PetscErrorCode ProjectedEuclidean(const Projected *projected, Dense R, Dense *euclidean);
PetscErrorCode ProjectedEuclideanColumns(const Projected *projected, Dense X, Dense *euclidean);
PetscErrorCode ProjectedProbes(const Projected *projected, Dense *probes);
PetscErrorCode ProjectedScale(const Projected *projected, Dense Y, PetscReal *scale);
PetscErrorCode ProjectedResidualNorm(const Projected *projected, Dense Y, PetscReal *relative);
PetscErrorCode ProjectedOuterResidual(const Projected *projected, Dense Y, PetscReal damping, PetscReal *relative);
PetscErrorCode ProjectedRoundingFloor(const Projected *projected, Dense Y, PetscReal *relative);

PetscErrorCode FactoredResidual(Dense a, Dense e, Dense k, Dense f, Dense c, Dense *R);

/* truncate.c */
typedef struct {
  PetscReal target, tol; /* of the residual; target <= tol */
  PetscReal share;       /* of the slack to the target, that dropping columns may use up */
  Dense     directions;  /* each column d of these keeps its Y d ... */
  PetscReal gain_tol;    /* ... to this relative accuracy */
  PetscBool stabilizes;  /* the closed loop has to be watched */
} Truncation;

PetscErrorCode ProjectedTruncate(const Projected *projected, Dense Y, const Truncation *goal, Dense *L, PetscReal *relative);

/* loop.c: Lyapunov equations with the closed loop */
PetscErrorCode ProjectedKeepForms(Projected *projected);
PetscErrorCode LoopSolveKleinman(const Projected *projected, Dense gain, Dense Y, Dense R, LoopForm *form, Dense *D, PetscBool *stable);
PetscErrorCode ProjectedSolveCorrection(const Projected *projected, Dense Y, Dense R, Dense *D, PetscBool *ok);
PetscErrorCode LoopFormFree(LoopForm *form);

/* newton.c: one Newton step from Y, with the exact line search. Norms are relative. Where loop.c solves with the eigenvectors of
   a symmetric T, the eigenvalues and the modal residuals are those of T, which stand for the closed loop's. */
typedef struct {
  PetscBool   stable;   /* T - Y b b^T is; otherwise only the eigenvalues are set */
  Eigenvalues values;   /* of T - Y b b^T; if it is stable, with the modal residuals of L */
  Dense       D;        /* the full step leads to Y + D */
  PetscReal   before;   /* the Riccati residual of Y */
  PetscReal   lyapunov; /* the residual L of the large Lyapunov equation at Y + D */
  PetscReal   length;   /* the lambda in (0, 2] that minimizes the Riccati residual of Y + lambda D */
  PetscReal   after;    /* that minimum */
} NewtonStep;

PetscErrorCode NewtonStepCompute(const Projected *projected, Dense Y, NewtonStep *step);
PetscErrorCode NewtonStepFromGain(const Projected *projected, Dense gain, NewtonStep *step);
PetscErrorCode NewtonStepFree(NewtonStep *step);
PetscReal      LineSearchLength(Dense R, Dense L, Dense W, PetscReal longest);
PetscReal      LineSearchResidual(Dense R, Dense L, Dense W, PetscReal length);

/* modal.c */
PetscErrorCode ModalResidualsCompute(const Projected *projected, const Schur *schur, Dense outer, Eigenvalues *values);
void           ScaleModalResiduals(Eigenvalues values, PetscReal residual);

/* riccati.c */
PetscErrorCode RiccatiHamiltonian(Dense T, Dense b, Dense c, PetscReal sign, PetscReal scale, Dense *hamiltonian);
PetscErrorCode RiccatiSolve(const Projected *projected, Dense *Y, Eigenvalues *values, PetscBool *ok);
PetscErrorCode RiccatiSolveDamped(const Projected *projected, PetscReal damping, Dense *Y, Eigenvalues *values, PetscBool *ok);

/* hautus.c. A mode with a margin below this is out of reach: X would exceed the size of the data by the inverse square. */
static const PetscReal UNREACHABLE = 1e-8;

PetscErrorCode ProjectedReachability(const Projected *projected, Dense lengths, PetscReal *margin);

#endif
