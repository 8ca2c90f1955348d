/* Brings a distributed pattern to rank 0, and makes its graph. */
#include "ksp/mumps/pattern.h"

PetscErrorCode TripletsGather(MPI_Comm comm, Triplets own, PetscBool with_values, Triplets *all)
{
  PetscMPIInt ranks, mine = (PetscMPIInt)own.count, *counts, *offsets;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(PetscCalloc2(ranks, &counts, ranks, &offsets));
  PetscCallMPI(MPI_Gather(&mine, 1, MPI_INT, counts, 1, MPI_INT, 0, comm));
  for (PetscMPIInt r = 1; r < ranks; r++) offsets[r] = offsets[r - 1] + counts[r - 1];
  *all = (Triplets){.count = offsets[ranks - 1] + counts[ranks - 1]};
  PetscCall(PetscMalloc3(all->count + 1, &all->rows, all->count + 1, &all->cols, with_values ? all->count + 1 : 0, &all->values));
  PetscCallMPI(MPI_Gatherv(own.rows, mine, MPI_INT, all->rows, counts, offsets, MPI_INT, 0, comm));
  PetscCallMPI(MPI_Gatherv(own.cols, mine, MPI_INT, all->cols, counts, offsets, MPI_INT, 0, comm));
  if (with_values) PetscCallMPI(MPI_Gatherv(own.values, mine, MPIU_REAL, all->values, counts, offsets, MPIU_REAL, 0, comm));
  PetscCall(PetscFree2(counts, offsets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TripletsFree(Triplets *entries)
{
  PetscFunctionBegin;
  if (entries->rows) PetscCall(PetscFree3(entries->rows, entries->cols, entries->values));
  *entries = (Triplets){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphCreate(PetscInt n, Triplets entries, Graph *graph)
{
  const int *rows = entries.rows, *cols = entries.cols;
  PetscInt  *start, *next, *neighbors, kept = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(n + 1, &start));
  PetscCall(PetscMalloc1(n, &next));
  for (int k = 0; k < entries.count; k++) {
    start[rows[k]] += rows[k] != cols[k];
    start[cols[k]] += rows[k] != cols[k];
  }
  for (PetscInt i = 0; i < n; i++) start[i + 1] += next[i] = start[i];
  PetscCall(PetscMalloc1(start[n] + 1, &neighbors));
  for (int k = 0; k < entries.count; k++) {
    if (rows[k] == cols[k]) continue;
    neighbors[next[rows[k] - 1]++] = cols[k] - 1;
    neighbors[next[cols[k] - 1]++] = rows[k] - 1;
  }
  for (PetscInt i = 0; i < n; i++) {
    PetscInt *list = neighbors + start[i], degree = next[i] - start[i];

    PetscCall(PetscSortRemoveDupsInt(&degree, list));
    start[i] = kept;
    for (PetscInt k = 0; k < degree; k++) neighbors[kept++] = list[k];
  }
  start[n] = kept;
  PetscCall(PetscFree(next));
  *graph = (Graph){n, start, neighbors};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphFree(Graph *graph)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(graph->start));
  PetscCall(PetscFree(graph->neighbors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
