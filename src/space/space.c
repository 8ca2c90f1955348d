/* Starts and grows the space, and gives its projected equation. */
#include "space/relation.h"

/* A new Ct fits the space if no more than this share of it lies outside. */
static const PetscReal FITS = 1e-12;

/* Without E, G is the next block as it stands, unless its part in V exceeds this. */
static const PetscReal ORTHOGONAL = 10 * PETSC_MACHINE_EPSILON;

static PetscErrorCode Orthonormalize(const Space *space, PetscReal drop, Block *block)
{
  if (space->equation->pencil.has_energy)
    return OrthonormalizeInEnergy(&space->equation->pencil, &space->V, TestBasis(space), drop, &block->W, &block->EW, &block->PW);
  return OrthonormalizeBasis(&space->equation->pencil, &space->V, TestBasis(space), drop, &block->W, &block->EW);
}

/* The first block spans E^-1 [Ct, F, images] and the vectors. */
PetscErrorCode SpaceStart(Space *space, Dense images, Dense vectors, PetscInt room, AREConvergedReason *failure)
{
  const Equation *equation = space->equation;
  const Pencil   *pencil   = &equation->pencil;
  Block           block    = {0};
  PetscBool       solved;

  PetscFunctionBegin;
  PetscCall(SpaceReset(space));
  PetscCall(DenseDuplicate(equation->Ct, &block.W));
  PetscCall(DenseAppend(equation->F, &block.W));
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
    PetscCall(SpaceAppend(space, &block, PETSC_FALSE, 0));
    PetscCall(SpaceCoordinates(space, equation->Ct, &space->c));
    PetscCall(SpaceCoordinates(space, equation->F, &space->f));
  }
  PetscCall(DenseFree(&block.W, &block.EW, &block.AW, &block.PW));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fit(const Space *space, Dense image, Dense *x, PetscBool *fits)
{
  const Pencil *pencil = &space->equation->pencil;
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
  PetscCall(Fit(space, space->equation->Ct, &space->c, fits));
  if (*fits) PetscCall(Fit(space, space->equation->F, &space->f, fits));
  if (*fits) PetscCall(SpaceDot(space, &space->V, space->equation->B, &space->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StepWithoutSolve(Space *space, PetscInt used, AREConvergedReason *failure)
{
  const Pencil *pencil = &space->equation->pencil;
  Block         block  = {0};
  PetscBool     solved;

  PetscFunctionBegin;
  PetscCall(MassSolve(pencil, DenseColumns(space->G, 0, used), &block.W, &solved));
  if (solved && (pencil->E.op || pencil->has_energy || DenseNorm(space->cross) > ORTHOGONAL))
    PetscCall(Orthonormalize(space, DROP_NOISE, &block));
  if (solved && block.W.cols) PetscCall(SpaceAppend(space, &block, PETSC_FALSE, used));
  else *failure = solved ? ARE_DIVERGED_STAGNATION : ARE_DIVERGED_INNER_SOLVE;
  PetscCall(DenseFree(&block.W, &block.EW, &block.AW, &block.PW));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One block for the pole, which may be changed. A pole on a Ritz value adds nothing, and gives way to infinity. */
PetscErrorCode SpaceStep(Space *space, Pole *pole, Expansion expansion, AREConvergedReason *failure)
{
  const Pencil  *pencil = &space->equation->pencil;
  const PetscInt room   = PetscMin(expansion.room, pencil->order - space->V.cols);
  Block          block  = {0};

  PetscFunctionBegin;
  *failure = ARE_ITERATING;
  if (room < 1 || !space->active) PetscFunctionReturn(PETSC_SUCCESS);
  if (pole->im != 0 && room < 2) *pole = (Pole){hypot(pole->re, pole->im), 0};

  const PetscInt used = PetscMin(space->active, pole->im != 0 ? room / 2 : room);

  if (PoleIsFinite(*pole)) {
    PetscCall(ShiftedSolveClosedLoop(space->shifted, space->feedback, pole, (PetscBool)(space->kind == ARE_SPACE_AUTO), expansion.rtol,
                                     DenseColumns(space->G, 0, used), &block.W, failure));
    if (*failure == ARE_ITERATING) PetscCall(Orthonormalize(space, DROP_SOLVED, &block));
  }
  if (*failure == ARE_ITERATING && block.W.cols) {
    PetscCall(SpaceAppend(space, &block, PETSC_TRUE, used));
    PetscCall(PolesRecord(&space->poles, pencil, *pole, block.W.cols, used, space->carry));
  } else if (*failure == ARE_ITERATING) {
    if (PoleIsFinite(*pole))
      PetscCall(PolesRecord(&space->poles, pencil, *pole, used, used, (Dense){0})); /* so that it is not chosen again */
    *pole = (Pole){INFINITY, 0};
    PetscCall(StepWithoutSolve(space, used, failure));
    PetscCall(PolesRecord(&space->poles, pencil, *pole, used, used, (Dense){0}));
  }
  PetscCall(DenseFree(&block.W, &block.EW, &block.AW, &block.PW));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends to the basis what it lacks of the vectors, if there is room for that. */
PetscErrorCode SpaceAddVectors(Space *space, Dense vectors, PetscInt room)
{
  Block block = {0};

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(vectors, &block.W));
  if (space->V.cols < space->equation->pencil.order) PetscCall(Orthonormalize(space, DROP_SOLVED, &block));
  if (block.W.cols && block.W.cols <= PetscMin(room, space->equation->pencil.order - space->V.cols))
    PetscCall(SpaceAppend(space, &block, PETSC_FALSE, 0));
  PetscCall(DenseFree(&block.W, &block.EW, &block.AW, &block.PW));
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
PetscErrorCode SpaceProject(const Space *space, Projected *projected)
{
  PetscFunctionBegin;
  PetscCall(DenseDuplicate(space->T, &projected->T));
  PetscCall(DenseDuplicate(space->H, &projected->H));
  PetscCall(DenseDuplicate(space->b, &projected->b));
  PetscCall(DenseDuplicate(space->c, &projected->c));
  if (space->f.cols) PetscCall(DenseMultiply(-1, space->f, DenseT(space->b), 1, projected->T));
  if (HasGram(space)) PetscCall(Metric(space, &projected->metric));
  projected->constant = space->equation->constant;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceReset(Space *space)
{
  PetscFunctionBegin;
  PetscCall(BasisFree(&space->V));
  PetscCall(BasisFree(&space->EV));
  PetscCall(PolesFree(&space->poles));
  PetscCall(DenseFree(&space->G, &space->T, &space->H, &space->b, &space->c, &space->f, &space->gram, &space->cross, &space->Y));
  PetscCall(DenseFree(&space->carry));
  space->active = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
