/* Decimal numbers as programs and people write them: 1.5e-3, 1.5D-3, 1.5-100 (Fortran) and 1,5. */
#ifndef PARRIC_IO_NUMBER_H
#define PARRIC_IO_NUMBER_H

#include "io/text.h"

typedef enum { NUMBER_OK, NUMBER_INVALID, NUMBER_NOT_FINITE, NUMBER_COMPLEX } NumberStatus;

NumberStatus NumberParse(const char *word, double *value);

/* What a file has shown of its decimal mark. "1,234" is read only in a file where another number settles it. */
typedef struct {
  bool    point, comma;
  int64_t doubtful_line; /* of the first number whose comma may group thousands */
} DecimalMark;

/* Parses a word of the current line, or raises a fault. */
bool NumberRead(Text *text, DecimalMark *mark, const char *word, double *value);
/* At the end of the file: raises a fault if the meaning of a comma is still in doubt. */
bool NumberCheckMark(Text *text, const DecimalMark *mark);

#endif
