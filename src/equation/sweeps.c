/* Scalings that sweep over the nodes. Each sweep moves all nodes at once, so that the ranks do not matter. */
#include "equation/network.h"

/* A sweep goes half of the way or so. This many undo any units that double precision can hold. */
enum { MOST_SWEEPS = 60 };

/* Norms that differ by no more than this factor count as equal. */
static const PetscReal DEAD_ZONE = 4;

static PetscBool IsFarFromOne(PetscReal ratio)
{
  return (PetscBool)(ratio > DEAD_ZONE || ratio < 1 / DEAD_ZONE);
}

/* The largest of the diagonal of E and the means of its facing entries. */
static PetscReal MassSize(const Network *network, PetscInt i)
{
  PetscReal square = PetscSqr(network->e[i]);

  for (PetscInt k = network->start[i]; k < network->start[i + 1]; k++)
    square = PetscMax(square, PetscAbsReal(network->E[k].row * network->E[k].column));
  return PetscSqrtReal(square);
}

/* Other units would show in the diagonals of both A and E. A mass that varies where A does not is the model's own. */
static PetscErrorCode HasEvenDiagonal(const Network *network, PetscReal work[], PetscBool *even)
{
  PetscReal lowest, highest;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < network->rows; i++) work[i] = PetscAbsReal(network->a[i]);
  PetscCall(NetworkRange(network, work, &lowest, &highest));
  *even = (PetscBool)(lowest > 0 && highest <= HARMLESS_RANGE * lowest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If A is even or E hardly needed its scaling, the uniform state is that of ones in the user's units. */
static PetscErrorCode SetUniformState(Network *network, PetscBool even)
{
  PetscReal lowest, highest;

  PetscFunctionBegin;
  PetscCall(NetworkRange(network, network->right, &lowest, &highest));
  for (PetscInt i = 0; i < network->rows && (even || highest <= HARMLESS_RANGE * lowest); i++) network->uniform[i] = 1 / network->right[i];
  PetscCall(NetworkShare(network, network->uniform));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For an E without a zero on its diagonal: scales rows and columns alike until it is of size 1 at every node. The graph's rows
   also get the sign that makes that diagonal positive. *even tells that the diagonal of A asked for no scaling. */
PetscErrorCode NetworkEquilibrateMass(Network *network, PetscBool *even)
{
  PetscReal *left, *right;
  PetscBool  moved = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(network->nodes, &left, network->nodes, &right));
  PetscCall(HasEvenDiagonal(network, right, even));
  for (PetscInt i = 0; i < network->rows; i++) right[i] = 1 / PetscSqrtReal(PetscAbsReal(network->e[i]));
  for (int sweep = 0; sweep < MOST_SWEEPS && moved; sweep++) {
    for (PetscInt i = 0; i < network->rows; i++) left[i] = PetscCopysignReal(right[i], network->e[i]);
    PetscCall(NetworkScale(network, left, right));
    moved = PETSC_FALSE;
    for (PetscInt i = 0; i < network->rows; i++) {
      const PetscReal size = MassSize(network, i);

      right[i] = IsFarFromOne(size) ? 1 / PetscSqrtReal(size) : 1;
      if (right[i] != 1) moved = PETSC_TRUE;
    }
    PetscCall(FlagAny(network->layout, &moved));
  }
  PetscCall(PetscFree2(left, right));
  PetscCall(SetUniformState(network, *even));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The 1-norms of row i and of column i of a matrix. */
static Entries LineNorms(const Network *network, const Entries M[], const PetscReal diagonal[], PetscInt i)
{
  Entries norms = {PetscAbsReal(diagonal[i]), PetscAbsReal(diagonal[i])};

  for (PetscInt k = network->start[i]; k < network->start[i + 1]; k++) {
    norms.row += PetscAbsReal(M[k].row);
    norms.column += PetscAbsReal(M[k].column);
  }
  return norms;
}

/* The geometric mean of the ratio of A to E, over the rows that have both. */
static PetscErrorCode MeanRate(const Network *network, PetscReal *rate)
{
  PetscReal sums[2] = {0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < network->rows; i++) {
    const PetscReal of_A = LineNorms(network, network->A, network->a, i).row, of_E = LineNorms(network, network->E, network->e, i).row;

    if (of_A == 0 || of_E == 0) continue;
    sums[0] += PetscLogReal(of_A / of_E);
    sums[1]++;
  }
  PetscCall(NetworkSum(network, 2, sums));
  *rate = PetscExpReal(sums[0] / PetscMax(sums[1], 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Equilibrant(PetscReal norm)
{
  return norm > 0 && IsFarFromOne(norm) ? 1 / PetscSqrtReal(norm) : 1;
}

/* For a pencil whose row i need not belong to its column i: Ruiz's equilibration of |E| + |A| / rate. */
PetscErrorCode NetworkEquilibratePencil(Network *network)
{
  PetscReal *left, *right, rate = 1;
  PetscBool  moved = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(network->nodes, &left, network->nodes, &right));
  for (int sweep = 0; sweep < MOST_SWEEPS && moved; sweep++) {
    PetscCall(MeanRate(network, &rate));
    moved = PETSC_FALSE;
    for (PetscInt i = 0; i < network->rows; i++) {
      const Entries of_A = LineNorms(network, network->A, network->a, i), of_E = LineNorms(network, network->E, network->e, i);

      left[i]  = Equilibrant(of_E.row + of_A.row / rate);
      right[i] = network->symmetric ? left[i] : Equilibrant(of_E.column + of_A.column / rate);
      if (left[i] != 1 || right[i] != 1) moved = PETSC_TRUE;
    }
    PetscCall(FlagAny(network->layout, &moved));
    if (moved) PetscCall(NetworkScale(network, left, right));
  }
  PetscCall(PetscFree2(left, right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Osborne's balancing of the Hamiltonian matrix [A, -Ct Ct^T; -B B^T, -A^T], of whose weights it takes the diagonals. That evens
   out what is left between neighbours, and gives a state under strong feedback the units of the closed loop. */
PetscErrorCode NetworkOsborne(Network *network)
{
  PetscReal *units;
  PetscBool  moved = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(network->nodes, &units));
  for (int sweep = 0; sweep < MOST_SWEEPS && moved; sweep++) {
    moved = PETSC_FALSE;
    for (PetscInt i = 0; i < network->rows; i++) {
      const Entries   norms = LineNorms(network, network->A, network->a, i);
      const PetscReal row = norms.row + PetscSqr(network->c[i]), column = norms.column + PetscSqr(network->b[i]);

      units[i] = row > 0 && column > 0 && IsFarFromOne(row / column) ? PetscSqrtReal(PetscSqrtReal(row) / PetscSqrtReal(column)) : 1;
      if (units[i] != 1) moved = PETSC_TRUE;
    }
    PetscCall(FlagAny(network->layout, &moved));
    if (moved) PetscCall(NetworkChangeUnits(network, units));
  }
  PetscCall(PetscFree(units));
  PetscFunctionReturn(PETSC_SUCCESS);
}
