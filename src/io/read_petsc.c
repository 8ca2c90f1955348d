/* PETSc binary files, with one cursor for each section. */
#include "io/binary.h"
#include "io/bytes.h"
#include "io/formats.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

typedef struct {
  FILE   *lengths, *indices, *values;
  int     width; /* of an integer */
  bool    dense;
  int64_t expected, count, row, left_in_row;
} Binary;

static int IntegerWidth(const unsigned char *head)
{
  for (int width = 4; width <= 8; width *= 2) {
    const uint64_t id = BytesToUnsigned(head, width, true);

    if (id == BINARY_MAT_ID || id == BINARY_VEC_ID) return width;
  }
  return 0;
}

bool BinaryRecognize(const unsigned char head[FILE_HEAD_BYTES])
{
  return IntegerWidth(head) > 0;
}

static bool ReadBytes(Reader *reader, FILE *stream, unsigned char *bytes, int count)
{
  if (fread(bytes, (size_t)count, 1, stream) == 1) return true;
  return Fail(reader->fault, "%s: %s", reader->name, ferror(stream) ? strerror(errno) : "the file is truncated");
}

static bool ReadInteger(Reader *reader, FILE *stream, int64_t *value)
{
  const int     width = ((Binary *)reader->state)->width;
  unsigned char bytes[8];

  if (!ReadBytes(reader, stream, bytes, width)) return false;
  const uint64_t bits = BytesToUnsigned(bytes, width, true);
  *value              = width == 4 ? (int32_t)bits : (int64_t)bits;
  return true;
}

/* Moves to the next row that has entries left; false after the last. */
static bool FindRow(Reader *reader, Binary *file)
{
  while (file->left_in_row == 0) {
    if (file->row + 1 == reader->rows) {
      if (file->count < file->expected)
        FaultRaise(reader->fault, "%s: the rows hold fewer entries than the header announces", reader->name);
      return false;
    }
    file->row++;
    if (!ReadInteger(reader, file->lengths, &file->left_in_row)) return false;
    if (file->left_in_row < 0 || file->left_in_row > file->expected - file->count)
      return Fail(reader->fault, "%s, row %" PRId64 ": its length %" PRId64 " does not fit the header", reader->name, file->row + 1,
                  file->left_in_row);
  }
  file->left_in_row--;
  return true;
}

static bool NextPosition(Reader *reader, Binary *file, Entry *entry)
{
  if (file->dense) {
    if (file->count == file->expected) return false;
    entry->row = file->count / reader->cols;
    entry->col = file->count % reader->cols;
    return true;
  }
  if (!FindRow(reader, file) || !ReadInteger(reader, file->indices, &entry->col)) return false;
  entry->row = file->row;
  if (entry->col >= 0 && entry->col < reader->cols) return true;
  return Fail(reader->fault, "%s, row %" PRId64 ": the column index %" PRId64 " is out of range (0 to %" PRId64 ")", reader->name,
              file->row + 1, entry->col, reader->cols - 1);
}

static bool Next(Reader *reader, Entry *entry)
{
  Binary       *file = reader->state;
  unsigned char bytes[sizeof(double)];

  if (!NextPosition(reader, file, entry) || !ReadBytes(reader, file->values, bytes, sizeof bytes)) return false;
  file->count++;
  entry->value = BytesToDouble(bytes, true);
  if (isfinite(entry->value)) return true;
  return Fail(reader->fault, "%s: entry (%" PRId64 ", %" PRId64 ") is not a finite number (NaN or Inf)", reader->name, entry->row + 1,
              entry->col + 1);
}

static void Release(void *state)
{
  Binary *file = state;

  if (file->lengths) (void)fclose(file->lengths);
  if (file->indices) (void)fclose(file->indices);
  if (file->values) (void)fclose(file->values);
}

static bool OpenCursor(Reader *reader, int64_t offset, FILE **stream)
{
  *stream = fopen(reader->source.path, "rb");
  if (*stream && fseeko(*stream, (off_t)offset, SEEK_SET) == 0) return true;
  return Fail(reader->fault, "%s: cannot open it: %s", reader->name, strerror(errno));
}

static bool ReadHeader(Reader *reader, Binary *file)
{
  unsigned char head[8];
  int64_t       id;

  if (!OpenCursor(reader, 0, &file->lengths) || !ReadBytes(reader, file->lengths, head, sizeof head)) return false;
  file->width = IntegerWidth(head);
  if (!file->width || fseeko(file->lengths, 0, SEEK_SET) != 0) return Fail(reader->fault, "%s: not a PETSc binary file", reader->name);
  reader->cols   = 1;
  file->expected = BINARY_DENSE;
  if (!ReadInteger(reader, file->lengths, &id) || !ReadInteger(reader, file->lengths, &reader->rows)) return false;
  if (id == BINARY_MAT_ID && !(ReadInteger(reader, file->lengths, &reader->cols) && ReadInteger(reader, file->lengths, &file->expected)))
    return false;
  if (reader->rows < 0 || reader->cols < 0 || file->expected < BINARY_DENSE)
    return Fail(reader->fault, "%s: the header has a negative size", reader->name);
  file->dense = file->expected == BINARY_DENSE;
  return true;
}

/* The bytes at the end of the file that mark a result as not converged, or 0. */
static double MarkLength(const Binary *file, off_t size)
{
  const ssize_t length = 2 * file->width + (int)sizeof(double);
  unsigned char bytes[3 * sizeof(double)];

  if (size < length || pread(fileno(file->lengths), bytes, (size_t)length, size - length) != length) return 0;
  const bool marked =
      BytesToUnsigned(bytes, file->width, true) == BINARY_VEC_ID && BytesToUnsigned(bytes + file->width, file->width, true) == 1;
  return marked ? (double)length : 0;
}

/* The header fixes the length of the file. Floating point keeps absurd sizes from overflowing. */
static bool CheckLength(Reader *reader, Binary *file, int64_t header_bytes)
{
  const double entries  = file->dense ? (double)reader->rows * (double)reader->cols : (double)file->expected;
  const double integers = file->dense ? 0 : (double)reader->rows + entries;
  const double needed   = (double)header_bytes + integers * file->width + entries * sizeof(double);
  struct stat  status;

  if (fstat(fileno(file->lengths), &status) != 0) return Fail(reader->fault, "%s: %s", reader->name, strerror(errno));
  const double whole = (double)status.st_size, size = whole - MarkLength(file, status.st_size) == needed ? needed : whole;
  if (size < needed)
    return Fail(reader->fault, "%s: the file is truncated: its header claims %.0f bytes in double precision, and it has %.0f", reader->name,
                needed, size);
  if (size > needed && size == needed + entries * sizeof(double))
    return Fail(reader->fault, "%s: the values are complex or of quadruple precision; only real doubles are supported", reader->name);
  if (size > needed)
    return Fail(reader->fault, "%s: %.0f extra bytes follow the matrix; a file must hold one matrix", reader->name, size - needed);
  file->expected = (int64_t)entries;
  return true;
}

bool BinaryOpen(Reader *reader)
{
  Binary *file = ReaderCreateState(reader, sizeof *file, Next, Release);

  if (!file || !ReadHeader(reader, file)) return false;
  const int64_t start = (int64_t)ftello(file->lengths);
  if (!CheckLength(reader, file, start)) return false;
  if (file->dense) return OpenCursor(reader, start, &file->values);
  file->row = -1;
  return OpenCursor(reader, start + reader->rows * file->width, &file->indices) &&
         OpenCursor(reader, start + (reader->rows + file->expected) * file->width, &file->values);
}
