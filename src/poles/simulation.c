/* Simulates the rest of a run to choose the next pole. */
#include "poles/simulation.h"
#include "poles/cost.h"

/* Potential theory gives the factor tanh(distance / 4) for a step. Ritz values adapt to the spectrum, which makes real runs
   faster than that by about this power; and they move, so that no part ever vanishes. */
static const PetscReal ADAPTATION = 1.8, BEST_FACTOR = 0.1;

/* A factorization has to save this multiple of its cost, since the cost is certain and the saving is not. */
static const PetscReal CAUTION = 1.3;

/* New poles are tried at this distance from each other; complex ones only at the largest modal residuals. */
static const PetscReal CANDIDATE_SPACING = 0.35;
enum { MOST_CANDIDATES = 80, MOST_RESONANCES = 8, HORIZON = 80 };

/* Parts this far below the target need no step. */
static const PetscReal NEGLIGIBLE = 0.03;

typedef struct {
  PetscInt  count;
  Pole      poles[MOST_FACTORIZATIONS + 2];
  PetscReal costs[MOST_FACTORIZATIONS + 2];
  Dense     factors; /* squared; a column for each pole */
  Dense     squares; /* of the modal residuals; the second column is work space */
} PoleSet;

/* The infinite pole acts like one at half of the largest eigenvalue. */
static PetscReal Factor(const Pencil *pencil, Eigenvalues modes, PetscInt j, Pole pole)
{
  const Pole mirrored = {PetscAbsReal(modes.re[j]), PetscAbsReal(modes.im[j])};
  PetscReal  factor;

  if (!PoleIsFinite(pole)) pole = (Pole){pencil->largest / 2, 0};
  factor = tanh(PoleDistance(mirrored, pole) / 4);
  if (pole.im > 0) factor *= tanh(PoleDistance(mirrored, (Pole){pole.re, -pole.im}) / 4);
  return PetscMax(pow(factor, ADAPTATION), BEST_FACTOR);
}

/* Shrinks the modal residuals as a step with the pole does. */
void SimulateStep(const Pencil *pencil, Eigenvalues modes, Pole pole)
{
  for (PetscInt j = 0; j < modes.count; j++) modes.residual[j] *= Factor(pencil, modes, j, pole);
}

static void AddPole(const Shifted *shifted, Eigenvalues modes, PoleRequest request, Pole pole, PoleSet *set)
{
  for (PetscInt j = 0; j < modes.count; j++) AT(set->factors, j, set->count) = PetscSqr(Factor(shifted->pencil, modes, j, pole));
  set->poles[set->count]   = pole;
  set->costs[set->count++] = CostOfSolve(shifted, pole, request.columns) + (pole.im > 0 ? 2 : 1) * request.other_work;
}

/* The logarithm of the reduction that the i-th pole brings. */
static PetscReal Gain(const PoleSet *set, PetscInt i, Dense squares, PetscReal total)
{
  return -PetscLogReal(DenseDot(DenseColumns(set->factors, i, 1), squares) / total);
}

static PetscReal Sum(Dense column)
{
  PetscReal sum = 0;

  for (PetscInt j = 0; j < column.rows; j++) sum += column.a[j];
  return sum;
}

/* The pole that gains most for its cost. */
static PetscInt Greediest(const PoleSet *set, Dense squares, PetscReal *yield)
{
  const PetscReal total = Sum(squares);
  PetscInt        best  = 0;

  *yield = 0;
  for (PetscInt i = 0; i < set->count; i++) {
    const PetscReal trial = Gain(set, i, squares, total) / set->costs[i];

    if (trial > *yield) {
      *yield = trial;
      best   = i;
    }
  }
  return best;
}

/* The work that greedy steps need to reach the target. The last step, or those beyond the horizon, count at its rate. */
static PetscReal Simulate(const PoleSet *set, PetscReal most_steps)
{
  const Dense squares = DenseColumns(set->squares, 1, 1);
  PetscReal   work    = 0, yield;

  DenseCopy(DenseColumns(set->squares, 0, 1), squares);
  for (PetscInt step = 0;; step++) {
    const PetscInt  i    = Greediest(set, squares, &yield);
    const PetscReal rest = PetscMin(PetscLogReal(Sum(squares)) / PetscMax(yield, DBL_MIN), (most_steps - step) * set->costs[i]);

    if (step == HORIZON || rest <= set->costs[i]) return work + PetscMax(rest, 0);
    work += set->costs[i];
    for (PetscInt j = 0; j < squares.rows; j++) squares.a[j] *= AT(set->factors, j, i);
  }
}

