/* Ends a run while there is still memory for its result. An allocation that fails on one rank cannot be survived, since the others
   wait for it in some collective call; and under a control group none fails before the kernel kills the job. */
#include "iteration/resources.h"
#include "ksp/memory.h"

/* A new panel of the basis, as a share of its columns; and the columns of the narrowest panel and of the probes of a residual. */
static const PetscReal PANEL_SHARE = 0.2, FURTHER_COLUMNS = 20;

/* A projected solve holds about so many matrices of order m. */
static const PetscReal PROJECTED_MATRICES = 20;

static PetscReal BytesOfColumns(const Run *run, PetscReal columns)
{
  return columns * (PetscReal)sizeof(PetscReal) * run->equation->pencil.layout.rows;
}

/* Z, and for its exact residual A Z and E Z. */
static PetscReal BytesOfResult(const Run *run, PetscReal rank)
{
  return BytesOfColumns(run, (run->equation->pencil.E.op ? 3 : 2) * rank + FURTHER_COLUMNS);
}

/* Sets *limit, unless it is set, if another iteration would leave no room for the result. Factorizations give way first. */
PetscErrorCode RunCheckMemory(Run *run, PetscInt stored, AREConvergedReason *limit)
{
  const Equation *equation = run->equation;
  const Layout   *layout   = &equation->pencil.layout;
  const PetscReal m        = run->space->V.cols;
  const PetscReal width    = m > 0 ? run->space->G.cols : equation->Ct.cols + equation->B.cols + run->K0.cols;
  const PetscReal growth   = stored ? (run->space->EV.cols ? 2 : 1) * (PANEL_SHARE * stored + 2 * width) : 0;
  const PetscReal dense    = layout->root ? PROJECTED_MATRICES * (PetscReal)sizeof(PetscReal) * m * m : 0;
  const PetscReal step     = BytesOfColumns(run, STEP_BLOCKS * width + growth + FURTHER_COLUMNS) + dense;
  const PetscReal both     = PetscMax(step, BytesOfColumns(run, growth) + dense + BytesOfResult(run, stored ? stored + 2 * width : 0));
  PetscReal       missing  = 0;
  PetscBool       goes_on  = PETSC_FALSE;

  PetscFunctionBegin;
  if (*limit != ARE_ITERATING) PetscFunctionReturn(PETSC_SUCCESS);
  run->shifted->reserve = step;
  PetscCall(ShiftedMakeRoom(run->shifted, step, 1, &missing));
  if (missing > 0) PetscCall(ShiftedTurnToMultigrid(run->shifted, &goes_on));
  if (missing == 0 || goes_on) PetscCall(MemoryShortfall(layout->comm, both - ShiftedHeldBytes(run->shifted), &missing));
  if (missing > 0) PetscCall(ShiftedMakeRoom(run->shifted, both, 1, &missing)); /* they may hold more than is known */
  if (missing == 0) PetscFunctionReturn(PETSC_SUCCESS);
  *limit = ARE_DIVERGED_MEMORY;
  PetscCall(ShiftedMakeRoom(run->shifted, both, 0, &missing));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Before Z is formed. A factorization that has to go is made again if the run goes on. */
PetscErrorCode RunMakeRoomForResult(const Run *run, PetscInt rank)
{
  PetscReal missing;

  PetscFunctionBegin;
  PetscCall(ShiftedMakeRoom(run->shifted, BytesOfResult(run, rank), 0, &missing));
  PetscFunctionReturn(PETSC_SUCCESS);
}
