#include "io/str.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

void StrFormat(char *buffer, size_t size, const char *format, ...)
{
  va_list arguments;

  va_start(arguments, format);
  (void)vsnprintf(buffer, size, format, arguments);
  va_end(arguments);
}

void StrAppend(char *buffer, size_t size, const char *format, ...)
{
  const size_t used = strlen(buffer);
  va_list      arguments;

  va_start(arguments, format);
  (void)vsnprintf(buffer + used, size - used, format, arguments);
  va_end(arguments);
}

bool StrEndsWith(const char *string, const char *ending)
{
  const size_t length = strlen(string), tail = strlen(ending);

  return length >= tail && strcasecmp(string + length - tail, ending) == 0;
}

int StrCharacterLength(const char *string)
{
  static const unsigned smallest[] = {0, 0, 0x80, 0x800, 0x10000}; /* a smaller code has a shorter form */
  const unsigned char  *bytes      = (const unsigned char *)string;

  if (bytes[0] < 0x80) return 1;
  if (bytes[0] < 0xC0 || bytes[0] >= 0xF8) return 0;
  const int length = 2 + (bytes[0] >= 0xE0) + (bytes[0] >= 0xF0);
  unsigned  code   = bytes[0] & (0x7FU >> length);
  for (int i = 1; i < length; i++) {
    if ((bytes[i] & 0xC0) != 0x80) return 0;
    code = code << 6 | (bytes[i] & 0x3FU);
  }
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  return code >= smallest[length] && code <= 0x10FFFF && !surrogate ? length : 0;
}

void StrMakePrintable(char *string)
{
  while (*string) {
    const int length = StrCharacterLength(string);

    if (length == 0 || (unsigned char)*string < ' ' || *string == '\x7F') *string++ = '?';
    else string += length;
  }
}
