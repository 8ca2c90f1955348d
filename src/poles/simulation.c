/* Simulates the rest of a run to choose the next pole. */
#include "poles/simulation.h"
#include "poles/cost.h"

/* A pole starts with this efficiency, which counts like one digit of evidence. Evidence fades by the factor at each step. */
static const PetscReal USUAL_EFFICIENCY = 1.5, MEMORY = 0.9, LEAST_EFFICIENCY = 0.01;

/* Ritz values move, so no step removes a modal residual altogether. */
static const PetscReal BEST_FACTOR = 0.28;

/* The saving of a new pole is only predicted, while its factorization is paid for at once and then holds memory. So this share of
   the saving counts, and half as much while there are only so many Ritz values to predict from. */
static const PetscReal TRUST = 0.5, FEW_MODES = 2;

/* New poles are tried at so many real points, and at the largest oscillatory modal residuals. */
enum { REAL_CANDIDATES = 32, RESONANCES = 8, HORIZON = 64 };

/* The poles of one simulated run. Each has a column of the squares of its factors. */
typedef struct {
  PetscInt  count;
  Pole      poles[MOST_FACTORIZATIONS + 2];
  PetscReal costs[MOST_FACTORIZATIONS + 2];
  Dense     factors;
  Dense     start, now; /* the squares of the modal residuals, in units of the target */
} PoleSet;

/* The work after each step of a simulated run, and the logarithm of the squared residual that is then left. */
typedef struct {
  PetscInt  steps;
  PetscReal work[HORIZON + 1], level[HORIZON + 1];
  Pole      first;
} Trajectory;

/* From the steps with the pole. One that has none gets the mean of the finite poles. */
PetscReal PoleEfficiency(const Poles *poles, Pole pole)
{
  PetscReal own[] = {0, 0}, finite[] = {USUAL_EFFICIENCY, 1}, weight = 1;

  for (PetscInt i = poles->known - 1; i >= 0; i--) {
    const UsedPole *step = &poles->used[i];
    const PetscBool same = (PetscBool)(step->pole.re == pole.re && step->pole.im == pole.im);
    PetscReal      *sums = same ? own : finite;

    if (same || PoleIsFinite(step->pole)) {
      sums[0] += weight * step->achieved;
      sums[1] += weight * step->nominal;
    }
    weight *= MEMORY;
  }
  return PetscMax((own[0] + PetscMax(finite[0] / finite[1], USUAL_EFFICIENCY / 4)) / (own[1] + 1), LEAST_EFFICIENCY);
}

/* The infinite pole acts like one at half of the largest eigenvalue, and the pole 0 like one at the smallest Ritz value. */
Pole EffectivePole(const Pencil *pencil, Eigenvalues modes, Pole pole)
{
  if (!PoleIsFinite(pole)) return (Pole){pencil->largest / 2, 0};
  if (pole.re > 0) return pole;
  pole.re = pencil->smallest;
  for (PetscInt j = 0; j < modes.count; j++) pole.re = PetscMin(pole.re, hypot(modes.re[j], modes.im[j]));
  return pole;
}

/* The factor by which a step with an effective pole shrinks the modal residual j. */
PetscReal StepFactor(Eigenvalues modes, PetscInt j, Pole pole, PetscReal efficiency)
{
  const Pole mirrored = {PetscAbsReal(modes.re[j]), PetscAbsReal(modes.im[j])};
  PetscReal  factor   = tanh(PoleDistance(mirrored, pole) / 4);

  if (pole.im > 0) factor *= tanh(PoleDistance(mirrored, (Pole){pole.re, -pole.im}) / 4);
  return pow(PetscMax(factor, BEST_FACTOR), efficiency);
}

static void AddPole(const Poles *poles, const Shifted *shifted, PoleRequest request, Pole pole, PoleSet *set)
{
  const PetscReal efficiency = PoleEfficiency(poles, pole);
  const Pole      effective  = EffectivePole(shifted->pencil, poles->ritz, pole);

  for (PetscInt j = 0; j < poles->ritz.count; j++) AT(set->factors, j, set->count) = StepFactor(poles->ritz, j, effective, 2 * efficiency);
  set->poles[set->count]   = pole;
  set->costs[set->count++] = CostOfSolve(shifted, pole, request.columns) + (pole.im > 0 ? 2 : 1) * request.other_work;
}

/* Each step takes the pole that gains the most digits for its cost. */
static void Simulate(const PoleSet *set, Trajectory *run)
{
  PetscReal total = 0;

  DenseCopy(set->start, set->now);
  for (PetscInt j = 0; j < set->now.rows; j++) total += set->now.a[j];
  *run = (Trajectory){.level = {PetscLogReal(total)}};
  do {
    PetscReal yield = -1;
    PetscInt  best  = 0;

    for (PetscInt i = 0; i < set->count; i++) {
      const PetscReal trial = (run->level[run->steps] - PetscLogReal(DenseDot(DenseColumns(set->factors, i, 1), set->now))) / set->costs[i];

      if (trial > yield) best = i;
      yield = PetscMax(yield, trial);
    }
    for (PetscInt j = 0; j < set->now.rows; j++) set->now.a[j] *= AT(set->factors, j, best);
    if (!run->steps++) run->first = set->poles[best];
    run->work[run->steps]  = run->work[run->steps - 1] + set->costs[best];
    run->level[run->steps] = run->level[run->steps - 1] - yield * set->costs[best];
  } while (run->steps < HORIZON && run->level[run->steps] > 0);
}

