/* Each pass projects the block and then orthonormalizes it through the eigenvectors of its Gram matrix, all in BLAS 3.
   One Gram matrix cannot tell a direction of relative size 1e-9 from one of size 0, but the next pass sees it magnified,
   so the product of the passes' factors reveals the rank. */
#include "space/orthogonalize.h"
#include "events.h"

enum { MOST_PASSES = 6 };

/* A pass that leaves all squared lengths between this and its inverse has lost no accuracy, and is the last. */
static const PetscReal SETTLED = 0.5;

/* The state of the passes over one block. */
typedef struct {
  Dense     S; /* the coefficients of the last projection, and below them the squared lengths before it */
  Dense     R; /* on rank 0; see Normalizer() */
  Dense     transform;
  PetscReal drop;
  PetscBool settled;
} Passes;

/* S = [P^T X; diag(W^T X)] in one reduction, where P is a basis or else a block. */
static PetscErrorCode Coefficients(const Layout *layout, const Basis *P, Dense block, Dense W, Dense X, Dense *S)
{
  const PetscInt count = P ? P->cols : block.cols;

  PetscFunctionBegin;
  PetscCall(DenseCreate(count + 1, X.cols, S));
  if (P) PetscCall(BasisLocalDot(P, X, DenseRows(*S, 0, count)));
  else PetscCall(DenseMultiply(1, DenseT(block), X, 1, DenseRows(*S, 0, count)));
  for (PetscInt j = 0; j < X.cols; j++) AT(*S, count, j) = DenseDot(DenseColumns(W, j, 1), DenseColumns(X, j, 1));
  PetscCall(SmallSum(layout, *S));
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

/* Ends a pass: sets the transform for the block with the Gram matrix W^T X. */
static PetscErrorCode Normalize(const Layout *layout, Dense W, Dense X, Passes *passes)
{
  const PetscBool first = (PetscBool)!passes->R.a;
  Dense           gram  = {0};

  PetscFunctionBegin;
  if (first) PetscCall(DenseIdentity(W.cols, &passes->R));
  PetscCall(TallDot(layout, W, X, &gram));
  if (layout->root)
    PetscCall(Normalizer(gram, DenseBlock(passes->S, passes->S.rows - 1, 0, 1, first ? W.cols : 0), passes->drop, &passes->R,
                         &passes->transform, &passes->settled));
  PetscCall(SmallBroadcast(layout, &passes->transform));
  PetscCall(FlagBroadcast(layout, &passes->settled));
  PetscCall(DenseFree(&gram));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OrthonormalizeBasis(const Pencil *pencil, const Basis *V, const Basis *P, PetscReal drop, Dense *W, Dense *EW)
{
  const Layout *layout = &pencil->layout;
  const Dense  *image = pencil->E.op ? EW : W, *test = pencil->definite ? W : EW;
  Passes        passes = {.drop = drop};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARE_Orthogonalize, 0, 0, 0, 0));
  for (int pass = 0; pass < MOST_PASSES && W->cols && !passes.settled; pass++) {
    if (pass) PetscCall(PencilProjectStates(pencil, *W)); /* cancellation has magnified the errors */
    if (pencil->E.op && (!pass || !pencil->definite || pencil->descriptor))
      PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, *W, EW));
    PetscCall(Coefficients(layout, P, (Dense){0}, *test, *image, &passes.S));
    PetscCall(BasisCombine(V, -1, DenseRows(passes.S, 0, V->cols), *W));
    if (!pencil->definite) PetscCall(BasisCombine(P, -1, DenseRows(passes.S, 0, V->cols), *EW));
    else if (pencil->E.op) PetscCall(PencilApply(pencil, &pencil->E, PETSC_FALSE, *W, *EW));
    PetscCall(Normalize(layout, *test, *image, &passes));
    PetscCall(DenseProduct(*W, passes.transform, W));
    if (pencil->E.op) PetscCall(DenseProduct(*EW, passes.transform, EW));
  }
  PetscCall(DenseFree(&passes.S, &passes.R, &passes.transform));
  PetscCall(PetscLogEventEnd(ARE_Orthogonalize, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A test block costs a solve. The lengths before the first projection follow from Pythagoras without one, and the second projection
   is so small that the test block can follow it. */
PetscErrorCode OrthonormalizeInEnergy(const Pencil *pencil, const Basis *V, const Basis *P, PetscReal drop, Dense *W, Dense *EW, Dense *PW)
{
  Passes passes = {.drop = drop};
  Dense  rest   = {0};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARE_Orthogonalize, 0, 0, 0, 0));
  PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, *W, EW));
  for (int pass = 0; pass < MOST_PASSES && W->cols && !passes.settled; pass++) {
    PetscCall(Coefficients(&pencil->layout, P, (Dense){0}, *EW, *EW, &passes.S));

    const Dense S = DenseRows(passes.S, 0, V->cols);

    PetscCall(BasisCombine(V, -1, S, *W));
    PetscCall(PencilApply(pencil, &pencil->E, PETSC_FALSE, *W, *EW));
    if (pass == 1) PetscCall(BasisCombine(P, -1, S, *PW));
    else PetscCall(PencilEnergyTest(pencil, *W, PW));
    if (!pass) PetscCall(TallDot(&pencil->layout, *PW, *EW, &rest));
    for (PetscInt j = 0; !pass && j < S.cols; j++)
      AT(passes.S, S.rows, j) = AT(rest, j, j) + DenseDot(DenseColumns(S, j, 1), DenseColumns(S, j, 1));
    PetscCall(Normalize(&pencil->layout, *PW, *EW, &passes));
    PetscCall(DenseProduct(*W, passes.transform, W));
    PetscCall(DenseProduct(*EW, passes.transform, EW));
    PetscCall(DenseProduct(*PW, passes.transform, PW));
  }
  PetscCall(DenseFree(&passes.S, &passes.R, &passes.transform, &rest));
  PetscCall(PetscLogEventEnd(ARE_Orthogonalize, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OrthonormalizeResidual(const Pencil *pencil, const Basis *V, const Basis *P, PetscReal drop, Dense *G)
{
  Passes passes = {.drop = drop};
  Dense  part   = {0};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARE_Orthogonalize, 0, 0, 0, 0));
  for (int pass = 0; pass < MOST_PASSES && G->cols && !passes.settled; pass++) {
    PetscCall(Coefficients(&pencil->layout, P, (Dense){0}, *G, *G, &passes.S));

    const Dense S = DenseRows(passes.S, 0, P->cols);

    if (((pencil->definite && pencil->E.op) || pencil->has_energy) && S.rows) {
      PetscCall(DenseCreate(G->rows, G->cols, &part));
      PetscCall(BasisCombine(V, 1, S, part));
      PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, part, &part));
      DenseAdd(-1, part, *G);
    } else PetscCall(BasisCombine(P, -1, S, *G)); /* P is E V */
    PetscCall(Normalize(&pencil->layout, *G, *G, &passes));
    PetscCall(DenseProduct(*G, passes.transform, G));
  }
  PetscCall(DenseFree(&passes.S, &passes.R, &passes.transform, &part));
  PetscCall(PetscLogEventEnd(ARE_Orthogonalize, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OrthonormalizeAgainstBlock(const Layout *layout, Dense EW, Dense PW, PetscReal drop, Dense *G)
{
  Passes passes = {.drop = drop};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARE_Orthogonalize, 0, 0, 0, 0));
  for (int pass = 0; pass < MOST_PASSES && G->cols && !passes.settled; pass++) {
    PetscCall(Coefficients(layout, NULL, PW, *G, *G, &passes.S));
    PetscCall(DenseMultiply(-1, EW, DenseRows(passes.S, 0, EW.cols), 1, *G));
    PetscCall(Normalize(layout, *G, *G, &passes));
    PetscCall(DenseProduct(*G, passes.transform, G));
  }
  PetscCall(DenseFree(&passes.S, &passes.R, &passes.transform));
  PetscCall(PetscLogEventEnd(ARE_Orthogonalize, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
