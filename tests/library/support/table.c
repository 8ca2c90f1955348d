#include "table.h"

Table Zeros(PetscInt rows, PetscInt cols)
{
  return (Table){rows, cols, Allocate(sizeof(double) * rows * cols)};
}

Table Tridiagonal(PetscInt n, double below, double diagonal, double above)
{
  const Table M = Zeros(n, n);

  for (PetscInt i = 0; i < n; i++) {
    ENTRY(M, i, i) = diagonal;
    if (i > 0) ENTRY(M, i, i - 1) = below;
    if (i + 1 < n) ENTRY(M, i, i + 1) = above;
  }
  return M;
}

Table Identity(PetscInt n)
{
  return Tridiagonal(n, 0, 1, 0);
}

/* Uniform in [-1, 1), from the high bits of Knuth's linear congruential generator. */
Table Random(PetscInt rows, PetscInt cols, unsigned seed)
{
  const Table M     = Zeros(rows, cols);
  uint64_t    state = seed;

  for (PetscInt k = -1; k < rows * cols; k++) {
    state = state * 6364136223846793005U + 1442695040888963407U;
    if (k >= 0) M.entries[k] = ldexp((double)(state >> 32), -31) - 1;
  }
  return M;
}

Table T(Table A)
{
  const Table M = Zeros(A.cols, A.rows);

  for (PetscInt i = 0; i < A.rows; i++)
    for (PetscInt j = 0; j < A.cols; j++) ENTRY(M, j, i) = ENTRY(A, i, j);
  return M;
}

Table Add(Table A, double beta, Table B)
{
  const Table M = Zeros(A.rows, A.cols);

  Expect(A.rows == B.rows && A.cols == B.cols);
  for (PetscInt k = 0; k < A.rows * A.cols; k++) M.entries[k] = A.entries[k] + beta * B.entries[k];
  return M;
}

Table Scale(double alpha, Table A)
{
  return Add(Zeros(A.rows, A.cols), alpha, A);
}

static void AddRow(PetscInt count, double alpha, const double *from, double *to)
{
  if (alpha == 0) return;
  for (PetscInt j = 0; j < count; j++) to[j] += alpha * from[j];
}

Table Mul(Table A, Table B)
{
  const Table M = Zeros(A.rows, B.cols);

  Expect(A.cols == B.rows);
  for (PetscInt i = 0; i < A.rows; i++)
    for (PetscInt k = 0; k < A.cols; k++) AddRow(B.cols, ENTRY(A, i, k), &ENTRY(B, k, 0), &ENTRY(M, i, 0));
  return M;
}

/* Gauss-Jordan. Where another row has a larger pivot, adding it with the right sign takes the place of a swap. */
Table Solve(Table A, Table B)
{
  const Table U = Scale(1, A), X = Scale(1, B);

  for (PetscInt k = 0; k < U.rows; k++) {
    PetscInt best = k;

    for (PetscInt i = k + 1; i < U.rows; i++)
      if (fabs(ENTRY(U, i, k)) > fabs(ENTRY(U, best, k))) best = i;

    const double sign = best == k ? 0 : copysign(1, ENTRY(U, k, k) * ENTRY(U, best, k));

    AddRow(U.cols, sign, &ENTRY(U, best, 0), &ENTRY(U, k, 0));
    AddRow(X.cols, sign, &ENTRY(X, best, 0), &ENTRY(X, k, 0));
    for (PetscInt i = 0; i < U.rows; i++) {
      const double factor = i == k ? 0 : -ENTRY(U, i, k) / ENTRY(U, k, k);

      AddRow(U.cols, factor, &ENTRY(U, k, 0), &ENTRY(U, i, 0));
      AddRow(X.cols, factor, &ENTRY(X, k, 0), &ENTRY(X, i, 0));
    }
  }
  for (PetscInt i = 0; i < X.rows; i++)
    for (PetscInt j = 0; j < X.cols; j++) ENTRY(X, i, j) /= ENTRY(U, i, i);
  return X;
}

