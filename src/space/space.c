/* Grows the basis, and keeps the projected matrices up to date with it. */
#include "space/space.h"
#include "events.h"

/* Dropping a direction of the start block or of G changes the equation, so only rounding noise goes. A solve's direction may
   go at no risk, and goes once cancellation has left it fewer than six digits. */
static const PetscReal DROP_NOISE = 50 * PETSC_MACHINE_EPSILON, DROP_SOLVED = 1e-10;

/* G is projected on each new block alone, so its rounding errors along E V grow; at this size they are removed. */
static const PetscReal LARGEST_DRIFT = 1e-10;

/* A new Ct fits the space if no more than this share of it lies outside. */
static const PetscReal FITS = 1e-12;

enum { REPAIR_COLUMNS = 4, CHUNK = 16 };

/* A block on its way into the basis. EW is set only if there is an E. */
typedef struct {
  Dense W, EW, AW;
} Block;

static PetscBool HasGram(const Space *space)
{
  return (PetscBool)(space->problem->pencil.definite && space->problem->pencil.E.op);
}

static const Basis *TestBasis(const Space *space)
{
  return space->problem->pencil.definite ? &space->V : &space->EV;
}

static Dense TestBlock(const Space *space, const Block *block)
{
  return space->problem->pencil.definite ? block->W : block->EW;
}

static PetscErrorCode Orthonormalize(const Space *space, PetscReal drop, Block *block)
{
  return OrthonormalizeBasis(&space->problem->pencil, &space->V, TestBasis(space), drop, &block->W, &block->EW);
}

