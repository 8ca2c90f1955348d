#include "cli/outputs.h"

#include "cli/errors.h"
#include "io/catalog.h"
#include "io/matfile.h"
#include "io/report.h"
#include "io/share.h"
#include "io/store.h"
#include "io/str.h"

#include <errno.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

static void NameFiles(Outputs *outputs, const Options *options, const Problem *problem)
{
  for (Role role = ROLE_A; *options->out_system && role <= ROLE_S; role++) {
    if (problem->plan.shapes[role].origin == ORIGIN_NONE) continue;
    StrFormat(outputs->files[role].path, PATH_LENGTH, "%s%s%s.%s", options->out_system, StrEndsWith(options->out_system, "/") ? "" : "/",
              role_names[role], system_formats[options->system_format]);
  }
  StrFormat(outputs->files[OUT_FACTOR].path, PATH_LENGTH, "%s", options->out_factor);
  StrFormat(outputs->files[OUT_GAIN].path, PATH_LENGTH, "%s", options->out_gain);
  StrFormat(outputs->files[OUT_REPORT].path, PATH_LENGTH, "%s", options->out_report);
  ReducedNameFiles(options, &outputs->files[OUT_REDUCED]);
}

/* A matrix left from another system would be read along with the new ones. */
static bool CheckLeftovers(const Outputs *outputs, const char *folder, Fault *fault)
{
  Catalog catalog;

  (void)CatalogOpen(&catalog, folder, fault);
  for (size_t i = 0; i < catalog.count; i++) {
    const CatalogItem *item = &catalog.items[i];

    for (Role role = ROLE_A; role <= ROLE_S; role++) {
      const char *slash = strrchr(outputs->files[role].path, '/');

      if (role >= ROLE_M && role <= ROLE_K && *outputs->files[ROLE_A].path) continue; /* beside an A, these are not looked for */
      if (strcasecmp(item->role, role_names[role]) == 0 && !*item->stem && !(slash && strcmp(slash + 1, item->name) == 0))
        FaultRaise(fault, "-out_system: %s already holds %s, which would be mixed up with this system; remove it, or choose another folder",
                   folder, item->name);
    }
  }
  CatalogClose(&catalog);
  return !fault->raised;
}

static bool PrepareFolder(const char *option, const char *folder, const char **made, Fault *fault)
{
  struct stat status;

  if (mkdir(folder, 0777) == 0) *made = folder;
  else if (errno != EEXIST) return Fail(fault, "%s: cannot create the folder: %s", folder, strerror(errno));
  if (stat(folder, &status) != 0 || !S_ISDIR(status.st_mode)) return Fail(fault, "%s: %s exists and is not a folder", option, folder);
  return true;
}

static bool PrepareForSystem(const char *option, const char *path, const char **made, Fault *fault)
{
  if (ReducedIsFolder(path)) return PrepareFolder(option, path, made, fault);
  return !*path || StoreGetFormat(path) == STORE_MAT ||
         Fail(fault, "%s %s: a system has four matrices, so name a .mat file or a folder", option, path);
}

static bool CheckFormat(const OutFile *out, Fault *fault)
{
  const StoreFormat format = StoreGetFormat(out->path);

  if (format == STORE_UNKNOWN) return Fail(fault, "%s: unknown output format; the name must end in .mtx, .mat or .petsc", out->path);
  if (format == STORE_MAT && out->direct) return Fail(fault, "%s: cannot write it: a MAT file must be a regular file", out->path);
  return format != STORE_MAT || MatfileRequire(out->path, fault);
}

static bool CheckNoInput(const OutFile *out, const char *input, Fault *fault)
{
  return !OutFileReplaces(out, input) || Fail(fault, "the output %s would overwrite the input %s; choose another name", out->path, input);
}

static bool CheckInputsSpared(const OutFile *out, const Options *options, const Plan *plan, Fault *fault)
{
  char **words;
  int    count = 0;

  for (Role role = ROLE_A; role < ROLE_COUNT; role++) (void)CheckNoInput(out, plan->readers[role].source.path, fault);
  (void)CheckNoInput(out, options->system, fault);
  (void)PetscGetArgs(&count, &words);
  for (int i = 2; i < count; i++)
    if (strncasecmp(words[i - 1], "-options_file", strlen("-options_file")) == 0) (void)CheckNoInput(out, words[i], fault);
  return !fault->raised;
}

static bool CheckFile(Outputs *outputs, int index, const Options *options, const Plan *plan, Fault *fault)
{
  OutFile *out = &outputs->files[index];

  if (!CheckInputsSpared(out, options, plan, fault) || !OutFileCheck(out, fault)) return false;
  for (int other = 0; other < index; other++)
    if (OutFileReplaces(out, outputs->files[other].target)) return Fail(fault, "two outputs would go to the same file, %s", out->path);
  return index == OUT_REPORT || CheckFormat(out, fault);
}

