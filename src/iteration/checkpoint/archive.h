/* A file of named matrices, which rank 0 alone writes or reads; docs/cluster.md gives the format. The same calls serve both
   directions, so that one list says what a checkpoint holds. All are collective. */
#ifndef PARRIC_ITERATION_CHECKPOINT_ARCHIVE_H
#define PARRIC_ITERATION_CHECKPOINT_ARCHIVE_H

#include "space/basis.h"

enum { ARCHIVE_VERSION = 1, RECORD_NAME_BYTES = 32 };

/* What is at a path. */
typedef enum { ARCHIVE_SOUND, ARCHIVE_ABSENT, ARCHIVE_UNREADABLE, ARCHIVE_FOREIGN, ARCHIVE_OTHER_VERSION, ARCHIVE_DAMAGED } ArchiveState;

typedef struct {
  char    name[RECORD_NAME_BYTES];
  int64_t rows, cols;
} RecordHeader;

typedef struct {
  const Pencil *pencil;
  PetscBool     writes;

  /* on rank 0 */
  FILE    *file;
  uint64_t checksum;
  int      error; /* the first errno; after one, nothing more is written, and zeros are read */
} Archive;

/* Writes go to PATH.partial, which takes the place of PATH once it is whole. *error is an errno, the same on all ranks. */
PetscErrorCode ArchiveCreate(const Pencil *pencil, const char path[], Archive *archive);
PetscErrorCode ArchiveCommit(Archive *archive, const char path[], int *error);
PetscErrorCode ArchiveCheckWritable(const Pencil *pencil, const char path[], int *error);

/* Verifies the whole file. It is open only if it is sound. */
PetscErrorCode ArchiveOpen(const Pencil *pencil, const char path[], Archive *archive, ArchiveState *state);
PetscErrorCode ArchiveClose(Archive *archive, int *error);

/* Rank 0's value is written, and every rank gets what is read. A value that the file lacks stays as it is, so that a later release
   may add records. */
PetscErrorCode ArchiveSmall(Archive *archive, const char name[], Dense *S);
PetscErrorCode ArchiveReal(Archive *archive, const char name[], PetscReal *value);
PetscErrorCode ArchiveInt(Archive *archive, const char name[], PetscInt *value);
PetscErrorCode ArchiveBool(Archive *archive, const char name[], PetscBool *value);
PetscErrorCode ArchiveOnRoot(Archive *archive, const char name[], Dense *S); /* the other ranks get nothing */

/* Each rank gives or gets its rows. */
PetscErrorCode ArchiveTall(Archive *archive, const char name[], Dense *X);
PetscErrorCode ArchiveBasis(Archive *archive, const char name[], Basis *V);

#endif
