/* The Lyapunov test of the closed loop G = A - K B^T. Let P >= 0 solve

     G P E^T + E P G^T + W W^T = 0

   for a random W, up to a residual of norm delta. A unit left eigenvector y with Re lambda >= 0 then has |y^* W|^2 <= delta, and
   for a W with two columns the chance of that is below delta. This holds for a non-normal G and for weak damping too.

   P comes from a rational Krylov space of its own, with the kept factorizations. If there are unstable modes, the residual
   stays large, and Ritz vectors converge to them. */
#include "stability/stability.h"

enum { RANDOM_COLUMNS = 2 };
static const PetscReal DELTA = 1e-4;

/* An unstable Ritz pair is a mode if its residual is this small against its value. */
static const PetscReal MODE_TOL = 1e-9;

/* A step expands the directions of G with at least this share of the largest residual. */
static const PetscReal ACTIVE_SHARE = 0.2;

/* The projected equation is solved whenever the space has grown by this factor. */
static const PetscReal GROWTH = 1.15;

/* So many random vectors measure how well the space's relation holds, and their estimate is multiplied by the factor. */
enum { PROBES = 6 };
static const PetscReal PROBE_SAFETY = 5;

typedef struct {
  Space       space;
  PetscReal   residual; /* of Y, absolute */
  PetscInt    pending;  /* unstable Ritz values that have not converged */
  Dense       Y, modes; /* on rank 0, in the coordinates of V */
  Eigenvalues values;   /* of the modes */
} Test;

