#include "io/text.h"

#include "io/bytes.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <zlib.h>

enum {
  BUFFER_BYTES   = 1 << 16,
  MAX_LINE_BYTES = 1 << 26, /* a table row of two million numbers */
  END_OF_TEXT    = -1,
  DOS_END_MARK   = 0x1A,
  NO_BREAK_SPACE = 0xA0,
  MINUS_SIGN     = 0x2212,
  ORDER_MARK     = 0xFEFF
};

struct Text {
  const char   *path;
  Fault        *fault;
  gzFile        file;
  int           width; /* bytes in a code unit: 1, 2 or 4 */
  bool          big_endian, after_carriage_return;
  int64_t       capacity, line_number;
  char         *line;
  size_t        line_size, position, filled;
  unsigned char buffer[BUFFER_BYTES];
};

void TextRaise(Text *text, const char *format, ...)
{
  char    cause[MESSAGE_LENGTH];
  va_list arguments;

  va_start(arguments, format);
  (void)vsnprintf(cause, sizeof cause, format, arguments);
  va_end(arguments);
  FaultRaise(text->fault, "%s, line %" PRId64 ": %s", text->path, text->line_number, cause);
}

/* Makes count bytes available in the buffer, if the file still has them. */
static bool Refill(Text *text, size_t count)
{
  const size_t left = text->filled - text->position;
  int          code;

  if (left >= count) return true;
  memmove(text->buffer, text->buffer + text->position, left);
  const int got  = gzread(text->file, text->buffer + left, (unsigned)(BUFFER_BYTES - left));
  text->position = 0;
  text->filled   = left + (size_t)(got > 0 ? got : 0);
  (void)gzerror(text->file, &code);
  if (code == Z_ERRNO) return Fail(text->fault, "%s: cannot read it: %s", text->path, strerror(errno));
  if (code == Z_BUF_ERROR) return Fail(text->fault, "%s: the gzip file is truncated", text->path);
  if (code != Z_OK) return Fail(text->fault, "%s: the gzip data are damaged", text->path);
  return text->filled >= count;
}

static bool IsAsciiOrMark(uint64_t code)
{
  return code == ORDER_MARK || (code > 0 && code < 0x80);
}

/* A matrix file starts with a byte-order mark or an ASCII character, and either shows the code unit. */
static void DetectEncoding(Text *text)
{
  for (text->width = 4; text->width > 1; text->width /= 2) {
    if (!Refill(text, (size_t)text->width)) continue;
    text->big_endian = IsAsciiOrMark(BytesToUnsigned(text->buffer, text->width, true));
    if (text->big_endian || IsAsciiOrMark(BytesToUnsigned(text->buffer, text->width, false))) return;
  }
}

static bool Consume(Text *text, const char *bytes)
{
  const size_t count = strlen(bytes);

  if (!Refill(text, count) || memcmp(text->buffer + text->position, bytes, count) != 0) return false;
  text->position += count;
  return true;
}

/* Of UTF-8, only the characters that can stand in or between numbers are decoded. */
static int64_t NextCode(Text *text)
{
  if (!Refill(text, (size_t)text->width)) {
    if (text->position < text->filled) TextRaise(text, "the file is truncated in the middle of a character");
    return END_OF_TEXT;
  }
  if (text->width == 1 && text->buffer[text->position] >= 0x80) {
    if (Consume(text, "\xEF\xBB\xBF")) return ORDER_MARK;
    if (Consume(text, "\xE2\x88\x92")) return MINUS_SIGN;
    if (Consume(text, "\xC2\xA0")) return NO_BREAK_SPACE;
  }
  text->position += (size_t)text->width;
  return (int64_t)BytesToUnsigned(text->buffer + text->position - text->width, text->width, text->big_endian);
}

/* The next character as ASCII. */
static int NextCharacter(Text *text)
{
  const int64_t code = NextCode(text);

  if (code == ORDER_MARK || code == NO_BREAK_SPACE) return ' ';
  if (code == MINUS_SIGN) return '-';
  return code < 0x80 ? (int)code : '?';
}

static bool GrowLine(Text *text)
{
  const size_t size = text->line_size ? 2 * text->line_size : 256;

  if (size > MAX_LINE_BYTES) return TextFail(text, "the line is longer than the limit of %d MiB", MAX_LINE_BYTES >> 20);
  char *line = realloc(text->line, size);
  if (!line) return TextFail(text, "out of memory");
  text->line      = line;
  text->line_size = size;
  return true;
}

/* The usual case: copies printable ASCII, as far as the buffer and the line go. Returns the new length of the line. */
static size_t CopyPlainRun(Text *text, size_t length)
{
  const unsigned char *run  = text->buffer + text->position;
  const size_t         left = text->filled - text->position, room = text->line_size - 1 - length;
  size_t               count = 0;

  while (count < left && count < room && run[count] >= ' ' && run[count] < 0x80) count++;
  memcpy(text->line + length, run, count);
  text->position += count;
  return length + count;
}

static bool ReadLine(Text *text)
{
  size_t length = 0;
  int    c      = NextCharacter(text);

  if (c == '\n' && text->after_carriage_return) c = NextCharacter(text);
  if (c == END_OF_TEXT) return false;
  text->line_number++;
  for (; c != END_OF_TEXT && c != '\n' && c != '\r'; c = NextCharacter(text)) {
    if (c == '\0')
      return TextFail(text, "binary data where text was expected; the formats are Matrix Market, tables, MAT and PETSc binary");
    if (length + 1 >= text->line_size && !GrowLine(text)) return false;
    text->line[length++] = (char)(c == DOS_END_MARK || c == '\f' ? ' ' : c);
    if (text->width == 1) length = CopyPlainRun(text, length);
  }
  text->line[length]          = '\0';
  text->after_carriage_return = c == '\r';
  return !text->fault->raised;
}

char *TextNextLine(Text *text)
{
  while (!text->fault->raised && ReadLine(text))
    if (text->line[strspn(text->line, " \t")]) return text->line + strspn(text->line, " ");
  return NULL;
}

static int64_t Capacity(const Text *text)
{
  struct stat status;

  if (stat(text->path, &status) != 0 || !S_ISREG(status.st_mode)) return INT64_MAX;
  return (int64_t)status.st_size * (gzdirect(text->file) ? 1 : MAX_DEFLATE_RATIO);
}

Text *TextOpen(const char *path, Fault *fault)
{
  Text *text = calloc(1, sizeof *text);

  if (text) {
    text->path  = path;
    text->fault = fault;
    text->file  = gzopen(path, "rb");
  }
  if (!text || !text->file || !GrowLine(text)) {
    FaultRaise(fault, "%s: cannot open it: %s", path, strerror(errno));
    TextClose(text);
    return NULL;
  }
  DetectEncoding(text);
  text->capacity = Capacity(text);
  return text;
}

void TextClose(Text *text)
{
  if (!text) return;
  if (text->file) (void)gzclose(text->file);
  free(text->line);
  free(text);
}

int64_t TextLineNumber(const Text *text)
{
  return text->line_number;
}

int64_t TextCapacity(const Text *text)
{
  return text->capacity;
}
