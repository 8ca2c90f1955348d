/* Carries the factorizations over when the pencil becomes its own transpose, as between the control and the filter form. The new
   pencil may be in other balanced units, so its s E - A is diag(rows) M^T diag(columns) for the factored matrix M. */
#include "shifted/room.h"

/* The new matrix and the transposed old one may differ by the rounding of their scalings. */
static const PetscReal LARGEST_MISMATCH = 100 * PETSC_MACHINE_EPSILON;

/* Moves the factorizations that are of any use out of reach of a reset. */
PetscErrorCode ShiftedSetAside(Shifted *shifted, Factorization aside[MOST_FACTORIZATIONS])
{
  PetscFunctionBegin;
  for (int i = 0; i < MOST_FACTORIZATIONS; i++) {
    Factorization *entry = &shifted->kept[i];
    PetscBool      can   = PETSC_FALSE;

    aside[i] = (Factorization){0};
    if (entry->valid && entry->ksp && !entry->shell && !shifted->settings->ksp) PetscCall(InnerCanTranspose(entry->ksp, &can));
    if (!can) continue;
    aside[i] = *entry;
    *entry   = (Factorization){0};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A scaling without columns is 1. */
static PetscErrorCode Rescale(Dense factor, Dense *scaling)
{
  PetscFunctionBegin;
  if (scaling->cols) RowsMultiply(factor, *scaling);
  else PetscCall(DenseDuplicate(factor, scaling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Transpose(const Dense scaling[2], Factorization *entry)
{
  const Dense of_rows = entry->scaling[ROWS];

  PetscFunctionBegin;
  entry->scaling[ROWS]    = entry->scaling[COLUMNS];
  entry->scaling[COLUMNS] = of_rows;
  entry->transpositions++;
  for (Side side = ROWS; side <= COLUMNS; side++) PetscCall(Rescale(scaling[side], &entry->scaling[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether an entry with a real pole stands for the shifted matrix of the pencil, by a product with a random vector. The structure
   that was recognized in the transposed pencil may be another. */
static PetscErrorCode Matches(const Pencil *pencil, const Factorization *entry, PetscBool *matches)
{
  const Layout *layout = PencilShiftedLayout(pencil);
  Dense         x = {0}, images = {0}, norms = {0};
  Mat           M = NULL;
  PetscInt      rows;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(entry->matrix, &rows, NULL));

  PetscBool resized = (PetscBool)(rows != layout->rows);

  PetscCall(FlagAny(layout, &resized));
  *matches = PETSC_FALSE;
  if (resized) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilAssemble(pencil, entry->pole, &M));
  PetscCall(TallRandom(layout, 1, 11, &x));
  PetscCall(DenseAllocate(rows, 2, &images));
  PetscCall(TallApply(layout, M, PETSC_FALSE, x, DenseColumns(images, 0, 1)));
  RowsMultiply(entry->scaling[COLUMNS], x);
  PetscCall(TallApply(layout, entry->matrix, IsTransposed(entry), x, DenseColumns(images, 1, 1)));
  RowsMultiply(entry->scaling[ROWS], DenseColumns(images, 1, 1));
  DenseAdd(-1, DenseColumns(images, 0, 1), DenseColumns(images, 1, 1));
  PetscCall(TallColumnNorms(layout, images, &norms));
  *matches = (PetscBool)(norms.a[1] <= LARGEST_MISMATCH * norms.a[0]);
  PetscCall(FlagBroadcast(layout, matches));
  PetscCall(MatDestroy(&M));
  PetscCall(DenseFree(&x, &images, &norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes back what was set aside, once the pencil is diag(scaling[ROWS]) (the old one)^T diag(scaling[COLUMNS]). With a NULL scaling,
   or if they do not fit, the factorizations are freed. */
PetscErrorCode ShiftedTakeBackTransposed(Shifted *shifted, Factorization aside[MOST_FACTORIZATIONS], const Dense scaling[2])
{
  const Dense unscaled[2] = {{0}, {0}}; /* the matrices of half the order are always in the user's units */
  PetscBool   matches     = PETSC_FALSE;
  int         real        = -1;

  PetscFunctionBegin;
  for (int i = 0; scaling && i < MOST_FACTORIZATIONS; i++) {
    if (aside[i].ksp) PetscCall(Transpose(shifted->pencil->second_order ? unscaled : scaling, &aside[i]));
    if (aside[i].ksp && !IsComplex(aside[i].pole)) real = i;
  }
  if (real >= 0) PetscCall(Matches(shifted->pencil, &aside[real], &matches));
  if (matches) PetscCall(ShiftedReset(shifted));
  for (int i = 0; i < MOST_FACTORIZATIONS; i++) {
    if (matches) shifted->kept[i] = aside[i];
    else PetscCall(FactorizationClear(shifted, &aside[i]));
  }
  if (matches) PetscCall(ShiftedDescribe(shifted, &shifted->kept[real]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
