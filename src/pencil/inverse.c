/* A KSP, and as many steps of iterative refinement as pay. */
#include "pencil/inverse.h"
#include "events.h"
#include "ksp/mumps/mumps.h"
#include "pencil/sparse.h"

/* The tolerance of iterative solves; the residual of Z cannot be smaller than their error in E^-1 C^T. */
static const PetscReal RTOL = 1e-14;
enum { MOST_STEPS = 2000 };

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
  PetscCall(SparseIdentity(layout, padded));
  PetscCall(MatZeroEntries(*padded));
  PetscCall(MatAXPY(*padded, 1, M, DIFFERENT_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseCreate(const Layout *layout, const Owner *owner, Mat op, Mat assembled, PCType default_pc, PetscBool symmetric,
                             Inverse *inverse)
{
  Mat padded = NULL;

  PetscFunctionBegin;
  PetscCall(InverseFree(inverse));
  PetscCall(KSPCreate(layout->comm, &inverse->ksp));
  PetscCall(InnerAdoptKSP(owner, "are_mass_", inverse->ksp));
  if (assembled) PetscCall(PadDiagonal(layout, assembled, &padded));
  PetscCall(KSPSetOperators(inverse->ksp, op, padded ? padded : assembled ? assembled : op));
  PetscCall(MatDestroy(&padded));
  PetscCall(KSPSetTolerances(inverse->ksp, RTOL, 0, PETSC_DEFAULT, MOST_STEPS));
  PetscCall(InnerConfigure(owner, inverse->ksp, assembled ? default_pc : PCNONE, symmetric, (PetscBool)(op == assembled)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* R = F - M X */
static PetscErrorCode Remainder(const Layout *layout, const Inverse *inverse, Dense F, Dense X, Dense *R)
{
  Mat M;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(inverse->ksp, &M, NULL));
  PetscCall(DenseAllocate(X.rows, X.cols, R));
  PetscCall(TallApply(layout, M, PETSC_FALSE, X, *R));
  DenseScale(-1, *R);
  DenseAdd(1, F, *R);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveError(const Layout *layout, const Inverse *inverse, PetscReal *error)
{
  Dense     random = {0}, x = {0}, remainder = {0};
  PetscReal before, after = INFINITY;
  PetscBool solved;

  PetscFunctionBegin;
  PetscCall(TallRandom(layout, 1, 3, &random));
  PetscCall(TallNorm(layout, random, &before));
  PetscCall(InverseApply(layout, inverse, random, &x, &solved));
  if (solved) PetscCall(Remainder(layout, inverse, random, x, &remainder));
  if (solved) PetscCall(TallNorm(layout, remainder, &after));
  *error = after / before;
  PetscCall(DenseFree(&random, &x, &remainder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Also finds out how many steps of iterative refinement pay. A lack of memory is an error, so that nobody takes it for singularity. */
PetscErrorCode InverseSetUp(const Layout *layout, Inverse *inverse, PetscReal *error)
{
  PetscReal refined;
  PetscBool ok;

  PetscFunctionBegin;
  *error = INFINITY;
  PetscCall(InnerSetUp(layout, inverse->ksp, &ok));
  if (ok) PetscCall(SolveError(layout, inverse, error));
  if (!isfinite(*error)) PetscCall(InnerCheckMemory(layout, inverse->ksp));
  while (isfinite(*error) && *error > RTOL && inverse->refinements < MOST_REFINEMENTS) {
    inverse->refinements++;
    PetscCall(SolveError(layout, inverse, &refined));
    if (!(refined < REFINEMENT_GAIN * *error)) {
      inverse->refinements--;
      break;
    }
    *error = refined;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseApply(const Layout *layout, const Inverse *inverse, Dense F, Dense *X, PetscBool *ok)
{
  Dense              solution = {0}, remainder = {0}, correction = {0};
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARE_MassSolve, 0, 0, 0, 0));
  PetscCall(DenseAllocate(F.rows, F.cols, &solution));
  PetscCall(InnerSolve(layout, inverse->ksp, F, solution, &reason));
  for (PetscInt i = 0; i < inverse->refinements && reason >= 0; i++) {
    PetscCall(Remainder(layout, inverse, F, solution, &remainder));
    PetscCall(DenseAllocate(F.rows, F.cols, &correction));
    PetscCall(InnerSolve(layout, inverse->ksp, remainder, correction, &reason));
    DenseAdd(1, correction, solution);
  }
  *ok = (PetscBool)(reason >= 0);
  PetscCall(DenseMove(&solution, X));
  PetscCall(DenseFree(&remainder, &correction));
  PetscCall(PetscLogEventEnd(ARE_MassSolve, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseFree(Inverse *inverse)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&inverse->ksp));
  inverse->refinements = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a Cholesky factorization has proven its matrix positive definite. Only MUMPS tells. */
PetscErrorCode InnerHasPositivePivots(KSP ksp, PetscBool *positive)
{
  PC         pc;
  Mat        factors = NULL;
  MumpsFacts facts;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, positive));
  if (*positive) PetscCall(PCFactorGetMatrix(pc, &factors));
  PetscCall(MumpsGetFacts(factors, &facts));
  *positive = facts.positive_definite;
  PetscFunctionReturn(PETSC_SUCCESS);
}
