/* The results of a solve. */
#include "events.h"
#include "interface/areimpl.h"

static const char *Advice(AREConvergedReason reason)
{
  switch (reason) {
  case ARE_CONVERGED_TOL: return "The residual meets the tolerance.";
  case ARE_CONVERGED_UNSTABLE:
    return "The residual meets the tolerance, but the closed loop is unstable: a mode on or right of the imaginary axis is hidden from the "
           "output. Try -are_stabilize.";
  case ARE_ITERATING: return "No solve has ended.";
  case ARE_DIVERGED_ITS: return "The limit on iterations was reached. Raise -are_max_it, or try -are_space rational.";
  case ARE_DIVERGED_DIMENSION:
    return "The limit on the dimension was reached. Raise -are_max_dim, or try -are_space rational, which needs the fewest columns.";
  case ARE_DIVERGED_TIME: return "The limit on time was reached. Raise -are_max_time, or loosen -are_tol.";
  case ARE_DIVERGED_INTERRUPTED: return "The solve was asked to stop. Run it again with more time.";
  case ARE_DIVERGED_STAGNATION:
    return "The residual stagnates at the attainable accuracy, which rounding or inexact solves set. Loosen -are_tol to the residual "
           "reached, scale the model, or make the inner solves more exact (-are_ksp_rtol).";
  case ARE_DIVERGED_NOT_STABILIZABLE:
    return "The system is not stabilizable: no input reaches a mode on or right of the imaginary axis (in the filter form, no output sees "
           "it; a Lyapunov equation needs a stable A). Check the sign of A, or add an input.";
  case ARE_DIVERGED_FACTORIZATION:
    return "The factorization of s E - A failed, for lack of memory or because the matrix is singular for every s. Use more ranks, or an "
           "iterative solver (-are_pc_type gamg); -info :are,mat gives the cause.";
  case ARE_DIVERGED_INNER_SOLVE:
    return "An inner solve with s E - A or with E failed. Look at -are_ksp_converged_reason; raise -are_ksp_max_it, or use a stronger "
           "preconditioner or the default direct solver.";
  case ARE_DIVERGED_BREAKDOWN:
    return "The projected equation has no stabilizing solution. Most likely a mode on the imaginary axis is hidden from the output, or the "
           "system is close to one that is not stabilizable. Add an output, or scale the model.";
  case ARE_DIVERGED_METHOD:
    return "The method does not converge on this problem; radi needs a well damped system, and a start if it is unstable. Use -are_type "
           "pnk.";
  }
  return "";
}

