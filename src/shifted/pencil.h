/* The pencil (A, E) of the standard form: products with it, solves with E, and the reach of its spectrum. */
#ifndef PARRIC_SHIFTED_PENCIL_H
#define PARRIC_SHIFTED_PENCIL_H

#include "shifted/tall.h"
#include <parric.h>

/* The object whose options prefix the inner solvers extend. */
typedef struct {
  PetscObject object;
  PetscBool   from_options;
} Owner;

typedef struct {
  Mat       op;        /* NULL is the identity */
  Mat       assembled; /* AIJ: op itself, an approximation for preconditioners, or NULL */
  Mat      *wide;      /* op for 2, 3, ... interleaved columns, each made when first needed; NULL if matrix-free */
  PetscBool matrix_free;
  PetscBool symmetric;
  PetscBool has_transpose;
} Operator;

typedef struct {
  Layout       layout;
  const Owner *owner;
  Operator     A, E;
  PetscBool    definite; /* E is symmetric positive definite, or the identity */
  KSP          mass;     /* solves with E */
  PetscBool    mass_is_factored;
  PetscInt     mass_refinements;
  PetscReal    smallest, largest; /* rough moduli of the eigenvalues; 0 before PencilEstimateSpectrum() */
} Pencil;

/* pencil.c */
PetscErrorCode OperatorCreate(const Layout *layout, const char name[], Mat M, Mat approximation, PetscBool transpose, Operator *result);
PetscErrorCode OperatorFree(Operator *op);
PetscErrorCode PencilApply(const Pencil *pencil, const Operator *op, PetscBool transpose, Dense X, Dense Y);
PetscErrorCode PencilProduct(const Pencil *pencil, const Operator *op, PetscBool transpose, Dense X, Dense *Y);
PetscErrorCode PencilFree(Pencil *pencil);

static inline PetscBool PencilIsSymmetric(const Pencil *pencil)
{
  return (PetscBool)(pencil->A.symmetric && pencil->E.symmetric);
}

static inline PetscBool PencilIsAssembled(const Pencil *pencil)
{
  return (PetscBool)(pencil->A.op == pencil->A.assembled && pencil->E.op == pencil->E.assembled);
}

/* bounds.c */
PetscErrorCode PencilEstimateSpectrum(Pencil *pencil);

/* mass.c */
PetscErrorCode MassSetUp(Pencil *pencil, PetscBool *regular);
PetscErrorCode MassFactor(Pencil *pencil);
PetscErrorCode MassSolve(const Pencil *pencil, Dense F, Dense *X, PetscBool *ok);

/* inner.c: what all inner solvers share */
PetscErrorCode InnerAdopt(const Owner *owner, const char prefix[], PetscObject inner);
PetscErrorCode InnerAdoptKSP(const Owner *owner, const char prefix[], KSP ksp);
PetscErrorCode InnerConfigure(const Owner *owner, KSP ksp, PCType default_pc, PetscBool symmetric, PetscBool exact_pmat);
PetscErrorCode InnerIsFactorization(KSP ksp, PetscBool *factorization);
PetscErrorCode InnerIsDirect(KSP ksp, PetscBool *direct);
PetscErrorCode InnerSetUp(const Layout *layout, KSP ksp, PetscBool *ok);
PetscErrorCode InnerSolve(const Layout *layout, KSP ksp, Dense F, Dense X, KSPConvergedReason *reason);

#endif
