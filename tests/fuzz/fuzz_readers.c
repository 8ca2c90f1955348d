/* A libFuzzer target for the parsers: text decoding, Matrix Market, tables, PETSc binary, and the check of a MAT
   file's structure. matio itself is left out. Whatever the bytes are, a reader must give entries within its sizes or
   a message. */
#include "io/reader.h"
#include "io/str.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static Source source;

static void Require(bool condition)
{
  if (!condition) abort();
}

static void RemoveFile(void)
{
  (void)unlink(source.path);
}

static void Store(const uint8_t *data, size_t size)
{
  static int file = -1;

  if (file < 0) {
    StrFormat(source.path, sizeof source.path, "%s/parric-fuzz-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp");
    file = mkstemp(source.path);
    Require(file >= 0 && atexit(RemoveFile) == 0);
  }
  Require(pwrite(file, data, size, 0) == (ssize_t)size && ftruncate(file, (off_t)size) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  Fault  fault = {0};
  Reader reader;

  Store(data, size);
  if (ReaderOpen(&reader, &source, &fault)) {
    Require(reader.rows >= 0 && reader.cols >= 0);
    for (Entry entry; ReaderNext(&reader, &entry);)
      Require(entry.row >= 0 && entry.row < reader.rows && entry.col >= 0 && entry.col < reader.cols && isfinite(entry.value));
  } else Require(fault.raised);
  ReaderClose(&reader);
  Require(!fault.raised || strstr(fault.message, source.path));
  StrMakePrintable(fault.message);
  return 0;
}
