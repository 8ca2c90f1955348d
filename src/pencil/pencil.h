/* The pencil (A, E) of the standard form: products with it, solves with E, the matrix s E - A, and bounds of the spectrum.

   Of a descriptor system, callers see the ordinary system that is left when the algebraic unknowns are eliminated. Its vectors keep
   all n rows: its states span a subspace whose dimension is the order, and its right-hand sides are the images of the states under
   E. Products and solves lead from one of these subspaces to the other. Any other vector has to be projected first. */
#ifndef PARRIC_PENCIL_H
#define PARRIC_PENCIL_H

#include "pencil/inverse.h"
#include "pencil/sparse.h"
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

typedef struct Descriptor  Descriptor;
typedef struct SecondOrder SecondOrder;

typedef struct {
  Layout       layout;
  const Owner *owner;
  Operator     A, E;
  AREStructure structure;
  PetscInt     order;        /* the dimension of the states */
  PetscInt     unknowns;     /* those that are not algebraic */
  Descriptor  *descriptor;   /* NULL unless E is singular; the entries of A and E are then not those of the system that callers see */
  SecondOrder *second_order; /* NULL unless the pencil is a first-order form; the shifted matrices then have half the order */
  PetscBool    has_energy;   /* of a structure; it is then the inner product of the states, whatever E is */
  PetscBool    definite;     /* E is symmetric positive definite on the states, or the identity */
  Inverse      mass;         /* of a nonsingular E */
  PetscBool    mass_is_factored;
  PetscReal    smallest, largest; /* rough moduli of the eigenvalues; 0 before PencilEstimateSpectrum() */
} Pencil;

/* pencil.c */
PetscErrorCode OperatorCreate(const Layout *layout, const char name[], Mat M, Mat approximation, PetscBool transpose, Operator *result);
PetscErrorCode MatrixIsSymmetric(const Layout *layout, Mat M, PetscBool *symmetric); /* an AIJ matrix, up to rounding */
PetscErrorCode OperatorFree(Operator *op);
PetscErrorCode OperatorApply(const Layout *layout, const Operator *op, PetscBool transpose, Dense X, Dense Y); /* with its own entries */
PetscErrorCode PencilSetUp(Pencil *pencil, PetscBool new_E, PetscBool may_halve, const Dense balancing[2], PetscBool *same_pattern);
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

/* descriptor.c. The projections leave the vectors of any other system as they are. */
PetscErrorCode PencilProjectStates(const Pencil *pencil, Dense X);
PetscErrorCode PencilProjectImages(const Pencil *pencil, Dense Y);
PetscErrorCode PencilIsAlgebraic(const Pencil *pencil, Side side, Dense X, PetscBool *algebraic); /* in some entry */
PetscErrorCode PencilSymmetricPart(const Pencil *pencil, Mat *S);
PetscErrorCode PencilNumberUnknowns(const Pencil *pencil, PetscInt numbers[]);
PetscErrorCode PencilCheckTerms(const Pencil *pencil, Dense B, Dense W);
PetscErrorCode PencilEliminate(const Pencil *pencil, Dense B, Dense W, Dense *D);

/* fields.c */
PetscErrorCode PencilSetFields(const Pencil *pencil, KSP ksp);

/* first_order_form.c, second_order.c, energy.c */
PetscErrorCode MayBeFirstOrderForm(const Layout *layout, Mat A, Mat E, PetscBool *may_be); /* by the zero blocks alone */
PetscErrorCode PencilHalveRhs(const Pencil *pencil, Pole s, Dense F, Dense *rhs, Dense *carried);
PetscErrorCode PencilExpandSolution(const Pencil *pencil, Pole s, Dense solution, Dense *carried, Dense X);
PetscErrorCode PencilEnergyTest(const Pencil *pencil, Dense V, Dense *P); /* P^T E X is the energy product of V and X */
PetscErrorCode PencilEnergyUnits(const Pencil *pencil, Dense factors[2]);
PetscErrorCode PencilFollowUnits(Pencil *pencil, const Dense factors[2]);
PetscErrorCode PencilProveDamped(const Pencil *pencil, PetscBool *proven);

/* mass.c */
PetscErrorCode MatrixIsWellDefinite(const Layout *layout, const Owner *owner, Mat op, Mat assembled, Dense mask, PetscBool *definite);
PetscErrorCode MassSetUp(Pencil *pencil);
PetscErrorCode MassFactor(Pencil *pencil);
PetscErrorCode MassSolve(const Pencil *pencil, Dense F, Dense *X, PetscBool *ok);

/* matrix.c: the shifted matrix, which is s E - A or else s^2 M + s D + K */
const Layout  *PencilShiftedLayout(const Pencil *pencil);
PetscBool      PencilShiftedIsSymmetric(const Pencil *pencil); /* for a real s */
PetscBool      PencilShiftedIsDefinite(const Pencil *pencil);  /* for s >= 0, if the system is stable */
PetscErrorCode PencilAssemble(const Pencil *pencil, Pole pole, Mat *M);
PetscErrorCode PencilCreateShell(const Pencil *pencil, const Pole *pole, Mat *M);

#endif
