/* Samples the frequency responses of the plant and of the model. A complex matrix M stands here as the real [Re M, -Im M; Im M, Re M],
   which has the same products and singular values. */
#include "reduction/reduction.h"

/* The samples reach this factor beyond the moduli of the model's poles. */
static const PetscReal MARGIN = 10;

/* For the one real solve that tells the kind of solver. */
static const PetscReal INNER_RTOL = 1e-12;

/* With X = (s E - A)^-1 B: G = C X + D, and the gain of the loop K X. */
typedef struct {
  Dense G, loop;
} Response;

/* From [Re M, Im M]. */
static PetscErrorCode Embed(Dense *M)
{
  const PetscInt rows = M->rows, cols = M->cols / 2;
  Dense          whole = {0};

  PetscFunctionBegin;
  PetscCall(DenseCreate(2 * rows, 2 * cols, &whole));
  for (PetscInt part = 0; part < 2; part++) {
    DenseCopy(DenseColumns(*M, 0, cols), DenseBlock(whole, part * rows, part * cols, rows, cols));
    DenseAdd(part ? -1 : 1, DenseColumns(*M, cols, cols), DenseBlock(whole, (1 - part) * rows, part * cols, rows, cols));
  }
  PetscCall(DenseMove(&whole, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the real and imaginary parts of C X and K X. */
static PetscErrorCode Finish(Dense D, Response *response)
{
  PetscFunctionBegin;
  DenseAdd(1, D, DenseColumns(response->G, 0, D.cols));
  PetscCall(Embed(&response->G));
  PetscCall(Embed(&response->loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvePlant(const Plant *plant, Shifted *shifted, Pole *s, Dense *X, PetscBool *ok)
{
  Dense              B = {0};
  AREConvergedReason failure;

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(plant->B, &B));
  RowsMultiply(plant->equation->left, B);
  PetscCall(ShiftedSolve(shifted, s, PETSC_FALSE, INNER_RTOL, B, X, &failure));
  RowsMultiply(plant->equation->right, *X);
  *ok = (PetscBool)(failure == ARE_ITERATING);
  PetscCall(DenseFree(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* s is moved to the right if it lies on an eigenvalue. */
static PetscErrorCode RespondPlant(const Plant *plant, Shifted *shifted, Dense Kt, Pole *s, Response *response, PetscBool *ok)
{
  const Layout *layout = &plant->equation->pencil.layout;
  Dense         X      = {0};

  PetscFunctionBegin;
  PetscCall(SolvePlant(plant, shifted, s, &X, ok));
  if (s->im == 0) *ok = PETSC_FALSE;
  if (*ok) {
    PetscCall(TallDot(layout, plant->Ct, X, &response->G));
    PetscCall(TallDot(layout, Kt, X, &response->loop));
    PetscCall(Finish(plant->D, response));
  }
  PetscCall(DenseFree(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RespondModel(StateSpace model, Dense Kt, Pole s, Response *response)
{
  const PetscInt r = model.A.rows, p = model.B.cols;
  Dense          M = {0}, X = {0}, parts = {0};
  PetscBool      ok;

  PetscFunctionBegin;
  PetscCall(DenseCreate(r, 2 * r, &M));
  DenseAdd(-1, model.A, DenseColumns(M, 0, r));
  for (PetscInt i = 0; i < r; i++) {
    AT(M, i, i) += s.re;
    AT(M, i, r + i) = s.im;
  }
  PetscCall(Embed(&M));
  PetscCall(DenseDuplicate(model.B, &X));
  PetscCall(DenseResize(2 * r, p, &X));
  PetscCall(DenseSolve(M, X, &ok));
  if (!ok) DenseScale(NAN, X);
  PetscCall(DenseDuplicate(DenseRows(X, 0, r), &parts));
  PetscCall(DenseAppend(DenseRows(X, r, r), &parts));
  PetscCall(DenseProduct(model.C, parts, &response->G));
  PetscCall(DenseProduct(DenseT(Kt), parts, &response->loop));
  PetscCall(Finish(model.D, response));
  PetscCall(DenseFree(&M, &X, &parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpectralNorm(Dense M, PetscReal *norm)
{
  Dense     sigma = {0};
  PetscBool ok;

  PetscFunctionBegin;
  PetscCall(DenseSVD(M, NULL, &sigma, &ok));
  *norm = ok ? sigma.a[0] : NAN;
  PetscCall(DenseFree(&sigma));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces G by the transpose of its right coprime factors [G; I] (I + K X)^-1 U^-1, where U^T U = I + D^T D normalizes them. */
static PetscErrorCode FactorCoprime(Dense U, Response *response)
{
  const PetscInt p        = U.rows;
  Dense          identity = {0}, factors = {0}, divisor = {0};
  PetscBool      ok;

  PetscFunctionBegin;
  PetscCall(DenseIdentity(2 * p, &identity));
  PetscCall(DenseDuplicate(DenseT(response->G), &factors));
  PetscCall(DenseAppend(identity, &factors));
  DenseAdd(1, identity, response->loop);
  PetscCall(DenseDuplicate(U, &divisor));
  PetscCall(DenseResize(p, 2 * p, &divisor));
  PetscCall(Embed(&divisor));
  PetscCall(DenseProduct(divisor, response->loop, &divisor));
  PetscCall(DenseSolve(DenseT(divisor), factors, &ok));
  if (!ok) DenseScale(NAN, factors);
  PetscCall(DenseMove(&factors, &response->G));
  PetscCall(DenseFree(&identity, &divisor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(const Balancing *balancing, PetscInt order, Dense U, Pole s, Response *full, AREReductionSample *sample)
{
  Response reduced = {0};

  PetscFunctionBegin;
  PetscCall(RespondModel(BalancingTruncate(balancing, order), DenseRows(balancing->gains[CONTROL], 0, order), s, &reduced));
  sample->frequency = s.im;
  PetscCall(SpectralNorm(full->G, &sample->full));
  PetscCall(SpectralNorm(reduced.G, &sample->reduced));
  if (balancing->lqg) PetscCall(FactorCoprime(U, full));
  if (balancing->lqg) PetscCall(FactorCoprime(U, &reduced));
  DenseAdd(-1, full->G, reduced.G);
  PetscCall(SpectralNorm(reduced.G, &sample->error));
  PetscCall(DenseFree(&reduced.G, &reduced.loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindRange(Dense A, PetscReal range[2])
{
  Eigenvalues poles = {0};
  PetscBool   ok;

  PetscFunctionBegin;
  PetscCall(DenseEigen(A, NULL, &poles, &ok));
  range[0] = INFINITY;
  range[1] = 0;
  for (PetscInt i = 0; ok && i < poles.count; i++) range[1] = PetscMax(range[1], hypot(poles.re[i], poles.im[i]));
  for (PetscInt i = 0; ok && i < poles.count; i++) {
    const PetscReal modulus = hypot(poles.re[i], poles.im[i]);

    if (modulus > PETSC_SQRT_MACHINE_EPSILON * range[1]) range[0] = PetscMin(range[0], modulus); /* else it is an integrator */
  }
  if (range[1] == 0) range[0] = range[1] = 1;
  range[0] /= MARGIN;
  range[1] *= MARGIN;
  PetscCall(EigenvaluesFree(&poles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At frequencies that are evenly spaced in their logarithm. Collective. */
PetscErrorCode ResponseSample(const Plant *plant, Shifted *shifted, const Solution *control, const Balancing *balancing, PetscInt order,
                              PetscInt count, AREReductionSample samples[], PetscBool *ok)
{
  const Layout *layout   = &plant->equation->pencil.layout;
  Response      full     = {0};
  Dense         X        = {0};
  PetscReal     range[2] = {1, 1};

  PetscFunctionBegin;
  if (layout->root) PetscCall(FindRange(BalancingTruncate(balancing, order).A, range));
  PetscCallMPI(MPI_Bcast(range, 2, MPIU_REAL, 0, layout->comm));
  *ok = PETSC_TRUE;
  if (shifted->entries == 0) PetscCall(SolvePlant(plant, shifted, &(Pole){range[1], 0}, &X, ok));
  if (!ShiftedAllowsComplex(shifted)) *ok = PETSC_FALSE;
  for (PetscInt i = 0; *ok && i < count; i++) {
    Pole      s = {0, range[0] * PetscPowReal(range[1] / range[0], (i + 0.5) / count)};
    PetscBool over;

    PetscCall(shifted->is_over(shifted->is_over_ctx, &over));
    *ok = (PetscBool)!over;
    if (*ok) PetscCall(RespondPlant(plant, shifted, control->gain, &s, &full, ok));
    if (*ok && layout->root) PetscCall(Compare(balancing, order, control->weight_root, s, &full, &samples[i]));
    PetscCallMPI(MPI_Bcast(&samples[i], sizeof *samples / sizeof(PetscReal), MPIU_REAL, 0, layout->comm));
  }
  PetscCall(DenseFree(&full.G, &full.loop, &X));
  PetscFunctionReturn(PETSC_SUCCESS);
}
