/* Matrix Market, one line at a time. */
#include "io/formats.h"
#include "io/number.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <strings.h>

enum { MAX_WORDS = 6 };                     /* one more than the banner has */
static const double max_exact_whole = 9e15; /* just below 2^53 */

typedef struct {
  Text       *text;
  DecimalMark mark;
  bool        vector, coordinate, pattern, integer;
  int         mirror;          /* a_ji = mirror a_ij: 1 if symmetric, -1 if skew, 0 if general */
  int         side;            /* the triangle that the file stores: 1 lower, -1 upper, 0 not known yet */
  int64_t     expected, count; /* stored entries */
  int64_t     row, col;        /* of the next entry of an array */
  bool        has_mirror_image;
  Entry       mirror_image;
} MatrixMarket;

static bool IsBlank(char c)
{
  return c == ' ' || c == '\t';
}

/* Splits in place, up to a comment. */
static int SplitWords(char *line, char *words[MAX_WORDS])
{
  int count = 0;

  while (count < MAX_WORDS) {
    while (IsBlank(*line)) line++;
    if (!*line || *line == '%') break;
    words[count++] = line;
    while (*line && !IsBlank(*line)) line++;
    if (*line) *line++ = '\0';
  }
  return count;
}

/* The words of the next line that has any; 0 at the end of the file. */
static int NextWords(Text *text, char *words[MAX_WORDS])
{
  for (char *line = TextNextLine(text); line; line = TextNextLine(text)) {
    const int count = SplitWords(line, words);

    if (count > 0) return count;
  }
  return 0;
}

static bool Is(const char *word, const char *keyword)
{
  return strcasecmp(word, keyword) == 0;
}

bool MatrixMarketIsBanner(const char *line)
{
  static const char keyword[] = "MatrixMarket";
  const char       *start     = line + strspn(line, " \t%");

  return strncasecmp(start, keyword, strlen(keyword)) == 0;
}

static bool ParseBanner(MatrixMarket *file, char *banner)
{
  char     *words[MAX_WORDS];
  const int count = SplitWords(banner + strspn(banner, " \t%"), words);

  if (count != 5) return TextFail(file->text, "the header needs five words, as in '%%%%MatrixMarket matrix coordinate real general'");
  const char *object = words[1], *format = words[2], *field = words[3], *symmetry = words[4];
  file->vector     = Is(object, "vector");
  file->coordinate = Is(format, "coordinate");
  file->pattern    = Is(field, "pattern");
  file->integer    = Is(field, "integer") || Is(field, "unsigned-integer");
  file->mirror     = (Is(symmetry, "symmetric") || Is(symmetry, "hermitian")) - Is(symmetry, "skew-symmetric");
  if (Is(field, "complex")) return TextFail(file->text, "the matrix is complex; only real matrices are supported");
  if (!file->vector && !Is(object, "matrix")) return TextFail(file->text, "unknown object '%.40s'; expected matrix or vector", object);
  if (!file->coordinate && !Is(format, "array"))
    return TextFail(file->text, "unknown format '%.40s'; expected coordinate or array", format);
  if (!file->pattern && !file->integer && !Is(field, "real") && !Is(field, "double"))
    return TextFail(file->text, "unknown field '%.40s'; expected real, integer or pattern", field);
  if (!file->mirror && !Is(symmetry, "general"))
    return TextFail(file->text, "unknown symmetry '%.40s'; expected general, symmetric or skew-symmetric", symmetry);
  if (file->pattern && !file->coordinate) return TextFail(file->text, "an array cannot be a pattern");
  return true;
}

/* Scripts that print a whole row with one format write indices such as 1.0 or 1e+05. */
static bool ReadWhole(Text *text, const char *word, const char *meaning, int64_t *whole)
{
  enum { SAFE_DIGITS = 15 };
  double value  = 0;
  int    length = 0;

  for (*whole = 0; length < SAFE_DIGITS && word[length] >= '0' && word[length] <= '9'; length++)
    *whole = 10 * *whole + (word[length] - '0');
  if (!word[length]) return true;
  const bool grouped = strchr(word, ',') || (word[length] == '.' && strlen(word + length) == strlen(".000"));
  if (grouped || NumberParse(word, &value) != NUMBER_OK || value != floor(value))
    return TextFail(text, "the %s '%.40s' is not a plain whole number", meaning, word);
  if (fabs(value) > max_exact_whole) return TextFail(text, "the %s %.40s is too large to index", meaning, word);
  *whole = (int64_t)value;
  return true;
}

static int WordsPerEntry(const MatrixMarket *file)
{
  return (file->coordinate ? 2 - file->vector : 0) + !file->pattern;
}

static bool SetExpected(Reader *reader, MatrixMarket *file, int64_t listed)
{
  const double rows = (double)reader->rows, cols = (double)reader->cols;
  const double in_array = file->mirror ? rows * (rows + file->mirror) / 2 : rows * cols;
  const double claimed  = file->coordinate ? (double)listed : in_array;
  const double room     = (double)TextCapacity(file->text) / (2 * WordsPerEntry(file)); /* a digit and a separator per word */

  if (claimed > fmin(room, max_exact_whole))
    return TextFail(file->text, "the header claims %.0f entries, more than the file can hold: it is truncated, or the header is wrong",
                    claimed);
  file->expected = (int64_t)claimed;
  file->row      = file->mirror < 0;
  return true;
}