/* Beyond the horizon the run goes on at its last rate, until the space is full. */
static PetscReal WorkToReach(const Trajectory *run, PetscReal level, PetscReal max_steps)
{
  PetscInt t = 1;

  while (t < run->steps && run->level[t] > level) t++;

  const PetscReal steps = (run->level[t - 1] - level) / PetscMax(run->level[t - 1] - run->level[t], DBL_MIN);

  return run->work[t - 1] + PetscMin(steps, max_steps - (t - 1)) * (run->work[t] - run->work[t - 1]);
}

/* The work that a new pole saves on the way to the target, or else in its first step: among many resonances no single pole
   shortens the whole run. */
static PetscReal Saving(const Trajectory *without, const Trajectory *with, PetscReal max_steps)
{
  const PetscReal first = PetscMax(with->level[1], 0);

  return PetscMax(WorkToReach(without, 0, max_steps) - WorkToReach(with, 0, max_steps),
                  WorkToReach(without, first, max_steps) - WorkToReach(with, first, max_steps));
}

static PetscInt Candidates(const Shifted *shifted, Eigenvalues modes, Pole candidates[])
{
  PetscReal low = shifted->pencil->largest, high = 0, ceiling = PETSC_MAX_REAL;
  PetscInt  count = 0;

  for (PetscInt j = 0; j < modes.count; j++) {
    const PetscReal modulus = PetscMax(hypot(modes.re[j], modes.im[j]), AXIS_WIDTH * shifted->pencil->largest);

    low  = PetscMin(low, modulus);
    high = PetscMin(PetscMax(high, modulus), shifted->pencil->largest);
  }
  for (; count < REAL_CANDIDATES; count++) candidates[count] = (Pole){low * pow(high / low, count / (REAL_CANDIDATES - 1.0)), 0};
  for (PetscInt k = 0; k < RESONANCES && ShiftedAllowsComplex(shifted); k++) {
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

/* The infinite pole needs no factorization if there is no E. Where memory is short, a new pole displaces the one longest unused. */
static void AddKeptPoles(const Poles *poles, const Shifted *shifted, PoleRequest request, PoleSet *set)
{
  const Factorization *oldest = NULL;

  if (!shifted->pencil->E.op) AddPole(poles, shifted, request, (Pole){INFINITY, 0}, set);
  for (const Factorization *entry = shifted->kept; entry < shifted->kept + MOST_FACTORIZATIONS; entry++) {
    const Factorization *younger = entry;

    if (!entry->valid) continue;
    if (!oldest || entry->last_use < oldest->last_use) younger = oldest, oldest = entry;
    if (younger) AddPole(poles, shifted, request, younger->pole, set);
  }
  if (oldest) AddPole(poles, shifted, request, oldest->pole, set);
}

/* A new pole that pays is bought only once it is the best next step: until then the model can still improve. */
PetscErrorCode SimulationChoose(const Poles *poles, const Shifted *shifted, PoleRequest request, Pole *pole)
{
  const Eigenvalues modes = poles->ritz;
  const PetscReal   unit  = PetscMin(request.target, DenseNorm(ModalResiduals(modes)) / 2); /* the run goes on, so the target is not met */
  Pole              candidates[REAL_CANDIDATES + RESONANCES];
  const PetscInt    count  = Candidates(shifted, modes, candidates);
  PoleSet           set    = {0};
  const PetscReal   trust  = TRUST * modes.count / (modes.count + FEW_MODES);
  PetscReal         profit = 0;
  Trajectory        without, with;

  PetscFunctionBegin;
  PetscCall(DenseAllocate(modes.count, 1, &set.start));
  PetscCall(DenseAllocate(modes.count, 1, &set.now));
  PetscCall(DenseAllocate(modes.count, MOST_FACTORIZATIONS + 2, &set.factors));
  for (PetscInt j = 0; j < modes.count; j++) set.start.a[j] = PetscSqr(modes.residual[j] / unit);
  AddKeptPoles(poles, shifted, request, &set);
  Simulate(&set, &without);
  *pole = without.first;
  if (set.count > MOST_FACTORIZATIONS - (shifted->pencil->E.op != NULL) || !ShiftedHasRoom(shifted, (Pole){1, 0})) set.count--;
  for (PetscInt c = 0; c < count; c++, set.count--) {
    AddPole(poles, shifted, request, candidates[c], &set);
    Simulate(&set, &with);

    const PetscReal trial = trust * Saving(&without, &with, request.max_steps) - CostOfFactorization(shifted, candidates[c]);

    if (trial > profit) *pole = with.first;
    profit = PetscMax(profit, trial);
  }
  PetscCall(DenseFree(&set.start, &set.now, &set.factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
