/* The state of the Newton-Kleinman method, and its solvers for the Lyapunov equation of a step. */
#ifndef PARRIC_METHODS_NEWTON_H
#define PARRIC_METHODS_NEWTON_H

#include "methods/radi/radi.h"

/* The symmetric matrix (P Q^T + Q P^T) / 2, for tall P and Q. */
typedef struct {
  Dense P, Q;
} LowRank;

/* X = Z Z^T, with its residual in the Riccati or in a Lyapunov equation. */
typedef struct {
  Dense     Z, gain; /* tall; gain = E X B */
  LowRank   residual;
  PetscReal norm;       /* of the residual, relative to |R(0)| */
  GainError gain_error; /* that the residual stands for */
} Iterate;

/* lyapunov.c: solves (A - (F + K) B^T) X E^T + E X (A - (F + K) B^T)^T + K K^T + Ct Ct^T = 0 up to the residual tol. It records all
   of its iterations but the last. *limit is ARE_ITERATING, unless the run has to end; X is then what has been reached. */
PetscErrorCode NewtonSolveLyapunov(Run *run, Dense K, PetscReal tol, Iterate *X, AREConvergedReason *limit);

#endif
