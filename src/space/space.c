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

static PetscBool HasGram(const Space *space)
{
  return (PetscBool)(space->problem->pencil.definite && space->problem->pencil.E.op);
}

static PetscErrorCode BasisDot(const Space *space, Dense X, Dense *S)
{
  PetscFunctionBegin;
  PetscCall(DenseCreate(space->V.cols, X.cols, S));
  PetscCall(BasisLocalDot(&space->V, 0, X, *S));
  PetscCall(SmallSum(&space->problem->pencil.layout, *S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceCoordinates(const Space *space, Dense image, Dense *x)
{
  const Pencil *pencil = &space->problem->pencil;
  Dense         tested = {0};

  PetscFunctionBegin;
  PetscCall(PencilProduct(pencil, TestOperator(pencil), PETSC_TRUE, image, &tested));
  PetscCall(BasisDot(space, tested, x));
  PetscCall(DenseFree(&tested));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UpdateCross(Space *space)
{
  const Pencil *pencil = &space->problem->pencil;
  Dense         image  = {0};

  PetscFunctionBegin;
  PetscCall(PencilProduct(pencil, &pencil->E, PETSC_TRUE, space->G, &image));
  PetscCall(BasisDot(space, image, &space->cross));
  PetscCall(DenseFree(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y = outer^T inner X */
static PetscErrorCode ApplyBoth(const Pencil *pencil, const Operator *outer, const Operator *inner, Dense X, Dense Y)
{
  Dense middle = {0};

  PetscFunctionBegin;
  if (inner->op) PetscCall(PencilProduct(pencil, inner, PETSC_FALSE, X, &middle));
  PetscCall(PencilApply(pencil, outer, PETSC_TRUE, inner->op ? middle : X, Y));
  PetscCall(DenseFree(&middle));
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

/* T, gram and cross for the new last block W, in one sweep over V. */
static PetscErrorCode UpdateProjections(Space *space, Dense W, Dense AW, PetscBool *drifted)
{
  const Pencil   *pencil    = &space->problem->pencil;
  const Operator *P         = TestOperator(pencil);
  const PetscBool symmetric = (PetscBool)(pencil->A.symmetric && pencil->definite);
  const PetscInt  k = W.cols, g = space->G.cols, old = space->V.cols - k;
  const PetscInt  for_rows = symmetric || !pencil->A.has_transpose ? 0 : k, for_gram = HasGram(space) ? k : 0;
  const PetscInt  at_rows = k, at_gram = at_rows + for_rows, at_cross = at_gram + for_gram, at_drift = at_cross + g;
  Dense           X = {0}, S = {0}, sum = {0};

  PetscFunctionBegin;
  PetscCall(DenseAllocate(W.rows, at_drift + 1, &X));
  PetscCall(DenseCreate(W.rows, 1, &sum));
  for (PetscInt j = 0; j < g; j++) DenseAdd(1, DenseColumns(space->G, j, 1), sum);
  PetscCall(PencilApply(pencil, P, PETSC_TRUE, AW, DenseColumns(X, 0, k)));
  PetscCall(ApplyBoth(pencil, &pencil->A, P, DenseColumns(W, 0, for_rows), DenseColumns(X, at_rows, for_rows)));
  PetscCall(ApplyBoth(pencil, &pencil->E, &pencil->E, DenseColumns(W, 0, for_gram), DenseColumns(X, at_gram, for_gram)));
  PetscCall(PencilApply(pencil, &pencil->E, PETSC_TRUE, space->G, DenseColumns(X, at_cross, g)));
  PetscCall(PencilApply(pencil, P, PETSC_TRUE, sum, DenseColumns(X, at_drift, 1)));
  PetscCall(BasisDot(space, X, &S));

  PetscCall(Border(DenseColumns(S, 0, k), &space->T));
  if (symmetric) DenseAddTranspose(0.5, DenseBlock(space->T, old, old, k, k));
  if (for_rows) DenseCopy(DenseT(DenseBlock(S, 0, at_rows, old, k)), DenseBlock(space->T, old, 0, k, old));
  if (for_gram) PetscCall(Border(DenseColumns(S, at_gram, k), &space->gram));
  PetscCall(DenseDuplicate(DenseColumns(S, at_cross, g), &space->cross));
  PetscCall(HasDrifted(space, DenseColumns(S, at_drift, 1), drifted));
  PetscCall(DenseFree(&X, &S, &sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* H and b for the new last block W. The old columns of A V had the outer part G_old H, and G_old = E W t + G (G^T G_old -
   G^T E W t) with t = (P W)^T G_old. */
static PetscErrorCode UpdateOuterPart(Space *space, Dense W, Dense AW, Dense old_G)
{
  const Pencil  *pencil = &space->problem->pencil;
  const PetscInt k = W.cols, g = space->G.cols, m = space->V.cols, old = m - k, p = space->problem->B.cols;
  Dense          PW = {0}, S = {0}, H = {0};

  PetscFunctionBegin;
  PetscCall(DenseCreate(g + k, old_G.cols + k + p, &S));
  const Dense carry = DenseBlock(S, 0, 0, g, old_G.cols), t = DenseBlock(S, g, 0, k, old_G.cols);
  const Dense fresh = DenseBlock(S, 0, old_G.cols, g, k), b = DenseBlock(S, g, old_G.cols + k, k, p);

  if (!pencil->definite) PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, W, &PW));
  PetscCall(DenseMultiply(1, DenseT(space->G), old_G, 1, carry));
  PetscCall(DenseMultiply(1, DenseT(pencil->definite ? W : PW), old_G, 1, t));
  PetscCall(DenseMultiply(1, DenseT(space->G), AW, 1, fresh));
  PetscCall(DenseMultiply(1, DenseT(W), space->problem->B, 1, b));
  PetscCall(SmallSum(&pencil->layout, S));

  if (!pencil->A.has_transpose) PetscCall(DenseMultiply(1, t, space->H, 0, DenseBlock(space->T, old, 0, k, old)));
  PetscCall(DenseMultiply(-1, DenseT(DenseRows(space->cross, old, k)), t, 1, carry));
  PetscCall(DenseMultiply(-1, DenseT(space->cross), DenseColumns(space->T, old, k), 1, fresh));
  PetscCall(DenseProduct(carry, space->H, &H));
  PetscCall(DenseAppend(fresh, &H));
  PetscCall(DenseMove(&H, &space->H));
  PetscCall(DenseResize(m, p, &space->b));
  DenseCopy(b, DenseRows(space->b, old, k));
  PetscCall(DenseFree(&PW, &S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the orthonormal block W. If it came from a solve, A W has no new outer directions. Otherwise those of A W replace the
   first used columns of G, which now lie in E V. */
static PetscErrorCode Append(Space *space, Dense W, PetscBool solved, PetscInt used)
{
  const Pencil  *pencil = &space->problem->pencil;
  const PetscInt old    = space->V.cols;
  Dense          AW = {0}, old_G = {0};
  PetscBool      drifted;

  PetscFunctionBegin;
  PetscCall(BasisAppend(pencil, &space->V, W));
  PetscCall(PencilProduct(pencil, &pencil->A, PETSC_FALSE, W, &AW));
  PetscCall(DenseMove(&space->G, &old_G));
  PetscCall(DenseDuplicate(solved ? old_G : AW, &space->G));
  if (!solved) PetscCall(DenseAppend(DenseColumns(old_G, used, old_G.cols - used), &space->G));
  if (space->V.cols >= pencil->layout.n) space->G.cols = 0;
  PetscCall(Orthonormalize(pencil, &space->V, solved ? old : 0, BLOCK_RESIDUAL, DROP_NOISE, &space->G));
  PetscCall(PetscLogEventBegin(ARE_Project, 0, 0, 0, 0));
  PetscCall(UpdateProjections(space, W, AW, &drifted));
  if (drifted) PetscCall(Orthonormalize(pencil, &space->V, 0, BLOCK_RESIDUAL, DROP_NOISE, &space->G));
  if (drifted) PetscCall(UpdateCross(space));
  PetscCall(UpdateOuterPart(space, W, AW, old_G));
  PetscCall(PetscLogEventEnd(ARE_Project, 0, 0, 0, 0));
  PetscCall(DenseResize(space->V.cols, space->c.cols, &space->c));
  PetscCall(DenseResize(space->V.cols, space->f.cols, &space->f));
  space->active = space->G.cols;
  PetscCall(DenseFree(&AW, &old_G));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first block spans E^-1 [Ct, F, images] and the vectors. */
PetscErrorCode SpaceStart(Space *space, Dense images, Dense vectors, PetscInt room, AREConvergedReason *failure)
{
  const Problem *problem = space->problem;
  const Pencil  *pencil  = &problem->pencil;
  Dense          W       = {0};
  PetscBool      solved;

  PetscFunctionBegin;
  PetscCall(SpaceReset(space));
  PetscCall(DenseDuplicate(problem->Ct, &W));
  PetscCall(DenseAppend(problem->F, &W));
  PetscCall(DenseAppend(images, &W));
  PetscCall(MassSolve(pencil, W, &W, &solved));
  PetscCall(DenseAppend(vectors, &W));
  PetscCall(Orthonormalize(pencil, &space->V, 0, BLOCK_BASIS, DROP_NOISE, &W));
  W.cols   = PetscMin(W.cols, pencil->layout.n);
  *failure = !solved ? ARE_DIVERGED_INNER_SOLVE : !W.cols ? ARE_DIVERGED_BREAKDOWN : W.cols > room ? ARE_DIVERGED_DIMENSION : ARE_ITERATING;
  if (*failure == ARE_ITERATING) {
    PetscCall(DenseCreate(W.rows, 0, &space->G));
    PetscCall(Append(space, W, PETSC_FALSE, 0));
    PetscCall(SpaceCoordinates(space, problem->Ct, &space->c));
    PetscCall(SpaceCoordinates(space, problem->F, &space->f));
  }
  PetscCall(DenseFree(&W));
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
  PetscCall(BasisCombine(&space->V, 0, 1, *x, rest));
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
  if (*fits) PetscCall(BasisDot(space, space->problem->B, &space->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StepWithoutSolve(Space *space, PetscInt used, AREConvergedReason *failure)
{
  const Pencil *pencil = &space->problem->pencil;
  Dense         W      = {0};
  PetscBool     solved;

  PetscFunctionBegin;
  PetscCall(MassSolve(pencil, DenseColumns(space->G, 0, used), &W, &solved));
  if (solved) PetscCall(Orthonormalize(pencil, &space->V, 0, BLOCK_BASIS, DROP_NOISE, &W));
  if (solved && W.cols) PetscCall(Append(space, W, PETSC_FALSE, used));
  else *failure = solved ? ARE_DIVERGED_STAGNATION : ARE_DIVERGED_INNER_SOLVE;
  PetscCall(DenseFree(&W));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One block for the pole, which may be changed. A pole on a Ritz value adds nothing, and gives way to infinity. */
PetscErrorCode SpaceStep(Space *space, Pole *pole, Guide guide, AREConvergedReason *failure)
{
  const Pencil  *pencil = &space->problem->pencil;
  const PetscInt room   = PetscMin(guide.room, pencil->layout.n - space->V.cols);
  Dense          W      = {0};

  PetscFunctionBegin;
  *failure = ARE_ITERATING;
  if (room < 1 || !space->active) PetscFunctionReturn(PETSC_SUCCESS);
  if (pole->im != 0 && room < 2) *pole = (Pole){hypot(pole->re, pole->im), 0};

  const PetscInt used = PetscMin(space->active, pole->im != 0 ? room / 2 : room);

  if (PoleIsFinite(*pole)) {
    PetscCall(ShiftedSolve(space->shifted, pole, (PetscBool)(space->kind == ARE_SPACE_AUTO), guide.rtol, DenseColumns(space->G, 0, used),
                           &W, failure));
    if (*failure == ARE_ITERATING) PetscCall(Orthonormalize(pencil, &space->V, 0, BLOCK_BASIS, DROP_SOLVED, &W));
  }
  if (*failure == ARE_ITERATING && W.cols) {
    PetscCall(Append(space, W, PETSC_TRUE, used));
    PetscCall(PolesRecord(&space->poles, *pole, W.cols));
  } else if (*failure == ARE_ITERATING) {
    if (PoleIsFinite(*pole)) PetscCall(PolesRecord(&space->poles, *pole, used)); /* so that it is not chosen again */
    *pole = (Pole){INFINITY, 0};
    PetscCall(StepWithoutSolve(space, used, failure));
    PetscCall(PolesRecord(&space->poles, *pole, used));
  }
  PetscCall(DenseFree(&W));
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
  PetscCall(BasisCombine(&space->V, 0, 1, sample, X));
  PetscCall(PencilProduct(pencil, &pencil->A, PETSC_FALSE, X, &X));
  PetscCall(DenseAppend(X, &space->G));
  PetscCall(Orthonormalize(pencil, &space->V, 0, BLOCK_RESIDUAL, DROP_NOISE, &space->G));
  PetscCall(UpdateCross(space));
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
  PetscCall(PolesFree(&space->poles));
  PetscCall(DenseFree(&space->G, &space->T, &space->H, &space->b, &space->c, &space->f, &space->gram, &space->cross, &space->Y));
  space->active = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
