/* One iteration of each kind of space: which poles it takes. */
#include "space/space.h"
#include "space/plan.h"

/* The plan is followed while it achieves this share of the digits that it forecasts. */
static const PetscReal TRUSTED_SHARE = 0.3;

/* At this distance from the wanted pole, a kept one does half of its work. */
static const PetscReal REACH = 4;

/* A solve whose pole is this far beyond the spectrum only loses digits, against a product with A. */
static const PetscReal BEYOND_SPECTRUM = 30;

/* Orthogonalization and projection sweep the basis about five times, each at the speed of the memory and for each column. */
static const PetscReal SWEEP_PER_ENTRY = 60, SWEEP_PER_ENTRY_AND_COLUMN = 11, BLOCK_PER_ENTRY = 700;

/* A projected solve takes as long as so many m^3 flops of a matrix product, and a run has a few at nearly its full size. */
static const PetscReal SOLVE_PER_CUBE = 150, LARGE_SOLVES = 4;

PetscReal SpaceSolveCost(PetscReal dimension)
{
  return SOLVE_PER_CUBE * dimension * dimension * dimension;
}

static PetscReal SweepCost(const Space *space, PetscReal dimension)
{
  const PetscReal n = space->problem->pencil.layout.n, columns = space->active;

  return n * (dimension * (SWEEP_PER_ENTRY + SWEEP_PER_ENTRY_AND_COLUMN * columns) + BLOCK_PER_ENTRY * columns);
}

/* Of a step with a real pole, in the unit of ShiftedSolveCost(), on all ranks together. */
PetscReal SpaceStepCost(const Space *space)
{
  return ShiftedSolveCost(space->shifted, (Pole){1, 0}, space->active) + SweepCost(space, space->V.cols);
}

/* What one step more costs beside its solve. It comes at the end of the run, where the basis is largest. The serial projected
   solves count as on two ranks, so that the poles do not depend on the number of ranks. */
static PetscReal MarginalWork(const Space *space, Guide guide)
{
  const PetscReal block = space->active,
                  last  = PetscMin(space->V.cols + PetscMin(guide.steps_left, 20) * block, space->problem->pencil.layout.n);

  return SweepCost(space, last) + 2 * LARGE_SOLVES * (SpaceSolveCost(last + block) - SpaceSolveCost(last));
}

static PetscBool HasKeptPole(const Shifted *shifted)
{
  for (const Slot *slot = shifted->slots; slot < shifted->slots + MOST_SLOTS; slot++)
    if (slot->valid) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* The plan's parts mislead where the closed loop is far from normal. That shows when the next projected solve finds much less
   progress than was forecast. */
static void JudgePlan(Poles *poles)
{
  if (poles->known < poles->used.cols || poles->ritz.cols < 3) return;

  const PetscReal now = DenseNorm(DenseColumns(poles->ritz, 2, 1));

  poles->misled   = (PetscBool)(poles->expected > 0 &&
                              PetscLogReal(poles->measured / now) < TRUSTED_SHARE * PetscLogReal(poles->measured / poles->expected));
  poles->measured = now;
  poles->expected = 0;
}

/* The first pole serves the lower part of the spectrum. Later ones come from the plan; while it has misled, or the projected
   equation has no stabilizing solution to base one on, the adaptive pole gives way to a kept one unless a factorization pays. */
static PetscErrorCode ChooseThriftily(Space *space, Guide guide, Pole *pole)
{
  const Pencil   *pencil = &space->problem->pencil;
  Poles          *poles  = &space->poles;
  const PetscReal work   = MarginalWork(space, guide);
  Dense           parts  = {0};

  PetscFunctionBegin;
  *pole                = (Pole){cbrt(PetscSqr(pencil->smallest) * pencil->largest), 0};
  space->shifted->rtol = guide.rtol;
  if (!HasKeptPole(space->shifted)) PetscFunctionReturn(PETSC_SUCCESS);
  JudgePlan(poles);
  if (poles->ritz.cols < 3 || poles->misled) {
    PetscCall(PolesChoose(poles, pencil->smallest, pencil->largest, ShiftedAllowsComplex(space->shifted), pole));
    *pole = ShiftedSettle(space->shifted, *pole, (Outlook){space->active, work, guide.steps_left, REACH});
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(DenseDuplicate(poles->ritz, &parts));
  DenseScale(1 / guide.target, DenseColumns(parts, 2, 1));
  for (PetscInt i = poles->known; i < poles->used.cols; i++)
    PlanAccount(pencil, parts, (Pole){AT(poles->used, 0, i), AT(poles->used, 1, i)});
  PetscCall(PlanChoose(space->shifted,
                       (Forecast){parts, space->active, work, (PetscReal)(pencil->layout.n - space->V.cols) / space->active}, pole));
  PlanAccount(pencil, parts, *pole);
  if (PoleIsFinite(*pole) || poles->expected > 0) poles->expected = guide.target * DenseNorm(DenseColumns(parts, 2, 1));
  PetscCall(DenseFree(&parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NextPole(Space *space, Guide guide, Pole *pole)
{
  Pencil *pencil = &space->problem->pencil;

  PetscFunctionBegin;
  PetscCall(PencilEstimateSpectrum(pencil));
  if (pencil->layout.root) {
    if (space->kind == ARE_SPACE_AUTO) PetscCall(ChooseThriftily(space, guide, pole));
    else PetscCall(PolesChoose(&space->poles, pencil->smallest, pencil->largest, ShiftedAllowsComplex(space->shifted), pole));
    if (pole->re > BEYOND_SPECTRUM * pencil->largest) *pole = (Pole){INFINITY, 0};
  }
  PetscCallMPI(MPI_Bcast(pole, 2, MPIU_REAL, 0, pencil->layout.comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The start block counts as the first infinite pole, so it is all of a rational space's first iteration, and half of the
   extended one's. */
PetscErrorCode SpaceExpand(Space *space, PetscBool just_started, Guide guide, Pole *pole, AREConvergedReason *failure)
{
  const PetscInt before = space->V.cols;

  PetscFunctionBegin;
  *pole    = (Pole){INFINITY, 0};
  *failure = ARE_ITERATING;
  if (space->kind == ARE_SPACE_EXTENDED) {
    if (!just_started && !space->shifted->iterative) PetscCall(MassFactor(&space->problem->pencil));
    if (!just_started) PetscCall(SpaceStep(space, pole, guide, failure));
    guide.room -= space->V.cols - before;
    *pole = (Pole){0, 0};
    if (*failure == ARE_ITERATING) PetscCall(SpaceStep(space, pole, guide, failure));
  } else if (!just_started) {
    PetscCall(NextPole(space, guide, pole));
    PetscCall(SpaceStep(space, pole, guide, failure));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
