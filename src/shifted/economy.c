/* When a new factorization pays. Work is estimated from counts, never from the clock, so that a run repeats. Its unit is a
   flop of a dense matrix product; the constants are measured ratios to that for MUMPS and for algebraic multigrid. */
#include "shifted/shifted.h"

/* A solve streams the factors once and then works on each column; the fronts cost in proportion to the rows. */
static const PetscReal SOLVE_PER_ENTRY = 50, SOLVE_PER_ENTRY_AND_COLUMN = 8, SOLVE_PER_ROW = 2000, SOLVE_PER_ROW_AND_COLUMN = 1000;

/* Eliminating a mesh takes about this multiple of entries^2 / n flops; assembly and analysis come on top. */
static const PetscReal CHOLESKY_FLOPS = 5.5, LU_FLOPS = 2.5, FACTOR_PER_ENTRY = 200, FACTOR_PER_ROW = 45000;

/* An iterative solve, for each column and digit, and the set-up of its preconditioner; both for each entry of the matrix. */
static const PetscReal ITERATIVE_DIGIT = 250, ITERATIVE_SETUP = 5000;

/* A complex pole has four times the entries and eight times the flops of a real LU factorization. */
static const PetscReal COMPLEX_SOLVE = 3, COMPLEX_FACTOR = 6, COMPLEX_MEMORY = 4;

static const PetscReal BYTES_PER_FACTOR_ENTRY = 12, BYTES_PER_PRECONDITIONED_ENTRY = 100;

PetscReal ShiftedSolveCost(const Shifted *shifted, Pole pole, PetscInt columns)
{
  const PetscReal n = shifted->pencil->layout.n;

  if (!PoleIsFinite(pole)) return 0;
  if (shifted->iterative) return ITERATIVE_DIGIT * -log10(shifted->rtol) * shifted->entries * columns;
  return (pole.im != 0 ? COMPLEX_SOLVE : 1) * (shifted->entries * (SOLVE_PER_ENTRY + SOLVE_PER_ENTRY_AND_COLUMN * columns) +
                                               n * (SOLVE_PER_ROW + SOLVE_PER_ROW_AND_COLUMN * columns));
}

PetscReal ShiftedFactorCost(const Shifted *shifted, Pole pole)
{
  const PetscReal n = shifted->pencil->layout.n, entries = shifted->entries;

  if (shifted->iterative) return ITERATIVE_SETUP * entries;
  return (pole.im != 0 ? COMPLEX_FACTOR : 1) * ((PencilIsSymmetric(shifted->pencil) ? CHOLESKY_FLOPS : LU_FLOPS) * entries * entries / n +
                                                FACTOR_PER_ENTRY * entries + FACTOR_PER_ROW * n);
}

/* Whether a factorization for the pole fits into the budget beside those that are kept. */
PetscBool ShiftedHasRoom(const Shifted *shifted, Pole pole)
{
  const PetscReal bytes = shifted->entries * (shifted->iterative ? BYTES_PER_PRECONDITIONED_ENTRY : BYTES_PER_FACTOR_ENTRY);
  PetscReal       count = pole.im != 0 ? COMPLEX_MEMORY : 1;

  for (const Slot *slot = shifted->slots; slot < shifted->slots + MOST_SLOTS; slot++)
    if (slot->ksp) count += slot->pole.im != 0 ? COMPLEX_MEMORY : 1;
  return (PetscBool)(count * bytes <= 1e6 * shifted->settings->megabytes * shifted->pencil->layout.ranks);
}

/* The hyperbolic distance in the right half-plane: |log(s / t)| for real poles. It tells how well one pole does the work
   of the other, since a step with t shrinks the error at -s by a function of it alone. */
PetscReal PoleDistance(Pole s, Pole t)
{
  const PetscReal gap = hypot(s.re - t.re, s.im - t.im);

  if (gap == 0) return 0;
  return s.re > 0 && t.re > 0 ? 2 * asinh(gap / (2 * PetscSqrtReal(s.re * t.re))) : PETSC_MAX_REAL;
}

/* The pole to use in place of the wanted one: the nearest kept pole, until the work lost that way, so far and still to
   come, would have paid for a new factorization. */
Pole ShiftedSettle(Shifted *shifted, Pole wanted, Outlook outlook)
{
  const Slot *nearest  = NULL;
  PetscReal   distance = PETSC_MAX_REAL;

  for (const Slot *slot = shifted->slots; slot < shifted->slots + MOST_SLOTS; slot++) {
    if (!slot->valid || PoleDistance(slot->pole, wanted) >= distance) continue;
    nearest  = slot;
    distance = PoleDistance(slot->pole, wanted);
  }
  if (!nearest) return wanted;

  const PetscReal ratio = PetscSqr(PetscSqr(distance / outlook.reach));
  const PetscReal loss  = ratio / (1 + ratio) * (ShiftedSolveCost(shifted, nearest->pole, outlook.columns) + outlook.other_work);

  shifted->regret += loss;
  if (PetscMin(shifted->regret, loss * outlook.steps_left) + 0.25 * loss * outlook.steps_left < ShiftedFactorCost(shifted, wanted))
    return nearest->pole;
  shifted->regret = 0;
  return wanted;
}
