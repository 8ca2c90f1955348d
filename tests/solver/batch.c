/* Solves many small systems in one process, through the public interface: solve_batch -folder DIR -first I -last J.

   batch.py writes DIR/I.case and DIR/I.opts. A case is a stream of doubles: for each input, its rows (-1 if absent), columns and
   count of entries, then (row, column, value) for each entry. DIR/I.result gets the figures of WriteFigures(), then the gain and
   the factor by rows. */
#include "compat.h"

#include <parric.h>
#include <slepcsys.h>

enum { IN_A, IN_E, IN_B, IN_CT, IN_Q, IN_R, IN_S, IN_Z0, IN_KT0, IN_COUNT };

static PetscErrorCode ReadTriple(FILE *file, double triple[3])
{
  PetscFunctionBeginUser;
  PetscCheck(fread(triple, sizeof(double), 3, file) == 3, PETSC_COMM_SELF, PETSC_ERR_FILE_READ, "The case ends early");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadMatrix(FILE *file, PetscBool sparse, Mat *M)
{
  double   head[3], entry[3];
  PetscInt begin, end;

  PetscFunctionBeginUser;
  PetscCall(ReadTriple(file, head));
  if (head[0] < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreate(PETSC_COMM_WORLD, M));
  PetscCall(MatSetSizes(*M, PETSC_DECIDE, PETSC_DECIDE, (PetscInt)head[0], (PetscInt)head[1]));
  PetscCall(MatSetType(*M, sparse ? MATAIJ : MATDENSE));
  PetscCall(MatSetUp(*M));
  PetscCall(MatGetOwnershipRange(*M, &begin, &end));
  for (long k = 0; k < (long)head[2]; k++) {
    PetscCall(ReadTriple(file, entry));

    const PetscInt row = (PetscInt)entry[0];

    if (row >= begin && row < end) PetscCall(MatSetValue(*M, row, (PetscInt)entry[1], entry[2], INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*M, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*M, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadCase(const char stem[], Mat in[])
{
  char  path[PETSC_MAX_PATH_LEN];
  FILE *file;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(path, sizeof path, "%s.case", stem));
  PetscCall(PetscFOpen(PETSC_COMM_SELF, path, "rb", &file));
  for (int i = 0; i < IN_COUNT; i++) PetscCall(ReadMatrix(file, (PetscBool)(i <= IN_E), &in[i]));
  PetscCall(PetscFClose(PETSC_COMM_SELF, file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds up the ranks' values, and appends them to the file, which only rank 0 has. */
static PetscErrorCode WriteSum(FILE *file, const double values[], PetscInt count)
{
  double *sum;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(count + 1, &sum));
  PetscCallMPI(MPI_Reduce(values, sum, (PetscMPIInt)count, MPI_DOUBLE, MPI_SUM, 0, PETSC_COMM_WORLD));
  PetscCheck(!file || fwrite(sum, sizeof(double), count, file) == (size_t)count, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "Cannot write");
  PetscCall(PetscFree(sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteTall(FILE *file, Mat M)
{
  const PetscScalar *local;
  PetscInt           rows, cols, begin, end, lda;
  double            *whole;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(M, &rows, &cols));
  PetscCall(MatGetOwnershipRange(M, &begin, &end));
  PetscCall(MatDenseGetLDA(M, &lda));
  PetscCall(PetscCalloc1(rows * cols + 1, &whole));
  PetscCall(MatDenseGetArrayRead(M, &local));
  for (PetscInt i = begin; i < end; i++)
    for (PetscInt j = 0; j < cols; j++) whole[i * cols + j] = local[i - begin + j * lda];
  PetscCall(MatDenseRestoreArrayRead(M, &local));
  PetscCall(WriteSum(file, whole, rows * cols));
  PetscCall(PetscFree(whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the order of FIGURES in batch.py. All ranks must agree on each of them. */
static PetscErrorCode WriteFigures(FILE *file, ARE are, Mat Z, Mat Kt)
{
  AREConvergedReason reason;
  AREStability       stability;
  const PetscReal   *rightmost;
  PetscReal          residual, exact = NAN, gain_error, backward_error;
  PetscBool          proof;
  PetscInt           its, steps, dimension, factorizations, projected, restarts, notes, found, inputs, rank = -1;

  PetscFunctionBeginUser;
  PetscCall(AREGetConvergedReason(are, &reason));
  PetscCall(AREGetStability(are, &stability));
  PetscCall(AREGetRightmostEigenvalues(are, &found, &rightmost, NULL));
  PetscCall(AREGetResidual(are, &residual));
  PetscCall(AREGetGainError(are, &gain_error));
  PetscCall(AREGetBackwardError(are, &backward_error));
  PetscCall(AREGetStabilityEvidence(are, NULL, &proof));
  if (Z) PetscCall(AREComputeResidual(are, &exact));
  PetscCall(AREGetIterationNumber(are, &its));
  PetscCall(AREGetNewtonSteps(are, &steps));
  PetscCall(AREGetDimension(are, &dimension));
  PetscCall(AREGetFactorizations(are, &factorizations));
  PetscCall(AREGetWork(are, NULL, &projected, &restarts));
  PetscCall(AREGetNotes(are, &notes, NULL));
  PetscCall(MatGetSize(Kt, NULL, &inputs));
  if (Z) PetscCall(MatGetSize(Z, NULL, &rank));

  const double own[] = {reason,         stability, found ? rightmost[0] : NAN,
                        residual,       exact,     its,
                        steps,          dimension, factorizations,
                        projected,      restarts,  notes,
                        inputs,         rank,      gain_error,
                        backward_error, proof};
  enum { COUNT = sizeof own / sizeof *own };
  double first[COUNT];

  PetscCall(PetscArraycpy(first, own, COUNT));
  PetscCallMPI(MPI_Bcast(first, COUNT, MPI_DOUBLE, 0, PETSC_COMM_WORLD));
  for (int i = 0; i < COUNT; i++)
    PetscCheck(first[i] == own[i] || (isnan(first[i]) && isnan(own[i])), PETSC_COMM_SELF, PETSC_ERR_ARG_NOTSAMECOMM,
               "The ranks disagree on figure %d: %.17g and %.17g", i, first[i], own[i]);
  PetscCheck(!file || fwrite(own, sizeof own, 1, file) == 1, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "Cannot write");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteResult(const char stem[], ARE are)
{
  char      path[PETSC_MAX_PATH_LEN];
  FILE     *file;
  Mat       Z = NULL, Kt;
  PetscBool gain_only;

  PetscFunctionBeginUser;
  PetscCall(ARERADIGetGainOnly(are, &gain_only));
  PetscCall(AREGetGain(are, &Kt));
  if (!gain_only) PetscCall(AREGetFactor(are, &Z));
  PetscCall(PetscSNPrintf(path, sizeof path, "%s.result", stem));
  PetscCall(PetscFOpen(PETSC_COMM_WORLD, path, "wb", &file));
  PetscCall(WriteFigures(file, are, Z, Kt));
  PetscCall(WriteTall(file, Kt));
  if (Z) PetscCall(WriteTall(file, Z));
  PetscCall(PetscFClose(PETSC_COMM_WORLD, file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(const char stem[], const Mat in[])
{
  ARE are;

  PetscFunctionBeginUser;
  PetscCall(ARECreate(PETSC_COMM_WORLD, &are));
  PetscCall(ARESetFromOptions(are));
  PetscCall(ARESetOperators(are, in[IN_A], in[IN_E]));
  PetscCall(ARESetInputOutput(are, in[IN_B], in[IN_CT]));
  PetscCall(ARESetWeights(are, in[IN_Q], in[IN_R], in[IN_S]));
  if (in[IN_Z0]) PetscCall(ARESetInitialFactor(are, in[IN_Z0]));
  if (in[IN_KT0]) PetscCall(ARESetInitialGain(are, in[IN_KT0]));
  PetscCall(ARESolve(are));
  PetscCall(WriteResult(stem, are));
  PetscCall(AREDestroy(&are));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each case has an options database of its own. */
static PetscErrorCode RunCase(const char folder[], PetscInt number)
{
  char         stem[PETSC_MAX_PATH_LEN], path[PETSC_MAX_PATH_LEN];
  Mat          in[IN_COUNT] = {NULL};
  PetscOptions options;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(stem, sizeof stem, "%s/%" PetscInt_FMT, folder, number));
  PetscCall(PetscSNPrintf(path, sizeof path, "%s.opts", stem));
  PetscCall(ReadCase(stem, in));
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsInsertFile(PETSC_COMM_WORLD, options, path, PETSC_TRUE));
  PetscCall(PetscOptionsPush(options));
  PetscCall(Solve(stem, in));
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&options));
  for (int i = 0; i < IN_COUNT; i++) PetscCall(MatDestroy(&in[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char *argv[])
{
  char     folder[PETSC_MAX_PATH_LEN] = ".";
  PetscInt first = 0, last = 0;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-folder", folder, sizeof folder, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-last", &last, NULL));
  for (PetscInt number = first; number <= last; number++) PetscCall(RunCase(folder, number));
  PetscCall(SlepcFinalize());
  return 0;
}
