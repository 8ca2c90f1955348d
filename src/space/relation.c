/* Keeps G and the projected matrices up to date with the basis. */
#include "space/relation.h"
#include "events.h"

/* G is projected on each new block alone, so its rounding errors along E V grow; at this size they are removed. So are those along
   the pressure gradients of a flow, which grow as fast. No solve reduces them, and they would pass for a residual. */
static const PetscReal LARGEST_DRIFT = 1e-10;

enum { REPAIR_COLUMNS = 4, CHUNK = 16 };

static Dense TestBlock(const Space *space, const Block *block)
{
  return space->equation->pencil.has_energy ? block->PW : space->equation->pencil.definite ? block->W : block->EW;
}

PetscErrorCode SpaceDot(const Space *space, const Basis *basis, Dense X, Dense *S)
{
  Dense product = {0};

  PetscFunctionBegin;
  PetscCall(DenseCreate(basis->cols, X.cols, &product));
  PetscCall(BasisLocalDot(basis, X, product));
  PetscCall(SmallSum(&space->equation->pencil.layout, product));
  PetscCall(DenseMove(&product, S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceProduct(const Space *space, Dense X, Dense *Y)
{
  Dense product = {0};

  PetscFunctionBegin;
  PetscCall(DenseAllocate(X.rows, X.cols, &product));
  PetscCall(ClosedLoopApply(&space->equation->pencil, space->feedback, PETSC_FALSE, X, product));
  PetscCall(DenseMove(&product, Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceCoordinates(const Space *space, Dense image, Dense *x)
{
  return SpaceDot(space, TestBasis(space), image, x);
}

/* X such that V^T X, or P^T X if there is no Gram matrix, is (E V)^T G. */
static PetscErrorCode CrossImage(const Space *space, Dense X)
{
  const Pencil *pencil = &space->equation->pencil;

  return PencilApply(pencil, HasGram(space) ? &pencil->E : &(Operator){0}, PETSC_TRUE, space->G, X);
}

/* Projects G on all of the basis, and takes the pressure gradients out of it. */
static PetscErrorCode Reorthogonalize(Space *space)
{
  Dense image = {0};

  PetscFunctionBegin;
  PetscCall(PencilProjectImages(&space->equation->pencil, space->G));
  PetscCall(OrthonormalizeResidual(&space->equation->pencil, &space->V, TestBasis(space), DROP_NOISE, &space->G));
  PetscCall(DenseAllocate(space->G.rows, space->G.cols, &image));
  PetscCall(CrossImage(space, image));
  PetscCall(SpaceDot(space, HasGram(space) ? &space->V : TestBasis(space), image, &space->cross));
  PetscCall(DenseFree(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the symmetric S the new last columns, and their mirror image. */
static PetscErrorCode Border(Dense columns, Dense *S)
{
  const PetscInt m = columns.rows, k = columns.cols, old = m - k;

  PetscFunctionBegin;
  PetscCall(DenseResize(m, m, S));
  DenseCopy(columns, DenseColumns(*S, old, k));
  DenseCopy(DenseT(DenseRows(columns, 0, old)), DenseBlock(*S, old, 0, k, old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasDrifted(const Space *space, Dense drift, PetscBool *drifted)
{
  Dense weighted = {0};

  PetscFunctionBegin;
  if (HasGram(space)) PetscCall(DenseProduct(space->gram, drift, &weighted));
  *drifted = (PetscBool)(DenseDot(drift, HasGram(space) ? weighted : drift) > PetscSqr(LARGEST_DRIFT));
  PetscCall(FlagBroadcast(&space->equation->pencil.layout, drifted));
  PetscCall(DenseFree(&weighted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* T, gram and cross for the new last block, in one sweep over the basis. */
static PetscErrorCode UpdateProjections(Space *space, const Block *block, PetscBool *drifted)
{
  const Pencil   *pencil    = &space->equation->pencil;
  const PetscBool symmetric = (PetscBool)(pencil->A.symmetric && !space->feedback.K.cols && BasisIsItsOwnTest(pencil));
  const PetscInt  k = block->W.cols, g = space->G.cols, old = space->V.cols - k;
  const PetscInt  for_gram = HasGram(space) ? k : 0, for_rows = symmetric || !pencil->A.has_transpose ? 0 : k;
  const PetscInt  at_drift = k, at_gram = k + 1, at_cross = at_gram + for_gram, at_rows = at_cross + g;
  const PetscInt  tested = BasisIsItsOwnTest(pencil) ? at_rows + for_rows
                           : HasGram(space)          ? at_gram
                                                     : at_rows; /* the rest are products with V */
  Dense           X = {0}, S = {0};

  PetscFunctionBegin;
  PetscCall(DenseAllocate(block->W.rows, at_rows + for_rows, &X));
  DenseCopy(block->AW, DenseColumns(X, 0, k));
  PetscCall(PencilApply(pencil, &pencil->E, PETSC_TRUE, DenseColumns(block->EW, 0, for_gram), DenseColumns(X, at_gram, for_gram)));
  PetscCall(CrossImage(space, DenseColumns(X, at_cross, g)));
  DenseScale(0, DenseColumns(X, at_drift, 1));
  for (PetscInt j = 0; j < g; j++) DenseAdd(1, DenseColumns(space->G, j, 1), DenseColumns(X, at_drift, 1));
  PetscCall(ClosedLoopApply(pencil, space->feedback, PETSC_TRUE, DenseColumns(TestBlock(space, block), 0, for_rows),
                            DenseColumns(X, at_rows, for_rows)));
  PetscCall(DenseCreate(space->V.cols, X.cols, &S));
  PetscCall(BasisLocalDot(TestBasis(space), DenseColumns(X, 0, tested), DenseColumns(S, 0, tested)));
  PetscCall(BasisLocalDot(&space->V, DenseColumns(X, tested, X.cols - tested), DenseColumns(S, tested, X.cols - tested)));
  PetscCall(SmallSum(&pencil->layout, S));

  PetscCall(Border(DenseColumns(S, 0, k), &space->T));
  if (symmetric) DenseAddTranspose(0.5, DenseBlock(space->T, old, old, k, k));
  if (for_rows) DenseCopy(DenseT(DenseBlock(S, 0, at_rows, old, k)), DenseBlock(space->T, old, 0, k, old));
  if (for_gram) PetscCall(Border(DenseColumns(S, at_gram, k), &space->gram));
  PetscCall(DenseDuplicate(DenseColumns(S, at_cross, g), &space->cross));
  PetscCall(HasDrifted(space, DenseColumns(S, at_drift, 1), drifted));
  PetscCall(DenseFree(&X, &S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* H and b for the new last block W. The old columns of A V had the outer part G_old H, and G_old = E W t + G (G^T G_old -
   G^T E W t) with t = P_new^T G_old. */
static PetscErrorCode UpdateOuterPart(Space *space, const Block *block, Dense old_G)
{
  const Pencil  *pencil = &space->equation->pencil;
  const PetscInt k = block->W.cols, g = space->G.cols, m = space->V.cols, old = m - k, p = space->equation->B.cols;
  Dense          S = {0}, H = {0};

  PetscFunctionBegin;
  PetscCall(DenseCreate(g + k, old_G.cols + k + p, &S));
  const Dense carry = DenseBlock(S, 0, 0, g, old_G.cols), t = DenseBlock(S, g, 0, k, old_G.cols);
  const Dense fresh = DenseBlock(S, 0, old_G.cols, g, k), b = DenseBlock(S, g, old_G.cols + k, k, p);

  PetscCall(DenseMultiply(1, DenseT(space->G), old_G, 1, carry));
  PetscCall(DenseMultiply(1, DenseT(TestBlock(space, block)), old_G, 1, t));
  PetscCall(DenseMultiply(1, DenseT(space->G), block->AW, 1, fresh));
  PetscCall(DenseMultiply(1, DenseT(block->W), space->equation->B, 1, b));
  PetscCall(SmallSum(&pencil->layout, S));

  if (!pencil->A.has_transpose) PetscCall(DenseMultiply(1, t, space->H, 0, DenseBlock(space->T, old, 0, k, old)));
  PetscCall(DenseMultiply(-1, DenseT(DenseRows(space->cross, old, k)), t, 1, carry));
  PetscCall(DenseMultiply(-1, DenseT(space->cross), DenseColumns(space->T, old, k), 1, fresh));
  PetscCall(DenseDuplicate(carry, &space->carry));
  PetscCall(DenseProduct(carry, space->H, &H));
  PetscCall(DenseAppend(fresh, &H));
  PetscCall(DenseMove(&H, &space->H));
  PetscCall(DenseResize(m, p, &space->b));
  DenseCopy(b, DenseRows(space->b, old, k));
  PetscCall(DenseFree(&S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the orthonormal block W. If it came from a solve, A W has no new outer directions. Otherwise those of A W replace the
   first used columns of G, which now lie in E V. */
PetscErrorCode SpaceAppend(Space *space, Block *block, PetscBool solved, PetscInt used)
{
  const Pencil *pencil = &space->equation->pencil;
  Dense         old_G  = {0};
  PetscBool     drifted;

  PetscFunctionBegin;
  PetscCall(BasisAppend(pencil, &space->V, block->W));
  if (!BasisIsItsOwnTest(pencil)) PetscCall(BasisAppend(pencil, &space->EV, TestBlock(space, block)));
  PetscCall(SpaceProduct(space, block->W, &block->AW));
  PetscCall(DenseMove(&space->G, &old_G));
  PetscCall(DenseDuplicate(solved ? old_G : block->AW, &space->G));
  if (!solved) PetscCall(DenseAppend(DenseColumns(old_G, used, old_G.cols - used), &space->G));
  if (space->V.cols >= pencil->order) space->G.cols = 0;
  if (solved)
    PetscCall(
        OrthonormalizeAgainstBlock(&pencil->layout, pencil->E.op ? block->EW : block->W, TestBlock(space, block), DROP_NOISE, &space->G));
  else PetscCall(OrthonormalizeResidual(pencil, &space->V, TestBasis(space), DROP_NOISE, &space->G));
  PetscCall(PetscLogEventBegin(ARE_Project, 0, 0, 0, 0));
  PetscCall(UpdateProjections(space, block, &drifted));
  if (drifted) PetscCall(Reorthogonalize(space));
  PetscCall(UpdateOuterPart(space, block, old_G));
  PetscCall(PetscLogEventEnd(ARE_Project, 0, 0, 0, 0));
  PetscCall(DenseResize(space->V.cols, space->c.cols, &space->c));
  PetscCall(DenseResize(space->V.cols, space->f.cols, &space->f));
  space->active = space->G.cols;
  PetscCall(DenseFree(&old_G));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* H = G^T (A V - E V T), from the operators. */
static PetscErrorCode RecomputeOuterPart(Space *space)
{
  const Pencil *pencil = &space->equation->pencil;
  Dense         chunk  = {0};

  PetscFunctionBegin;
  PetscCall(DenseCreate(space->G.cols, space->V.cols, &space->H));
  for (PetscInt first = 0; first < space->V.cols; first += CHUNK) {
    PetscCall(DenseAllocate(space->G.rows, PetscMin(CHUNK, space->V.cols - first), &chunk));
    PetscCall(BasisCopy(&space->V, first, chunk));
    PetscCall(SpaceProduct(space, chunk, &chunk));
    PetscCall(DenseMultiply(1, DenseT(space->G), chunk, 1, DenseColumns(space->H, first, chunk.cols)));
  }
  PetscCall(SmallSum(&pencil->layout, space->H));
  PetscCall(DenseMultiply(-1, DenseT(space->cross), space->T, 1, space->H));
  PetscCall(DenseFree(&chunk));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inexact solves and cancellation leave parts of A V outside of [EV G]. This adds to G those that weigh most in the residual
   of V L L^T V^T, so that later steps see and reduce them. */
PetscErrorCode SpaceExtendRemainder(Space *space, Dense L)
{
  const Pencil *pencil = &space->equation->pencil;
  Dense         sample = {0}, X = {0};

  PetscFunctionBegin;
  if (space->V.cols >= pencil->order) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseAllocate(L.cols, PetscMax(REPAIR_COLUMNS, space->c.cols), &sample));
  DenseSetRandom(sample, 0, space->V.cols);
  PetscCall(DenseProduct(L, sample, &sample));
  PetscCall(DenseProduct(DenseT(L), sample, &sample));
  PetscCall(DenseProduct(L, sample, &sample));
  PetscCall(DenseCreate(space->G.rows, sample.cols, &X));
  PetscCall(BasisCombine(&space->V, 1, sample, X));
  PetscCall(SpaceProduct(space, X, &X));
  PetscCall(DenseAppend(X, &space->G));
  PetscCall(Reorthogonalize(space));
  PetscCall(RecomputeOuterPart(space));
  space->active = space->G.cols;
  PetscCall(DenseFree(&sample, &X));
  PetscFunctionReturn(PETSC_SUCCESS);
}
