/* Finds unstable modes of a large pencil with SLEPc's EPS, on S = (s E - A + K B^T)^-1 E for real s > 0.

   One run of S, with a small s, gives the eigenvalues nearest the origin. These need not be the rightmost, so further runs
   use the Cayley transform 2 s S - I, whose eigenvalue (s + lambda) / (s - lambda) leaves the unit disc exactly if lambda is
   unstable, and the more clearly the closer |lambda| is to s. Those s sweep the whole spectrum. Each run is repeated, with
   the modes so far deflated, until it finds no new one: a Krylov method sees one copy of a multiple eigenvalue at a time. */
#include "stability/stability.h"
#include <slepceps.h>

static const PetscReal SHIFT_RATIO = 30, EIGENVALUE_TOL = 1e-11, INNER_RTOL = 1e-13;

/* A stable eigenvalue that has not converged is still reported if its error is below this. */
static const PetscReal ROUGH = 1e-2;

/* A run that shows no Ritz value outside the unit disc after so many restarts ends. */
enum { QUIET_RESTARTS = 3, MOST_RESTARTS = 60, NEAREST_RESTARTS = 8, SUBSPACE = 40, NEAREST = 6 };
enum { MOST_LOWERINGS = 4, MOST_MODES = 300 };

typedef struct {
  Shifted  *shifted;
  Dense     B, correction; /* Woodbury: (M + K B^T)^-1 = (I - correction B^T) M^-1 */
  Pole      pole;
  PetscBool cayley, failed;
  PetscReal leading[2]; /* the first Ritz value that has not converged */
  PetscReal leading_error;
} Transform;

