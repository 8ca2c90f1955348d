/* The state of RADI, and one step for a given shift; the letters are those of radi.c. */
#include "methods/radi/radi.h"
#include "shifted/woodbury.h"

/* The shifts are computed on so many of the last blocks, or columns if that is more. */
enum { RECENT_BLOCKS = 2, RECENT_COLUMNS = 6 };

static PetscErrorCode ShiftMatrix(Pole shift, PetscInt q, Dense *D)
{
  PetscFunctionBegin;
  PetscCall(DenseIdentity(shift.im != 0 ? 2 * q : q, D));
  DenseScale(shift.re, *D);
  for (PetscInt i = q; i < D->rows; i++) AT(*D, i, i - q) = -(AT(*D, i - q, i) = shift.im);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On rank 0: the inverse of the Cholesky factor of P, so that P^-1 = root root^T. */
static PetscErrorCode InverseRoot(Dense D, PetscInt q, PetscReal sign, Dense w, Dense *root, PetscBool *ok)
{
  Dense stable = {0}, rhs = {0}, P = {0};
  Schur schur = {0};

  PetscFunctionBegin;
  PetscCall(DenseIdentity(q, &rhs));
  PetscCall(DenseResize(D.rows, D.rows, &rhs));
  PetscCall(DenseMultiply(sign, w, DenseT(w), 1, rhs));
  PetscCall(DenseDuplicate(DenseT(D), &stable));
  DenseScale(-1, stable);
  PetscCall(SchurCompute(stable, &schur, ok));
  if (*ok) PetscCall(SchurSolveLyapunov(&schur, rhs, &P, ok));
  if (*ok) PetscCall(DenseCholesky(P, ok));
  PetscCall(DenseIdentity(D.rows, root));
  if (*ok) PetscCall(DenseDivideUpper(*root, P));
  PetscCall(SchurFree(&schur));
  PetscCall(DenseFree(&stable, &rhs, &P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |X Y^T|_F */
static PetscErrorCode ProductNorm(const Layout *layout, Dense X, Dense Y, PetscReal *norm)
{
  Dense left = {0}, right = {0};

  PetscFunctionBegin;
  PetscCall(TallDot(layout, X, X, &left));
  PetscCall(TallDot(layout, Y, Y, &right));
  *norm = PetscSqrtReal(PetscAbsReal(DenseDot(left, right)));
  PetscCall(DenseFree(&left, &right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without Z the residual cannot be computed afterwards. The error e = (A - K B^T) W - E W D - R J of the solve adds
   e P^-1 (E W)^T and its transpose to it, so their norm is measured now. */
static PetscErrorCode BoundSolveError(Radi *radi, Dense W, Dense EW, Dense w, Dense D, Dense update)
{
  const Equation *equation = radi->run->equation;
  Dense           error = {0}, user_update = {0};
  PetscReal       norm = 0;

  PetscFunctionBegin;
  PetscCall(PencilProduct(&equation->pencil, &equation->pencil.A, PETSC_FALSE, W, &error));
  if (radi->K.cols) PetscCall(DenseMultiply(-1, radi->K, DenseT(w), 1, error));
  PetscCall(DenseMultiply(-1, EW, D, 1, error));
  DenseAdd(-1, radi->R, DenseColumns(error, 0, radi->R.cols));
  PetscCall(ProductNorm(&equation->pencil.layout, error, update, &norm));
  radi->neglected += 2 * norm / equation->constant;
  if (EquationIsScaled(equation)) {
    PetscCall(DenseDuplicate(update, &user_update));
    RowsDivide(equation->left, error);
    RowsDivide(equation->left, user_update);
    PetscCall(ProductNorm(&equation->pencil.layout, error, user_update, &norm));
  }
  radi->user_neglected += 2 * norm / equation->user_constant;
  PetscCall(DenseFree(&error, &user_update));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update(Radi *radi, Dense W, Dense w, Dense D, Dense root)
{
  Run          *run    = radi->run;
  const Pencil *pencil = &run->equation->pencil;
  Dense         EW = {0}, update = {0}, block = {0};
  PetscReal     norm;

  PetscFunctionBegin;
  PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, W, &EW));
  PetscCall(DenseProduct(root, DenseT(root), &update));
  PetscCall(DenseProduct(EW, update, &update));
  if (radi->gain_only) PetscCall(BoundSolveError(radi, W, EW, w, D, update));
  PetscCall(DenseProduct(W, root, &block));
  if (!radi->gain_only) PetscCall(BasisAppend(pencil, &radi->Z, block));
  PetscCall(TallNorm(&pencil->layout, block, &norm));
  radi->trace += radi->sign * norm * norm;
  PetscCall(TallDot(&pencil->layout, W, GainDirections(run->equation), &block));
  PetscCall(DenseMultiply(radi->sign, update, block, 1, radi->watched));
  if (radi->sign > 0) radi->positive = radi->Z.cols;
  DenseAdd(1, DenseColumns(update, 0, radi->R.cols), radi->R);
  PetscCall(DenseMultiply(radi->sign, update, w, 1, radi->gain));
  if (!radi->kleinman) PetscCall(DenseResize(W.rows, w.cols, &radi->K));
  if (!radi->kleinman) PetscCall(DenseMultiply(radi->sign, update, w, 1, radi->K));

  const PetscInt kept = PetscMin(radi->recent.cols, PetscMax(PetscMax(RECENT_BLOCKS * radi->R.cols, RECENT_COLUMNS) - W.cols, 0));

  PetscCall(DenseDuplicate(DenseColumns(radi->recent, radi->recent.cols - kept, kept), &radi->recent));
  PetscCall(DenseAppend(W, &radi->recent));
  run->now.dimension += W.cols;
  PetscCall(DenseFree(&EW, &update, &block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RadiStep(Radi *radi, Pole shift, AREConvergedReason *failure)
{
  Run          *run    = radi->run;
  const Layout *layout = &run->equation->pencil.layout;
  Dense         W = {0}, w = {0}, D = {0}, root = {0};
  PetscBool     ok = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(ShiftedSolveClosedLoop(run->shifted, (Feedback){radi->K, run->equation->B}, &shift,
                                   (PetscBool)(run->settings->space != ARE_SPACE_RATIONAL), RunInnerTolerance(run, run->now.residual),
                                   radi->R, &W, failure));
  run->now.pole_re = shift.re;
  run->now.pole_im = shift.im;
  if (*failure == ARE_ITERATING) {
    DenseScale(-1, W);
    PetscCall(TallDot(layout, W, run->equation->B, &w));
    PetscCall(ShiftMatrix(shift, radi->R.cols, &D));
    if (layout->root) PetscCall(InverseRoot(D, radi->R.cols, radi->kleinman ? 0 : radi->sign, w, &root, &ok));
    PetscCall(FlagBroadcast(layout, &ok));
    PetscCall(SmallBroadcast(layout, &root));
    if (ok) PetscCall(Update(radi, W, w, D, root));
    else *failure = ARE_DIVERGED_METHOD;
  }
  PetscCall(DenseFree(&W, &w, &D, &root));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RadiCreate(Run *run, Dense K0, Radi *radi)
{
  const Equation *equation = run->equation;

  PetscFunctionBegin;
  *radi = (Radi){.run = run, .sign = 1, .kleinman = (PetscBool)(K0.cols > 0)};
  PetscCall(DenseCreate(equation->B.rows, equation->B.cols, &radi->gain));
  PetscCall(DenseCreate(equation->B.rows, GainDirections(equation).cols, &radi->watched));
  PetscCall(DenseDuplicate(equation->Ct, &radi->R));
  PetscCall(DenseAppend(K0, &radi->R));
  PetscCall(EquationFeedback(equation, K0, &radi->K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RadiResidual(const Radi *radi, PetscReal *residual)
{
  const Equation *equation = radi->run->equation;

  PetscFunctionBegin;
  PetscCall(TallSquareNorm(&equation->pencil.layout, radi->R, residual));
  *residual /= equation->constant;
  PetscCallMPI(MPI_Bcast(residual, 1, MPIU_REAL, 0, equation->pencil.layout.comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RadiFree(Radi *radi)
{
  PetscFunctionBegin;
  PetscCall(BasisFree(&radi->Z));
  PetscCall(DenseFree(&radi->R, &radi->K, &radi->gain, &radi->recent, &radi->watched));
  PetscCall(GainHistoryFree(&radi->gains));
  PetscFunctionReturn(PETSC_SUCCESS);
}
