/* Proofs that the pencil (A, E) is stable, from its entries. Both hold up to a change of A at the level of rounding.

   Dominance: A has a negative diagonal that dominates each row, and from each row a path of entries leads to one that it
   dominates strictly. By Taussky's theorem the eigenvalues lie left of the axis, if E is a positive diagonal, or if E is
   definite and A symmetric. The same holds for columns.

   Dissipativity: E is definite, and -(A + A^T) has a Cholesky factorization. Then x^T E x is a Lyapunov function. For a damped
   structure, that is its energy. */
#include "stability/stability.h"

/* A row is balanced if its sum is zero up to this share of its diagonal, and strictly dominant beyond the second share. */
static const PetscReal ROW_ROUNDING = 16 * PETSC_MACHINE_EPSILON, STRICT = 1e-8;

/* Steps of inverse iteration, to tell a definite matrix from a singular one that rounding let through. */
enum { INVERSE_STEPS = 2 };

/* The sum of the moduli off the diagonal, and the diagonal entry. */
static PetscErrorCode SplitRow(Mat M, PetscInt row, PetscReal *off_diagonal, PetscReal *diagonal)
{
  const PetscInt    *cols;
  const PetscScalar *values;
  PetscInt           count;

  PetscFunctionBegin;
  *off_diagonal = *diagonal = 0;
  PetscCall(MatGetRow(M, row, &count, &cols, &values));
  for (PetscInt k = 0; k < count; k++) {
    if (cols[k] == row) *diagonal = values[k];
    else *off_diagonal += PetscAbsReal(values[k]);
  }
  PetscCall(MatRestoreRow(M, row, &count, &cols, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsPositiveDiagonal(const Layout *layout, Mat M, PetscBool *is)
{
  PetscBool fails = PETSC_FALSE;
  PetscReal off_diagonal, diagonal;

  PetscFunctionBegin;
  for (PetscInt i = 0; M && i < layout->rows && !fails; i++) {
    PetscCall(SplitRow(M, layout->first + i, &off_diagonal, &diagonal));
    fails = (PetscBool)(off_diagonal > 0 || diagonal <= 0);
  }
  PetscCall(FlagAny(layout, &fails));
  *is = (PetscBool)!fails;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks row i of this rank if it has an entry in a marked column of this rank. */
static PetscErrorCode MarkIfLinked(const Layout *layout, Mat M, PetscInt i, PetscReal marks[])
{
  const PetscInt    *cols;
  const PetscScalar *values;
  PetscInt           count;

  PetscFunctionBegin;
  PetscCall(MatGetRow(M, layout->first + i, &count, &cols, &values));
  for (PetscInt k = 0; k < count; k++) {
    const PetscInt j = cols[k] - layout->first;

    if (j >= 0 && j < layout->rows && marks[j] != 0 && values[k] != 0) marks[i] = 1;
  }
  PetscCall(MatRestoreRow(M, layout->first + i, &count, &cols, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether every row has a path to a marked one. The marks spread within a rank by sweeps in both directions, and between
   ranks by a product with M. */
static PetscErrorCode AllRowsReachMarks(const Layout *layout, Mat M, Dense marks, PetscBool *all)
{
  Dense     product = {0};
  PetscReal before, norm = 0; /* its square is the count of marks */

  PetscFunctionBegin;
  PetscCall(DenseAllocate(layout->rows, 1, &product));
  do {
    before = norm;
    PetscCall(TallApply(layout, M, PETSC_FALSE, marks, product));
    for (PetscInt i = 0; i < layout->rows; i++)
      if (product.a[i] != 0) marks.a[i] = 1;
    for (PetscInt k = 0; k < 2 * layout->rows; k++) {
      const PetscInt i = k < layout->rows ? k : 2 * layout->rows - 1 - k;

      if (marks.a[i] == 0) PetscCall(MarkIfLinked(layout, M, i, marks.a));
    }
    PetscCall(TallNorm(layout, marks, &norm));
    *all = (PetscBool)(norm * norm > layout->n - 0.5);
  } while (!*all && norm > before);
  PetscCall(DenseFree(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasDominantRows(const Layout *layout, Mat M, PetscBool *dominant)
{
  Dense     strict = {0};
  PetscBool fails  = PETSC_FALSE;
  PetscReal off_diagonal, diagonal;

  PetscFunctionBegin;
  PetscCall(DenseCreate(layout->rows, 1, &strict));
  for (PetscInt i = 0; i < layout->rows && !fails; i++) {
    PetscCall(SplitRow(M, layout->first + i, &off_diagonal, &diagonal));
    fails       = (PetscBool)(diagonal >= 0 || off_diagonal > -diagonal * (1 + ROW_ROUNDING));
    strict.a[i] = off_diagonal < -diagonal * (1 - STRICT);
  }
  PetscCall(FlagAny(layout, &fails));
  *dominant = PETSC_FALSE;
  if (!fails) PetscCall(AllRowsReachMarks(layout, M, strict, dominant));
  PetscCall(DenseFree(&strict));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProveDominance(const Pencil *pencil, PetscBool *proven)
{
  const Layout *layout  = &pencil->layout;
  PetscBool     applies = (PetscBool)(pencil->definite && pencil->A.symmetric);
  Mat           transposed;

  PetscFunctionBegin;
  *proven = PETSC_FALSE;
  if (!PencilIsAssembled(pencil)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!applies) PetscCall(IsPositiveDiagonal(layout, pencil->E.op, &applies));
  if (applies) PetscCall(HasDominantRows(layout, pencil->A.op, proven));
  if (!applies || *proven || pencil->A.symmetric) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatTranspose(pencil->A.op, MAT_INITIAL_MATRIX, &transposed));
  PetscCall(HasDominantRows(layout, transposed, proven));
  PetscCall(MatDestroy(&transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the symmetric pencil is stable, from its factorization for the pole 0. */
static PetscErrorCode IsNegativeDefinite(Shifted *shifted, PetscBool *definite)
{
  const Pencil      *pencil = shifted->pencil;
  Pole               zero   = {0, 0};
  Dense              x = {0}, rhs = {0}, stiffness = {0}, mass = {0};
  AREConvergedReason failure = ARE_ITERATING;

  PetscFunctionBegin;
  *definite = PETSC_FALSE;
  PetscCall(TallRandom(&pencil->layout, 1, 8, &x));
  for (int step = 0; step < INVERSE_STEPS && failure == ARE_ITERATING && zero.re == 0; step++) {
    PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, x, &rhs));
    PetscCall(ShiftedSolve(shifted, &zero, PETSC_TRUE, PETSC_SQRT_MACHINE_EPSILON, rhs, &x, &failure));
  }
  for (const Factorization *entry = shifted->kept; entry < shifted->kept + MOST_FACTORIZATIONS; entry++)
    if (entry->valid && entry->definite && entry->pole.re == 0) PetscCall(InnerHasPositivePivots(entry->ksp, definite));
  if (*definite) {
    PetscCall(TallDot(&pencil->layout, x, rhs, &stiffness));
    PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, x, &rhs));
    PetscCall(TallDot(&pencil->layout, x, rhs, &mass));
    *definite = (PetscBool)(-stiffness.a[0] / mass.a[0] < StabilityBoundary(pencil));
  }
  PetscCall(DenseFree(&x, &rhs, &stiffness, &mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasNegativeDiagonal(const Layout *layout, Mat M, PetscBool *negative)
{
  PetscReal largest;

  PetscFunctionBegin;
  PetscCall(MatGetDiagonal(M, layout->x));
  PetscCall(VecMax(layout->x, NULL, &largest));
  *negative = (PetscBool)(largest < 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pencil (S, E) gets a solver of its own, for the one factorization. */
static PetscErrorCode HasDefiniteSymmetricPart(const Shifted *shifted, PetscBool *definite)
{
  const ShiftedSettings settings = {0};
  Pencil                part     = *shifted->pencil;
  Shifted               solver   = {.pencil = &part, .settings = &settings};
  Mat                   S;

  PetscFunctionBegin;
  PetscCall(PencilSymmetricPart(shifted->pencil, &S));
  part.A          = (Operator){.op = S, .assembled = S, .symmetric = PETSC_TRUE, .has_transpose = PETSC_TRUE};
  part.structure  = ARE_STRUCTURE_REGULAR;
  part.descriptor = NULL;
  PetscCall(HasNegativeDiagonal(&part.layout, S, definite));
  if (*definite) PetscCall(IsNegativeDefinite(&solver, definite));
  PetscCall(ShiftedReset(&solver));
  PetscCall(MatDestroy(&S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tried only where the solve itself has factored. */
PetscErrorCode ProveDissipativity(Shifted *shifted, PetscBool *proven)
{
  Pencil *pencil = shifted->pencil;

  PetscFunctionBegin;
  *proven = (PetscBool)(PencilIsAssembled(pencil) && !shifted->iterative && !shifted->settings->callback && !shifted->settings->ksp);
  if (*proven && pencil->second_order) PetscCall(PencilProveDamped(pencil, proven));
  if (!pencil->definite && !pencil->second_order) *proven = PETSC_FALSE;
  if (!*proven || pencil->second_order) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilEstimateSpectrum(pencil));
  if (pencil->A.symmetric && !pencil->descriptor) {
    PetscCall(HasNegativeDiagonal(&pencil->layout, pencil->A.op, proven));
    if (*proven) PetscCall(IsNegativeDefinite(shifted, proven));
  } else PetscCall(HasDefiniteSymmetricPart(shifted, proven));
  PetscFunctionReturn(PETSC_SUCCESS);
}
