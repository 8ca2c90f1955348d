/* The lines of a text file, however it was saved: gzip, UTF-8, UTF-16 or UTF-32, and any line ending. */
#ifndef PARRIC_IO_TEXT_H
#define PARRIC_IO_TEXT_H

#include "io/fault.h"

#include <stdint.h>

typedef struct Text Text;

/* path and fault must outlive the result, which is NULL after a fault. */
Text *TextOpen(const char *path, Fault *fault);
void  TextClose(Text *text);
/* The next line that is not blank, without leading spaces; the caller may change it. NULL at the end or after a fault. */
char *TextNextLine(Text *text);
/* The number of that line, from 1. */
int64_t TextLineNumber(const Text *text);
/* An upper bound on the characters in the file. */
int64_t TextCapacity(const Text *text);
/* Raises a fault that names the file and the current line. */
void TextRaise(Text *text, const char *format, ...) PRINTF_LIKE(2, 3);
#define TextFail(...) (TextRaise(__VA_ARGS__), false)

#endif