double Norm(Table A)
{
  double sum = 0;

  for (PetscInt k = 0; k < A.rows * A.cols; k++) sum += A.entries[k] * A.entries[k];
  return sqrt(sum);
}

double Distance(Table A, Table reference)
{
  const double difference = Norm(Add(A, -1, reference));

  return difference == 0 ? 0 : difference / Norm(reference);
}

void Fill(Mat M, Table entries)
{
  PetscInt first, end;

  Do(MatGetOwnershipRange(M, &first, &end));
  for (PetscInt i = first; i < end; i++)
    for (PetscInt j = 0; j < entries.cols; j++)
      if (ENTRY(entries, i, j) != 0) Do(MatSetValues(M, 1, &i, 1, &j, &ENTRY(entries, i, j), INSERT_VALUES));
  Do(MatAssemblyBegin(M, MAT_FINAL_ASSEMBLY));
  Do(MatAssemblyEnd(M, MAT_FINAL_ASSEMBLY));
}

Mat ToMat(Spread spread, Table M, MatType type)
{
  const bool square = M.rows == M.cols;
  Mat        result;

  if (!M.entries) return NULL;
  Do(MatCreate(spread.comm, &result));
  Do(MatSetSizes(result, spread.rows, square ? spread.rows : PETSC_DECIDE, M.rows, M.cols));
  if (square && spread.block_size) Do(MatSetBlockSize(result, spread.block_size));
  Do(MatSetType(result, type));
  Do(MatSetUp(result));
  if (strcmp(type, MATSBAIJ) == 0) Do(MatSetOption(result, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  Do(MatSetOption(result, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  Fill(result, M);
  return result;
}

static Table SumOverRanks(PetscObject owner, Table M)
{
  Do(MPI_Allreduce(MPI_IN_PLACE, M.entries, (int)(M.rows * M.cols), MPI_DOUBLE, MPI_SUM, PetscObjectComm(owner)));
  return M;
}

Table FromMat(Mat M)
{
  PetscInt rows, cols, first, end;

  Do(MatGetSize(M, &rows, &cols));
  Do(MatGetOwnershipRange(M, &first, &end));

  const Table whole = Zeros(rows, cols);

  for (PetscInt i = first; i < end; i++)
    for (PetscInt j = 0; j < cols; j++) Do(MatGetValues(M, 1, &i, 1, &j, &ENTRY(whole, i, j)));
  return SumOverRanks((PetscObject)M, whole);
}

Vec ToVec(Spread spread, Table x)
{
  Vec          v;
  PetscInt     first, end;
  PetscScalar *entries;

  Do(VecCreate(spread.comm, &v));
  Do(VecSetSizes(v, spread.rows, x.rows));
  Do(VecSetType(v, VECSTANDARD));
  Do(VecGetOwnershipRange(v, &first, &end));
  Do(VecGetArray(v, &entries));
  for (PetscInt i = first; i < end; i++) entries[i - first] = x.entries[i];
  Do(VecRestoreArray(v, &entries));
  return v;
}

Table FromVec(Vec x)
{
  PetscInt           rows, first, end;
  const PetscScalar *entries;

  Do(VecGetSize(x, &rows));
  Do(VecGetOwnershipRange(x, &first, &end));

  const Table whole = Zeros(rows, 1);

  Do(VecGetArrayRead(x, &entries));
  for (PetscInt i = first; i < end; i++) whole.entries[i] = entries[i - first];
  Do(VecRestoreArrayRead(x, &entries));
  return SumOverRanks((PetscObject)x, whole);
}

Table Product(Mat M, bool transpose, Table x)
{
  Spread spread = {.comm = PetscObjectComm((PetscObject)M)};

  Do(MatGetLocalSize(M, &spread.rows, NULL));

  Vec in = ToVec(spread, x), out = ToVec(spread, x);

  Do(transpose ? MatMultTranspose(M, in, out) : MatMult(M, in, out));

  const Table y = FromVec(out);

  Do(VecDestroy(&in));
  Do(VecDestroy(&out));
  return y;
}
