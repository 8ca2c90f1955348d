/* The bytes of a checkpoint. A failed read or write is no error here: rank 0 remembers it and keeps step with the others. */
#include "iteration/checkpoint/archive.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <sys/stat.h>
#include <unistd.h>

typedef struct {
  char    magic[8];
  int64_t version;
} FileHeader;

static const FileHeader FILE_HEADER = {{'P', 'A', 'R', 'R', 'I', 'C', 'C', 'P'}, ARCHIVE_VERSION};

enum { WORD = 8, BLOCK_WORDS = 8192, PARTIAL_LENGTH = PETSC_MAX_PATH_LEN + 16 };

static const Layout *LayoutOf(const Archive *archive)
{
  return &archive->pencil->layout;
}

static void Check(Archive *archive, PetscBool succeeded)
{
  if (!succeeded && !archive->error) archive->error = errno ? errno : EIO;
}

/* Each step is one to one, so a change of any single word changes the sum. */
static void AddToChecksum(Archive *archive, const void *data, size_t words)
{
  uint64_t sum = archive->checksum, word;

  for (size_t i = 0; i < words; i++) {
    memcpy(&word, (const char *)data + WORD * i, WORD);
    sum = (sum ^ word) * 0x9E3779B97F4A7C15U;
    sum = sum << 29 | sum >> 35;
  }
  archive->checksum = sum;
}

/* On rank 0: writes or reads. */
static void Move(Archive *archive, void *data, size_t words)
{
  if (!words) return;
  errno = 0;
  if (!archive->error)
    Check(archive,
          (PetscBool)((archive->writes ? fwrite(data, WORD, words, archive->file) : fread(data, WORD, words, archive->file)) == words));
  if (archive->error && !archive->writes) memset(data, 0, WORD * words);
  AddToChecksum(archive, data, words);
}

static void NamePartial(const char path[], char partial[PARTIAL_LENGTH])
{
  (void)snprintf(partial, PARTIAL_LENGTH, "%s.partial", path);
}

