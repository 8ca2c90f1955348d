/* From the iterate Y of a projection method to a result: a factor with few columns, its confirmed residual, and the error of its
   gain. That error has two parts:

   - What the space lacks. The coefficients of X decay along the basis, so this is taken to be the share of the last columns in
     the gain.
   - What is wrong within the space, from Newton steps not taken, from truncation and from rounding. One more Newton step, with
     the true residual of Z, measures that. If it is too large, the step is taken: this is iterative refinement. */
#include "iteration/projection.h"
#include "events.h"
#include "iteration/resources.h"

/* The last columns are those of so many steps, or this share of the basis if that is more. */
enum { TAIL_STEPS = 2 };
static const PetscReal TAIL_SHARE = 0.125;

/* The shares of the gain's tolerance that truncation may use, and that refinement aims at. */
static const PetscReal TRUNCATION_SHARE = 0.01, REFINEMENT_SHARE = 0.1;

/* Far from the solution a Newton step only halves the error. Near it, a step that does not is lost in rounding. */
enum { MOST_REFINEMENTS = 60 };
static const PetscReal NEAR = 0.1;

/* Projecting the true residual takes n m^2 flops. Beyond so many, the projected one serves if the confirmation agrees with it. */
static const PetscReal CHEAP_FLOPS = 1e9;

static Dense Directions(const Projected *projected)
{
  return projected->b.cols ? projected->b : projected->c;
}

/* The error that adding change to Y makes in the gain. Rank 0 has both. */
static PetscErrorCode MeasureChange(const Projection *projection, Dense Y, Dense change, PetscReal *error)
{
  const Equation  *equation  = projection->run->equation;
  const Pencil    *pencil    = &equation->pencil;
  const Projected *projected = &projection->projected;
  const PetscInt   p         = GainDirections(equation).cols;
  Dense            small = {0}, tall = {0};
  PetscReal        size = 0;

  PetscFunctionBegin;
  if (pencil->layout.root) {
    PetscCall(DenseAllocate(Y.rows, 2 * p, &small));
    PetscCall(DenseMultiply(1, Y, Directions(projected), 0, DenseColumns(small, 0, p)));
    PetscCall(DenseMultiply(1, change, Directions(projected), 0, DenseColumns(small, p, p)));
    size = DenseNorm(Y) * projection->column_length * (projected->metric.rows ? DenseNorm(DenseColumns(projected->metric, 0, 1)) : 1);
  }
  PetscCall(SmallBroadcast(&pencil->layout, &small));
  PetscCall(DenseCreate(pencil->layout.rows, 2 * p, &tall));
  PetscCall(BasisCombine(&projection->run->space->V, 1, small, tall));
  if (pencil->E.op) PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, tall, &tall));
  PetscCall(GainErrorOfChange(equation, DenseColumns(tall, 0, p), DenseColumns(tall, p, p), size, error));
  PetscCall(DenseFree(&small, &tall));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first part of the error. An invariant space lacks nothing. */
PetscErrorCode ProjectionSpaceError(const Projection *projection, Dense Y, PetscInt dimension, PetscReal *error)
{
  const Space *space = projection->run->space;
  PetscInt     count = 0;
  Dense        tail  = {0};

  PetscFunctionBegin;
  *error = 0;
  if (!space->G.cols && dimension == space->V.cols) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = PetscMax(space->poles.steps - TAIL_STEPS, 0); i < space->poles.steps; i++) count += space->poles.used[i].columns;
  count = count ? PetscMax(count, (PetscInt)(TAIL_SHARE * dimension)) : dimension;

  const PetscInt head = PetscMin(PetscMax(dimension - count, projection->start_columns), dimension - 1);

  if (space->equation->pencil.layout.root) {
    PetscCall(DenseDuplicate(Y, &tail));
    DenseScale(0, DenseBlock(tail, 0, 0, head, head));
  }
  PetscCall(MeasureChange(projection, Y, tail, error));
  PetscCall(DenseFree(&tail));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On rank 0. The residual does not notice the loss of a column that stabilizes a mode, so the closed loop is watched if it had to
   be stabilized. */
