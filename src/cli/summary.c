#include "cli/summary.h"

#include "cli/errors.h"
#include "cli/print.h"
#include "io/report.h"
#include "io/str.h"

static const char *Plural(PetscInt count)
{
  return count == 1 ? "" : "s";
}

/* Matrices with one origin share a line. */
static void PrintOrigins(const Plan *plan)
{
  char label[32] = "";

  for (Role role = ROLE_A; role < ROLE_COUNT; role++) {
    Role next = role + 1;

    if (plan->shapes[role].origin == ORIGIN_NONE) continue;
    while (next < ROLE_COUNT && plan->shapes[next].origin == ORIGIN_NONE) next++;
    StrAppend(label, sizeof label, "%s%s", *label ? " " : "", role_names[role]);
    if (next < ROLE_COUNT && strcmp(plan->readers[next].name, plan->readers[role].name) == 0) continue;
    PrintLine(label, "%s", plan->readers[role].name);
    label[0] = '\0';
  }
}

/* False for Lyapunov equations, and so for balanced truncation. */
static bool HasGain(const Problem *problem)
{
  AREReductionType type = ARE_REDUCTION_LQG;

  if (problem->reduction) (void)AREReductionGetType(problem->reduction, &type);
  return ProblemHasGain(problem) && type == ARE_REDUCTION_LQG;
}

