#include "io/load.h"

#include "io/share.h"

enum { CHUNK_ENTRIES = 1 << 16 };

typedef struct {
  PetscInt    row, col;
  PetscScalar value;
} Triplet;

/* Deals the entries of a reader out to the owners of their rows. */
typedef struct {
  MPI_Comm    comm;
  Reader     *reader;
  bool        transpose, finished;
  PetscLayout layout;
  PetscMPIInt size, *bytes, *offsets, *owners; /* the arrays are filled on rank 0 */
  Triplet    *read, *sorted;
  Triplet    *mine; /* this rank's part of the last chunk */
  PetscMPIInt count;
  Fault       fault;
} Dealer;

typedef struct {
  Triplet *items;
  size_t   count, capacity;
} Triplets;

static PetscErrorCode DealerCreate(MPI_Comm comm, Reader *reader, PetscInt rows, bool transpose, Dealer *dealer)
{
  const size_t on_root = IsRoot(comm) ? CHUNK_ENTRIES : 0;

  PetscFunctionBeginUser;
  *dealer = (Dealer){.comm = comm, .reader = reader, .transpose = transpose};
  PetscCallMPI(MPI_Comm_size(comm, &dealer->size));
  PetscCall(PetscLayoutCreateFromSizes(comm, PETSC_DECIDE, rows, 1, &dealer->layout));
  PetscCall(PetscMalloc3(dealer->size, &dealer->bytes, dealer->size, &dealer->offsets, on_root, &dealer->owners));
  PetscCall(PetscMalloc3(on_root, &dealer->read, on_root, &dealer->sorted, CHUNK_ENTRIES, &dealer->mine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Closes the reader, and returns its fault, if it has one, on all ranks. */
static PetscErrorCode DealerFinish(Dealer *dealer)
{
  PetscFunctionBeginUser;
  if (IsRoot(dealer->comm)) {
    dealer->fault = *dealer->reader->fault;
    ReaderClose(dealer->reader);
  }
  PetscCall(PetscFree3(dealer->read, dealer->sorted, dealer->mine));
  PetscCall(PetscFree3(dealer->bytes, dealer->offsets, dealer->owners));
  PetscCall(PetscLayoutDestroy(&dealer->layout));
  PetscCall(FaultShare(dealer->comm, &dealer->fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads up to a chunk of nonzero entries, and groups them by owner in the order of the file. */
static PetscErrorCode ReadChunk(Dealer *dealer)
{
  const PetscMPIInt item  = (PetscMPIInt)sizeof(Triplet);
  int               count = 0;
  Entry             entry;

  PetscFunctionBeginUser;
  PetscCall(PetscArrayzero(dealer->bytes, dealer->size));
  while (count < CHUNK_ENTRIES && ReaderNext(dealer->reader, &entry)) {
    if (entry.value == 0) continue;
    const PetscInt row = (PetscInt)(dealer->transpose ? entry.col : entry.row), col = (PetscInt)(dealer->transpose ? entry.row : entry.col);
    dealer->read[count] = (Triplet){row, col, entry.value};
    PetscCall(PetscLayoutFindOwner(dealer->layout, row, &dealer->owners[count]));
    dealer->bytes[dealer->owners[count++]] += item;
  }
  dealer->finished = count < CHUNK_ENTRIES;
  for (PetscMPIInt r = 0, end = 0; r < dealer->size; r++) dealer->offsets[r] = end += dealer->bytes[r];
  while (count-- > 0) dealer->sorted[(dealer->offsets[dealer->owners[count]] -= item) / item] = dealer->read[count];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DealChunk(Dealer *dealer)
{
  PetscMPIInt bytes;

  PetscFunctionBeginUser;
  if (IsRoot(dealer->comm)) PetscCall(ReadChunk(dealer));
  PetscCallMPI(MPI_Bcast(&dealer->finished, (PetscMPIInt)sizeof dealer->finished, MPI_BYTE, 0, dealer->comm));
  PetscCallMPI(MPI_Scatter(dealer->bytes, 1, MPI_INT, &bytes, 1, MPI_INT, 0, dealer->comm));
  PetscCallMPI(MPI_Scatterv(dealer->sorted, dealer->bytes, dealer->offsets, MPI_BYTE, dealer->mine, bytes, MPI_BYTE, 0, dealer->comm));
  dealer->count = bytes / (PetscMPIInt)sizeof(Triplet);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every entry of a file is finite, but the sum of repeated ones need not be. */
static PetscErrorCode CheckSums(MPI_Comm comm, const Reader *reader, int finite)
{
  Fault fault = {0};

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &finite, 1, MPI_INT, MPI_LAND, comm));
  if (!finite && IsRoot(comm)) FaultRaise(&fault, "%s: the sum of repeated entries is not a finite number (Inf)", reader->name);
  PetscCall(FaultShare(comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LoadDense(MPI_Comm comm, Reader *reader, PetscInt rows, PetscInt cols, bool transpose, Mat *matrix)
{
  Dealer       dealer;
  PetscScalar *values;
  PetscInt     lda;
  int          finite = 1;

  PetscFunctionBeginUser;
  PetscCall(DealerCreate(comm, reader, rows, transpose, &dealer));
  PetscCall(MatCreateDense(comm, PETSC_DECIDE, PETSC_DECIDE, rows, cols, NULL, matrix));
  PetscCall(MatDenseGetLDA(*matrix, &lda));
  PetscCall(MatDenseGetArray(*matrix, &values));
  while (!dealer.finished) {
    PetscCall(DealChunk(&dealer));
    for (const Triplet *t = dealer.mine; t < dealer.mine + dealer.count; t++) {
      PetscScalar *sum = &values[(size_t)t->col * (size_t)lda + (size_t)(t->row - dealer.layout->rstart)];

      *sum += t->value;
      finite = finite && isfinite(*sum);
    }
  }
  PetscCall(MatDenseRestoreArray(*matrix, &values));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(DealerFinish(&dealer));
  PetscCall(CheckSums(comm, reader, finite));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The list grows with what the file really holds, whatever its header claims. */
static PetscErrorCode CollectTriplets(Dealer *dealer, Triplets *list)
{
  PetscFunctionBeginUser;
  list->capacity = CHUNK_ENTRIES;
  PetscCall(PetscMalloc1(list->capacity, &list->items));
  while (!dealer->finished) {
    PetscCall(DealChunk(dealer));
    if (list->count + (size_t)dealer->count > list->capacity) {
      list->capacity *= 2;
      PetscCall(PetscRealloc(list->capacity * sizeof(Triplet), &list->items));
    }
    PetscCall(PetscArraycpy(list->items + list->count, dealer->mine, dealer->count));
    list->count += (size_t)dealer->count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckEntryCount(const Dealer *dealer, const Triplets *list, PetscInt min_entries)
{
  PetscInt64 total = (PetscInt64)list->count;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPIU_INT64, MPI_SUM, dealer->comm));
  if (!IsRoot(dealer->comm)) PetscFunctionReturn(PETSC_SUCCESS);
  const Reader *reader = dealer->reader;
  if (total < min_entries)
    FaultRaise(reader->fault,
               "%s: the header claims %" PetscInt_FMT " rows, but the file has only %" PetscInt64_FMT
               " nonzero entries, so most rows are empty",
               reader->name, dealer->layout->N, total);
  if (total / dealer->size >= PETSC_MAX_INT / 2)
    FaultRaise(reader->fault,
               "%s: %" PetscInt64_FMT
               " entries are more than PetscInt can index on %d ranks; use more ranks, or a PETSc with 64-bit indices",
               reader->name, total, dealer->size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ties go by value, so that repeated entries are summed in one order on any number of ranks. */
static int CompareInRow(const void *left, const void *right)
{
  const Triplet *a = left, *b = right;

  if (a->col != b->col) return a->col < b->col ? -1 : 1;
  return (a->value > b->value) - (a->value < b->value);
}

/* A counting sort. Row i is then items[starts[i]] to items[starts[i + 1] - 1]. */
static PetscErrorCode GroupByRow(Triplets *list, PetscInt first, PetscInt rows, PetscInt starts[])
{
  Triplet *grouped;
  PetscInt count;

  PetscFunctionBeginUser;
  PetscCall(PetscIntCast((PetscInt64)list->count, &count));
  PetscCall(PetscMalloc1(list->count + 1, &grouped));
  for (PetscInt k = 0; k < count; k++) starts[list->items[k].row - first]++;
  for (PetscInt i = 0; i < rows; i++) starts[i + 1] += starts[i];
  for (PetscInt k = count; k-- > 0;) grouped[--starts[list->items[k].row - first]] = list->items[k];
  PetscCall(PetscFree(list->items));
  list->items = grouped;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sorts each row and sums its repeated entries, which gives the CSR form. Returns whether the sums are finite. */
static bool Compress(Triplet items[], PetscInt rows, PetscInt starts[], PetscInt cols[], PetscScalar values[])
{
  bool     finite = true;
  PetscInt kept   = 0;

  for (PetscInt i = 0; i < rows; i++) {
    const PetscInt begin = starts[i], end = starts[i + 1];

    qsort(items + begin, (size_t)(end - begin), sizeof *items, CompareInRow);
    starts[i] = kept;
    for (PetscInt k = begin; k < end; k++) {
      if (k == begin || items[k].col != items[k - 1].col) {
        cols[kept]     = items[k].col;
        values[kept++] = 0;
      }
      values[kept - 1] += items[k].value;
      finite = finite && isfinite(values[kept - 1]);
    }
  }
  starts[rows] = kept;
  return finite;
}

static PetscErrorCode CreateFromRows(MPI_Comm comm, PetscInt rows, PetscInt n, const PetscInt starts[], const PetscInt cols[],
                                     const PetscScalar values[], Mat *matrix)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreate(comm, matrix));
  PetscCall(MatSetSizes(*matrix, rows, rows, n, n));
  PetscCall(MatSetType(*matrix, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(*matrix, starts, cols, values));
  PetscCall(MatMPIAIJSetPreallocationCSR(*matrix, starts, cols, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LoadSparse(MPI_Comm comm, Reader *reader, PetscInt n, PetscInt min_entries, Mat *matrix)
{
  Dealer       dealer;
  Triplets     list = {0};
  PetscInt    *starts, *cols;
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(DealerCreate(comm, reader, n, false, &dealer));
  const PetscInt first = dealer.layout->rstart, rows = dealer.layout->n;
  PetscCall(CollectTriplets(&dealer, &list));
  PetscCall(CheckEntryCount(&dealer, &list, min_entries));
  PetscCall(DealerFinish(&dealer));
  PetscCall(PetscCalloc1(rows + 1, &starts));
  PetscCall(GroupByRow(&list, first, rows, starts));
  PetscCall(PetscMalloc2(list.count + 1, &cols, list.count + 1, &values));
  const bool finite = Compress(list.items, rows, starts, cols, values);
  PetscCall(PetscFree(list.items));
  PetscCall(CreateFromRows(comm, rows, n, starts, cols, values, matrix));
  PetscCall(PetscFree2(cols, values));
  PetscCall(PetscFree(starts));
  PetscCall(CheckSums(comm, reader, finite));
  PetscFunctionReturn(PETSC_SUCCESS);
}
