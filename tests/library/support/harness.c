#include "harness.h"
#include <unistd.h>

typedef struct Block {
  struct Block *next;
  max_align_t   data[];
} Block;

static Block      *blocks;
static const char *current = "";
static char        variant[256], messages[4096];
static FILE       *capture;
static int         saved[2];

void Fail(const char file[], int line, const char format[], ...)
{
  va_list arguments;

  if (capture) (void)fputs(EndCapture(), stderr);
  (void)fprintf(stderr, "%s:%d: rank %d, %s %s: ", file, line, Rank(), current, variant);
  va_start(arguments, format);
  (void)vfprintf(stderr, format, arguments);
  va_end(arguments);
  (void)fputc('\n', stderr);
  MPI_Abort(MPI_COMM_WORLD, 1);
  abort();
}

void Compare(double value, double bound, const char name[], const char file[], int line)
{
  if (!(value <= bound)) Fail(file, line, "%s is %g, above %g", name, value, bound);
}

void Search(const char text[], const char part[], const char file[], int line)
{
  if (!strstr(text, part)) Fail(file, line, "\"%s\" is not in \"%s\"", part, text);
}

static PetscErrorCode Record(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char *function,
                             PETSC_UNUSED const char *file, PetscErrorCode code, PETSC_UNUSED PetscErrorType type, const char *message,
                             PETSC_UNUSED void *ctx)
{
  const size_t used = strlen(messages);

  if (message) (void)snprintf(messages + used, sizeof(messages) - used, "%s", message);
  return code;
}

void RecordErrors(void)
{
  messages[0] = 0;
  Do(PetscPushErrorHandler(Record, NULL));
}

const char *RecordedErrors(PetscErrorCode error)
{
  Do(PetscPopErrorHandler());
  return error ? messages : "(no error)";
}

void Variant(const char format[], ...)
{
  va_list arguments;

  va_start(arguments, format);
  (void)vsnprintf(variant, sizeof(variant), format, arguments);
  va_end(arguments);
}

void *Allocate(size_t bytes)
{
  Block *block = calloc(1, sizeof(Block) + bytes);

  if (!block) abort();
  block->next = blocks;
  blocks      = block;
  return block->data;
}

static void FreeBlocks(void)
{
  for (Block *next; blocks; blocks = next) {
    next = blocks->next;
    free(blocks);
  }
}

int Rank(void)
{
  int rank = 0;

  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

int Ranks(void)
{
  int ranks = 1;

  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  return ranks;
}

void SetOptions(const char options[])
{
  Do(PetscOptionsInsertString(NULL, options));
}

static const char *ReadAndClose(FILE *file)
{
  const long size = fseek(file, 0, SEEK_END) ? -1 : ftell(file);

  if (size < 0 || fseek(file, 0, SEEK_SET)) abort();

  char *text = Allocate(size + 1);

  if (fread(text, 1, size, file) != (size_t)size || fclose(file)) abort();
  return text;
}

const char *ReadFile(const char path[])
{
  FILE *file = fopen(path, "r");

  Expect(file);
  return ReadAndClose(file);
}

void BeginCapture(void)
{
  (void)fflush(NULL);
  capture = tmpfile();
  if (!capture) abort();
  for (int i = 0; i < 2; i++) {
    saved[i] = dup(STDOUT_FILENO + i);
    (void)dup2(fileno(capture), STDOUT_FILENO + i);
  }
}

const char *EndCapture(void)
{
  FILE *file = capture;

  (void)fflush(NULL);
  capture = NULL;
  for (int i = 0; i < 2; i++) {
    (void)dup2(saved[i], STDOUT_FILENO + i);
    (void)close(saved[i]);
  }
  return ReadAndClose(file);
}

int CountText(const char text[], const char part[])
{
  int count = 0;

  for (const char *found = strstr(text, part); found; found = strstr(found + 1, part)) count++;
  return count;
}

int CountEvent(const char name[])
{
  PetscLogEvent      event;
  PetscEventPerfInfo info;

  Do(PetscLogEventGetId(name, &event));
  Expect(event >= 0);
  Do(PetscLogEventGetPerfInfo(0, event, &info));
  return info.count;
}

int RunCases(int argc, char **argv, const Case cases[])
{
  char only[128] = "";
  int  count     = 0;

  if (PetscInitialize(&argc, &argv, NULL, NULL)) return 1;
  Do(PetscLogDefaultBegin());
  Do(PetscOptionsGetString(NULL, NULL, "-case", only, sizeof(only), NULL));
  for (const Case *c = cases; c->run; c++) {
    PetscOptions options;

    if (only[0] && strcmp(only, c->name) != 0) continue;
    current    = c->name;
    variant[0] = 0;
    Do(PetscOptionsCreate(&options));
    Do(PetscOptionsPush(options));
    c->run();
    Do(PetscOptionsPop());
    Do(PetscOptionsDestroy(&options));
    FreeBlocks();
    count++;
  }
  Expect(count > 0);
  return PetscFinalize() ? 1 : 0;
}
