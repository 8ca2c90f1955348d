/* Solves with a matrix that stays the same for a whole run, such as E. */
#ifndef PARRIC_PENCIL_INVERSE_H
#define PARRIC_PENCIL_INVERSE_H

#include "ksp/inner.h"

typedef struct {
  KSP      ksp;
  PetscInt refinements; /* steps of iterative refinement in each solve */
} Inverse;

/* The solver has the options prefix are_mass_. assembled may be op, an approximation, or NULL; default_pc = NULL factors it. */
PetscErrorCode InverseCreate(const Layout *layout, const Owner *owner, Mat op, Mat assembled, PCType default_pc, PetscBool symmetric,
                             Inverse *inverse);
/* Sets the solver up. *error is the share of a random vector that a solve leaves, and infinite if the solver fails. */
PetscErrorCode InverseSetUp(const Layout *layout, Inverse *inverse, PetscReal *error);
PetscErrorCode InverseApply(const Layout *layout, const Inverse *inverse, Dense F, Dense *X, PetscBool *ok); /* *X may be F */
PetscErrorCode InverseFree(Inverse *inverse);
PetscErrorCode InnerHasPositivePivots(KSP ksp, PetscBool *positive);

#endif
