/* Orders a sparse pattern for elimination, on rank 0. It sees the values only if the diagonal has zeros.

   Left to itself, MUMPS makes a front of nearly every variable of a PDE matrix, and a solve then spends most of its time
   going from front to front. So each small subtree of the elimination tree becomes one block, and with it one front. So does each
   piece of a path of short columns, which is nearly all of the tree for a long and thin mesh. */
#include "ksp/mumps/ordering.h"
#include "ksp/mumps/dissection.h"
#include "ksp/mumps/matching.h"
#include <petscmat.h>

/* Larger blocks add more zeros to the factors than they save in overhead. */
enum { BLOCK_SIZE = 48, SHORT_COLUMN = 24 };

/* A factorization costs a multiple of w^3 for separators of size w. Nested dissection costs about as much time for each
   vertex as it saves if w^3 / n has this value: beyond it lie three-dimensional meshes, and huge two-dimensional ones. */
static const double DISSECTION_PAYS = 1e4;

/* Each level of a breadth-first search is a separator; the widest one, over all components, gauges their size. */
static PetscErrorCode WidestLevel(const Graph *graph, PetscInt *widest)
{
  PetscInt *queue, head = 0, tail = 0;
  char     *seen;

  PetscFunctionBegin;
  *widest = 0;
  PetscCall(PetscCalloc2(graph->n, &queue, graph->n, &seen));
  for (PetscInt seed = 0; seed < graph->n; seed++) {
    if (!seen[seed]) queue[tail++] = seed;
    seen[seed] = 1;
    while (head < tail) {
      *widest = PetscMax(*widest, tail - head);
      for (const PetscInt end = tail; head < end; head++) {
        for (PetscInt k = graph->start[queue[head]]; k < graph->start[queue[head] + 1]; k++) {
          if (!seen[graph->neighbors[k]]) queue[tail++] = graph->neighbors[k];
          seen[graph->neighbors[k]] = 1;
        }
      }
    }
  }
  PetscCall(PetscFree2(queue, seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MinimumDegree(const Graph *graph, PetscInt order[], PetscBool *done)
{
  Mat             pattern;
  IS              rows, cols;
  PetscScalar    *unused;
  const PetscInt *indices;

  PetscFunctionBegin;
  *done = (PetscBool)PetscDefined(HAVE_SUITESPARSE);
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(graph->start[graph->n] + 1, &unused));
  PetscCall(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, graph->n, graph->n, graph->start, graph->neighbors, unused, &pattern));
  PetscCall(MatSetOption(pattern, MAT_STRUCTURALLY_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatGetOrdering(pattern, MATORDERINGAMD, &rows, &cols));
  PetscCall(ISGetIndices(rows, &indices));
  PetscCall(PetscArraycpy(order, indices, graph->n));
  PetscCall(ISRestoreIndices(rows, &indices));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&cols));
  PetscCall(MatDestroy(&pattern));
  PetscCall(PetscFree(unused));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the i-th variable in the given order: parent[i], or -1, by Liu's algorithm with path compression; and the length of its
   column in the factor, or SHORT_COLUMN if that or one in its subtree is longer. The lengths come in as zeros. */
static PetscErrorCode EliminationTree(const Graph *graph, const PetscInt order[], PetscInt parent[], PetscInt length[])
{
  PetscInt *position, *ancestor, *last_row;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(graph->n, &position, graph->n, &ancestor, graph->n, &last_row));
  for (PetscInt i = 0; i < graph->n; i++) position[order[i]] = i;
  for (PetscInt i = 0; i < graph->n; i++) {
    parent[i] = ancestor[i] = -1;
    for (PetscInt k = graph->start[order[i]]; k < graph->start[order[i] + 1]; k++) {
      for (PetscInt j = position[graph->neighbors[k]], next; j >= 0 && j < i; j = next) {
        next        = ancestor[j];
        ancestor[j] = i;
        if (next < 0) parent[j] = i;
      }
      for (PetscInt j = position[graph->neighbors[k]]; j < i && last_row[j] < i && length[j] < SHORT_COLUMN; j = parent[j]) {
        last_row[j] = i;
        length[j]++;
      }
    }
  }
  for (PetscInt i = 0; i < graph->n; i++)
    if (parent[i] >= 0 && length[i] == SHORT_COLUMN) length[parent[i]] = SHORT_COLUMN;
  PetscCall(PetscFree3(position, ancestor, last_row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the blocks from the roots down. Small subtrees with one parent share a block while it has room. A variable above
   them joins its parent if their columns are short; MUMPS joins the others where it costs no fill. */
static PetscErrorCode GroupSubtrees(PetscInt n, const PetscInt parent[], const PetscInt length[], PetscInt block[], PetscInt block_size[],
                                    int *blocks)
{
  PetscInt *subtree, *open; /* open[parent + 1] - 1 is the block that is being filled */

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(n, &subtree, n + 1, &open));
  for (PetscInt i = 0; i < n; i++) {
    subtree[i]++;
    if (parent[i] >= 0) subtree[parent[i]] += subtree[i];
  }
  for (PetscInt i = n - 1; i >= 0; i--) {
    PetscInt *shared = &open[parent[i] + 1];

    if (subtree[i] > BLOCK_SIZE) {
      const PetscBool joins =
          (PetscBool)(parent[i] >= 0 && length[parent[i]] < SHORT_COLUMN && block_size[block[parent[i]]] < SHORT_COLUMN);

      block[i] = joins ? block[parent[i]] : (*blocks)++;
    } else if (parent[i] >= 0 && subtree[parent[i]] <= BLOCK_SIZE) {
      block[i] = block[parent[i]];
      continue;
    } else {
      if (!*shared || block_size[*shared - 1] + subtree[i] > BLOCK_SIZE) *shared = ++*blocks;
      block[i] = *shared - 1;
    }
    block_size[block[i]] += subtree[i] > BLOCK_SIZE ? 1 : subtree[i];
  }
  PetscCall(PetscFree2(subtree, open));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormBlocks(const Graph *graph, const PetscInt order[], Ordering *ordering)
{
  const PetscInt n = graph->n;
  PetscInt      *parent, *length, *block, *size;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(n, &parent, n, &length, n, &block, n, &size));
  PetscCall(EliminationTree(graph, order, parent, length));
  PetscCall(GroupSubtrees(n, parent, length, block, size, &ordering->blocks));
  PetscCall(PetscMalloc3(ordering->blocks + 1, &ordering->start, n, &ordering->variables, n, &ordering->position));
  ordering->start[0] = 1;
  for (int k = 0; k < ordering->blocks; k++) { /* children before parents; a block's size gives way to its next free place */
    PetscInt *entry = &size[ordering->blocks - 1 - k];

    ordering->start[k + 1] = ordering->start[k] + (int)*entry;
    *entry                 = ordering->start[k];
  }
  for (PetscInt i = 0; i < n; i++) {
    const int place = (int)size[block[i]]++;

    ordering->variables[place - 1] = (int)order[i] + 1;
    ordering->position[order[i]]   = place;
  }
  PetscCall(PetscFree4(parent, length, block, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The graph is on rank 0. */
static PetscErrorCode OrderGraph(MPI_Comm comm, PetscMPIInt rank, const Graph *graph, Ordering *ordering)
{
  PetscInt *order, widest = 0;
  int       dissect;
  PetscBool done = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(graph->n, &order));
  if (!rank) PetscCall(WidestLevel(graph, &widest));
  if (!rank && pow((double)widest, 3) < DISSECTION_PAYS * (double)graph->n) PetscCall(MinimumDegree(graph, order, &done));
  dissect = !done;
  PetscCallMPI(MPI_Bcast(&dissect, 1, MPI_INT, 0, comm));
  if (dissect) PetscCall(NestedDissection(comm, graph, order, &done));
  if (!rank && done) PetscCall(FormBlocks(graph, order, ordering));
  PetscCall(PetscFree(order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells every rank where its rows go. The places of all rows are on rank 0, or NULL if they stay. */
static PetscErrorCode ScatterPlaces(PetscLayout rows, const int places[], Ordering *ordering)
{
  PetscMPIInt ranks, *counts, *offsets;
  int         moved = places != NULL;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&moved, 1, MPI_INT, 0, rows->comm));
  if (!moved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_size(rows->comm, &ranks));
  PetscCall(PetscMalloc2(ranks, &counts, ranks, &offsets));
  for (PetscMPIInt r = 0; r < ranks; r++) {
    offsets[r] = (PetscMPIInt)rows->range[r];
    counts[r]  = (PetscMPIInt)(rows->range[r + 1] - rows->range[r]);
  }
  PetscCall(PetscMalloc1(rows->n + 1, &ordering->row_places));
  PetscCallMPI(MPI_Scatterv(places, counts, offsets, MPI_INT, ordering->row_places, (PetscMPIInt)rows->n, MPI_INT, 0, rows->comm));
  PetscCall(PetscFree2(counts, offsets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* There are no blocks if the library for them is missing, if the pattern is too large for 32-bit counts, or if it would be one
   block, on which MUMPS 5.5 crashes; MUMPS then orders by itself. */
PetscErrorCode OrderingCompute(PetscLayout rows, Triplets own, PetscBool may_move_rows, PetscBool wants_blocks, Ordering *ordering)
{
  const PetscInt n        = rows->N;
  PetscInt64     counts[] = {own.count, 0}; /* all entries, and those on the diagonal that are not zero */
  PetscMPIInt    rank;
  Triplets       all;
  Graph          graph  = {0};
  int           *places = NULL;

  PetscFunctionBegin;
  ordering->computed = PETSC_TRUE;
  for (PetscInt64 k = 0; k < own.count; k++) counts[1] += own.rows[k] == own.cols[k] && own.values[k] != 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts, 2, MPIU_INT64, MPI_SUM, rows->comm));

  const PetscBool match = (PetscBool)(may_move_rows && counts[1] < n);

  if (n <= BLOCK_SIZE || 2 * counts[0] >= INT_MAX || (!wants_blocks && !match)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_rank(rows->comm, &rank));
  PetscCall(TripletsGather(rows->comm, own, match, &all));
  if (!rank && match) PetscCall(MatchRows(n, &all, &places));
  if (!rank && wants_blocks) PetscCall(GraphCreate(n, all, &graph));
  PetscCall(TripletsFree(&all));
  PetscCall(ScatterPlaces(rows, places, ordering));
  if (wants_blocks) PetscCall(OrderGraph(rows->comm, rank, &graph, ordering));
  PetscCall(GraphFree(&graph));
  PetscCall(PetscFree(places));
  PetscCallMPI(MPI_Bcast(&ordering->blocks, 1, MPI_INT, 0, rows->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OrderingFree(Ordering *ordering)
{
  PetscFunctionBegin;
  if (ordering->start) PetscCall(PetscFree3(ordering->start, ordering->variables, ordering->position));
  PetscCall(PetscFree(ordering->row_places));
  *ordering = (Ordering){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
