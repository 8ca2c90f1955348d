#include "explicit.h"

#include <slepcsys.h>

typedef struct Storage {
  struct Storage *earlier;
  PetscReal       entries[];
} Storage;

static Storage *latest;

Dense Zeros(PetscInt rows, PetscInt cols)
{
  Storage *storage = calloc(1, sizeof(Storage) + (size_t)rows * (size_t)cols * sizeof(PetscReal));

  if (!storage) abort();
  storage->earlier = latest;
  latest           = storage;
  return (Dense){rows, cols, PetscMax(rows, 1), PETSC_FALSE, storage->entries};
}

Dense Identity(PetscInt n)
{
  return Tridiagonal(n, 0, 1, 0);
}

Dense Random(PetscInt rows, PetscInt cols)
{
  static uint64_t state = 1;
  const Dense     M     = Zeros(rows, cols);

  for (PetscInt k = 0; k < rows * cols; k++) {
    state  = state * 6364136223846793005U + 1442695040888963407U; /* Knuth's linear congruential generator */
    M.a[k] = (PetscReal)(state >> 11) * 0x1p-52 - 1;
  }
  return M;
}

Dense Tridiagonal(PetscInt n, PetscReal below, PetscReal diagonal, PetscReal above)
{
  const Dense M = Zeros(n, n);

  for (PetscInt i = 0; i < n; i++) {
    AT(M, i, i) = diagonal;
    if (i) AT(M, i, i - 1) = below;
    if (i) AT(M, i - 1, i) = above;
  }
  return M;
}

Dense Sum(PetscReal alpha, Dense A, PetscReal beta, Dense B)
{
  const Dense M = Zeros(A.rows, A.cols);

  if (A.rows != B.rows || A.cols != B.cols) abort();
  for (PetscInt j = 0; j < A.cols; j++)
    for (PetscInt i = 0; i < A.rows; i++) AT(M, i, j) = alpha * AT(A, i, j) + beta * AT(B, i, j);
  return M;
}

Dense Scaled(PetscReal alpha, Dense A)
{
  return Sum(alpha, A, 0, A);
}

Dense Product(Dense A, Dense B)
{
  const Dense M = Zeros(A.rows, B.cols);

  if (A.cols != B.rows) abort();
  for (PetscInt j = 0; j < B.cols; j++)
    for (PetscInt k = 0; k < A.cols; k++)
      for (PetscInt i = 0; i < A.rows; i++) AT(M, i, j) += AT(A, i, k) * AT(B, k, j);
  return M;
}

Dense Congruence(Dense A, Dense S)
{
  return Product(Product(A, S), DenseT(A));
}

Dense Outer(Dense A)
{
  return Product(A, DenseT(A));
}

Dense Beside(Dense A, Dense B)
{
  const Dense M = Zeros(A.rows, A.cols + B.cols);

  for (PetscInt j = 0; j < M.cols; j++)
    for (PetscInt i = 0; i < M.rows; i++) AT(M, i, j) = j < A.cols ? AT(A, i, j) : AT(B, i, j - A.cols);
  return M;
}

PetscReal Norm(Dense A)
{
  PetscReal sum = 0;

  for (PetscInt j = 0; j < A.cols; j++)
    for (PetscInt i = 0; i < A.rows; i++) sum += PetscSqr(AT(A, i, j));
  return PetscSqrtReal(sum);
}

PetscReal Distance(Dense A, Dense B)
{
  return Norm(Sum(1, A, -1, B));
}

Dense Own(const Layout *layout, Dense whole)
{
  return Scaled(1, DenseRows(whole, layout->first, layout->rows));
}

Dense Gather(const Layout *layout, Dense own)
{
  const Dense M = Zeros(layout->n, own.cols);

  for (PetscInt j = 0; j < own.cols; j++)
    for (PetscInt i = 0; i < layout->rows; i++) AT(M, layout->first + i, j) = AT(own, i, j);
  if (MPI_Allreduce(MPI_IN_PLACE, M.a, (PetscMPIInt)(M.rows * M.cols), MPIU_REAL, MPIU_SUM, layout->comm) != MPI_SUCCESS) abort();
  return M;
}

PetscErrorCode Distribute(const Layout *layout, Dense whole, PetscBool sparse, Mat *M)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreate(layout->comm, M));
  PetscCall(MatSetSizes(*M, layout->rows, sparse ? layout->rows : PETSC_DECIDE, whole.rows, whole.cols));
  PetscCall(MatSetType(*M, sparse ? MATAIJ : MATDENSE));
  PetscCall(MatSetUp(*M));
  for (PetscInt i = layout->first; i < layout->first + layout->rows; i++)
    for (PetscInt j = 0; j < whole.cols; j++)
      if (AT(whole, i, j) != 0) PetscCall(MatSetValue(*M, i, j, AT(whole, i, j), INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*M, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*M, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode UnevenLayout(PetscInt n, Layout *layout)
{
  PetscMPIInt rank, ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));

  const PetscInt idle = ranks > 2, place = rank - idle, sharers = ranks - idle;

  PetscCall(LayoutCreate(PETSC_COMM_WORLD, place < 0 ? 0 : n * (place + 1) / sharers - n * place / sharers, layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int TestMain(int argc, char *argv[], PetscErrorCode (*test)(void))
{
  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(test());
  while (latest) {
    Storage *earlier = latest->earlier;

    free(latest);
    latest = earlier;
  }
  PetscCall(SlepcFinalize());
  return 0;
}
