/* The cost model. Work is estimated from counts, never from the clock, so that a run repeats. Its unit is a
   flop of a dense matrix product; the constants are measured ratios to that for MUMPS and for algebraic multigrid. */
#include "poles/cost.h"

/* A solve streams the factors once and then works on each column; the fronts cost in proportion to the rows. */
static const PetscReal SOLVE_PER_ENTRY = 50, SOLVE_PER_ENTRY_AND_COLUMN = 4, SOLVE_PER_ROW = 5000, SOLVE_PER_ROW_AND_COLUMN = 1400;

/* A factorization has its flops, and assembly and analysis on top. Where the solver does not count them, those of a mesh stand in:
   about 2 entries^2 / n. */
static const PetscReal FACTOR_PER_FLOP = 2, FACTOR_PER_ENTRY = 500, FACTOR_PER_ROW = 40000;

/* An iterative solve, for each column and digit, and the set-up of its preconditioner; both for each entry of the matrix. */
static const PetscReal ITERATIVE_DIGIT = 250, ITERATIVE_SETUP = 5000;

/* A complex pole has eight times the flops of a real LU factorization. */
static const PetscReal COMPLEX_SOLVE = 3, COMPLEX_FACTOR = 6;

PetscReal CostOfSolve(const Shifted *shifted, Pole pole, PetscInt columns)
{
  const PetscReal n = shifted->pencil->layout.n;

  if (!PoleIsFinite(pole)) return 0;
  if (shifted->iterative) return ITERATIVE_DIGIT * -log10(shifted->rtol) * shifted->entries * columns;
  return (pole.im != 0 ? COMPLEX_SOLVE : 1) * (shifted->entries * (SOLVE_PER_ENTRY + SOLVE_PER_ENTRY_AND_COLUMN * columns) +
                                               n * (SOLVE_PER_ROW + SOLVE_PER_ROW_AND_COLUMN * columns));
}

PetscReal CostOfFactorization(const Shifted *shifted, Pole pole)
{
  const PetscReal n = shifted->pencil->layout.n, entries = shifted->entries;
  const PetscReal flops = shifted->flops > 0 ? shifted->flops : 2 * entries * entries / n;

  if (shifted->iterative) return ITERATIVE_SETUP * entries;
  return (pole.im != 0 ? COMPLEX_FACTOR : 1) * (FACTOR_PER_FLOP * flops + FACTOR_PER_ENTRY * entries + FACTOR_PER_ROW * n);
}

/* Orthogonalization and projection sweep the basis about five times, each at the speed of the memory and for each column. */
static const PetscReal SWEEP_PER_ENTRY = 30, SWEEP_PER_ENTRY_AND_COLUMN = 16, BLOCK_PER_ENTRY = 1500;

/* A projected solve takes as long as so many m^3 flops of a matrix product, and a run has a few at nearly its full size. */
static const PetscReal SOLVE_PER_CUBE = 150, LARGE_SOLVES = 4;

PetscReal CostOfProjectedSolve(PetscReal dimension)
{
  return SOLVE_PER_CUBE * dimension * dimension * dimension;
}

static PetscReal CostOfSweeps(const Shifted *shifted, PetscReal dimension, PetscReal columns)
{
  return shifted->pencil->layout.n * (dimension * (SWEEP_PER_ENTRY + SWEEP_PER_ENTRY_AND_COLUMN * columns) + BLOCK_PER_ENTRY * columns);
}

/* Of a step with a real pole, on all ranks together. */
PetscReal CostOfStep(const Shifted *shifted, PetscInt dimension, PetscInt columns)
{
  return CostOfSolve(shifted, (Pole){1, 0}, columns) + CostOfSweeps(shifted, dimension, columns);
}

/* What one step more costs beside its solve. It comes at the end of the run, where the basis is largest. The serial projected
   solves count as on two ranks, so that the poles do not depend on the number of ranks. */
PetscReal CostOfLongerBasis(const Shifted *shifted, PetscInt dimension, PetscInt columns, PetscReal steps_left)
{
  const PetscReal last = PetscMin(dimension + PetscMin(steps_left, 20) * columns, shifted->pencil->layout.n);

  return CostOfSweeps(shifted, last, columns) + 2 * LARGE_SOLVES * (CostOfProjectedSolve(last + columns) - CostOfProjectedSolve(last));
}
