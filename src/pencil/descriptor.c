/* The eliminated system of a descriptor system, as operations on tall matrices. */
#include "pencil/descriptor.h"

/* A state that violates the constraints by less than this share is left as it is. Orthogonalization magnifies the violation
   only as fast as the residual falls, so most blocks of a basis need no solve. */
static const PetscReal LARGEST_VIOLATION = 1e-12;

/* X = N^-1 X for X on the side of the rows, and N^-T X for the other. */
static PetscErrorCode Solve(const Pencil *pencil, Side side, Dense *X)
{
  const Descriptor *descriptor = pencil->descriptor;
  PetscBool         ok;

  PetscFunctionBegin;
  RowsMultiply(descriptor->scaling[side], *X);
  PetscCall(InverseApply(&pencil->layout, &descriptor->inverse[descriptor->inverse[side].ksp ? side : ROWS], *X, X, &ok));
  PetscCheck(ok, pencil->layout.comm, PETSC_ERR_NOT_CONVERGED,
             "The solver for the algebraic equations failed; look at -are_mass_ksp_converged_reason");
  RowsMultiply(descriptor->scaling[OtherSide(side)], *X);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y -= A X for Y on the side of the rows, and Y -= A^T X for the other; only the differential part is kept. */
static PetscErrorCode SubtractProduct(const Pencil *pencil, Side side, Dense X, Dense Y)
{
  Dense product = {0};

  PetscFunctionBegin;
  PetscCall(DenseAllocate(X.rows, X.cols, &product));
  PetscCall(OperatorApply(&pencil->layout, &pencil->A, (PetscBool)(side == COLUMNS), X, product));
  DenseAdd(-1, product, Y);
  RowsMultiply(pencil->descriptor->differential[side], Y);
  PetscCall(DenseFree(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes Y a right-hand side: Y1 - A12 Z2, where Z2 = A22^-1 Y2 for index 1, and Z2 is the pressure of Y1 for index 2. */
static PetscErrorCode Condense(const Pencil *pencil, Side side, Dense Y)
{
  const Descriptor *descriptor = pencil->descriptor;
  Dense             Z          = {0};

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(Y, &Z));
  RowsMultiply(pencil->structure == ARE_STRUCTURE_INDEX1 ? descriptor->algebraic[side] : descriptor->differential[side], Z);
  PetscCall(Solve(pencil, side, &Z));
  RowsMultiply(descriptor->algebraic[OtherSide(side)], Z);
  PetscCall(SubtractProduct(pencil, side, Z, Y));
  PetscCall(DenseFree(&Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The L with which A L has the algebraic part of Y: an algebraic unknown for index 1, and a differential one for index 2. *L may
   be Y. */
static PetscErrorCode Lift(const Pencil *pencil, Side side, Dense Y, Dense *L)
{
  const Descriptor *descriptor = pencil->descriptor;
  const Side        other      = OtherSide(side);

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(Y, L));
  RowsMultiply(descriptor->algebraic[side], *L);
  PetscCall(Solve(pencil, side, L));
  RowsMultiply(pencil->structure == ARE_STRUCTURE_INDEX1 ? descriptor->algebraic[other] : descriptor->differential[other], *L);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a column of X, for which AX = A X, violates A21 x = 0; or for AX = A^T X and the side of the columns, A12^T x = 0. Both are
 * measured in the units that equilibrate N. */
static PetscErrorCode Violates(const Pencil *pencil, Side side, Dense X, Dense AX, PetscBool *violates)
{
  const Descriptor *descriptor = pencil->descriptor;
  Dense             squares    = {0};

  PetscFunctionBegin;
  PetscCall(DenseCreate(2, X.cols, &squares));
  for (PetscInt j = 0; j < X.cols; j++) {
    for (PetscInt i = 0; i < X.rows; i++) {
      AT(squares, 0, j) += PetscSqr(AT(X, i, j) / descriptor->scaling[OtherSide(side)].a[i]);
      AT(squares, 1, j) += PetscSqr(AT(AX, i, j) * descriptor->scaling[side].a[i] * descriptor->algebraic[side].a[i]);
    }
  }
  PetscCall(SmallSum(&pencil->layout, squares));
  *violates = PETSC_FALSE;
  for (PetscInt j = 0; j < X.cols; j++)
    if (AT(squares, 1, j) > PetscSqr(LARGEST_VIOLATION) * AT(squares, 0, j)) *violates = PETSC_TRUE;
  PetscCall(FlagBroadcast(&pencil->layout, violates));
  PetscCall(DenseFree(&squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y = A X or A^T X, with the A of the eliminated system. */
PetscErrorCode DescriptorApply(const Pencil *pencil, PetscBool transpose, Dense X, Dense Y)
{
  Dense     unknowns = {0}, lift = {0};
  PetscBool violates = PETSC_TRUE; /* the states of a flow are those of its transpose too, and need no solve there */

  PetscFunctionBegin;
  if (!X.cols) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseDuplicate(X, &unknowns));
  RowsMultiply(pencil->descriptor->differential[transpose ? ROWS : COLUMNS], unknowns);
  PetscCall(OperatorApply(&pencil->layout, &pencil->A, transpose, unknowns, Y));
  if (transpose && pencil->structure == ARE_STRUCTURE_INDEX2) PetscCall(Violates(pencil, COLUMNS, unknowns, Y, &violates));
  if (!transpose) PetscCall(Condense(pencil, ROWS, Y));
  else if (violates) {
    PetscCall(Lift(pencil, COLUMNS, Y, &lift));
    PetscCall(SubtractProduct(pencil, COLUMNS, lift, Y));
  } else RowsMultiply(pencil->descriptor->differential[COLUMNS], Y);
  PetscCall(DenseFree(&unknowns, &lift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DescriptorMassSolve(const Pencil *pencil, Dense F, Dense *X)
{
  PetscFunctionBegin;
  PetscCall(DenseDuplicate(F, X));
  RowsMultiply(pencil->descriptor->differential[ROWS], *X);
  PetscCall(Solve(pencil, ROWS, X));
  RowsMultiply(pencil->descriptor->differential[COLUMNS], *X);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilProjectStates(const Pencil *pencil, Dense X)
{
  Dense     AX = {0};
  PetscBool violates;

  PetscFunctionBegin;
  if (!pencil->descriptor) PetscFunctionReturn(PETSC_SUCCESS);
  RowsMultiply(pencil->descriptor->differential[COLUMNS], X);
  if (pencil->structure != ARE_STRUCTURE_INDEX2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseAllocate(X.rows, X.cols, &AX));
  PetscCall(OperatorApply(&pencil->layout, &pencil->A, PETSC_FALSE, X, AX));
  PetscCall(Violates(pencil, ROWS, X, AX, &violates));
  if (violates) PetscCall(Lift(pencil, ROWS, AX, &AX));
  if (violates) DenseAdd(-1, AX, X);
  PetscCall(DenseFree(&AX));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the pressure of a system of index 2 with a symmetric E does no work: x^T A12 = 0 for all states. */
static PetscErrorCode HasWorklessConstraints(const Pencil *pencil, PetscBool *workless)
{
  Dense     x = {0}, Atx = {0};
  PetscBool violates;

  PetscFunctionBegin;
  PetscCall(TallRandom(&pencil->layout, 1, 11, &x));
  PetscCall(PencilProjectStates(pencil, x));
  PetscCall(DenseAllocate(x.rows, 1, &Atx));
  PetscCall(OperatorApply(&pencil->layout, &pencil->A, PETSC_TRUE, x, Atx));
  PetscCall(Violates(pencil, COLUMNS, x, Atx, &violates));
  *workless = (PetscBool)!violates;
  PetscCall(DenseFree(&x, &Atx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a symmetric E: a matrix that is negative definite only if x^T A x < 0 for all states. That is (A + A^T) / 2, or for a flow its
   block at the velocities, with -I at the pressures. */
PetscErrorCode PencilSymmetricPart(const Pencil *pencil, Mat *S)
{
  const Descriptor *descriptor = pencil->descriptor;
  PetscBool         workless   = PETSC_FALSE;
  Mat               identity;

  PetscFunctionBegin;
  PetscCall(MatTranspose(pencil->A.op, MAT_INITIAL_MATRIX, S));
  PetscCall(MatAXPY(*S, 1, pencil->A.op, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatScale(*S, 0.5));
  if (pencil->structure == ARE_STRUCTURE_INDEX2) PetscCall(HasWorklessConstraints(pencil, &workless));
  if (!workless) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SparseScale(&pencil->layout, descriptor->differential[ROWS], descriptor->differential[ROWS], *S));
  PetscCall(SparseIdentity(&pencil->layout, &identity));
  PetscCall(SparseScale(&pencil->layout, descriptor->algebraic[ROWS], descriptor->algebraic[ROWS], identity));
  PetscCall(MatAXPY(*S, -1, identity, DIFFERENT_NONZERO_PATTERN));
  PetscCall(SparseCompress(&pencil->layout, S));
  PetscCall(MatDestroy(&identity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The second pass removes what cancellation has left of a column that was mostly a pressure gradient. */
static PetscErrorCode Project(const Pencil *pencil, Side side, Dense Y)
{
  PetscFunctionBegin;
  if (!pencil->descriptor) PetscFunctionReturn(PETSC_SUCCESS);
  RowsMultiply(pencil->descriptor->differential[side], Y);
  for (int pass = 0; pass < 2 && pencil->structure == ARE_STRUCTURE_INDEX2; pass++) PetscCall(Condense(pencil, side, Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilProjectImages(const Pencil *pencil, Dense Y)
{
  return Project(pencil, ROWS, Y);
}

PetscErrorCode PencilIsAlgebraic(const Pencil *pencil, Side side, Dense X, PetscBool *algebraic)
{
  PetscFunctionBegin;
  *algebraic = PETSC_FALSE;
  for (PetscInt j = 0; pencil->descriptor && j < X.cols; j++)
    for (PetscInt i = 0; i < X.rows; i++)
      if (AT(X, i, j) * pencil->descriptor->algebraic[side].a[i] != 0) *algebraic = PETSC_TRUE;
  PetscCall(FlagAny(&pencil->layout, algebraic));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each of this rank's rows, its number among the unknowns that a state may have, or -1. */
PetscErrorCode PencilNumberUnknowns(const Pencil *pencil, PetscInt numbers[])
{
  const Layout *layout = &pencil->layout;
  PetscInt      own    = 0, end;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < layout->rows; i++)
    numbers[i] = !pencil->descriptor || pencil->descriptor->differential[COLUMNS].a[i] != 0 ? own++ : -1;
  PetscCallMPI(MPI_Scan(&own, &end, 1, MPIU_INT, MPI_SUM, layout->comm));
  for (PetscInt i = 0; i < layout->rows; i++)
    if (numbers[i] >= 0) numbers[i] += end - own;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses the terms for which PencilEliminate() has no answer. */
PetscErrorCode PencilCheckTerms(const Pencil *pencil, Dense B, Dense W)
{
  const Layout *layout   = &pencil->layout;
  const Dense   terms[2] = {W, B};
  PetscBool     algebraic[2], sees_gauge = PETSC_FALSE;

  PetscFunctionBegin;
  for (Side side = ROWS; side <= COLUMNS; side++) {
    PetscCall(PencilIsAlgebraic(pencil, side, terms[side], &algebraic[side]));
    if (algebraic[side] && !sees_gauge) PetscCall(DescriptorSeesGauge(pencil, side, terms[side], &sees_gauge));
  }
  PetscCheck(!sees_gauge, layout->comm, PETSC_ERR_ARG_WRONG,
             "The algebraic unknowns are determined only up to a constant, like the pressure of an enclosed flow, and an output, input or "
             "weight depends on that constant. Use differences of such unknowns");
  PetscCheck(pencil->structure == ARE_STRUCTURE_INDEX1 || !algebraic[ROWS] || !algebraic[COLUMNS], layout->comm, PETSC_ERR_ARG_WRONG,
             "An input acts in a constraint of index 2 and an output measures an algebraic unknown, which then depends on the derivative "
             "of the input. Impose the input by a penalty, or lift it into the differential equations");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Eliminates the algebraic unknowns from E x' = A x + W w, z = B^T x, which leaves z = B^T x + D w with a new B and W. *D has no
   columns if it is zero by structure. */
PetscErrorCode PencilEliminate(const Pencil *pencil, Dense B, Dense W, Dense *D)
{
  const Layout *layout   = &pencil->layout;
  const Dense   terms[2] = {W, B};
  Dense         lift[2]  = {{0}, {0}};
  PetscBool     algebraic[2];

  PetscFunctionBegin;
  PetscCall(DenseFree(D));
  if (!pencil->descriptor) PetscFunctionReturn(PETSC_SUCCESS);
  for (Side side = ROWS; side <= COLUMNS; side++) {
    PetscCall(PencilIsAlgebraic(pencil, side, terms[side], &algebraic[side]));
    if (algebraic[side]) PetscCall(Lift(pencil, side, terms[side], &lift[side]));
  }
  if (algebraic[ROWS] && (algebraic[COLUMNS] || pencil->structure == ARE_STRUCTURE_INDEX2)) PetscCall(TallDot(layout, B, lift[ROWS], D));
  else if (algebraic[COLUMNS] && pencil->structure == ARE_STRUCTURE_INDEX2) PetscCall(TallDot(layout, lift[COLUMNS], W, D));
  DenseScale(-1, *D);
  for (Side side = ROWS; side <= COLUMNS; side++) {
    if (algebraic[side]) PetscCall(SubtractProduct(pencil, side, lift[side], terms[side]));
    PetscCall(Project(pencil, side, terms[side]));
  }
  PetscCall(DenseFree(&lift[ROWS], &lift[COLUMNS]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
