/* Solves with E. A mass matrix is so well conditioned that conjugate gradients beat a factorization for the few solves
   that a rational space needs; their success also shows that E is definite. Any other E is factored. */
#include "pencil/descriptor.h"

/* A random vector has a share of about n^-1/2 in any direction, so E has no null vector and no negative eigenvalue if
   conjugate gradients reduce it this far within so many steps. */
static const PetscReal DEFINITE_RTOL = 1e-7;
enum { DEFINITE_STEPS = 60 };

/* E is singular if a solve with a random vector leaves this much of it. */
static const PetscReal SINGULAR_RESIDUAL = 1e-4;

static PetscErrorCode Create(Pencil *pencil, PCType default_pc)
{
  const Operator *E = &pencil->E;

  PetscFunctionBegin;
  PetscCall(InverseCreate(&pencil->layout, pencil->owner, E->op, E->assembled, default_pc, E->symmetric, &pencil->mass));
  pencil->mass_is_factored = (PetscBool)!default_pc;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the symmetric op is positive definite and well conditioned; if the mask has a column, on the rows that it marks. */
PetscErrorCode MatrixIsWellDefinite(const Layout *layout, const Owner *owner, Mat op, Mat assembled, Dense mask, PetscBool *definite)
{
  Dense              random = {0}, x = {0}, energy = {0};
  KSP                cg;
  PC                 pc;
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(KSPCreate(layout->comm, &cg));
  PetscCall(InnerAdoptKSP(owner, "are_definite_", cg));
  PetscCall(KSPSetOperators(cg, op, assembled ? assembled : op));
  PetscCall(KSPSetType(cg, KSPCG));
  PetscCall(KSPSetNormType(cg, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(cg, DEFINITE_RTOL, 0, PETSC_DEFAULT, DEFINITE_STEPS));
  PetscCall(KSPGetPC(cg, &pc));
  PetscCall(PCSetType(pc, assembled ? PCJACOBI : PCNONE));
  PetscCall(PCJacobiSetUseAbs(pc, PETSC_TRUE));
  PetscCall(TallRandom(layout, 1, 3, &random));
  RowsMultiply(mask, random);
  PetscCall(DenseAllocate(random.rows, 1, &x));
  PetscCall(InnerSolve(layout, cg, random, x, &reason));
  PetscCall(TallDot(layout, random, x, &energy));
  *definite = (PetscBool)(reason > 0 && energy.a[0] > 0); /* PETSc's CG also accepts a negative definite matrix */
  PetscCall(DenseFree(&random, &x, &energy));
  PetscCall(KSPDestroy(&cg));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets pencil->definite and chooses the solver, unless the pencil's structure has its own. A singular E is an error. */
PetscErrorCode MassSetUp(Pencil *pencil)
{
  const Dense mask  = pencil->descriptor ? pencil->descriptor->differential[ROWS] : (Dense){0};
  PetscReal   error = 0;

  PetscFunctionBegin;
  pencil->definite = pencil->E.symmetric;
  PetscCall(InverseFree(&pencil->mass));
  if (pencil->E.op && pencil->E.symmetric)
    PetscCall(MatrixIsWellDefinite(&pencil->layout, pencil->owner, pencil->E.op, pencil->E.assembled, mask, &pencil->definite));
  if (!pencil->E.op || pencil->descriptor) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Create(pencil, pencil->definite ? PCJACOBI : NULL));
  if (!pencil->definite) PetscCall(InverseSetUp(&pencil->layout, &pencil->mass, &error));
  PetscCheck(error < SINGULAR_RESIDUAL, pencil->layout.comm, PETSC_ERR_ARG_WRONG, "E is singular to working precision, but %s",
             pencil->E.matrix_free || pencil->A.matrix_free ? "a descriptor system needs A and E as assembled matrices"
                                                            : "has no zero rows. " SEMI_EXPLICIT_ADVICE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a caller that is about to solve with E at every iteration. If the factors do not fit, conjugate gradients stay. */
PetscErrorCode MassFactor(Pencil *pencil)
{
  PetscBool fits;

  PetscFunctionBegin;
  if (!pencil->mass.ksp || !pencil->E.assembled || pencil->mass_is_factored) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Create(pencil, NULL));
  PetscCall(InnerSetUp(&pencil->layout, pencil->mass.ksp, &fits));
  if (!fits) PetscCall(Create(pencil, PCJACOBI));
  pencil->mass_is_factored = PETSC_TRUE; /* it is not tried again */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X = E^-1 F. *X may be F. */
PetscErrorCode MassSolve(const Pencil *pencil, Dense F, Dense *X, PetscBool *ok)
{
  PetscFunctionBegin;
  *ok = PETSC_TRUE;
  if (pencil->descriptor) PetscCall(DescriptorMassSolve(pencil, F, X));
  else if (pencil->E.op) PetscCall(InverseApply(&pencil->layout, &pencil->mass, F, X, ok));
  else PetscCall(DenseDuplicate(F, X));
  PetscFunctionReturn(PETSC_SUCCESS);
}
