/* Nested dissection across the ranks. A graph travels as one array: n, its n + 1 row starts, and its neighbors. */
#include "ksp/mumps/dissection.h"

#if !defined(PARRIC_HAVE_METIS)

PetscErrorCode NestedDissection(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED const Graph *graph, PETSC_UNUSED PetscInt order[], PetscBool *done)
{
  *done = PETSC_FALSE;
  return PETSC_SUCCESS;
}

#else

#include <metis.h>

#define MPI_IDX (sizeof(idx_t) == 4 ? MPI_INT32_T : MPI_INT64_T)

/* A smaller graph is not worth handing on. */
enum { FEWEST_TO_SHARE = 2000 };

enum { LEFT, RIGHT, SEPARATOR };

static idx_t *Starts(idx_t graph[])
{
  return graph + 1;
}

static idx_t *Neighbors(idx_t graph[])
{
  return graph + graph[0] + 2;
}

static int Length(idx_t graph[])
{
  return (int)(graph[0] + 2 + Starts(graph)[graph[0]]);
}

static void SetOptions(idx_t options[])
{
  METIS_SetDefaultOptions(options);
  options[METIS_OPTION_NITER]   = 1;   /* on 3D meshes, further refinement takes time and gains nothing */
  options[METIS_OPTION_UFACTOR] = 350; /* in thousandths: some imbalance allows smaller separators */
}

/* Any order will do for a graph without edges, and has to if METIS fails. */
static PetscErrorCode OrderHere(idx_t graph[], idx_t order[])
{
  idx_t n = graph[0], *inverse, options[METIS_NOPTIONS];

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &inverse));
  SetOptions(options);
  if (!Starts(graph)[n] || METIS_NodeND(&n, Starts(graph), Neighbors(graph), NULL, options, order, inverse) != METIS_OK)
    for (idx_t i = 0; i < n; i++) order[i] = i;
  PetscCall(PetscFree(inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the vertices part by part. part[i] is that of vertex i, and place[i] its place within the part. */
static void Bisect(idx_t graph[], idx_t part[], idx_t place[], idx_t sizes[], idx_t listed[])
{
  idx_t n = graph[0], separator, options[METIS_NOPTIONS];

  METIS_SetDefaultOptions(options);
  if (n < FEWEST_TO_SHARE || !Starts(graph)[n] ||
      METIS_ComputeVertexSeparator(&n, Starts(graph), Neighbors(graph), NULL, options, &separator, part) != METIS_OK)
    for (idx_t i = 0; i < n; i++) part[i] = LEFT;
  for (idx_t i = 0; i < n; i++) place[i] = sizes[part[i]]++;
  for (idx_t i = 0; i < n; i++) listed[place[i] + (part[i] > LEFT) * sizes[LEFT] + (part[i] > RIGHT) * sizes[RIGHT]] = i;
}

static void Extract(idx_t graph[], idx_t count, const idx_t vertices[], const idx_t part[], const idx_t place[], idx_t piece[])
{
  idx_t edges = 0;

  piece[0] = count;
  for (idx_t i = 0; i < count; i++) {
    Starts(piece)[i] = edges;
    for (idx_t k = Starts(graph)[vertices[i]]; k < Starts(graph)[vertices[i] + 1]; k++)
      if (part[Neighbors(graph)[k]] != SEPARATOR) Neighbors(piece)[edges++] = place[Neighbors(graph)[k]];
  }
  Starts(piece)[count] = edges;
}

/* Runs on the first of so many ranks; the others wait in Serve(). */
static PetscErrorCode Order(MPI_Comm comm, PetscMPIInt tag, PetscMPIInt rank, PetscMPIInt ranks, idx_t graph[],
                            idx_t order[]) /* NOLINT(misc-no-recursion): the depth is log ranks */
{
  const PetscMPIInt partner = rank + ranks / 2;
  const idx_t       n       = graph[0];
  idx_t            *part, *place, *listed, *piece, sizes[3] = {0};

  PetscFunctionBegin;
  if (ranks == 1) {
    PetscCall(OrderHere(graph, order));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc4(n + 1, &part, n + 1, &place, n + 1, &listed, Length(graph), &piece));
  Bisect(graph, part, place, sizes, listed);
  Extract(graph, sizes[RIGHT], listed + sizes[LEFT], part, place, piece);
  PetscCallMPI(MPI_Send(piece, Length(piece), MPI_IDX, partner, tag, comm));
  Extract(graph, sizes[LEFT], listed, part, place, piece);
  PetscCall(Order(comm, tag, rank, ranks / 2, piece, order));
  PetscCallMPI(MPI_Recv(order + sizes[LEFT], (int)sizes[RIGHT], MPI_IDX, partner, tag, comm, MPI_STATUS_IGNORE));
  for (idx_t i = 0; i < n; i++) order[i] = listed[i < sizes[LEFT] ? order[i] : i < n - sizes[SEPARATOR] ? sizes[LEFT] + order[i] : i];
  PetscCall(PetscFree4(part, place, listed, piece));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the one piece that is this rank's, and returns its order. */
static PetscErrorCode Serve(MPI_Comm comm, PetscMPIInt tag, PetscMPIInt rank, PetscMPIInt ranks)
{
  PetscMPIInt first = 0, master = 0, length;
  MPI_Status  status;
  idx_t      *graph, *order;

  PetscFunctionBegin;
  while (first != rank) {
    const PetscMPIInt half = ranks / 2;

    master = first;
    ranks  = rank < first + half ? half : ranks - half;
    first += rank < first + half ? 0 : half;
  }
  PetscCallMPI(MPI_Probe(master, tag, comm, &status));
  PetscCallMPI(MPI_Get_count(&status, MPI_IDX, &length));
  PetscCall(PetscMalloc2(length, &graph, length, &order));
  PetscCallMPI(MPI_Recv(graph, length, MPI_IDX, master, tag, comm, MPI_STATUS_IGNORE));
  PetscCall(Order(comm, tag, rank, ranks, graph, order));
  PetscCallMPI(MPI_Send(order, (int)graph[0], MPI_IDX, master, tag, comm));
  PetscCall(PetscFree2(graph, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NestedDissection(MPI_Comm comm, const Graph *graph, PetscInt order[], PetscBool *done)
{
  PetscMPIInt rank, ranks, tag;
  idx_t      *packed, *found;

  PetscFunctionBegin;
  *done = PETSC_TRUE;
  PetscCall(PetscCommDuplicate(comm, &comm, &tag));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  if (rank) PetscCall(Serve(comm, tag, rank, ranks));
  else {
    PetscCall(PetscMalloc2(graph->n + 2 + graph->start[graph->n], &packed, graph->n, &found));
    packed[0] = (idx_t)graph->n;
    for (PetscInt i = 0; i <= graph->n; i++) Starts(packed)[i] = (idx_t)graph->start[i];
    for (PetscInt k = 0; k < graph->start[graph->n]; k++) Neighbors(packed)[k] = (idx_t)graph->neighbors[k];
    PetscCall(Order(comm, tag, 0, ranks, packed, found));
    for (PetscInt i = 0; i < graph->n; i++) order[i] = found[i];
    PetscCall(PetscFree2(packed, found));
  }
  PetscCall(PetscCommDestroy(&comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
