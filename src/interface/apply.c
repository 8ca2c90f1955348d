/* Applying the result: the gain, and the closed loop. */
#include "interface/areimpl.h"

static Dense Column(PetscInt rows, const PetscScalar *entries)
{
  return (Dense){rows, 1, PetscMax(rows, 1), PETSC_FALSE, (PetscReal *)entries};
}

/* small = T^T x, on all ranks */
static PetscErrorCode Reduce(const Layout *layout, Dense T, Vec x, Dense *small)
{
  const PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &entries));
  PetscCall(TallDot(layout, T, Column(T.rows, entries), small));
  PetscCall(VecRestoreArrayRead(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = alpha T small + beta y */
static PetscErrorCode Spread(PetscReal alpha, Dense T, Dense small, PetscReal beta, Vec y)
{
  PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(VecGetArray(y, &entries));
  DenseScale(beta, Column(T.rows, entries));
  PetscCall(DenseMultiply(alpha, T, small, 1, Column(T.rows, entries)));
  PetscCall(VecRestoreArray(y, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckVectors(const Layout *layout, Vec state, Vec signal, PetscInt width)
{
  PetscInt  rows, size;
  PetscBool wrong;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(state, &rows));
  PetscCall(VecGetSize(signal, &size));
  wrong = (PetscBool)(rows != layout->rows);
  PetscCall(FlagAny(layout, &wrong));
  PetscCheck(!wrong, layout->comm, PETSC_ERR_ARG_SIZ, "The layout of the state vector differs from that of the rows of A");
  wrong = (PetscBool)(size != width);
  PetscCall(FlagAny(layout, &wrong));
  PetscCheck(!wrong, layout->comm, PETSC_ERR_ARG_SIZ, "The short vector must have %" PetscInt_FMT " entries, but has %" PetscInt_FMT, width,
             size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREApplyGain(ARE are, Vec x, Vec y)
{
  Dense       Kt, small = {0};
  PetscInt    first, end;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  ARECheckArgument(are, x);
  ARECheckArgument(are, y);
  ARECheckSolved(are);

  const Layout   *layout = &are->problem.pencil.layout;
  const PetscBool filter = (PetscBool)(are->solved_form == ARE_FORM_FILTER);
  const Vec       signal = filter ? x : y;

  PetscCall(TallView(are->Kt, &Kt));
  PetscCall(CheckVectors(layout, filter ? y : x, signal, Kt.cols));
  PetscCall(VecGetOwnershipRange(signal, &first, &end));
  if (filter) {
    const PetscScalar *entries;

    PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)x), &ranks));
    PetscCall(DenseCreate(Kt.cols, 1, &small));
    PetscCall(VecGetArrayRead(x, &entries));
    DenseCopy(Column(end - first, entries), DenseRows(small, first, end - first));
    PetscCall(VecRestoreArrayRead(x, &entries));
    if (ranks > 1) PetscCall(SmallSum(layout, small));
    PetscCall(Spread(1, Kt, small, 0, y));
  } else {
    PetscScalar *entries;

    PetscCall(Reduce(layout, Kt, x, &small));
    PetscCall(VecGetArrayWrite(y, &entries));
    DenseCopy(DenseRows(small, first, end - first), Column(end - first, entries));
    PetscCall(VecRestoreArrayWrite(y, &entries));
  }
  PetscCall(DenseFree(&small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A - left right^T, or the same with A^T. */
typedef struct {
  Layout    layout; /* only its communicator and rows */
  Mat       A;
  PetscBool transposed;
  Dense     left, right;
} Loop;

static PetscErrorCode LoopApply(Mat M, PetscBool transpose, Vec x, Vec y)
{
  Loop *loop;
  Dense small = {0};

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(M, (void *)&loop));
  if (transpose != loop->transposed) PetscCall(MatMultTranspose(loop->A, x, y));
  else PetscCall(MatMult(loop->A, x, y));
  PetscCall(Reduce(&loop->layout, transpose ? loop->left : loop->right, x, &small));
  PetscCall(Spread(-1, transpose ? loop->right : loop->left, small, 1, y));
  PetscCall(DenseFree(&small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoopMult(Mat M, Vec x, Vec y)
{
  return LoopApply(M, PETSC_FALSE, x, y);
}

static PetscErrorCode LoopMultTranspose(Mat M, Vec x, Vec y)
{
  return LoopApply(M, PETSC_TRUE, x, y);
}

static PetscErrorCode LoopGetDiagonal(Mat M, Vec diagonal)
{
  Loop        *loop;
  PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(M, (void *)&loop));
  PetscCall(MatGetDiagonal(loop->A, diagonal));
  PetscCall(VecGetArray(diagonal, &entries));
  for (PetscInt i = 0; i < loop->left.rows; i++) entries[i] -= DenseDot(DenseRows(loop->left, i, 1), DenseRows(loop->right, i, 1));
  PetscCall(VecRestoreArray(diagonal, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoopDestroy(Mat M)
{
  Loop *loop;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(M, (void *)&loop));
  PetscCall(MatDestroy(&loop->A));
  PetscCall(DenseFree(&loop->left, &loop->right));
  PetscCall(PetscFree(loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The standard form's B is the user's times U^-1, which spares a look at an input that may have been replaced since. */
PetscErrorCode ARECreateClosedLoop(ARE are, Mat *closed_loop)
{
  Loop *loop;
  Dense Kt;

  PetscFunctionBegin;
  ARECheckArgument(are, closed_loop);
  ARECheckSolved(are);

  const Layout   *layout = &are->problem.pencil.layout;
  const PetscBool filter = (PetscBool)(are->solved_form == ARE_FORM_FILTER);

  PetscCall(PetscNew(&loop));
  PetscCall(MatCreateShell(layout->comm, layout->rows, layout->rows, layout->n, layout->n, loop, closed_loop));
  *loop = (Loop){.layout     = {.comm = PetscObjectComm((PetscObject)*closed_loop)},
                 .A          = are->solved_A,
                 .transposed = (PetscBool)(are->solved_form == ARE_FORM_TRANSPOSED)};
  PetscCall(PetscObjectReference((PetscObject)loop->A));
  PetscCall(TallView(are->Kt, &Kt));
  PetscCall(DenseDuplicate(Kt, filter ? &loop->left : &loop->right));
  PetscCall(DenseProduct(are->problem.B, are->weight_root, filter ? &loop->right : &loop->left));
  PetscCall(MatShellSetOperation(*closed_loop, MATOP_MULT, ParricShellOperation(LoopMult)));
  PetscCall(MatShellSetOperation(*closed_loop, MATOP_MULT_TRANSPOSE, ParricShellOperation(LoopMultTranspose)));
  PetscCall(MatShellSetOperation(*closed_loop, MATOP_GET_DIAGONAL, ParricShellOperation(LoopGetDiagonal)));
  PetscCall(MatShellSetOperation(*closed_loop, MATOP_DESTROY, ParricShellOperation(LoopDestroy)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