/* Real poles across the modal residuals that matter, and the largest oscillatory ones themselves. */
static PetscInt Candidates(const Shifted *shifted, Eigenvalues modes, Pole candidates[])
{
  PetscReal low = PETSC_MAX_REAL, high = 0, ceiling = PETSC_MAX_REAL;
  PetscInt  count = 0;

  for (PetscInt j = 0; j < modes.count; j++) {
    low  = PetscMin(low, hypot(modes.re[j], modes.im[j]));
    high = PetscMax(high, hypot(modes.re[j], modes.im[j]));
  }
  high = PetscMin(high, shifted->pencil->largest);
  low  = PetscMin(low, high);

  const PetscReal span = PetscLogReal(high / low);
  const PetscInt  gaps = PetscMin(1 + (PetscInt)(span / CANDIDATE_SPACING), MOST_CANDIDATES - MOST_RESONANCES - 1);

  while (count <= gaps) candidates[count] = (Pole){low * PetscExpReal(span * count / gaps), 0}, count++;
  for (PetscInt k = 0; k < MOST_RESONANCES && ShiftedAllowsComplex(shifted); k++) {
    PetscReal size = 0;

    for (PetscInt j = 0; j < modes.count; j++) {
      const Pole mirrored = PoleRealIfNear((Pole){PetscAbsReal(modes.re[j]), modes.im[j]}, PETSC_TRUE);

      if (mirrored.im > 0 && modes.residual[j] > size && modes.residual[j] < ceiling) {
        size              = modes.residual[j];
        candidates[count] = mirrored;
      }
    }
    ceiling = size;
    count += size > 0;
  }
  return count;
}

/* A new pole is bought if the simulation says that it pays, but only once it is the best next step: until then the simulation
   can still improve. It is also bought if it pays within one step, as among many resonances, where no single pole shortens
   the simulated run. */
static Pole Choose(const Shifted *shifted, Eigenvalues modes, PoleRequest request, PoleSet *set)
{
  const Dense    squares                     = DenseColumns(set->squares, 0, 1);
  const PetscInt kept                        = set->count;
  Pole           candidates[MOST_CANDIDATES] = {{0}};
  const PetscInt count                       = Candidates(shifted, modes, candidates);
  PetscReal      yield, unused, least = Simulate(set, request.max_steps);
  const Pole     best_kept = set->poles[Greediest(set, squares, &yield)];
  Pole           planned = best_kept, urgent = best_kept;
  PetscBool      pays = PETSC_FALSE;

  for (PetscInt c = 0; c < count; c++, set->count = kept) {
    const PetscReal price = CAUTION * CostOfFactorization(shifted, candidates[c]);

    AddPole(shifted, modes, request, candidates[c], set);

    const PetscReal work    = price + Simulate(set, request.max_steps),
                    at_once = Gain(set, kept, squares, Sum(squares)) / (price + set->costs[kept]);

    if (work < least) {
      least   = work;
      pays    = PETSC_TRUE;
      planned = set->poles[Greediest(set, squares, &unused)];
    }
    if (at_once > yield) {
      yield  = at_once;
      urgent = candidates[c];
    }
  }
  return pays && urgent.im == 0 ? planned : urgent;
}

PetscErrorCode SimulationChoose(const Shifted *shifted, Eigenvalues all, PoleRequest request, Pole *pole)
{
  const PetscReal lift  = PetscMax(1, 2 / DenseNorm(ModalResiduals(all))); /* the run goes on, so the target is not met yet */
  PoleSet         set   = {0};
  Eigenvalues     modes = {0};

  PetscFunctionBegin;
  PetscCall(EigenvaluesCreate(all.count, &modes));
  PetscCall(DenseAllocate(all.count, 2, &set.squares));
  PetscCall(DenseAllocate(all.count, MOST_FACTORIZATIONS + 2, &set.factors));
  modes.count = 0;
  for (PetscInt j = 0; j < all.count; j++) {
    if (!(lift * all.residual[j] >= NEGLIGIBLE)) continue;
    AT(set.squares, modes.count, 0) = PetscSqr(lift * all.residual[j]);
    modes.re[modes.count]           = all.re[j];
    modes.im[modes.count]           = all.im[j];
    modes.residual[modes.count++]   = all.residual[j];
  }
  set.squares.rows = set.factors.rows = modes.count;
  for (const Factorization *entry = shifted->kept; entry < shifted->kept + MOST_FACTORIZATIONS; entry++)
    if (entry->valid) AddPole(shifted, modes, request, entry->pole, &set);
  if (!shifted->pencil->E.op) AddPole(shifted, modes, request, (Pole){INFINITY, 0}, &set);
  if (modes.count) *pole = Choose(shifted, modes, request, &set);
  PetscCall(EigenvaluesFree(&modes));
  PetscCall(DenseFree(&set.squares, &set.factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