static PetscErrorCode CollectModes(const Projected *projected, PetscReal boundary, Test *test)
{
  Dense       vectors = {0}, outer = {0}, images = {0};
  Eigenvalues ritz = {0};
  PetscBool   ok;

  PetscFunctionBegin;
  PetscCall(DenseEigen(projected->T, &vectors, &ritz, &ok));
  PetscCall(DenseProduct(projected->H, vectors, &outer));
  if (projected->metric.rows) PetscCall(DenseProduct(DenseColumns(projected->metric, 0, vectors.rows), vectors, &images));
  for (PetscInt i = 0; ok && i < ritz.count; i++) {
    const PetscInt width = ritz.im[i] > 0 ? 2 : 1;

    if (ritz.re[i] < boundary || ritz.im[i] < 0) continue;

    const PetscReal error = DenseNorm(DenseColumns(outer, i, width)) / (images.cols ? DenseNorm(DenseColumns(images, i, width)) : 1);

    if (error > MODE_TOL * hypot(ritz.re[i], ritz.im[i]) - boundary) test->pending++;
    else {
      PetscCall(DenseAppend(DenseColumns(vectors, i, width), &test->modes));
      for (PetscInt j = i; j < i + width; j++) PetscCall(EigenvaluesAppend(ritz.re[j], ritz.im[j], &test->values));
    }
  }
  PetscCall(PolesSetRitzValues(&test->space.poles, ritz));
  PetscCall(EigenvaluesFree(&ritz));
  PetscCall(DenseFree(&vectors, &outer, &images));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On rank 0. A stable but non-normal G can have unstable Ritz values; the damped equation has a solution Y >= 0 all the same. */
static PetscErrorCode SolveProjected(Test *test)
{
  const PetscReal boundary  = StabilityBoundary(&test->space.equation->pencil);
  const PetscReal before    = PetscMin(test->residual, test->space.equation->constant);
  Projected       projected = {0};
  NewtonStep      step      = {0};

  PetscFunctionBegin;
  PetscCall(SpaceProject(&test->space, &projected));

  projected.constant = 1;
  PetscCall(DenseFree(&test->modes));
  PetscCall(EigenvaluesFree(&test->values));
  test->pending = 0;
  PetscCall(DenseCreate(projected.T.rows, projected.T.rows, &test->Y));
  PetscCall(NewtonStepCompute(&projected, test->Y, &step));

  PetscBool solved = (PetscBool)(step.stable && EigenvaluesAbscissa(step.values) < boundary);

  if (solved) PetscCall(DenseMove(&step.D, &test->Y));
  else PetscCall(CollectModes(&projected, boundary, test));
  if (!solved && !test->modes.cols && projected.H.rows)
    PetscCall(RiccatiSolveDamped(&projected, 1 / before, &test->Y, &step.values, &solved));
  test->residual = PETSC_MAX_REAL;
  if (solved) {
    PetscCall(ProjectedResidualNorm(&projected, test->Y, &test->residual));
    ScaleModalResiduals(step.values, test->residual);
    PetscCall(PolesSetRitzValues(&test->space.poles, step.values));
  }
  PetscCall(NewtonStepFree(&step));
  PetscCall(ProjectedFree(&projected));

  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Test *test)
{
  const Layout *layout = &test->space.equation->pencil.layout;

  PetscFunctionBegin;
  if (layout->root) PetscCall(SolveProjected(test));
  PetscCallMPI(MPI_Bcast(&test->residual, 1, MPIU_REAL, 0, layout->comm));
  PetscCallMPI(MPI_Bcast(&test->pending, 1, MPIU_INT, 0, layout->comm));

  PetscCall(SmallBroadcast(layout, &test->modes));

  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual of the semidefinite part of Y, plus what the errors of the space add to it. */
static PetscErrorCode Confirm(Test *test, PetscBool *passed)
{
  const Layout *layout    = &test->space.equation->pencil.layout;
  Projected     projected = {0};
  Dense         L         = {0};
  PetscReal     residual  = 0, defect;
  PetscBool     ok;

  PetscFunctionBegin;
  if (layout->root) {
    PetscCall(SpaceProject(&test->space, &projected));

    projected.constant = 1;
    PetscCall(DenseSquareRoot(test->Y, 0, &L, NULL, &ok));
    PetscCall(DenseProduct(L, DenseT(L), &test->Y));
    PetscCall(ProjectedResidualNorm(&projected, test->Y, &residual));
  }
  PetscCall(SpaceProbeRelation(&test->space, test->Y, PROBES, &defect));
  *passed = (PetscBool)(residual + PROBE_SAFETY * defect <= DELTA);
  PetscCall(FlagBroadcast(layout, passed));
  PetscCall(ProjectedFree(&projected));
  PetscCall(DenseFree(&L));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Expands to the given dimension, or as far as it can. */
static PetscErrorCode Grow(Test *test, PetscReal dimension, PetscInt max_dim, PetscBool *stuck)
{
  Space             *space    = &test->space;
  const Shifted     *shifted  = space->shifted;
  const PetscReal    residual = PetscMin(test->residual, space->equation->constant);
  AREConvergedReason failure  = ARE_ITERATING;
  Pole               pole;

  PetscFunctionBegin;
  do {
    const Expansion expansion = {max_dim - space->V.cols,
                                 InexactSolveTolerance(DELTA / 2, residual),
                                 PetscMax(log2(residual / DELTA), 1),
                                 DELTA / 2,
                                 ACTIVE_SHARE,
                                 PETSC_FALSE};

    PetscCall(SpaceExpand(space, PETSC_FALSE, expansion, &pole, &failure));
    *stuck = PETSC_FALSE;
    if (shifted->is_over) PetscCall(shifted->is_over(shifted->is_over_ctx, stuck));
    if (failure != ARE_ITERATING || !space->G.cols || space->V.cols >= max_dim) *stuck = PETSC_TRUE;
  } while (!*stuck && space->V.cols < dimension);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Once one mode is known, the space may double while other unstable Ritz values converge. */
static PetscErrorCode Iterate(Test *test, PetscInt max_dim, PetscBool *stable)
{
  PetscInt  first_mode = PETSC_MAX_INT;
  PetscBool stuck      = (PetscBool)!test->space.G.cols;

  PetscFunctionBegin;
  for (;;) {
    PetscCall(Solve(test));

    const PetscInt m = test->space.V.cols;

    if (test->modes.cols) first_mode = PetscMin(first_mode, m);
    if (test->residual <= DELTA / 2) PetscCall(Confirm(test, stable));
    if (*stable || test->residual <= DELTA / 100 || stuck || (test->modes.cols && (!test->pending || m / 2 >= first_mode))) break;
    PetscCall(Grow(test, GROWTH * m, max_dim, &stuck));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The space is that of the closed loop and W, so its blocks are as narrow for many inputs as for one. */
PetscErrorCode SpectrumLyapunovTest(Equation *equation, Shifted *shifted, Dense K, PetscInt max_dim, PetscInt seed, Spectrum *spectrum)
{
  const Layout      *layout = &equation->pencil.layout;
  Equation           random = {.pencil = equation->pencil, .B = DenseColumns(equation->B, 0, 0), .F = DenseColumns(equation->B, 0, 0)};
  Test               test = {.space = {.equation = &random, .shifted = shifted, .feedback = {K, equation->B}}, .residual = PETSC_MAX_REAL};
  AREConvergedReason failure;

  PetscFunctionBegin;
  PetscCall(SpectrumFree(spectrum));
  spectrum->evidence = EVIDENCE_LYAPUNOV;
  PetscCall(TallRandom(layout, RANDOM_COLUMNS, 1000 + seed, &random.Ct));
  PetscCall(PencilProjectImages(&equation->pencil, random.Ct));
  PetscCall(TallSquareNorm(layout, random.Ct, &random.constant));
  PetscCall(SpaceStart(&test.space, DenseColumns(random.Ct, 0, 0), DenseColumns(random.Ct, 0, 0), max_dim, &failure));
  if (failure == ARE_ITERATING) PetscCall(Iterate(&test, max_dim, &spectrum->complete));
  PetscCall(DenseCreate(layout->rows, test.modes.cols, &spectrum->modes));
  PetscCall(BasisCombine(&test.space.V, 1, test.modes, spectrum->modes));
  PetscCall(EigenvaluesDuplicate(test.modes.cols ? test.values : test.space.poles.ritz, &spectrum->values));
  PetscCall(EigenvaluesBroadcast(layout, &spectrum->values));
  PetscCall(PetscInfo(equation->pencil.owner->object,
                      "Lyapunov test: dimension %" PetscInt_FMT ", residual %g, %" PetscInt_FMT " unstable modes\n", test.space.V.cols,
                      (double)test.residual, test.modes.cols));
  PetscCall(SpaceReset(&test.space));
  PetscCall(EigenvaluesFree(&test.values));
  PetscCall(DenseFree(&random.Ct, &test.Y, &test.modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
