/* Defaults, set-up and block solves for the inner KSPs. */
#include "ksp/inner.h"
#include <petsc/private/pcimpl.h>

/* Gives an inner object the owner's options database and the prefix <owner's prefix><prefix>. */
PetscErrorCode InnerAdopt(const Owner *owner, const char prefix[], PetscObject inner)
{
  const char *outer;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptionsPrefix(owner->object, &outer));
  PetscCall(PetscObjectSetOptions(inner, owner->object->options));
  PetscCall(PetscObjectSetOptionsPrefix(inner, outer));
  PetscCall(PetscObjectAppendOptionsPrefix(inner, prefix));

  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerAdoptKSP(const Owner *owner, const char prefix[], KSP ksp)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(InnerAdopt(owner, prefix, (PetscObject)ksp));
  PetscCall(InnerAdopt(owner, prefix, (PetscObject)pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerIsFactorization(KSP ksp, PetscBool *factorization)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, factorization, PCLU, PCCHOLESKY, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerIsDirect(KSP ksp, PetscBool *direct)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, direct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The best package of this PETSc for a factorization on so many ranks, or NULL if there is none. */
static MatSolverType BestPackage(PetscBool cholesky, PetscMPIInt ranks)
{
  if (MumpsIsAvailable()) return MATSOLVERBLOCKMUMPS;
  if (PetscDefined(HAVE_MUMPS)) return MATSOLVERMUMPS;
  if (ranks == 1 && PetscDefined(HAVE_SUITESPARSE)) return cholesky ? MATSOLVERCHOLMOD : MATSOLVERUMFPACK;
  if (!cholesky && PetscDefined(HAVE_SUPERLU_DIST)) return MATSOLVERSUPERLU_DIST;
  return ranks == 1 ? MATSOLVERPETSC : NULL;
}

/* PETSc's own factorizations do not pivot, and run on one rank: the last resort. */
static PetscErrorCode ChoosePackage(PC pc)
{
  MatSolverType package;
  PetscMPIInt   ranks;
  PetscBool     cholesky;

  PetscFunctionBegin;
  PetscCall(PCFactorGetMatSolverType(pc, &package));
  if (package) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &ranks));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &cholesky));
  package = BestPackage(cholesky, ranks);
  if (package) PetscCall(PCFactorSetMatSolverType(pc, package));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The type comes first, also where an option names it, so that it gets its package and its Krylov method. */
