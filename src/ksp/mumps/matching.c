/* MUMPS orders the graph of M + M^T. If the equations are not numbered like their unknowns, that graph has no small separators.
   A matching of rows to columns finds the diagonal again. MUMPS has one, ICNTL(6), but ignores it for a distributed matrix or a
   given ordering.

   A saddle-point matrix has zeros on its diagonal too, but a good graph, which a matching would spoil. Its rows stay: the blocks
   of the ordering hold enough pivots to choose from. */
#include "ksp/mumps/matching.h"

#if defined(PARRIC_HAVE_MUMPS)

#include "ksp/mumps/instance.h"

enum { LARGEST_PRODUCT = 5, ORDER_BY_QAMD = 6 };

/* The matching with the largest product on the diagonal, from an analysis of MUMPS on this rank alone. NULL if that is the
   identity, or if there is none. */
static PetscErrorCode WeightedMatching(PetscInt n, Triplets entries, int **places)
{
  Mumps mumps = {.id = {.comm_fortran = MPI_Comm_c2f(PETSC_COMM_SELF), .par = 1, .sym = UNSYMMETRIC}};

  PetscFunctionBegin;
  MumpsRun(&mumps, JOB_START);
  mumps.ICNTL(1) = mumps.ICNTL(3) = mumps.ICNTL(4) = 0;
  mumps.ICNTL(6)                                   = LARGEST_PRODUCT;
  mumps.ICNTL(7)                                   = ORDER_BY_QAMD; /* its result is not used; this one is quick with dense rows too */
  mumps.id.n                                       = (int)n;
  mumps.id.nnz                                     = entries.count;
  mumps.id.irn                                     = entries.rows;
  mumps.id.jcn                                     = entries.cols;
  mumps.id.a                                       = entries.values;
  MumpsRun(&mumps, JOB_ANALYZE);
  if (mumps.INFOG(1) >= 0 && mumps.id.uns_perm) {
    PetscCall(PetscMalloc1(n, places));
    PetscCall(PetscArraycpy(*places, mumps.id.uns_perm, n));
  }
  MumpsRun(&mumps, JOB_END);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#else

static PetscErrorCode WeightedMatching(PETSC_UNUSED PetscInt n, PETSC_UNUSED Triplets entries, PETSC_UNUSED int **places)
{
  return PETSC_SUCCESS;
}

#endif

/* The entries off the diagonal that M + M^T has and M lacks. */
static PetscErrorCode CountUnmirrored(PetscInt n, Triplets entries, PetscInt64 *unmirrored)
{
  Graph graph;

  PetscFunctionBegin;
  PetscCall(GraphCreate(n, entries, &graph));
  *unmirrored = graph.start[n];
  for (PetscInt64 k = 0; k < entries.count; k++) *unmirrored -= entries.rows[k] != entries.cols[k];
  PetscCall(GraphFree(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stored zero on the diagonal would tie a row to an unknown that it has nothing to do with. */
static PetscErrorCode CopyWithoutZeroDiagonal(Triplets entries, Triplets *copy)
{
  PetscFunctionBegin;
  *copy = (Triplets){0};
  PetscCall(PetscMalloc3(entries.count + 1, &copy->rows, entries.count + 1, &copy->cols, entries.count + 1, &copy->values));
  for (PetscInt64 k = 0; k < entries.count; k++) {
    if (entries.rows[k] == entries.cols[k] && entries.values[k] == 0) continue;
    copy->rows[copy->count]     = entries.rows[k];
    copy->cols[copy->count]     = entries.cols[k];
    copy->values[copy->count++] = entries.values[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows move if that makes the pattern more symmetric. */
PetscErrorCode MatchRows(PetscInt n, Triplets *entries, int **places)
{
  Triplets   moved;
  PetscInt64 before, after;

  PetscFunctionBegin;
  *places = NULL;
  PetscCall(CountUnmirrored(n, *entries, &before));
  if (!before) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CopyWithoutZeroDiagonal(*entries, &moved));
  PetscCall(WeightedMatching(n, moved, places));
  PetscCall(TripletsFree(&moved));
  if (!*places) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CopyWithoutZeroDiagonal(*entries, &moved)); /* anew, since MUMPS has permuted its columns */
  for (PetscInt64 k = 0; k < moved.count; k++) moved.rows[k] = (*places)[moved.rows[k] - 1];
  PetscCall(CountUnmirrored(n, moved, &after));
  PetscCall(TripletsFree(after < before ? entries : &moved));
  if (after < before) *entries = moved;
  else PetscCall(PetscFree(*places));
  PetscFunctionReturn(PETSC_SUCCESS);
}