static PetscErrorCode Solve(Transform *transform, Dense F, Dense *X)
{
  AREConvergedReason failure = ARE_ITERATING;

  PetscFunctionBegin;
  if (!transform->failed) PetscCall(ShiftedSolve(transform->shifted, &transform->pole, PETSC_TRUE, INNER_RTOL, F, X, &failure));
  if (failure != ARE_ITERATING) transform->failed = PETSC_TRUE;
  if (transform->failed) PetscCall(DenseDuplicate(F, X)); /* finite values let EPS come to its end */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* correction = W (I + B^T W)^-1 with W = M^-1 K. A random column checks the factorization even if K is zero. */
static PetscErrorCode SetShift(Transform *transform, PetscReal s, Dense K)
{
  const Layout *layout = &transform->shifted->pencil->layout;
  Dense         rhs = {0}, W = {0}, capacitance = {0}, inverse = {0};
  PetscBool     ok = PETSC_TRUE;

  PetscFunctionBegin;
  transform->pole = (Pole){s, 0};
  PetscCall(TallRandom(layout, 1, 4, &rhs));
  PetscCall(DenseAppend(K, &rhs));
  PetscCall(Solve(transform, rhs, &W));
  PetscCall(TallDot(layout, transform->B, DenseColumns(W, 1, K.cols), &capacitance));
  PetscCall(DenseIdentity(K.cols, &inverse));
  DenseAdd(1, inverse, capacitance);
  if (layout->root) PetscCall(DenseSolve(capacitance, inverse, &ok));
  PetscCall(FlagBroadcast(layout, &ok));
  if (!ok) PetscCall(DenseCreate(K.cols, K.cols, &inverse));
  PetscCall(SmallBroadcast(layout, &inverse));
  PetscCall(DenseProduct(DenseColumns(W, 1, K.cols), inverse, &transform->correction));
  transform->failed = (PetscBool)(transform->failed || !ok);
  PetscCall(DenseFree(&rhs, &W, &capacitance, &inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = s S x, or 2 s S x - x, for the part of x that is a state */
static PetscErrorCode TransformMult(Mat op, Vec x, Vec y)
{
  Transform         *transform;
  const PetscScalar *in;
  PetscScalar       *out;
  Dense              state = {0}, Ex = {0}, z = {0}, weights = {0};

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(op, (void *)&transform));

  const Pencil  *pencil = transform->shifted->pencil;
  const PetscInt rows   = pencil->layout.rows;

  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(DenseDuplicate(DenseVector(rows, in), &state));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscCall(PencilProjectStates(pencil, state));
  PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, state, &Ex));
  PetscCall(Solve(transform, Ex, &z));
  PetscCall(TallDot(&pencil->layout, transform->B, z, &weights));
  PetscCall(DenseMultiply(-1, transform->correction, weights, 1, z));
  DenseScale(transform->cayley ? 2 * transform->pole.re : transform->pole.re, z);
  if (transform->cayley) DenseAdd(-1, state, z);
  PetscCall(VecGetArrayWrite(y, &out));
  PetscCall(PetscArraycpy(out, z.a, rows));
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(DenseFree(&state, &Ex, &z, &weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WatchLeading(PETSC_UNUSED EPS eps, PETSC_UNUSED PetscInt its, PetscInt converged, PetscScalar re[], PetscScalar im[],
                                   PetscReal errors[], PetscInt count, void *ctx)
{
  Transform *transform = ctx;

  transform->leading[0]    = converged < count ? re[converged] : 0;
  transform->leading[1]    = converged < count ? im[converged] : 0;
  transform->leading_error = converged < count ? errors[converged] : 1;
  return PETSC_SUCCESS;
}

static PetscReal Leading(const Transform *transform)
{
  return hypot(transform->leading[0], transform->leading[1]);
}

static PetscErrorCode StopIfQuiet(EPS eps, PetscInt its, PetscInt max_it, PetscInt converged, PetscInt wanted, EPSConvergedReason *reason,
                                  void *ctx)
{
  Transform     *transform = ctx;
  const Shifted *shifted   = transform->shifted;

  PetscFunctionBegin;
  if (shifted->is_over && !transform->failed) PetscCall(shifted->is_over(shifted->is_over_ctx, &transform->failed));
  PetscCall(EPSStoppingBasic(eps, its, max_it, converged, wanted, reason, NULL));
  if (transform->failed || (its >= (transform->cayley ? QUIET_RESTARTS : NEAREST_RESTARTS) && Leading(transform) < 1))
    *reason = EPS_CONVERGED_USER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateVectors(const Layout *layout, Dense X, Vec **vectors)
{
  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(layout->x, X.cols, vectors));
  for (PetscInt j = 0; j < X.cols; j++) {
    PetscCall(VecPlaceArray(layout->x, DenseColumns(X, j, 1).a));
    PetscCall(VecCopy(layout->x, (*vectors)[j]));
    PetscCall(VecResetArray(layout->x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateEPS(Transform *transform, Dense deflated, EPS *eps)
{
  const Pencil *pencil = transform->shifted->pencil;
  const Layout *layout = &pencil->layout;
  Dense         start  = {0};
  Mat           op;
  Vec          *vectors;

  PetscFunctionBegin;
  PetscCall(MatCreateShell(layout->comm, layout->rows, layout->rows, layout->n, layout->n, transform, &op));
  PetscCall(MatShellSetOperation(op, MATOP_MULT, ParricShellOperation(TransformMult)));
  PetscCall(EPSCreate(layout->comm, eps));
  PetscCall(EPSSetOperators(*eps, op, NULL));
  PetscCall(MatDestroy(&op));
  PetscCall(InnerAdopt(pencil->owner, "are_", (PetscObject)*eps));
  PetscCall(EPSSetProblemType(*eps, EPS_NHEP));
  PetscCall(EPSSetWhichEigenpairs(*eps, EPS_LARGEST_MAGNITUDE));
  PetscCall(EPSSetDimensions(*eps, transform->cayley ? 1 : NEAREST, SUBSPACE, PETSC_DEFAULT));
  PetscCall(EPSSetTolerances(*eps, EIGENVALUE_TOL, MOST_RESTARTS));
  PetscCall(EPSMonitorSet(*eps, WatchLeading, transform, NULL));
  PetscCall(EPSSetStoppingTestFunction(*eps, StopIfQuiet, transform, NULL));
  if (pencil->owner->from_options) PetscCall(EPSSetFromOptions(*eps));
  PetscCall(TallRandom(layout, 1, 5 + deflated.cols, &start));
  PetscCall(DenseAppend(deflated, &start));
  PetscCall(CreateVectors(layout, start, &vectors));
  PetscCall(EPSSetInitialSpace(*eps, 1, vectors));
  if (deflated.cols) PetscCall(EPSSetDeflationSpace(*eps, deflated.cols, vectors + 1));
  PetscCall(VecDestroyVecs(start.cols, &vectors));
  PetscCall(DenseFree(&start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the real part of the i-th eigenvector, or the imaginary part for the second of a pair. */
static PetscErrorCode AppendMode(const Layout *layout, EPS eps, PetscInt i, PetscBool second, Dense *modes)
{
  const PetscScalar *entries;
  Vec                part = second ? layout->y : layout->x;

  PetscFunctionBegin;
  PetscCall(EPSGetEigenvector(eps, i, layout->x, layout->y));
  PetscCall(VecGetArrayRead(part, &entries));
  PetscCall(DenseAppend(DenseVector(layout->rows, entries), modes));
  PetscCall(VecRestoreArrayRead(part, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* s S has the eigenvalue s / (s - lambda). */
static void BackTransform(const Transform *transform, PetscReal re, PetscReal im, PetscReal lambda[])
{
  const PetscReal s = transform->pole.re, x = transform->cayley ? (re + 1) / 2 : re, y = transform->cayley ? im / 2 : im;

  lambda[0] = s - s * x / (x * x + y * y);
  lambda[1] = s * y / (x * x + y * y);
}

/* Keeps the unstable eigenpairs. Stable eigenvalues go to *stable, if that is not NULL. */
static PetscErrorCode RunOnce(Transform *transform, PetscReal axis, Spectrum *spectrum, Eigenvalues *stable)
{
  const Layout      *layout = &transform->shifted->pencil->layout;
  EPS                eps;
  EPSConvergedReason reason;
  PetscInt           converged;

  PetscFunctionBegin;
  PetscCall(CreateEPS(transform, spectrum->modes, &eps));
  transform->leading[0] = transform->leading[1] = 0;
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetConverged(eps, &converged));
  PetscCall(EPSGetConvergedReason(eps, &reason));
  if (transform->failed || (reason < 0 && !converged)) spectrum->complete = PETSC_FALSE;
  for (PetscInt i = 0; i < converged && !transform->failed; i++) {
    const PetscReal s = transform->pole.re;
    PetscScalar     re, im;

    PetscCall(EPSGetEigenvalue(eps, i, &re, &im));
    if (transform->shifted->pencil->descriptor && hypot(re, im) < EIGENVALUE_TOL) continue; /* belongs to no state */

    PetscReal lambda[2];

    BackTransform(transform, re, im, lambda);

    PetscBool unstable = (PetscBool)(lambda[0] >= axis - 10 * EIGENVALUE_TOL * s);

    PetscCall(FlagBroadcast(layout, &unstable));
    if (unstable) PetscCall(AppendMode(layout, eps, i, (PetscBool)(im < 0), &spectrum->modes));
    if (unstable || stable) PetscCall(EigenvaluesAppend(lambda[0], lambda[1], unstable ? &spectrum->values : stable));
  }
  PetscCall(EPSDestroy(&eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunUntilQuiet(Transform *transform, PetscReal axis, Spectrum *spectrum, Eigenvalues *stable)
{
  PetscInt before;

  PetscFunctionBegin;
  do {
    before = spectrum->modes.cols;
    if (stable) PetscCall(EigenvaluesCreate(0, stable));
    PetscCall(RunOnce(transform, axis, spectrum, stable));
  } while (before < spectrum->modes.cols && spectrum->modes.cols < PetscMin(MOST_MODES, transform->shifted->pencil->order / 2));
  if (before < spectrum->modes.cols) spectrum->complete = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpectrumSweep(Shifted *shifted, Dense K, Dense B, Spectrum *spectrum)
{
  const Pencil *pencil    = shifted->pencil;
  Transform     transform = {.shifted = shifted, .B = DenseColumns(B, 0, K.cols)};
  Eigenvalues   stable    = {0};
  PetscReal     s         = pencil->smallest;

  const PetscReal axis = StabilityBoundary(pencil);

  PetscFunctionBegin;
  PetscCall(SpectrumFree(spectrum));
  PetscCall(DenseCreate(pencil->layout.rows, 0, &spectrum->modes));
  spectrum->evidence = EVIDENCE_SEARCH;
  spectrum->complete = PETSC_TRUE;
  for (int i = 0; i < MOST_LOWERINGS && spectrum->complete; i++) {
    s /= SHIFT_RATIO;
    PetscCall(SetShift(&transform, s, K));
    PetscCall(RunUntilQuiet(&transform, axis, spectrum, &stable));
    if (stable.count || Leading(&transform) < 0.5) break; /* otherwise the shift lies above the slowest modes, and blurs them */
  }
  if (!stable.count && Leading(&transform) < 1 && transform.leading_error < ROUGH) { /* the edge of a cluster */
    PetscReal lambda[2];

    BackTransform(&transform, transform.leading[0], transform.leading[1], lambda);
    PetscCall(EigenvaluesAppend(lambda[0], lambda[1], &stable));
  }
  transform.cayley = PETSC_TRUE;
  while (spectrum->complete && s * PetscSqrtReal(SHIFT_RATIO) < pencil->largest) {
    s *= SHIFT_RATIO;
    PetscCall(SetShift(&transform, s, K));
    PetscCall(RunUntilQuiet(&transform, axis, spectrum, NULL));
  }

  for (PetscInt i = 0; i < stable.count; i++) PetscCall(EigenvaluesAppend(stable.re[i], stable.im[i], &spectrum->values));
  PetscCall(DenseFree(&transform.correction));
  PetscCall(EigenvaluesFree(&stable));
  PetscFunctionReturn(PETSC_SUCCESS);
}
