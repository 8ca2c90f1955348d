/* Lists of eigenvalues. */
#include "dense/dense.h"

/* The three arrays are one allocation, which re owns. */
PetscErrorCode EigenvaluesCreate(PetscInt count, Eigenvalues *values)
{
  PetscReal *entries;

  PetscFunctionBegin;
  PetscCall(EigenvaluesFree(values));
  PetscCall(PetscCalloc1(3 * count + 1, &entries));
  *values = (Eigenvalues){count, entries, entries + count, entries + 2 * count, PETSC_FALSE, {0}};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* *to gets the values of from, and then zeros up to the count. */
static PetscErrorCode CopyWithRoom(Eigenvalues from, PetscInt count, Eigenvalues *to)
{
  Eigenvalues copy = {0};

  PetscFunctionBegin;
  PetscCall(EigenvaluesCreate(count, &copy));
  PetscCall(PetscArraycpy(copy.re, from.re, from.count));
  PetscCall(PetscArraycpy(copy.im, from.im, from.count));
  PetscCall(PetscArraycpy(copy.residual, from.residual, from.count));
  copy.has_residuals = from.has_residuals;
  if (from.directions.a) PetscCall(DenseDuplicate(from.directions, &copy.directions));
  if (from.directions.a) PetscCall(DenseResize(from.directions.rows, count, &copy.directions));
  PetscCall(EigenvaluesFree(to));
  *to = copy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EigenvaluesDuplicate(Eigenvalues from, Eigenvalues *to)
{
  return CopyWithRoom(from, from.count, to);
}

PetscErrorCode EigenvaluesAppend(PetscReal re, PetscReal im, Eigenvalues *values)
{
  PetscFunctionBegin;
  PetscCall(CopyWithRoom(*values, values->count + 1, values));
  values->re[values->count - 1] = re;
  values->im[values->count - 1] = im;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EigenvaluesFree(Eigenvalues *values)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(values->re));
  PetscCall(DenseFree(&values->directions));
  *values = (Eigenvalues){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal EigenvaluesAbscissa(Eigenvalues values)
{
  PetscReal abscissa = PETSC_MIN_REAL;

  for (PetscInt i = 0; i < values.count; i++) abscissa = PetscMax(abscissa, values.re[i]);
  return abscissa;
}

/* By insertion, since the lists are short. The modal residuals do not follow. */
void EigenvaluesSortRightmost(Eigenvalues values)
{
  for (PetscInt i = 1; i < values.count; i++) {
    const PetscReal re = values.re[i], im = values.im[i];
    PetscInt        j = i;

    for (; j > 0 && (values.re[j - 1] < re || (values.re[j - 1] == re && values.im[j - 1] < im)); j--) {
      values.re[j] = values.re[j - 1];
      values.im[j] = values.im[j - 1];
    }
    values.re[j] = re;
    values.im[j] = im;
  }
}
