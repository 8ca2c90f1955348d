/* The kinds of Mat and the layouts that a simulation may hold. */
#include "support/system.h"
#include <petsc/private/petscimpl.h> /* PetscObjectStateGet() */

static void SolveWithOperators(Spread spread, const System *system, Mat A, Mat E)
{
  ARE are;

  Do(ARECreate(spread.comm, &are));
  Do(ARESetOperators(are, A, E));
  Do(MatDestroy(&A));
  Do(MatDestroy(&E));
  SetTall(are, spread, system);
  ExpectSolves(are, system);
  Do(AREDestroy(&are));
}

static void OperatorFormats(void)
{
  const struct {
    MatType  A, E;
    PetscInt block_size;
    int      flags;
  } variants[] = {{MATAIJ, MATAIJ, 2, DRIFT | SKEW_MASS}, {MATBAIJ, MATBAIJ, 1, DRIFT | MASS}, {MATBAIJ, MATBAIJ, 4, DRIFT | SKEW_MASS},
                  {MATSBAIJ, MATSBAIJ, 1, MASS},          {MATSBAIJ, MATSBAIJ, 2, MASS},       {MATBAIJ, MATSBAIJ, 2, DRIFT | MASS},
                  {MATDENSE, MATDENSE, 1, DRIFT | MASS}};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(variants); i++) {
    const Spread spread = {PETSC_COMM_WORLD, PETSC_DECIDE, variants[i].block_size};
    const System system = Rod(ORDER, variants[i].flags);

    Variant("%s %s %d", variants[i].A, variants[i].E, (int)spread.block_size);
    SolveWithOperators(spread, &system, ToMat(spread, system.A, variants[i].A), ToMat(spread, system.E, variants[i].E));
  }
}

static void VirtualOperators(void)
{
  System system = Rod(ORDER, DRIFT);
  Mat    At     = ToMat(WORLD, T(system.A), MATAIJ), A, E;

  system.E = Scale(2, Identity(ORDER));
  Do(MatCreateTranspose(At, &A));
  Do(MatDestroy(&At));
  Do(MatCreateConstantDiagonal(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, ORDER, ORDER, 2, &E));
  SolveWithOperators(WORLD, &system, A, E);
}

/* One rank has all rows but those few that each other rank has. */
static void UnevenAndEmptyRanks(void)
{
  for (int variant = 0; variant < 3; variant++) {
    const int    rich = variant ? Ranks() - 1 : 0, few = variant == 2;
    const Spread spread = {PETSC_COMM_WORLD, Rank() == rich ? ORDER - few * (Ranks() - 1) : few, 0};
    const System system = Weighted(Rod(ORDER, variant ? DRIFT | SKEW_MASS | UNSTABLE : MASS), (AREForm)variant);
    ARE          are    = CreateSolver(spread, &system);
    Mat          Z;
    PetscInt     rows;

    Variant("%d", variant);
    Do(ARESetCheckStability(are, PETSC_TRUE));
    ExpectSolves(are, &system);
    Do(AREGetFactor(are, &Z));
    Do(MatGetLocalSize(Z, &rows, NULL));
    Expect(rows == spread.rows);
    Do(AREDestroy(&are));
  }
}

/* Dense, in an array of the caller's whose columns are padded with NaN. */
static Mat Padded(Table M)
{
  PetscInt rows = PETSC_DECIDE, n = M.rows;
  Mat      result;

  Do(PetscSplitOwnership(PETSC_COMM_WORLD, &rows, &n));

  const PetscInt lda   = rows + 3;
  const Table    array = Zeros(M.cols, lda);

  for (PetscInt k = 0; k < lda * M.cols; k++) array.entries[k] = k % lda < rows ? 0 : NAN;
  Do(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, n, M.cols, array.entries, &result));
  Do(MatDenseSetLDA(result, lda));
  Fill(result, M);
  return result;
}

static Mat Sparse(Table M)
{
  return ToMat(WORLD, M, MATAIJ);
}

static Mat Blocked(Table M)
{
  return ToMat(WORLD, M, M.rows == M.cols ? MATSBAIJ : MATBAIJ);
}

static Mat MatrixFree(Table M)
{
  return Shell(Sparse(M), MULT);
}

static Mat WholeDense(Table M)
{
  return ToMat(SELF, M, MATDENSE);
}

static Mat WholeSparse(Table M)
{
  return ToMat(SELF, M, MATAIJ);
}

static void TallAndSmallFormats(void)
{
  const struct {
    Mat (*tall)(Table), (*small)(Table);
  } variants[]        = {{Padded, Padded},         {Sparse, Sparse},     {Blocked, Blocked},
                         {MatrixFree, MatrixFree}, {Sparse, WholeDense}, {Padded, WholeSparse}};
  const System system = Weighted(Rod(ORDER, DRIFT), ARE_FORM_CONTROL);

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(variants); i++) {
    ARE are = CreateSolver(WORLD, &system);
    Mat M[] = {variants[i].tall(system.B), variants[i].tall(system.Ct), variants[i].small(system.Q), variants[i].small(system.R),
               variants[i].tall(system.S)};

    Variant("%zu", i);
    Do(ARESetInputOutput(are, M[0], M[1]));
    Do(ARESetWeights(are, M[2], M[3], M[4]));
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(M); k++) Do(MatDestroy(&M[k]));
    ExpectSolves(are, &system);
    Do(AREDestroy(&are));
  }
}

/* Neither values, nor state, nor what a matrix knows of its symmetry. */
static void MatricesStayAsTheyWere(void)
{
  for (int flags = MASS; flags <= (MASS | DRIFT); flags++) {
    const System     system   = Weighted(Rod(ORDER, flags), ARE_FORM_CONTROL);
    const Table      tables[] = {system.A, system.E, system.B, system.Ct, system.Q, system.R, system.S};
    ARE              are      = CreateSolver(WORLD, &system);
    Mat              M[7];
    PetscObjectState before[7], after;
    PetscBool        known, symmetric;

    Do(AREGetOperators(are, &M[0], &M[1]));
    Do(AREGetInputOutput(are, &M[2], &M[3]));
    Do(AREGetWeights(are, &M[4], &M[5], &M[6]));
    for (int i = 0; i < 7; i++) Do(PetscObjectStateGet((PetscObject)M[i], &before[i]));
    Do(ARESetSpace(are, flags & DRIFT ? ARE_SPACE_AUTO : ARE_SPACE_EXTENDED));
    ExpectSolves(are, &system);
    for (int i = 0; i < 7; i++) {
      Variant("flags %d, matrix %d", flags, i);
      Do(PetscObjectStateGet((PetscObject)M[i], &after));
      Do(MatIsSymmetricKnown(M[i], &known, &symmetric));
      Expect(after == before[i] && !known);
      Expect(Distance(FromMat(M[i]), tables[i]) == 0);
    }
    Do(AREDestroy(&are));
  }
}

int main(int argc, char **argv)
{
  return RUN_CASES(CASE(OperatorFormats), CASE(VirtualOperators), CASE(UnevenAndEmptyRanks), CASE(TallAndSmallFormats),
                   CASE(MatricesStayAsTheyWere));
}