static PetscErrorCode Truncate(const Projection *projection, Dense Y, Dense *L, PetscReal *residual)
{
  const Run      *run      = projection->run;
  const Settings *settings = run->settings;
  Truncation      goal     = {.target     = run->target,
                              .tol        = settings->tol,
                              .share      = EquationIsScaled(run->equation) ? 0 : settings->truncation, /* it cannot see the user's residual */
                              .gain_tol   = TRUNCATION_SHARE * settings->gain_tol,
                              .stabilizes = (PetscBool)(run->modes.cols || projection->was_unstable)};

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(Directions(&projection->projected), &goal.directions));
  if (run->equation->B.cols) PetscCall(DenseDivideUpper(goal.directions, DenseT(run->equation->weight_root)));
  PetscCall(ProjectedTruncate(&projection->projected, Y, &goal, L, residual));
  PetscCall(DenseFree(&goal.directions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Z = V L for a truncated factor L of Y, with its residuals. */
static PetscErrorCode FormFactor(const Projection *projection, Dense Y, Dense *L, Result *result)
{
  const Run    *run    = projection->run;
  const Layout *layout = &run->equation->pencil.layout;
  Dense         Z;
  CoreLoan      loan;

  PetscFunctionBegin;
  PetscCall(ResultFree(result));
  PetscCall(PetscLogEventBegin(ARE_FormFactor, 0, 0, 0, 0));
  PetscCall(CoresLend(layout, run->space->V.cols, &loan));
  if (layout->root) PetscCall(Truncate(projection, Y, L, &result->estimate));
  PetscCall(CoresReturn(layout, &loan));
  PetscCall(SmallBroadcast(layout, L));
  PetscCallMPI(MPI_Bcast(&result->estimate, 1, MPIU_REAL, 0, layout->comm));
  PetscCall(RunMakeRoomForResult(run, L->cols));
  PetscCall(TallCreateMat(layout, L->cols, &result->Z, &Z));
  PetscCall(BasisCombine(&run->space->V, 1, *L, Z));
  PetscCall(EquationGain(run->equation, Z, &result->gain));
  PetscCall(PetscLogEventEnd(ARE_FormFactor, 0, 0, 0, 0));
  PetscCall(PetscLogEventBegin(ARE_Confirm, 0, 0, 0, 0));
  result->balanced_residual = result->estimate;
  PetscCall(SpaceConfirm(run->space, &projection->projected, *L, Z, result->gain, run->settings->tol, &result->balanced_residual));
  PetscCall(PetscLogEventEnd(ARE_Confirm, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The second part of the error. On rank 0, *Y becomes L L^T plus the Newton step. */
static PetscErrorCode NewtonError(const Projection *projection, Dense L, const Result *result, Dense *Y, PetscReal *error)
{
  const Space     *space     = projection->run->space;
  const Layout    *layout    = &space->equation->pencil.layout;
  const Projected *projected = &projection->projected;
  const PetscInt   m         = space->V.cols;
  Dense            Z, R = {0}, D = {0};
  PetscBool        ok = PETSC_TRUE;
  CoreLoan         loan;

  PetscFunctionBegin;
  PetscCall(TallView(result->Z, &Z));
  if (layout->root) PetscCall(DenseProduct(L, DenseT(L), Y));
  if ((PetscReal)layout->n * m * m <= CHEAP_FLOPS || result->balanced_residual != result->estimate)
    PetscCall(SpaceProjectResidual(space, Z, &R));
  else if (layout->root) PetscCall(ProjectedResidual(projected, *Y, &R));
  PetscCall(CoresLend(layout, m, &loan));
  if (layout->root) PetscCall(ProjectedSolveCorrection(projected, *Y, DenseBlock(R, 0, 0, m, m), &D, &ok));
  PetscCall(CoresReturn(layout, &loan));
  PetscCall(FlagBroadcast(layout, &ok));
  *error = 1;
  if (ok) PetscCall(MeasureChange(projection, *Y, D, error));
  if (ok && layout->root) DenseAdd(1, D, *Y);
  PetscCall(DenseFree(&R, &D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Submits V Y V^T. If its true residual lags behind the projected one, G gets the directions that it lacks. */
PetscErrorCode ProjectionSubmit(Projection *projection, Dense *Y, PetscReal space_error)
{
  Run            *run     = projection->run;
  const PetscBool refines = (PetscBool)(!projection->published && RunAcceptsGainError(run, space_error));
  Result          result  = {0};
  Dense           L = {0}, refined = {0};
  PetscReal       error = PETSC_MAX_REAL, before;

  PetscFunctionBegin;
  PetscCall(run->on_phase(run->ctx, "confirming"));
  for (int pass = 0;; pass++) {
    before = error;
    PetscCall(FormFactor(projection, *Y, &L, &result));
    PetscCall(NewtonError(projection, L, &result, &refined, &error));
    if (!refines || pass == MOST_REFINEMENTS || error <= REFINEMENT_SHARE * run->settings->gain_tol || (error < NEAR && error > before / 2))
      break;
    if (run->equation->pencil.layout.root) PetscCall(DenseMove(&refined, Y));
  }

  const PetscReal residual = result.balanced_residual;
  const PetscBool lags     = (PetscBool)(residual > 1.1 * result.estimate);

  result.estimate   = projection->progress.residual;
  result.gain_error = PetscMax(space_error, error);
  PetscCall(RunSubmit(run, &result));
  if (run->reason == ARE_ITERATING && projection->limit == ARE_ITERATING && lags) {
    PetscCall(SpaceExtendRemainder(run->space, L));
    projection->best_residual = residual; /* the projected one was measured without those directions */
  }
  projection->progress.next_solve = 0;
  PetscCall(DenseFree(&L, &refined));
  PetscFunctionReturn(PETSC_SUCCESS);
}
