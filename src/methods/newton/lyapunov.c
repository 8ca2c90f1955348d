/* The Lyapunov equation of a Newton step, for the closed loop G = A - (F + K) B^T.

   The low-rank ADI method is RADI without its quadratic term. Each shift is a Ritz value of G on the last columns of Z.

     W = [Ct, K]
     while |W W^T| > tol
       V = (G - s E)^-1 W,   W += 2 s E V,   Z = [Z, sqrt(2 s) V]

   K-PIK, of V. Simoncini, "A new iterative method for solving large-scale Lyapunov matrix equations", SIAM J. Sci. Comput. 29
   (2007), projects on the extended Krylov space of G and [Ct, K]. That is the space of A, since it holds K.

     repeat
       expand V, and solve (T - k b^T) Y + Y (T - k b^T)^T + k k^T + c c^T = 0
     until the residual E V Y H^T G^T + its transpose is at most tol */
#include "methods/newton/newton.h"
#include "events.h"
#include "space/relation.h"

typedef struct {
  Run      *run;
  Dense     K;
  PetscReal tol;

  /* after each iteration */
  PetscReal residual;
  Dense     watched; /* tall: E X GainDirections(); no columns while there is no X */

  Radi  adi;
  Dense Y; /* of K-PIK, on all ranks */
} Solver;

