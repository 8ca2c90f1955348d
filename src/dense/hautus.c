/* The Hautus test on the projected matrices. The system is not stabilizable if some u has T u = theta u with
   Re theta >= 0, H u = 0 (so that V u is a mode of the large system) and b^T u = 0. */
#include "dense/projected.h"

/* Eigenvalues are measured against their own size, but not against less than this share of |T|, which rounding blurs. */
static const PetscReal SMALLEST_RELATIVE_EIGENVALUE = 1e-5;

/* Eigenvalues this close to each other, relative to their size, may be one multiple eigenvalue. */
static const PetscReal CLUSTER = 1e-3;
enum { MOST_CLUSTER_TESTS = 16 };

/* The condition of placing real poles with one input grows like that of a Cauchy matrix: so many are beyond double precision. */
enum { MOST_MODES_PER_INPUT = 30 };

/* The smallest singular value of [ (S - theta) / size ; H / size ; b^T ], in real arithmetic. */
static PetscErrorCode Defect(Dense S, Dense H, Dense bt, PetscReal re, PetscReal im, PetscReal size, PetscReal *defect)
{
  const PetscInt k = S.rows, rows = k + H.rows + bt.rows;
  Dense          stack = {0}, sigma = {0};
  PetscBool      ok;

  PetscFunctionBegin;
  PetscCall(DenseCreate(2 * rows, 2 * k, &stack));
  for (PetscInt part = 0; part < 2; part++) {
    const Dense block = DenseBlock(stack, part * rows, part * k, rows, k);

    DenseAdd(1 / size, S, DenseRows(block, 0, k));
    DenseAdd(1 / size, H, DenseRows(block, k, H.rows));
    DenseCopy(bt, DenseRows(block, k + H.rows, bt.rows));
    for (PetscInt i = 0; i < k; i++) {
      AT(block, i, i) -= re / size;
      AT(stack, part * rows + i, (1 - part) * k + i) = (part ? -im : im) / size;
    }
  }
  PetscCall(DenseSVD(stack, NULL, &sigma, &ok));
  *defect = ok ? sigma.a[2 * k - 1] : 1;
  PetscCall(DenseFree(&stack, &sigma));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasNeighbor(Eigenvalues values, PetscInt i, PetscReal distance)
{
  for (PetscInt j = 0; j < values.count; j++)
    if (j != i && hypot(values.re[j] - values.re[i], values.im[j] - values.im[i]) <= distance) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* The test for the unstable block S. The eigenvector of a simple eigenvalue is the only candidate for u; a cluster needs the
   SVD, which is worth its cost only once the modes have converged. */
static PetscErrorCode LeastDefect(Dense S, Dense H, Dense bt, PetscReal norm, PetscReal *margin)
{
  Dense       vectors = {0}, outer = {0}, inputs = {0};
  Eigenvalues values   = {0};
  PetscInt    clusters = 0;
  PetscBool   ok;

  PetscFunctionBegin;
  PetscCall(DenseEigen(S, &vectors, &values, &ok));
  PetscCall(DenseProduct(H, vectors, &outer));
  PetscCall(DenseProduct(bt, vectors, &inputs));
  for (PetscInt i = 0; ok && i < S.rows; i++) {
    const PetscReal re = values.re[i], im = values.im[i], size = PetscMax(hypot(re, im), SMALLEST_RELATIVE_EIGENVALUE * norm);

    if (im < 0) continue;

    const PetscReal error  = DenseNorm(DenseColumns(outer, i, im > 0 ? 2 : 1)) / size;
    PetscReal       defect = hypot(error, DenseNorm(DenseColumns(inputs, i, im > 0 ? 2 : 1)));

    if (error < CLUSTER && HasNeighbor(values, i, CLUSTER * size) && clusters++ < MOST_CLUSTER_TESTS)
      PetscCall(Defect(S, H, bt, re, im, size, &defect));
    *margin = PetscMin(*margin, defect);
  }
  PetscCall(DenseFree(&vectors, &outer, &inputs));
  PetscCall(EigenvaluesFree(&values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As where A has the wrong sign. */
static PetscBool HasTooManyUnstableModes(Eigenvalues values, PetscInt inputs)
{
  PetscInt growing = 0;

  for (PetscInt i = 0; i < values.count; i++) growing += values.re[i] > PetscAbsReal(values.im[i]);
  return (PetscBool)(growing > MOST_MODES_PER_INPUT * PetscMax(inputs, 1) && 4 * growing > 3 * values.count);
}

/* The relative distance from an unstable mode that no input reaches; 1 if T is stable. Each column of b is measured against
   its entry of lengths, the largest value that it could have. */
PetscErrorCode ProjectedReachability(const Projected *projected, Dense lengths, PetscReal *margin)
{
  const PetscReal norm  = PetscMax(PetscMax(DenseNorm(projected->T), DenseNorm(projected->H)), DBL_MIN / PETSC_MACHINE_EPSILON);
  Schur           schur = {0};
  Dense           H = {0}, bt = {0};
  PetscInt        unstable = 0;
  PetscBool       ok;

  PetscFunctionBegin;
  *margin = 1;
  PetscCall(SchurCompute(projected->T, &schur, &ok));
  if (ok) PetscCall(SchurSplit(&schur, -AXIS_WIDTH * norm, PETSC_TRUE, &unstable, &ok));
  PetscCall(DenseProduct(projected->H, DenseColumns(schur.U, 0, unstable), &H));
  PetscCall(DenseProduct(DenseT(projected->b), DenseColumns(schur.U, 0, unstable), &bt));
  for (PetscInt j = 0; j < bt.rows; j++) DenseScale(lengths.a[j] > 0 ? 1 / lengths.a[j] : 0, DenseRows(bt, j, 1));
  if (ok && HasTooManyUnstableModes(schur.values, bt.rows)) *margin = 0;
  else if (ok) PetscCall(LeastDefect(DenseBlock(schur.S, 0, 0, unstable, unstable), H, bt, norm, margin));
  PetscCall(SchurFree(&schur));
  PetscCall(DenseFree(&H, &bt));
  PetscFunctionReturn(PETSC_SUCCESS);
}
