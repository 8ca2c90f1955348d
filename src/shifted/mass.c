/* Solves with E. A mass matrix is so well conditioned that conjugate gradients beat a factorization for the few solves
   that a rational space needs; their success also shows that E is definite. Any other E is factored. */
#include "events.h"
#include "shifted/pencil.h"

/* The tolerance of iterative solves; the residual of Z cannot be smaller than their error in E^-1 C^T. */
static const PetscReal MASS_RTOL = 1e-14;

/* A random vector has a share of about n^-1/2 in any direction, so E has no null vector and no negative eigenvalue if
   conjugate gradients reduce it this far within so many steps. */
static const PetscReal DEFINITE_RTOL = 1e-7;
enum { DEFINITE_STEPS = 60, MOST_STEPS = 2000 };

/* E is singular if a solve with a random vector leaves this much of it. */
static const PetscReal SINGULAR_RESIDUAL = 1e-4;

static PetscErrorCode Create(Pencil *pencil, PCType default_pc)
{
  const Operator *E = &pencil->E;

  PetscFunctionBegin;
  PetscCall(KSPDestroy(&pencil->mass));
  PetscCall(KSPCreate(pencil->layout.comm, &pencil->mass));
  PetscCall(InnerAdoptKSP(pencil->owner, "are_mass_", pencil->mass));
  PetscCall(KSPSetOperators(pencil->mass, E->op, E->assembled ? E->assembled : E->op));
  PetscCall(KSPSetTolerances(pencil->mass, MASS_RTOL, 0, PETSC_DEFAULT, MOST_STEPS));
  PetscCall(
      InnerConfigure(pencil->owner, pencil->mass, E->assembled ? default_pc : PCNONE, E->symmetric, (PetscBool)(E->op == E->assembled)));
  pencil->mass_is_factored = (PetscBool)!default_pc;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsDefinite(const Pencil *pencil, Dense random, PetscBool *definite)
{
  const Operator    *E = &pencil->E;
  Dense              x = {0}, energy = {0};
  KSP                cg;
  PC                 pc;
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(KSPCreate(pencil->layout.comm, &cg));
  PetscCall(InnerAdoptKSP(pencil->owner, "are_definite_", cg));
  PetscCall(KSPSetOperators(cg, E->op, E->assembled ? E->assembled : E->op));
  PetscCall(KSPSetType(cg, KSPCG));
  PetscCall(KSPSetNormType(cg, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(cg, DEFINITE_RTOL, 0, PETSC_DEFAULT, DEFINITE_STEPS));
  PetscCall(KSPGetPC(cg, &pc));
  PetscCall(PCSetType(pc, E->assembled ? PCJACOBI : PCNONE));
  PetscCall(PCJacobiSetUseAbs(pc, PETSC_TRUE));
  PetscCall(DenseAllocate(random.rows, 1, &x));
  PetscCall(InnerSolve(&pencil->layout, cg, random, x, &reason));
  PetscCall(TallDot(&pencil->layout, random, x, &energy));
  *definite = (PetscBool)(reason > 0 && energy.a[0] > 0); /* PETSc's CG also accepts a negative definite matrix */
  PetscCall(DenseFree(&x, &energy));
  PetscCall(KSPDestroy(&cg));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsRegular(const Pencil *pencil, Dense random, PetscBool *regular)
{
  Dense     x = {0};
  PetscReal before, after;

  PetscFunctionBegin;
  PetscCall(InnerSetUp(&pencil->layout, pencil->mass, regular));
  if (*regular) PetscCall(MassSolve(pencil, random, &x, regular));
  if (*regular) {
    PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, x, &x));
    DenseAdd(-1, random, x);
    PetscCall(TallNorm(&pencil->layout, random, &before));
    PetscCall(TallNorm(&pencil->layout, x, &after));
    *regular = (PetscBool)(after < SINGULAR_RESIDUAL * before);
  }
  PetscCall(DenseFree(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chooses the solver, sets pencil->definite, and tells whether E is nonsingular. */
PetscErrorCode MassSetUp(Pencil *pencil, PetscBool *regular)
{
  Dense random = {0};

  PetscFunctionBegin;
  *regular         = PETSC_TRUE;
  pencil->definite = pencil->E.symmetric;
  PetscCall(KSPDestroy(&pencil->mass));
  if (!pencil->E.op) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TallRandom(&pencil->layout, 1, 3, &random));
  if (pencil->E.symmetric) PetscCall(IsDefinite(pencil, random, &pencil->definite));
  PetscCall(Create(pencil, pencil->definite ? PCJACOBI : NULL));
  if (!pencil->definite) PetscCall(IsRegular(pencil, random, regular));
  PetscCall(DenseFree(&random));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a caller that is about to solve with E at every iteration. */
PetscErrorCode MassFactor(Pencil *pencil)
{
  PetscFunctionBegin;
  if (pencil->E.assembled && !pencil->mass_is_factored) PetscCall(Create(pencil, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X = E^-1 F. *X may be F. */
PetscErrorCode MassSolve(const Pencil *pencil, Dense F, Dense *X, PetscBool *ok)
{
  Dense              solution = {0};
  KSPConvergedReason reason   = KSP_CONVERGED_ITS;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARE_MassSolve, 0, 0, 0, 0));
  PetscCall(DenseDuplicate(F, &solution));
  if (pencil->E.op) PetscCall(InnerSolve(&pencil->layout, pencil->mass, F, solution, &reason));
  *ok = (PetscBool)(reason >= 0);
  PetscCall(DenseMove(&solution, X));
  PetscCall(PetscLogEventEnd(ARE_MassSolve, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
