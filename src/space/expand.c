/* One iteration of each kind of space: which poles it takes. */
#include "space/space.h"

/* A solve whose pole is this far beyond the spectrum only loses digits, against a product with A. */
static const PetscReal BEYOND_SPECTRUM = 30;

/* Orthogonalization and projection sweep the basis about five times, each at the speed of the memory and for each column. */
static const PetscReal SWEEP_PER_ENTRY = 100, SWEEP_PER_ENTRY_AND_COLUMN = 25, BLOCK_PER_ENTRY = 600;

static PetscReal Knob(const char *name, PetscReal value)
{
  return getenv(name) ? atof(getenv(name)) : value;
}

/* In the unit of ShiftedSolveCost(), on all ranks together. */
PetscReal SpaceStepCost(const Space *space, Pole pole)
{
  const PetscReal n = space->problem->pencil.layout.n, columns = space->G.cols;

  return ShiftedSolveCost(space->shifted, pole, space->G.cols) +
         n * (space->V.cols * (SWEEP_PER_ENTRY + SWEEP_PER_ENTRY_AND_COLUMN * columns) + BLOCK_PER_ENTRY * columns);
}

static PetscReal DistanceToKept(const Shifted *shifted, Pole wanted)
{
  PetscReal distance = PETSC_MAX_REAL;

  for (const Slot *slot = shifted->slots; slot < shifted->slots + MOST_SLOTS; slot++)
    if (slot->valid) distance = PetscMin(distance, PoleDistance(slot->pole, wanted));
  return distance;
}

/* The first pole serves the lower part of the spectrum, and infinity the upper. After it, the wanted pole gives way to a kept
   one, or to infinity, unless a factorization pays. */
static Pole Economize(Space *space, Pole wanted, Guide guide)
{
  const Pencil   *pencil   = &space->problem->pencil;
  const Pole      infinity = {INFINITY, 0};
  const PetscReal distance = DistanceToKept(space->shifted, wanted);

  if (distance == PETSC_MAX_REAL) return (Pole){Knob("K_FIRST", 1) * cbrt(PetscSqr(pencil->smallest) * pencil->largest), 0};
  if (!pencil->E.op && PoleDistance(wanted, (Pole){pencil->largest, 0}) < PetscMin(distance + Knob("K_BIAS", 0), Knob("K_INF", 2)))
    return infinity;
  return ShiftedSettle(space->shifted, wanted,
                       (Outlook){space->G.cols, SpaceStepCost(space, infinity), guide.steps_left, Knob("K_REACH", 4)});
}

static PetscErrorCode NextPole(Space *space, Guide guide, Pole *pole)
{
  Pencil *pencil = &space->problem->pencil;

  PetscFunctionBegin;
  PetscCall(PencilEstimateSpectrum(pencil));
  if (pencil->layout.root) {
    PetscCall(PolesChoose(&space->poles, pencil->smallest, pencil->largest, ShiftedAllowsComplex(space->shifted), pole));
    if (getenv("K_TRACE"))
      printf("wanted %.3g %.3g  [%.3g %.3g] left %.1f fac/step %.1f\n", pole->re, pole->im, pencil->smallest, pencil->largest,
             guide.steps_left, ShiftedFactorCost(space->shifted, *pole) / SpaceStepCost(space, *pole));
    if (pole->re > BEYOND_SPECTRUM * pencil->largest) *pole = (Pole){INFINITY, 0};
    else if (space->kind == ARE_SPACE_AUTO) *pole = Economize(space, *pole, guide);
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