static bool CheckFiles(Outputs *outputs, const Options *options, const Plan *plan, Fault *fault)
{
  if (*options->out_system && !PrepareFolder("-out_system", options->out_system, &outputs->made_folders[0], fault)) return false;
  if (!PrepareForSystem("-out_model", options->out_model, &outputs->made_folders[1], fault)) return false;
  if (!PrepareForSystem("-out_controller", options->out_controller, &outputs->made_folders[2], fault)) return false;
  for (int i = 0; i < OUT_COUNT; i++)
    if (*outputs->files[i].path && !CheckFile(outputs, i, options, plan, fault)) return false;
  return !*options->out_system || CheckLeftovers(outputs, options->out_system, fault);
}

PetscErrorCode OutputsCheck(Outputs *outputs, const Options *options, const Problem *problem, ARE are)
{
  Fault            fault = {0};
  PetscBool        has_factor;
  AREReductionType type = ARE_REDUCTION_BALANCED;

  PetscFunctionBeginUser;
  PetscCall(SolverKeepsFactor(are, &has_factor));
  PetscCheck(has_factor || !*options->out_factor, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-out_factor cannot be written: -are_radi_gain_only stores no factor");
  PetscCheck(ProblemHasGain(problem) || !*options->out_gain, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-out_gain cannot be written: without the matrix %s this is a Lyapunov equation, which has no gain",
             problem->filter ? "C" : "B");
  if (problem->reduction) PetscCall(AREReductionGetType(problem->reduction, &type));
  PetscCheck(type == ARE_REDUCTION_LQG || !*options->out_controller, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-out_controller needs -reduce lqg");
  NameFiles(outputs, options, problem);
  if (IsRoot(PETSC_COMM_WORLD)) (void)CheckFiles(outputs, options, &problem->plan, &fault);
  PetscCall(FaultShare(PETSC_COMM_WORLD, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteResult(ARE are, PetscErrorCode (*get)(ARE, Mat *), const char *name, bool transpose, OutFile *out)
{
  AREConvergedReason reason;
  PetscReal          residual;
  Mat                matrix;

  PetscFunctionBeginUser;
  if (!*out->path) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AREGetConvergedReason(are, &reason));
  PetscCall(AREGetResidual(are, &residual));
  PetscCall(get(are, &matrix));
  const StoreLabel label = {name, AREConvergedReasons[reason], reason > 0, residual};
  PetscCall(StoreMatrix(matrix, transpose, &label, out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteReport(const Problem *problem, ARE are, int status, OutFile *out)
{
  const Plan   *plan = &problem->plan;
  ReportPair    inputs[ROLE_COUNT];
  const char   *notes[MAX_NOTES];
  ReportContext context = {inputs, 0, notes, plan->note_count, problem->read_seconds, status, problem->reduction};

  PetscFunctionBeginUser;
  for (Role role = ROLE_A; role < ROLE_COUNT; role++)
    if (problem->matrices[role]) inputs[context.input_count++] = (ReportPair){role_names[role], plan->readers[role].name};
  for (int i = 0; i < plan->note_count; i++) notes[i] = plan->notes[i];
  PetscCall(ReportWrite(are, &context, out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void RemoveEmptyFolders(Outputs *outputs)
{
  for (int i = 0; i < OUT_FOLDERS; i++)
    if (outputs->made_folders[i]) (void)rmdir(outputs->made_folders[i]);
}

PetscErrorCode OutputsWrite(Outputs *outputs, const Problem *problem, ARE are, int status)
{
  OutFile *files = outputs->files;
  Fault    fault = {0};

  PetscFunctionBeginUser;
  for (Role role = ROLE_A; role <= ROLE_S; role++) {
    const StoreLabel label = {.name = role_names[role]};

    if (*files[role].path) PetscCall(StoreMatrix(problem->matrices[role], role == ROLE_C || role == ROLE_CV, &label, &files[role]));
  }
  PetscCall(WriteResult(are, AREGetFactor, "Z", false, &files[OUT_FACTOR]));
  PetscCall(WriteResult(are, AREGetGain, problem->filter ? "L" : "K", !problem->filter, &files[OUT_GAIN]));
  if (problem->reduction) PetscCall(ReducedWrite(problem->reduction, &files[OUT_REDUCED]));
  if (*files[OUT_REPORT].path) PetscCall(WriteReport(problem, are, status, &files[OUT_REPORT]));
  /* A poorer result does not destroy an earlier one. */
  for (int i = 0; i < OUT_COUNT && !fault.raised; i++) (void)OutFileCommit(&files[i], status != STATUS_SOLVED && i >= OUT_FACTOR, &fault);
  PetscCall(FaultShare(PETSC_COMM_WORLD, &fault));
  RemoveEmptyFolders(outputs);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void OutputsDiscard(Outputs *outputs)
{
  for (int i = 0; i < OUT_COUNT; i++) OutFileDiscard(&outputs->files[i]);
  RemoveEmptyFolders(outputs);
}
