/* Makes the graph of a pencil, scales it, and measures its nodes. */
#include "equation/network.h"

/* Entries that face each other are equal up to rounding if they differ by this share of their rows' diagonals. */
static const PetscReal ASYMMETRY = 1e-12;

/* The entries beside a diagonal of a discretized diffusion add up to no more than this multiple of it. */
static const PetscReal DIFFUSIVE = 3;

enum { A_ROWS, A_COLUMNS, E_ROWS, E_COLUMNS, SOURCES };

typedef struct {
  PetscInt         count, next;
  const PetscInt  *columns;
  const PetscReal *values;
} Row;

/* The AIJ matrices that have the rows and the columns of M, or of its transpose, as their rows. */
static PetscErrorCode RowsAndColumns(Mat M, PetscBool transpose, Mat sources[2])
{
  Mat      *given = &sources[transpose ? 1 : 0], *transposed = &sources[transpose ? 0 : 1];
  PetscBool aij;

  PetscFunctionBegin;
  if (!M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)M, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  if (aij) {
    PetscCall(PetscObjectReference((PetscObject)M));
    *given = M;
  } else PetscCall(MatConvert(M, MATAIJ, MAT_INITIAL_MATRIX, given));
  PetscCall(MatTranspose(*given, MAT_INITIAL_MATRIX, transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the entries of the lowest column that any of the rows has left, and returns that column, or -1 at the end. */
static PetscInt NextColumn(Row rows[SOURCES], PetscReal values[SOURCES])
{
  PetscInt column = PETSC_MAX_INT;

  for (const Row *row = rows; row < rows + SOURCES; row++)
    if (row->next < row->count) column = PetscMin(column, row->columns[row->next]);
  for (int s = 0; s < SOURCES; s++)
    values[s] = rows[s].next < rows[s].count && rows[s].columns[rows[s].next] == column ? rows[s].values[rows[s].next++] : 0;
  return column == PETSC_MAX_INT ? -1 : column;
}

/* Sets start[i + 1] and the diagonals. Stores the edges, with global indices, once there is room for them. */
static PetscErrorCode ReadNode(Network *network, const Mat sources[SOURCES], PetscInt i)
{
  const PetscInt global        = network->layout->first + i;
  Row            rows[SOURCES] = {{0}};
  PetscReal      values[SOURCES];
  PetscInt       k = network->start[i];

  PetscFunctionBegin;
  for (int s = 0; s < SOURCES && sources[s]; s++)
    PetscCall(MatGetRow(sources[s], global, &rows[s].count, &rows[s].columns, &rows[s].values));
  for (PetscInt j; (j = NextColumn(rows, values)) >= 0;) {
    if (j == global) {
      network->a[i] = values[A_ROWS];
      network->e[i] = values[E_ROWS];
    } else if (values[A_ROWS] != 0 || values[A_COLUMNS] != 0 || values[E_ROWS] != 0 || values[E_COLUMNS] != 0) {
      if (network->to) network->to[k] = j;
      if (network->A) network->A[k] = (Entries){values[A_ROWS], values[A_COLUMNS]};
      if (network->E) network->E[k] = (Entries){values[E_ROWS], values[E_COLUMNS]};
      k++;
    }
  }
  network->start[i + 1] = k;
  for (int s = 0; s < SOURCES && sources[s]; s++)
    PetscCall(MatRestoreRow(sources[s], global, &rows[s].count, &rows[s].columns, &rows[s].values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadEdges(Network *network, Mat A, Mat E, PetscBool transpose)
{
  Mat sources[SOURCES] = {NULL};

  PetscFunctionBegin;
  PetscCall(RowsAndColumns(A, transpose, &sources[A_ROWS]));
  PetscCall(RowsAndColumns(E, transpose, &sources[E_ROWS]));
  for (PetscInt i = 0; i < network->rows; i++) PetscCall(ReadNode(network, sources, i));
  PetscCall(PetscMalloc1(network->start[network->rows] + 1, &network->to));
  PetscCall(PetscMalloc1(network->start[network->rows] + 1, &network->A));
  if (E) PetscCall(PetscMalloc1(network->start[network->rows] + 1, &network->E));
  for (PetscInt i = 0; i < network->rows; i++) PetscCall(ReadNode(network, sources, i));
  for (int s = 0; s < SOURCES; s++) PetscCall(MatDestroy(&sources[s]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsOwned(const Network *network, PetscInt global)
{
  return (PetscBool)(global >= network->layout->first && global < network->layout->first + network->rows);
}

/* Turns the global indices of the edges into local ones. */
static PetscErrorCode FindGhosts(Network *network)
{
  const PetscInt edges = network->start[network->rows];
  PetscInt       count = 0, place;
  PetscLayout    ranges;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < edges; k++) count += !IsOwned(network, network->to[k]);
  PetscCall(PetscMalloc1(count + 1, &network->ghosts));
  count = 0;
  for (PetscInt k = 0; k < edges; k++)
    if (!IsOwned(network, network->to[k])) network->ghosts[count++] = network->to[k];
  PetscCall(PetscSortRemoveDupsInt(&count, network->ghosts));
  for (PetscInt k = 0; k < edges; k++) {
    if (IsOwned(network, network->to[k])) network->to[k] -= network->layout->first;
    else {
      PetscCall(PetscFindInt(network->to[k], count, network->ghosts, &place));
      network->to[k] = network->rows + place;
    }
  }
  network->nodes = network->rows + count;
  PetscCall(VecGetLayout(network->layout->x, &ranges));
  PetscCall(PetscSFCreate(network->layout->comm, &network->owners));
  PetscCall(PetscSFSetGraphLayout(network->owners, ranges, count, NULL, PETSC_COPY_VALUES, network->ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Differ(Entries entries, PetscReal diagonal)
{
  const PetscReal gap = PetscAbsReal(entries.row - entries.column);

  return (PetscBool)(gap > ASYMMETRY * (PetscAbsReal(diagonal) + PetscAbsReal(entries.row)));
}

static PetscErrorCode TestSymmetry(Network *network)
{
  PetscBool differs = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < network->rows && !differs; i++)
    for (PetscInt k = network->start[i]; k < network->start[i + 1]; k++)
      if (Differ(network->A[k], network->a[i]) || Differ(NetworkMass(network, k), network->e[i])) differs = PETSC_TRUE;
  PetscCall(FlagAny(network->layout, &differs));
  network->symmetric = (PetscBool)!differs;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of (A, E), or of their transposes. E may be NULL. The caller fills in b and c. */
PetscErrorCode NetworkCreate(const Layout *layout, Mat A, Mat E, PetscBool transpose, Network *network)
{
  const PetscInt rows = layout->rows;

  PetscFunctionBegin;
  *network = (Network){.layout = layout, .rows = rows};
  PetscCall(PetscCalloc5(rows + 1, &network->start, rows, &network->a, rows, &network->e, rows, &network->b, rows, &network->c));
  PetscCall(ReadEdges(network, A, E, transpose));
  PetscCall(FindGhosts(network));
  PetscCall(PetscMalloc4(network->nodes, &network->rate, network->nodes, &network->uniform, rows, &network->left, rows, &network->right));
  for (PetscInt i = 0; i < network->nodes; i++) network->uniform[i] = 1;
  for (PetscInt i = 0; i < rows; i++) network->left[i] = network->right[i] = 1;
  for (PetscInt i = 0; i < rows && !E; i++) network->e[i] = 1;
  PetscCall(TestSymmetry(network));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NetworkFree(Network *network)
{
  PetscFunctionBegin;
  PetscCall(PetscFree5(network->start, network->a, network->e, network->b, network->c));
  PetscCall(PetscFree4(network->rate, network->uniform, network->left, network->right));
  PetscCall(PetscFree(network->to));
  PetscCall(PetscFree(network->A));
  PetscCall(PetscFree(network->E));
  PetscCall(PetscFree(network->ghosts));
  PetscCall(PetscSFDestroy(&network->owners));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NetworkShare(const Network *network, PetscReal values[])
{
  PetscReal *ghosts = network->nodes > network->rows ? values + network->rows : NULL;

  PetscFunctionBegin;
  PetscCall(PetscSFBcastBegin(network->owners, MPIU_REAL, values, ghosts, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(network->owners, MPIU_REAL, values, ghosts, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NetworkRange(const Network *network, const PetscReal values[], PetscReal *lowest, PetscReal *highest)
{
  PetscReal bounds[] = {-INFINITY, -INFINITY};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < network->rows; i++) {
    bounds[0] = PetscMax(bounds[0], -values[i]);
    bounds[1] = PetscMax(bounds[1], values[i]);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bounds, 2, MPIU_REAL, MPI_MAX, network->layout->comm));
  *lowest  = -bounds[0];
  *highest = bounds[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NetworkSum(const Network *network, PetscInt count, PetscReal sums[])
{
  PetscFunctionBegin;
  PetscCall(SmallSum(network->layout, DenseVector(count, sums)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ScaleEntries(PetscReal row, PetscReal column, Entries *entries)
{
  entries->row *= row;
  entries->column *= column;
}

PetscErrorCode NetworkScale(Network *network, PetscReal left[], PetscReal right[])
{
  PetscFunctionBegin;
  PetscCall(NetworkShare(network, left));
  PetscCall(NetworkShare(network, right));
  for (PetscInt i = 0; i < network->rows; i++) {
    for (PetscInt k = network->start[i]; k < network->start[i + 1]; k++) {
      const PetscInt j = network->to[k];

      ScaleEntries(left[i] * right[j], left[j] * right[i], &network->A[k]);
      if (network->E) ScaleEntries(left[i] * right[j], left[j] * right[i], &network->E[k]);
    }
    network->a[i] *= left[i] * right[i];
    network->e[i] *= left[i] * right[i];
    network->c[i] *= PetscAbsReal(left[i]);
    network->b[i] *= right[i];
    network->left[i] *= PetscAbsReal(left[i]);
    network->right[i] *= right[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NetworkChangeUnits(Network *network, PetscReal units[])
{
  PetscReal *inverse;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(network->nodes, &inverse));
  for (PetscInt i = 0; i < network->rows; i++) inverse[i] = 1 / units[i];
  PetscCall(NetworkScale(network, inverse, units));
  PetscCall(PetscFree(inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The geometric mean of the nonzero rates; without any, that of the entries of A; without those, 1. */
static PetscErrorCode TypicalRate(const Network *network, PetscReal *typical)
{
  enum { RATE_LOGS, RATES, ENTRY_LOGS, ENTRIES, SUMS };
  PetscReal sums[SUMS] = {0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < network->rows; i++) {
    if (network->rate[i] > 0) {
      sums[RATE_LOGS] += PetscLogReal(network->rate[i]);
      sums[RATES]++;
    }
    for (PetscInt k = network->start[i]; k < network->start[i + 1] && network->rate[i] == 0; k++) {
      if (network->A[k].row == 0) continue;
      sums[ENTRY_LOGS] += PetscLogReal(PetscAbsReal(network->A[k].row));
      sums[ENTRIES]++;
    }
  }
  PetscCall(NetworkSum(network, SUMS, sums));
  *typical = PetscExpReal(sums[RATES] > 0 ? sums[RATE_LOGS] / sums[RATES] : sums[ENTRY_LOGS] / PetscMax(sums[ENTRIES], 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest of the diagonal and the means of facing entries. An integrator has neither, and gets the typical rate. */
PetscErrorCode NetworkSetRates(Network *network)
{
  PetscReal lowest, highest, typical = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < network->rows; i++) {
    PetscReal square = PetscSqr(network->a[i]);

    for (PetscInt k = network->start[i]; k < network->start[i + 1]; k++)
      square = PetscMax(square, PetscAbsReal(network->A[k].row * network->A[k].column));
    network->rate[i] = PetscSqrtReal(square);
  }
  PetscCall(NetworkRange(network, network->rate, &lowest, &highest));
  if (lowest == 0) PetscCall(TypicalRate(network, &typical));
  for (PetscInt i = 0; i < network->rows; i++)
    if (network->rate[i] == 0) network->rate[i] = typical;
  PetscCall(NetworkShare(network, network->rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entry i of (A + A^T) / 2 times the uniform state, relative to the rate; infinite if that row is not like a diffusion's. Diffusion
   and transport in natural units have no growth. If there are exponents, A is taken in the units exp(share * exponents).
   If there is a test, only the edges that pass it count. */
PetscReal NetworkGrowth(const Network *network, PetscInt i, EdgeTest *counts, PetscReal share, const PetscReal exponents[])
{
  PetscReal sum = 0, size = 0;

  for (PetscInt k = network->start[i]; k < network->start[i + 1]; k++) {
    if (counts && !counts(network, i, k)) continue;

    const PetscInt  j     = network->to[k];
    const PetscReal ratio = exponents ? PetscExpReal(share * (exponents[j] - exponents[i])) : 1;
    const PetscReal entry = (network->A[k].row * ratio + network->A[k].column / ratio) / 2 * network->uniform[j];

    sum += entry;
    size += PetscAbsReal(entry);
  }
  if (!(size / network->uniform[i] <= DIFFUSIVE * PetscAbsReal(network->a[i]) + NO_GROWTH * network->rate[i])) return INFINITY;
  return (network->a[i] + sum / network->uniform[i]) / network->rate[i];
}
