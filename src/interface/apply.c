/* Applying the result: the gain, and the closed loop. */
#include "interface/areimpl.h"

/* small = T^T x, on all ranks */
static PetscErrorCode Reduce(const Layout *layout, Dense T, Vec x, Dense *small)
{
  const PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &entries));
  PetscCall(TallDot(layout, T, DenseVector(T.rows, entries), small));
  PetscCall(VecRestoreArrayRead(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = alpha T small + beta y */
static PetscErrorCode Spread(PetscReal alpha, Dense T, Dense small, PetscReal beta, Vec y)
{
  PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(VecGetArray(y, &entries));
  DenseScale(beta, DenseVector(T.rows, entries));
  PetscCall(DenseMultiply(alpha, T, small, 1, DenseVector(T.rows, entries)));
  PetscCall(VecRestoreArray(y, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* signal is the short vector. */
static PetscErrorCode CheckVectors(const Layout *layout, Vec state, Vec signal, PetscInt width)
{
  PetscInt    rows, size;
  PetscMPIInt relation, ranks;

  PetscFunctionBegin;
  PetscCheck(((PetscObject)state)->classid == VEC_CLASSID && ((PetscObject)signal)->classid == VEC_CLASSID, PETSC_COMM_SELF,
             PETSC_ERR_ARG_WRONG, "x or y is not a Vec");
  PetscCall(VecGetLocalSize(state, &rows));
  PetscCall(VecGetSize(signal, &size));
  PetscCallMPI(MPI_Comm_compare(layout->comm, PetscObjectComm((PetscObject)signal), &relation));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)signal), &ranks));

  int wrong[] = {rows != layout->rows, size != width, ranks > 1 && relation == MPI_UNEQUAL};

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, wrong, 3, MPI_INT, MPI_MAX, layout->comm));
  PetscCheck(!wrong[0], layout->comm, PETSC_ERR_ARG_SIZ, "The layout of the state vector differs from that of the rows of A");
  PetscCheck(!wrong[1], layout->comm, PETSC_ERR_ARG_SIZ, "The short vector must have %" PetscInt_FMT " entries, but has %" PetscInt_FMT,
             width, size);
  PetscCheck(!wrong[2], layout->comm, PETSC_ERR_ARG_NOTSAMECOMM,
             "The short vector is neither sequential nor on the communicator of the solver");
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

  const Layout   *layout = &are->equation.pencil.layout;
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
    DenseCopy(DenseVector(end - first, entries), DenseRows(small, first, end - first));
    PetscCall(VecRestoreArrayRead(x, &entries));
    if (ranks > 1) PetscCall(SmallSum(layout, small));
    PetscCall(Spread(1, Kt, small, 0, y));
  } else {
    PetscScalar *entries;

    PetscCall(Reduce(layout, Kt, x, &small));
    PetscCall(VecGetArrayWrite(y, &entries));
    DenseCopy(DenseRows(small, first, end - first), DenseVector(end - first, entries));
    PetscCall(VecRestoreArrayWrite(y, &entries));
  }
  PetscCall(DenseFree(&small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A - left right^T, or the same with A^T. PETSc keeps track of the shifts, scalings and sums on top of it. */
typedef struct {
  Mat       A; /* NULL makes it the zero matrix */
  PetscBool transposed;
  Dense     left, right;
} Loop;

static PetscErrorCode LoopApply(Mat M, PetscBool transpose, Vec x, Vec y)
{
  const Layout layout = {.comm = PetscObjectComm((PetscObject)M)};
  Loop        *loop;
  Dense        small = {0};

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(M, (void *)&loop));
  if (!loop->A) {
    PetscCall(VecZeroEntries(y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (transpose != loop->transposed) PetscCall(MatMultTranspose(loop->A, x, y));
  else PetscCall(MatMult(loop->A, x, y));
  PetscCall(Reduce(&layout, transpose ? loop->left : loop->right, x, &small));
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
  if (loop->A) PetscCall(MatGetDiagonal(loop->A, diagonal));
  else PetscCall(VecZeroEntries(diagonal));
  PetscCall(VecGetArray(diagonal, &entries));
  for (PetscInt i = 0; i < loop->left.rows; i++) entries[i] -= DenseDot(DenseRows(loop->left, i, 1), DenseRows(loop->right, i, 1));
  PetscCall(VecRestoreArray(diagonal, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoopClear(Loop *loop)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&loop->A));
  PetscCall(DenseFree(&loop->left, &loop->right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An implicit TS forms its Jacobian by duplicating, zeroing, shifting and adding. Assembly makes a shell forget the latter two. */
static PetscErrorCode LoopZeroEntries(Mat M)
{
  Loop *loop;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(M, (void *)&loop));
  PetscCall(LoopClear(loop));
  PetscCall(MatAssemblyBegin(M, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(M, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoopCopy(Mat M, Mat copy, PETSC_UNUSED MatStructure structure)
{
  Loop *from, *to;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(M, (void *)&from));
  PetscCall(MatShellGetContext(copy, (void *)&to));
  PetscCall(PetscObjectReference((PetscObject)from->A));
  PetscCall(LoopClear(to));
  *to = (Loop){.A = from->A, .transposed = from->transposed};
  PetscCall(DenseDuplicate(from->left, &to->left));
  PetscCall(DenseDuplicate(from->right, &to->right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoopDestroy(Mat M)
{
  Loop *loop;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(M, (void *)&loop));
  PetscCall(LoopClear(loop));
  PetscCall(PetscFree(loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoopDuplicate(Mat M, MatDuplicateOption option, Mat *copy);

/* A zero matrix, laid out like model. */
static PetscErrorCode LoopCreate(Mat model, Mat *M)
{
  Loop    *loop;
  PetscInt rows, n;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(model, &rows, NULL));
  PetscCall(MatGetSize(model, &n, NULL));
  PetscCall(PetscNew(&loop));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)model), rows, rows, n, n, loop, M));
  PetscCall(MatShellSetOperation(*M, MATOP_MULT, ParricShellOperation(LoopMult)));
  PetscCall(MatShellSetOperation(*M, MATOP_MULT_TRANSPOSE, ParricShellOperation(LoopMultTranspose)));
  PetscCall(MatShellSetOperation(*M, MATOP_GET_DIAGONAL, ParricShellOperation(LoopGetDiagonal)));
  PetscCall(MatShellSetOperation(*M, MATOP_ZERO_ENTRIES, ParricShellOperation(LoopZeroEntries)));
  PetscCall(MatShellSetOperation(*M, MATOP_COPY, ParricShellOperation(LoopCopy)));
  PetscCall(MatShellSetOperation(*M, MATOP_DUPLICATE, ParricShellOperation(LoopDuplicate)));
  PetscCall(MatShellSetOperation(*M, MATOP_DESTROY, ParricShellOperation(LoopDestroy)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own duplicate of a shell would share the context, which would then be destroyed twice. */
static PetscErrorCode LoopDuplicate(Mat M, MatDuplicateOption option, Mat *copy)
{
  PetscFunctionBegin;
  PetscCall(LoopCreate(M, copy));
  if (option == MAT_COPY_VALUES) PetscCall(MatCopy(M, *copy, SAME_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The standard form's B is right times the user's times U^-1, which spares a look at an input that may have been replaced since. */
PetscErrorCode ARECreateClosedLoop(ARE are, Mat *closed_loop)
{
  Loop *loop;
  Dense Kt;

  PetscFunctionBegin;
  ARECheckArgument(are, closed_loop);
  ARECheckSolved(are);

  const PetscBool filter = (PetscBool)(are->solved_form == ARE_FORM_FILTER);

  PetscCall(LoopCreate(are->solved_A, closed_loop));
  PetscCall(MatShellGetContext(*closed_loop, (void *)&loop));
  PetscCall(PetscObjectReference((PetscObject)are->solved_A));
  *loop = (Loop){.A = are->solved_A, .transposed = (PetscBool)(are->solved_form == ARE_FORM_TRANSPOSED)};
  PetscCall(TallView(are->Kt, &Kt));
  PetscCall(DenseDuplicate(Kt, filter ? &loop->left : &loop->right));
  PetscCall(DenseProduct(are->equation.whole_B.cols ? are->equation.whole_B : are->equation.B, are->equation.weight_root,
                         filter ? &loop->right : &loop->left));
  RowsDivide(are->equation.right, filter ? loop->right : loop->left);
  PetscFunctionReturn(PETSC_SUCCESS);
}
