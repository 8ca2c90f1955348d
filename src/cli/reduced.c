#include "cli/reduced.h"

#include "cli/print.h"
#include "io/share.h"
#include "io/store.h"
#include "io/str.h"

static const char *const matrix_names[SYSTEM_FILES] = {"A", "B", "C", "D"};

bool ReducedIsFolder(const char *path)
{
  return *path && StoreGetFormat(path) == STORE_UNKNOWN;
}

static void NameSystem(const char *path, OutFile files[SYSTEM_FILES])
{
  StrFormat(files[0].path, PATH_LENGTH, "%s", path);
  for (int i = 0; i < SYSTEM_FILES && ReducedIsFolder(path); i++)
    StrFormat(files[i].path, PATH_LENGTH, "%s%s%s.mtx", path, StrEndsWith(path, "/") ? "" : "/", matrix_names[i]);
}

void ReducedNameFiles(const Options *options, OutFile files[REDUCED_COUNT])
{
  NameSystem(options->out_model, &files[REDUCED_MODEL]);
  NameSystem(options->out_controller, &files[REDUCED_CONTROLLER]);
  StrFormat(files[REDUCED_LEFT_BASIS].path, PATH_LENGTH, "%s", options->out_left_basis);
  StrFormat(files[REDUCED_RIGHT_BASIS].path, PATH_LENGTH, "%s", options->out_right_basis);
}

/* The matrices are sequential, so an error in writing one is known to rank 0 alone until it is shared. */
static PetscErrorCode WriteSystem(const Mat matrices[SYSTEM_FILES], StoreLabel label, OutFile files[SYSTEM_FILES])
{
  const bool in_folder = *files[1].path;
  Fault      fault     = {0};

  PetscFunctionBeginUser;
  if (IsRoot(PETSC_COMM_WORLD) && !in_folder) PetscCall(StoreSystem(matrices, &label, &files[0], &fault));
  for (int i = 0; i < SYSTEM_FILES && IsRoot(PETSC_COMM_WORLD) && in_folder && !fault.raised; i++) {
    label.name = matrix_names[i];
    PetscCall(StoreSequential(matrices[i], &label, &files[i], &fault));
  }
  PetscCall(FaultShare(PETSC_COMM_WORLD, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteBasis(AREReduction reduction, bool left, StoreLabel label, OutFile *out)
{
  Mat basis;

  PetscFunctionBeginUser;
  if (!*out->path) PetscFunctionReturn(PETSC_SUCCESS);
  label.name = left ? "W" : "V";
  PetscCall(AREReductionCreateBases(reduction, left ? &basis : NULL, left ? NULL : &basis));
  PetscCall(StoreMatrix(basis, false, &label, out));
  PetscCall(MatDestroy(&basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReducedWrite(AREReduction reduction, OutFile files[REDUCED_COUNT])
{
  AREConvergedReason reason;
  PetscReal          residual;
  PetscInt           order;
  ARE                are;
  Mat                M[SYSTEM_FILES];

  PetscFunctionBeginUser;
  PetscCall(AREReductionGetOrder(reduction, &order));
  if (order < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AREReductionGetARE(reduction, &are));
  PetscCall(AREGetConvergedReason(are, &reason));
  PetscCall(AREGetResidual(are, &residual));

  StoreLabel label = {"model", AREConvergedReasons[reason], reason > 0, residual};

  if (*files[REDUCED_MODEL].path) {
    PetscCall(AREReductionGetModel(reduction, &M[0], &M[1], &M[2], &M[3]));
    PetscCall(WriteSystem(M, label, &files[REDUCED_MODEL]));
  }
  if (*files[REDUCED_CONTROLLER].path) {
    label.name = "controller";
    PetscCall(AREReductionGetController(reduction, &M[0], &M[1], &M[2], &M[3]));
    PetscCall(WriteSystem(M, label, &files[REDUCED_CONTROLLER]));
  }
  PetscCall(WriteBasis(reduction, true, label, &files[REDUCED_LEFT_BASIS]));
  PetscCall(WriteBasis(reduction, false, label, &files[REDUCED_RIGHT_BASIS]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReducedSummarize(AREReduction reduction)
{
  AREReductionType type;
  PetscInt         order, count;
  PetscReal        bound, accuracy;
  PetscBool        holds;
  const PetscReal *values;

  PetscFunctionBeginUser;
  PetscCall(AREReductionGetOrder(reduction, &order));
  if (order < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AREReductionGetType(reduction, &type));
  PetscCall(AREReductionGetValues(reduction, &count, &values, &accuracy));
  PetscCall(AREReductionGetErrorBound(reduction, &bound, &holds));
  PrintLine("values", "largest %.3e, first one left out %.3e, accurate to %.1e", count ? values[0] : 0, order < count ? values[order] : 0,
            accuracy);
  PrintLine("model", "order %" PetscInt_FMT ", error %s %.2e%s", order, holds ? "bound" : "estimate (not a bound)", bound,
            type == ARE_REDUCTION_LQG ? " on the coprime factors" : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReducedSummarizeFiles(AREReduction reduction, const Options *options, const OutFile files[REDUCED_COUNT])
{
  const struct {
    const char *what, *path;
    int         index;
  } outputs[] = {{"the model", options->out_model, REDUCED_MODEL},
                 {"the controller", options->out_controller, REDUCED_CONTROLLER},
                 {"the left basis", options->out_left_basis, REDUCED_LEFT_BASIS},
                 {"the right basis", options->out_right_basis, REDUCED_RIGHT_BASIS}};
  AREConvergedReason reason;
  PetscInt           order;

  PetscFunctionBeginUser;
  PetscCall(AREReductionGetOrder(reduction, &order));
  PetscCall(AREReductionGetConvergedReason(reduction, &reason));
  for (size_t i = 0; order >= 0 && i < sizeof outputs / sizeof *outputs; i++)
    if (*outputs[i].path)
      PrintLine("wrote", "%s to %s%s%s", outputs[i].what, outputs[i].path, reason < 0 ? " (from the best iterates, not converged)" : "",
                *files[outputs[i].index].kept ? "; what was there has .previous in its name now" : "");
  if (order < 0) PrintLine("wrote", "no model, since there is none");
  else if (!*options->out_model && !*options->out_controller) PrintLine("wrote", "no model (-out_model and -out_controller do that)");
  PetscFunctionReturn(PETSC_SUCCESS);
}
