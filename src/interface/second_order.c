/* A system given as M, D and K. Its first-order form becomes the solver's A, E, B and C, in which the pencil finds the structure
   again, as it does in a form that the user made. */
#include "interface/areimpl.h"

static const char *const names[SECOND_ORDER_INPUTS] = {"M", "D", "K", "B", "C^T", "Cv^T"};

/* factor times a matrix, or times the identity, in one half of the rows and of the columns. */
typedef struct {
  Mat       matrix;
  PetscReal factor;
  PetscInt  row_half, column_half;
  PetscBool identity;
} Part;

typedef struct {
  PetscCount count;
  PetscInt  *rows, *cols;
  PetscReal *values;
} Entries;

static void Add(Entries *entries, PetscInt row, PetscInt col, PetscReal value)
{
  if (entries->rows) {
    entries->rows[entries->count]   = row;
    entries->cols[entries->count]   = col;
    entries->values[entries->count] = value;
  }
  entries->count++;
}

/* Only counts while the entries have no arrays. model has the rows of one half. */
static PetscErrorCode AddPart(Mat model, Part part, Entries *entries)
{
  PetscInt N, first, end;

  PetscFunctionBegin;
  PetscCall(MatGetSize(model, &N, NULL));
  PetscCall(MatGetOwnershipRange(part.matrix ? part.matrix : model, &first, &end));
  for (PetscInt i = first; i < end && part.identity; i++) Add(entries, part.row_half * N + i, part.column_half * N + i, part.factor);
  for (PetscInt i = first; i < end && part.matrix; i++) {
    const PetscInt    *cols;
    const PetscScalar *values;
    PetscInt           count;

    PetscCall(MatGetRow(part.matrix, i, &count, &cols, &values));
    for (PetscInt k = 0; k < count; k++) Add(entries, part.row_half * N + i, part.column_half * N + cols[k], part.factor * values[k]);
    PetscCall(MatRestoreRow(part.matrix, i, &count, &cols, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix of the given type, with twice the rows of model, that consists of three parts. */
static PetscErrorCode Join(Mat model, PetscInt cols, MatType type, const Part parts[3], Mat *joined)
{
  Entries  entries = {0};
  Mat      sparse;
  PetscInt N;

  PetscFunctionBegin;
  for (int i = 0; i < 3; i++) PetscCall(AddPart(model, parts[i], &entries));

  const PetscCount count = entries.count;

  PetscCall(PetscMalloc3(count + 1, &entries.rows, count + 1, &entries.cols, count + 1, &entries.values));
  entries.count = 0;
  for (int i = 0; i < 3; i++) PetscCall(AddPart(model, parts[i], &entries));
  PetscCall(MatGetSize(model, &N, NULL));
  PetscCall(MatCreate(PetscObjectComm((PetscObject)model), &sparse));
  PetscCall(MatSetSizes(sparse, PETSC_DECIDE, PETSC_DECIDE, 2 * N, cols));
  PetscCall(MatSetType(sparse, MATAIJ));
  PetscCall(MatSetPreallocationCOO(sparse, count, entries.rows, entries.cols));
  PetscCall(MatSetValuesCOO(sparse, entries.values, INSERT_VALUES));
  PetscCall(PetscFree3(entries.rows, entries.cols, entries.values));
  PetscCall(MatConvert(sparse, type, MAT_INITIAL_MATRIX, joined)); /* a copy has none of the tables for the entries */
  PetscCall(MatDestroy(&sparse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the tall matrix, which may be NULL. */
static PetscErrorCode CountColumns(Mat tall, PetscInt *cols)
{
  PetscFunctionBegin;
  *cols = 0;
  if (tall) PetscCall(MatGetSize(tall, NULL, cols));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(ARE are, const Mat given[])
{
  PetscInt N, rows, cols, q, qv;

  PetscFunctionBegin;
  for (int i = 0; i < SECOND_ORDER_INPUTS; i++) {
    PetscBool has_rows, assembled;

    if (!given[i]) continue;
    PetscCall(ARECheckMatrix(are, given[i], names[i], PETSC_FALSE));
    PetscCall(MatHasOperation(given[i], MATOP_GET_ROW, &has_rows));
    PetscCall(MatAssembled(given[i], &assembled));
    PetscCheck(has_rows && assembled, AREComm(are), PETSC_ERR_ARG_WRONGSTATE, "%s must be an assembled matrix", names[i]);
    PetscCall(MatGetSize(given[SECOND_ORDER_M], &N, NULL));
    PetscCall(MatGetSize(given[i], &rows, &cols));
    PetscCheck(rows == N && (i > SECOND_ORDER_K || cols == N), AREComm(are), PETSC_ERR_ARG_SIZ,
               "%s is %" PetscInt_FMT " x %" PetscInt_FMT ", but M has %" PetscInt_FMT " rows", names[i], rows, cols, N);
    PetscCheck(N <= PETSC_MAX_INT / 2, AREComm(are), PETSC_ERR_ARG_SIZ, "The first-order form has more rows than PetscInt can index");
  }
  PetscCall(CountColumns(given[SECOND_ORDER_CT], &q));
  PetscCall(CountColumns(given[SECOND_ORDER_CVT], &qv));
  PetscCheck(!q || !qv || q == qv, AREComm(are), PETSC_ERR_ARG_SIZ, "C has %" PetscInt_FMT " outputs, but Cv has %" PetscInt_FMT, q, qv);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeFirstOrderForm(ARE are)
{
  Mat     *form = are->inputs, aij[SECOND_ORDER_INPUTS] = {NULL};
  PetscInt N, p, q;

  PetscFunctionBegin;
  for (int i = 0; i < SECOND_ORDER_INPUTS; i++)
    if (are->second_order[i]) PetscCall(MatConvert(are->second_order[i], MATAIJ, MAT_INITIAL_MATRIX, &aij[i]));

  const Mat  M = aij[SECOND_ORDER_M], Ct = aij[SECOND_ORDER_CT], Cvt = aij[SECOND_ORDER_CVT];
  const Part of_A[3] = {
      {NULL, 1, 0, 1, PETSC_TRUE}, {aij[SECOND_ORDER_K], -1, 1, 0, PETSC_FALSE}, {aij[SECOND_ORDER_D], -1, 1, 1, PETSC_FALSE}};
  const Part of_E[3]  = {{NULL, 1, 0, 0, PETSC_TRUE}, {M, 1, 1, 1, PETSC_FALSE}};
  const Part of_B[3]  = {{aij[SECOND_ORDER_B], 1, 1, 0, PETSC_FALSE}};
  const Part of_Ct[3] = {{Ct, 1, 0, 0, PETSC_FALSE}, {Cvt, 1, 1, 0, PETSC_FALSE}};
  Mat *const old[]    = {&form[INPUT_A], &form[INPUT_E], &form[INPUT_B], &form[INPUT_CT]};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(old); i++) PetscCall(MatDestroy(old[i]));
  PetscCall(MatGetSize(M, &N, NULL));
  PetscCall(CountColumns(aij[SECOND_ORDER_B], &p));
  PetscCall(CountColumns(Ct ? Ct : Cvt, &q));
  PetscCall(Join(M, 2 * N, MATAIJ, of_A, &form[INPUT_A]));
  PetscCall(Join(M, 2 * N, MATAIJ, of_E, &form[INPUT_E]));
  if (p) PetscCall(Join(M, p, MATDENSE, of_B, &form[INPUT_B]));
  if (q) PetscCall(Join(M, q, MATDENSE, of_Ct, &form[INPUT_CT]));
  for (int i = 0; i < SECOND_ORDER_INPUTS; i++) PetscCall(MatDestroy(&aij[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the first-order form anew if a matrix of the second-order system has changed. */
PetscErrorCode AREUpdateFirstOrderForm(ARE are)
{
  Fingerprint now = {0};
  int         changed;

  PetscFunctionBegin;
  if (!are->second_order[SECOND_ORDER_M]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Check(are, are->second_order));
  for (int i = 0; i < SECOND_ORDER_INPUTS; i++) PetscCall(AREHashMatrix(are->second_order[i], &now));
  changed = now.pattern != are->second_order_print.pattern || now.values != are->second_order_print.values;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &changed, 1, MPI_INT, MPI_MAX, AREComm(are)));
  if (changed) PetscCall(MakeFirstOrderForm(are));
  are->second_order_print = now;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetSecondOrder(ARE are, Mat M, Mat D, Mat K, Mat B, Mat Ct, Mat Cvt)
{
  const Mat given[SECOND_ORDER_INPUTS] = {M, D, K, B, Ct, Cvt};

  PetscFunctionBegin;
  ARECheckIdle(are);
  ARECheckArgument(are, M);
  ARECheckArgument(are, K);
  PetscCall(Check(are, given));
  for (int i = 0; i < SECOND_ORDER_INPUTS; i++) PetscCall(PetscObjectReference((PetscObject)given[i]));
  PetscCall(AREDropSecondOrder(are));
  PetscCall(PetscArraycpy(are->second_order, given, SECOND_ORDER_INPUTS));
  PetscCall(AREUpdateFirstOrderForm(are));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetSecondOrder(ARE are, Mat *M, Mat *D, Mat *K, Mat *B, Mat *Ct, Mat *Cvt)
{
  Mat *const asked[SECOND_ORDER_INPUTS] = {M, D, K, B, Ct, Cvt};

  PetscFunctionBegin;
  ARECheckObject(are);
  for (int i = 0; i < SECOND_ORDER_INPUTS; i++)
    if (asked[i]) *asked[i] = are->second_order[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}