PetscErrorCode AREGetAdvice(ARE are, const char *advice[])
{
  PetscFunctionBegin;
  ARECheckArgument(are, advice);
  *advice = Advice(are->run.reason);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetConvergedReason(ARE are, AREConvergedReason *reason)
{
  PetscFunctionBegin;
  ARECheckArgument(are, reason);
  *reason = are->run.reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetIterationNumber(ARE are, PetscInt *iterations)
{
  PetscFunctionBegin;
  ARECheckArgument(are, iterations);
  *iterations = are->run.now.iteration;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetNewtonSteps(ARE are, PetscInt *steps)
{
  PetscFunctionBegin;
  ARECheckArgument(are, steps);
  *steps = are->run.now.newton_steps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetDimension(ARE are, PetscInt *dimension)
{
  PetscFunctionBegin;
  ARECheckArgument(are, dimension);
  *dimension = are->run.now.dimension;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetFactorizations(ARE are, PetscInt *factorizations)
{
  PetscFunctionBegin;
  ARECheckArgument(are, factorizations);
  *factorizations = are->shifted.factorizations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetSolveTime(ARE are, PetscReal *seconds)
{
  PetscFunctionBegin;
  ARECheckArgument(are, seconds);
  *seconds = are->seconds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetStability(ARE are, AREStability *stability)
{
  PetscFunctionBegin;
  ARECheckArgument(are, stability);
  *stability = are->stability;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetShiftedSolverName(ARE are, const char *name[])
{
  PetscFunctionBegin;
  ARECheckArgument(are, name);
  *name = are->shifted.name[0] ? are->shifted.name : "none";
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetResidual(ARE are, PetscReal *residual)
{
  PetscFunctionBegin;
  ARECheckArgument(are, residual);
  ARECheckSolved(are);
  *residual = are->run.residual;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetGain(ARE are, Mat *Kt)
{
  PetscFunctionBegin;
  ARECheckArgument(are, Kt);
  ARECheckSolved(are);
  *Kt = are->Kt;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetFactor(ARE are, Mat *Z)
{
  PetscFunctionBegin;
  ARECheckArgument(are, Z);
  ARECheckSolved(are);
  PetscCheck(are->run.Z, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "The gain-only mode stores no factor");
  *Z = are->run.Z;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetRank(ARE are, PetscInt *rank)
{
  PetscFunctionBegin;
  ARECheckArgument(are, rank);
  *rank = 0;
  if (are->run.Z) PetscCall(MatGetSize(are->run.Z, NULL, rank));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetSolution(ARE are, Mat *X)
{
  Mat      Z, padded = NULL;
  PetscInt rank;

  PetscFunctionBegin;
  ARECheckArgument(are, X);
  PetscCall(AREGetFactor(are, &Z));
  PetscCall(AREGetRank(are, &rank));
  if (!are->X && !rank) PetscCall(TallCreateMat(&are->equation.pencil.layout, 1, &padded, &(Dense){0})); /* MATLRC needs a column */
  if (!are->X) PetscCall(MatCreateLRC(NULL, rank ? Z : padded, NULL, NULL, &are->X));
  PetscCall(MatDestroy(&padded));
  *X = are->X;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREComputeResidual(ARE are, PetscReal *residual)
{
  Mat         Z;
  Dense       view;
  Fingerprint now[2];
  Change      changes[2];

  PetscFunctionBegin;
  ARECheckArgument(are, residual);
  PetscCall(AREGetFactor(are, &Z));
  PetscCall(ARECheckInputs(are));
  PetscCall(AREFindChanges(are, now, changes)); /* the pencil may share some of the caller's matrices, and have copies of others */
  PetscCheck(changes[0] == UNCHANGED && changes[1] == UNCHANGED, AREComm(are), PETSC_ERR_ARG_WRONGSTATE, "%s has changed since ARESolve()",
             changes[0] == UNCHANGED ? "E" : "A");
  PetscCall(TallView(Z, &view));
  PetscCall(PetscLogEventBegin(ARE_Confirm, are, 0, 0, 0));
  PetscCall(EquationResidual(&are->equation, view, residual));
  PetscCall(PetscLogEventEnd(ARE_Confirm, are, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetSingularValues(ARE are, PetscInt *count, const PetscReal *values[])
{
  Dense     view, triangle = {0};
  PetscBool ok;

  PetscFunctionBegin;
  ARECheckObject(are);
  ARECheckSolved(are);
  if (are->run.Z && !are->singular_values.a) {
    const Layout *layout = &are->equation.pencil.layout;

    PetscCall(TallView(are->run.Z, &view));
    PetscCall(TallTriangle(layout, 1, &view, &triangle));
    if (layout->root) PetscCall(DenseSVD(triangle, NULL, &are->singular_values, &ok));
    PetscCall(SmallBroadcast(layout, &are->singular_values));
    PetscCall(DenseFree(&triangle));
  }
  if (count) *count = are->singular_values.rows;
  if (values) *values = are->singular_values.a;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetRightmostEigenvalues(ARE are, PetscInt *count, const PetscReal *re[], const PetscReal *im[])
{
  PetscFunctionBegin;
  ARECheckObject(are);
  if (count) *count = are->eigenvalues.count;
  if (re) *re = are->eigenvalues.re;
  if (im) *im = are->eigenvalues.im;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetNotes(ARE are, PetscInt *count, const char *const *notes[])
{
  PetscFunctionBegin;
  ARECheckObject(are);
  if (count) *count = are->note_count;
  if (notes) *notes = are->notes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetWork(ARE are, PetscInt *shifted_solves, PetscInt *projected_solves, PetscInt *restarts)
{
  PetscFunctionBegin;
  ARECheckObject(are);
  if (shifted_solves) *shifted_solves = are->shifted.solves;
  if (projected_solves) *projected_solves = are->run.projected_solves;
  if (restarts) *restarts = are->run.restarts;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetHistory(ARE are, PetscInt *count, const AREStep *steps[])
{
  PetscFunctionBegin;
  ARECheckObject(are);
  if (count) *count = are->run.recorded;
  if (steps) *steps = are->run.history;
  PetscFunctionReturn(PETSC_SUCCESS);
}
