/* Walks the structure of a MAT file of version 4 to 7 before matio reads it. matio allocates what a header claims,
   verifies no checksum, and can return zeros for data that are missing. Version 7.3 is HDF5, which checks itself. */
#include "io/bytes.h"
#include "io/formats.h"
#include "io/str.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#define ZLIB_CONST
#include <zlib.h>

enum { V4_HEADER_BYTES = 20, V4_SPARSE = 2, V5_HEADER_BYTES = 128, VERSION_5 = 0x0100, VERSION_73 = 0x0200, TAG_BYTES = 8 };
enum { TYPE_MATRIX = 14, TYPE_COMPRESSED = 15 };
enum { CLASS_CELL = 1, CLASS_STRUCT = 2, CLASS_SPARSE = 5, CLASS_LAST_NUMERIC = 15 };
enum {
  BLOCK_BYTES          = 1 << 14,
  MAX_NAME_BYTES       = 64,
  MAX_DEPTH            = 64,      /* of cells and structs in each other */
  MAX_V4_EMPTY_COLUMNS = 50000000 /* they take no room in the file, and four bytes each in matio */
};

typedef struct {
  FILE         *file;
  int64_t       size;
  bool          big_endian;
  const char   *problem;
  char          variable[MAX_NAME_BYTES];
  int64_t       left;     /* bytes of the current variable that are still in the file */
  int64_t       position; /* in the variable, after decompression */
  bool          compressed, ended;
  z_stream      zip;
  unsigned char packed[BLOCK_BYTES];
  double        zero_sizes[2]; /* of the last variable of version 4, if it is sparse and has no entries; else -1 */
} Walk;

typedef struct {
  uint32_t      type;
  int64_t       bytes;
  unsigned char start[MAX_NAME_BYTES]; /* of its data, padded with zeros */
} Element;

static const char too_short[] = "its header claims more than the file holds";

static bool Refuse(Walk *walk, const char *problem)
{
  if (!walk->problem) walk->problem = problem;
  return false;
}

static uint32_t Word(const unsigned char *bytes, bool big_endian)
{
  return (uint32_t)BytesToUnsigned(bytes, 4, big_endian);
}

static size_t ReadFile(Walk *walk, unsigned char *bytes, size_t count)
{
  const size_t got = fread(bytes, 1, (int64_t)count < walk->left ? count : (size_t)walk->left, walk->file);

  walk->left -= (int64_t)got;
  return got;
}

static size_t Inflate(Walk *walk, unsigned char *bytes, size_t count)
{
  walk->zip.next_out  = bytes;
  walk->zip.avail_out = (uInt)count;
  while (walk->zip.avail_out > 0 && !walk->ended && !walk->problem) {
    if (walk->zip.avail_in == 0) {
      walk->zip.next_in  = walk->packed;
      walk->zip.avail_in = (uInt)ReadFile(walk, walk->packed, sizeof walk->packed);
    }
    const int code = inflate(&walk->zip, Z_NO_FLUSH);
    walk->ended    = code == Z_STREAM_END;
    if (code != Z_OK && !walk->ended) (void)Refuse(walk, "its compressed data are damaged");
  }
  walk->zip.next_out = NULL;
  return count - walk->zip.avail_out;
}

/* Whether count more bytes were there. count is at most BLOCK_BYTES. */
static bool Read(Walk *walk, unsigned char *bytes, int64_t count)
{
  const size_t got = walk->compressed ? Inflate(walk, bytes, (size_t)count) : ReadFile(walk, bytes, (size_t)count);

  walk->position += (int64_t)got;
  return (int64_t)got == count;
}

static bool Skip(Walk *walk, int64_t count)
{
  unsigned char block[BLOCK_BYTES];

  for (; count > 0; count -= BLOCK_BYTES)
    if (!Read(walk, block, count < BLOCK_BYTES ? count : BLOCK_BYTES)) return false;
  return true;
}

