/* Operations on tall matrices, and the communication of small ones. */
#include "tall/tall.h"

/* TallTriangle() factors this many rows at a time, or a few times the width, so that they stay in the cache. */
enum { QR_ROWS = 2048, QR_ASPECT = 8 };

PetscErrorCode LayoutCreate(MPI_Comm comm, PetscInt rows, Layout *layout)
{
  PetscMPIInt rank;

  PetscFunctionBegin;
  *layout = (Layout){.comm = comm, .rows = rows};
  PetscCallMPI(MPI_Comm_size(comm, &layout->ranks));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  layout->root = (PetscBool)(rank == 0);
  PetscCall(VecCreate(comm, &layout->x));
  PetscCall(VecSetSizes(layout->x, rows, PETSC_DETERMINE));
  PetscCall(VecSetType(layout->x, VECSTANDARD));
  PetscCall(VecDuplicate(layout->x, &layout->y));
  PetscCall(VecGetSize(layout->x, &layout->n));
  PetscCall(VecGetOwnershipRange(layout->x, &layout->first, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LayoutFree(Layout *layout)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&layout->x));
  PetscCall(VecDestroy(&layout->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SmallSum(const Layout *layout, Dense S)
{
  PetscMPIInt count;

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast(S.rows * S.cols, &count));
  if (count) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, S.a, count, MPIU_REAL, MPI_SUM, layout->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SmallBroadcast(const Layout *layout, Dense *S)
{
  PetscInt    size[] = {S->rows, S->cols};
  PetscMPIInt count;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(size, 2, MPIU_INT, 0, layout->comm));
  if (!layout->root) PetscCall(DenseAllocate(size[0], size[1], S));
  PetscCall(PetscMPIIntCast(size[0] * size[1], &count));
  if (count) PetscCallMPI(MPI_Bcast(S->a, count, MPIU_REAL, 0, layout->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without the modal residuals. */
PetscErrorCode EigenvaluesBroadcast(const Layout *layout, Eigenvalues *values)
{
  PetscInt    size = values->count;
  PetscMPIInt count;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&size, 1, MPIU_INT, 0, layout->comm));
  if (!layout->root) PetscCall(EigenvaluesCreate(size, values));
  PetscCall(PetscMPIIntCast(size, &count));
  PetscCallMPI(MPI_Bcast(values->re, count, MPIU_REAL, 0, layout->comm));
  PetscCallMPI(MPI_Bcast(values->im, count, MPIU_REAL, 0, layout->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FlagAny(const Layout *layout, PetscBool *flag)
{
  int value = *flag ? 1 : 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT, MPI_MAX, layout->comm));
  *flag = (PetscBool)value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FlagBroadcast(const Layout *layout, PetscBool *flag)
{
  int value = layout->root && *flag;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&value, 1, MPI_INT, 0, layout->comm));
  *flag = (PetscBool)value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TallDot(const Layout *layout, Dense X, Dense Y, Dense *S)
{
  PetscFunctionBegin;
  PetscCall(DenseProduct(DenseT(X), Y, S));
  PetscCall(SmallSum(layout, *S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TallColumnNorms(const Layout *layout, Dense X, Dense *norms)
{
  PetscFunctionBegin;
  PetscCall(DenseAllocate(X.cols, 1, norms));
  for (PetscInt j = 0; j < X.cols; j++) norms->a[j] = DenseDot(DenseColumns(X, j, 1), DenseColumns(X, j, 1));
  PetscCall(SmallSum(layout, *norms));
  for (PetscInt j = 0; j < X.cols; j++) norms->a[j] = PetscSqrtReal(norms->a[j]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TallNorm(const Layout *layout, Dense X, PetscReal *norm)
{
  Dense norms = {0};

  PetscFunctionBegin;
  PetscCall(TallColumnNorms(layout, X, &norms));
  *norm = DenseNorm(norms);
  PetscCall(DenseFree(&norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |X X^T|_F */
PetscErrorCode TallSquareNorm(const Layout *layout, Dense X, PetscReal *norm)
{
  Dense gram = {0};

  PetscFunctionBegin;
  PetscCall(TallDot(layout, X, X, &gram));
  *norm = DenseNorm(gram);
  PetscCall(DenseFree(&gram));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TallRandom(const Layout *layout, PetscInt cols, PetscInt seed, Dense *X)
{
  PetscFunctionBegin;
  PetscCall(DenseAllocate(layout->rows, cols, X));
  DenseSetRandom(*X, layout->first, seed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Column by column, which every kind of Mat supports and which needs no symbolic phase. */
PetscErrorCode TallApply(const Layout *layout, Mat M, PetscBool transpose, Dense X, Dense Y)
{
  PetscFunctionBegin;
  if (!M) DenseCopy(X, Y);
  for (PetscInt j = 0; M && j < X.cols; j++) {
    PetscCall(VecPlaceArray(layout->x, DenseColumns(X, j, 1).a));
    PetscCall(VecPlaceArray(layout->y, DenseColumns(Y, j, 1).a));
    if (transpose) PetscCall(MatMultTranspose(M, layout->x, layout->y));
    else PetscCall(MatMult(M, layout->x, layout->y));
    PetscCall(VecResetArray(layout->x));
    PetscCall(VecResetArray(layout->y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the square R by the triangle of [R; the given rows of the blocks]. */
static PetscErrorCode AbsorbRows(PetscInt count, const Dense blocks[], PetscInt first, PetscInt rows, Dense *R)
{
  const PetscInt width = R->cols;
  Dense          stack = {0};

  PetscFunctionBegin;
  PetscCall(DenseAllocate(width + rows, width, &stack));
  DenseCopy(*R, DenseRows(stack, 0, width));
  for (PetscInt i = 0, column = 0; i < count; column += blocks[i++].cols)
    DenseCopy(DenseRows(blocks[i], first, rows), DenseBlock(stack, width, column, rows, blocks[i].cols));
  PetscCall(DenseTriangle(stack, R));
  PetscCall(DenseFree(&stack));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The square R of a Householder QR factorization of the blocks side by side, valid on rank 0. The ranks' triangles
   meet in a binary tree. */
PetscErrorCode TallTriangle(const Layout *layout, PetscInt count, const Dense blocks[], Dense *R)
{
  Dense       received = {0};
  PetscInt    width    = 0;
  PetscMPIInt rank, tag, entries;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) width += blocks[i].cols;
  PetscCall(DenseCreate(width, width, R));
  for (PetscInt first = 0, rows; first < layout->rows; first += rows) {
    rows = PetscMin(layout->rows - first, PetscMax(QR_ROWS, QR_ASPECT * width));
    PetscCall(AbsorbRows(count, blocks, first, rows, R));
  }
  PetscCallMPI(MPI_Comm_rank(layout->comm, &rank));
  PetscCall(PetscObjectGetNewTag((PetscObject)layout->x, &tag));
  PetscCall(PetscMPIIntCast(width * width, &entries));
  PetscCall(DenseAllocate(width, width, &received));
  for (PetscMPIInt stride = 1; stride < layout->ranks && rank % stride == 0; stride *= 2) {
    if (rank % (2 * stride)) PetscCallMPI(MPI_Send(R->a, entries, MPIU_REAL, rank - stride, tag, layout->comm));
    else if (rank + stride < layout->ranks) {
      PetscCallMPI(MPI_Recv(received.a, entries, MPIU_REAL, rank + stride, tag, layout->comm, MPI_STATUS_IGNORE));
      PetscCall(AbsorbRows(1, &received, 0, width, R));
    }
  }
  PetscCall(DenseFree(&received));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With W = Q R and R J R^T = U Lambda U^T, the factor is Q U Lambda^1/2 = W J R^T U Lambda^-1/2, which needs no Q. */
static PetscErrorCode SignedRootOfTriangle(Dense R, PetscInt positive, Dense *mix, PetscReal *deficit)
{
  const PetscReal size     = DenseDot(R, R);
  Dense           signed_R = {0}, M = {0}, L = {0};
  PetscBool       ok;

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(R, &signed_R));
  DenseScale(-1, DenseColumns(signed_R, positive, R.cols - positive));
  PetscCall(DenseProduct(signed_R, DenseT(R), &M));
  PetscCall(DenseSquareRoot(M, 4 * PETSC_MACHINE_EPSILON * size, &L, deficit, &ok));
  *deficit = *deficit < 0 ? -*deficit / size : 0;
  for (PetscInt j = 0; j < L.cols; j++) DenseScale(1 / DenseDot(DenseColumns(L, j, 1), DenseColumns(L, j, 1)), DenseColumns(L, j, 1));
  PetscCall(DenseProduct(DenseT(signed_R), L, mix));
  PetscCall(DenseFree(&signed_R, &M, &L));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* W mix is a factor of the positive part of W J W^T, where J is +1 for the first so many columns and -1 for the others.
   The deficit is the size of the most negative eigenvalue, relative to |W|_F^2. */
PetscErrorCode TallSignedRoot(const Layout *layout, Dense W, PetscInt positive, Dense *mix, PetscReal *deficit)
{
  Dense R = {0};

  PetscFunctionBegin;
  if (W.cols < layout->n) PetscCall(TallTriangle(layout, 1, &W, &R));
  else {
    /* W is not tall, and is itself the smaller factor, with Q = I. */
    PetscCall(DenseCreate(layout->n, W.cols, &R));
    DenseCopy(W, DenseRows(R, layout->first, layout->rows));
    PetscCall(SmallSum(layout, R));

    /* Without signs, the same mix serves for any scaling of the rows. At equal lengths, no row is lost beside the others. */
    for (PetscInt i = 0; positive == W.cols && i < R.rows; i++) {
      const PetscReal length = DenseNorm(DenseRows(R, i, 1));

      if (length > DBL_MIN) DenseScale(1 / length, DenseRows(R, i, 1));
    }
  }
  if (layout->root) PetscCall(SignedRootOfTriangle(R, positive, mix, deficit));
  PetscCall(SmallBroadcast(layout, mix));
  PetscCallMPI(MPI_Bcast(deficit, 1, MPIU_REAL, 0, layout->comm));
  PetscCall(DenseFree(&R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TallView(Mat M, Dense *view)
{
  const PetscScalar *entries;

  PetscFunctionBegin;
  *view = (Dense){0};
  PetscCall(MatGetLocalSize(M, &view->rows, NULL));
  PetscCall(MatGetSize(M, NULL, &view->cols));
  PetscCall(MatDenseGetLDA(M, &view->ld));
  PetscCall(MatDenseGetArrayRead(M, &entries));
  view->a  = (PetscReal *)entries;
  view->ld = PetscMax(view->ld, 1);
  PetscCall(MatDenseRestoreArrayRead(M, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TallFromMat(const Layout *layout, Mat M, Dense *X)
{
  PetscInt  cols = 0;
  PetscBool dense, has_rows;

  PetscFunctionBegin;
  if (M) PetscCall(MatGetSize(M, NULL, &cols));
  PetscCall(DenseCreate(layout->rows, cols, X));
  if (!cols) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)M, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  PetscCall(MatHasOperation(M, MATOP_GET_ROW, &has_rows));

  Mat   entries = M;
  Dense view;

  if (!dense && has_rows) PetscCall(MatConvert(M, MATDENSE, MAT_INITIAL_MATRIX, &entries));
  else if (!dense) PetscCall(MatComputeOperator(M, MATDENSE, &entries));
  PetscCall(TallView(entries, &view));
  DenseCopy(view, *X);
  if (!dense) PetscCall(MatDestroy(&entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateDense(const Layout *layout, PetscInt cols, PetscReal *entries, Mat *M)
{
  PetscFunctionBegin;
  PetscCall(MatCreateDense(layout->comm, layout->rows, PETSC_DECIDE, layout->n, cols, entries, M));
  PetscCall(MatSetOption(*M, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
  PetscCall(MatAssemblyBegin(*M, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*M, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TallWrap(const Layout *layout, Dense X, Mat *M)
{
  PetscFunctionBegin;
  PetscCall(CreateDense(layout, X.cols, X.a, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A zero dense Mat, and a view through which to fill it. */
PetscErrorCode TallCreateMat(const Layout *layout, PetscInt cols, Mat *M, Dense *view)
{
  PetscFunctionBegin;
  PetscCall(CreateDense(layout, cols, NULL, M));
  PetscCall(TallView(*M, view));
  PetscFunctionReturn(PETSC_SUCCESS);
}
