/* Tables with one matrix row to a line. They state no sizes, so they are read whole. */
#include "io/formats.h"
#include "io/number.h"
#include "io/str.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_TABLE_ENTRIES = 1 << 25, MAX_HEADING_LINES = 5 };

static const char digits[] = "0123456789";

typedef struct {
  double     *values; /* row by row */
  int64_t     count, capacity, position;
  char        separator; /* ';', ',' or ' ', which stands for any run of spaces and tabs */
  DecimalMark mark;
  bool        may_be_one_column; /* every row looks like one number with a decimal comma */
} Table;

static char DetectSeparator(const char *line)
{
  if (strchr(line, ';')) return ';';
  if (strchr(line, '"')) return strstr(line, "\",") || strstr(line, ",\"") ? ',' : ' ';
  /* In "1,5 2,5" a blank stands between two numbers, and the commas are decimal marks. */
  for (const char *gap = strpbrk(line, " \t"); gap; gap = strpbrk(gap, " \t")) {
    const bool after_number = gap > line && gap[-1] != ',';

    gap += strspn(gap, " \t");
    if (after_number && *gap && *gap != ',') return ' ';
  }
  return strchr(line, ',') ? ',' : ' ';
}

/* Cuts the next cell off *line, without blanks and quotes around it. */
static char *NextCell(char **line, char separator)
{
  const char separators[] = {separator, separator == ' ' ? '\t' : '\0', '\0'};
  char      *cell         = *line + strspn(*line, " \t");
  char      *closing      = *cell == '"' ? strchr(cell + 1, '"') : NULL;
  char      *end          = closing ? closing : cell;

  end += strcspn(end, separators);
  *line = *end ? end + 1 : end;
  while (end > cell && (end[-1] == ' ' || end[-1] == '\t')) end--;
  *end = '\0';
  if (!closing || closing + 1 != end) return cell;
  *closing = '\0';
  return cell + 1;
}

bool TableIsComment(const char *text)
{
  static const char *const errors[] = {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!", "#NV", "#WERT!", "#ZAHL!"};

  for (size_t i = 0; i < sizeof errors / sizeof *errors; i++)
    if (strncmp(text, errors[i], strlen(errors[i])) == 0) return false;
  return *text == '#' || *text == '%';
}

static bool OnlySeparators(const char *line)
{
  return !line[strspn(line, " \t,;\"")];
}

/* A heading starts with a word that is no number, and has no cell that is one. */
static bool IsHeading(const char *line)
{
  const char *start = line + strspn(line, " \t,;\"");
  char        word[32];
  double      value;

  if (strchr(digits, *start) || strchr("+-.([#", *start)) return false;
  for (const char *cell = start; *cell; cell += strspn(cell, " \t,;\"")) {
    const size_t length = strcspn(cell, strpbrk(line, "\t,;") ? "\t,;\"" : " \"");

    StrFormat(word, sizeof word, "%.*s", (int)length, cell);
    if (NumberParse(word, &value) != NUMBER_INVALID) return false;
    cell += length;
  }
  return true;
}

static bool LooksLikeDecimalComma(const char *line)
{
  const char *comma = line + strspn(line, "+-0123456789");

  return *comma != ',' ? !*comma : strspn(comma + 1, digits) > 0 && !strpbrk(comma + 1, ",.");
}

static bool Append(Table *table, Text *text, double value)
{
  if (table->count == table->capacity) {
    if (table->count == MAX_TABLE_ENTRIES)
      return TextFail(text, "a table may hold %d numbers; use Matrix Market for more", MAX_TABLE_ENTRIES);
    table->capacity = table->capacity ? 2 * table->capacity : 64;
    double *values  = realloc(table->values, (size_t)table->capacity * sizeof *values);
    if (!values) return TextFail(text, "out of memory");
    table->values = values;
  }
  table->values[table->count++] = value;
  return true;
}

static bool ReadRow(Reader *reader, Table *table, Text *text, char *line)
{
  int64_t cols = 0;

  if (reader->rows == 0) table->separator = DetectSeparator(line);
  table->may_be_one_column = (reader->rows == 0 || table->may_be_one_column) && table->separator == ',' && LooksLikeDecimalComma(line);
  for (; !OnlySeparators(line); cols++) {
    const char *cell = NextCell(&line, table->separator);
    double      value;

    if (!*cell) return TextFail(text, "column %" PRId64 " is empty; a table needs a number in every cell, and no row labels", cols + 1);
    if (table->may_be_one_column && cols == 1 && cell[0] == '0' && strspn(cell, digits) > 1)
      return TextFail(text, "the comma before '%.40s' may separate columns or mark decimals; use a decimal point", cell);
    if (!NumberRead(text, &table->mark, cell, &value) || !Append(table, text, value)) return false;
  }
  if (reader->rows > 0 && cols != reader->cols)
    return TextFail(text, "this row has %" PRId64 " numbers, and the rows before it have %" PRId64, cols, reader->cols);
  reader->cols = cols;
  reader->rows++;
  return true;
}

/* pandas heads its columns with 0, 1, 2, ..., which is also a valid row. */
static bool FirstRowCounts(const Reader *reader, const Table *table)
{
  for (int64_t j = 0; j < reader->cols; j++)
    if (table->values[j] != (double)j) return false;
  return reader->rows > 1 && reader->cols > 2;
}

static void NoteChoices(Reader *reader, const Table *table, int headings)
{
  if (table->may_be_one_column)
    StrFormat(reader->note, sizeof reader->note, "its commas are taken to separate two columns, not as decimal marks");
  else if (FirstRowCounts(reader, table))
    StrFormat(reader->note, sizeof reader->note, "its first row 0, 1, 2, ... is taken as data, not as a heading");
  else if (headings > 0) StrFormat(reader->note, sizeof reader->note, "the text above its numbers is skipped as a heading");
}

static bool Next(Reader *reader, Entry *entry)
{
  Table *table = reader->state;

  if (table->position == table->count) return false;
  *entry = (Entry){table->position / reader->cols, table->position % reader->cols, table->values[table->position]};
  table->position++;
  return true;
}

static void Release(void *state)
{
  free(((Table *)state)->values);
}

bool TableOpen(Reader *reader, Text *text, char *line)
{
  Table *table    = ReaderCreateState(reader, sizeof *table, Next, Release);
  int    headings = 0;

  if (!table) return false;
  for (; line; line = TextNextLine(text)) {
    if (MatrixMarketIsBanner(line)) return TextFail(text, "the Matrix Market header must come first");
    char *comment = *line == '%' ? line : strchr(line, '#');
    if (comment && (comment == line || comment[-1] == ' ' || comment[-1] == '\t') && TableIsComment(comment)) *comment = '\0';
    if (OnlySeparators(line)) continue;
    if (reader->rows == 0 && headings < MAX_HEADING_LINES && IsHeading(line)) headings++;
    else if (!ReadRow(reader, table, text, line)) return false;
  }
  if (reader->fault->raised || !NumberCheckMark(text, &table->mark)) return false;
  if (reader->rows == 0)
    return Fail(reader->fault, "%s: no numbers found; the formats are Matrix Market, tables, MAT and PETSc binary", reader->name);
  NoteChoices(reader, table, headings);
  return true;
}
