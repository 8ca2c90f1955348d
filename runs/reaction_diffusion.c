static const char help[] = "Stabilizes a reaction-diffusion equation with a gain from Parric, and simulates it with TS.\n\n"
                           "  w_t = 0.05 (w_xx + w_yy) + 3 w + B u  on the unit square, w = 0 on its boundary\n\n"
                           "Three modes are unstable. Four patches each carry an actuator and a sensor of their mean.\n"
                           "  -da_grid_x, -da_grid_y <n>  interior grid points (40)\n"
                           "  -out_history <file>         writes the loop, the time, the state's norm and the cost of each step\n\n";

#include <parric.h>
#include <petscdmda.h>
#include <petscts.h>

#define PATCHES 4

static const PetscReal diffusion = 0.05, reaction = 3, final_time = 8, time_step = 0.1;

typedef struct {
  DM  grid;
  Mat A, B, Ct;
} Plant;

/* What a simulation adds up. With the implicit midpoint rule, and the integrand taken at the same midpoints, the cost
   is x0' X x0 - x(T)' X x(T) for any time step. */
typedef struct {
  const char *name;
  ARE         controller; /* NULL in the open loop */
  Mat         Ct;
  Vec         midpoint, signal;
  PetscReal   time, norm, cost; /* cost = integral of |y|^2 + |u|^2 */
  PetscViewer history;
} Meter;

typedef PetscReal Profile(PetscReal x, PetscReal y, PetscInt patch);

/* The indicator of a square of side 1/4, in the middle of one quadrant. */
static PetscReal OnPatch(PetscReal x, PetscReal y, PetscInt patch)
{
  const PetscReal centre_x = patch % 2 ? 0.75 : 0.25, centre_y = patch < 2 ? 0.25 : 0.75;

  return PetscAbsReal(x - centre_x) < 0.125 && PetscAbsReal(y - centre_y) < 0.125;
}

static PetscReal InitialState(PetscReal x, PetscReal y, PETSC_UNUSED PetscInt patch)
{
  return 16 * x * (1 - x) * y * (1 - y) * (1 + 2 * x - y);
}

static PetscErrorCode Sample(DM grid, Profile *profile, PetscInt patch, Vec v)
{
  DMDALocalInfo g;
  PetscScalar **values;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &g));
  PetscCall(DMDAVecGetArray(grid, v, &values));
  for (PetscInt j = g.ys; j < g.ys + g.ym; j++)
    for (PetscInt i = g.xs; i < g.xs + g.xm; i++) values[j][i] = profile((i + 1.0) / (g.mx + 1), (j + 1.0) / (g.my + 1), patch);
  PetscCall(DMDAVecRestoreArray(grid, v, &values));
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateOperator(DM grid, Mat *A)
{
  DMDALocalInfo g;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &g));
  PetscCall(DMCreateMatrix(grid, A));
  const PetscReal   cx = diffusion * PetscSqr(g.mx + 1), cy = diffusion * PetscSqr(g.my + 1);
  const PetscScalar weights[] = {reaction - 2 * cx - 2 * cy, cx, cx, cy, cy};
  for (PetscInt j = g.ys; j < g.ys + g.ym; j++) {
    for (PetscInt i = g.xs; i < g.xs + g.xm; i++) {
      const MatStencil points[] = {
          {.i = i, .j = j}, {.i = i - 1, .j = j}, {.i = i + 1, .j = j}, {.i = i, .j = j - 1}, {.i = i, .j = j + 1}};
      /* PETSc drops the points in the ghost layer, which is the boundary condition. */
      PetscCall(MatSetValuesStencil(*A, 1, points, 5, points, weights, INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

/* A tall matrix with the rows of A and one column for each patch: its indicator, or the weights of its mean. */
static PetscErrorCode CreatePatches(const Plant *plant, PetscBool mean, Mat *M)
{
  PetscInt rows;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(plant->A, &rows, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DETERMINE, PATCHES, NULL, M));
  for (PetscInt patch = 0; patch < PATCHES; patch++) {
    Vec         column;
    PetscScalar points;

    PetscCall(MatDenseGetColumnVec(*M, patch, &column));
    PetscCall(Sample(plant->grid, OnPatch, patch, column));
    PetscCall(VecSum(column, &points));
    PetscCheck(points > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "The grid is too coarse to have a point in each patch");
    if (mean) PetscCall(VecScale(column, 1 / points));
    PetscCall(MatDenseRestoreColumnVec(*M, patch, &column));
  }
  PetscCall(MatAssemblyBegin(*M, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*M, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

static PetscErrorCode PlantCreate(Plant *plant)
{
  PetscFunctionBeginUser;
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_GHOSTED, DM_BOUNDARY_GHOSTED, DMDA_STENCIL_STAR, 40, 40, PETSC_DECIDE, PETSC_DECIDE,
                         1, 1, NULL, NULL, &plant->grid));
  PetscCall(DMSetFromOptions(plant->grid));
  PetscCall(DMSetUp(plant->grid));
  PetscCall(CreateOperator(plant->grid, &plant->A));
  PetscCall(CreatePatches(plant, PETSC_FALSE, &plant->B));
  PetscCall(CreatePatches(plant, PETSC_TRUE, &plant->Ct));
  PetscFunctionReturn(0);
}

static PetscErrorCode PlantDestroy(Plant *plant)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&plant->Ct));
  PetscCall(MatDestroy(&plant->B));
  PetscCall(MatDestroy(&plant->A));
  PetscCall(DMDestroy(&plant->grid));
  PetscFunctionReturn(0);
}

/* All that Parric needs: the matrices that the simulation holds anyway. */
static PetscErrorCode DesignController(const Plant *plant, ARE *controller)
{
  PetscFunctionBeginUser;
  PetscCall(ARECreate(PETSC_COMM_WORLD, controller));
  PetscCall(ARESetOperators(*controller, plant->A, NULL));
  PetscCall(ARESetInputOutput(*controller, plant->B, plant->Ct));
  PetscCall(ARESetErrorIfNotConverged(*controller, PETSC_TRUE));
  PetscCall(ARESetFromOptions(*controller));
  PetscCall(ARESolve(*controller));
  PetscFunctionReturn(0);
}

static PetscErrorCode Measure(PETSC_UNUSED TS ts, PetscInt step, PetscReal time, Vec x, void *ctx)
{
  Meter    *meter = (Meter *)ctx;
  PetscReal output, input = 0;

  PetscFunctionBeginUser;
  if (step > 0) {
    PetscCall(VecAXPBY(meter->midpoint, 0.5, 0.5, x));
    PetscCall(MatMultTranspose(meter->Ct, meter->midpoint, meter->signal));
    PetscCall(VecNorm(meter->signal, NORM_2, &output));
    if (meter->controller) {
      PetscCall(AREApplyGain(meter->controller, meter->midpoint, meter->signal));
      PetscCall(VecNorm(meter->signal, NORM_2, &input));
    }
    meter->cost += (time - meter->time) * (output * output + input * input);
  }
  meter->time = time;
  PetscCall(VecCopy(x, meter->midpoint));
  PetscCall(VecNorm(x, NORM_2, &meter->norm));
  if (meter->history) PetscCall(PetscViewerASCIIPrintf(meter->history, "%s %g %.9e %.9e\n", meter->name, time, meter->norm, meter->cost));
  PetscFunctionReturn(0);
}

/* Integrates x' = F x. TS may shift and scale both F and P, from which it builds the preconditioner. */
static PetscErrorCode Integrate(Mat F, Mat P, Vec x, Meter *meter)
{
  const PetscReal linear_tolerance = 1e-10; /* below the Riccati equation's, so that the cost tests the gain */
  TS              ts;
  KSP             ksp;

  PetscFunctionBeginUser;
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetProblemType(ts, TS_LINEAR));
  PetscCall(TSSetType(ts, TSTHETA));
  PetscCall(TSSetRHSFunction(ts, NULL, TSComputeRHSFunctionLinear, NULL));
  PetscCall(TSSetRHSJacobian(ts, F, P, TSComputeRHSJacobianConstant, NULL));
  PetscCall(TSSetTimeStep(ts, time_step));
  PetscCall(TSSetMaxTime(ts, final_time));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSGetKSP(ts, &ksp));
  PetscCall(KSPSetTolerances(ksp, linear_tolerance, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(TSMonitorSet(ts, Measure, meter, NULL));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, x));
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(0);
}

