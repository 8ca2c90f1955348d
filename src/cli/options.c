#include "cli/options.h"

#include "cli/errors.h"
#include "cli/print.h"
#include "io/share.h"
#include "io/str.h"

#include <strings.h>

const char *const role_names[ROLE_COUNT] = {"A", "E", "M", "D", "K", "B", "C", "Cv", "Q", "R", "S", "Qn", "Rn", "X0", "K0"};
const char *const system_formats[]       = {"mtx", "petsc"};

const char *RoleOption(Role role)
{
  static const char *const spelt_out[ROLE_COUNT] = {[ROLE_M] = "mass", [ROLE_D] = "damping", [ROLE_K] = "stiffness"};

  return spelt_out[role] ? spelt_out[role] : role_names[role];
}

/* PETSc passes over a word that belongs to no option, such as the second half of a path with a space. */
static PetscErrorCode RefuseStrayWords(void)
{
  PetscBool after_option = PETSC_FALSE;
  char    **words;
  int       count;

  PetscFunctionBeginUser;
  PetscCall(PetscGetArgs(&count, &words));
  for (int i = 1; i < count; i++) {
    PetscBool is_option;

    PetscCall(PetscOptionsValidKey(words[i], &is_option));
    PetscCheck(is_option || after_option, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "'%s' belongs to no option; name a system with -system, and quote a path that has spaces", words[i]);
    after_option = is_option;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetPath(const char name[], char path[PATH_LENGTH])
{
  enum { ROOM_FOR_ADDITIONS = 300 }; /* such as the name of a file in a folder */
  char      option[32];
  PetscBool set;

  PetscFunctionBeginUser;
  StrFormat(option, sizeof option, "-%s", name);
  PetscCall(PetscOptionsGetString(NULL, NULL, option, path, PATH_LENGTH, &set));
  PetscCheck(!set || *path, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s needs a value; parric -help lists the options", option);
  PetscCheck(strlen(path) < PATH_LENGTH - ROOM_FOR_ADDITIONS, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s: the path is too long", option);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PetscFinalize() reads these. */
static bool IsReadAtExit(const char *name)
{
  static const char *const late[] = {
      "checkstack",   "citations",    "get_total_flops", "log",          "log_all",         "log_mpe",          "log_summary", "log_view",
      "malloc_debug", "malloc_dump",  "malloc_info",     "malloc_test",  "malloc_view",     "memory_view",      "mpidump",     "nox",
      "nox_warning",  "objects_dump", "options_left",    "options_view", "log_view_memory", "log_view_gpu_time"};

  for (size_t i = 0; i < sizeof late / sizeof *late; i++)
    if (strcasecmp(name, late[i]) == 0) return true;
  return false;
}

/* Warns of the unused options that start with prefix, once each. Rank 0 reads every option that any rank does. */
static PetscErrorCode WarnUnused(const char prefix[])
{
  char   **names, **values;
  PetscInt count;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt i = 0; i < count; i++) {
    char      option[PATH_LENGTH];
    PetscBool set;

    if (IsReadAtExit(names[i]) || strncasecmp(names[i], prefix, strlen(prefix)) != 0) continue;
    StrFormat(option, sizeof option, "-%s", names[i]);
    if (IsRoot(PETSC_COMM_WORLD)) PrintMessage("warning", "the option %s was not used; is it misspelt?", option);
    if (*prefix) PetscCall(PetscOptionsHasName(NULL, NULL, option, &set));
  }
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionsWarnUnused(void)
{
  return WarnUnused("");
}

static PetscErrorCode CheckCombination(const Options *options)
{
  MPI_Comm   comm  = PETSC_COMM_WORLD;
  const bool files = *options->system || *options->matrix[ROLE_A] || *options->matrix[ROLE_M] || *options->matrix[ROLE_K];

  PetscFunctionBeginUser;
  PetscCheck(files || options->model.type, comm, PETSC_ERR_USER_INPUT,
             "no system is given: use -A FILE -B FILE -C FILE, -system PATH or -model NAME; parric -help shows examples");
  PetscCheck(!files || !options->model.type, comm, PETSC_ERR_USER_INPUT, "-model and %s both give A; use one of them",
             *options->system           ? "-system"
             : *options->matrix[ROLE_A] ? "-A"
                                        : "-mass or -stiffness");
  PetscCheck(!*options->matrix[ROLE_X0] || !*options->matrix[ROLE_K0], comm, PETSC_ERR_USER_INPUT, "give one start, -X0 or -K0, not both");
  PetscCheck(!options->no_solve || !(*options->out_factor || *options->out_gain || *options->out_report), comm, PETSC_ERR_USER_INPUT,
             "-no_solve gives no factor, gain or report; its only output is -out_system");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckReduction(const Options *options)
{
  static const char *const its_own[] = {"-reduce_order",   "-reduce_tol",     "-reduce_samples", "-Qn", "-Rn", "-out_model",
                                        "-out_controller", "-out_left_basis", "-out_right_basis"};
  MPI_Comm                 comm      = PETSC_COMM_WORLD;
  PetscBool                given[sizeof its_own / sizeof *its_own];

  PetscFunctionBeginUser;
  for (size_t i = 0; i < sizeof its_own / sizeof *its_own; i++) {
    PetscCall(PetscOptionsHasName(NULL, NULL, its_own[i], &given[i]));
    PetscCheck(options->reduce || !given[i], comm, PETSC_ERR_USER_INPUT, "%s needs -reduce balanced or -reduce lqg", its_own[i]);
  }
  if (!options->reduce) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!given[0] || !given[1], comm, PETSC_ERR_USER_INPUT, "give -reduce_order or -reduce_tol, not both");
  PetscCheck(!options->no_solve, comm, PETSC_ERR_USER_INPUT, "-no_solve gives no model; leave out it or -reduce");
  PetscCheck(!*options->out_factor && !*options->out_gain, comm, PETSC_ERR_USER_INPUT,
             "-reduce gives no factor or gain; its outputs are -out_model, -out_controller, -out_left_basis and -out_right_basis");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionsRead(Options *options)
{
  PetscBool traceback = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(RefuseStrayWords());
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-traceback", &traceback, NULL));
  if (traceback) ErrorsEnableTraceback();
  for (int role = 0; role < ROLE_COUNT; role++) PetscCall(GetPath(RoleOption((Role)role), options->matrix[role]));
  PetscCall(GetPath("system", options->system));
  PetscCall(ModelSetFromOptions(PETSC_COMM_WORLD, &options->model));
  PetscCall(GetPath("out_factor", options->out_factor));
  PetscCall(GetPath("out_gain", options->out_gain));
  PetscCall(GetPath("out_model", options->out_model));
  PetscCall(GetPath("out_controller", options->out_controller));
  PetscCall(GetPath("out_left_basis", options->out_left_basis));
  PetscCall(GetPath("out_right_basis", options->out_right_basis));
  PetscCall(GetPath("out_report", options->out_report));
  PetscCall(GetPath("out_system", options->out_system));
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-out_system_format", system_formats, 2, &options->system_format, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-no_solve", &options->no_solve, NULL));
  PetscCall(CheckCombination(options));
  PetscCall(CheckReduction(options));
  /* A misspelt output should be seen while the run can still be stopped. */
  PetscCall(WarnUnused("out"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
