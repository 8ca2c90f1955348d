/* The matrix s E - A: assembled, or as a shell. For s = a + i b the unknowns alternate between real and imaginary parts, so
   that each entry becomes the block [a e - A, -b e; b e, a e - A]. */
#include "pencil/descriptor.h"
#include "pencil/second_order.h"

/* One row of A and E, on the union of their patterns and the diagonal. */
typedef struct {
  PetscInt   count, capacity;
  PetscInt  *cols, *merged_cols;
  PetscReal *a, *merged_a, *e;
} Row;

/* The assembled terms of s E - A. */
typedef struct {
  const Layout *layout;
  Mat           A, E;
} Terms;

static PetscErrorCode RowFree(Row *row)
{
  PetscFunctionBegin;
  if (row->capacity) PetscCall(PetscFree5(row->cols, row->merged_cols, row->a, row->merged_a, row->e));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RowCreate(const Terms *terms, Row *row)
{
  const Mat matrices[] = {terms->A, terms->E};

  PetscFunctionBegin;
  *row = (Row){.capacity = 1};
  for (int m = 0; m < 2 && matrices[m]; m++) {
    PetscInt longest = 0, count;

    for (PetscInt i = terms->layout->first; i < terms->layout->first + terms->layout->rows; i++) {
      PetscCall(MatGetRow(matrices[m], i, &count, NULL, NULL));
      longest = PetscMax(longest, count);
      PetscCall(MatRestoreRow(matrices[m], i, &count, NULL, NULL));
    }
    row->capacity += longest;
  }
  PetscCall(PetscMalloc5(2 * row->capacity, &row->cols, row->capacity, &row->merged_cols, 4 * row->capacity, &row->a, row->capacity,
                         &row->merged_a, row->capacity, &row->e));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the row in merged_cols, merged_a and e. A is copied first because it may be the same Mat as E. */
static PetscErrorCode RowRead(const Terms *terms, PetscInt i, Row *row)
{
  const PetscReal    one  = 1;
  const PetscInt    *cols = NULL;
  const PetscScalar *values;
  PetscInt           count, in_a;

  PetscFunctionBegin;
  PetscCall(MatGetRow(terms->A, i, &count, &cols, &values));
  in_a = count;
  PetscCall(PetscArraycpy(row->cols, cols, count));
  PetscCall(PetscArraycpy(row->a, values, count));
  PetscCall(MatRestoreRow(terms->A, i, &count, &cols, &values));
  count  = 1;
  cols   = &i;
  values = &one;
  if (terms->E) PetscCall(MatGetRow(terms->E, i, &count, &cols, &values));
  row->count = 0;
  for (PetscInt j = 0, k = 0; j < in_a || k < count; row->count++) {
    const PetscInt col = k == count || (j < in_a && row->cols[j] < cols[k]) ? row->cols[j] : cols[k];

    row->merged_cols[row->count] = col;
    row->merged_a[row->count]    = j < in_a && row->cols[j] == col ? row->a[j++] : 0;
    row->e[row->count]           = k < count && cols[k] == col ? values[k++] : 0;
  }
  if (terms->E) PetscCall(MatRestoreRow(terms->E, i, &count, &cols, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Preallocate(const Terms *terms, PetscInt parts, Row *row, Mat *M)
{
  const Layout *layout = terms->layout;
  PetscInt     *near, *far, block_size = 1;
  MatNullSpace  modes;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(parts * layout->rows, &near, parts * layout->rows, &far));
  for (PetscInt i = 0; i < layout->rows; i++) {
    PetscInt local = 0;

    PetscCall(RowRead(terms, layout->first + i, row));
    for (PetscInt k = 0; k < row->count; k++)
      local += row->merged_cols[k] >= layout->first && row->merged_cols[k] < layout->first + layout->rows;
    for (PetscInt part = 0; part < parts; part++) {
      near[parts * i + part] = parts * local;
      far[parts * i + part]  = parts * (row->count - local);
    }
  }
  if (parts == 1) PetscCall(MatGetBlockSize(terms->A, &block_size)); /* for multigrid, like the near null space */
  PetscCall(MatCreate(layout->comm, M));
  PetscCall(MatSetSizes(*M, parts * layout->rows, parts * layout->rows, parts * layout->n, parts * layout->n));
  PetscCall(MatSetBlockSize(*M, block_size));
  PetscCall(MatSetType(*M, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocation(*M, 0, near));
  PetscCall(MatMPIAIJSetPreallocation(*M, 0, near, 0, far));
  PetscCall(MatSetOption(*M, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
  PetscCall(MatGetNearNullSpace(terms->A, &modes));
  if (modes && parts == 1) PetscCall(MatSetNearNullSpace(*M, modes));
  PetscCall(PetscFree2(near, far));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetRow(Mat M, PetscInt i, Pole pole, Row *row)
{
  const PetscInt count = row->count, rows[] = {2 * i, 2 * i + 1};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < count; k++) row->merged_a[k] = pole.re * row->e[k] - row->merged_a[k];
  if (pole.im == 0) {
    PetscCall(MatSetValues(M, 1, &i, count, row->merged_cols, row->merged_a, INSERT_VALUES));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt k = 0; k < count; k++) {
    PetscReal *upper = &row->a[2 * k], *lower = &row->a[2 * (count + k)];

    row->cols[2 * k]     = 2 * row->merged_cols[k];
    row->cols[2 * k + 1] = 2 * row->merged_cols[k] + 1;
    upper[0] = lower[1] = row->merged_a[k];
    lower[0]            = pole.im * row->e[k];
    upper[1]            = -lower[0];
  }
  PetscCall(MatSetValues(M, 2, rows, 2 * count, row->cols, row->a, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(const Terms *terms, Pole pole, Mat *M)
{
  Row row;

  PetscFunctionBegin;
  PetscCall(RowCreate(terms, &row));
  if (!*M) PetscCall(Preallocate(terms, pole.im == 0 ? 1 : 2, &row, M));
  for (PetscInt i = terms->layout->first; i < terms->layout->first + terms->layout->rows; i++) {
    PetscCall(RowRead(terms, i, &row));
    PetscCall(SetRow(*M, i, pole, &row));
  }
  PetscCall(MatAssemblyBegin(*M, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*M, MAT_FINAL_ASSEMBLY));
  PetscCall(RowFree(&row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* s^2 M + s D + K is (i b) E - A for E = 2 a M + D and -A = (a^2 - b^2) M + a D + K. */
static PetscErrorCode AssembleQuadratic(const SecondOrder *system, Pole pole, Mat *M)
{
  Terms terms = {&system->layout, NULL, NULL};

  PetscFunctionBegin;
  PetscCall(MatDuplicate(system->K, MAT_COPY_VALUES, &terms.A));
  PetscCall(MatAXPY(terms.A, pole.re, system->D, SAME_NONZERO_PATTERN));
  PetscCall(MatAXPY(terms.A, (pole.re - pole.im) * (pole.re + pole.im), system->M, SAME_NONZERO_PATTERN));
  PetscCall(MatScale(terms.A, -1));
  if (pole.im != 0) PetscCall(MatDuplicate(system->D, MAT_COPY_VALUES, &terms.E));
  if (pole.im != 0) PetscCall(MatAXPY(terms.E, 2 * pole.re, system->M, SAME_NONZERO_PATTERN));
  PetscCall(Assemble(&terms, (Pole){0, pole.im}, M));
  PetscCall(MatDestroy(&terms.A));
  PetscCall(MatDestroy(&terms.E));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates *M if it is NULL. The pattern does not depend on the pole, so a solver keeps its symbolic analysis. */
PetscErrorCode PencilAssemble(const Pencil *pencil, Pole pole, Mat *M)
{
  const Mat pinned = pencil->descriptor ? pencil->descriptor->pinned : NULL;

  if (pencil->second_order) return AssembleQuadratic(pencil->second_order, pole, M);
  return Assemble(&(Terms){&pencil->layout, pinned ? pinned : pencil->A.assembled, pencil->E.assembled}, pole, M);
}

const Layout *PencilShiftedLayout(const Pencil *pencil)
{
  return pencil->second_order ? &pencil->second_order->layout : &pencil->layout;
}

PetscBool PencilShiftedIsSymmetric(const Pencil *pencil)
{
  return pencil->second_order ? pencil->second_order->symmetric : PencilIsSymmetric(pencil);
}

PetscBool PencilShiftedIsDefinite(const Pencil *pencil)
{
  return (PetscBool)(PencilShiftedIsSymmetric(pencil) && (pencil->definite || pencil->has_energy) && !pencil->descriptor);
}

typedef struct {
  const Pencil *pencil;
  const Pole   *pole;
  Vec           work;
} Shell;

static PetscErrorCode ShellMult(Mat M, Vec x, Vec y)
{
  Shell *shell;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(M, (void *)&shell));
  PetscCall(MatMult(shell->pencil->A.op, x, y));
  if (shell->pencil->E.op) PetscCall(MatMult(shell->pencil->E.op, x, shell->work));
  PetscCall(VecAXPBY(y, shell->pole->re, -1, shell->pencil->E.op ? shell->work : x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShellDestroy(Mat M)
{
  Shell *shell;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(M, (void *)&shell));
  PetscCall(VecDestroy(&shell->work));
  PetscCall(PetscFree(shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shell follows later changes of the real *pole. */
PetscErrorCode PencilCreateShell(const Pencil *pencil, const Pole *pole, Mat *M)
{
  const Layout *layout = &pencil->layout;
  Shell        *shell;

  PetscFunctionBegin;
  PetscCall(PetscNew(&shell));
  *shell = (Shell){pencil, pole, NULL};
  PetscCall(VecDuplicate(layout->x, &shell->work));
  PetscCall(MatCreateShell(layout->comm, layout->rows, layout->rows, layout->n, layout->n, shell, M));
  PetscCall(MatShellSetOperation(*M, MATOP_MULT, ParricShellOperation(ShellMult)));
  PetscCall(MatShellSetOperation(*M, MATOP_DESTROY, ParricShellOperation(ShellDestroy)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