/* Passes over an element that must lie before end. One of up to four bytes may sit inside its tag. */
static bool ReadElement(Walk *walk, int64_t end, Element *element)
{
  unsigned char tag[TAG_BYTES];

  *element = (Element){0};
  if (walk->position + TAG_BYTES > end || !Read(walk, tag, TAG_BYTES)) return Refuse(walk, too_short);
  const uint32_t first = Word(tag, walk->big_endian);
  const bool     small = first >> 16 != 0;
  element->type        = first & 0xFFFF;
  element->bytes       = small ? first >> 16 : Word(tag + 4, walk->big_endian);
  if (small) {
    if (element->bytes > 4) return Refuse(walk, too_short);
    memcpy(element->start, tag + 4, (size_t)element->bytes);
    return true;
  }
  const int64_t kept = element->bytes < MAX_NAME_BYTES ? element->bytes : MAX_NAME_BYTES;
  if (walk->position + element->bytes > end || !Read(walk, element->start, kept) || !Skip(walk, element->bytes - kept))
    return Refuse(walk, too_short);
  (void)Skip(walk, -element->bytes & (TAG_BYTES - 1)); /* the last padding of a file may be missing */
  return true;
}

static double CountCells(const Walk *walk, const Element *dimensions)
{
  double count = 1;

  for (int64_t at = 0; at + 4 <= dimensions->bytes && at < MAX_NAME_BYTES; at += 4) count *= Word(dimensions->start + at, walk->big_endian);
  return count;
}

static bool CheckDense(Walk *walk, int64_t end, double cells)
{
  static const int type_bytes[TYPE_MATRIX] = {0, 1, 1, 2, 2, 4, 4, 4, 0, 8, 0, 0, 8, 8};
  Element          values;

  if (cells == 0) return true;
  if (!ReadElement(walk, end, &values)) return false;
  return (values.type < TYPE_MATRIX && cells * type_bytes[values.type] == (double)values.bytes) ||
         Refuse(walk, "its sizes do not match its data");
}

static bool CheckSparse(Walk *walk, int64_t end, const Element *dimensions)
{
  const int64_t cols = Word(dimensions->start + 4, walk->big_endian);
  Element       rows, starts, values;

  if (!ReadElement(walk, end, &rows) || !ReadElement(walk, end, &starts)) return false;
  if (starts.bytes <= cols) return Refuse(walk, "its sizes do not match its data");
  return walk->position >= end || ReadElement(walk, end, &values);
}

static bool CheckArray(Walk *walk, int64_t limit, int depth);

static bool CheckMembers(Walk *walk, int64_t end, bool is_struct, double count, int depth) /* NOLINT(misc-no-recursion) */
{
  Element length, names;

  if (is_struct) {
    if (!ReadElement(walk, end, &length) || !ReadElement(walk, end, &names)) return false;
    const int64_t name_bytes = Word(length.start, walk->big_endian), fields = name_bytes ? names.bytes / name_bytes : 0;
    count *= (double)fields;
  }
  for (int64_t i = 0; (double)i < count; i++)
    if (!CheckArray(walk, end, depth + 1)) return false;
  return true;
}

static bool CheckContent(Walk *walk, int64_t end, int depth) /* NOLINT(misc-no-recursion) */
{
  Element flags, dimensions, name;

  if (!ReadElement(walk, end, &flags)) return false;
  const uint32_t kind = Word(flags.start, walk->big_endian) & 0xFF;
  if (kind > CLASS_LAST_NUMERIC) return true; /* functions and objects have layouts of their own */
  if (!ReadElement(walk, end, &dimensions) || !ReadElement(walk, end, &name)) return false;
  if (depth == 0) StrFormat(walk->variable, sizeof walk->variable, "%.*s", MAX_NAME_BYTES - 1, (const char *)name.start);
  if (kind == CLASS_CELL || kind == CLASS_STRUCT)
    return CheckMembers(walk, end, kind == CLASS_STRUCT, CountCells(walk, &dimensions), depth);
  if (kind == CLASS_SPARSE) return CheckSparse(walk, end, &dimensions);
  return kind < CLASS_SPARSE || CheckDense(walk, end, CountCells(walk, &dimensions));
}

