/* Notes on the shifted solver: what short memory forced on it, which of its options had no effect, and whether another is faster. */
#include "iteration/resources.h"
#include "poles/cost.h"

/* Multigrid is recommended if the cost model finds it so many times cheaper. */
static const PetscReal MULTIGRID_ADVANTAGE = 3;

static PetscErrorCode NoteShortage(Run *run)
{
  const Shortage *shortage = &run->shifted->shortage;
  const double    needed = ceil(shortage->needed / 1e6), missing = ceil(shortage->missing / 1e6);

  PetscFunctionBegin;
  if (missing > 0)
    PetscCall(RunAddNote(run,
                         "One factorization needs about %.0f MB of memory on all ranks together; a rank or its node lacks %.0f MB for it.",
                         needed, missing));
  else if (needed > 0) PetscCall(RunAddNote(run, "One factorization needs more than %.0f MB of memory on all ranks together.", needed));
  if (shortage->multigrid) PetscCall(RunAddNote(run, "Memory was too short for a factorization, so multigrid took its place."));
  else if (shortage->no_complex) PetscCall(RunAddNote(run, "Memory was too short for complex poles, so real ones took their place."));
  else if (shortage->room > 0 && run->reason != ARE_DIVERGED_MEMORY)
    PetscCall(RunAddNote(run, "Memory was short, so fewer factorizations were kept than -are_factor_memory allows."));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteControls(Run *run, const char prefix[], MumpsFacts facts)
{
  static const struct {
    int         control;
    const char *why;
  } reasons[] = {{6, "MUMPS ignores it for a distributed matrix, and Parric matches rows to columns itself where that pays"},
                 {10, "MUMPS refines only solves with one column on one rank"},
                 {11, "MUMPS analyzes the error only of solves with one column on one rank"}};
  const char *outer;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptionsPrefix(run->equation->pencil.owner->object, &outer));
  if (!outer) outer = "";
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(reasons); i++)
    if (facts.ignored >> reasons[i].control & 1)
      PetscCall(RunAddNote(run, "-%s%smat_mumps_icntl_%d had no effect: %s.", outer, prefix, reasons[i].control, reasons[i].why));
  if (facts.raised_limit)
    PetscCall(RunAddNote(run, "-%s%smat_mumps_icntl_23 left too little memory for a factorization, and was raised to %d MB.", outer, prefix,
                         facts.raised_limit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal CostOfRun(const Shifted *shifted, PetscReal solves)
{
  const Pole real = {1, 0};

  return shifted->factorizations * CostOfFactorization(shifted, real) +
         solves * CostOfSolve(shifted, real, (shifted->columns + shifted->solves - 1) / shifted->solves);
}

/* Only for a symmetric pencil, where the cost of multigrid can be foreseen. */
static PetscErrorCode NoteMultigrid(Run *run)
{
  const Pencil *pencil    = &run->equation->pencil;
  Shifted       multigrid = *run->shifted;
  MatInfo       info;
  PetscBool     left;

  PetscFunctionBegin;
  if (!PencilIsSymmetric(pencil) || !run->shifted->factorizations || run->shifted->flops == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ShiftedIsLeftToUs(run->shifted, &left));
  if (!left) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetInfo(pencil->A.assembled, MAT_GLOBAL_SUM, &info));
  multigrid.iterative = PETSC_TRUE;
  multigrid.entries   = info.nz_used;
  multigrid.rtol      = PetscSqrtReal(RunInnerTolerance(run, 1) * RunInnerTolerance(run, run->target)); /* that of the middle step */

  /* Products with A may have taken the place of solves. With multigrid every step is a solve, and at least halves the residual. */
  const PetscReal steps     = PetscMax(run->shifted->solves, PetscMin(run->now.iteration, -log2(run->target)));
  const PetscReal advantage = CostOfRun(run->shifted, run->shifted->solves) / CostOfRun(&multigrid, steps);

  PetscCall(PetscInfo(pencil->owner->object, "The factorizations cost %g times what multigrid would\n", (double)advantage));
  if (advantage >= MULTIGRID_ADVANTAGE)
    PetscCall(RunAddNote(run, "If the model is diffusion-like, multigrid would solve about %.0f times faster: see configs/%s.opts.",
                         (double)advantage, PetscDefined(HAVE_HYPRE) ? "hypre" : "gamg"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunAddSolverNotes(Run *run)
{
  MumpsFacts of_mass = {0};

  PetscFunctionBegin;
  if (run->equation->pencil.mass.ksp) PetscCall(InnerGetFacts(run->equation->pencil.mass.ksp, &of_mass));
  PetscCall(NoteShortage(run));
  PetscCall(NoteControls(run, "are_", run->shifted->remarks));
  PetscCall(NoteControls(run, "are_mass_", of_mass));
  PetscCall(NoteMultigrid(run));
  PetscFunctionReturn(PETSC_SUCCESS);
}
