/* Keeps the factorizations across a set-up that only transposes the pencil. */
#include "interface/areimpl.h"

/* An unscaled symmetric pencil is not made anew, and keeps them anyway. */
static PetscBool WillTranspose(ARE are)
{
  const Equation *equation = &are->equation;

  return (PetscBool)(are->has_pencil && (are->form == ARE_FORM_CONTROL) != (are->solver.transpose != PETSC_FALSE) &&
                     (EquationIsScaled(equation) || !PencilIsSymmetric(&equation->pencil)));
}

/* *old = units / *old, where a scaling without columns is 1. */
static PetscErrorCode DivideUnits(Dense units, Dense *old)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < old->rows && old->cols; i++) old->a[i] = 1 / old->a[i];
  if (old->cols) RowsMultiply(units, *old);
  else PetscCall(DenseDuplicate(units, old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetUpKeepingFactorizations(ARE are, PetscErrorCode (*set_up)(ARE are))
{
  Factorization aside[MOST_FACTORIZATIONS];
  Fingerprint   before[2];
  Dense         scaling[2] = {{0}, {0}};

  PetscFunctionBegin;
  if (!WillTranspose(are)) {
    PetscCall(set_up(are));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  memcpy(before, are->fingerprints, sizeof before);
  PetscCall(DenseDuplicate(are->equation.right, &scaling[ROWS]));
  PetscCall(DenseDuplicate(are->equation.left, &scaling[COLUMNS]));
  PetscCall(ShiftedSetAside(&are->shifted, aside));

  const PetscErrorCode error   = set_up(are);
  PetscBool            changed = (PetscBool)(error || memcmp(before, are->fingerprints, sizeof before) != 0);

  if (!error) PetscCall(FlagAny(&are->equation.pencil.layout, &changed));
  if (!changed) PetscCall(DivideUnits(are->equation.left, &scaling[ROWS]));
  if (!changed) PetscCall(DivideUnits(are->equation.right, &scaling[COLUMNS]));
  PetscCall(ShiftedTakeBackTransposed(&are->shifted, aside, changed ? NULL : scaling));
  PetscCall(DenseFree(&scaling[ROWS], &scaling[COLUMNS]));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
