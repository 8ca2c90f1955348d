/* Folds the form and the weights into the standard form. In the control form, with R = U^T U,

     B <- B U^-1,   F = S U^-1,   Ct Ct^T <- Ct Q Ct^T - F F^T,   and the user's gain is (E X B + F) U^-T.

   The filter form swaps B and Ct. */
#include "interface/areimpl.h"

/* A weight is symmetric up to rounding if it differs from its transpose by this share, as after a file with 8 digits. */
static const PetscReal ASYMMETRY = 1e-7;

/* An eigenvalue this far below zero, relative to the size of the matrix, is rounding. */
static const PetscReal NEGATIVE = 1e-12;

static PetscErrorCode ReadTall(ARE are, int input, Dense *X)
{
  const Layout *layout = &are->problem.pencil.layout;
  PetscReal     norm;

  PetscFunctionBegin;
  PetscCall(TallFromMat(layout, are->inputs[input], X));
  PetscCall(TallNorm(layout, *X, &norm));
  PetscCheck(isfinite(norm), layout->comm, PETSC_ERR_ARG_OUTOFRANGE, "%s has an entry that is NaN, infinite or too large to square",
             AREInputNames[input]);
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

/* Leaves the weight in are->weight_root, made symmetric, so that an error loses no memory. */
static PetscErrorCode ReadWeight(ARE are, int input, PetscInt order)
{
  const char *name = AREInputNames[input];
  const Mat   M    = are->inputs[input];
  Dense      *W    = &are->weight_root;
  PetscInt    rows, cols;
  PetscReal   gap = 0;
  PetscBool   differs;

  PetscFunctionBegin;
  PetscCall(MatGetSize(M, &rows, &cols));
  differs = (PetscBool)(rows != order || cols != order);
  PetscCall(FlagAny(&are->problem.pencil.layout, &differs));
  PetscCheck(!differs || rows != order || cols != order, AREComm(are), PETSC_ERR_ARG_SIZ, "%s has the wrong size on another rank", name);
  PetscCheck(!differs, AREComm(are), PETSC_ERR_ARG_SIZ,
             "%s is %" PetscInt_FMT " x %" PetscInt_FMT ", but must be %" PetscInt_FMT " x %" PetscInt_FMT " in the %s form", name, rows,
             cols, order, order, AREForms[are->form]);
  PetscCall(Gather(&are->problem.pencil.layout, M, order, W));
  PetscCheck(DenseIsFinite(*W), AREComm(are), PETSC_ERR_ARG_OUTOFRANGE, "%s has an entry that is NaN or infinite", name);
  for (PetscInt j = 0; j < order; j++)
    for (PetscInt i = 0; i < j; i++) gap = PetscMax(gap, PetscAbsReal(AT(*W, i, j) - AT(*W, j, i)));
  PetscCheck(gap <= ASYMMETRY * DenseNorm(*W), AREComm(are), PETSC_ERR_ARG_WRONG,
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

static PetscErrorCode ApplyQ(ARE are)
{
  Problem      *problem = &are->problem;
  const Layout *layout  = &problem->pencil.layout;
  PetscBool     ok      = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(ReadWeight(are, INPUT_Q, problem->Ct.cols));
  if (layout->root) PetscCall(SemidefiniteRoot(&are->weight_root, &ok));
  PetscCall(FlagBroadcast(layout, &ok));
  PetscCheck(ok, layout->comm, PETSC_ERR_ARG_WRONG, "Q is indefinite or negative; it must be positive semidefinite");
  PetscCall(SmallBroadcast(layout, &are->weight_root));
  PetscCall(DenseProduct(problem->Ct, are->weight_root, &problem->Ct));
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

static PetscErrorCode ApplyR(ARE are)
{
  Problem      *problem = &are->problem;
  const Layout *layout  = &problem->pencil.layout;
  PetscBool     ok      = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(ReadWeight(are, INPUT_R, problem->B.cols));
  if (layout->root) PetscCall(DefiniteRoot(are->weight_root, &ok));
  PetscCall(FlagBroadcast(layout, &ok));
  PetscCheck(ok, layout->comm, PETSC_ERR_ARG_WRONG, "R is indefinite, negative or singular; it must be positive definite");
  PetscCall(SmallBroadcast(layout, &are->weight_root));
  PetscCall(DenseDivideUpper(problem->B, are->weight_root));
  if (problem->F.cols) PetscCall(DenseDivideUpper(problem->F, are->weight_root));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyS(ARE are)
{
  Problem       *problem = &are->problem;
  const PetscInt q       = problem->Ct.cols;
  Dense          mix     = {0};
  PetscReal      deficit;

  PetscFunctionBegin;
  PetscCall(DenseAppend(problem->F, &problem->Ct));
  PetscCall(TallSignedRoot(&problem->pencil.layout, problem->Ct, q, &mix, &deficit));
  PetscCall(DenseProduct(problem->Ct, mix, &problem->Ct));
  PetscCall(DenseFree(&mix));
  PetscCheck(deficit <= NEGATIVE, AREComm(are), PETSC_ERR_ARG_WRONG,
             "%s - S R^-1 S^T is indefinite; it must be positive semidefinite, so S is too large or lies outside the range of %s",
             are->form == ARE_FORM_FILTER ? "B Q B^T" : "C^T Q C", are->form == ARE_FORM_FILTER ? "B" : "C^T");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetUpWeights(ARE are)
{
  Problem        *problem = &are->problem;
  const PetscBool filter  = (PetscBool)(are->form == ARE_FORM_FILTER);

  PetscFunctionBegin;
  PetscCall(ReadTall(are, INPUT_B, filter ? &problem->Ct : &problem->B));
  PetscCall(ReadTall(are, INPUT_CT, filter ? &problem->B : &problem->Ct));
  PetscCall(ReadTall(are, INPUT_S, &problem->F));
  PetscCheck(problem->B.cols || !(are->inputs[INPUT_R] || are->inputs[INPUT_S]), AREComm(are), PETSC_ERR_ARG_INCOMP,
             "R and S have no place in a Lyapunov equation, and %s is missing", filter ? "C" : "B");
  PetscCheck(!are->inputs[INPUT_S] || problem->F.cols == problem->B.cols, AREComm(are), PETSC_ERR_ARG_SIZ,
             "S has %" PetscInt_FMT " columns, but must have %" PetscInt_FMT " in the %s form", problem->F.cols, problem->B.cols,
             AREForms[are->form]);
  if (are->inputs[INPUT_Q]) PetscCall(ApplyQ(are));
  PetscCall(DenseIdentity(problem->B.cols, &are->weight_root));
  if (are->inputs[INPUT_R]) PetscCall(ApplyR(are));
  if (problem->F.cols) PetscCall(ApplyS(are));
  PetscCall(TallSquareNorm(&problem->pencil.layout, problem->Ct, &problem->constant));
  PetscCheck(isfinite(problem->constant) && (problem->constant == 0 || problem->constant > 1e-140), AREComm(are), PETSC_ERR_ARG_OUTOFRANGE,
             "The constant term has the norm %g, which double precision cannot work with; rescale it", (double)problem->constant);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets run->Z0 and run->K0. A factor implies its gain. */
PetscErrorCode AREReadStart(ARE are)
{
  const Problem *problem = &are->problem;
  Run           *run     = &are->run;

  PetscFunctionBegin;
  PetscCall(ReadTall(are, INPUT_Z0, &run->Z0));
  PetscCall(ReadTall(are, INPUT_KT0, &run->K0));
  if (are->inputs[INPUT_Z0]) PetscCall(ProblemGain(problem, run->Z0, &run->K0));
  if (!are->inputs[INPUT_KT0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(run->K0.cols == problem->B.cols, AREComm(are), PETSC_ERR_ARG_SIZ,
             "The initial gain has %" PetscInt_FMT " columns as a tall matrix, but must have %" PetscInt_FMT, run->K0.cols,
             problem->B.cols);
  PetscCall(DenseProduct(run->K0, DenseT(are->weight_root), &run->K0));
  DenseAdd(-1, problem->F, run->K0);
  PetscFunctionReturn(PETSC_SUCCESS);
}
