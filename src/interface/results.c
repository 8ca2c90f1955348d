/* The results of a solve. */
#include "events.h"
#include "interface/areimpl.h"

PetscErrorCode AREGetAdvice(ARE are, const char *advice[])
{
  PetscFunctionBegin;
  ARECheckArgument(are, advice);
  *advice = are->solved ? are->advice : "No solve has ended.";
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
  *stability = are->run.stability;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetStabilityEvidence(ARE are, const char *name[], PetscBool *is_proof)
{
  static const char *const names[] = {[EVIDENCE_NONE]          = "none",
                                      [EVIDENCE_DOMINANCE]     = "diagonal dominance",
                                      [EVIDENCE_DISSIPATIVITY] = "dissipativity",
                                      [EVIDENCE_EIGENVALUES]   = "all eigenvalues",
                                      [EVIDENCE_LYAPUNOV]      = "random Lyapunov test",
                                      [EVIDENCE_SEARCH]        = "eigenvalue search"};

  PetscFunctionBegin;
  ARECheckObject(are);

  const Evidence evidence = are->run.stability == ARE_STABILITY_UNCHECKED ? EVIDENCE_NONE : are->run.spectrum.evidence;

  if (name) *name = names[evidence];
  if (is_proof)
    *is_proof = (PetscBool)(are->run.stability == ARE_STABILITY_UNSTABLE || (evidence != EVIDENCE_NONE && evidence < EVIDENCE_LYAPUNOV));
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
  *residual = are->run.result.residual;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetGainError(ARE are, PetscReal *error)
{
  PetscFunctionBegin;
  ARECheckArgument(are, error);
  ARECheckSolved(are);
  *error = are->run.result.gain_error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetBackwardError(ARE are, PetscReal *error)
{
  PetscFunctionBegin;
  ARECheckArgument(are, error);
  ARECheckSolved(are);
  *error = are->run.result.backward_error;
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
  PetscCheck(are->run.result.Z, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "The gain-only mode stores no factor");
  *Z = are->run.result.Z;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetRank(ARE are, PetscInt *rank)
{
  PetscFunctionBegin;
  ARECheckArgument(are, rank);
  *rank = 0;
  if (are->run.result.Z) PetscCall(MatGetSize(are->run.result.Z, NULL, rank));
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
  PetscCall(EquationResidualOfUserFactor(&are->equation, view, residual));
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
  if (are->run.result.Z && !are->singular_values.a) {
    const Layout *layout = &are->equation.pencil.layout;

    PetscCall(TallView(are->run.result.Z, &view));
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
  enum { MOST_EIGENVALUES = 10 };

  PetscFunctionBegin;
  ARECheckObject(are);
  if (count) *count = PetscMin(are->run.spectrum.values.count, MOST_EIGENVALUES);
  if (re) *re = are->run.spectrum.values.re;
  if (im) *im = are->run.spectrum.values.im;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetNotes(ARE are, PetscInt *count, const char *const *notes[])
{
  PetscFunctionBegin;
  ARECheckObject(are);
  if (count) *count = are->run.note_count;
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
