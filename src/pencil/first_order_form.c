/* Recognizes a first-order form of a second-order system in the pencil, and takes its matrices out. The halves of the unknowns and
   of the equations are each the first and the last n/2, or alternate; either half may come first. */
#include "pencil/second_order.h"

/* The two blocks N are equal if they differ by no more than the rounding of their scaling. */
static const PetscReal EQUAL = 16 * PETSC_MACHINE_EPSILON;

typedef struct {
  PetscBool interleaved, transposed;
  int       part[HALVES]; /* 0 or 1: where each half lies */
} Form;

enum { FORMS = 16 };

static Form NumberedForm(int number)
{
  const int position = number & 1, kinematic = number >> 1 & 1;

  return (Form){(PetscBool)(number >> 3 & 1), (PetscBool)(number >> 2 & 1), {position, 1 - position, kinematic, 1 - kinematic}};
}

static int BlockBit(PetscBool interleaved, int row_part, int column_part)
{
  return 1 << (4 * (interleaved ? 1 : 0) + 2 * row_part + column_part);
}

/* The bits of the blocks of M that are not zero, for both ways to halve it. NULL is the identity. */
static PetscErrorCode FindBlocks(const Layout *layout, Mat M, int *bits)
{
  const PetscInt half = layout->n / 2;

  PetscFunctionBegin;
  *bits = M ? 0 : BlockBit(PETSC_FALSE, 0, 0) | BlockBit(PETSC_FALSE, 1, 1) | BlockBit(PETSC_TRUE, 0, 0) | BlockBit(PETSC_TRUE, 1, 1);
  for (PetscInt i = layout->first; M && i < layout->first + layout->rows; i++) {
    const PetscInt    *cols;
    const PetscScalar *values;
    PetscInt           count;

    PetscCall(MatGetRow(M, i, &count, &cols, &values));
    for (PetscInt k = 0; k < count; k++)
      if (values[k] != 0)
        *bits |= BlockBit(PETSC_FALSE, i >= half, cols[k] >= half) | BlockBit(PETSC_TRUE, (int)(i % 2), (int)(cols[k] % 2));
    PetscCall(MatRestoreRow(M, i, &count, &cols, &values));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bits, 1, MPI_INT, MPI_BOR, layout->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasBlock(Form form, int bits, Half equation, Half unknown)
{
  const int row = form.part[form.transposed ? unknown : equation], column = form.part[form.transposed ? equation : unknown];

  return (PetscBool)((bits & BlockBit(form.interleaved, row, column)) != 0);
}

static PetscBool BlocksFit(Form form, int of_A, int of_E)
{
  return (PetscBool)(HasBlock(form, of_A, KINEMATIC, VELOCITY) && !HasBlock(form, of_A, KINEMATIC, POSITION) &&
                     !HasBlock(form, of_E, KINEMATIC, VELOCITY));
}

PetscErrorCode MayBeFirstOrderForm(const Layout *layout, Mat A, Mat E, PetscBool *may_be)
{
  const Mat given[] = {A, E};
  int       bits[2];

  PetscFunctionBegin;
  *may_be = PETSC_FALSE;
  if (layout->n % 2) PetscFunctionReturn(PETSC_SUCCESS);
  for (int i = 0; i < 2; i++) {
    Mat aij;

    PetscCall(SparseFromMat(given[i], &aij));
    PetscCall(FindBlocks(layout, aij, &bits[i]));
    PetscCall(MatDestroy(&aij));
  }
  for (int number = 0; number < FORMS; number++)
    if (BlocksFit(NumberedForm(number), bits[0], bits[1])) *may_be = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What one attempt works with. */
typedef struct {
  Pencil *pencil;
  Form    form;
  Mat     A, E;
  IS      indices[HALVES];
} Attempt;

/* The scaling starts as the one that undoes the balancing, since only in the user's units are M and K symmetric. */
static PetscErrorCode CreateHalves(Attempt *attempt, const Dense balancing[2])
{
  const Layout *whole  = &attempt->pencil->layout;
  SecondOrder  *system = attempt->pencil->second_order;
  const Layout *layout = &system->layout;
  PetscInt      rows = PETSC_DECIDE, n = whole->n / 2;
  Dense         units = {0};

  PetscFunctionBegin;
  PetscCall(PetscSplitOwnership(whole->comm, &rows, &n));
  PetscCall(LayoutCreate(whole->comm, rows, &system->layout));
  system->transposed = attempt->form.transposed;
  for (Half half = POSITION; half < HALVES; half++) {
    const PetscInt part = attempt->form.part[half];
    const Dense    side = balancing[SideOf(system, half)];

    if (attempt->form.interleaved) PetscCall(ISCreateStride(whole->comm, rows, 2 * layout->first + part, 2, &attempt->indices[half]));
    else PetscCall(ISCreateStride(whole->comm, rows, part * n + layout->first, 1, &attempt->indices[half]));
    PetscCall(VecScatterCreate(whole->x, attempt->indices[half], layout->x, NULL, &system->scatters[half]));
    PetscCall(ScalingOfOnes(layout, &system->scaling[half]));
    if (side.cols) PetscCall(SecondOrderGather(attempt->pencil, half, side, &units));
    if (side.cols) RowsDivide(units, system->scaling[half]);
  }
  PetscCall(DenseFree(&units));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* sign times a block of M, scaled, and transposed if the pencil is. */
static PetscErrorCode Extract(const Attempt *attempt, PetscReal sign, Mat M, Half equation, Half unknown, Mat *block)
{
  const SecondOrder *system = attempt->pencil->second_order;
  const Half         row = system->transposed ? unknown : equation, column = system->transposed ? equation : unknown;

  PetscFunctionBegin;
  PetscCall(MatCreateSubMatrix(M, attempt->indices[row], attempt->indices[column], MAT_INITIAL_MATRIX, block));
  PetscCall(SparseScale(&system->layout, system->scaling[row], system->scaling[column], *block));
  PetscCall(MatScale(*block, sign));
  PetscCall(SparseCompress(&system->layout, block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether N has the entries of other, each row to its own size. */
static PetscErrorCode AreEqual(const Layout *layout, Mat N, Mat other, PetscBool *equal)
{
  Dense     size = {0}, gap = {0};
  Mat       difference;
  PetscBool differs = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(N, MAT_COPY_VALUES, &difference));
  PetscCall(MatAXPY(difference, -1, other, DIFFERENT_NONZERO_PATTERN));
  PetscCall(SparseRowMaxima(layout, N, &size));
  PetscCall(SparseRowMaxima(layout, difference, &gap));
  for (PetscInt i = 0; i < layout->rows; i++)
    if (gap.a[i] > EQUAL * size.a[i]) differs = PETSC_TRUE;
  PetscCall(FlagAny(layout, &differs));
  *equal = (PetscBool)!differs;
  PetscCall(MatDestroy(&difference));
  PetscCall(DenseFree(&size, &gap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasKinematicEquation(const Attempt *attempt, PetscBool *has)
{
  Mat of_E, of_A;

  PetscFunctionBegin;
  PetscCall(Extract(attempt, 1, attempt->E, KINEMATIC, POSITION, &of_E));
  PetscCall(Extract(attempt, 1, attempt->A, KINEMATIC, VELOCITY, &of_A));
  PetscCall(AreEqual(&attempt->pencil->second_order->layout, of_E, of_A, has));
  PetscCall(MatDestroy(&of_E));
  PetscCall(MatDestroy(&of_A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal of a block of E, and whether the block has nothing else. */
static PetscErrorCode GetDiagonal(const Attempt *attempt, Half equation, Half unknown, Dense *diagonal, PetscBool *only)
{
  const Layout *layout = &attempt->pencil->second_order->layout;
  Mat           block;
  MatInfo       info;

  PetscFunctionBegin;
  PetscCall(Extract(attempt, 1, attempt->E, equation, unknown, &block));
  PetscCall(DenseAllocate(layout->rows, 1, diagonal));
  PetscCall(VecPlaceArray(layout->x, diagonal->a));
  PetscCall(MatGetDiagonal(block, layout->x));
  PetscCall(VecResetArray(layout->x));
  PetscCall(MatGetInfo(block, MAT_LOCAL, &info));

  PetscBool more = (PetscBool)(info.nz_used != layout->rows);

  for (PetscInt i = 0; i < layout->rows; i++)
    if (diagonal->a[i] == 0) more = PETSC_TRUE;
  PetscCall(FlagAny(layout, &more));
  *only = (PetscBool)!more;
  PetscCall(MatDestroy(&block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales the degrees of freedom by powers of two, so that M has a positive diagonal near 1. A diagonal N becomes I. */
static PetscErrorCode ChooseUnits(const Attempt *attempt, PetscBool *N_is_identity)
{
  Dense    *scaling  = attempt->pencil->second_order->scaling;
  Dense     diagonal = {0};
  PetscBool lumped;

  PetscFunctionBegin;
  PetscCall(GetDiagonal(attempt, DYNAMIC, VELOCITY, &diagonal, &lumped));
  for (PetscInt i = 0; i < diagonal.rows; i++) {
    const PetscReal unit = diagonal.a[i] != 0 ? ldexp(1, -ilogb(diagonal.a[i]) / 2) : 1;

    for (Half half = POSITION; half < HALVES; half++) scaling[half].a[i] *= half == DYNAMIC && diagonal.a[i] < 0 ? -unit : unit;
  }
  PetscCall(GetDiagonal(attempt, KINEMATIC, POSITION, &diagonal, N_is_identity));
  if (*N_is_identity) RowsDivide(diagonal, scaling[KINEMATIC]);
  PetscCall(DenseFree(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives M, D and K the union of their patterns, so that their combinations are cheap and share an analysis. */
static PetscErrorCode UnifyPatterns(SecondOrder *system)
{
  Mat *const terms[] = {&system->M, &system->D, &system->K};
  Mat        pattern, term;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(system->M, MAT_COPY_VALUES, &pattern));
  PetscCall(MatAXPY(pattern, 1, system->D, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatAXPY(pattern, 1, system->K, DIFFERENT_NONZERO_PATTERN));
  for (int i = 0; i < 3; i++) {
    PetscCall(MatDuplicate(pattern, MAT_DO_NOT_COPY_VALUES, &term));
    PetscCall(MatAXPY(term, 1, *terms[i], SUBSET_NONZERO_PATTERN));
    PetscCall(MatDestroy(terms[i]));
    *terms[i] = term;
  }
  PetscCall(MatDestroy(&pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeMatrices(const Attempt *attempt, PetscBool has_G)
{
  SecondOrder *system = attempt->pencil->second_order;
  PetscBool    N_is_identity, symmetric;
  PetscReal    error;

  PetscFunctionBegin;
  PetscCall(ChooseUnits(attempt, &N_is_identity));
  PetscCall(Extract(attempt, 1, attempt->E, DYNAMIC, VELOCITY, &system->M));
  PetscCall(Extract(attempt, -1, attempt->A, DYNAMIC, VELOCITY, &system->H));
  PetscCall(Extract(attempt, -1, attempt->A, DYNAMIC, POSITION, &system->K));
  PetscCall(MatDuplicate(system->H, MAT_COPY_VALUES, &system->D));
  if (has_G) PetscCall(Extract(attempt, 1, attempt->E, DYNAMIC, POSITION, &system->G));
  if (has_G) PetscCall(MatAXPY(system->D, 1, system->G, DIFFERENT_NONZERO_PATTERN));
  PetscCall(UnifyPatterns(system));
  if (N_is_identity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Extract(attempt, 1, attempt->E, KINEMATIC, POSITION, &system->N));
  PetscCall(MatrixIsSymmetric(&system->layout, system->N, &symmetric));
  PetscCall(InverseCreate(&system->layout, attempt->pencil->owner, system->N, system->N, NULL, symmetric, &system->of_N));
  PetscCall(InverseSetUp(&system->layout, &system->of_N, &error)); /* N is nonsingular, since E is */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Try(Pencil *pencil, Form form, const Dense balancing[2], PetscBool has_G)
{
  const Layout *layout  = &pencil->layout;
  Attempt       attempt = {pencil, form, pencil->A.op, pencil->E.op, {NULL}};
  PetscBool     fits    = PETSC_FALSE;

  PetscFunctionBegin;
  if (!pencil->E.op) PetscCall(SparseIdentity(layout, &attempt.E));
  PetscCall(PetscNew(&pencil->second_order));
  PetscCall(CreateHalves(&attempt, balancing));
  PetscCall(HasKinematicEquation(&attempt, &fits));
  if (fits) PetscCall(TakeMatrices(&attempt, has_G));
  else PetscCall(SecondOrderFree(&pencil->second_order));
  for (Half half = POSITION; half < HALVES; half++) PetscCall(ISDestroy(&attempt.indices[half]));
  if (!pencil->E.op) PetscCall(MatDestroy(&attempt.E));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SecondOrderRecognize(Pencil *pencil, const Dense balancing[2])
{
  int of_A, of_E;

  PetscFunctionBegin;
  if (pencil->layout.n % 2 || !PencilIsAssembled(pencil)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindBlocks(&pencil->layout, pencil->A.op, &of_A));
  PetscCall(FindBlocks(&pencil->layout, pencil->E.op, &of_E));
  for (int number = 0; number < FORMS && !pencil->second_order; number++) {
    const Form form = NumberedForm(number);

    if (BlocksFit(form, of_A, of_E)) PetscCall(Try(pencil, form, balancing, HasBlock(form, of_E, DYNAMIC, POSITION)));
  }
  if (pencil->second_order) pencil->structure = ARE_STRUCTURE_SECOND_ORDER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SecondOrderFree(SecondOrder **system)
{
  SecondOrder *self = *system;

  PetscFunctionBegin;
  if (!self) PetscFunctionReturn(PETSC_SUCCESS);

  Mat *const matrices[] = {&self->M, &self->D, &self->K, &self->H, &self->N, &self->G, &self->stiffness};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(matrices); i++) PetscCall(MatDestroy(matrices[i]));
  for (Half half = POSITION; half < HALVES; half++) {
    PetscCall(VecScatterDestroy(&self->scatters[half]));
    PetscCall(DenseFree(&self->scaling[half]));
  }
  PetscCall(InverseFree(&self->of_N));
  PetscCall(InverseFree(&self->of_stiffness));
  PetscCall(LayoutFree(&self->layout));
  PetscCall(PetscFree(*system));
  PetscFunctionReturn(PETSC_SUCCESS);
}
