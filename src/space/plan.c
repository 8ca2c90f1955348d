/* Simulates the rest of a run to choose the next pole. */
#include "space/plan.h"
#include "space/poles.h"

/* Potential theory gives the factor tanh(distance / 4) for a step. Ritz values adapt to the spectrum, which makes real runs
   faster than that by about this power; and they move, so that no part ever vanishes. */
static const PetscReal ADAPTATION = 1.8, BEST_FACTOR = 0.1;

/* A factorization has to save this multiple of its cost, since the cost is certain and the saving is not. */
static const PetscReal CAUTION = 1.3;

/* New poles are tried at this distance from each other; complex ones only at the largest parts. */
static const PetscReal CANDIDATE_SPACING = 0.35;
enum { MOST_CANDIDATES = 80, MOST_RESONANCES = 8, HORIZON = 80 };

/* Parts this far below the target need no step. */
static const PetscReal NEGLIGIBLE = 0.03;

typedef struct {
  PetscInt  count;
  Pole      poles[MOST_SLOTS + 2];
  PetscReal costs[MOST_SLOTS + 2];
  Dense     factors; /* squared; a column for each pole */
  Dense     squares; /* of the parts; the second column is work space */
} Menu;

/* The infinite pole acts like one at half of the largest eigenvalue. */
static PetscReal Factor(const Pencil *pencil, Dense parts, PetscInt j, Pole pole)
{
  const Pole mirrored = {PetscAbsReal(AT(parts, j, 0)), PetscAbsReal(AT(parts, j, 1))};
  PetscReal  factor;

  if (!PoleIsFinite(pole)) pole = (Pole){pencil->largest / 2, 0};
  factor = tanh(PoleDistance(mirrored, pole) / 4);
  if (pole.im > 0) factor *= tanh(PoleDistance(mirrored, (Pole){pole.re, -pole.im}) / 4);
  return PetscMax(pow(factor, ADAPTATION), BEST_FACTOR);
}

/* Shrinks the parts as a step with the pole does. */
void PlanAccount(const Pencil *pencil, Dense parts, Pole pole)
{
  for (PetscInt j = 0; j < parts.rows; j++) AT(parts, j, 2) *= Factor(pencil, parts, j, pole);
}

static void MenuAdd(const Shifted *shifted, Forecast forecast, Pole pole, Menu *menu)
{
  for (PetscInt j = 0; j < forecast.parts.rows; j++)
    AT(menu->factors, j, menu->count) = PetscSqr(Factor(shifted->pencil, forecast.parts, j, pole));
  menu->poles[menu->count]   = pole;
  menu->costs[menu->count++] = ShiftedSolveCost(shifted, pole, forecast.columns) + (pole.im > 0 ? 2 : 1) * forecast.other_work;
}

/* The logarithm of the reduction that the i-th pole brings. */
static PetscReal Gain(const Menu *menu, PetscInt i, Dense squares, PetscReal total)
{
  return -PetscLogReal(DenseDot(DenseColumns(menu->factors, i, 1), squares) / total);
}

static PetscReal Sum(Dense column)
{
  PetscReal sum = 0;

  for (PetscInt j = 0; j < column.rows; j++) sum += column.a[j];
  return sum;
}

/* The pole that gains most for its cost. */
static PetscInt Greediest(const Menu *menu, Dense squares, PetscReal *yield)
{
  const PetscReal total = Sum(squares);
  PetscInt        best  = 0;

  *yield = 0;
  for (PetscInt i = 0; i < menu->count; i++) {
    const PetscReal trial = Gain(menu, i, squares, total) / menu->costs[i];

    if (trial > *yield) {
      *yield = trial;
      best   = i;
    }
  }
  return best;
}

/* The work that greedy steps need to reach the target. The last step, or those beyond the horizon, count at its rate. */
static PetscReal Simulate(const Menu *menu, PetscReal most_steps)
{
  const Dense squares = DenseColumns(menu->squares, 1, 1);
  PetscReal   work    = 0, yield;

  DenseCopy(DenseColumns(menu->squares, 0, 1), squares);
  for (PetscInt step = 0;; step++) {
    const PetscInt  i    = Greediest(menu, squares, &yield);
    const PetscReal rest = PetscMin(PetscLogReal(Sum(squares)) / PetscMax(yield, DBL_MIN), (most_steps - step) * menu->costs[i]);

    if (step == HORIZON || rest <= menu->costs[i]) return work + PetscMax(rest, 0);
    work += menu->costs[i];
    for (PetscInt j = 0; j < squares.rows; j++) squares.a[j] *= AT(menu->factors, j, i);
  }
}