static bool ParseSizes(Reader *reader, MatrixMarket *file)
{
  char     *words[MAX_WORDS];
  int64_t   sizes[3] = {0};
  const int count = NextWords(file->text, words), needed = 2 - file->vector + file->coordinate;

  if (count == 0) return TextFail(file->text, "the file is truncated before the line with the sizes");
  if (count != needed) return TextFail(file->text, "the line with the sizes needs %d numbers", needed);
  for (int i = 0; i < count; i++) {
    if (!ReadWhole(file->text, words[i], "size", &sizes[i])) return false;
    if (sizes[i] < 0) return TextFail(file->text, "the size %" PRId64 " is negative", sizes[i]);
  }
  reader->rows = sizes[0];
  reader->cols = file->vector ? 1 : sizes[1];
  if (file->mirror && reader->rows != reader->cols)
    return TextFail(file->text, "a symmetric or skew-symmetric matrix must be square, not %" PRId64 " x %" PRId64, reader->rows,
                    reader->cols);
  return SetExpected(reader, file, sizes[count - 1]);
}

static bool ReadIndex(Text *text, const char *word, const char *meaning, int64_t size, int64_t *index)
{
  if (!ReadWhole(text, word, meaning, index)) return false;
  if (*index < 1 || *index > size) return TextFail(text, "the %s %" PRId64 " is out of range (1 to %" PRId64 ")", meaning, *index, size);
  --*index;
  return true;
}

static bool ReadPosition(const Reader *reader, MatrixMarket *file, char *words[], Entry *entry)
{
  if (file->coordinate) {
    entry->col = 0;
    return ReadIndex(file->text, words[0], "row index", reader->rows, &entry->row) &&
           (file->vector || ReadIndex(file->text, words[1], "column index", reader->cols, &entry->col));
  }
  entry->row = file->row;
  entry->col = file->col;
  if (++file->row == reader->rows) {
    file->col++;
    file->row = file->mirror ? file->col + (file->mirror < 0) : 0;
  }
  return true;
}

static bool ReadValue(MatrixMarket *file, const char *word, double *value)
{
  *value = 1;
  if (file->pattern) return true;
  if (!NumberRead(file->text, &file->mark, word, value)) return false;
  if (file->integer && *value != floor(*value)) return TextFail(file->text, "'%.40s' is not the integer that the header announces", word);
  return true;
}

/* A file that calls itself symmetric and lists both triangles would come out doubled. */
static bool Mirror(MatrixMarket *file, const Entry *entry)
{
  const int side = (entry->row > entry->col) - (entry->row < entry->col);

  if (side == 0 && file->mirror < 0 && entry->value != 0) return TextFail(file->text, "a skew-symmetric matrix must have a zero diagonal");
  if (side == 0) return true;
  if (file->side == -side)
    return TextFail(file->text, "entries lie on both sides of the diagonal; store one triangle, or say 'general' in the header");
  file->side             = side;
  file->has_mirror_image = true;
  file->mirror_image     = (Entry){entry->col, entry->row, file->mirror * entry->value};
  return true;
}

static bool Next(Reader *reader, Entry *entry)
{
  MatrixMarket *file = reader->state;
  char         *words[MAX_WORDS];

  if (file->has_mirror_image) {
    *entry                 = file->mirror_image;
    file->has_mirror_image = false;
    return true;
  }
  const int count = NextWords(file->text, words);
  if (file->count == file->expected) {
    if (count > 0) return TextFail(file->text, "extra entries after the %" PRId64 " that the header announces", file->expected);
    (void)NumberCheckMark(file->text, &file->mark);
    return false;
  }
  if (count == 0)
    return TextFail(file->text, "the file is truncated: it ends after %" PRId64 " of %" PRId64 " entries", file->count, file->expected);
  if (count != WordsPerEntry(file))
    return TextFail(file->text, "an entry needs %d number%s, and this line has %s", WordsPerEntry(file),
                    WordsPerEntry(file) == 1 ? "" : "s", count < WordsPerEntry(file) ? "fewer; is the file truncated?" : "more");
  file->count++;
  return ReadPosition(reader, file, words, entry) && ReadValue(file, words[count - 1], &entry->value) &&
         (!file->mirror || Mirror(file, entry));
}

static void Release(void *state)
{
  TextClose(((MatrixMarket *)state)->text);
}

bool MatrixMarketOpen(Reader *reader, Text *text, char *banner)
{
  MatrixMarket *file = ReaderCreateState(reader, sizeof *file, Next, Release);

  if (!file) {
    TextClose(text);
    return false;
  }
  file->text = text;
  return ParseBanner(file, banner) && ParseSizes(reader, file);
}
