/* Solves with E. A mass matrix is so well conditioned that conjugate gradients beat a factorization for the few solves
   that a rational space needs; their success also shows that E is definite. Any other E is factored. */
#include "events.h"
#include "pencil/pencil.h"

/* The tolerance of iterative solves; the residual of Z cannot be smaller than their error in E^-1 C^T. */
static const PetscReal MASS_RTOL = 1e-14;

/* A random vector has a share of about n^-1/2 in any direction, so E has no null vector and no negative eigenvalue if
   conjugate gradients reduce it this far within so many steps. */
static const PetscReal DEFINITE_RTOL = 1e-7;
enum { DEFINITE_STEPS = 60, MOST_STEPS = 2000 };

/* E is singular if a solve with a random vector leaves this much of it. */
static const PetscReal SINGULAR_RESIDUAL = 1e-4;

/* Sparse LU accepts small pivots to save fill, which can cost most digits. Solves are refined while a step gains this factor. */
static const PetscReal REFINEMENT_GAIN = 0.01;
enum { MOST_REFINEMENTS = 4 };

/* A copy of M that stores its whole diagonal, as PETSc's own factorizations demand; NULL if no entry of that is zero. */
static PetscErrorCode PadDiagonal(const Layout *layout, Mat M, Mat *padded)
{
  Vec       diagonal;
  PetscReal smallest;

  PetscFunctionBegin;
  *padded = NULL;
  PetscCall(MatCreateVecs(M, NULL, &diagonal));
  PetscCall(MatGetDiagonal(M, diagonal));
  PetscCall(VecAbs(diagonal));
  PetscCall(VecMin(diagonal, NULL, &smallest));
  PetscCall(VecDestroy(&diagonal));
  if (smallest > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateAIJ(layout->comm, layout->rows, layout->rows, layout->n, layout->n, 1, NULL, 0, NULL, padded));
  for (PetscInt i = layout->first; i < layout->first + layout->rows; i++) PetscCall(MatSetValue(*padded, i, i, 0, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*padded, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*padded, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAXPY(*padded, 1, M, DIFFERENT_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(Pencil *pencil, PCType default_pc)
{
  const Operator *E      = &pencil->E;
  Mat             padded = NULL;

  PetscFunctionBegin;
  PetscCall(KSPDestroy(&pencil->mass));
  PetscCall(KSPCreate(pencil->layout.comm, &pencil->mass));
  PetscCall(InnerAdoptKSP(pencil->owner, "are_mass_", pencil->mass));
  if (E->assembled) PetscCall(PadDiagonal(&pencil->layout, E->assembled, &padded));
  PetscCall(KSPSetOperators(pencil->mass, E->op, padded ? padded : E->assembled ? E->assembled : E->op));
  PetscCall(MatDestroy(&padded));
  PetscCall(KSPSetTolerances(pencil->mass, MASS_RTOL, 0, PETSC_DEFAULT, MOST_STEPS));
  PetscCall(
      InnerConfigure(pencil->owner, pencil->mass, E->assembled ? default_pc : PCNONE, E->symmetric, (PetscBool)(E->op == E->assembled)));
  pencil->mass_is_factored = (PetscBool)!default_pc;
  pencil->mass_refinements = 0;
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

/* R = F - E X */
static PetscErrorCode Remainder(const Pencil *pencil, Dense F, Dense X, Dense *R)
{
  PetscFunctionBegin;
  PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, X, R));
  DenseScale(-1, *R);
  DenseAdd(1, F, *R);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The share of the vector that a solve leaves; infinite if it fails. */
static PetscErrorCode SolveError(const Pencil *pencil, Dense random, PetscReal *error)
{
  Dense     x = {0};
  PetscReal before, after = INFINITY;
  PetscBool solved;

  PetscFunctionBegin;
  PetscCall(TallNorm(&pencil->layout, random, &before));
  PetscCall(MassSolve(pencil, random, &x, &solved));
  if (solved) PetscCall(Remainder(pencil, random, x, &x));
  if (solved) PetscCall(TallNorm(&pencil->layout, x, &after));
  *error = after / before;
  PetscCall(DenseFree(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Also finds out how many steps of iterative refinement pay. */
static PetscErrorCode IsRegular(Pencil *pencil, Dense random, PetscBool *regular)
{
  PetscReal error = INFINITY, refined;

  PetscFunctionBegin;
  PetscCall(InnerSetUp(&pencil->layout, pencil->mass, regular));
  if (*regular) PetscCall(SolveError(pencil, random, &error));
  while (isfinite(error) && error > MASS_RTOL && pencil->mass_refinements < MOST_REFINEMENTS) {
    pencil->mass_refinements++;
    PetscCall(SolveError(pencil, random, &refined));
    if (!(refined < REFINEMENT_GAIN * error)) {
      pencil->mass_refinements--;
      break;
    }
    error = refined;
  }
  *regular = (PetscBool)(error < SINGULAR_RESIDUAL);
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
  Dense              solution = {0}, remainder = {0}, correction = {0};
  KSPConvergedReason reason = KSP_CONVERGED_ITS;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARE_MassSolve, 0, 0, 0, 0));
  PetscCall(DenseDuplicate(F, &solution));
  if (pencil->E.op) PetscCall(InnerSolve(&pencil->layout, pencil->mass, F, solution, &reason));
  for (PetscInt i = 0; pencil->E.op && i < pencil->mass_refinements && reason >= 0; i++) {
    PetscCall(Remainder(pencil, F, solution, &remainder));
    PetscCall(DenseAllocate(F.rows, F.cols, &correction));
    PetscCall(InnerSolve(&pencil->layout, pencil->mass, remainder, correction, &reason));
    DenseAdd(1, correction, solution);
  }
  *ok = (PetscBool)(reason >= 0);
  PetscCall(DenseMove(&solution, X));
  PetscCall(DenseFree(&remainder, &correction));
  PetscCall(PetscLogEventEnd(ARE_MassSolve, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
