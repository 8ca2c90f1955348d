/* An output that appears whole or not at all: it is written beside its place, and then renamed. A device or a pipe
   cannot be replaced, and is written directly. Plain C, for one process. */
#ifndef PARRIC_IO_OUTFILE_H
#define PARRIC_IO_OUTFILE_H

#include "io/fault.h"

#include <stdio.h>

typedef struct {
  char path[PATH_LENGTH];      /* as the user gave it; empty if this output is not wanted */
  char target[PATH_LENGTH];    /* the same, absolute and with links resolved */
  char temporary[PATH_LENGTH]; /* empty unless that file exists */
  char kept[PATH_LENGTH];      /* where an earlier file went, or empty */
  bool direct;
} OutFile;

/* Makes sure that path can be written, and leaves no trace. */
bool OutFileCheck(OutFile *out, Fault *fault);
/* Whether writing out would change the file at path. */
bool OutFileReplaces(const OutFile *out, const char *path);
/* NULL after a fault. */
FILE *OutFileOpen(OutFile *out, Fault *fault);
/* Closes the stream once its data are on the disk. Any write that failed before is a fault here. */
bool OutFileClose(OutFile *out, FILE *stream, Fault *fault);
/* Puts the file in its place. With keep_earlier, a file that was there stays as NAME.previous.ENDING. */
bool OutFileCommit(OutFile *out, bool keep_earlier, Fault *fault);
void OutFileDiscard(OutFile *out);

#endif