/* Real poles across the parts that matter, and the largest oscillatory ones themselves. */
static PetscInt Candidates(const Shifted *shifted, Dense parts, Pole candidates[])
{
  PetscReal low = PETSC_MAX_REAL, high = 0, ceiling = PETSC_MAX_REAL;
  PetscInt  count = 0;

  for (PetscInt j = 0; j < parts.rows; j++) {
    low  = PetscMin(low, hypot(AT(parts, j, 0), AT(parts, j, 1)));
    high = PetscMax(high, hypot(AT(parts, j, 0), AT(parts, j, 1)));
  }
  high = PetscMin(high, shifted->pencil->largest);
  low  = PetscMin(low, high);

  const PetscReal span = PetscLogReal(high / low);
  const PetscInt  gaps = PetscMin(1 + (PetscInt)(span / CANDIDATE_SPACING), MOST_CANDIDATES - MOST_RESONANCES - 1);

  while (count <= gaps) candidates[count] = (Pole){low * PetscExpReal(span * count / gaps), 0}, count++;
  for (PetscInt k = 0; k < MOST_RESONANCES && ShiftedAllowsComplex(shifted); k++) {
    PetscReal size = 0;

    for (PetscInt j = 0; j < parts.rows; j++) {
      const Pole mirrored = PoleRealIfNear((Pole){PetscAbsReal(AT(parts, j, 0)), AT(parts, j, 1)}, PETSC_TRUE);

      if (mirrored.im > 0 && AT(parts, j, 2) > size && AT(parts, j, 2) < ceiling) {
        size              = AT(parts, j, 2);
        candidates[count] = mirrored;
      }
    }
    ceiling = size;
    count += size > 0;
  }
  return count;
}

/* A new pole is bought if the simulation says that it pays, but only once it is the best next step: until then the forecast
   can still improve. It is also bought if it pays within one step, as among many resonances, where no single pole shortens
   the simulated run. */
static Pole Choose(const Shifted *shifted, Forecast forecast, Menu *menu)
{
  const Dense    squares                     = DenseColumns(menu->squares, 0, 1);
  const PetscInt kept                        = menu->count;
  Pole           candidates[MOST_CANDIDATES] = {{0}};
  const PetscInt count                       = Candidates(shifted, forecast.parts, candidates);
  PetscReal      yield, unused, least = Simulate(menu, forecast.most_steps);
  const Pole     best_kept = menu->poles[Greediest(menu, squares, &yield)];
  Pole           planned = best_kept, urgent = best_kept;
  PetscBool      pays = PETSC_FALSE;

  for (PetscInt c = 0; c < count; c++, menu->count = kept) {
    const PetscReal price = CAUTION * ShiftedFactorCost(shifted, candidates[c]);

    MenuAdd(shifted, forecast, candidates[c], menu);

    const PetscReal work    = price + Simulate(menu, forecast.most_steps),
                    at_once = Gain(menu, kept, squares, Sum(squares)) / (price + menu->costs[kept]);

    if (work < least) {
      least   = work;
      pays    = PETSC_TRUE;
      planned = menu->poles[Greediest(menu, squares, &unused)];
    }
    if (at_once > yield) {
      yield  = at_once;
      urgent = candidates[c];
    }
  }
  return pays && urgent.im == 0 ? planned : urgent;
}

PetscErrorCode PlanChoose(const Shifted *shifted, Forecast forecast, Pole *pole)
{
  const Dense     all   = forecast.parts;
  const PetscReal lift  = PetscMax(1, 2 / DenseNorm(DenseColumns(all, 2, 1))); /* the run goes on, so the target is not met yet */
  Menu            menu  = {0};
  Dense           parts = {0};

  PetscFunctionBegin;
  PetscCall(DenseAllocate(all.rows, 3, &parts));
  PetscCall(DenseAllocate(all.rows, 2, &menu.squares));
  PetscCall(DenseAllocate(all.rows, MOST_SLOTS + 2, &menu.factors));
  parts.rows = 0;
  for (PetscInt j = 0; j < all.rows; j++) {
    if (!(lift * AT(all, j, 2) >= NEGLIGIBLE)) continue;
    AT(menu.squares, parts.rows, 0) = PetscSqr(lift * AT(all, j, 2));
    DenseCopy(DenseRows(all, j, 1), DenseRows(parts, parts.rows++, 1));
  }
  menu.squares.rows = menu.factors.rows = parts.rows;
  forecast.parts                        = parts;
  for (const Slot *slot = shifted->slots; slot < shifted->slots + MOST_SLOTS; slot++)
    if (slot->valid) MenuAdd(shifted, forecast, slot->pole, &menu);
  if (!shifted->pencil->E.op) MenuAdd(shifted, forecast, (Pole){INFINITY, 0}, &menu);
  if (parts.rows) *pole = Choose(shifted, forecast, &menu);
  PetscCall(DenseFree(&parts, &menu.squares, &menu.factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
