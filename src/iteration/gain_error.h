/* Estimates of the error in the gain. A small residual does not bound it: a part of the model that weighs little in |R(0)| can
   be wholly unresolved, and yet make up the gain of one input.

   The error is the largest |dk_j| / |k_j| over the inputs j, in the balanced units and in the user's. A Lyapunov equation has
   no inputs; the columns E X c_i, one for each output, then stand for the gain. */
#ifndef PARRIC_ITERATION_GAIN_ERROR_H
#define PARRIC_ITERATION_GAIN_ERROR_H

#include "equation/equation.h"

static inline Dense GainDirections(const Equation *equation)
{
  return equation->B.cols ? equation->B : equation->Ct;
}

/* The error that the tall change means for gain = E X GainDirections(). size is about |E X|. */
PetscErrorCode GainErrorOfChange(const Equation *equation, Dense gain, Dense change, PetscReal size, PetscReal *error);

/* An error that was extrapolated from an earlier iterate. */
typedef struct {
  PetscReal error;
  PetscReal per_residual; /* the error for each unit of a residual that the method does not know of */
} GainError;

static inline PetscReal GainErrorAt(GainError estimate, PetscReal true_residual)
{
  return PetscMin(PetscMax(estimate.error, estimate.per_residual * true_residual), 1);
}

/* For a method without a projected equation: two earlier gains, whose residuals are a factor of ten or more apart. */
typedef struct {
  Dense     older, newer;
  PetscReal older_residual, newer_residual;
} GainHistory;

PetscErrorCode GainHistoryAdd(const Equation *equation, GainHistory *history, Dense gain, PetscReal residual, GainError *estimate);
PetscErrorCode GainHistoryCheckFactor(const Equation *equation, const GainHistory *history, Dense Z, GainError *estimate);
PetscErrorCode GainHistoryFree(GainHistory *history);

#endif
