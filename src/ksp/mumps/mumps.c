/* The MatSolverType "blockmumps". Its controls have the option names of PETSc's interface: -mat_mumps_icntl_<i> and
   -mat_mumps_cntl_<i>. */
#include "ksp/mumps/mumps.h"

static const char ORDERING_KEY[] = "Parric_Ordering";

PetscErrorCode MumpsShareOrdering(Mat M, Ordering *ordering)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscContainerCreate(PetscObjectComm((PetscObject)M), &container));
  PetscCall(PetscContainerSetPointer(container, ordering));
  PetscCall(PetscObjectCompose((PetscObject)M, ORDERING_KEY, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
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

#else

#include <dmumps_c.h>
#include <petsc/private/matimpl.h>
#include <petscsf.h>

/* The manual counts from 1. */
#define ICNTL(i)  id.icntl[(i)-1]
#define CNTL(i)   id.cntl[(i)-1]
#define INFO(i)   id.info[(i)-1]
#define INFOG(i)  id.infog[(i)-1]
#define RINFO(i)  id.rinfo[(i)-1]
#define RINFOG(i) id.rinfog[(i)-1]

enum { JOB_START = -1, JOB_END = -2, JOB_ANALYZE = 1, JOB_FACTOR = 2, JOB_SOLVE = 3 };
enum { UNSYMMETRIC = 0, DEFINITE = 1, SYMMETRIC = 2 };
enum { MOST_WORKSPACE_RETRIES = 6 };

typedef struct {
  DMUMPS_STRUC_C id;
  MPI_Comm       comm; /* MUMPS's own; MPI_COMM_NULL before the analysis */
  PetscMPIInt    ranks;
  int           *own_rows;  /* those of the right-hand sides on this rank */
  PetscSF        to_owners; /* from MUMPS's pieces of a solution to PETSc's rows */
  int            blocks;
} Mumps;

static void Run(Mumps *mumps, int job)
{
  mumps->id.job = job;
  dmumps_c(&mumps->id);
}

static MatFactorError Failure(const Mumps *mumps)
{
  switch (mumps->INFOG(1)) {
  case -6: return MAT_FACTOR_STRUCT_ZEROPIVOT;
  case -10:
  case -40: return MAT_FACTOR_NUMERIC_ZEROPIVOT;
  case -5:
  case -7:
  case -8:
  case -9:
  case -13:
  case -17:
  case -19:
  case -20: return MAT_FACTOR_OUTMEMORY;
  default: return mumps->INFOG(1) < 0 ? MAT_FACTOR_OTHER : MAT_FACTOR_NOERROR;
  }
}

/* The local entries of A as triplets; of a symmetric one, the upper triangle. */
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
  id->nnz_loc = 0;
  for (PetscInt i = A->rmap->rstart; i < A->rmap->rend; i++) {
    const PetscInt    *cols;
    const PetscScalar *values;
    PetscInt           count;

    PetscCall(MatGetRow(A, i, &count, &cols, &values));
    for (PetscInt k = 0; k < count; k++) {
      if (id->sym != UNSYMMETRIC && cols[k] < i) continue;
      id->irn_loc[id->nnz_loc] = (int)i + 1;
      id->jcn_loc[id->nnz_loc] = (int)cols[k] + 1;
      id->a_loc[id->nnz_loc++] = values[k];
    }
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

/* The controls that describe how the data is passed are not the user's to change. */
static PetscBool IsReserved(int control)
{
  static const int reserved[] = {5, 9, 15, 18, 19, 20, 21, 26, 30, 31, 32};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(reserved); i++)
    if (reserved[i] == control) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscErrorCode SetControls(Mat F, Mumps *mumps, PetscBool *user_orders)
{
  const PetscObject object = (PetscObject)F;
  char              name[32];
  PetscBool         given;

  PetscFunctionBegin;
  mumps->ICNTL(1) = mumps->ICNTL(3) = mumps->ICNTL(4) = 0; /* silence */
  if (mumps->id.sym == DEFINITE) mumps->ICNTL(8) = 0;      /* without pivoting, scaling changes nothing */
  if (mumps->id.sym == UNSYMMETRIC) mumps->CNTL(1) = 0.1;  /* the usual 0.01 can lose all digits if the diagonal is weak */
  mumps->ICNTL(18) = 3;                                    /* distributed matrix */
  mumps->ICNTL(20) = mumps->ranks > 1 ? 10 : 0;            /* distributed right-hand sides */
  mumps->ICNTL(21) = mumps->ranks > 1 ? 1 : 0;             /* and solutions */
  *user_orders     = PETSC_FALSE;
  for (int i = 1; i <= (int)PETSC_STATIC_ARRAY_LENGTH(mumps->id.icntl); i++) {
    PetscInt value;

    if (IsReserved(i)) continue;
    PetscCall(PetscSNPrintf(name, sizeof(name), "-mat_mumps_icntl_%d", i));
    PetscCall(PetscOptionsGetInt(object->options, object->prefix, name, &value, &given));
    if (given) mumps->ICNTL(i) = (int)value;
    if (given && (i == 7 || i == 28)) *user_orders = PETSC_TRUE;
  }
  for (int i = 1; i <= (int)PETSC_STATIC_ARRAY_LENGTH(mumps->id.cntl); i++) {
    PetscCall(PetscSNPrintf(name, sizeof(name), "-mat_mumps_cntl_%d", i));
    PetscCall(PetscOptionsGetReal(object->options, object->prefix, name, &mumps->CNTL(i), NULL));
  }
  PetscCall(PetscOptionsGetString(object->options, object->prefix, "-mat_mumps_ooc_tmpdir", mumps->id.ooc_tmpdir,
                                  sizeof(mumps->id.ooc_tmpdir), NULL));
  if (mumps->ICNTL(4)) mumps->ICNTL(1) = mumps->ICNTL(3) = 6; /* Fortran's standard output */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Release(Mat F, Mumps *mumps)
{
  PetscFunctionBegin;
  if (mumps->comm == MPI_COMM_NULL) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FreeEntries(mumps));
  Run(mumps, JOB_END);
  PetscCall(PetscFree(mumps->own_rows));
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
  PetscContainer  shared;
  PetscBool       known, definite, user_orders;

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
  Run(mumps, JOB_START);
  id->n = (int)A->rmap->N;
  PetscCall(SetControls(F, mumps, &user_orders));
  PetscCall(ReadEntries(A, mumps));
  PetscCall(PetscMalloc1(A->rmap->n + 1, &mumps->own_rows));
  for (PetscInt i = 0; i < A->rmap->n; i++) mumps->own_rows[i] = (int)(A->rmap->rstart + i + 1);

  PetscCall(PetscObjectQuery((PetscObject)A, ORDERING_KEY, (PetscObject *)&shared));
  if (shared && !user_orders) PetscCall(PetscContainerGetPointer(shared, (void **)&ordering));
  if (!ordering->computed && !user_orders)
    PetscCall(OrderingCompute(PetscObjectComm((PetscObject)A), A->rmap->N, id->nnz_loc, id->irn_loc, id->jcn_loc, ordering));
  if (ordering->blocks) {
    mumps->ICNTL(7) = mumps->ICNTL(15) = 1;
    mumps->blocks = id->nblk = ordering->blocks;
    id->blkptr               = ordering->start;
    id->blkvar               = ordering->variables;
    id->perm_in              = ordering->position;
  }
  Run(mumps, JOB_ANALYZE);
  id->blkptr = id->blkvar = id->perm_in = NULL;
  F->factorerrortype                    = Failure(mumps);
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

/* Pivoting may need more workspace than the analysis foresaw. */
static PetscErrorCode Factor(Mat F, Mat A, PETSC_UNUSED const MatFactorInfo *info)
{
  Mumps *mumps = (Mumps *)F->data;

  PetscFunctionBegin;
  PetscCall(ReadEntries(A, mumps));
  PetscCall(PetscSFDestroy(&mumps->to_owners));
  Run(mumps, JOB_FACTOR);
  for (int retry = 0; retry < MOST_WORKSPACE_RETRIES && Failure(mumps) == MAT_FACTOR_OUTMEMORY && mumps->INFOG(1) != -13; retry++) {
    mumps->ICNTL(14) = 2 * mumps->ICNTL(14) + 50;
    Run(mumps, JOB_FACTOR);
  }
  F->factorerrortype = Failure(mumps);
  F->assembled       = PETSC_TRUE;
  if (!mumps->ICNTL(10) && !mumps->ICNTL(11)) PetscCall(FreeEntries(mumps)); /* only refinement and error analysis read them later */
  if (F->factorerrortype) PetscCall(PetscInfo(F, "MUMPS failed with INFOG(1) = %d, INFOG(2) = %d\n", mumps->INFOG(1), mumps->INFOG(2)));
  else PetscCall(PetscLogFlops(mumps->RINFO(3)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConnectOwners(Mat F, Mumps *mumps)
{
  const PetscInt pieces = mumps->INFO(23);
  PetscInt      *rows;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(pieces, &rows));
  for (PetscInt i = 0; i < pieces; i++) rows[i] = mumps->id.isol_loc[i] - 1;
  PetscCall(PetscSFCreate(PetscObjectComm((PetscObject)F), &mumps->to_owners));
  PetscCall(PetscSFSetGraphLayout(mumps->to_owners, F->rmap, pieces, NULL, PETSC_COPY_VALUES, rows));
  PetscCall(PetscFree(rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveDistributed(Mat F, Mumps *mumps, const PetscScalar *B, PetscInt ldb, PetscScalar *X, PetscInt ldx)
{
  DMUMPS_STRUC_C *id = &mumps->id;
  PetscScalar     none;

  PetscFunctionBegin;
  id->nloc_rhs = (int)F->rmap->n;
  id->lrhs_loc = (int)PetscMax(ldb, 1);
  id->irhs_loc = mumps->own_rows;
  id->rhs_loc  = id->nloc_rhs ? (PetscScalar *)B : &none;
  id->lsol_loc = PetscMax(mumps->INFO(23), 1);
  PetscCall(PetscMalloc2((size_t)id->lsol_loc * id->nrhs, &id->sol_loc, id->lsol_loc, &id->isol_loc));
  Run(mumps, JOB_SOLVE);
  if (!Failure(mumps) && !mumps->to_owners) PetscCall(ConnectOwners(F, mumps));
  for (size_t j = 0; !Failure(mumps) && j < (size_t)id->nrhs; j++) {
    PetscScalar *column = id->nloc_rhs ? X + j * ldx : X;

    PetscCall(PetscSFReduceBegin(mumps->to_owners, MPIU_SCALAR, id->sol_loc + j * id->lsol_loc, column, MPI_REPLACE));
    PetscCall(PetscSFReduceEnd(mumps->to_owners, MPIU_SCALAR, id->sol_loc + j * id->lsol_loc, column, MPI_REPLACE));
  }
  PetscCall(PetscFree2(id->sol_loc, id->isol_loc));
  id->rhs_loc = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Mat F, PetscInt count, const PetscScalar *B, PetscInt ldb, PetscScalar *X, PetscInt ldx)
{
  Mumps *mumps = (Mumps *)F->data;

  PetscFunctionBegin;
  mumps->id.nrhs = (int)count;
  if (mumps->ranks > 1) PetscCall(SolveDistributed(F, mumps, B, ldb, X, ldx));
  else {
    for (size_t j = 0; j < (size_t)count; j++) PetscCall(PetscArraycpy(X + j * ldx, B + j * ldb, F->rmap->n));
    mumps->id.rhs  = X;
    mumps->id.lrhs = (int)ldx;
    Run(mumps, JOB_SOLVE);
    mumps->id.rhs = NULL;
  }
  PetscCheck(!Failure(mumps), PetscObjectComm((PetscObject)F), PETSC_ERR_LIB, "A solve with MUMPS failed with INFOG(1) = %d",
             mumps->INFOG(1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveVec(Mat F, Vec b, Vec x)
{
  const PetscScalar *rhs;
  PetscScalar       *solution;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &rhs));
  PetscCall(VecGetArrayWrite(x, &solution));
  PetscCall(Solve(F, 1, rhs, F->rmap->n, solution, F->rmap->n));
  PetscCall(VecRestoreArrayRead(b, &rhs));
  PetscCall(VecRestoreArrayWrite(x, &solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveMat(Mat F, Mat B, Mat X)
{
  const PetscScalar *rhs;
  PetscScalar       *solution;
  PetscInt           ldb, ldx;

  PetscFunctionBegin;
  PetscCall(MatDenseGetLDA(B, &ldb));
  PetscCall(MatDenseGetLDA(X, &ldx));
  PetscCall(MatDenseGetArrayRead(B, &rhs));
  PetscCall(MatDenseGetArrayWrite(X, &solution));
  PetscCall(Solve(F, B->cmap->N, rhs, ldb, solution, ldx));
  PetscCall(MatDenseRestoreArrayRead(B, &rhs));
  PetscCall(MatDenseRestoreArrayWrite(X, &solution));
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
  (*F)->ops->solve                  = SolveVec;
  (*F)->ops->matsolve               = SolveMat;
  (*F)->ops->getinfo                = GetInfo;
  (*F)->ops->view                   = View;
  (*F)->ops->destroy                = Destroy;
  PetscFunctionReturn(PETSC_SUCCESS);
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