static bool CheckArray(Walk *walk, int64_t limit, int depth) /* NOLINT(misc-no-recursion) */
{
  unsigned char tag[TAG_BYTES];

  if (depth > MAX_DEPTH) return Refuse(walk, "it is nested too deeply");
  if (!Read(walk, tag, TAG_BYTES)) return Refuse(walk, too_short);
  if (Word(tag, walk->big_endian) != TYPE_MATRIX) return Refuse(walk, "it is not an array");
  const int64_t end = walk->position + Word(tag + 4, walk->big_endian);
  if (end > limit) return Refuse(walk, too_short);
  if (end > walk->position && !CheckContent(walk, end, depth)) return false;
  (void)Skip(walk, end - walk->position); /* some writers overstate the length of a string */
  return !walk->problem;
}

static bool CheckCompressed(Walk *walk)
{
  walk->zip = (z_stream){0};
  if (inflateInit(&walk->zip) != Z_OK) return Refuse(walk, "out of memory");
  if (CheckArray(walk, INT64_MAX, 0)) (void)Skip(walk, INT64_MAX); /* up to the checksum */
  (void)inflateEnd(&walk->zip);
  return !walk->problem;
}

static bool ReadAt(Walk *walk, int64_t offset, unsigned char *bytes, size_t count)
{
  return fseeko(walk->file, (off_t)offset, SEEK_SET) == 0 && fread(bytes, count, 1, walk->file) == 1;
}

/* Checks the variable at *offset, and moves past it. */
static bool CheckVariable5(Walk *walk, int64_t *offset)
{
  unsigned char tag[TAG_BYTES];

  if (!ReadAt(walk, *offset, tag, TAG_BYTES)) return Refuse(walk, "the file is truncated");
  const int64_t bytes = Word(tag + 4, walk->big_endian);
  walk->compressed    = Word(tag, walk->big_endian) == TYPE_COMPRESSED;
  walk->left          = bytes + (walk->compressed ? 0 : TAG_BYTES);
  walk->position      = 0;
  walk->ended         = false;
  if (!walk->compressed && fseeko(walk->file, (off_t)*offset, SEEK_SET) != 0) return Refuse(walk, strerror(errno));
  *offset += TAG_BYTES + bytes;
  const bool sound = walk->compressed ? CheckCompressed(walk) : CheckArray(walk, INT64_MAX, 0);
  if (*offset > walk->size) walk->problem = "the file is truncated";
  return sound && !walk->problem;
}

/* The header of version 4 is five words: type, rows, columns, whether complex, and the length of the name.
   The decimal digits of the type are the byte order, 0, the number type and the class. */
static bool IsHeader4(const unsigned char *head, bool big_endian)
{
  const uint32_t type = Word(head, big_endian), name_bytes = Word(head + 16, big_endian);

  return type / 100 == (big_endian ? 10U : 0U) && type / 10 % 10 <= 5 && type % 10 <= V4_SPARSE && Word(head + 12, big_endian) <= 1 &&
         name_bytes >= 1 && name_bytes <= VARIABLE_LENGTH;
}

static bool CheckVariable4(Walk *walk, int64_t *offset)
{
  static const int type_bytes[] = {8, 4, 4, 2, 2, 1};
  unsigned char    head[V4_HEADER_BYTES], last[sizeof(double)];

  if (!ReadAt(walk, *offset, head, sizeof head)) return Refuse(walk, "the file is truncated");
  const bool big_endian = IsHeader4(head, true);
  if (!IsHeader4(head, big_endian)) return Refuse(walk, "its header is damaged");
  const int64_t type = Word(head, big_endian), rows = Word(head + 4, big_endian), cols = Word(head + 8, big_endian);
  const int64_t name_bytes = Word(head + 16, big_endian), data = *offset + V4_HEADER_BYTES + name_bytes;
  const int     width = type_bytes[type / 10 % 10];
  const double  bytes = (double)rows * (double)cols * width * (1 + Word(head + 12, big_endian));

  walk->variable[fread(walk->variable, 1, (size_t)(name_bytes < MAX_NAME_BYTES ? name_bytes : MAX_NAME_BYTES - 1), walk->file)] = '\0';
  if ((double)data + bytes > (double)walk->size) return Refuse(walk, "the file is truncated");
  *offset             = data + (int64_t)bytes;
  walk->zero_sizes[0] = walk->zero_sizes[1] = -1;
  if (type % 10 != V4_SPARSE) return true;
  /* A sparse matrix is a table of (row, column, value), whose last line holds the sizes. */
  if (rows < 1 || cols < 3 || width != sizeof last || !ReadAt(walk, data + (2 * rows - 1) * width, last, sizeof last))
    return Refuse(walk, "its sizes do not match its data");
  if (!(BytesToDouble(last, big_endian) <= (double)(rows + MAX_V4_EMPTY_COLUMNS))) return Refuse(walk, too_short);
  for (int64_t i = 0; rows == 1 && cols == 3 && i < 2 && ReadAt(walk, data + i * width, last, sizeof last); i++)
    walk->zero_sizes[i] = BytesToDouble(last, big_endian);
  return true;
}

