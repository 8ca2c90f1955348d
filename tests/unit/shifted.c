/* Shifted solves, and MUMPS with the block ordering, against known solutions. */
#include "plant.h"
#include "ksp/mumps/mumps.h"

static const PetscReal ROUNDING = 1e-10;

/* (s E - A) (Re X + i Im X) = F, in its real and its imaginary part. */
static PetscErrorCode CheckPole(const Plant *plant, Pole pole)
{
  const Layout      *layout = &plant->are->equation.pencil.layout;
  const Dense        F      = Random(layout->n, 3);
  Dense              own    = {0};
  AREConvergedReason failure;

  PetscFunctionBeginUser;
  PetscCall(ShiftedSolve(&plant->are->shifted, &pole, PETSC_TRUE, 1e-13, Own(layout, F), &own, &failure));
  Expect(failure == ARE_ITERATING && own.cols == (pole.im != 0 ? 6 : 3));

  const Dense X = Gather(layout, own), re = DenseColumns(X, 0, 3), im = pole.im != 0 ? DenseColumns(X, 3, 3) : Zeros(layout->n, 3);
  const Dense M = Sum(pole.re, plant->E, -1, plant->A);

  ExpectBelow(Distance(Sum(1, Product(M, re), -pole.im, Product(plant->E, im)), F), ROUNDING * Norm(F));
  ExpectBelow(Norm(Sum(1, Product(M, im), pole.im, Product(plant->E, re))), ROUNDING * Norm(F));
  PetscCall(DenseFree(&own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pole that comes again is not factored again, unless there was no memory to keep it. */
static PetscErrorCode TestPoles(MassKind mass, DriftKind drift, PetscReal megabytes)
{
  const Pole poles[] = {{0, 0}, {2, 0}, {1, 7}};
  Plant      plant;
  PetscInt   before = 0;

  PetscFunctionBeginUser;
  PetscCall(PlantCreate(mass, drift, &plant));
  PetscCall(ARESetFactorMemory(plant.are, megabytes));
  for (int round = 0; round < 2; round++) {
    before = plant.are->shifted.factorizations;
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(poles); i++) PetscCall(CheckPole(&plant, poles[i]));
  }
  Expect((plant.are->shifted.factorizations == before) == (megabytes > 0));
  PetscCall(AREDestroy(&plant.are));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A diagonally dominant stencil on a grid. With a wind it is not symmetric, and a wind of 1 also breaks the pattern's symmetry. */
static PetscErrorCode CreateGrid(const Layout *layout, const PetscInt sides[3], PetscReal wind, Mat *M)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(layout->comm, layout->rows, layout->rows, layout->n, layout->n, 7, NULL, 6, NULL, M));
  for (PetscInt i = layout->first; i < layout->first + layout->rows; i++) {
    PetscCall(MatSetValue(*M, i, i, 6.5, INSERT_VALUES));
    for (PetscInt d = 0, stride = 1; d < 3; stride *= sides[d++]) {
      if (i / stride % sides[d] > 0) PetscCall(MatSetValue(*M, i, i - stride, -1 - wind, INSERT_VALUES));
      if (i / stride % sides[d] + 1 < sides[d] && wind != 1) PetscCall(MatSetValue(*M, i, i + stride, wind - 1, INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(*M, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*M, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSolve(const Layout *layout, KSP ksp, Mat M, PetscInt columns)
{
  const Dense        known = Random(layout->n, columns), F = Zeros(layout->rows, columns), X = Zeros(layout->rows, columns);
  KSPConvergedReason reason;
  PetscBool          ok;

  PetscFunctionBeginUser;
  PetscCall(TallApply(layout, M, PETSC_FALSE, Own(layout, known), F));
  PetscCall(InnerSetUp(layout, ksp, &ok));
  Expect(ok);
  PetscCall(InnerSolve(layout, ksp, F, X, &reason));
  Expect(reason > 0);
  ExpectBelow(Distance(Gather(layout, X), known), ROUNDING * Norm(known));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(Mat M, PCType type, KSP *ksp)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)M), ksp));
  PetscCall(KSPSetOperators(*ksp, M, M));
  PetscCall(KSPSetType(*ksp, KSPPREONLY));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, type));
  PetscCall(PCFactorSetMatSolverType(pc, MATSOLVERBLOCKMUMPS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The second factorization has new values, which make a symmetric matrix indefinite. */
static PetscErrorCode TestMumps(const PetscInt sides[3], PetscReal wind)
{
  Layout layout;
  Mat    M;
  KSP    ksp;

  PetscFunctionBeginUser;
  PetscCall(UnevenLayout(sides[0] * sides[1] * sides[2], &layout));
  PetscCall(CreateGrid(&layout, sides, wind, &M));
  PetscCall(MatSetOption(M, MAT_SYMMETRIC, (PetscBool)(wind == 0)));
  PetscCall(CreateSolver(M, wind == 0 ? PCCHOLESKY : PCLU, &ksp));
  PetscCall(CheckSolve(&layout, ksp, M, 1));
  PetscCall(CheckSolve(&layout, ksp, M, 5));
  PetscCall(MatShift(M, wind == 0 ? -3.21 : 3.21));
  PetscCall(CheckSolve(&layout, ksp, M, 2));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&M));
  PetscCall(LayoutFree(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row i becomes row stride i mod n, and a zero is stored on the diagonal. */
static PetscErrorCode Shuffle(const Layout *layout, Mat M, PetscInt stride, Mat *shuffled)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(layout->comm, layout->rows, layout->rows, layout->n, layout->n, 8, NULL, 8, NULL, shuffled));
  for (PetscInt i = layout->first; i < layout->first + layout->rows; i++) {
    const PetscInt     row = stride * i % layout->n, *cols;
    const PetscScalar *values;
    PetscInt           count;

    PetscCall(MatGetRow(M, i, &count, &cols, &values));
    PetscCall(MatSetValues(*shuffled, 1, &row, count, cols, values, ADD_VALUES));
    PetscCall(MatRestoreRow(M, i, &count, &cols, &values));
    PetscCall(MatSetValue(*shuffled, i, i, 0, ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(*shuffled, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*shuffled, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetFlops(KSP ksp, PetscReal *flops)
{
  PC         pc;
  Mat        F;
  MumpsFacts facts;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCFactorGetMatrix(pc, &F));
  PetscCall(MumpsGetFacts(F, &facts));
  *flops = facts.flops;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shuffled equations cost what the ordered ones do. The shift then fills in the stored zeros, which the analysis left out. */
static PetscErrorCode TestShuffledRows(PetscReal wind)
{
  const PetscInt sides[] = {41, 37, 1};
  Layout         layout;
  Mat            M[2];
  KSP            ksp[2];
  PetscReal      flops[2];

  PetscFunctionBeginUser;
  PetscCall(UnevenLayout(sides[0] * sides[1], &layout));
  PetscCall(CreateGrid(&layout, sides, wind, &M[0]));
  PetscCall(Shuffle(&layout, M[0], 577, &M[1]));
  for (int i = 0; i < 2; i++) {
    PetscCall(CreateSolver(M[i], PCLU, &ksp[i]));
    PetscCall(CheckSolve(&layout, ksp[i], M[i], 3));
    PetscCall(GetFlops(ksp[i], &flops[i]));
  }
  Expect(flops[0] > 0);
  ExpectBelow(flops[1], 1.1 * flops[0]);
  PetscCall(MatShift(M[1], 0.25));
  PetscCall(CheckSolve(&layout, ksp[1], M[1], 1));
  for (int i = 0; i < 2; i++) PetscCall(KSPDestroy(&ksp[i]));
  for (int i = 0; i < 2; i++) PetscCall(MatDestroy(&M[i]));
  PetscCall(LayoutFree(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* New values are factored by the set-up, and not left to the next solve: only then can it know that they are singular. */
static PetscErrorCode TestSetUpFactors(void)
{
  const PetscInt sides[] = {9, 8, 1};
  Layout         layout;
  Mat            M;
  KSP            ksp;
  PetscBool      ok;

  PetscFunctionBeginUser;
  PetscCall(UnevenLayout(sides[0] * sides[1], &layout));
  PetscCall(CreateGrid(&layout, sides, 0.5, &M));
  PetscCall(CreateSolver(M, PCLU, &ksp));
  PetscCall(CheckSolve(&layout, ksp, M, 1));
  PetscCall(MatZeroEntries(M));
  PetscCall(InnerSetUp(&layout, ksp, &ok));
  Expect(!ok);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&M));
  PetscCall(LayoutFree(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  const PetscInt grids[][3] = {{1, 1, 1}, {2, 1, 1},   {32, 1, 1},    {33, 1, 1},  {700, 1, 1},
                               {5, 5, 1}, {41, 37, 1}, {110, 100, 1}, {12, 11, 10}};

  PetscFunctionBeginUser;
  for (MassKind mass = MASS_NONE; mass < MASS_KINDS; mass++)
    for (DriftKind drift = DRIFT_SYMMETRIC; drift < DRIFT_KINDS; drift++) PetscCall(TestPoles(mass, drift, 100));
  PetscCall(TestPoles(MASS_DEFINITE, DRIFT_CONVECTIVE, 0));
  for (size_t i = 0; MumpsIsAvailable() && i < PETSC_STATIC_ARRAY_LENGTH(grids); i++)
    for (int wind = 0; wind < 3; wind++) PetscCall(TestMumps(grids[i], wind / 2.0));
  if (!MumpsIsAvailable()) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TestSetUpFactors());
  for (int wind = 0; wind < 3; wind++) PetscCall(TestShuffledRows(wind / 2.0));
  PetscCall(PetscOptionsSetValue(NULL, "-mat_mumps_icntl_20", "0")); /* as under an old MPICH */
  PetscCall(TestShuffledRows(0.5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char *argv[])
{
  return TestMain(argc, argv, Test);
}
