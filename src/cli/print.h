/* Lines for the user. File names and the content of broken files may hold anything, so each line is made printable. */
#ifndef PARRIC_CLI_PRINT_H
#define PARRIC_CLI_PRINT_H

#include "io/fault.h"

/* On rank 0's standard output, after a label. */
void PrintLine(const char *label, const char *format, ...) PRINTF_LIKE(2, 3);
/* On this rank's standard error, as "parric: KIND: ...". */
void PrintMessage(const char *kind, const char *format, ...) PRINTF_LIKE(2, 3);

#endif