/* The version in the header of versions 5 to 7.3, or 0. */
static unsigned Version(const unsigned char *head, bool *big_endian)
{
  const unsigned char *mark = head + V5_HEADER_BYTES - 2;

  *big_endian            = mark[0] == 'M' && mark[1] == 'I';
  const unsigned version = (unsigned)BytesToUnsigned(mark - 2, 2, *big_endian);
  const bool     marked  = *big_endian || (mark[0] == 'I' && mark[1] == 'M');
  return marked && (version == VERSION_5 || version == VERSION_73) ? version : 0;
}

bool MatfileRecognize(const unsigned char head[FILE_HEAD_BYTES])
{
  bool big_endian;

  if (memcmp(head, "MATLAB 5.0 MAT", 14) == 0 || memcmp(head, "MATLAB 7.3 MAT", 14) == 0) return true;
  return Version(head, &big_endian) || IsHeader4(head, false) || IsHeader4(head, true);
}

static bool CheckFile(Walk *walk, const char *path, Fault *fault)
{
  unsigned char  head[V5_HEADER_BYTES] = {0};
  const bool     whole                 = fread(head, 1, sizeof head, walk->file) == sizeof head;
  const unsigned version               = whole ? Version(head, &walk->big_endian) : 0;

  if (version == VERSION_73) return true;
  if (!version && !IsHeader4(head, false) && !IsHeader4(head, true))
    return Fail(fault, "%s: the header of the MAT file is truncated or damaged", path);
  for (int64_t offset = version ? V5_HEADER_BYTES : 0, index = 1; offset < walk->size; index++) {
    StrFormat(walk->variable, sizeof walk->variable, "number %" PRId64, index);
    if (!(version ? CheckVariable5(walk, &offset) : CheckVariable4(walk, &offset)))
      return Fail(fault, "%s, variable %s: %s", path, walk->variable, walk->problem);
  }
  return true;
}

static bool Open(const char *path, Walk *walk)
{
  struct stat status;

  if (stat(path, &status) != 0) return false;
  walk->size = (int64_t)status.st_size;
  walk->file = fopen(path, "rb");
  return walk->file;
}

bool MatfileCheck(const char *path, Fault *fault)
{
  Walk walk = {0};

  if (!Open(path, &walk)) return Fail(fault, "%s: cannot open it: %s", path, strerror(errno));
  const bool sound = CheckFile(&walk, path, fault);
  (void)fclose(walk.file);
  return sound;
}

static bool IsSize(double size)
{
  return size >= 0 && size <= INT32_MAX && size == (double)(int64_t)size;
}

bool MatfileIsZeroSparse4(const char *path, const char *variable, int64_t *rows, int64_t *cols)
{
  Walk walk  = {0};
  bool found = false;

  if (!Open(path, &walk)) return false;
  for (int64_t offset = 0; !found && offset < walk.size && CheckVariable4(&walk, &offset);) found = strcmp(walk.variable, variable) == 0;
  (void)fclose(walk.file);
  if (!found || !IsSize(walk.zero_sizes[0]) || !IsSize(walk.zero_sizes[1])) return false;
  *rows = (int64_t)walk.zero_sizes[0];
  *cols = (int64_t)walk.zero_sizes[1];
  return true;
}
