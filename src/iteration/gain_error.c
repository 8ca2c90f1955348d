/* Measures a change of the gain, input by input. */
#include "iteration/gain_error.h"

/* A gain below this share of |E X| |b_j| is zero but for rounding, as where symmetry hides an input from all outputs. */
static const PetscReal ZERO_GAIN = 1e-12;

/* An error is taken to fall in proportion to the residual, with this factor of safety. */
static const PetscReal EXTRAPOLATION_SAFETY = 10, HISTORY_SPACING = 10;

/* The weight of the weakest output that has any, relative to |R(0)|. */
static PetscErrorCode WeakestOutput(const Equation *equation, PetscReal *share)
{
  Dense norms = {0};

  PetscFunctionBegin;
  *share = 1;
  PetscCall(TallColumnNorms(&equation->pencil.layout, equation->Ct, &norms));
  for (PetscInt i = 0; i < norms.rows; i++)
    if (norms.a[i] > 0) *share = PetscMin(*share, PetscSqr(norms.a[i]) / equation->constant);
  PetscCall(DenseFree(&norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norms of the columns of X + offset, with the user's inputs in place of the standard form's. */
static PetscErrorCode InputNorms(const Equation *equation, Dense X, Dense offset, PetscBool user_units, Dense *norms)
{
  Dense sum = {0};

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(X, &sum));
  DenseAdd(1, offset, sum);
  if (equation->B.cols) PetscCall(DenseDivideUpper(sum, DenseT(equation->weight_root)));
  if (user_units) RowsDivide(equation->left, sum);
  PetscCall(TallColumnNorms(&equation->pencil.layout, sum, norms));
  PetscCall(DenseFree(&sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GainErrorOfChange(const Equation *equation, Dense gain, Dense change, PetscReal size, PetscReal *error)
{
  const Dense none   = DenseColumns(gain, 0, 0);
  Dense       inputs = {0}, gains[2] = {{0}}, changes[2] = {{0}};
  PetscReal   weakest;

  PetscFunctionBegin;
  *error = 0;
  PetscCall(WeakestOutput(equation, &weakest));
  PetscCall(InputNorms(equation, GainDirections(equation), none, PETSC_FALSE, &inputs));
  for (int user = 0; user < 2; user++) {
    PetscCall(InputNorms(equation, gain, equation->F, (PetscBool)user, &gains[user]));
    PetscCall(InputNorms(equation, change, none, (PetscBool)user, &changes[user]));
  }
  for (PetscInt j = 0; j < gain.cols; j++) {
    if (changes[0].a[j] == 0 || (equation->B.cols && gains[0].a[j] + changes[0].a[j] <= ZERO_GAIN * weakest * size * inputs.a[j])) continue;
    for (int user = 0; user < 2; user++) {
      const PetscReal ratio = changes[user].a[j] / gains[user].a[j];

      *error = PetscMax(*error, ratio < 1 ? ratio : 1);
    }
  }
  PetscCallMPI(MPI_Bcast(error, 1, MPIU_REAL, 0, equation->pencil.layout.comm));
  PetscCall(DenseFree(&inputs, &gains[0], &gains[1], &changes[0], &changes[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Difference(const Equation *equation, Dense gain, Dense other, PetscReal *error)
{
  Dense     change = {0};
  PetscReal of_gain, of_inputs;

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(gain, &change));
  DenseAdd(-1, other, change);
  PetscCall(TallNorm(&equation->pencil.layout, gain, &of_gain));
  PetscCall(TallNorm(&equation->pencil.layout, GainDirections(equation), &of_inputs));
  PetscCall(GainErrorOfChange(equation, gain, change, of_gain / of_inputs, error));
  PetscCall(DenseFree(&change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The change since the older gain is the error of that gain. The present one is better only once the residual is small against
   the weakest output too. An empty history stands at X = 0. */
PetscErrorCode GainHistoryAdd(const Equation *equation, GainHistory *history, Dense gain, PetscReal residual, GainError *estimate)
{
  PetscReal weakest, error;

  PetscFunctionBegin;
  if (!history->newer.a) {
    PetscCall(DenseCreate(gain.rows, gain.cols, &history->older));
    PetscCall(DenseCreate(gain.rows, gain.cols, &history->newer));
    history->older_residual = history->newer_residual = 1;
  }
  if (HISTORY_SPACING * residual < history->newer_residual) {
    PetscCall(DenseMove(&history->newer, &history->older));
    PetscCall(DenseDuplicate(gain, &history->newer));
    history->older_residual = history->newer_residual;
    history->newer_residual = residual;
  }
  PetscCall(Difference(equation, gain, history->older, &error));
  PetscCall(WeakestOutput(equation, &weakest));
  estimate->per_residual = error / history->older_residual;
  estimate->error        = PetscMin(error, EXTRAPOLATION_SAFETY * estimate->per_residual * residual / weakest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compressing a factor cancels large terms, which can cost the gain its digits unseen by the history. So the gain of Z is compared
   with the newer one there. */
PetscErrorCode GainHistoryCheckFactor(const Equation *equation, const GainHistory *history, Dense Z, GainError *estimate)
{
  Dense     gain = {0};
  PetscReal error;

  PetscFunctionBegin;
  if (!equation->B.cols || !history->newer.cols) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EquationGain(equation, Z, &gain));
  PetscCall(Difference(equation, history->newer, gain, &error));
  estimate->error = PetscMax(estimate->error, error);
  PetscCall(DenseFree(&gain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GainHistoryFree(GainHistory *history)
{
  PetscFunctionBegin;
  PetscCall(DenseFree(&history->older, &history->newer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
