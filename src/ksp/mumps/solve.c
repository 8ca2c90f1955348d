/* Solves with the factors of MUMPS: the way of the right-hand sides to it, and of the solutions back. */
#include "ksp/mumps/mumps.h"

#if defined(PARRIC_HAVE_MUMPS)

#include "ksp/mumps/instance.h"

/* Links count entries on this rank to the given rows of the layout, which are counted from 1. */
static PetscErrorCode Connect(PetscLayout layout, PetscInt count, const int rows[], PetscSF *link)
{
  PetscInt *from_zero;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &from_zero));
  for (PetscInt i = 0; i < count; i++) from_zero[i] = rows[i] - 1;
  PetscCall(PetscSFCreate(layout->comm, link));
  PetscCall(PetscSFSetGraphLayout(*link, layout, count, NULL, PETSC_COPY_VALUES, from_zero));
  PetscCall(PetscFree(from_zero));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SendColumns(PetscSF link, size_t count, const PetscScalar *from, PetscInt ld_from, PetscScalar *to, PetscInt ld_to)
{
  PetscFunctionBegin;
  for (size_t j = 0; j < count; j++) {
    const PetscScalar *source = from ? from + j * ld_from : NULL;
    PetscScalar       *target = to ? to + j * ld_to : NULL;

    PetscCall(PetscSFReduceBegin(link, MPIU_SCALAR, source, target, MPI_REPLACE));
    PetscCall(PetscSFReduceEnd(link, MPIU_SCALAR, source, target, MPI_REPLACE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For ICNTL(20) = 0. The caller frees id.rhs. */
static PetscErrorCode GatherRightHandSides(Mat F, Mumps *mumps, const int rows[], const PetscScalar *B, PetscInt ldb)
{
  const PetscInt n = F->rmap->N;
  PetscMPIInt    rank;
  PetscLayout    on_root;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(mumps->comm, &rank));
  if (!mumps->to_root) {
    PetscCall(PetscLayoutCreateFromSizes(PetscObjectComm((PetscObject)F), rank ? 0 : n, n, 1, &on_root));
    PetscCall(Connect(on_root, F->rmap->n, rows, &mumps->to_root));
    PetscCall(PetscLayoutDestroy(&on_root));
  }
  mumps->id.lrhs = (int)n;
  if (!rank) PetscCall(PetscMalloc1((size_t)n * mumps->id.nrhs, &mumps->id.rhs));
  PetscCall(SendColumns(mumps->to_root, mumps->id.nrhs, B, ldb, mumps->id.rhs, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveDistributed(Mat F, Mumps *mumps, int rows[], const PetscScalar *B, PetscInt ldb, PetscScalar *X, PetscInt ldx)
{
  DMUMPS_STRUC_C *id = &mumps->id;
  PetscScalar     none;

  PetscFunctionBegin;
  if (mumps->ICNTL(20)) {
    id->nloc_rhs = (int)F->rmap->n;
    id->lrhs_loc = (int)PetscMax(ldb, 1);
    id->irhs_loc = rows;
    id->rhs_loc  = id->nloc_rhs ? (PetscScalar *)B : &none;
  } else PetscCall(GatherRightHandSides(F, mumps, rows, B, ldb));
  id->lsol_loc = PetscMax(mumps->INFO(23), 1);
  PetscCall(PetscMalloc2((size_t)id->lsol_loc * id->nrhs, &id->sol_loc, id->lsol_loc, &id->isol_loc));
  MumpsRun(mumps, JOB_SOLVE);
  if (mumps->INFOG(1) >= 0 && !mumps->to_owners) PetscCall(Connect(F->rmap, mumps->INFO(23), id->isol_loc, &mumps->to_owners));
  if (mumps->INFOG(1) >= 0) PetscCall(SendColumns(mumps->to_owners, id->nrhs, id->sol_loc, id->lsol_loc, X, ldx));
  PetscCall(PetscFree2(id->sol_loc, id->isol_loc));
  PetscCall(PetscFree(id->rhs));
  id->rhs_loc = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SolveOnOneRank(Mumps *mumps, const int rows[], const PetscScalar *B, PetscInt ldb, PetscScalar *X, PetscInt ldx)
{
  for (size_t j = 0; j < (size_t)mumps->id.nrhs; j++)
    for (int i = 0; i < mumps->id.n; i++) X[j * ldx + rows[i] - 1] = B[j * ldb + i];
  mumps->id.rhs  = X;
  mumps->id.lrhs = (int)ldx;
  MumpsRun(mumps, JOB_SOLVE);
  mumps->id.rhs = NULL;
}

/* Takes each row of X from its place in MUMPS's numbering. */
static PetscErrorCode MoveRowsBack(Mat F, const Mumps *mumps, size_t count, PetscScalar *X, PetscInt ldx)
{
  PetscScalar *column;
  PetscSF      link;

  PetscFunctionBegin;
  PetscCall(Connect(F->rmap, F->rmap->n, mumps->own_rows, &link));
  PetscCall(PetscMalloc1(F->rmap->n, &column));
  for (size_t j = 0; j < count; j++) {
    PetscScalar *target = X ? X + j * ldx : NULL;

    if (target) PetscCall(PetscArraycpy(column, target, F->rmap->n));
    PetscCall(PetscSFBcastBegin(link, MPIU_SCALAR, column, target, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(link, MPIU_SCALAR, column, target, MPI_REPLACE));
  }
  PetscCall(PetscFree(column));
  PetscCall(PetscSFDestroy(&link));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MUMPS has the matrix with its rows moved. That moves the right-hand side, and in a transposed solve the solution instead.
   A lack of memory is no error, but leaves its mark in F->factorerrortype, and a solution that is not finite. */
static PetscErrorCode Solve(Mat F, PetscBool transposed, PetscInt count, const PetscScalar *B, PetscInt ldb, PetscScalar *X, PetscInt ldx)
{
  Mumps *mumps    = (Mumps *)F->data;
  int   *in_place = NULL;

  PetscFunctionBegin;
  if (transposed != mumps->transposed) {
    PetscCall(PetscSFDestroy(&mumps->to_root));
    PetscCall(PetscSFDestroy(&mumps->to_owners));
  }
  if (transposed) PetscCall(PetscMalloc1(F->rmap->n + 1, &in_place));
  for (PetscInt i = 0; transposed && i < F->rmap->n; i++) in_place[i] = (int)(F->rmap->rstart + i + 1);

  int *rows = transposed ? in_place : mumps->own_rows;

  mumps->transposed = transposed;
  mumps->ICNTL(9)   = !transposed;
  mumps->id.nrhs    = (int)count;
  if (mumps->ranks > 1) PetscCall(SolveDistributed(F, mumps, rows, B, ldb, X, ldx));
  else SolveOnOneRank(mumps, rows, B, ldb, X, ldx);
  PetscCall(PetscFree(in_place));
  if (transposed && mumps->rows_moved) PetscCall(MoveRowsBack(F, mumps, count, X, ldx));
  if (count > 1 || mumps->ranks > 1) mumps->facts.ignored |= mumps->given & (ControlBit(10) | ControlBit(11));
  if (MumpsFailure(mumps) == MAT_FACTOR_OUTMEMORY) F->factorerrortype = MAT_FACTOR_OUTMEMORY;
  for (size_t j = 0; F->factorerrortype && j < (size_t)count; j++)
    for (PetscInt i = 0; i < F->rmap->n; i++) X[j * ldx + i] = INFINITY;
  PetscCheck(mumps->INFOG(1) >= 0 || F->factorerrortype, PetscObjectComm((PetscObject)F), PETSC_ERR_LIB,
             "A solve with MUMPS failed with INFOG(1) = %d", mumps->INFOG(1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveVec(Mat F, PetscBool transposed, Vec b, Vec x)
{
  const PetscScalar *rhs;
  PetscScalar       *solution;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &rhs));
  PetscCall(VecGetArrayWrite(x, &solution));
  PetscCall(Solve(F, transposed, 1, rhs, F->rmap->n, solution, F->rmap->n));
  PetscCall(VecRestoreArrayRead(b, &rhs));
  PetscCall(VecRestoreArrayWrite(x, &solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveMat(Mat F, PetscBool transposed, Mat B, Mat X)
{
  const PetscScalar *rhs;
  PetscScalar       *solution;
  PetscInt           ldb, ldx;

  PetscFunctionBegin;
  PetscCall(MatDenseGetLDA(B, &ldb));
  PetscCall(MatDenseGetLDA(X, &ldx));
  PetscCall(MatDenseGetArrayRead(B, &rhs));
  PetscCall(MatDenseGetArrayWrite(X, &solution));
  PetscCall(Solve(F, transposed, B->cmap->N, rhs, ldb, solution, ldx));
  PetscCall(MatDenseRestoreArrayRead(B, &rhs));
  PetscCall(MatDenseRestoreArrayWrite(X, &solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MumpsSolveVec(Mat F, Vec b, Vec x)
{
  return SolveVec(F, PETSC_FALSE, b, x);
}

PetscErrorCode MumpsSolveMat(Mat F, Mat B, Mat X)
{
  return SolveMat(F, PETSC_FALSE, B, X);
}

PetscErrorCode MumpsSolveTransposeVec(Mat F, Vec b, Vec x)
{
  return SolveVec(F, PETSC_TRUE, b, x);
}

PetscErrorCode MumpsSolveTransposeMat(Mat F, Mat B, Mat X)
{
  return SolveMat(F, PETSC_TRUE, B, X);
}

#endif
