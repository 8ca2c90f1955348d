#include "io/number.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MAX_NUMBER_LENGTH = 1100 }; /* the exact decimal form of any double is shorter */

static size_t CountDigits(const char *word)
{
  size_t count = 0;

  while (word[count] >= '0' && word[count] <= '9') count++;
  return count;
}

static const char *SkipSign(const char *word)
{
  return word + (*word == '+' || *word == '-');
}

static NumberStatus Classify(const char *word)
{
  static const char *const special[] = {"nan", "inf", "infinity", "na", "nan(ind)", "1.#inf", "1.#ind", "1.#qnan"};
  const size_t             length    = strlen(word);

  for (size_t i = 0; i < sizeof special / sizeof *special; i++)
    if (strcasecmp(SkipSign(word), special[i]) == 0) return NUMBER_NOT_FINITE;
  const size_t real_part = strspn(word, "0123456789+-.eE(");
  const bool imaginary = real_part < length && strchr("ij", word[real_part]) && strspn(word + real_part + 1, ")") + real_part + 1 == length;
  return imaginary && strpbrk(word, "0123456789") ? NUMBER_COMPLEX : NUMBER_INVALID;
}

/* The word is respelled for strtod(), which works in the C locale: the program never calls setlocale(). */
NumberStatus NumberParse(const char *word, double *value)
{
  char        plain[MAX_NUMBER_LENGTH + 2];
  const char *mark     = SkipSign(word) + CountDigits(SkipSign(word));
  const bool  has_mark = *mark == '.' || *mark == ',';
  const char *end      = has_mark ? mark + 1 + CountDigits(mark + 1) : mark;
  const char *exponent = *end && strchr("eEdD", *end) ? end + 1 : end;

  if (end - SkipSign(word) == (has_mark ? 1 : 0) || strlen(word) > MAX_NUMBER_LENGTH) return Classify(word);
  if (*end) {
    const size_t digits = CountDigits(SkipSign(exponent));
    /* Fortran drops the letter to make room for a third digit. */
    const bool marked = exponent != end || (has_mark && SkipSign(exponent) != exponent && digits == 3);

    if (!marked || digits == 0 || SkipSign(exponent)[digits]) return Classify(word);
  }
  const size_t length = (size_t)(end - word);
  memcpy(plain, word, length);
  if (has_mark) plain[mark - word] = '.';
  plain[length] = *end ? 'e' : '\0';
  memcpy(plain + length + 1, exponent, strlen(exponent) + 1);
  *value = strtod(plain, NULL);
  return isfinite(*value) ? NUMBER_OK : NUMBER_NOT_FINITE;
}

static bool MayGroupThousands(const char *word)
{
  const char  *digits  = SkipSign(word);
  const size_t leading = CountDigits(digits);

  return leading >= 1 && leading <= 3 && *digits != '0' && CountDigits(digits + leading + 1) == 3 && !digits[leading + 4];
}

static bool NoteMark(Text *text, DecimalMark *mark, const char *word)
{
  const char found = SkipSign(word)[CountDigits(SkipSign(word))];

  if (found == '.') mark->point = true;
  if (found == ',' && !MayGroupThousands(word)) mark->comma = true;
  else if (found == ',' && !mark->doubtful_line) mark->doubtful_line = TextLineNumber(text);
  if (mark->point && (mark->comma || mark->doubtful_line))
    return TextFail(text, "at '%.40s', the numbers have both points and commas; use one decimal mark and no thousands separators", word);
  return true;
}

bool NumberRead(Text *text, DecimalMark *mark, const char *word, double *value)
{
  switch (NumberParse(word, value)) {
  case NUMBER_OK: return NoteMark(text, mark, word);
  case NUMBER_NOT_FINITE: return TextFail(text, "'%.40s' is not a finite number (NaN or Inf)", word);
  case NUMBER_COMPLEX: return TextFail(text, "'%.60s' is complex; only real matrices are supported", word);
  default: return TextFail(text, "'%.40s' is not a number", word);
  }
}

bool NumberCheckMark(Text *text, const DecimalMark *mark)
{
  if (!mark->doubtful_line || mark->comma) return true;
  return TextFail(text,
                  "the file ends without showing whether the comma in line %" PRId64 " marks decimals or thousands; use a decimal point",
                  mark->doubtful_line);
}