PetscErrorCode ArchiveCreate(const Pencil *pencil, const char path[], Archive *archive)
{
  char       partial[PARTIAL_LENGTH];
  FileHeader header = FILE_HEADER;

  PetscFunctionBegin;
  *archive = (Archive){.pencil = pencil, .writes = PETSC_TRUE};
  if (!pencil->layout.root) PetscFunctionReturn(PETSC_SUCCESS);
  NamePartial(path, partial);
  (void)unlink(partial); /* left by a job that was killed */
  archive->file = fopen(partial, "wbx");
  Check(archive, (PetscBool)(archive->file != NULL));
  Move(archive, &header, sizeof(header) / WORD);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes a renaming last. Some file systems cannot, and need not. */
static void SyncFolder(const char path[])
{
  char copy[PARTIAL_LENGTH];

  (void)snprintf(copy, sizeof(copy), "%s", path);

  const int folder = open(dirname(copy), O_RDONLY);

  if (folder < 0) return;
  (void)fsync(folder);
  (void)close(folder);
}

static void CloseFile(Archive *archive)
{
  if (archive->file) Check(archive, (PetscBool)(fclose(archive->file) == 0));
  archive->file = NULL;
}

PetscErrorCode ArchiveClose(Archive *archive, int *error)
{
  PetscFunctionBegin;
  CloseFile(archive);
  *error = archive->error;
  PetscCallMPI(MPI_Bcast(error, 1, MPI_INT, 0, LayoutOf(archive)->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArchiveCommit(Archive *archive, const char path[], int *error)
{
  char     partial[PARTIAL_LENGTH];
  uint64_t checksum = archive->checksum;

  PetscFunctionBegin;
  if (LayoutOf(archive)->root) {
    NamePartial(path, partial);
    Move(archive, &checksum, 1);
    if (!archive->error) Check(archive, (PetscBool)(fflush(archive->file) == 0 && fsync(fileno(archive->file)) == 0));
    CloseFile(archive);
    if (!archive->error) Check(archive, (PetscBool)(rename(partial, path) == 0));
    if (archive->error) (void)unlink(partial);
    else SyncFolder(path);
  }
  PetscCall(ArchiveClose(archive, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArchiveCheckWritable(const Pencil *pencil, const char path[], int *error)
{
  char    partial[PARTIAL_LENGTH];
  Archive trial;

  PetscFunctionBegin;
  NamePartial(path, partial);
  PetscCall(ArchiveCreate(pencil, path, &trial));
  if (trial.file) (void)unlink(partial);
  PetscCall(ArchiveClose(&trial, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads the records, which have to fill exactly so many words. */
static PetscBool PassRecords(Archive *archive, int64_t words)
{
  uint64_t     block[BLOCK_WORDS] = {0};
  RecordHeader record             = {0};

  while (words > 0 && !archive->error) {
    Move(archive, &record, sizeof(record) / WORD);
    words -= (int64_t)(sizeof(record) / WORD);
    if (record.rows < 0 || record.cols < 0 || record.rows > PETSC_MAX_INT || record.cols > PETSC_MAX_INT ||
        (double)record.rows * (double)record.cols > (double)words)
      return PETSC_FALSE;
    words -= record.rows * record.cols;
    for (int64_t left = record.rows * record.cols; left > 0; left -= BLOCK_WORDS) Move(archive, block, (size_t)PetscMin(left, BLOCK_WORDS));
  }
  return (PetscBool)(words == 0);
}

static ArchiveState Verify(Archive *archive, const char path[])
{
  struct stat status;
  FileHeader  header = {0};
  uint64_t    stored = 0;

  if (stat(path, &status) != 0) return errno == ENOENT || errno == ENOTDIR ? ARCHIVE_ABSENT : ARCHIVE_UNREADABLE;
  if (!S_ISREG(status.st_mode)) return ARCHIVE_FOREIGN;
  archive->file = fopen(path, "rb");
  if (!archive->file) return ARCHIVE_UNREADABLE;
  Move(archive, &header, sizeof(header) / WORD);
  if (memcmp(header.magic, FILE_HEADER.magic, sizeof(header.magic)) != 0) return ARCHIVE_FOREIGN;
  if (header.version != ARCHIVE_VERSION) return ARCHIVE_OTHER_VERSION;
  if (status.st_size % WORD || !PassRecords(archive, (status.st_size - (int64_t)sizeof(header)) / WORD - 1)) return ARCHIVE_DAMAGED;

  const uint64_t computed = archive->checksum;

  Move(archive, &stored, 1);
  return !archive->error && stored == computed ? ARCHIVE_SOUND : ARCHIVE_DAMAGED;
}

PetscErrorCode ArchiveOpen(const Pencil *pencil, const char path[], Archive *archive, ArchiveState *state)
{
  int found = 0;

  PetscFunctionBegin;
  *archive = (Archive){.pencil = pencil};
  if (pencil->layout.root) found = (int)Verify(archive, path);
  PetscCallMPI(MPI_Bcast(&found, 1, MPI_INT, 0, pencil->layout.comm));
  *state = (ArchiveState)found;
  if (*state != ARCHIVE_SOUND) CloseFile(archive);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On rank 0: goes to the entries of the record with this name, and gives its sizes. */
static PetscBool Seek(Archive *archive, const char name[], RecordHeader *record)
{
  Check(archive, (PetscBool)(fseeko(archive->file, sizeof(FileHeader), SEEK_SET) == 0));
  while (!archive->error && fread(record, sizeof(*record), 1, archive->file) == 1) {
    if (strncmp(record->name, name, RECORD_NAME_BYTES) == 0) return PETSC_TRUE;
    Check(archive, (PetscBool)(fseeko(archive->file, (off_t)(WORD * record->rows * record->cols), SEEK_CUR) == 0));
  }
  Check(archive, (PetscBool)!ferror(archive->file));
  return PETSC_FALSE;
}

/* Writes the sizes, or reads them for all ranks; they are then -1 if there is no such record. */
static PetscErrorCode BeginRecord(Archive *archive, const char name[], PetscInt sizes[2])
{
  const Layout *layout = LayoutOf(archive);
  RecordHeader  record = {.rows = sizes[0], .cols = sizes[1]};

  PetscFunctionBegin;
  if (archive->writes) {
    PetscCall(PetscStrncpy(record.name, name, RECORD_NAME_BYTES));
    if (layout->root) Move(archive, &record, sizeof(record) / WORD);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (layout->root && !Seek(archive, name, &record)) record.rows = record.cols = -1;
  sizes[0] = (PetscInt)record.rows;
  sizes[1] = (PetscInt)record.cols;
  PetscCallMPI(MPI_Bcast(sizes, 2, MPIU_INT, 0, layout->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveSmall(Archive *archive, const char name[], PetscBool to_all, Dense *S)
{
  const Layout *layout  = LayoutOf(archive);
  PetscInt      sizes[] = {S->rows, S->cols};

  PetscFunctionBegin;
  PetscCall(BeginRecord(archive, name, sizes));
  if (sizes[0] < 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (!archive->writes && !sizes[0] && !sizes[1]) {
    PetscCall(DenseFree(S));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (layout->root && !archive->writes) PetscCall(DenseAllocate(sizes[0], sizes[1], S));
  for (PetscInt j = 0; layout->root && j < S->cols; j++) Move(archive, DenseColumns(*S, j, 1).a, S->rows);
  if (to_all && !archive->writes) PetscCall(SmallBroadcast(layout, S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArchiveSmall(Archive *archive, const char name[], Dense *S)
{
  return MoveSmall(archive, name, PETSC_TRUE, S);
}

PetscErrorCode ArchiveOnRoot(Archive *archive, const char name[], Dense *S)
{
  return MoveSmall(archive, name, PETSC_FALSE, S);
}

PetscErrorCode ArchiveReal(Archive *archive, const char name[], PetscReal *value)
{
  Dense one = {0};

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(DenseVector(1, value), &one));
  PetscCall(ArchiveSmall(archive, name, &one));
  if (one.rows && one.cols) *value = one.a[0];
  PetscCall(DenseFree(&one));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArchiveInt(Archive *archive, const char name[], PetscInt *value)
{
  PetscReal real = *value;

  PetscFunctionBegin;
  PetscCall(ArchiveReal(archive, name, &real));
  *value = (PetscInt)real;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArchiveBool(Archive *archive, const char name[], PetscBool *value)
{
  PetscReal real = *value;

  PetscFunctionBegin;
  PetscCall(ArchiveReal(archive, name, &real));
  *value = (PetscBool)(real != 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rank 0 serves the others in turn, so it never holds more than one rank's rows of the column. */
static PetscErrorCode MoveColumn(Archive *archive, PetscReal own[])
{
  const Layout   *layout = LayoutOf(archive);
  const PetscInt *first;
  PetscMPIInt     tag;
  Dense           piece = {0};

  PetscFunctionBegin;
  PetscCall(PetscObjectGetNewTag((PetscObject)layout->x, &tag));
  PetscCall(VecGetOwnershipRanges(layout->x, &first));

  MPI_Comm comm = PetscObjectComm((PetscObject)layout->x);

  if (layout->root) Move(archive, own, layout->rows);
  else if (archive->writes) PetscCallMPI(MPI_Ssend(own, (PetscMPIInt)layout->rows, MPIU_REAL, 0, tag, comm));
  else PetscCallMPI(MPI_Recv(own, (PetscMPIInt)layout->rows, MPIU_REAL, 0, tag, comm, MPI_STATUS_IGNORE));
  for (PetscMPIInt rank = 1; layout->root && rank < layout->ranks; rank++) {
    PetscCall(DenseAllocate(first[rank + 1] - first[rank], 1, &piece));
    if (archive->writes) PetscCallMPI(MPI_Recv(piece.a, (PetscMPIInt)piece.rows, MPIU_REAL, rank, tag, comm, MPI_STATUS_IGNORE));
    Move(archive, piece.a, piece.rows);
    if (!archive->writes) PetscCallMPI(MPI_Send(piece.a, (PetscMPIInt)piece.rows, MPIU_REAL, rank, tag, comm));
  }
  PetscCall(DenseFree(&piece));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* *cols becomes -1 if there is no such record. */
static PetscErrorCode BeginTall(Archive *archive, const char name[], PetscInt *cols)
{
  PetscInt sizes[] = {LayoutOf(archive)->n, *cols};

  PetscFunctionBegin;
  PetscCall(BeginRecord(archive, name, sizes));
  *cols = sizes[0] == LayoutOf(archive)->n ? sizes[1] : -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArchiveTall(Archive *archive, const char name[], Dense *X)
{
  PetscInt cols = X->cols;

  PetscFunctionBegin;
  PetscCall(BeginTall(archive, name, &cols));
  if (!archive->writes && cols >= 0 && (cols || X->a)) PetscCall(DenseAllocate(LayoutOf(archive)->rows, cols, X));
  for (PetscInt j = 0; j < cols; j++) PetscCall(MoveColumn(archive, DenseColumns(*X, j, 1).a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArchiveBasis(Archive *archive, const char name[], Basis *V)
{
  PetscInt cols   = V->cols;
  Dense    column = {0};

  PetscFunctionBegin;
  PetscCall(BeginTall(archive, name, &cols));
  PetscCall(DenseAllocate(LayoutOf(archive)->rows, 1, &column));
  if (!archive->writes && cols >= 0) PetscCall(BasisFree(V));
  for (PetscInt j = 0; j < cols; j++) {
    if (archive->writes) PetscCall(BasisCopy(V, j, column));
    PetscCall(MoveColumn(archive, column.a));
    if (!archive->writes) PetscCall(BasisAppend(archive->pencil, V, column));
  }
  PetscCall(DenseFree(&column));
  PetscFunctionReturn(PETSC_SUCCESS);
}
