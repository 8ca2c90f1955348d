/* The pencil (A, E) of the standard form: products with it, solves with E, the matrix s E - A, and bounds of the spectrum. */
#ifndef PARRIC_PENCIL_H
#define PARRIC_PENCIL_H

#include "ksp/inner.h"
#include <parric.h>

/* A shift s of the pencil, and so a pole of the rational functions that solves with s E - A apply. */
typedef struct {
  PetscReal re, im; /* re >= 0 and im >= 0; re is infinite for a product with A in place of a solve */
} Pole;

static inline PetscBool PoleIsFinite(Pole pole)
{
  return (PetscBool)(isfinite(pole.re) != 0);
}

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

/* matrix.c: s E - A */
PetscErrorCode PencilAssemble(const Pencil *pencil, Pole pole, Mat *M);
PetscErrorCode PencilCreateShell(const Pencil *pencil, const Pole *pole, Mat *M);

#endif
