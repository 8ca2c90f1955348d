/* Recognizes a descriptor system and its index from the matrices, or tells why it is not supported. */
#include "pencil/descriptor.h"

/* A solve with a singular matrix leaves the part of its right-hand side along a left null vector. With random entries of size 1,
   that part is below this bound with about this chance. */
static const PetscReal SINGULAR_REMAINDER = 1e-5;

static PetscErrorCode CountOnes(const Layout *layout, Dense mask, PetscInt *count)
{
  PetscFunctionBegin;
  *count = 0;
  for (PetscInt i = 0; i < mask.rows; i++) *count += mask.a[i] != 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, count, 1, MPIU_INT, MPI_SUM, layout->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the masks, and counts the algebraic rows and columns. A stored zero is a zero. */
static PetscErrorCode FindAlgebraic(const Pencil *pencil, Descriptor *descriptor, PetscInt counts[2])
{
  const Layout *layout = &pencil->layout;

  PetscFunctionBegin;
  for (Side side = ROWS; pencil->E.symmetric && side <= COLUMNS; side++)
    PetscCall(SparseRowMaxima(layout, pencil->E.op, &descriptor->differential[side]));
  if (!pencil->E.symmetric) PetscCall(SparseMaxima(layout, pencil->E.op, descriptor->differential));
  for (Side side = ROWS; side <= COLUMNS; side++) {
    PetscCall(DenseAllocate(layout->rows, 1, &descriptor->algebraic[side]));
    for (PetscInt i = 0; i < layout->rows; i++) {
      descriptor->algebraic[side].a[i]    = descriptor->differential[side].a[i] == 0;
      descriptor->differential[side].a[i] = 1 - descriptor->algebraic[side].a[i];
    }
    PetscCall(CountOnes(layout, descriptor->algebraic[side], &counts[side]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the block of A with these masks to N, in the units that N has so far. */
static PetscErrorCode AddBlock(const Pencil *pencil, Dense rows, Dense columns, PetscReal *norm)
{
  const Descriptor *descriptor = pencil->descriptor;
  Mat               block;

  PetscFunctionBegin;
  PetscCall(SparseBlock(&pencil->layout, pencil->A.op, rows, columns, &block));
  PetscCall(SparseScale(&pencil->layout, descriptor->scaling[ROWS], descriptor->scaling[COLUMNS], block));
  PetscCall(MatAXPY(descriptor->N, 1, block, DIFFERENT_NONZERO_PATTERN));
  if (norm) PetscCall(MatNorm(block, NORM_INFINITY, norm));
  PetscCall(MatDestroy(&block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the index and N. E11 is equilibrated first and alone, since scaling all of a saddle-point matrix at once may leave it tiny. */
static PetscErrorCode Assemble(Pencil *pencil)
{
  const Layout *layout       = &pencil->layout;
  Descriptor   *descriptor   = pencil->descriptor;
  const Dense  *differential = descriptor->differential, *algebraic = descriptor->algebraic;
  PetscReal     corner;

  PetscFunctionBegin;
  for (Side side = ROWS; side <= COLUMNS; side++) PetscCall(ScalingOfOnes(layout, &descriptor->scaling[side]));
  PetscCall(SparseBlock(layout, pencil->E.op, differential[ROWS], differential[COLUMNS], &descriptor->N));
  PetscCall(SparseEquilibrate(layout, descriptor->N, NULL, descriptor->scaling));
  PetscCall(AddBlock(pencil, algebraic[ROWS], algebraic[COLUMNS], &corner));
  pencil->structure = corner > 0 ? ARE_STRUCTURE_INDEX1 : ARE_STRUCTURE_INDEX2;
  if (corner == 0) PetscCall(AddBlock(pencil, differential[ROWS], algebraic[COLUMNS], NULL));
  if (corner == 0) PetscCall(AddBlock(pencil, algebraic[ROWS], differential[COLUMNS], NULL));
  PetscCall(SparseEquilibrate(layout, descriptor->N, differential, descriptor->scaling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates the solver of an equilibrated M, and tells whether M is nonsingular. */
static PetscErrorCode Invert(const Pencil *pencil, Mat M, PetscBool symmetric, Inverse *inverse, PetscBool *regular)
{
  PetscReal error;

  PetscFunctionBegin;
  PetscCall(InverseCreate(&pencil->layout, pencil->owner, M, M, NULL, symmetric, inverse));
  PetscCall(PencilSetFields(pencil, inverse->ksp));
  PetscCall(InverseSetUp(&pencil->layout, inverse, &error));
  *regular = (PetscBool)(error * PetscSqrtReal((PetscReal)pencil->layout.n) < SINGULAR_REMAINDER);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InvertBothSides(const Pencil *pencil, PetscBool *regular)
{
  Descriptor *descriptor = pencil->descriptor;
  Mat         transposed;
  PetscBool   symmetric;

  PetscFunctionBegin;
  PetscCall(MatrixIsSymmetric(&pencil->layout, descriptor->N, &symmetric));
  PetscCall(Invert(pencil, descriptor->N, symmetric, &descriptor->inverse[ROWS], regular));
  if (symmetric || !*regular) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatTranspose(descriptor->N, MAT_INITIAL_MATRIX, &transposed));
  PetscCall(Invert(pencil, transposed, PETSC_FALSE, &descriptor->inverse[COLUMNS], regular));
  PetscCall(MatDestroy(&transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether E + alpha M is nonsingular, where alpha makes the two terms alike in size, and is no simple multiple of that. */
static PetscErrorCode SumIsRegular(const Pencil *pencil, Mat M, PetscBool *regular)
{
  const Layout *layout     = &pencil->layout;
  Dense         scaling[2] = {{0}, {0}};
  Inverse       inverse    = {0};
  Mat           sum;
  PetscReal     of_E, of_M;

  PetscFunctionBegin;
  PetscCall(MatNorm(pencil->E.op, NORM_INFINITY, &of_E));
  PetscCall(MatNorm(M, NORM_INFINITY, &of_M));
  PetscCall(MatDuplicate(pencil->E.op, MAT_COPY_VALUES, &sum));
  if (of_M > 0) PetscCall(MatAXPY(sum, -PETSC_PI * of_E / of_M, M, DIFFERENT_NONZERO_PATTERN));
  for (Side side = ROWS; side <= COLUMNS; side++) PetscCall(ScalingOfOnes(layout, &scaling[side]));
  PetscCall(SparseEquilibrate(layout, sum, NULL, scaling));
  PetscCall(Invert(pencil, sum, PETSC_FALSE, &inverse, regular));
  PetscCall(InverseFree(&inverse));
  PetscCall(MatDestroy(&sum));
  PetscCall(DenseFree(&scaling[ROWS], &scaling[COLUMNS]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Raises the error that tells why N is singular, or is not square. */
static PetscErrorCode Refuse(const Pencil *pencil, PetscBool square)
{
  MPI_Comm  comm = pencil->layout.comm;
  Mat       pairing;
  PetscBool regular;

  PetscFunctionBegin;
  PetscCall(SumIsRegular(pencil, pencil->descriptor->pinned ? pencil->descriptor->pinned : pencil->A.op, &regular));
  PetscCheck(regular, comm, PETSC_ERR_ARG_WRONG,
             "The pencil is singular: s E - A has no inverse for any s, so the equations do not determine the unknowns. Remove the "
             "redundant equations and unknowns, or add the missing boundary or ground condition");
  if (square) PetscCall(DescriptorPairing(pencil, &pairing));
  if (square) PetscCall(SumIsRegular(pencil, pairing, &regular));
  if (square) PetscCall(MatDestroy(&pairing));
  PetscCheck(square && regular, comm, PETSC_ERR_ARG_WRONG, "E is singular even without its zero rows and columns. " SEMI_EXPLICIT_ADVICE);
  PetscCheck(pencil->structure == ARE_STRUCTURE_INDEX2, comm, PETSC_ERR_ARG_WRONG,
             "The system has mixed index, or an index above 2: the block of A at the zero rows and columns of E is neither zero nor "
             "nonsingular. Eliminate the unknowns that the algebraic equations give directly, such as fixed boundary values");
  SETERRQ(comm, PETSC_ERR_ARG_WRONG,
          "The system has index 3 or higher: the derivative of its constraints does not determine the algebraic unknowns. Eliminate the "
          "constraints, or impose them by a penalty; in a mechanism, use minimal coordinates or stiff springs");
}

PetscErrorCode DescriptorRecognize(Pencil *pencil, const Dense balancing[2])
{
  const PetscInt n = pencil->layout.n;
  PetscInt       counts[2];
  PetscBool      regular, fixed = PETSC_FALSE;

  PetscFunctionBegin;
  if (!pencil->E.op || pencil->E.matrix_free || pencil->A.matrix_free) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&pencil->descriptor));
  PetscCall(FindAlgebraic(pencil, pencil->descriptor, counts));
  if (!counts[ROWS] && !counts[COLUMNS]) PetscCall(DescriptorFree(&pencil->descriptor));
  if (!pencil->descriptor) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(counts[ROWS] < n, pencil->layout.comm, PETSC_ERR_ARG_WRONG, "E is zero, so the system has no state");
  if (counts[ROWS] != counts[COLUMNS]) PetscCall(Refuse(pencil, PETSC_FALSE));
  PetscCall(Assemble(pencil));
  PetscCall(DescriptorFixConstantGauge(pencil, balancing));
  PetscCall(InvertBothSides(pencil, &regular));
  if (!regular) PetscCall(DescriptorFixGauges(pencil, &fixed));
  if (fixed) PetscCall(InvertBothSides(pencil, &regular));
  if (!regular) PetscCall(Refuse(pencil, PETSC_TRUE));
  pencil->order = pencil->unknowns = n - counts[ROWS];
  if (pencil->structure == ARE_STRUCTURE_INDEX2) pencil->order -= counts[ROWS] - pencil->descriptor->gauge[ROWS].cols;
  PetscCheck(pencil->order > 0, pencil->layout.comm, PETSC_ERR_ARG_WRONG, "The constraints fix every unknown, so the system has no state");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DescriptorFree(Descriptor **descriptor)
{
  Descriptor *self = *descriptor;

  PetscFunctionBegin;
  if (!self) PetscFunctionReturn(PETSC_SUCCESS);
  for (Side side = ROWS; side <= COLUMNS; side++) {
    PetscCall(DenseFree(&self->differential[side], &self->algebraic[side], &self->scaling[side], &self->gauge[side]));
    PetscCall(InverseFree(&self->inverse[side]));
  }
  PetscCall(MatDestroy(&self->N));
  PetscCall(MatDestroy(&self->pinned));
  PetscCall(PetscFree(*descriptor));
  PetscFunctionReturn(PETSC_SUCCESS);
}