static PetscErrorCode Simulate(const Plant *plant, ARE controller, Vec x0, PetscViewer history)
{
  Meter     meter = {.name = controller ? "closed" : "open", .controller = controller, .Ct = plant->Ct, .history = history};
  Mat       F, P;
  Vec       x;
  PetscReal initial_norm;

  PetscFunctionBeginUser;
  if (controller) PetscCall(ARECreateClosedLoop(controller, &F));
  else PetscCall(MatDuplicate(plant->A, MAT_COPY_VALUES, &F));
  PetscCall(MatDuplicate(plant->A, MAT_COPY_VALUES, &P));
  PetscCall(MatCreateVecs(plant->Ct, &meter.signal, &meter.midpoint));
  PetscCall(VecDuplicate(x0, &x));
  PetscCall(VecCopy(x0, x));
  PetscCall(Integrate(F, P, x, &meter));
  PetscCall(VecNorm(x0, NORM_2, &initial_norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s loop: growth = %.6e, cost = %.9e\n", meter.name, meter.norm / initial_norm, meter.cost));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&meter.signal));
  PetscCall(VecDestroy(&meter.midpoint));
  PetscCall(MatDestroy(&P));
  PetscCall(MatDestroy(&F));
  PetscFunctionReturn(0);
}

static PetscErrorCode PredictCost(ARE controller, Vec x0, PetscViewer history)
{
  Mat         X;
  Vec         product;
  PetscScalar cost;

  PetscFunctionBeginUser;
  PetscCall(AREGetSolution(controller, &X));
  PetscCall(VecDuplicate(x0, &product));
  PetscCall(MatMult(X, x0, product));
  PetscCall(VecDot(x0, product, &cost));
  PetscCall(VecDestroy(&product));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "predicted: x0' X x0 = %.9e\n", cost));
  if (history) PetscCall(PetscViewerASCIIPrintf(history, "# x0' X x0 = %.9e\n", cost));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  Plant       plant;
  ARE         controller;
  Vec         x0;
  PetscViewer history = NULL;
  PetscBool   want_history;
  char        path[PETSC_MAX_PATH_LEN];

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-out_history", path, sizeof path, &want_history));
  if (want_history) PetscCall(PetscViewerASCIIOpen(PETSC_COMM_WORLD, path, &history));
  PetscCall(PlantCreate(&plant));
  PetscCall(DMCreateGlobalVector(plant.grid, &x0));
  PetscCall(Sample(plant.grid, InitialState, 0, x0));

  PetscCall(DesignController(&plant, &controller));
  PetscCall(PredictCost(controller, x0, history));
  PetscCall(Simulate(&plant, NULL, x0, history));
  PetscCall(Simulate(&plant, controller, x0, history));

  PetscCall(AREDestroy(&controller));
  PetscCall(VecDestroy(&x0));
  PetscCall(PlantDestroy(&plant));
  PetscCall(PetscViewerDestroy(&history));
  PetscCall(PetscFinalize());
  return 0;
}
