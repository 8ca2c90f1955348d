/* Strings in buffers of a fixed size. */
#ifndef PARRIC_IO_STR_H
#define PARRIC_IO_STR_H

#include "io/fault.h"

/* Both cut the text where the buffer ends. */
void StrFormat(char *buffer, size_t size, const char *format, ...) PRINTF_LIKE(3, 4);
void StrAppend(char *buffer, size_t size, const char *format, ...) PRINTF_LIKE(3, 4);
/* Compares without regard to letter case. */
bool StrEndsWith(const char *string, const char *ending);
/* The bytes of the UTF-8 character at the start of string, or 0 if there is no valid one. */
int StrCharacterLength(const char *string);
/* Replaces control characters and bytes that are not UTF-8 by '?'. */
void StrMakePrintable(char *string);

#endif
