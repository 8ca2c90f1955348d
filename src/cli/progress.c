#include "cli/progress.h"

#include "io/share.h"
#include "io/str.h"

#include <unistd.h>

enum { BAR_WIDTH = 12, LINE_WIDTH = 79, MAX_WRAPPERS = 8 };

static bool GetStandardOutput(long process, char target[PATH_LENGTH])
{
  char link[64];

  StrFormat(link, sizeof link, "/proc/%ld/fd/1", process);
  const ssize_t length            = readlink(link, target, PATH_LENGTH - 1);
  target[length > 0 ? length : 0] = '\0';
  return length > 0;
}

static long GetParent(long process)
{
  char path[64], line[256];
  long parent = 0;

  StrFormat(path, sizeof path, "/proc/%ld/status", process);
  FILE *file = fopen(path, "r");
  if (!file) return 0;
  while (!parent && fgets(line, sizeof line, file))
    if (strncmp(line, "PPid:", strlen("PPid:")) == 0) parent = strtol(line + strlen("PPid:"), NULL, 10);
  (void)fclose(file);
  return parent;
}

/* Open MPI gives each rank a pseudo-terminal, wherever its own output goes. The launcher is the nearest ancestor
   with another standard output. Without /proc the answer is no. */
static bool LauncherWritesToTerminal(void)
{
  char own[PATH_LENGTH], other[PATH_LENGTH];
  long process = getppid();

  if (!GetStandardOutput(getpid(), own)) return false;
  for (int i = 0; i < MAX_WRAPPERS && GetStandardOutput(process, other); i++, process = GetParent(process))
    if (strcmp(own, other) != 0)
      return strncmp(other, "/dev/pts/", strlen("/dev/pts/")) == 0 || strncmp(other, "/dev/tty", strlen("/dev/tty")) == 0;
  return false;
}

static bool OnTerminal(void)
{
  const char *kind = getenv("TERM");

  if (!isatty(STDOUT_FILENO) || (kind && strcmp(kind, "dumb") == 0)) return false;
  return !getenv("OMPI_COMM_WORLD_RANK") || LauncherWritesToTerminal();
}

/* Whether an option asks for output during the solve, which would run into the line. */
static PetscErrorCode OthersPrint(bool *print)
{
  static const char *const parts[] = {"_monitor", "_converged_reason", "are_view", "ksp_view", "eps_view", "-info ", "-help "};
  char                    *options;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetAll(NULL, &options));
  *print = false;
  for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) *print = *print || strstr(options, parts[i]);
  PetscCall(PetscFree(options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Draw(Progress *progress)
{
  char line[LINE_WIDTH + 1];

  if (!progress->enabled) return;
  StrFormat(line, sizeof line, "%s%.0f s, %s", progress->state, MPI_Wtime() - progress->start, progress->phase);
  printf("\r%s\033[K", line);
  (void)fflush(stdout);
  progress->visible = true;
}

void ProgressShow(Progress *progress, const char *phase)
{
  StrFormat(progress->phase, sizeof progress->phase, "%s", phase);
  Draw(progress);
}

void ProgressErase(Progress *progress)
{
  if (!progress->visible) return;
  printf("\r\033[K");
  (void)fflush(stdout);
  progress->visible  = false;
  progress->state[0] = '\0';
}

static PetscErrorCode OnPhase(PETSC_UNUSED ARE are, const char phase[], void *ctx)
{
  ProgressShow(ctx, phase);
  return PETSC_SUCCESS;
}

/* The bar shows the share of the tolerance's digits that the residual has reached. */
static PetscErrorCode OnIteration(ARE are, PetscInt iteration, PetscReal residual, void *ctx)
{
  Progress *progress           = ctx;
  char      bar[BAR_WIDTH + 1] = "";
  PetscReal tol;

  PetscFunctionBeginUser;
  PetscCall(AREGetTolerances(are, &tol, NULL, NULL));
  const double share = residual <= tol ? 1 : log(fmin(residual, 1)) / log(tol);
  for (int i = 0; i < BAR_WIDTH; i++) bar[i] = i + 1 <= share * BAR_WIDTH ? '#' : '.';
  StrFormat(progress->state, sizeof progress->state, "[%s] %.1e -> %.0e, iteration %" PetscInt_FMT ", ", bar, residual, tol, iteration);
  Draw(progress);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProgressSetUp(Progress *progress, ARE are)
{
  bool others_print = false;

  PetscFunctionBeginUser;
  PetscCall(OthersPrint(&others_print));
  const bool root   = IsRoot(PETSC_COMM_WORLD);
  PetscBool  wanted = root && !others_print && OnTerminal() ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-progress", &wanted, NULL));
  *progress = (Progress){.enabled = root && wanted, .start = MPI_Wtime()};
  PetscCall(AREMonitorSet(are, OnIteration, progress, NULL));
  PetscCall(ARESetPhaseMonitor(are, OnPhase, progress));
  PetscFunctionReturn(PETSC_SUCCESS);
}
