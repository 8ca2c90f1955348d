/* A matrix in any input format, as its sizes and a stream of entries. Plain C, for one process. */
#ifndef PARRIC_IO_READER_H
#define PARRIC_IO_READER_H

#include "io/fault.h"

#include <stdint.h>

enum { VARIABLE_LENGTH = 256, NOTE_LENGTH = 256 };

/* Where a matrix is. */
typedef struct {
  char path[PATH_LENGTH];
  char variable[VARIABLE_LENGTH]; /* in a MAT file, as in "Problem.aux.B" */
  bool checked;                   /* the structure of that MAT file is known to be sound */
} Source;

typedef struct {
  int64_t row, col; /* from 0, and within the sizes */
  double  value;    /* finite */
} Entry;

typedef struct Reader Reader;
struct Reader {
  int64_t rows, cols;
  Source  source;
  char    name[PATH_LENGTH + VARIABLE_LENGTH]; /* for messages: "FILE" or "FILE:variable" */
  char    note[NOTE_LENGTH];                   /* a choice that the user should know of, or empty */
  Fault  *fault;

  /* Set by the format. */
  bool (*next)(Reader *reader, Entry *entry);
  void (*release)(void *state);
  void *state;
};

typedef enum { FILE_TEXT, FILE_MAT, FILE_PETSC } FileKind;

/* Judges by the content, not by the name. */
FileKind FileDetectKind(const char *path);
bool     FileIsMatrixMarket(const char *path);

/* Reads as far as the sizes. The reader must stay where it is, and needs ReaderClose() even after a fault. */
bool ReaderOpen(Reader *reader, const Source *source, Fault *fault);
/* value times the rows x cols identity. */
bool ReaderOpenIdentity(Reader *reader, int64_t rows, int64_t cols, double value, Fault *fault);
/* False at the end or after a fault. Entries come in any order, and repeated ones are to be summed. */
bool ReaderNext(Reader *reader, Entry *entry);
/* The name and the note outlast it. */
void ReaderClose(Reader *reader);

#endif