PetscErrorCode SummarizeProblem(const Problem *problem, ARE are)
{
  const Plan *plan = &problem->plan;
  AREForm     form;
  char        equation[64];

  PetscFunctionBeginUser;
  PetscCall(AREGetForm(are, &form));
  PrintOrigins(plan);
  for (int i = 0; i < plan->note_count; i++) PrintLine("note", "%s", plan->notes[i]);
  if (plan->shapes[ROLE_Q].sparse)
    PrintLine("note", "there is no %s, so Q %s", problem->filter ? "B" : "C",
              problem->filter ? "is the noise on the states" : "weighs the states");
  const char *lyapunov = problem->filter ? "Lyapunov (no C)" : "Lyapunov (no B)";
  if (problem->reduction)
    StrFormat(equation, sizeof equation, "%s",
              HasGain(problem) ? "two Riccati equations, for LQG balanced truncation" : "two Lyapunov equations, for balanced truncation");
  else StrFormat(equation, sizeof equation, "%s, %s form", HasGain(problem) ? "Riccati" : lyapunov, AREForms[form]);
  PrintLine("equation", "%s, n = %" PetscInt_FMT ", p = %" PetscInt_FMT ", q = %" PetscInt_FMT "%s", equation,
            (PetscInt)plan->shapes[ROLE_A].rows, (PetscInt)plan->shapes[ROLE_B].cols, (PetscInt)plan->shapes[ROLE_C].cols,
            problem->matrices[ROLE_E] || problem->matrices[ROLE_M] ? "" : ", E = I");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintStructure(ARE are)
{
  AREStructure structure;
  PetscInt     order;

  PetscFunctionBeginUser;
  PetscCall(AREGetStructure(are, &structure, &order));
  if (structure == ARE_STRUCTURE_SECOND_ORDER) PrintLine("structure", "second order, %" PetscInt_FMT " degrees of freedom", order / 2);
  else if (structure != ARE_STRUCTURE_REGULAR)
    PrintLine("structure", "descriptor system of index %d and order %" PetscInt_FMT, structure == ARE_STRUCTURE_INDEX1 ? 1 : 2, order);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintWork(ARE are)
{
  PetscInt    iterations, steps, dimension, factorizations;
  PetscMPIInt ranks;
  PetscReal   seconds;
  AREType     type;
  char        newton[64] = "";

  PetscFunctionBeginUser;
  PetscCall(AREGetType(are, &type));
  PetscCall(AREGetIterationNumber(are, &iterations));
  PetscCall(AREGetNewtonSteps(are, &steps));
  PetscCall(AREGetDimension(are, &dimension));
  PetscCall(AREGetFactorizations(are, &factorizations));
  PetscCall(AREGetSolveTime(are, &seconds));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  if (steps > 0) StrFormat(newton, sizeof newton, "%" PetscInt_FMT " Newton step%s, ", steps, Plural(steps));
  PrintLine("solver", "%s, %" PetscInt_FMT " iteration%s, %sdimension %" PetscInt_FMT ", %" PetscInt_FMT " factorization%s", type,
            iterations, Plural(iterations), newton, dimension, factorizations, Plural(factorizations));
  PrintLine("time", "%.3g s on %d MPI rank%s", seconds, ranks, Plural(ranks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintResult(ARE are, AREConvergedReason reason)
{
  PetscReal residual, tol;
  PetscBool has_factor;
  PetscInt  rank;
  char      factor[64] = "gain only";

  PetscFunctionBeginUser;
  PetscCall(AREGetResidual(are, &residual));
  PetscCall(AREGetTolerances(are, &tol, NULL, NULL));
  PetscCall(AREGetRank(are, &rank));
  PetscCall(SolverKeepsFactor(are, &has_factor));
  if (has_factor) StrFormat(factor, sizeof factor, "rank %" PetscInt_FMT, rank);
  if (reason > 0)
    PrintLine("result", "converged%s: residual %.2e (tolerance %g), %s",
              reason == ARE_CONVERGED_ROUNDING ? " as far as rounding allows" : "", residual, tol, factor);
  else PrintLine("result", "NOT CONVERGED (%s): residual %.2e (tolerance %g), %s", AREConvergedReasons[reason], residual, tol, factor);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintAccuracy(const Problem *problem, ARE are)
{
  PetscReal error, tol, backward;

  PetscFunctionBeginUser;
  PetscCall(AREGetGainError(are, &error));
  PetscCall(AREGetGainTolerance(are, &tol));
  PetscCall(AREGetBackwardError(are, &backward));
  PrintLine("accuracy", "estimated %s error %.1e (tolerance %g), backward error %.1e", HasGain(problem) ? "gain" : "Gramian", error, tol,
            backward);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintStability(const Problem *problem, ARE are)
{
  const char      *subject = HasGain(problem) ? "the closed loop" : "the system";
  const PetscReal *re, *im;
  AREStability     stability;
  PetscBool        asked, is_proof;
  const char      *evidence;
  PetscInt         count;
  char             rightmost[128] = "";

  PetscFunctionBeginUser;
  PetscCall(AREGetStability(are, &stability));
  PetscCall(AREGetCheckStability(are, &asked));
  PetscCall(AREGetStabilityEvidence(are, &evidence, &is_proof));
  PetscCall(AREGetRightmostEigenvalues(are, &count, &re, &im));
  if (count > 0) StrFormat(rightmost, sizeof rightmost, "; rightmost eigenvalue found: %.4g", re[0]);
  if (count > 0 && im[0] != 0) StrAppend(rightmost, sizeof rightmost, " +- %.4gi", fabs(im[0]));
  if (stability == ARE_STABILITY_UNCHECKED) PrintLine("stability", "%s", asked ? "NOT DECIDED" : "not checked");
  else
    PrintLine("stability", "%s is %s (%s: %s)%s", subject, stability == ARE_STABILITY_STABLE ? "stable" : "UNSTABLE",
              is_proof ? "proof" : "evidence, not a proof", evidence, rightmost);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SummarizeSolve(const Problem *problem, ARE are)
{
  AREConvergedReason reason;
  const char *const *notes;
  const char        *advice;
  PetscInt           count;

  PetscFunctionBeginUser;
  PetscCall(AREGetConvergedReason(are, &reason));
  PetscCall(AREGetNotes(are, &count, &notes));
  PetscCall(AREGetAdvice(are, &advice));
  PetscCall(PrintStructure(are));
  PetscCall(PrintWork(are));
  PetscCall(PrintResult(are, reason));
  PetscCall(PrintAccuracy(problem, are));
  if (problem->reduction) PetscCall(ReducedSummarize(problem->reduction));
  PetscCall(PrintStability(problem, are));
  for (PetscInt i = 0; i < count; i++) PrintLine("note", "%s", notes[i]);
  if (reason != ARE_CONVERGED_TOL && reason != ARE_CONVERGED_ROUNDING) PrintLine("advice", "%s", advice);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SummarizeOutputs(const Outputs *outputs, const Options *options, const Problem *problem, int status)
{
  const char *const names[OUT_COUNT] = {[OUT_FACTOR] = "Z", [OUT_GAIN] = problem->filter ? "L" : "K", [OUT_REPORT] = "the report"};

  PetscFunctionBeginUser;
  if (*options->out_system) PrintLine("wrote", "the system to %s", options->out_system);
  for (int i = OUT_FACTOR; i <= OUT_REPORT; i++) {
    const OutFile *out = &outputs->files[i];

    if (!*out->path) continue;
    PrintLine("wrote", "%s to %s%s%s%s", names[i], out->path,
              status == STATUS_NOT_CONVERGED && i != OUT_REPORT ? " (the best iterate, not converged)" : "",
              *out->kept ? "; the earlier file is now " : "", *out->kept ? strrchr(out->kept, '/') + 1 : "");
  }
  if (problem->reduction) PetscCall(ReducedSummarizeFiles(problem->reduction, options, &outputs->files[OUT_REDUCED]));
  else if (!options->no_solve && !*options->out_factor && !*options->out_gain)
    PrintLine("wrote", "no result (-out_factor and -out_gain do that)");
  PetscFunctionReturn(PETSC_SUCCESS);
}
