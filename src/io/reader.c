#include "io/formats.h"
#include "io/str.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

FileKind FileDetectKind(const char *path)
{
  unsigned char head[FILE_HEAD_BYTES] = {0};
  struct stat   status;

  /* A look into a pipe would use up its start. */
  if (stat(path, &status) != 0 || !S_ISREG(status.st_mode)) return FILE_TEXT;
  FILE *file = fopen(path, "rb");
  if (!file) return FILE_TEXT;
  const size_t count = fread(head, 1, sizeof head, file);
  (void)fclose(file);
  if (count > 0 && BinaryRecognize(head)) return FILE_PETSC;
  return count > 0 && MatfileRecognize(head) ? FILE_MAT : FILE_TEXT;
}

bool FileIsMatrixMarket(const char *path)
{
  Fault       ignored = {0};
  Text       *text    = TextOpen(path, &ignored);
  const char *line    = text ? TextNextLine(text) : NULL;
  const bool  found   = line && MatrixMarketIsBanner(line);

  TextClose(text);
  return found;
}

void *ReaderCreateState(Reader *reader, size_t size, bool (*next)(Reader *, Entry *), void (*release)(void *))
{
  reader->state   = calloc(1, size);
  reader->next    = next;
  reader->release = release;
  if (!reader->state) FaultRaise(reader->fault, "%s: out of memory", reader->name);
  return reader->state;
}

static bool IsPlainComment(const char *line)
{
  return TableIsComment(line) && !MatrixMarketIsBanner(line) && !strstr(line, "Created by Octave");
}

static bool OpenWithoutBanner(Reader *reader, Text *text, char *line)
{
  if (!line) return Fail(reader->fault, "%s: the file is empty", reader->name);
  if (TableIsComment(line)) return TextFail(text, "this is Octave's own text format; save the file with -v7");
  if (StrEndsWith(reader->name, ".mtx") || StrEndsWith(reader->name, ".mtx.gz"))
    return TextFail(text, "expected a header such as '%%%%MatrixMarket matrix coordinate real general', found '%.40s'", line);
  return TableOpen(reader, text, line);
}

static bool OpenText(Reader *reader)
{
  Text *text = TextOpen(reader->source.path, reader->fault);

  if (!text) return false;
  char *line = TextNextLine(text);
  while (line && IsPlainComment(line)) line = TextNextLine(text);
  if (line && MatrixMarketIsBanner(line)) return MatrixMarketOpen(reader, text, line);
  const bool opened = OpenWithoutBanner(reader, text, line);
  TextClose(text);
  return opened;
}

bool ReaderOpen(Reader *reader, const Source *source, Fault *fault)
{
  struct stat status;

  *reader = (Reader){.source = *source, .fault = fault};
  StrFormat(reader->name, sizeof reader->name, "%s%s%s", source->path, *source->variable ? ":" : "", source->variable);
  if (stat(source->path, &status) != 0) return Fail(fault, "%s: cannot open it: %s", source->path, strerror(errno));
  if (S_ISDIR(status.st_mode)) return Fail(fault, "%s is a folder, not a matrix file; -system reads a folder", source->path);
  const FileKind kind = FileDetectKind(source->path);
  if (kind == FILE_MAT) return (source->checked || MatfileCheck(source->path, fault)) && MatfileOpen(reader);
  if (*source->variable) return Fail(fault, "%s is not a MAT file, so it has no variable '%s'", source->path, source->variable);
  return kind == FILE_PETSC ? BinaryOpen(reader) : OpenText(reader);
}

static bool NextOnDiagonal(Reader *reader, Entry *entry)
{
  Entry *next = reader->state;

  *entry    = *next;
  next->col = ++next->row;
  return entry->row < reader->rows && entry->col < reader->cols;
}

bool ReaderOpenIdentity(Reader *reader, int64_t rows, int64_t cols, double value, Fault *fault)
{
  *reader = (Reader){.rows = rows, .cols = cols, .fault = fault};
  StrFormat(reader->name, sizeof reader->name, "%.15g I", value);
  Entry *next = ReaderCreateState(reader, sizeof *next, NextOnDiagonal, NULL);
  if (next) next->value = value;
  return next != NULL;
}

bool ReaderNext(Reader *reader, Entry *entry)
{
  return !reader->fault->raised && reader->next(reader, entry);
}

void ReaderClose(Reader *reader)
{
  if (reader->state && reader->release) reader->release(reader->state);
  free(reader->state);
  reader->state = NULL;
}
