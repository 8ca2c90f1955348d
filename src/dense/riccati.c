/* The stabilizing solution of the small equation T Y + Y T^T - Y b b^T Y + c c^T = 0: from the stable invariant
   subspace of the Hamiltonian matrix, then refined by Newton steps. */
#include "dense/projected.h"

enum { MOST_REFINEMENTS = 20 };

/* In an ill-conditioned equation, a Y that is far off can have a small residual, and the line search then allows only steps below
   this length, though the Lyapunov residual is below this share too. A full step leaves that valley. */
static const PetscReal TRAPPED = 0.1;

/* Otherwise refinement ends with the first step that does not lower the residual by this factor, or at this residual. */
static const PetscReal REFINEMENT_GAIN = 0.9, REFINED = 1e3 * PETSC_MACHINE_EPSILON;

/* It also ends once the small equation adds less than this share to the residual of the large one. */
static const PetscReal INNER_SHARE = 1e-3;

/* Y / scale solves the equation of [ T^T, -sign scale b b^T ; -c c^T / scale, -T ]. */
PetscErrorCode RiccatiHamiltonian(Dense T, Dense b, Dense c, PetscReal sign, PetscReal scale, Dense *hamiltonian)
{
  const PetscInt m = T.rows;

  PetscFunctionBegin;
  PetscCall(DenseCreate(2 * m, 2 * m, hamiltonian));
  DenseCopy(DenseT(T), DenseBlock(*hamiltonian, 0, 0, m, m));
  DenseAdd(-1, T, DenseBlock(*hamiltonian, m, m, m, m));
  PetscCall(DenseMultiply(-sign * scale, b, DenseT(b), 1, DenseBlock(*hamiltonian, 0, m, m, m)));
  PetscCall(DenseMultiply(-1 / scale, c, DenseT(c), 1, DenseBlock(*hamiltonian, m, 0, m, m)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y = scale U_2 U_1^-1, where [U_1; U_2] spans the stable invariant subspace. */
static PetscErrorCode SolveHamiltonian(const Projected *projected, PetscReal scale, Dense *Y, PetscBool *ok)
{
  const PetscInt m           = projected->T.rows;
  Dense          hamiltonian = {0};
  Schur          schur       = {0};
  PetscInt       stable      = 0;

  PetscFunctionBegin;
  PetscCall(RiccatiHamiltonian(projected->T, projected->b, projected->c, 1, scale, &hamiltonian));
  PetscCall(SchurCompute(hamiltonian, &schur, ok));
  if (*ok) PetscCall(SchurSplit(&schur, 0, PETSC_FALSE, &stable, ok));
  *ok = (PetscBool)(*ok && stable == m);
  if (*ok) {
    PetscCall(DenseDuplicate(DenseT(DenseBlock(schur.U, m, 0, m, m)), Y));
    PetscCall(DenseSolve(DenseT(DenseBlock(schur.U, 0, 0, m, m)), *Y, ok));
    DenseAddTranspose(scale / 2, *Y);
  }
  PetscCall(SchurFree(&schur));
  PetscCall(DenseFree(&hamiltonian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Newton steps for the small equation alone. *ok tells whether Y was stabilizing on entry. */
static PetscErrorCode Refine(const Projected *projected, Dense Y, Eigenvalues *values, PetscBool *ok)
{
  Projected  inner = {.T = projected->T, .H = DenseRows(projected->H, 0, 0), .b = projected->b, .c = projected->c, .kept = projected->kept};
  NewtonStep step  = {.stable = PETSC_TRUE};
  Dense      trapped = {0}; /* Y before the full step, which is taken back if it leads to nothing better */
  PetscReal  whole, outer, trapped_residual = 0;

  PetscFunctionBegin;
  PetscCall(DenseProduct(DenseT(inner.c), inner.c, &step.D));
  inner.constant = DenseNorm(step.D);
  *ok            = PETSC_FALSE;
  for (PetscInt i = 0; i < MOST_REFINEMENTS; i++) {
    PetscCall(ProjectedResidualNorm(projected, Y, &whole));
    PetscCall(ProjectedOuterResidual(projected, Y, 0, &outer));
    if (PetscAbsReal(whole - outer) < INNER_SHARE * whole) break;
    PetscCall(NewtonStepCompute(&inner, Y, &step));
    if (!step.stable) break;
    *ok = PETSC_TRUE;
    PetscCall(EigenvaluesDuplicate(step.values, values));
    values->has_residuals = PETSC_FALSE;
    if (!trapped.a && step.before > REFINED && step.length < TRAPPED && step.lyapunov < TRAPPED * step.before) {
      PetscCall(DenseDuplicate(Y, &trapped));
      trapped_residual = whole;
      DenseAdd(1, step.D, Y);
      continue;
    }
    if (step.after < step.before) DenseAdd(step.length, step.D, Y);
    if (!(step.after < REFINEMENT_GAIN * step.before) || step.after <= REFINED) break;
  }
  if (trapped.a) PetscCall(ProjectedResidualNorm(projected, Y, &whole));
  if (trapped.a && !(step.stable && whole < trapped_residual)) {
    DenseCopy(trapped, Y);
    step.stable = PETSC_TRUE;
  }
  if (step.stable && projected->H.rows) { /* for the modal residuals */
    PetscCall(NewtonStepCompute(projected, Y, &step));
    if (step.stable) PetscCall(EigenvaluesDuplicate(step.values, values));
    *ok = (PetscBool)(*ok || step.stable);
  }
  PetscCall(NewtonStepFree(&step));
  PetscCall(DenseFree(&trapped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets Y and the eigenvalues of T - Y b b^T, as in a NewtonStep, or neither if no stabilizing solution is found. */
PetscErrorCode RiccatiSolve(const Projected *projected, Dense *Y, Eigenvalues *values, PetscBool *ok)
{
  const PetscReal t = DenseNorm(projected->T), input = DenseNorm(projected->b), output = DenseNorm(projected->c);
  /* The likely sizes of Y: where the quadratic term balances the constant one, an unstable T, or nothing. */
  const PetscReal scales[] = {output / input, t / (input * input), output * output / t};

  Dense trial = {0};

  PetscFunctionBegin;

  *ok = PETSC_FALSE;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(scales) && input > 0 && !*ok; i++) {
    if (scales[i] > 0 && isfinite(scales[i])) PetscCall(SolveHamiltonian(projected, scales[i], &trial, ok));
    if (*ok) PetscCall(Refine(projected, trial, values, ok));
  }
  if (!*ok) { /* a stable T needs no Hamiltonian */
    PetscCall(DenseCreate(projected->T.rows, projected->T.rows, &trial));
    PetscCall(Refine(projected, trial, values, ok));
  }
  if (*ok) PetscCall(DenseMove(&trial, Y));
  PetscCall(DenseFree(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same with the further term -damping Y H^T H Y, which acts like an input. The projection of a stable but non-normal A has
   unstable Ritz values that belong to no mode; b hardly reaches them, so that moving them by b alone takes a huge Y. H reaches
   just those that have not converged. The price is that term in the residual, which is of second order in the outer part H Y. */
PetscErrorCode RiccatiSolveDamped(const Projected *projected, PetscReal damping, Dense *Y, Eigenvalues *values, PetscBool *ok)
{
  Projected damped = *projected;

  PetscFunctionBegin;
  damped.b = (Dense){0};
  PetscCall(DenseDuplicate(DenseT(projected->H), &damped.b));
  DenseScale(PetscSqrtReal(damping), damped.b);
  PetscCall(DenseAppend(projected->b, &damped.b));
  PetscCall(RiccatiSolve(&damped, Y, values, ok));
  PetscCall(DenseFree(&damped.b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