static PetscErrorCode StepADI(Solver *solver, AREConvergedReason *failure)
{
  Run            *run     = solver->run;
  Radi           *adi     = &solver->adi;
  const PetscReal riccati = run->now.residual;
  Pole            shift;

  PetscFunctionBegin;
  if (!adi->run) PetscCall(RadiCreate(run, solver->K, adi));
  adi->kleinman     = PETSC_TRUE;
  run->now.residual = solver->residual; /* it decides how exact the solves are */
  PetscCall(RadiChooseShift(adi, &shift));
  PetscCall(RadiStep(adi, shift, failure));
  run->now.residual = riccati;
  PetscCall(RadiResidual(adi, &solver->residual));
  PetscCall(DenseDuplicate(adi->watched, &solver->watched));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FinishADI(Solver *solver, Iterate *X)
{
  const Radi *adi = &solver->adi;

  PetscFunctionBegin;
  PetscCall(DenseAllocate(adi->R.rows, adi->Z.cols, &X->Z));
  PetscCall(BasisCopy(&adi->Z, 0, X->Z));
  PetscCall(DenseDuplicate(adi->R, &X->residual.P));
  PetscCall(DenseDuplicate(adi->R, &X->residual.Q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* *X = E V S */
static PetscErrorCode Lift(const Space *space, Dense S, Dense *X)
{
  const Pencil *pencil = &space->equation->pencil;
  Dense         states = {0};

  PetscFunctionBegin;
  PetscCall(DenseCreate(pencil->layout.rows, S.cols, &states));
  PetscCall(BasisCombine(&space->V, 1, S, states));
  PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, states, X));
  PetscCall(DenseFree(&states));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On rank 0. Y is empty if the projected closed loop is unstable. No tolerance asks for less than rounding allows. */
static PetscErrorCode SolveProjected(Solver *solver, Dense k)
{
  Projected  projected = {0};
  NewtonStep step      = {0};
  PetscReal  rounding;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARE_Dense, 0, 0, 0, 0));
  PetscCall(SpaceProject(solver->run->space, &projected));
  PetscCall(NewtonStepFromGain(&projected, k, &step));
  PetscCall(DenseFree(&solver->Y));
  if (step.stable) {
    PetscCall(DenseMove(&step.D, &solver->Y));
    PetscCall(ProjectedRoundingFloor(&projected, solver->Y, &rounding));
    solver->residual = step.lyapunov;
    solver->tol      = PetscMax(solver->tol, projected.H.rows ? rounding : step.lyapunov);
  }
  PetscCall(NewtonStepFree(&step));
  PetscCall(ProjectedFree(&projected));
  PetscCall(PetscLogEventEnd(ARE_Dense, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StepKPIK(Solver *solver, AREConvergedReason *failure)
{
  Run            *run    = solver->run;
  Space          *space  = run->space;
  const Layout   *layout = &run->equation->pencil.layout;
  const PetscBool starts = (PetscBool)!run->now.dimension;
  Pole            pole   = {INFINITY, 0};
  Dense           small  = {0};

  PetscFunctionBegin;
  space->kind = ARE_SPACE_EXTENDED;
  if (starts) PetscCall(SpaceStart(space, solver->K, (Dense){0}, run->settings->max_dim, failure));
  if (*failure != ARE_ITERATING) PetscFunctionReturn(PETSC_SUCCESS);

  const Expansion expansion = {.room = run->settings->max_dim - space->V.cols, .rtol = RunInnerTolerance(run, solver->residual)};

  PetscCall(SpaceExpand(space, starts, expansion, &pole, failure));
  run->now.pole_re   = pole.re;
  run->now.dimension = space->V.cols;
  run->projected_solves++;
  PetscCall(SpaceCoordinates(space, solver->K, &small));
  PetscCall(DenseResize(space->V.cols, space->b.cols, &small));
  if (layout->root) PetscCall(SolveProjected(solver, small));
  PetscCall(SmallBroadcast(layout, &solver->Y));
  PetscCallMPI(MPI_Bcast(&solver->residual, 1, MPIU_REAL, 0, layout->comm));
  PetscCallMPI(MPI_Bcast(&solver->tol, 1, MPIU_REAL, 0, layout->comm));
  PetscCall(DenseFree(&solver->watched));
  if (solver->Y.cols) {
    PetscCall(SpaceDot(space, &space->V, GainDirections(run->equation), &small));
    PetscCall(DenseProduct(solver->Y, small, &small));
    PetscCall(Lift(space, small, &solver->watched));
  } else if (!space->G.cols && *failure == ARE_ITERATING) *failure = ARE_DIVERGED_METHOD;
  PetscCall(DenseFree(&small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FinishKPIK(Solver *solver, Iterate *X)
{
  const Space  *space  = solver->run->space;
  const Layout *layout = &space->equation->pencil.layout;
  Dense         small  = {0};
  PetscBool     ok;

  PetscFunctionBegin;
  if (layout->root) PetscCall(DenseSquareRoot(solver->Y, 0, &small, NULL, &ok));
  PetscCall(SmallBroadcast(layout, &small));
  PetscCall(DenseCreate(layout->rows, small.cols, &X->Z));
  PetscCall(BasisCombine(&space->V, 1, small, X->Z));
  PetscCall(DenseProduct(solver->Y, DenseT(space->H), &small));
  DenseScale(2, small);
  PetscCall(Lift(space, small, &X->residual.P));
  PetscCall(DenseDuplicate(space->G, &X->residual.Q));
  PetscCall(DenseFree(&small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NewtonSolveLyapunov(Run *run, Dense K, PetscReal tol, Iterate *X, AREConvergedReason *limit)
{
  const PetscBool adi      = (PetscBool)(run->settings->newton_inner == ARE_NEWTON_INNER_ADI);
  Solver          solver   = {.run = run, .K = K, .tol = tol, .residual = 1};
  GainHistory     gains    = {0};
  Patience        patience = {0};

  PetscFunctionBegin;
  run->now.dimension = 0;
  for (;;) {
    RunBeginIteration(run);
    PetscCall(run->on_phase(run->ctx, "iterating"));
    PetscCall(adi ? StepADI(&solver, limit) : StepKPIK(&solver, limit));
    run->now.lyapunov_residual = solver.watched.cols ? solver.residual : -1;
    if (solver.watched.cols) PetscCall(GainHistoryAdd(run->equation, &gains, solver.watched, solver.residual, &X->gain_error));
    if (PatienceIsLost(&patience, solver.residual) && *limit == ARE_ITERATING) *limit = ARE_DIVERGED_METHOD;
    PetscCall(RunCheckLimits(run, run->now.dimension + (adi ? solver.adi.R.cols - 1 : 0), limit));
    if (*limit != ARE_ITERATING || (solver.watched.cols && solver.residual <= solver.tol)) break;
    PetscCall(RunRecord(run));
  }
  X->norm = solver.watched.cols && run->now.dimension ? solver.residual : INFINITY;
  if (isfinite(X->norm)) {
    PetscCall(adi ? FinishADI(&solver, X) : FinishKPIK(&solver, X));
    PetscCall(EquationGain(run->equation, X->Z, &X->gain));
  }
  PetscCall(RadiFree(&solver.adi));
  PetscCall(GainHistoryFree(&gains));
  PetscCall(DenseFree(&solver.watched, &solver.Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
