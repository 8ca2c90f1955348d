/* The residual R(Z Z^T) from Z and the operators alone. */
#include "equation/equation.h"

PetscErrorCode EquationGain(const Equation *equation, Dense Z, Dense *gain)
{
  PetscFunctionBegin;
  PetscCall(TallDot(&equation->pencil.layout, Z, equation->B, gain));
  PetscCall(DenseProduct(Z, *gain, gain));
  PetscCall(PencilProduct(&equation->pencil, &equation->pencil.E, PETSC_FALSE, *gain, gain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* F + gain, so that the closed loop is A - K B^T. gain may have no columns. */
PetscErrorCode EquationFeedback(const Equation *equation, Dense gain, Dense *K)
{
  PetscFunctionBegin;
  PetscCall(DenseDuplicate(gain.cols ? gain : equation->F, K));
  if (gain.cols) DenseAdd(1, equation->F, *K);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With [A Z, E Z, Ct, F] = Q [a, e, c, f] and k = e Z^T B, the residual is Q (a e^T - (f + k/2) k^T + c c^T / 2) Q^T plus its
   transpose. */
static PetscErrorCode ResidualOfTriangle(const Equation *equation, Dense triangle, Dense ZtB, PetscReal constant, PetscReal *relative)
{
  const PetscInt rank = ZtB.rows, q = equation->Ct.cols;
  const Dense    a = DenseColumns(triangle, 0, rank), e = DenseColumns(triangle, rank, rank);
  const Dense    c = DenseColumns(triangle, 2 * rank, q), f = DenseColumns(triangle, 2 * rank + q, equation->F.cols);
  Dense          k = {0}, R = {0};

  PetscFunctionBegin;
  PetscCall(DenseProduct(e, ZtB, &k));
  PetscCall(DenseProduct(k, DenseT(k), &R));

  const PetscReal scale = constant > 0 ? constant : DenseNorm(R);

  PetscCall(DenseMultiply(1, a, DenseT(e), -0.5, R));
  PetscCall(DenseMultiply(0.5, c, DenseT(c), 1, R));
  if (f.cols) PetscCall(DenseMultiply(-1, f, DenseT(k), 1, R));
  DenseAddTranspose(1, R);
  *relative = DenseNorm(R) == 0 ? 0 : DenseNorm(R) / scale;
  PetscCall(DenseFree(&k, &R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |D^-1 R(Z Z^T) D^-1|_F / constant for a diagonal D. Exact up to rounding, through one thin QR factorization. */
static PetscErrorCode ScaledResidual(const Equation *equation, Dense Z, Dense D, PetscReal constant, PetscReal *relative)
{
  const Pencil   *pencil = &equation->pencil;
  const PetscBool copies = (PetscBool)(pencil->E.op || D.cols);
  Dense           AZ = {0}, EZ = {0}, terms = {0}, ZtB = {0}, triangle = {0};

  PetscFunctionBegin;
  PetscCall(PencilProduct(pencil, &pencil->A, PETSC_FALSE, Z, &AZ));
  if (copies) PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, Z, &EZ));
  PetscCall(DenseDuplicate(equation->Ct, &terms));
  PetscCall(DenseAppend(equation->F, &terms));
  RowsDivide(D, AZ);
  RowsDivide(D, EZ);
  RowsDivide(D, terms);
  PetscCall(TallDot(&pencil->layout, Z, equation->B, &ZtB));
  PetscCall(TallTriangle(&pencil->layout, 3, (Dense[]){AZ, copies ? EZ : Z, terms}, &triangle));
  if (pencil->layout.root) PetscCall(ResidualOfTriangle(equation, triangle, ZtB, constant, relative));
  PetscCallMPI(MPI_Bcast(relative, 1, MPIU_REAL, 0, pencil->layout.comm));
  PetscCall(DenseFree(&AZ, &EZ, &terms, &ZtB, &triangle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquationResidual(const Equation *equation, Dense Z, PetscReal *relative)
{
  return ScaledResidual(equation, Z, (Dense){0}, equation->constant, relative);
}

PetscErrorCode EquationUserResidual(const Equation *equation, Dense Z, PetscReal *relative)
{
  return ScaledResidual(equation, Z, equation->left, equation->user_constant, relative);
}

PetscErrorCode EquationResidualOfUserFactor(const Equation *equation, Dense user_Z, PetscReal *relative)
{
  Dense Z = {0};

  PetscFunctionBegin;
  if (EquationIsScaled(equation)) PetscCall(DenseDuplicate(user_Z, &Z));
  RowsDivide(equation->right, Z);
  PetscCall(EquationUserResidual(equation, EquationIsScaled(equation) ? Z : user_Z, relative));
  PetscCall(DenseFree(&Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquationUserSquareNorm(const Equation *equation, Dense W, PetscReal *norm)
{
  Dense user = {0};

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(W, &user));
  RowsDivide(equation->left, user);
  PetscCall(TallSquareNorm(&equation->pencil.layout, user, norm));
  PetscCall(DenseFree(&user));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y += alpha U V^T X */
static PetscErrorCode AddLowRank(const Layout *layout, PetscReal alpha, Dense U, Dense V, Dense X, Dense Y)
{
  Dense weights = {0};

  PetscFunctionBegin;
  if (!U.cols || !V.cols) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TallDot(layout, V, X, &weights));
  PetscCall(DenseMultiply(alpha, U, weights, 1, Y));
  PetscCall(DenseFree(&weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y += left Z Z^T right^T X */
static PetscErrorCode AddTerm(const Pencil *pencil, const Operator *left, Dense Z, const Operator *right, Dense X, Dense Y)
{
  Dense term = {0};

  PetscFunctionBegin;
  PetscCall(PencilProduct(pencil, right, PETSC_TRUE, X, &term));
  PetscCall(TallDot(&pencil->layout, Z, term, &term));
  PetscCall(DenseProduct(Z, term, &term));
  PetscCall(PencilProduct(pencil, left, PETSC_FALSE, term, &term));
  DenseAdd(1, term, Y);
  PetscCall(DenseFree(&term));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* RX = R(Z Z^T) X, where gain = E Z Z^T B. Needs products with A^T. */
PetscErrorCode EquationApplyResidual(const Equation *equation, Dense Z, Dense gain, Dense X, Dense *RX)
{
  const Pencil *pencil = &equation->pencil;

  PetscFunctionBegin;
  PetscCall(DenseCreate(X.rows, X.cols, RX));
  PetscCall(AddTerm(pencil, &pencil->A, Z, &pencil->E, X, *RX));
  PetscCall(AddTerm(pencil, &pencil->E, Z, &pencil->A, X, *RX));
  PetscCall(AddLowRank(&pencil->layout, 1, equation->Ct, equation->Ct, X, *RX));
  PetscCall(AddLowRank(&pencil->layout, -1, gain, gain, X, *RX));
  PetscCall(AddLowRank(&pencil->layout, -1, equation->F, gain, X, *RX));
  PetscCall(AddLowRank(&pencil->layout, -1, gain, equation->F, X, *RX));
  PetscFunctionReturn(PETSC_SUCCESS);
}
