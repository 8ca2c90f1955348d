/* The file code that runs on rank 0 alone is plain C. It returns false and leaves the cause in a Fault, which
   FaultShare() (share.h) then turns into one error on all ranks. */
#ifndef PARRIC_IO_FAULT_H
#define PARRIC_IO_FAULT_H

#include <stdbool.h>
#include <stddef.h>

#define PRINTF_LIKE(string, first) __attribute__((format(printf, string, first)))

enum {
  PATH_LENGTH    = 4096,
  MESSAGE_LENGTH = 2000 /* PETSc cuts an error message at 2048 characters */
};

typedef struct {
  bool raised;
  char message[MESSAGE_LENGTH];
} Fault;

/* Records a cause, unless there is an earlier one. */
void FaultRaise(Fault *fault, const char *format, ...) PRINTF_LIKE(2, 3);
#define Fail(...) (FaultRaise(__VA_ARGS__), false)

#endif
