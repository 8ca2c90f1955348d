/* Takes from a solved equation what the reduction needs, in the user's units. */
#include "reduction/reduction.h"

PetscErrorCode PlantEliminate(const Equation *equation, Mat B, Mat Ct, Plant *plant)
{
  const Pencil *pencil = &equation->pencil;

  PetscFunctionBegin;
  plant->equation = equation;
  PetscCall(TallFromMat(&pencil->layout, B, &plant->B));
  PetscCall(TallFromMat(&pencil->layout, Ct, &plant->Ct));
  RowsMultiply(equation->left, plant->B);
  RowsMultiply(equation->right, plant->Ct);
  if (pencil->descriptor) {
    PetscCall(PencilCheckTerms(pencil, plant->Ct, plant->B));
    PetscCall(PencilEliminate(pencil, plant->Ct, plant->B, &plant->D));
  }
  PetscCall(DenseResize(plant->Ct.cols, plant->B.cols, &plant->D));
  RowsDivide(equation->left, plant->B);
  RowsDivide(equation->right, plant->Ct);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y = A X or E X, where op is that of the pencil. */
PetscErrorCode PlantApply(const Plant *plant, const Operator *op, Dense X, Dense *Y)
{
  const Equation *equation = plant->equation;

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(X, Y));
  RowsDivide(equation->right, *Y);
  PetscCall(PencilProduct(&equation->pencil, op, PETSC_FALSE, *Y, Y));
  RowsDivide(equation->left, *Y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlantRelease(Plant *plant)
{
  return DenseFree(&plant->B, &plant->Ct, &plant->D);
}

/* Z is the user's, and gain = E X B that of the standard form, whose residual has Ct Ct^T + F F^T - (gain + F) (gain + F)^T. */
PetscErrorCode SolutionCreate(const Equation *equation, Mat Z, Dense gain, PetscReal residual, Solution *solution)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)Z));
  solution->Z        = Z;
  solution->residual = residual;
  PetscCall(DenseDuplicate(equation->Ct, &solution->plus));
  PetscCall(DenseAppend(equation->F, &solution->plus));
  PetscCall(DenseDuplicate(gain, &solution->minus));
  DenseAdd(1, equation->F, solution->minus);
  RowsDivide(equation->left, solution->plus);
  RowsDivide(equation->left, solution->minus);
  PetscCall(DenseDuplicate(gain, &solution->gain));
  PetscCall(EquationUserGain(equation, gain, solution->gain));
  PetscCall(DenseDuplicate(equation->weight_root, &solution->weight_root));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolutionFree(Solution *solution)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&solution->Z));
  PetscCall(DenseFree(&solution->plus, &solution->minus, &solution->gain, &solution->weight_root));
  PetscFunctionReturn(PETSC_SUCCESS);
}
