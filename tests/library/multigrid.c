/* Matrices from a DMDA, and a program's own solver for the shifted systems. */
#include "support/system.h"
#include <petscdmda.h>

enum { SIDE = 13, LEVELS = 3 };

static DM CreateGrid(PetscInt side)
{
  DM grid;

  Do(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, side, side, PETSC_DECIDE, 1, 1, 1, NULL, NULL,
                  &grid));
  Do(DMSetUp(grid));
  return grid;
}

/* Diffusion with a drift. The grid is split along x, so the order of its rows is not the natural one. */
static void Assemble(DM grid, double drift, Mat A)
{
  DMDALocalInfo info;

  Do(DMDAGetLocalInfo(grid, &info));
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++)
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++) {
      const MatStencil points[] = {
          {.j = j, .i = i}, {.j = j, .i = i - 1}, {.j = j, .i = i + 1}, {.j = j - 1, .i = i}, {.j = j + 1, .i = i}};
      const PetscReal values[] = {-40, 10 + drift, 10 - drift, 10, 10};

      for (int k = 0; k < 5; k++)
        if (PetscMin(points[k].i, points[k].j) >= 0 && PetscMax(points[k].i, points[k].j) < info.mx)
          Do(MatSetValuesStencil(A, 1, points, 1, &points[k], &values[k], INSERT_VALUES));
    }
  Do(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  Do(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
}

static System SetGridSystem(ARE are, DM grid, double drift)
{
  Spread spread = WORLD;
  Mat    A;

  Do(DMCreateMatrix(grid, &A));
  Assemble(grid, drift, A);
  Do(MatGetLocalSize(A, &spread.rows, NULL));
  Do(ARESetOperators(are, A, NULL));

  const Table  whole  = FromMat(A);
  const System system = {.A = whole, .B = Random(whole.rows, 2, 1), .Ct = Random(whole.rows, 1, 2)};

  SetTall(are, spread, &system);
  Do(MatDestroy(&A));
  return system;
}

/* The DMDA supplies the interpolation; the coarse operators are Galerkin products with s E - A. */
static void UseMultigrid(KSP ksp, DM grid)
{
  PC pc;

  Do(KSPSetType(ksp, KSPFGMRES));
  Do(KSPGetPC(ksp, &pc));
  Do(PCSetDM(pc, grid));
  Do(PCSetType(pc, PCMG));
  Do(PCMGSetLevels(pc, LEVELS, NULL));
  Do(PCMGSetGalerkin(pc, PC_MG_GALERKIN_BOTH));
}

static void DirectSolverOnGrid(void)
{
  DM  grid = CreateGrid(SIDE);
  ARE are;

  Do(ARECreate(PETSC_COMM_WORLD, &are));

  const System system = SetGridSystem(are, grid, 2);

  ExpectSolves(are, &system);
  Do(AREDestroy(&are));
  Do(DMDestroy(&grid));
}

static void MultigridServesSeveralSolves(void)
{
  DM          grid = CreateGrid(SIDE);
  ARE         are;
  KSP         ksp;
  Mat         A;
  const char *name;
  PetscInt    iterations;

  Do(ARECreate(PETSC_COMM_WORLD, &are));
  Do(AREGetKSP(are, &ksp));
  UseMultigrid(ksp, grid);

  System system = SetGridSystem(are, grid, 0);

  ExpectSolves(are, &system);
  Do(AREGetShiftedSolverName(are, &name));
  ExpectText(name, "fgmres, mg");
  Do(KSPGetIterationNumber(ksp, &iterations));
  Expect(iterations > 0 && iterations < 10);

  const int interpolations = CountEvent("DMCreateInterp");

  Variant("new values");
  Do(AREGetOperators(are, &A, NULL));
  Assemble(grid, 2, A);
  system.A = FromMat(A);
  ExpectSolves(are, &system);
  Expect(CountEvent("DMCreateInterp") == interpolations);
  Do(AREDestroy(&are));
  Do(DMDestroy(&grid));
}

/* Whether or not the program resets the KSP in between. */
static void OwnSolverFollowsNewSizes(void)
{
  ARE are;
  KSP ksp, again;
  PC  pc;

  Do(ARECreate(PETSC_COMM_WORLD, &are));
  Do(AREGetKSP(are, &ksp));
  Do(KSPGetPC(ksp, &pc));
  Do(PCSetType(pc, PCBJACOBI));
  for (int i = 0; i < 4; i++) {
    const System system = Rod(i ? 24 + 6 * (i / 3) : 18, DRIFT);

    Variant("%d", i);
    if (i != 2) SetSystem(are, WORLD, &system);
    if (i >= 2) Do(KSPReset(ksp));
    ExpectSolves(are, &system);
    Do(AREGetKSP(are, &again));
    Expect(again == ksp);
  }
  Do(AREDestroy(&are));
}

/* In the control form the operator is s E^T - A^T for a real s. */
static void OwnSolverKeepsItsTolerance(void)
{
  const System system = Rod(ORDER, DRIFT | SKEW_MASS);
  ARE          are    = CreateSolver(WORLD, &system);
  KSP          ksp;
  Mat          shifted;
  PetscReal    rtol;

  Do(AREGetKSP(are, &ksp));
  Do(KSPSetType(ksp, KSPGMRES));
  Do(KSPSetTolerances(ksp, 1e-12, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  ExpectSolves(are, &system);
  Do(KSPGetTolerances(ksp, &rtol, NULL, NULL, NULL));
  Expect(rtol == 1e-12);
  Do(KSPGetOperators(ksp, &shifted, NULL));

  const Table sE = Add(T(FromMat(shifted)), 1, system.A);

  ExpectBelow(Distance(sE, Scale(ENTRY(sE, 0, 0) / ENTRY(system.E, 0, 0), system.E)), 1e-11);
  Do(AREDestroy(&are));
}

int main(int argc, char **argv)
{
  return RUN_CASES(CASE(DirectSolverOnGrid), CASE(MultigridServesSeveralSolves), CASE(OwnSolverFollowsNewSizes),
                   CASE(OwnSolverKeepsItsTolerance));
}
