#include "io/fault.h"

#include <stdarg.h>
#include <stdio.h>

void FaultRaise(Fault *fault, const char *format, ...)
{
  va_list arguments;

  if (fault->raised) return;
  fault->raised = true;
  va_start(arguments, format);
  (void)vsnprintf(fault->message, sizeof fault->message, format, arguments);
  va_end(arguments);
}
