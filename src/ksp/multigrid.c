/* Algebraic multigrid, in place of a factorization that does not fit. */
#include "ksp/inner.h"
#include <petsc/private/petscimpl.h>

/* Multigrid that needs more iterations does not suit the matrix. */
enum { MOST_ITERATIONS = 300 };

/* As in configs/hypre.opts: sparse coarse levels. */
static const char HYPRE_OPTIONS[] = "-pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_interp_type ext+i "
                                    "-pc_hypre_boomeramg_P_max 4 -pc_hypre_boomeramg_agg_nl 1";

/* Whether no option chooses or tunes the solver that has this prefix after the owner's. */
PetscErrorCode InnerIsLeftToUs(const Owner *owner, const char prefix[], PetscBool *left)
{
  static const char *const choices[] = {"ksp_type", "pc_", "mat_mumps_"};
  const char              *outer     = owner->object->prefix;
  char                    *options, start[512];

  PetscFunctionBegin;
  *left = PETSC_TRUE;
  PetscCall(PetscOptionsGetAll(owner->object->options, &options));
  PetscCall(PetscStrtolower(options));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(choices); i++) {
    PetscCall(PetscSNPrintf(start, sizeof(start), "-%s%s%s", outer ? outer : "", prefix, choices[i]));
    PetscCall(PetscStrtolower(start));
    if (strstr(options, start)) *left = PETSC_FALSE;
  }
  PetscCall(PetscFree(options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a new KSP, before it gets its prefix. PETSc sets up hypre by options alone, so they come from a database of their own. */
PetscErrorCode InnerSetMultigrid(KSP ksp)
{
  PC           pc;
  PetscOptions options;

  PetscFunctionBegin;
  PetscCall(KSPSetTolerances(ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, MOST_ITERATIONS));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PetscDefined(HAVE_HYPRE) ? PCHYPRE : PCGAMG));
  if (!PetscDefined(HAVE_HYPRE)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsInsertString(options, HYPRE_OPTIONS));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, options));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, NULL));
  PetscCall(PetscOptionsDestroy(&options));
  PetscFunctionReturn(PETSC_SUCCESS);
}
