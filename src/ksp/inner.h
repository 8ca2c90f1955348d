/* What all inner solvers share: their options prefix, their defaults, their set-up, and solves with a block of columns. */
#ifndef PARRIC_KSP_INNER_H
#define PARRIC_KSP_INNER_H

#include "ksp/mumps/mumps.h"
#include "tall/tall.h"
#include <petscksp.h>

/* The object whose options prefix the inner solvers extend. */
typedef struct {
  PetscObject object;
  PetscBool   from_options;
} Owner;

/* What a solver lacked, if its set-up or a solve with its factors failed. If nothing, the matrix is to blame. */
typedef enum { LACKS_NOTHING, LACKS_WORKSPACE, LACKS_MEMORY } Lack;

PetscErrorCode InnerAdopt(const Owner *owner, const char prefix[], PetscObject inner);
PetscErrorCode InnerAdoptKSP(const Owner *owner, const char prefix[], KSP ksp);
PetscErrorCode InnerConfigure(const Owner *owner, KSP ksp, PCType default_pc, PetscBool symmetric, PetscBool exact_pmat);
PetscErrorCode InnerIsFactorization(KSP ksp, PetscBool *factorization);
PetscErrorCode InnerIsDirect(KSP ksp, PetscBool *direct);
PetscErrorCode InnerSetUp(const Layout *layout, KSP ksp, PetscBool *ok);
PetscErrorCode InnerSolve(const Layout *layout, KSP ksp, Dense F, Dense X, KSPConvergedReason *reason);
PetscErrorCode InnerCanTranspose(KSP ksp, PetscBool *can);
PetscErrorCode InnerSolveTranspose(const Layout *layout, KSP ksp, Dense F, Dense X, KSPConvergedReason *reason);
PetscErrorCode InnerGetFacts(KSP ksp, MumpsFacts *facts);
PetscErrorCode InnerGetLack(const Layout *layout, KSP ksp, Lack *lack);
PetscErrorCode InnerCheckMemory(const Layout *layout, KSP ksp);

/* multigrid.c */
PetscErrorCode InnerIsLeftToUs(const Owner *owner, const char prefix[], PetscBool *left);
PetscErrorCode InnerSetMultigrid(KSP ksp);

#endif
