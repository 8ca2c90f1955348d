#include "cli/errors.h"

#include "cli/print.h"
#include "io/str.h"

#include <ctype.h>
#include <time.h>

/* How long a failed rank waits for the others: briefly, unless the error was raised as a collective one. Higher ranks
   wait longer, so that one speaks if several have failed. */
static const double lone_patience_seconds = 2, collective_patience_seconds = 20, patience_per_rank = 0.5;
enum { MAX_STAGGERED_RANKS = 16 };

static struct {
  MPI_Comm comm; /* apart from any collective call in which other ranks may be waiting */
  char     message[MESSAGE_LENGTH], sources[MESSAGE_LENGTH];
  bool     collective, traceback;
} errors;

/* PETSc 3.18 gives a failed allocation neither PETSC_ERR_MEM nor a message, so it is known by the function that raises it. */
static bool IsFailedAllocation(const char *function)
{
  return function && (strcmp(function, "PetscMallocAlign") == 0 || strcmp(function, "PetscReallocAlign") == 0);
}

static PetscErrorCode Record(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code, PetscErrorType type,
                             const char *message, void *ctx)
{
  if (type == PETSC_ERROR_INITIAL) {
    PetscMPIInt size = 1;

    (void)MPI_Comm_size(comm, &size);
    errors.collective = size > 1;
    StrFormat(errors.message, sizeof errors.message, "%s", message ? message : "");
    for (char *end = strchr(errors.message, '\n'); end; end = strchr(end, '\n')) *end = ' ';
    if (IsFailedAllocation(function) || (code == PETSC_ERR_MEM && !strstr(errors.message, "memory")))
      StrFormat(errors.message, sizeof errors.message, "out of memory; use more nodes, or an iterative inner solver");
  }
  return errors.traceback ? PetscTraceBackErrorHandler(comm, line, function, file, code, type, message, ctx) : code;
}

/* The handler is never popped: its memory comes from before -malloc_debug could change the allocator. */
PetscErrorCode ErrorsInstall(void)
{
  if (MPI_Comm_dup(MPI_COMM_WORLD, &errors.comm) != MPI_SUCCESS) return PETSC_ERR_MPI;
  return PetscPushErrorHandler(Record, NULL);
}

void ErrorsEnableTraceback(void)
{
  errors.traceback = true;
}

static bool Mentions(const char *message, const char *word)
{
  for (const char *at = strstr(message, word); at; at = strstr(at + 1, word))
    if ((at == message || !isalnum((unsigned char)at[-1])) && !isalnum((unsigned char)at[strlen(word)])) return true;
  return false;
}

void ErrorsNameSource(const char *name, const char *source)
{
  if (*source && Mentions(errors.message, name)) StrAppend(errors.sources, sizeof errors.sources, " [%s: %s]", name, source);
}

void ErrorsNameOption(void)
{
  char **words;
  int    count = 0;

  (void)PetscGetArgs(&count, &words);
  for (int i = 2; i < count; i++)
    if (strncmp(words[i - 1], "-are_", strlen("-are_")) == 0 && *words[i] && Mentions(errors.message, words[i]))
      StrAppend(errors.sources, sizeof errors.sources, " [%s %s]", words[i - 1], words[i]);
}

void ErrorsExplain(PetscErrorCode error)
{
  if (errors.message[strspn(errors.message, " ")]) PrintMessage("error", "%s%s", errors.message, errors.sources);
  else PrintMessage("error", "PETSc error %d; -traceback shows where it arose", (int)error);
}

static bool Completes(MPI_Request *request, double seconds)
{
  const struct timespec pause    = {.tv_nsec = 1000000};
  const double          deadline = MPI_Wtime() + seconds;
  int                   done     = 0;

  while (MPI_Test(request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && !done && MPI_Wtime() < deadline) (void)nanosleep(&pause, NULL);
  return done;
}

bool ErrorsAgree(PetscErrorCode error)
{
  PetscMPIInt rank, size, first_failed;
  MPI_Request request;

  (void)MPI_Comm_rank(errors.comm, &rank);
  (void)MPI_Comm_size(errors.comm, &size);
  const PetscMPIInt mine     = error ? rank : size;
  const double      patience = errors.collective ? collective_patience_seconds : lone_patience_seconds;
  (void)MPI_Iallreduce(&mine, &first_failed, 1, MPI_INT, MPI_MIN, errors.comm, &request);
  if (error && !Completes(&request, patience + patience_per_rank * PetscMin(rank, MAX_STAGGERED_RANKS))) {
    ErrorsExplain(error);
    (void)MPI_Abort(MPI_COMM_WORLD, STATUS_BAD_INPUT);
  }
  (void)MPI_Wait(&request, MPI_STATUS_IGNORE);
  if (rank == first_failed) ErrorsExplain(error);
  (void)MPI_Comm_free(&errors.comm);
  return first_failed < size;
}