static PetscErrorCode ChoosePC(const Owner *owner, PC pc, PCType default_pc, PetscBool symmetric)
{
  char        named[256] = "";
  const char *prefix;
  PCType      type;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCall(PCGetType(pc, &type));
  PetscCall(PCGetOptionsPrefix(pc, &prefix));

  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &ranks));
  if (owner->from_options) PetscCall(PetscOptionsGetString(((PetscObject)pc)->options, prefix, "-pc_type", named, sizeof(named), NULL));
  if (named[0]) type = named;
  else if (type) PetscFunctionReturn(PETSC_SUCCESS);
  else if (default_pc) type = default_pc;
  else if (symmetric && PetscDefined(HAVE_MUMPS)) type = PCCHOLESKY;
  else type = BestPackage(PETSC_FALSE, ranks) ? PCLU : PCREDUNDANT;
  PetscCall(PCSetType(pc, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Our tolerances bound true residuals, which PETSc's usual methods measure only on request. */
static PetscErrorCode PreferTrueResidual(KSP ksp)
{
  const char *prefix;
  PetscBool   can, norm_given, side_given;

  PetscFunctionBegin;
  PetscCall(KSPGetOptionsPrefix(ksp, &prefix));

  PetscCall(PetscOptionsHasName(((PetscObject)ksp)->options, prefix, "-ksp_norm_type", &norm_given));
  PetscCall(PetscOptionsHasName(((PetscObject)ksp)->options, prefix, "-ksp_pc_side", &side_given));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &can, KSPCG, KSPGMRES, KSPBCGS, KSPRICHARDSON, ""));
  if (can && !norm_given && !side_given) PetscCall(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills in what neither the program nor the options chose. default_pc = NULL asks for a factorization. exact_pmat says that
   the preconditioning matrix is the operator. */
PetscErrorCode InnerConfigure(const Owner *owner, KSP ksp, PCType default_pc, PetscBool symmetric, PetscBool exact_pmat)
{
  PC        pc;
  KSPType   type;
  PetscBool factorization, redundant, cholesky;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(ChoosePC(owner, pc, default_pc, symmetric));
  PetscCall(InnerIsFactorization(ksp, &factorization));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCREDUNDANT, &redundant));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &cholesky, PCCHOLESKY, PCICC, ""));
  PetscCheck(symmetric || !cholesky, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_INCOMP,
             "A Cholesky factorization was asked for, but the matrix to factor is not symmetric; use LU");
  if (factorization) PetscCall(ChoosePackage(pc));
  PetscCall(KSPGetType(ksp, &type));
  if (!type && (factorization || redundant) && exact_pmat) PetscCall(KSPSetType(ksp, KSPPREONLY));
  else if (!type) PetscCall(KSPSetType(ksp, symmetric ? KSPCG : KSPGMRES));
  if (owner->from_options) PetscCall(KSPSetFromOptions(ksp));
  PetscCall(PreferTrueResidual(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NULL if the solver is no factorization, or was never set up. */
static PetscErrorCode GetFactor(KSP ksp, Mat *F)
{
  PC        pc;
  PetscBool factorization;

  PetscFunctionBegin;
  *F = NULL;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(InnerIsFactorization(ksp, &factorization));
  if (factorization && pc->setupcalled) PetscCall(PCFactorGetMatrix(pc, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerGetFacts(KSP ksp, MumpsFacts *facts)
{
  Mat F;

  PetscFunctionBegin;
  PetscCall(GetFactor(ksp, &F));
  PetscCall(MumpsGetFacts(F, facts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RanOutOfMemory(KSP ksp, PetscBool *ran_out)
{
  Mat            F;
  MatFactorError error = MAT_FACTOR_NOERROR;

  PetscFunctionBegin;
  PetscCall(GetFactor(ksp, &F));
  if (F) PetscCall(MatFactorGetError(F, &error));
  *ran_out = (PetscBool)(error == MAT_FACTOR_OUTMEMORY);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. */
PetscErrorCode InnerGetLack(const Layout *layout, KSP ksp, Lack *lack)
{
  MumpsFacts facts;
  PetscBool  ran_out;

  PetscFunctionBegin;
  PetscCall(RanOutOfMemory(ksp, &ran_out));
  PetscCall(FlagAny(layout, &ran_out));
  PetscCall(InnerGetFacts(ksp, &facts));
  *lack = !ran_out ? LACKS_NOTHING : facts.lacks_workspace ? LACKS_WORKSPACE : LACKS_MEMORY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Raises an error on all ranks if a solver for E, or for a part of the pencil that stands for E, lacked something. */
PetscErrorCode InnerCheckMemory(const Layout *layout, KSP ksp)
{
  MumpsFacts  facts;
  Lack        lack;
  const char *prefix;

  PetscFunctionBegin;
  PetscCall(InnerGetLack(layout, ksp, &lack));
  PetscCall(InnerGetFacts(ksp, &facts));
  PetscCall(KSPGetOptionsPrefix(ksp, &prefix));
  PetscCheck(lack != LACKS_WORKSPACE, layout->comm, PETSC_ERR_MEM,
             "Out of memory: the factorization of E outgrew its workspace; raise -%smat_mumps_icntl_14", prefix);
  PetscCheck(lack != LACKS_MEMORY || facts.needed == 0, layout->comm, PETSC_ERR_MEM,
             "Out of memory: the factorization of E needs about %.0f MB on all ranks together", (double)facts.needed / 1e6);
  PetscCheck(lack != LACKS_MEMORY, layout->comm, PETSC_ERR_MEM, "Out of memory in the factorization of E");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A failed factorization is no error in PETSc: it has to be asked for, and some ranks may not know of it. */
PetscErrorCode InnerSetUp(const Layout *layout, KSP ksp, PetscBool *ok)
{
  PC             pc;
  PCFailedReason reason;

  PetscFunctionBegin;
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetUp(pc)); /* KSPSetUp() does not notice new values, and would leave their factorization to the next solve */
  PetscCall(KSPSetUpOnBlocks(ksp));
  PetscCall(PCGetFailedReason(pc, &reason));

  PetscBool failed = (PetscBool)(reason != PC_NOERROR);

  PetscCall(FlagAny(layout, &failed));
  *ok = (PetscBool)!failed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveBlock(const Layout *layout, KSP ksp, Dense F, Dense X, KSPConvergedReason *reason)
{
  Mat rhs, solution;

  PetscFunctionBegin;
  PetscCall(TallWrap(layout, F, &rhs));
  PetscCall(TallWrap(layout, X, &solution));
  PetscCall(KSPMatSolve(ksp, rhs, solution));
  PetscCall(KSPGetConvergedReason(ksp, reason));
  PetscCall(MatDestroy(&rhs));
  PetscCall(MatDestroy(&solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveColumns(const Layout *layout, KSP ksp, Dense F, Dense X, KSPConvergedReason *reason)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < F.cols && *reason >= 0; j++) {
    PetscCall(VecPlaceArray(layout->x, DenseColumns(F, j, 1).a));
    PetscCall(VecPlaceArray(layout->y, DenseColumns(X, j, 1).a));
    PetscCall(KSPSolve(ksp, layout->x, layout->y));
    PetscCall(KSPGetConvergedReason(ksp, reason));
    PetscCall(VecResetArray(layout->x));
    PetscCall(VecResetArray(layout->y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A direct solver gets the whole block in one call. *reason is that of the first column that failed. */
PetscErrorCode InnerSolve(const Layout *layout, KSP ksp, Dense F, Dense X, KSPConvergedReason *reason)
{
  PetscBool direct, ran_out;

  PetscFunctionBegin;
  *reason = KSP_CONVERGED_ITS;
  DenseScale(0, X);
  PetscCall(InnerIsDirect(ksp, &direct));
  if (direct && F.cols > 1) PetscCall(SolveBlock(layout, ksp, F, X, reason));
  else PetscCall(SolveColumns(layout, ksp, F, X, reason));
  PetscCall(RanOutOfMemory(ksp, &ran_out)); /* PETSc does not ask the factors after a solve */
  if (ran_out) *reason = KSP_DIVERGED_PC_FAILED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the solver is direct, and its factors solve with the transpose too. */
PetscErrorCode InnerCanTranspose(KSP ksp, PetscBool *can)
{
  PetscBool direct, cholesky;
  PC        pc;
  Mat       factor;

  PetscFunctionBegin;
  PetscCall(InnerIsDirect(ksp, &direct));
  PetscCall(InnerIsFactorization(ksp, can));
  *can = (PetscBool)(*can && direct);
  if (!*can) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &cholesky));
  PetscCall(PCFactorGetMatrix(pc, &factor));
  if (!cholesky) PetscCall(MatHasOperation(factor, MATOP_SOLVE_TRANSPOSE, can));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* KSP has no transposed solve for a block, so this goes to the factors. */
PetscErrorCode InnerSolveTranspose(const Layout *layout, KSP ksp, Dense F, Dense X, KSPConvergedReason *reason)
{
  PetscBool cholesky, ran_out;
  PC        pc;
  Mat       factor, rhs, solution;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &cholesky));
  if (cholesky || !F.cols) {
    PetscCall(InnerSolve(layout, ksp, F, X, reason));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PCFactorGetMatrix(pc, &factor));
  PetscCall(TallWrap(layout, F, &rhs));
  PetscCall(TallWrap(layout, X, &solution));
  PetscCall(MatMatSolveTranspose(factor, rhs, solution));
  PetscCall(MatDestroy(&rhs));
  PetscCall(MatDestroy(&solution));
  PetscCall(RanOutOfMemory(ksp, &ran_out));
  *reason = ran_out ? KSP_DIVERGED_PC_FAILED : KSP_CONVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}
