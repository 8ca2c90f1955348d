#include "io/report.h"

#include "io/json.h"
#include "io/report_reduction.h"
#include "io/share.h"
#include "io/str.h"

#include <slepcversion.h>
#include <sys/resource.h>

/* The values that need all ranks. */
typedef struct {
  PetscMPIInt      ranks;
  double           memory_sum, memory_max;
  PetscInt         count;
  const PetscReal *singular_values;
} Gathered;

PetscErrorCode SolverKeepsFactor(ARE are, PetscBool *keeps)
{
  AREType   type;
  PetscBool radi, gain_only;

  PetscFunctionBeginUser;
  PetscCall(AREGetType(are, &type));
  PetscCall(PetscStrcmp(type, ARERADI, &radi));
  PetscCall(ARERADIGetGainOnly(are, &gain_only));
  *keeps = radi && gain_only ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double PeakMegabytes(void)
{
#if defined(__APPLE__)
  const double unit = 1;
#else
  const double unit = 1024;
#endif
  struct rusage usage;

  return getrusage(RUSAGE_SELF, &usage) == 0 ? unit * (double)usage.ru_maxrss / 1e6 : NAN;
}

static PetscErrorCode Gather(ARE are, Gathered *all)
{
  MPI_Comm     comm = PetscObjectComm((PetscObject)are);
  const double peak = PeakMegabytes();
  PetscBool    has_factor;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(comm, &all->ranks));
  PetscCallMPI(MPI_Reduce(&peak, &all->memory_sum, 1, MPI_DOUBLE, MPI_SUM, 0, comm));
  PetscCallMPI(MPI_Reduce(&peak, &all->memory_max, 1, MPI_DOUBLE, MPI_MAX, 0, comm));
  PetscCall(SolverKeepsFactor(are, &has_factor));
  if (has_factor) PetscCall(AREGetSingularValues(are, &all->count, &all->singular_values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutInteger(Json *json, const char *key, ARE are, PetscErrorCode (*get)(ARE, PetscInt *))
{
  PetscInt value;

  PetscFunctionBeginUser;
  PetscCall(get(are, &value));
  JsonInteger(json, key, value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutReal(Json *json, const char *key, ARE are, PetscErrorCode (*get)(ARE, PetscReal *))
{
  PetscReal value;

  PetscFunctionBeginUser;
  PetscCall(get(are, &value));
  JsonNumber(json, key, value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutBool(Json *json, const char *key, ARE are, PetscErrorCode (*get)(ARE, PetscBool *))
{
  PetscBool value;

  PetscFunctionBeginUser;
  PetscCall(get(are, &value));
  JsonBool(json, key, value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutString(Json *json, const char *key, ARE are, PetscErrorCode (*get)(ARE, const char **))
{
  const char *value;

  PetscFunctionBeginUser;
  PetscCall(get(are, &value));
  JsonString(json, key, value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutOutcome(Json *json, ARE are, const ReportContext *context)
{
  AREConvergedReason reason;
  AREStability       stability;
  const char        *evidence;
  PetscBool          is_proof;
  const char *const *notes;
  PetscInt           count;

  PetscFunctionBeginUser;
  PetscCall(AREGetConvergedReason(are, &reason));
  PetscCall(AREGetStability(are, &stability));
  PetscCall(AREGetNotes(are, &count, &notes));
  JsonBool(json, "converged", reason > 0);
  JsonString(json, "reason", AREConvergedReasons[reason]);
  JsonInteger(json, "status", context->status);
  PetscCall(PutReal(json, "residual", are, AREGetResidual));
  PetscCall(PutReal(json, "gain_error", are, AREGetGainError));
  PetscCall(PutReal(json, "backward_error", are, AREGetBackwardError));
  if (stability == ARE_STABILITY_UNCHECKED) JsonNull(json, "stable");
  else JsonBool(json, "stable", stability == ARE_STABILITY_STABLE);
  PetscCall(AREGetStabilityEvidence(are, &evidence, &is_proof));
  JsonString(json, "stability_evidence", evidence);
  JsonBool(json, "stability_is_proven", is_proof);
  if (reason == ARE_CONVERGED_TOL || reason == ARE_CONVERGED_ROUNDING) JsonNull(json, "advice");
  else PetscCall(PutString(json, "advice", are, AREGetAdvice));
  JsonOpen(json, "notes", '[');
  for (int i = 0; i < context->note_count; i++) JsonString(json, NULL, context->notes[i]);
  for (PetscInt i = 0; i < count; i++) JsonString(json, NULL, notes[i]);
  JsonClose(json, ']');
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutSizes(Json *json, ARE are)
{
  Mat          A, B, Ct;
  PetscInt     n, p = 0, q = 0;
  AREStructure structure;

  PetscFunctionBeginUser;
  PetscCall(AREGetOperators(are, &A, NULL));
  PetscCall(AREGetInputOutput(are, &B, &Ct));
  PetscCall(MatGetSize(A, &n, NULL));
  if (B) PetscCall(MatGetSize(B, NULL, &p));
  if (Ct) PetscCall(MatGetSize(Ct, NULL, &q));
  JsonInteger(json, "n", n);
  JsonInteger(json, "p", p);
  JsonInteger(json, "q", q);
  PetscCall(AREGetStructure(are, &structure, NULL));
  JsonString(json, "structure", AREStructures[structure]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutWork(Json *json, ARE are)
{
  PetscInt shifted_solves, projected_solves, restarts;

  PetscFunctionBeginUser;
  PetscCall(PutInteger(json, "iterations", are, AREGetIterationNumber));
  PetscCall(PutInteger(json, "newton_steps", are, AREGetNewtonSteps));
  PetscCall(PutInteger(json, "dimension", are, AREGetDimension));
  PetscCall(PutInteger(json, "rank", are, AREGetRank));
  PetscCall(PutInteger(json, "resumed_from_iteration", are, AREGetResumedIteration));
  PetscCall(PutInteger(json, "factorizations", are, AREGetFactorizations));
  PetscCall(AREGetWork(are, &shifted_solves, &projected_solves, &restarts));
  JsonInteger(json, "shifted_solves", shifted_solves);
  JsonInteger(json, "projected_solves", projected_solves);
  JsonInteger(json, "restarts", restarts);
  PetscCall(PutReal(json, "solve_seconds", are, AREGetSolveTime));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PutResources(Json *json, const ReportContext *context, const Gathered *all)
{
  JsonNumber(json, "read_seconds", context->read_seconds);
  JsonInteger(json, "ranks", all->ranks);
  JsonOpen(json, "peak_memory_mb", '{');
  JsonNumber(json, "sum", all->memory_sum);
  JsonNumber(json, "max", all->memory_max);
  JsonClose(json, '}');
}

/* Each key is the name of an option, without "-are_". */
static PetscErrorCode PutSettings(Json *json, ARE are)
{
  AREForm        form;
  ARESpace       space;
  AREPNKForcing  forcing, newton_forcing;
  ARENewtonInner inner;
  PetscReal      tol;
  PetscInt       max_it, max_dim;

  PetscFunctionBeginUser;
  PetscCall(AREGetForm(are, &form));
  PetscCall(AREGetSpace(are, &space));
  PetscCall(AREPNKGetForcing(are, &forcing));
  PetscCall(ARENewtonGetForcing(are, &newton_forcing));
  PetscCall(ARENewtonGetInner(are, &inner));
  PetscCall(AREGetTolerances(are, &tol, &max_it, &max_dim));
  JsonOpen(json, "settings", '{');
  PetscCall(PutString(json, "type", are, AREGetType));
  JsonString(json, "form", AREForms[form]);
  JsonString(json, "space", ARESpaces[space]);
  JsonNumber(json, "tol", tol);
  PetscCall(PutReal(json, "gain_tol", are, AREGetGainTolerance));
  JsonInteger(json, "max_it", max_it);
  JsonInteger(json, "max_dim", max_dim);
  PetscCall(PutReal(json, "max_time", are, AREGetMaxTime));
  PetscCall(PutInteger(json, "projected_every", are, AREGetProjectedEvery));
  PetscCall(PutReal(json, "truncation", are, AREGetTruncation));
  PetscCall(PutBool(json, "complex_poles", are, AREGetComplexPoles));
  PetscCall(PutBool(json, "balance", are, AREGetBalance));
  PetscCall(PutReal(json, "factor_memory", are, AREGetFactorMemory));
  PetscCall(PutReal(json, "checkpoint_every", are, AREGetCheckpointEvery));
  PetscCall(PutBool(json, "stabilize", are, AREGetStabilize));
  PetscCall(PutBool(json, "check_stability", are, AREGetCheckStability));
  PetscCall(PutBool(json, "pnk_published", are, AREPNKGetPublished));
  JsonString(json, "pnk_forcing", AREPNKForcings[forcing]);
  PetscCall(PutBool(json, "pnk_stability_cap", are, AREPNKGetStabilityCap));
  PetscCall(PutBool(json, "radi_gain_only", are, ARERADIGetGainOnly));
  JsonString(json, "newton_inner", ARENewtonInners[inner]);
  JsonString(json, "newton_forcing", AREPNKForcings[newton_forcing]);
  PetscCall(PutBool(json, "newton_galerkin", are, ARENewtonGetGalerkin));
  JsonClose(json, '}');
  PetscCall(PutString(json, "shifted_solver", are, AREGetShiftedSolverName));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutInvocation(Json *json, const ReportContext *context)
{
  char *options, **arguments;
  int   count;

  PetscFunctionBeginUser;
  JsonOpen(json, "inputs", '{');
  for (int i = 0; i < context->input_count; i++) JsonString(json, context->inputs[i].key, context->inputs[i].value);
  JsonClose(json, '}');
  PetscCall(PetscGetArgs(&count, &arguments));
  JsonOpen(json, "arguments", '[');
  for (int i = 1; i < count; i++) JsonString(json, NULL, arguments[i]);
  JsonClose(json, ']');
  PetscCall(PetscOptionsGetAll(NULL, &options));
  JsonString(json, "options", options);
  PetscCall(PetscFree(options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PutVersion(Json *json, const char *key, PetscInt major, PetscInt minor, PetscInt patch)
{
  char text[64];

  StrFormat(text, sizeof text, "%" PetscInt_FMT ".%" PetscInt_FMT ".%" PetscInt_FMT, major, minor, patch);
  JsonString(json, key, text);
}

static PetscErrorCode PutVersions(Json *json)
{
  PetscInt    major, minor, patch;
  PetscMPIInt length;
  char        mpi[MPI_MAX_LIBRARY_VERSION_STRING];

  PetscFunctionBeginUser;
  JsonOpen(json, "versions", '{');
  PetscCall(ParricGetVersion(&major, &minor, &patch));
  PutVersion(json, "parric", major, minor, patch);
  PetscCall(PetscGetVersionNumber(&major, &minor, &patch, NULL));
  PutVersion(json, "petsc", major, minor, patch);
  PutVersion(json, "slepc", SLEPC_VERSION_MAJOR, SLEPC_VERSION_MINOR, SLEPC_VERSION_SUBMINOR);
  PetscCallMPI(MPI_Get_library_version(mpi, &length));
  mpi[strcspn(mpi, ",\n")] = '\0';
  JsonString(json, "mpi", mpi);
  JsonInteger(json, "index_bits", (int64_t)(CHAR_BIT * sizeof(PetscInt)));
  JsonClose(json, '}');
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PutStep(Json *json, const AREStep *step)
{
  const bool has_pole = isfinite(step->pole_re);

  JsonOpen(json, NULL, '{');
  JsonInteger(json, "iteration", step->iteration);
  JsonInteger(json, "dimension", step->dimension);
  JsonInteger(json, "newton_steps", step->newton_steps);
  JsonNumber(json, "residual", step->residual);
  JsonNumber(json, "lyapunov_residual", step->lyapunov_residual < 0 ? NAN : step->lyapunov_residual);
  JsonNumber(json, "step_length", step->step_length == 0 ? NAN : step->step_length);
  JsonNumber(json, "pole_re", step->pole_re);
  JsonNumber(json, "pole_im", has_pole ? step->pole_im : NAN);
  JsonNumber(json, "seconds", step->seconds);
  JsonClose(json, '}');
}

static PetscErrorCode PutSeries(Json *json, ARE are, const Gathered *all)
{
  const AREStep   *steps;
  const PetscReal *re, *im;
  PetscInt         count;

  PetscFunctionBeginUser;
  PetscCall(AREGetHistory(are, &count, &steps));
  JsonOpen(json, "history", '[');
  for (PetscInt i = 0; i < count; i++) PutStep(json, &steps[i]);
  JsonClose(json, ']');
  JsonOpen(json, "singular_values", '[');
  for (PetscInt i = 0; i < all->count; i++) JsonNumber(json, NULL, all->singular_values[i]);
  JsonClose(json, ']');
  PetscCall(AREGetRightmostEigenvalues(are, &count, &re, &im));
  JsonOpen(json, "rightmost_eigenvalues", '[');
  for (PetscInt i = 0; i < count; i++) {
    JsonOpen(json, NULL, '{');
    JsonNumber(json, "re", re[i]);
    JsonNumber(json, "im", im[i]);
    JsonClose(json, '}');
  }
  JsonClose(json, ']');
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutReport(Json *json, ARE are, const ReportContext *context, const Gathered *all)
{
  PetscFunctionBeginUser;
  JsonOpen(json, NULL, '{');
  JsonInteger(json, "format_version", REPORT_FORMAT_VERSION);
  PetscCall(PutOutcome(json, are, context));
  PetscCall(PutSizes(json, are));
  PetscCall(PutWork(json, are));
  PutResources(json, context, all);
  PetscCall(PutSettings(json, are));
  PetscCall(PutInvocation(json, context));
  PetscCall(PutVersions(json));
  PetscCall(ReportPutReduction(json, context->reduction));
  PetscCall(PutSeries(json, are, all));
  JsonClose(json, '}');
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReportPrint(ARE are, const ReportContext *context, FILE *stream)
{
  Gathered all = {0};

  PetscFunctionBeginUser;
  PetscCall(Gather(are, &all));
  if (stream && IsRoot(PetscObjectComm((PetscObject)are))) PetscCall(PutReport(&(Json){.stream = stream}, are, context, &all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReportWrite(ARE are, const ReportContext *context, OutFile *out)
{
  MPI_Comm comm  = PetscObjectComm((PetscObject)are);
  Fault    fault = {0};

  PetscFunctionBeginUser;
  FILE *stream = IsRoot(comm) ? OutFileOpen(out, &fault) : NULL;
  PetscCall(ReportPrint(are, context, stream));
  if (stream) (void)OutFileClose(out, stream, &fault);
  PetscCall(FaultShare(comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
