/* Folds the form and the weights into the standard form. In the control form, with R = U^T U,

     B <- B U^-1,   F = S U^-1,   Ct Ct^T <- Ct Q Ct^T - F F^T,   and the user's gain is (E X B + F) U^-T.

   The filter form swaps B and Ct. Without Ct, Q is of order n, and its factor takes the place of Ct. */
#include "equation/feedthrough.h"

/* An eigenvalue this far below zero, relative to the size of the matrix, is rounding. */
static const PetscReal NEGATIVE = 1e-12;

static PetscErrorCode ReadTall(const Equation *equation, Mat M, const char name[], Dense *X)
{
  const Layout *layout = &equation->pencil.layout;
  PetscReal     norm;

  PetscFunctionBegin;
  PetscCall(TallFromMat(layout, M, X));
  PetscCall(TallNorm(layout, *X, &norm));
  PetscCheck(isfinite(norm), layout->comm, PETSC_ERR_ARG_OUTOFRANGE, "%s has an entry that is NaN, infinite or too large to square", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The whole of a small matrix on every rank. Of one that each rank has, that of rank 0 counts. */
static PetscErrorCode Gather(const Layout *layout, Mat M, PetscInt order, Dense *W)
{
  PetscMPIInt ranks;
  PetscInt    first, end;
  Dense       rows = {0};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)M), &ranks));
  PetscCall(MatGetOwnershipRange(M, &first, &end));
  PetscCall(TallFromMat(&(Layout){.rows = end - first}, M, &rows));
  PetscCall(DenseCreate(order, order, W));
  if (ranks > 1 || layout->root) DenseCopy(rows, DenseRows(*W, first, end - first));
  PetscCall(SmallSum(layout, *W));
  PetscCall(DenseFree(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the weight in equation->weight_root, made symmetric, so that an error loses no memory. */
static PetscErrorCode ReadWeight(Equation *equation, Mat M, const char name[], AREForm form, PetscInt order)
{
  Dense    *W = &equation->weight_root;
  PetscInt  rows, cols;
  PetscReal gap = 0;
  PetscBool differs;

  PetscFunctionBegin;
  PetscCall(MatGetSize(M, &rows, &cols));
  differs = (PetscBool)(rows != order || cols != order);
  PetscCall(FlagAny(&equation->pencil.layout, &differs));
  PetscCheck(!differs || rows != order || cols != order, equation->pencil.layout.comm, PETSC_ERR_ARG_SIZ,
             "%s has the wrong size on another rank", name);
  PetscCheck(!differs, equation->pencil.layout.comm, PETSC_ERR_ARG_SIZ,
             "%s is %" PetscInt_FMT " x %" PetscInt_FMT ", but must be %" PetscInt_FMT " x %" PetscInt_FMT " in the %s form", name, rows,
             cols, order, order, AREForms[form]);
  PetscCall(Gather(&equation->pencil.layout, M, order, W));
  PetscCheck(DenseIsFinite(*W), equation->pencil.layout.comm, PETSC_ERR_ARG_OUTOFRANGE, "%s has an entry that is NaN or infinite", name);
  for (PetscInt j = 0; j < order; j++)
    for (PetscInt i = 0; i < j; i++) gap = PetscMax(gap, PetscAbsReal(AT(*W, i, j) - AT(*W, j, i)));
  PetscCheck(gap <= WEIGHT_ASYMMETRY * DenseNorm(*W), equation->pencil.layout.comm, PETSC_ERR_ARG_WRONG,
             "%s is not symmetric: it differs from its transpose by %g", name, (double)gap);
  DenseAddTranspose(0.5, *W);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces Q by L with L L^T = Q. Scaling the diagonal to one keeps weights of very different sizes exact; if rounding makes
   the scaled matrix indefinite, the matrix as it stands decides. */
static PetscErrorCode SemidefiniteRoot(Dense *Q, PetscBool *semidefinite)
{
  Dense     unit = {0}, L = {0};
  PetscReal lowest;

  PetscFunctionBegin;
  *semidefinite = PETSC_FALSE;
  for (int scaled = 1; scaled >= 0 && !*semidefinite; scaled--) {
    PetscCall(DenseDuplicate(*Q, &unit));
    for (PetscInt i = 0; scaled && i < Q->rows; i++) {
      const PetscReal size = AT(*Q, i, i) != 0 ? PetscSqrtReal(PetscAbsReal(AT(*Q, i, i))) : PetscSqrtReal(DenseNorm(*Q)) + DBL_MIN;

      DenseScale(1 / size, DenseRows(unit, i, 1));
      DenseScale(1 / size, DenseColumns(unit, i, 1));
    }
    PetscCall(DenseSquareRoot(unit, 4 * PETSC_MACHINE_EPSILON * DenseNorm(unit), &L, &lowest, semidefinite));
    *semidefinite = (PetscBool)(*semidefinite && lowest >= -NEGATIVE * DenseNorm(unit));
    for (PetscInt i = 0; scaled && i < Q->rows; i++) DenseScale(PetscSqrtReal(PetscAbsReal(AT(*Q, i, i))), DenseRows(L, i, 1));
  }
  PetscCall(DenseMove(&L, Q));
  PetscCall(DenseFree(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyQ(Equation *equation, const Terms *terms)
{
  const Layout *layout = &equation->pencil.layout;
  PetscBool     ok     = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(ReadWeight(equation, terms->Q, "Q", terms->form, equation->Ct.cols));
  if (layout->root) PetscCall(SemidefiniteRoot(&equation->weight_root, &ok));
  PetscCall(FlagBroadcast(layout, &ok));
  PetscCheck(ok, layout->comm, PETSC_ERR_ARG_WRONG, "Q is indefinite or negative; it must be positive semidefinite");
  PetscCall(SmallBroadcast(layout, &equation->weight_root));
  PetscCall(DenseProduct(equation->Ct, equation->weight_root, &equation->Ct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pivot that cancels to rounding shows a singular R. */
static PetscErrorCode DefiniteRoot(Dense R, PetscBool *definite)
{
  PetscFunctionBegin;
  PetscCall(DenseCholesky(R, definite));
  for (PetscInt j = 0; j < R.cols; j++)
    if (PetscSqr(AT(R, j, j)) <= 4 * R.cols * PETSC_MACHINE_EPSILON * DenseDot(DenseColumns(R, j, 1), DenseColumns(R, j, 1)))
      *definite = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyR(Equation *equation, const Terms *terms)
{
  const Layout *layout = &equation->pencil.layout;
  PetscBool     ok     = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(ReadWeight(equation, terms->R, "R", terms->form, equation->B.cols));
  if (layout->root) PetscCall(DefiniteRoot(equation->weight_root, &ok));
  PetscCall(FlagBroadcast(layout, &ok));
  PetscCheck(ok, layout->comm, PETSC_ERR_ARG_WRONG, "R is indefinite, negative or singular; it must be positive definite");
  PetscCall(SmallBroadcast(layout, &equation->weight_root));
  PetscCall(DenseDivideUpper(equation->B, equation->weight_root));
  if (equation->F.cols) PetscCall(DenseDivideUpper(equation->F, equation->weight_root));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyS(Equation *equation, AREForm form)
{
  const PetscInt q   = equation->Ct.cols;
  Dense          mix = {0};
  PetscReal      deficit;

  PetscFunctionBegin;
  PetscCall(DenseAppend(equation->F, &equation->Ct));
  PetscCall(TallSignedRoot(&equation->pencil.layout, equation->Ct, q, &mix, &deficit));
  PetscCall(DenseProduct(equation->Ct, mix, &equation->Ct));
  PetscCall(DenseFree(&mix));
  PetscCheck(deficit <= NEGATIVE, equation->pencil.layout.comm, PETSC_ERR_ARG_WRONG,
             "%s - S R^-1 S^T is indefinite; it must be positive semidefinite, so S is too large or lies outside the range of %s",
             form == ARE_FORM_FILTER ? "B Q B^T" : "C^T Q C", form == ARE_FORM_FILTER ? "B" : "C^T");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquationReadTerms(Equation *equation, const Terms *terms)
{
  const PetscBool filter = (PetscBool)(terms->form == ARE_FORM_FILTER);

  PetscFunctionBegin;
  PetscCall(ReadTall(equation, terms->B, "B", filter ? &equation->Ct : &equation->B));
  PetscCall(ReadTall(equation, terms->Ct, "C^T", filter ? &equation->B : &equation->Ct));
  PetscCall(ReadTall(equation, terms->S, "S", &equation->F));
  PetscCheck(equation->B.cols || !(terms->R || terms->S), equation->pencil.layout.comm, PETSC_ERR_ARG_INCOMP,
             "R and S have no place in a Lyapunov equation, and %s is missing", filter ? "C" : "B");
  PetscCheck(!terms->S || equation->F.cols == equation->B.cols, equation->pencil.layout.comm, PETSC_ERR_ARG_SIZ,
             "S has %" PetscInt_FMT " columns, but must have %" PetscInt_FMT " in the %s form", equation->F.cols, equation->B.cols,
             AREForms[terms->form]);
  if (!(filter ? terms->B : terms->Ct)) PetscCall(StateWeightFactor(&equation->pencil.layout, terms->Q, terms->form, &equation->Ct));
  else if (terms->Q) PetscCall(ApplyQ(equation, terms));
  PetscCall(DenseIdentity(equation->B.cols, &equation->weight_root));
  if (terms->R) PetscCall(ApplyR(equation, terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cross term comes off in balanced units, where the rounding of that difference harms no state more than another. */
PetscErrorCode EquationFinishTerms(Equation *equation, AREForm form)
{
  const PetscBool has_S = (PetscBool)(equation->F.cols > 0);

  PetscFunctionBegin;
  RowsMultiply(equation->right, equation->B);
  RowsMultiply(equation->left, equation->Ct);
  RowsMultiply(equation->left, equation->F);
  PetscCall(EquationEliminate(equation, form));
  if (has_S) PetscCall(ApplyS(equation, form));
  PetscCall(TallSquareNorm(&equation->pencil.layout, equation->Ct, &equation->constant));
  PetscCall(EquationUserSquareNorm(equation, equation->Ct, &equation->user_constant));
  PetscCheck(isfinite(equation->user_constant) && (equation->constant == 0 || equation->user_constant > 1e-140),
             equation->pencil.layout.comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The constant term has the norm %g, which double precision cannot work with; rescale it", (double)equation->user_constant);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's start, of which one or both may be NULL, in the standard form. A factor implies its gain. */
PetscErrorCode EquationConvertStart(const Equation *equation, Mat user_Z0, Mat user_Kt0, Dense *Z0, Dense *K0)
{
  PetscFunctionBegin;
  PetscCall(ReadTall(equation, user_Z0, "The initial factor", Z0));
  PetscCall(ReadTall(equation, user_Kt0, "The initial gain", K0));
  RowsDivide(equation->right, *Z0);
  RowsMultiply(equation->left, *K0);
  PetscCall(PencilProjectStates(&equation->pencil, *Z0));
  if (user_Z0) PetscCall(EquationGain(equation, *Z0, K0));
  if (!user_Kt0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(K0->cols == equation->B.cols, equation->pencil.layout.comm, PETSC_ERR_ARG_SIZ,
             "The initial gain has %" PetscInt_FMT " columns as a tall matrix, but must have %" PetscInt_FMT, K0->cols, equation->B.cols);
  PetscCall(DenseProduct(*K0, DenseT(equation->weight_root), K0));
  PetscCall(EquationEliminateGain(equation, K0));
  DenseAdd(-1, equation->F, *K0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Kt = left^-1 (gain + F) U^-T, where gain = E X B. */
PetscErrorCode EquationUserGain(const Equation *equation, Dense gain, Dense Kt)
{
  PetscFunctionBegin;
  DenseCopy(gain, Kt);
  DenseAdd(1, equation->F, Kt);
  RowsDivide(equation->left, Kt);
  PetscCall(DenseDivideUpper(Kt, DenseT(equation->weight_root)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquationFree(Equation *equation)
{
  PetscFunctionBegin;
  PetscCall(PencilFree(&equation->pencil));
  PetscCall(DenseFree(&equation->B, &equation->Ct, &equation->F, &equation->weight_root, &equation->left, &equation->right));
  PetscCall(DenseFree(&equation->whole_B, &equation->feedthrough));
  PetscFunctionReturn(PETSC_SUCCESS);
}
