/* The pressure of an enclosed flow is known only up to a constant: A and E share a right null vector r at the algebraic unknowns,
   and a left one l at the algebraic equations. Such a freedom is called a gauge. An entry added to A at (i, j), where l_i and r_j
   are not zero, makes s E - A and N nonsingular. For a right-hand side with l^T f = 0 it selects the solution with x_j = 0, and
   changes nothing else. */
#include "pencil/descriptor.h"

/* The null vectors of N come from inverse iteration with this shift: well above rounding, and well below the other singular
   values of an equilibrated N. */
static const PetscReal SHIFT = 1e-11;
enum { ITERATIONS = 4, MOST_GAUGES = 16 };

/* A sum counts as zero if it cancels to this share of its terms, as it does for data with 8 digits. */
static const PetscReal CANCELLED = 1e-6;

/* A matrix with one positive entry in each algebraic row and column. It is diagonal if these have the same numbers. */
PetscErrorCode DescriptorPairing(const Pencil *pencil, Mat *pairing)
{
  const Layout   *layout    = &pencil->layout;
  const Dense    *algebraic = pencil->descriptor->algebraic;
  const PetscInt *partners;
  PetscInt       *own, counts[2] = {0, 0}, next = 0;
  IS              local, all;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(layout->rows, &own));
  for (PetscInt i = 0; i < layout->rows; i++) {
    counts[ROWS] += algebraic[ROWS].a[i] != 0;
    if (algebraic[COLUMNS].a[i] != 0) own[counts[COLUMNS]++] = layout->first + i;
  }
  PetscCall(ISCreateGeneral(layout->comm, counts[COLUMNS], own, PETSC_OWN_POINTER, &local));
  PetscCall(ISAllGather(local, &all));
  PetscCall(ISGetIndices(all, &partners));
  PetscCallMPI(MPI_Scan(&counts[ROWS], &next, 1, MPIU_INT, MPI_SUM, layout->comm));
  next -= counts[ROWS];
  PetscCall(MatCreateAIJ(layout->comm, layout->rows, layout->rows, layout->n, layout->n, 1, NULL, 1, NULL, pairing));
  for (PetscInt i = 0; i < layout->rows; i++)
    if (algebraic[ROWS].a[i] != 0)
      PetscCall(MatSetValue(*pairing, layout->first + i, partners[next++], 2 + sin(layout->first + i), INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*pairing, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*pairing, MAT_FINAL_ASSEMBLY));
  PetscCall(ISRestoreIndices(all, &partners));
  PetscCall(ISDestroy(&local));
  PetscCall(ISDestroy(&all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The step X = (N + P)^-1 P X, with the small pairing P, keeps the null vectors of N and damps all else. On the side of the rows
   it is that of the transposes. X starts at random, and is zero if the solver fails. */
static PetscErrorCode InverseIteration(const Pencil *pencil, Side side, Dense *X)
{
  const Layout *layout  = &pencil->layout;
  Inverse       inverse = {0};
  Dense         image   = {0};
  Mat           pairing, shifted;
  PetscBool     ok;

  PetscFunctionBegin;
  PetscCall(DescriptorPairing(pencil, &pairing));
  PetscCall(MatScale(pairing, SHIFT));
  PetscCall(MatDuplicate(pencil->descriptor->N, MAT_COPY_VALUES, &shifted));
  PetscCall(MatAXPY(shifted, 1, pairing, DIFFERENT_NONZERO_PATTERN));
  if (side == ROWS) PetscCall(MatTranspose(shifted, MAT_INPLACE_MATRIX, &shifted));
  PetscCall(InverseCreate(layout, pencil->owner, shifted, shifted, NULL, PETSC_FALSE, &inverse));
  PetscCall(PencilSetFields(pencil, inverse.ksp));
  PetscCall(InnerSetUp(layout, inverse.ksp, &ok));
  PetscCall(TallRandom(layout, MOST_GAUGES, 8, X));
  PetscCall(DenseAllocate(X->rows, X->cols, &image));
  for (int i = 0; i < ITERATIONS && ok; i++) {
    PetscCall(TallApply(layout, pairing, (PetscBool)(side == ROWS), *X, image));
    PetscCall(InverseApply(layout, &inverse, image, X, &ok));
  }
  if (!ok) DenseScale(0, *X);
  RowsMultiply(pencil->descriptor->algebraic[side], *X);
  PetscCall(InverseFree(&inverse));
  PetscCall(MatDestroy(&pairing));
  PetscCall(MatDestroy(&shifted));
  PetscCall(DenseFree(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first row that holds an entry of the largest modulus, that modulus, and the row's entries. */
static PetscErrorCode LargestRow(const Layout *layout, Dense X, PetscInt *row, PetscReal *largest, Dense *entries)
{
  PetscInt  own  = 0;
  PetscReal size = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < X.rows; i++)
    for (PetscInt j = 0; j < X.cols; j++)
      if (PetscAbsReal(AT(X, i, j)) > size) size = PetscAbsReal(AT(X, own = i, j));
  PetscCallMPI(MPI_Allreduce(&size, largest, 1, MPIU_REAL, MPI_MAX, layout->comm));
  *row = X.rows && size == *largest ? layout->first + own : layout->n;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, row, 1, MPIU_INT, MPI_MIN, layout->comm));
  PetscCall(DenseCreate(1, X.cols, entries));
  if (X.rows && *row == layout->first + own) DenseCopy(DenseRows(X, own, 1), *entries);
  PetscCall(SmallSum(layout, *entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether A, in the units of N, takes the unknown x with entries up to 1 to zero, and by cancellation: an unknown that appears in
   no equation is a fault of the model. */
static PetscErrorCode IsGauge(const Pencil *pencil, Side side, Dense x, PetscBool *gauge)
{
  const Dense *scaling = pencil->descriptor->scaling;
  Dense        X = {0}, AX = {0}, norms = {0};

  PetscFunctionBegin;
  PetscCall(TallRandom(&pencil->layout, 2, 9, &X));
  RowsMultiply(x, X);
  DenseCopy(x, DenseColumns(X, 0, 1));
  RowsMultiply(scaling[side], X);
  PetscCall(DenseAllocate(X.rows, 2, &AX));
  PetscCall(OperatorApply(&pencil->layout, &pencil->A, (PetscBool)(side == ROWS), X, AX));
  RowsMultiply(scaling[OtherSide(side)], AX);
  PetscCall(TallColumnNorms(&pencil->layout, AX, &norms));
  *gauge = (PetscBool)(norms.a[0] < CANCELLED * norms.a[1]);
  PetscCall(FlagBroadcast(&pencil->layout, gauge));
  PetscCall(DenseFree(&X, &AX, &norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the gauges of one side, in the units of N, and the places at which to pin them. Gaussian elimination with complete pivoting
   picks them from the null vectors of N. If one of these is no gauge, pinning cannot make N nonsingular, and the search ends. */
static PetscErrorCode FindGauges(const Pencil *pencil, Side side, PetscInt places[MOST_GAUGES])
{
  Dense    *gauges = &pencil->descriptor->gauge[side];
  Dense     X = {0}, row = {0}, x = {0};
  PetscReal largest, first = 0;
  PetscBool gauge = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(InverseIteration(pencil, side, &X));
  while (gauge && gauges->cols < MOST_GAUGES) {
    PetscCall(LargestRow(&pencil->layout, X, &places[gauges->cols], &largest, &row));
    first = PetscMax(first, largest);
    if (!(largest > CANCELLED * first)) break;
    PetscCall(DenseProduct(X, DenseT(row), &x));
    DenseScale(1 / DenseDot(row, row), x);
    PetscCall(DenseMultiply(-1, x, row, 1, X));
    PetscCall(IsGauge(pencil, side, x, &gauge));
    if (gauge) PetscCall(DenseAppend(x, gauges));
  }
  PetscCall(DenseFree(&X, &row, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pins the gauges from the first on, in N and in descriptor->pinned. */
static PetscErrorCode Pin(Pencil *pencil, PetscInt first, PetscInt places[2][MOST_GAUGES])
{
  const Layout  *layout     = &pencil->layout;
  Descriptor    *descriptor = pencil->descriptor;
  const PetscInt count      = descriptor->gauge[ROWS].cols;
  Dense          units[2]   = {{0}, {0}};
  Mat            pins;

  PetscFunctionBegin;
  if (PencilIsSymmetric(pencil)) PetscCall(PetscArraycpy(places[ROWS], places[COLUMNS], count));
  PetscCall(MatCreateAIJ(layout->comm, layout->rows, layout->rows, layout->n, layout->n, 1, NULL, 1, NULL, &pins));
  for (PetscInt k = first; k < count && layout->root; k++)
    PetscCall(MatSetValue(pins, places[ROWS][k], places[COLUMNS][k], -1, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(pins, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(pins, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAXPY(descriptor->N, 1, pins, DIFFERENT_NONZERO_PATTERN));
  for (Side side = ROWS; side <= COLUMNS; side++) {
    PetscCall(DenseAllocate(layout->rows, 1, &units[side]));
    for (PetscInt i = 0; i < layout->rows; i++) units[side].a[i] = 1 / descriptor->scaling[side].a[i];
  }
  PetscCall(SparseScale(layout, units[ROWS], units[COLUMNS], pins));
  if (!descriptor->pinned) PetscCall(MatDuplicate(pencil->A.assembled, MAT_COPY_VALUES, &descriptor->pinned));
  PetscCall(MatAXPY(descriptor->pinned, 1, pins, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&pins));
  PetscCall(DenseFree(&units[ROWS], &units[COLUMNS]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The usual gauge, a pressure that is constant in the user's units, shows without a solve. An iterative solver could find no other. */
PetscErrorCode DescriptorFixConstantGauge(Pencil *pencil, const Dense balancing[2])
{
  Descriptor *descriptor = pencil->descriptor;
  Dense       x[2] = {{0}, {0}}, row = {0};
  PetscInt    places[2][MOST_GAUGES] = {{0}, {0}};
  PetscReal   largest;
  PetscBool   gauge = PETSC_TRUE;

  PetscFunctionBegin;
  for (Side side = ROWS; side <= COLUMNS && gauge; side++) {
    PetscCall(DenseDuplicate(descriptor->algebraic[side], &x[side]));
    RowsDivide(balancing[side], x[side]);
    RowsDivide(descriptor->scaling[side], x[side]);
    PetscCall(LargestRow(&pencil->layout, x[side], places[side], &largest, &row));
    DenseScale(1 / largest, x[side]);
    PetscCall(IsGauge(pencil, side, x[side], &gauge));
  }
  for (Side side = ROWS; side <= COLUMNS && gauge; side++) PetscCall(DenseMove(&x[side], &descriptor->gauge[side]));
  if (gauge) PetscCall(Pin(pencil, 0, places));
  PetscCall(DenseFree(&x[ROWS], &x[COLUMNS], &row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Searches for further gauges, and pins them if there are as many on the left as on the right. */
PetscErrorCode DescriptorFixGauges(Pencil *pencil, PetscBool *fixed)
{
  const Dense   *gauge                  = pencil->descriptor->gauge;
  const PetscInt known                  = gauge[ROWS].cols;
  PetscInt       places[2][MOST_GAUGES] = {{0}, {0}};

  PetscFunctionBegin;
  for (Side side = ROWS; side <= COLUMNS; side++) PetscCall(FindGauges(pencil, side, places[side]));
  *fixed = (PetscBool)(gauge[ROWS].cols > known && gauge[ROWS].cols == gauge[COLUMNS].cols);
  if (*fixed) PetscCall(Pin(pencil, known, places));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a column of X, which belongs to that side of A, has a part along a gauge. */
PetscErrorCode DescriptorSeesGauge(const Pencil *pencil, Side side, Dense X, PetscBool *sees)
{
  const Descriptor *descriptor = pencil->descriptor;
  Dense             scaled = {0}, parts = {0}, norms = {0};

  PetscFunctionBegin;
  *sees = PETSC_FALSE;
  if (!descriptor->pinned) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseDuplicate(X, &scaled));
  RowsMultiply(descriptor->scaling[side], scaled);
  RowsMultiply(descriptor->algebraic[side], scaled);
  PetscCall(TallDot(&pencil->layout, descriptor->gauge[side], scaled, &parts));
  PetscCall(TallColumnNorms(&pencil->layout, scaled, &norms));
  for (PetscInt j = 0; j < X.cols; j++)
    if (DenseNorm(DenseColumns(parts, j, 1)) > CANCELLED * norms.a[j]) *sees = PETSC_TRUE;
  PetscCall(FlagBroadcast(&pencil->layout, sees));
  PetscCall(DenseFree(&scaled, &parts, &norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}
