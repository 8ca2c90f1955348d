/* One iteration of each kind of space: which poles it takes. */
#include "space/space.h"
#include "poles/cost.h"

/* The error of an iterative solve enters the result in proportion to the residual at the time. The safety factor covers the
   sum over the steps. */
static const PetscReal INNER_SAFETY = 0.004, TIGHTEST_INNER = 1e-13, LOOSEST_INNER = 1e-3;

PetscReal InexactSolveTolerance(PetscReal target, PetscReal residual)
{
  return PetscClipInterval(INNER_SAFETY * target / residual, TIGHTEST_INNER, LOOSEST_INNER);
}

/* The mean number of columns that the last few steps have added. */
PetscInt SpaceUsualWidth(const Space *space)
{
  const PetscInt steps   = PetscMin(space->poles.steps, 4);
  PetscInt       columns = 0;

  for (PetscInt i = space->poles.steps - steps; i < space->poles.steps; i++) columns += space->poles.used[i].columns;
  return PetscMax(steps ? PetscMin(PetscCeilInt(columns, steps), space->G.cols) : space->G.cols, 1);
}

/* Turns G so that its leading columns are the directions for the pole, and lets the next step use only those. */
static PetscErrorCode SelectDirections(Space *space, Pole pole, PetscReal minor_share)
{
  const Pencil *pencil   = &space->equation->pencil;
  Dense         rotation = {0};

  PetscFunctionBegin;
  if (pencil->layout.root) PetscCall(PolesChooseDirections(&space->poles, pencil, pole, minor_share, &rotation, &space->active));
  PetscCallMPI(MPI_Bcast(&space->active, 1, MPIU_INT, 0, pencil->layout.comm));
  if (space->active < space->G.cols) {
    PetscCall(SmallBroadcast(&pencil->layout, &rotation));
    PetscCall(DenseProduct(space->G, rotation, &space->G));
    PetscCall(DenseProduct(space->cross, rotation, &space->cross));
    PetscCall(DenseProduct(DenseT(rotation), space->H, &space->H));
  }
  PetscCall(DenseFree(&rotation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NextPole(Space *space, Expansion expansion, Pole *pole)
{
  Pencil           *pencil = &space->equation->pencil;
  const PetscInt    m = space->V.cols, columns = SpaceUsualWidth(space);
  const PoleRequest request = {columns,
                               CostOfLongerBasis(space->shifted, m, columns, expansion.steps_left),
                               expansion.steps_left,
                               (PetscReal)(pencil->order - m) / columns,
                               expansion.target,
                               expansion.wants_zero};

  PetscFunctionBegin;
  PetscCall(PencilEstimateSpectrum(pencil));
  space->shifted->rtol = expansion.rtol;
  if (pencil->layout.root) PetscCall(PolesChoose(&space->poles, space->shifted, space->kind, request, pole));
  PetscCallMPI(MPI_Bcast(pole, 2, MPIU_REAL, 0, pencil->layout.comm));
  if (space->G.cols > 1) PetscCall(SelectDirections(space, *pole, expansion.minor_share));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The start block counts as the first infinite pole, so it is all of a rational space's first iteration, and half of the
   extended one's. */
PetscErrorCode SpaceExpand(Space *space, PetscBool just_started, Expansion expansion, Pole *pole, AREConvergedReason *failure)
{
  const PetscInt before = space->V.cols;

  PetscFunctionBegin;
  *pole    = (Pole){INFINITY, 0};
  *failure = ARE_ITERATING;
  if (space->kind == ARE_SPACE_EXTENDED) {
    if (!just_started && !space->shifted->iterative) PetscCall(MassFactor(&space->equation->pencil));
    if (!just_started) PetscCall(SpaceStep(space, pole, expansion, failure));
    expansion.room -= space->V.cols - before;
    *pole = (Pole){0, 0};
    if (*failure == ARE_ITERATING) PetscCall(SpaceStep(space, pole, expansion, failure));
  } else if (!just_started) {
    PetscCall(NextPole(space, expansion, pole));
    PetscCall(SpaceStep(space, pole, expansion, failure));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
