#include "cli/print.h"

#include "io/share.h"
#include "io/str.h"

enum { LINE_LENGTH = 4 * PATH_LENGTH };

static void PRINTF_LIKE(3, 0) Print(FILE *stream, const char *start, const char *format, va_list arguments)
{
  char line[LINE_LENGTH];

  (void)vsnprintf(line, sizeof line, format, arguments);
  StrMakePrintable(line);
  (void)fprintf(stream, "%-10s %s\n", start, line);
  (void)fflush(stream);
}

void PrintLine(const char *label, const char *format, ...)
{
  va_list arguments;

  va_start(arguments, format);
  if (IsRoot(MPI_COMM_WORLD)) Print(stdout, label, format, arguments);
  va_end(arguments);
}

void PrintMessage(const char *kind, const char *format, ...)
{
  char    start[32];
  va_list arguments;

  StrFormat(start, sizeof start, "parric: %s:", kind);
  va_start(arguments, format);
  Print(stderr, start, format, arguments);
  va_end(arguments);
}
