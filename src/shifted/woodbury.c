/* Solves with a closed loop through the factorizations of the open one, by Woodbury's formula. */
#include "shifted/woodbury.h"

/* The mirror image of an unstable eigenvalue of A is a good pole, but Woodbury's formula cancels there. A pole is moved by the
   second factor if the result is smaller than its terms by the first. */
static const PetscReal CANCELLATION = 1e3, POLE_MOVE = 1.05;

/* The real form [Re, -Im; Im, Re] of the complex matrix whose parts are the halves of S; a real S itself. */
static PetscErrorCode RealForm(Dense S, PetscInt parts, Dense *M)
{
  const PetscInt rows = S.rows, cols = S.cols / parts;

  PetscFunctionBegin;
  PetscCall(DenseCreate(parts * rows, parts * cols, M));
  for (PetscInt i = 0; i < parts; i++)
    for (PetscInt j = 0; j < parts; j++)
      DenseAdd(i < j ? -1 : 1, DenseColumns(S, (i != j) * cols, cols), DenseBlock(*M, i * rows, j * cols, rows, cols));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On rank 0: the mix that turns S = (s E - A)^-1 [F K] into S_F - S_K (I + B^T S_K)^-1 B^T S_F. */
static PetscErrorCode WoodburyMix(Dense BtS, PetscInt parts, PetscInt q, Dense *mix, PetscBool *ok)
{
  const PetscInt width = BtS.cols / parts, p = width - q;
  Dense          halves = {0}, weights = {0}, capacitance = {0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < parts; i++) PetscCall(DenseAppend(DenseBlock(BtS, 0, i * width, p, q), &halves));
  PetscCall(RealForm(halves, parts, &weights));
  PetscCall(DenseFree(&halves));
  for (PetscInt i = 0; i < parts; i++) PetscCall(DenseAppend(DenseBlock(BtS, 0, i * width + q, p, p), &halves));
  PetscCall(RealForm(halves, parts, &capacitance));
  for (PetscInt i = 0; i < parts * p; i++) AT(capacitance, i, i) += 1;
  PetscCall(DenseSolve(capacitance, weights, ok));
  PetscCall(DenseCreate(parts * width, parts * q, mix));
  for (PetscInt i = 0; i < parts; i++) {
    for (PetscInt k = 0; k < q; k++) AT(*mix, i * width + k, i * q + k) = 1;
    for (PetscInt j = 0; j < parts; j++)
      DenseAdd(-1, DenseBlock(weights, j * p, i * q, p, q), DenseBlock(*mix, i * width + q, j * q, p, q));
  }
  PetscCall(DenseFree(&halves, &weights, &capacitance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Shifted *shifted, Feedback feedback, Pole *pole, PetscBool keep_others, PetscReal rtol, Dense F, Dense *X,
                            PetscBool *cancels, AREConvergedReason *failure)
{
  const Layout *layout = &shifted->pencil->layout;
  Dense         rhs = {0}, BtS = {0}, mix = {0};
  PetscReal     terms = 0, result = 0;
  PetscBool     ok = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(F, &rhs));
  PetscCall(DenseAppend(feedback.K, &rhs));
  PetscCall(ShiftedSolve(shifted, pole, keep_others, rtol, rhs, X, failure));
  if (*failure == ARE_ITERATING) {
    PetscCall(TallDot(layout, feedback.B, *X, &BtS));
    if (layout->root) PetscCall(WoodburyMix(BtS, X->cols / rhs.cols, F.cols, &mix, &ok));
    PetscCall(FlagBroadcast(layout, &ok));
    PetscCall(SmallBroadcast(layout, &mix));
    PetscCall(TallNorm(layout, DenseColumns(*X, 0, F.cols), &terms));
    PetscCall(DenseProduct(*X, mix, X));
    PetscCall(TallNorm(layout, *X, &result));
    if (!ok) *failure = ARE_DIVERGED_METHOD;
  }
  *cancels = (PetscBool)(ok && terms > CANCELLATION * result);
  PetscCall(DenseFree(&rhs, &BtS, &mix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftedSolveClosedLoop(Shifted *shifted, Feedback feedback, Pole *pole, PetscBool keep_others, PetscReal rtol, Dense F,
                                      Dense *X, AREConvergedReason *failure)
{
  PetscBool cancels = PETSC_FALSE;

  PetscFunctionBegin;
  if (feedback.K.cols) PetscCall(Solve(shifted, feedback, pole, keep_others, rtol, F, X, &cancels, failure));
  else PetscCall(ShiftedSolve(shifted, pole, keep_others, rtol, F, X, failure));
  if (cancels) {
    pole->re *= POLE_MOVE;
    PetscCall(Solve(shifted, feedback, pole, keep_others, rtol, F, X, &cancels, failure));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ClosedLoopApply(const Pencil *pencil, Feedback feedback, PetscBool transpose, Dense X, Dense Y)
{
  Dense small = {0};

  PetscFunctionBegin;
  PetscCall(PencilApply(pencil, &pencil->A, transpose, X, Y));
  if (!feedback.K.cols) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TallDot(&pencil->layout, transpose ? feedback.K : feedback.B, X, &small));
  PetscCall(DenseMultiply(-1, transpose ? feedback.B : feedback.K, small, 1, Y));
  PetscCall(DenseFree(&small));
  PetscFunctionReturn(PETSC_SUCCESS);
}