static PetscErrorCode BasisDot(const Space *space, const Basis *basis, Dense X, Dense *S)
{
  Dense product = {0};

  PetscFunctionBegin;
  PetscCall(DenseCreate(basis->cols, X.cols, &product));
  PetscCall(BasisLocalDot(basis, X, product));
  PetscCall(SmallSum(&space->problem->pencil.layout, product));
  PetscCall(DenseMove(&product, S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceCoordinates(const Space *space, Dense image, Dense *x)
{
  return BasisDot(space, TestBasis(space), image, x);
}

/* X such that P^T X = (E V)^T G. */
static PetscErrorCode CrossImage(const Space *space, Dense X)
{
  const Pencil *pencil = &space->problem->pencil;

  return PencilApply(pencil, HasGram(space) ? &pencil->E : &(Operator){0}, PETSC_FALSE, space->G, X);
}

/* Projects G on all of the basis. */
static PetscErrorCode Reorthogonalize(Space *space)
{
  Dense image = {0};

  PetscFunctionBegin;
  PetscCall(OrthonormalizeResidual(&space->problem->pencil, &space->V, TestBasis(space), DROP_NOISE, &space->G));
  PetscCall(DenseAllocate(space->G.rows, space->G.cols, &image));
  PetscCall(CrossImage(space, image));
  PetscCall(SpaceCoordinates(space, image, &space->cross));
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
  PetscCall(FlagBroadcast(&space->problem->pencil.layout, drifted));
  PetscCall(DenseFree(&weighted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* T, gram and cross for the new last block, in one sweep over the basis. */
static PetscErrorCode UpdateProjections(Space *space, const Block *block, PetscBool *drifted)
{
  const Pencil   *pencil    = &space->problem->pencil;
  const PetscBool symmetric = (PetscBool)(pencil->A.symmetric && pencil->definite);
  const PetscInt  k = block->W.cols, g = space->G.cols, old = space->V.cols - k;
  const PetscInt  for_gram = HasGram(space) ? k : 0, for_rows = symmetric || !pencil->A.has_transpose ? 0 : k;
  const PetscInt  at_gram = k, at_cross = at_gram + for_gram, at_drift = at_cross + g, at_rows = at_drift + 1;
  const PetscInt  tested = pencil->definite ? at_rows + for_rows : at_rows; /* the new rows of T are products with V */
  Dense           X = {0}, S = {0};

  PetscFunctionBegin;
  PetscCall(DenseAllocate(block->W.rows, at_rows + for_rows, &X));
  DenseCopy(block->AW, DenseColumns(X, 0, k));
  PetscCall(PencilApply(pencil, &pencil->E, PETSC_FALSE, DenseColumns(block->EW, 0, for_gram), DenseColumns(X, at_gram, for_gram)));
  PetscCall(CrossImage(space, DenseColumns(X, at_cross, g)));
  DenseScale(0, DenseColumns(X, at_drift, 1));
  for (PetscInt j = 0; j < g; j++) DenseAdd(1, DenseColumns(space->G, j, 1), DenseColumns(X, at_drift, 1));
  PetscCall(
      PencilApply(pencil, &pencil->A, PETSC_TRUE, DenseColumns(TestBlock(space, block), 0, for_rows), DenseColumns(X, at_rows, for_rows)));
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
  const Pencil  *pencil = &space->problem->pencil;
  const PetscInt k = block->W.cols, g = space->G.cols, m = space->V.cols, old = m - k, p = space->problem->B.cols;
  Dense          S = {0}, H = {0};

  PetscFunctionBegin;
  PetscCall(DenseCreate(g + k, old_G.cols + k + p, &S));
  const Dense carry = DenseBlock(S, 0, 0, g, old_G.cols), t = DenseBlock(S, g, 0, k, old_G.cols);
  const Dense fresh = DenseBlock(S, 0, old_G.cols, g, k), b = DenseBlock(S, g, old_G.cols + k, k, p);

  PetscCall(DenseMultiply(1, DenseT(space->G), old_G, 1, carry));
  PetscCall(DenseMultiply(1, DenseT(TestBlock(space, block)), old_G, 1, t));
  PetscCall(DenseMultiply(1, DenseT(space->G), block->AW, 1, fresh));
  PetscCall(DenseMultiply(1, DenseT(block->W), space->problem->B, 1, b));
  PetscCall(SmallSum(&pencil->layout, S));

  if (!pencil->A.has_transpose) PetscCall(DenseMultiply(1, t, space->H, 0, DenseBlock(space->T, old, 0, k, old)));
  PetscCall(DenseMultiply(-1, DenseT(DenseRows(space->cross, old, k)), t, 1, carry));
  PetscCall(DenseMultiply(-1, DenseT(space->cross), DenseColumns(space->T, old, k), 1, fresh));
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
static PetscErrorCode Append(Space *space, Block *block, PetscBool solved, PetscInt used)
{
  const Pencil *pencil = &space->problem->pencil;
  Dense         old_G  = {0};
  PetscBool     drifted;

  PetscFunctionBegin;
  PetscCall(BasisAppend(pencil, &space->V, block->W));
  if (!pencil->definite) PetscCall(BasisAppend(pencil, &space->EV, block->EW));
  PetscCall(PencilProduct(pencil, &pencil->A, PETSC_FALSE, block->W, &block->AW));
  PetscCall(DenseMove(&space->G, &old_G));
  PetscCall(DenseDuplicate(solved ? old_G : block->AW, &space->G));
  if (!solved) PetscCall(DenseAppend(DenseColumns(old_G, used, old_G.cols - used), &space->G));
  if (space->V.cols >= pencil->layout.n) space->G.cols = 0;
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

/* The first block spans E^-1 [Ct, F, images] and the vectors. */
PetscErrorCode SpaceStart(Space *space, Dense images, Dense vectors, PetscInt room, AREConvergedReason *failure)
{
  const Problem *problem = space->problem;
  const Pencil  *pencil  = &problem->pencil;
  Block          block   = {0};
  PetscBool      solved;

  PetscFunctionBegin;
  PetscCall(SpaceReset(space));
  PetscCall(DenseDuplicate(problem->Ct, &block.W));
  PetscCall(DenseAppend(problem->F, &block.W));
  PetscCall(DenseAppend(images, &block.W));
  PetscCall(MassSolve(pencil, block.W, &block.W, &solved));
  PetscCall(DenseAppend(vectors, &block.W));
  PetscCall(Orthonormalize(space, DROP_NOISE, &block));
  *failure = ARE_ITERATING;
  if (!solved) *failure = ARE_DIVERGED_INNER_SOLVE;
  else if (!block.W.cols) *failure = ARE_DIVERGED_BREAKDOWN;
  else if (block.W.cols > room) *failure = ARE_DIVERGED_DIMENSION;
  else {
    PetscCall(DenseCreate(block.W.rows, 0, &space->G));
    PetscCall(Append(space, &block, PETSC_FALSE, 0));
    PetscCall(SpaceCoordinates(space, problem->Ct, &space->c));
    PetscCall(SpaceCoordinates(space, problem->F, &space->f));
  }
  PetscCall(DenseFree(&block.W, &block.EW, &block.AW));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fit(const Space *space, Dense image, Dense *x, PetscBool *fits)
{
  const Pencil *pencil = &space->problem->pencil;
  Dense         rest   = {0};
  PetscReal     whole, outside;

  PetscFunctionBegin;
  PetscCall(SpaceCoordinates(space, image, x));
  PetscCall(DenseCreate(image.rows, image.cols, &rest));
  PetscCall(BasisCombine(&space->V, 1, *x, rest));
  PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, rest, &rest));
  DenseAdd(-1, image, rest);
  PetscCall(TallNorm(&pencil->layout, image, &whole));
  PetscCall(TallNorm(&pencil->layout, rest, &outside));
  *fits = (PetscBool)(outside <= FITS * whole);
  PetscCall(DenseFree(&rest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Projects a new B, Ct and F on the present basis. Any B will do, but Ct and F must lie in E V. */
PetscErrorCode SpaceAttach(Space *space, PetscBool *fits)
{
  PetscFunctionBegin;
  PetscCall(Fit(space, space->problem->Ct, &space->c, fits));
  if (*fits) PetscCall(Fit(space, space->problem->F, &space->f, fits));
  if (*fits) PetscCall(BasisDot(space, &space->V, space->problem->B, &space->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StepWithoutSolve(Space *space, PetscInt used, AREConvergedReason *failure)
{
  const Pencil *pencil = &space->problem->pencil;
  Block         block  = {0};
  PetscBool     solved;

  PetscFunctionBegin;
  PetscCall(MassSolve(pencil, DenseColumns(space->G, 0, used), &block.W, &solved));
  if (solved) PetscCall(Orthonormalize(space, DROP_NOISE, &block));
  if (solved && block.W.cols) PetscCall(Append(space, &block, PETSC_FALSE, used));
  else *failure = solved ? ARE_DIVERGED_STAGNATION : ARE_DIVERGED_INNER_SOLVE;
  PetscCall(DenseFree(&block.W, &block.EW, &block.AW));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One block for the pole, which may be changed. A pole on a Ritz value adds nothing, and gives way to infinity. */
PetscErrorCode SpaceStep(Space *space, Pole *pole, Guide guide, AREConvergedReason *failure)
{
  const Pencil  *pencil = &space->problem->pencil;
  const PetscInt room   = PetscMin(guide.room, pencil->layout.n - space->V.cols);
  Block          block  = {0};

  PetscFunctionBegin;
  *failure = ARE_ITERATING;
  if (room < 1 || !space->active) PetscFunctionReturn(PETSC_SUCCESS);
  if (pole->im != 0 && room < 2) *pole = (Pole){hypot(pole->re, pole->im), 0};

  const PetscInt used = PetscMin(space->active, pole->im != 0 ? room / 2 : room);

  if (PoleIsFinite(*pole)) {
    PetscCall(ShiftedSolve(space->shifted, pole, (PetscBool)(space->kind == ARE_SPACE_AUTO), guide.rtol, DenseColumns(space->G, 0, used),
                           &block.W, failure));
    if (*failure == ARE_ITERATING) PetscCall(Orthonormalize(space, DROP_SOLVED, &block));
  }
  if (*failure == ARE_ITERATING && block.W.cols) {
    PetscCall(Append(space, &block, PETSC_TRUE, used));
    PetscCall(PolesRecord(&space->poles, *pole, block.W.cols));
  } else if (*failure == ARE_ITERATING) {
    if (PoleIsFinite(*pole)) PetscCall(PolesRecord(&space->poles, *pole, used)); /* so that it is not chosen again */
    *pole = (Pole){INFINITY, 0};
    PetscCall(StepWithoutSolve(space, used, failure));
    PetscCall(PolesRecord(&space->poles, *pole, used));
  }
  PetscCall(DenseFree(&block.W, &block.EW, &block.AW));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns G by an orthogonal matrix, and lets the next step use only its leading columns. */
PetscErrorCode SpaceFocus(Space *space, Dense rotation, PetscInt active)
{
  PetscFunctionBegin;
  PetscCall(DenseProduct(space->G, rotation, &space->G));
  PetscCall(DenseProduct(space->cross, rotation, &space->cross));
  PetscCall(DenseProduct(DenseT(rotation), space->H, &space->H));
  space->active = active;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* H = G^T (A V - E V T), from the operators. */
static PetscErrorCode RecomputeOuterPart(Space *space)
{
  const Pencil *pencil = &space->problem->pencil;
  Dense         chunk  = {0};

  PetscFunctionBegin;
  PetscCall(DenseCreate(space->G.cols, space->V.cols, &space->H));
  for (PetscInt first = 0; first < space->V.cols; first += CHUNK) {
    PetscCall(DenseAllocate(space->G.rows, PetscMin(CHUNK, space->V.cols - first), &chunk));
    PetscCall(BasisCopy(&space->V, first, chunk));
    PetscCall(PencilProduct(pencil, &pencil->A, PETSC_FALSE, chunk, &chunk));
    PetscCall(DenseMultiply(1, DenseT(space->G), chunk, 1, DenseColumns(space->H, first, chunk.cols)));
  }
  PetscCall(SmallSum(&pencil->layout, space->H));
  PetscCall(DenseMultiply(-1, DenseT(space->cross), space->T, 1, space->H));
  PetscCall(DenseFree(&chunk));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inexact solves and cancellation leave parts of A V outside of [EV G]. This adds to G those that weigh most in the residual
   of V L L^T V^T, so that later steps see and reduce them. */
PetscErrorCode SpaceRepair(Space *space, Dense L)
{
  const Pencil *pencil = &space->problem->pencil;
  Dense         sample = {0}, X = {0};

  PetscFunctionBegin;
  if (space->V.cols >= pencil->layout.n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseAllocate(L.cols, PetscMax(REPAIR_COLUMNS, space->c.cols), &sample));
  DenseSetRandom(sample, 0, space->V.cols);
  PetscCall(DenseProduct(L, sample, &sample));
  PetscCall(DenseProduct(DenseT(L), sample, &sample));
  PetscCall(DenseProduct(L, sample, &sample));
  PetscCall(DenseCreate(space->G.rows, sample.cols, &X));
  PetscCall(BasisCombine(&space->V, 1, sample, X));
  PetscCall(PencilProduct(pencil, &pencil->A, PETSC_FALSE, X, &X));
  PetscCall(DenseAppend(X, &space->G));
  PetscCall(Reorthogonalize(space));
  PetscCall(RecomputeOuterPart(space));
  space->active = space->G.cols;
  PetscCall(DenseFree(&sample, &X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Metric(const Space *space, Dense *metric)
{
  const PetscInt m = space->V.cols, g = space->G.cols;
  Dense          gram = {0};
  PetscBool      ok;

  PetscFunctionBegin;
  PetscCall(DenseIdentity(m + g, &gram));
  DenseCopy(space->gram, DenseBlock(gram, 0, 0, m, m));
  DenseCopy(space->cross, DenseBlock(gram, 0, m, m, g));
  DenseCopy(DenseT(space->cross), DenseBlock(gram, m, 0, g, m));
  PetscCall(DenseDuplicate(gram, metric));
  PetscCall(DenseCholesky(*metric, &ok));
  if (!ok) {
    PetscCall(DenseSquareRoot(gram, 0, metric, NULL, &ok));
    PetscCall(DenseDuplicate(DenseT(*metric), metric));
  }
  PetscCall(DenseFree(&gram));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For rank 0. The space of A also serves A - F B^T, since F lies in E V. */
PetscErrorCode SpaceEquation(const Space *space, Projected *equation)
{
  PetscFunctionBegin;
  PetscCall(DenseDuplicate(space->T, &equation->T));
  PetscCall(DenseDuplicate(space->H, &equation->H));
  PetscCall(DenseDuplicate(space->b, &equation->b));
  PetscCall(DenseDuplicate(space->c, &equation->c));
  if (space->f.cols) PetscCall(DenseMultiply(-1, space->f, DenseT(space->b), 1, equation->T));
  if (HasGram(space)) PetscCall(Metric(space, &equation->metric));
  equation->constant = space->problem->constant;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceReset(Space *space)
{
  PetscFunctionBegin;
  PetscCall(BasisFree(&space->V));
  PetscCall(BasisFree(&space->EV));
  PetscCall(PolesFree(&space->poles));
  PetscCall(DenseFree(&space->G, &space->T, &space->H, &space->b, &space->c, &space->f, &space->gram, &space->cross, &space->Y));
  space->active = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
