/* Each pass projects the block and then orthonormalizes it through the eigenvectors of its Gram matrix, all in BLAS 3.
   One Gram matrix cannot tell a direction of relative size 1e-9 from one of size 0, but the next pass sees it magnified,
   so the product of the passes' factors reveals the rank. */
#include "space/orthogonalize.h"
#include "events.h"

enum { MOST_PASSES = 6 };

/* A pass that leaves all squared lengths between this and its inverse has lost no accuracy, and is the last. */
static const PetscReal SETTLED = 0.5;

/* *result = op W, or W itself for the identity; *storage holds a product. */
static PetscErrorCode Image(const Pencil *pencil, const Operator *op, PetscBool transpose, Dense W, Dense *storage, Dense *result)
{
  PetscFunctionBegin;
  if (op->op) PetscCall(PencilProduct(pencil, op, transpose, W, storage));
  *result = op->op ? *storage : W;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Removes the part in V; lengths gets the squared lengths of the columns before. */
static PetscErrorCode Project(const Pencil *pencil, const Basis *V, PetscInt first, BlockKind kind, Dense W, Dense *lengths)
{
  const PetscInt count   = V->cols - first;
  Dense          storage = {0}, S = {0}, tested = W;

  PetscFunctionBegin;
  if (kind == BLOCK_BASIS) PetscCall(Image(pencil, &pencil->E, PETSC_FALSE, W, &storage, &tested));
  PetscCall(Image(pencil, TestOperator(pencil), PETSC_TRUE, tested, &storage, &tested));
  PetscCall(DenseCreate(count + 1, W.cols, &S));
  PetscCall(BasisLocalDot(V, first, tested, DenseRows(S, 0, count)));
  for (PetscInt j = 0; j < W.cols; j++)
    AT(S, count, j) = DenseDot(DenseColumns(W, j, 1), DenseColumns(kind == BLOCK_BASIS ? tested : W, j, 1));
  PetscCall(SmallSum(&pencil->layout, S));
  PetscCall(DenseDuplicate(DenseRows(S, count, 1), lengths));
  if (kind == BLOCK_BASIS || !pencil->E.op) PetscCall(BasisCombine(V, first, -1, DenseRows(S, 0, count), W));
  else if (count) {
    PetscCall(DenseCreate(W.rows, W.cols, &storage));
    PetscCall(BasisCombine(V, first, 1, DenseRows(S, 0, count), storage));
    PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, storage, &storage));
    DenseAdd(-1, storage, W);
  }
  PetscCall(DenseFree(&storage, &S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gram(const Pencil *pencil, BlockKind kind, Dense W, Dense *gram)
{
  Dense storage = {0}, EW = W;

  PetscFunctionBegin;
  if (kind == BLOCK_BASIS) PetscCall(Image(pencil, &pencil->E, PETSC_FALSE, W, &storage, &EW));
  PetscCall(TallDot(&pencil->layout, pencil->definite ? W : EW, EW, gram));
  PetscCall(DenseFree(&storage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On rank 0: the transform that makes the block orthonormal. The original block, with unit columns and without its part in
   V, equals the present one times R; a direction whose row of R is below drop is left out. */
static PetscErrorCode Normalizer(Dense gram, Dense lengths, PetscReal drop, Dense *R, Dense *transform, PetscBool *settled)
{
  Dense     U = {0}, lambda = {0};
  PetscInt  kept = 0;
  PetscBool ok;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < lengths.cols; j++) {
    AT(lengths, 0, j) = AT(lengths, 0, j) > 0 ? 1 / PetscSqrtReal(AT(lengths, 0, j)) : 0;
    DenseScale(AT(lengths, 0, j), DenseRows(gram, j, 1));
    DenseScale(AT(lengths, 0, j), DenseColumns(gram, j, 1));
  }
  DenseAddTranspose(0.5, gram);
  PetscCall(DenseEigenSymmetric(gram, &U, &lambda, &ok));
  PetscCall(DenseProduct(DenseT(U), *R, R));
  for (PetscInt j = 0; j < lengths.cols; j++) DenseScale(AT(lengths, 0, j), DenseRows(U, j, 1));
  *settled = PETSC_TRUE;
  for (PetscInt j = 0; ok && j < U.cols; j++) {
    const PetscReal squared = PetscMax(lambda.a[j], 4 * U.cols * PETSC_MACHINE_EPSILON * lambda.a[0]), length = PetscSqrtReal(squared);

    if (!(length * DenseNorm(DenseRows(*R, j, 1)) > drop)) continue;
    if (squared < SETTLED || squared > 1 / SETTLED) *settled = PETSC_FALSE;
    DenseScale(length, DenseRows(*R, j, 1));
    DenseScale(1 / length, DenseColumns(U, j, 1));
    if (kept < j) DenseCopy(DenseRows(*R, j, 1), DenseRows(*R, kept, 1));
    if (kept < j) DenseCopy(DenseColumns(U, j, 1), DenseColumns(U, kept, 1));
    kept++;
  }
  PetscCall(DenseResize(kept, R->cols, R));
  PetscCall(DenseDuplicate(DenseColumns(U, 0, kept), transform));
  PetscCall(DenseFree(&U, &lambda));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Orthonormalize(const Pencil *pencil, const Basis *V, PetscInt first, BlockKind kind, PetscReal drop, Dense *W)
{
  const Layout *layout = &pencil->layout;
  Dense         R = {0}, lengths = {0}, gram = {0}, transform = {0};
  PetscBool     settled = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARE_Orthogonalize, 0, 0, 0, 0));
  PetscCall(DenseIdentity(W->cols, &R));
  for (int pass = 0; pass < MOST_PASSES && W->cols && !settled; pass++) {
    PetscCall(Project(pencil, V, first, kind, *W, &lengths));
    PetscCall(Gram(pencil, kind, *W, &gram));
    if (layout->root) PetscCall(Normalizer(gram, DenseColumns(lengths, 0, pass ? 0 : W->cols), drop, &R, &transform, &settled));
    PetscCall(SmallBroadcast(layout, &transform));
    PetscCall(FlagBroadcast(layout, &settled));
    PetscCall(DenseProduct(*W, transform, W));
  }
  PetscCall(DenseFree(&R, &lengths, &gram, &transform));
  PetscCall(PetscLogEventEnd(ARE_Orthogonalize, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
