/* The terms of a descriptor system. In the control form, with Q = I and R = I, eliminating the algebraic unknowns from the output
   and from the cross term of the cost leaves

     y = C x + D u   and   S^T x + D_S u,   with a new C and S.

   So S gains C^T D, and R becomes I + D^T D + D_S + D_S^T, which is folded into the terms like the user's R before it.
   If the user gave no S, the constant term C^T C - S R^-1 S^T equals C^T (I + D D^T)^-1 C. That form keeps the digits which the
   difference would lose for a large D. */
#include "equation/feedthrough.h"

/* An upper triangular U with U^T U = I + D^T D, from the QR factorization of [D; I]. */
static PetscErrorCode RootWithIdentity(const Layout *layout, Dense D, Dense *U)
{
  Dense stacked = {0};

  PetscFunctionBegin;
  PetscCall(DenseCreate(D.rows + D.cols, D.cols, &stacked));
  DenseCopy(D, DenseRows(stacked, 0, D.rows));
  for (PetscInt j = 0; j < D.cols; j++) AT(stacked, D.rows + j, j) = 1;
  if (layout->root) PetscCall(DenseTriangle(stacked, U));
  PetscCall(SmallBroadcast(layout, U));
  PetscCall(DenseFree(&stacked));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Cholesky factor of I + D^T D + D_S + D_S^T. */
static PetscErrorCode RootWithCrossTerm(const Layout *layout, Dense of_output, Dense of_cross_term, Dense *U, PetscBool *ok)
{
  PetscFunctionBegin;
  PetscCall(DenseIdentity(of_output.rows, U));
  PetscCall(DenseMultiply(1, of_output, DenseT(of_output), 1, *U));
  DenseAdd(2, of_cross_term, *U);
  DenseAddTranspose(0.5, *U);
  if (layout->root) PetscCall(DenseCholesky(*U, ok));
  PetscCall(FlagBroadcast(layout, ok));
  PetscCall(SmallBroadcast(layout, U));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Dt = [D^T, D_S^T] */
static PetscErrorCode AddFeedthrough(Equation *equation, Dense Dt)
{
  const Layout  *layout = &equation->pencil.layout;
  const PetscInt p = equation->B.cols, q = equation->Ct.cols;
  const Dense    of_output = DenseColumns(Dt, 0, q), of_cross_term = DenseColumns(Dt, q, Dt.cols - q);
  Dense          U  = {0};
  PetscBool      ok = PETSC_TRUE;

  PetscFunctionBegin;
  if (of_cross_term.cols) PetscCall(RootWithCrossTerm(layout, of_output, of_cross_term, &U, &ok));
  else PetscCall(RootWithIdentity(layout, DenseT(of_output), &U));
  PetscCall(DenseResize(layout->rows, p, &equation->F));
  PetscCall(DenseMultiply(1, equation->Ct, DenseT(of_output), 1, equation->F));
  if (ok) {
    PetscCall(DenseDivideUpper(equation->B, U));
    PetscCall(DenseDivideUpper(equation->whole_B, U));
    PetscCall(DenseDivideUpper(equation->F, U));
    PetscCall(DenseProduct(U, equation->weight_root, &equation->weight_root));
  }
  if (!of_cross_term.cols) {
    PetscCall(RootWithIdentity(layout, of_output, &U));
    PetscCall(DenseDivideUpper(equation->Ct, U));
  }
  PetscCall(DenseFree(&U));
  PetscCheck(ok, layout->comm, PETSC_ERR_ARG_WRONG,
             "With the feedthrough of the algebraic unknowns, the weight of the input is not positive definite; S is too large there");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquationEliminate(Equation *equation, AREForm form)
{
  const Pencil  *pencil = &equation->pencil;
  const PetscInt q      = equation->Ct.cols;
  Dense         *Dt     = &equation->feedthrough;
  PetscBool      in_constraint;

  PetscFunctionBegin;
  PetscCall(DenseFree(&equation->whole_B));
  if (!pencil->descriptor) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilIsAlgebraic(pencil, COLUMNS, equation->B, &in_constraint));
  PetscCheck(!in_constraint || pencil->structure != ARE_STRUCTURE_INDEX2 || form == ARE_FORM_FILTER, pencil->layout.comm,
             PETSC_ERR_ARG_WRONG,
             "An input acts in a constraint of index 2, so the system depends on the derivative of that input. Impose the input by a "
             "penalty (a Robin condition), or lift it into the differential equations");
  PetscCall(DenseDuplicate(equation->B, &equation->whole_B));
  PetscCall(DenseAppend(equation->F, &equation->Ct));
  PetscCall(PencilCheckTerms(pencil, equation->B, equation->Ct));
  PetscCall(PencilEliminate(pencil, equation->B, equation->Ct, Dt));
  PetscCall(DenseDuplicate(DenseColumns(equation->Ct, q, equation->F.cols), &equation->F));
  equation->Ct.cols = q;
  if (DenseNorm(*Dt) > 0) PetscCall(AddFeedthrough(equation, *Dt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A gain that reads algebraic unknowns feeds the input back on itself: u = -K x - D_K u. If that does not determine u, the gain
   becomes zero, and so is a start only for a stable system. */
PetscErrorCode EquationEliminateGain(const Equation *equation, Dense *K)
{
  const Pencil *pencil = &equation->pencil;
  Dense         B = {0}, Dt = {0}, inverse = {0};
  PetscBool     ok = PETSC_TRUE;

  PetscFunctionBegin;
  if (!pencil->descriptor) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilCheckTerms(pencil, equation->whole_B, *K));
  PetscCall(DenseDuplicate(equation->whole_B, &B));
  PetscCall(PencilEliminate(pencil, B, *K, &Dt));
  PetscCall(DenseResize(B.cols, B.cols, &Dt));
  PetscCall(DenseIdentity(B.cols, &inverse));
  DenseAdd(1, inverse, Dt);
  if (pencil->layout.root) PetscCall(DenseSolve(Dt, inverse, &ok));
  if (!ok) DenseScale(0, inverse);
  PetscCall(SmallBroadcast(&pencil->layout, &inverse));
  PetscCall(DenseProduct(*K, inverse, K));
  PetscCall(DenseFree(&B, &Dt, &inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
