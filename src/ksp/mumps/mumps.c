/* The MatSolverType "blockmumps": the matrix on its way to MUMPS, its analysis, and the operations that PETSc calls. */
#include "ksp/mumps/mumps.h"

static const char ORDERING_KEY[] = "Parric_Ordering", RESERVE_KEY[] = "Parric_Reserve";

static PetscErrorCode Attach(Mat M, const char key[], void *pointer)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscContainerCreate(PetscObjectComm((PetscObject)M), &container));
  PetscCall(PetscContainerSetPointer(container, pointer));
  PetscCall(PetscObjectCompose((PetscObject)M, key, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MumpsShareOrdering(Mat M, Ordering *ordering)
{
  return Attach(M, ORDERING_KEY, ordering);
}

PetscErrorCode MumpsReserveMemory(Mat M, PetscReal *bytes)
{
  return Attach(M, RESERVE_KEY, bytes);
}

#if !defined(PARRIC_HAVE_MUMPS)

PetscBool MumpsIsAvailable(void)
{
  return PETSC_FALSE;
}

PetscErrorCode MumpsRegister(void)
{
  return PETSC_SUCCESS;
}

PetscErrorCode MumpsGetFacts(PETSC_UNUSED Mat F, MumpsFacts *facts)
{
  *facts = (MumpsFacts){0};
  return PETSC_SUCCESS;
}

#else

#include "ksp/mumps/instance.h"

static const uint64_t HASH_MULTIPLIER = 0x9E3779B97F4A7C15U;

/* Leaves *pointer alone if nothing is attached. */
static PetscErrorCode FindAttached(Mat M, const char key[], void **pointer)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)M, key, (PetscObject *)&container));
  if (container) PetscCall(PetscContainerGetPointer(container, pointer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The local entries of A as triplets; of a symmetric one, the upper triangle. If the rows have moved, zeros that
   were stored only for being on the diagonal are left out. */
static PetscErrorCode ReadEntries(Mat A, Mumps *mumps)
{
  DMUMPS_STRUC_C *id = &mumps->id;
  MatInfo         info;

  PetscFunctionBegin;
  if (!id->a_loc) {
    PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
    PetscCall(
        PetscMalloc3((size_t)info.nz_used + 1, &id->a_loc, (size_t)info.nz_used + 1, &id->irn_loc, (size_t)info.nz_used + 1, &id->jcn_loc));
  }
  id->nnz_loc         = 0;
  mumps->left_out     = 0;
  mumps->has_zero_row = PETSC_FALSE;
  for (PetscInt i = A->rmap->rstart; i < A->rmap->rend; i++) {
    const PetscInt    *cols;
    const PetscScalar *values;
    PetscInt           count;
    PetscBool          is_zero = PETSC_TRUE;

    PetscCall(MatGetRow(A, i, &count, &cols, &values));
    for (PetscInt k = 0; k < count; k++) {
      if (values[k] != 0) is_zero = PETSC_FALSE;
      if (id->sym != UNSYMMETRIC && cols[k] < i) continue;
      if (mumps->rows_moved && cols[k] == i && values[k] == 0) {
        mumps->left_out = HASH_MULTIPLIER * mumps->left_out + (uint64_t)i + 1;
        continue;
      }
      id->irn_loc[id->nnz_loc] = mumps->own_rows[i - A->rmap->rstart];
      id->jcn_loc[id->nnz_loc] = (int)cols[k] + 1;
      id->a_loc[id->nnz_loc++] = values[k];
    }
    if (is_zero) mumps->has_zero_row = PETSC_TRUE;
    PetscCall(MatRestoreRow(A, i, &count, &cols, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeEntries(Mumps *mumps)
{
  PetscFunctionBegin;
  if (mumps->id.a_loc) PetscCall(PetscFree3(mumps->id.a_loc, mumps->id.irn_loc, mumps->id.jcn_loc));
  mumps->id.a_loc   = NULL;
  mumps->id.irn_loc = mumps->id.jcn_loc = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Release(Mat F, Mumps *mumps)
{
  PetscFunctionBegin;
  if (mumps->comm == MPI_COMM_NULL) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FreeEntries(mumps));
  MumpsRun(mumps, JOB_END);
  PetscCall(PetscFree(mumps->own_rows));
  PetscCall(PetscSFDestroy(&mumps->to_root));
  PetscCall(PetscSFDestroy(&mumps->to_owners));
  PetscCall(PetscCommRestoreComm(PetscObjectComm((PetscObject)F), &mumps->comm));
  *mumps = (Mumps){.comm = MPI_COMM_NULL};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyze(Mat F, Mat A)
{
  Mumps          *mumps = (Mumps *)F->data;
  DMUMPS_STRUC_C *id    = &mumps->id;
  Ordering        own = {0}, *ordering = &own;
  PetscBool       known, definite;

  PetscFunctionBegin;
  PetscCheck(A->rmap->N < INT_MAX, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP, "MUMPS cannot factor a matrix of order %" PetscInt_FMT,
             A->rmap->N);
  PetscCall(Release(F, mumps));
  PetscCall(MatIsSPDKnown(A, &known, &definite));
  PetscCall(PetscCommGetComm(PetscObjectComm((PetscObject)F), &mumps->comm));
  PetscCallMPI(MPI_Comm_size(mumps->comm, &mumps->ranks));
  id->comm_fortran = MPI_Comm_c2f(mumps->comm);
  id->par          = 1;
  id->sym          = F->factortype == MAT_FACTOR_LU ? UNSYMMETRIC : known && definite ? DEFINITE : SYMMETRIC;
  MumpsRun(mumps, JOB_START);
  id->n = (int)A->rmap->N;
  PetscCall(MumpsSetControls(F, mumps));
  PetscCall(PetscMalloc1(A->rmap->n + 1, &mumps->own_rows));
  for (PetscInt i = 0; i < A->rmap->n; i++) mumps->own_rows[i] = (int)(A->rmap->rstart + i + 1);
  PetscCall(ReadEntries(A, mumps));

  if (!mumps->user_orders) PetscCall(FindAttached(A, ORDERING_KEY, (void **)&ordering));
  if (!ordering->computed)
    PetscCall(OrderingCompute(A->rmap, (Triplets){id->nnz_loc, id->irn_loc, id->jcn_loc, id->a_loc}, (PetscBool)(id->sym == UNSYMMETRIC),
                              (PetscBool)!mumps->user_orders, ordering));
  if (ordering->row_places && id->sym == UNSYMMETRIC) {
    mumps->rows_moved = PETSC_TRUE;
    PetscCall(PetscArraycpy(mumps->own_rows, ordering->row_places, A->rmap->n));
    PetscCall(ReadEntries(A, mumps));
  }
  if (ordering->blocks) {
    mumps->ICNTL(7) = mumps->ICNTL(15) = 1;
    mumps->blocks = id->nblk = ordering->blocks;
    id->blkptr               = ordering->start;
    id->blkvar               = ordering->variables;
    id->perm_in              = ordering->position;
  }
  MumpsRun(mumps, JOB_ANALYZE);
  id->blkptr = id->blkvar = id->perm_in = NULL;
  F->factorerrortype                    = MumpsFailure(mumps);
  mumps->facts.flops                    = mumps->RINFOG(1);
  PetscCall(OrderingFree(&own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AnalyzeLU(Mat F, Mat A, PETSC_UNUSED IS rows, PETSC_UNUSED IS cols, PETSC_UNUSED const MatFactorInfo *info)
{
  return Analyze(F, A);
}

static PetscErrorCode AnalyzeCholesky(Mat F, Mat A, PETSC_UNUSED IS rows, PETSC_UNUSED const MatFactorInfo *info)
{
  return Analyze(F, A);
}

/* New values need a new analysis if other zeros are left out. */
static PetscErrorCode ReadNewValues(Mat F, Mat A, Mumps *mumps)
{
  const uint64_t analyzed = mumps->left_out;
  int            changed;

  PetscFunctionBegin;
  F->factorerrortype = MAT_FACTOR_NOERROR;
  PetscCall(ReadEntries(A, mumps));
  changed = mumps->left_out != analyzed;
  if (mumps->rows_moved) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &changed, 1, MPI_INT, MPI_MAX, mumps->comm));
  if (changed) PetscCall(Analyze(F, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(Mat F, Mat A, PETSC_UNUSED const MatFactorInfo *info)
{
  Mumps    *mumps = (Mumps *)F->data;
  PetscReal none = 0, *reserve = &none;

  PetscFunctionBegin;
  PetscCall(ReadNewValues(F, A, mumps));
  PetscCall(PetscSFDestroy(&mumps->to_owners));
  PetscCall(FindAttached(A, RESERVE_KEY, (void **)&reserve));
  if (!F->factorerrortype) PetscCall(MumpsFactorWithin(F, mumps, *reserve));
  F->assembled = PETSC_TRUE;
  if (!mumps->ICNTL(10) && !mumps->ICNTL(11)) PetscCall(FreeEntries(mumps)); /* only refinement and error analysis read them later */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries of the factors on all ranks together, as in PETSc's interface. MUMPS gives a large count in negative millions. */
static PetscErrorCode GetInfo(Mat F, PETSC_UNUSED MatInfoType scope, MatInfo *info)
{
  const Mumps *mumps = (Mumps *)F->data;

  PetscFunctionBegin;
  *info         = (MatInfo){.block_size = 1};
  info->nz_used = info->nz_allocated = mumps->INFOG(20) < 0 ? -1e6 * mumps->INFOG(20) : mumps->INFOG(20);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(Mat F, PetscViewer viewer)
{
  const Mumps *mumps = (Mumps *)F->data;
  PetscBool    ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii || mumps->comm == MPI_COMM_NULL) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "MUMPS %s: SYM %d, ordering INFOG(7) %d, %d blocks, %d fronts\n", MUMPS_VERSION, mumps->id.sym,
                                   mumps->INFOG(7), mumps->blocks, mumps->INFOG(6)));
  PetscCall(PetscViewerASCIIPrintf(viewer, "ICNTL(14) %d, ICNTL(35) %d; %g flops to factor, %d MB on all ranks\n", mumps->ICNTL(14),
                                   mumps->ICNTL(35), mumps->RINFOG(3), mumps->INFOG(22)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetSolverType(PETSC_UNUSED Mat F, MatSolverType *type)
{
  *type = MATSOLVERBLOCKMUMPS;
  return PETSC_SUCCESS;
}

static PetscErrorCode Destroy(Mat F)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectComposeFunction((PetscObject)F, "MatFactorGetSolverType_C", NULL));
  PetscCall(Release(F, (Mumps *)F->data));
  PetscCall(PetscFree(F->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetFactor(Mat A, MatFactorType type, Mat *F)
{
  Mumps *mumps;

  PetscFunctionBegin;
  PetscCall(MatCreate(PetscObjectComm((PetscObject)A), F));
  PetscCall(MatSetSizes(*F, A->rmap->n, A->cmap->n, A->rmap->N, A->cmap->N));
  PetscCall(PetscObjectChangeTypeName((PetscObject)*F, MATSOLVERBLOCKMUMPS));
  PetscCall(MatSetUp(*F));
  PetscCall(PetscFree((*F)->solvertype));
  PetscCall(PetscStrallocpy(MATSOLVERBLOCKMUMPS, &(*F)->solvertype));
  PetscCall(PetscObjectComposeFunction((PetscObject)*F, "MatFactorGetSolverType_C", GetSolverType));
  PetscCall(PetscNew(&mumps));
  mumps->comm                       = MPI_COMM_NULL;
  (*F)->data                        = mumps;
  (*F)->factortype                  = type;
  (*F)->ops->lufactorsymbolic       = AnalyzeLU;
  (*F)->ops->choleskyfactorsymbolic = AnalyzeCholesky;
  (*F)->ops->lufactornumeric        = Factor;
  (*F)->ops->choleskyfactornumeric  = Factor;
  (*F)->ops->solve                  = MumpsSolveVec;
  (*F)->ops->matsolve               = MumpsSolveMat;
  (*F)->ops->solvetranspose         = MumpsSolveTransposeVec;
  (*F)->ops->matsolvetranspose      = MumpsSolveTransposeMat;
  (*F)->ops->getinfo                = GetInfo;
  (*F)->ops->view                   = View;
  (*F)->ops->destroy                = Destroy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MumpsGetFacts(Mat F, MumpsFacts *facts)
{
  *facts = F && F->ops->destroy == Destroy ? ((Mumps *)F->data)->facts : (MumpsFacts){0};
  return PETSC_SUCCESS;
}

PetscBool MumpsIsAvailable(void)
{
  return PETSC_TRUE;
}

PetscErrorCode MumpsRegister(void)
{
  PetscFunctionBegin;
  PetscCall(MatInitializePackage());
  PetscCall(MatSolverTypeRegister(MATSOLVERBLOCKMUMPS, MATSEQAIJ, MAT_FACTOR_LU, GetFactor));
  PetscCall(MatSolverTypeRegister(MATSOLVERBLOCKMUMPS, MATMPIAIJ, MAT_FACTOR_LU, GetFactor));
  PetscCall(MatSolverTypeRegister(MATSOLVERBLOCKMUMPS, MATSEQAIJ, MAT_FACTOR_CHOLESKY, GetFactor));
  PetscCall(MatSolverTypeRegister(MATSOLVERBLOCKMUMPS, MATMPIAIJ, MAT_FACTOR_CHOLESKY, GetFactor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
