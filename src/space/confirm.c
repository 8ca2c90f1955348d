/* Confirms the residual of Z = V L against the operators. The projected matrices give the residual exactly as far as
   A V = E V T + G H holds. Random probes measure the gap between that model and the true residual in O(n rank) work; only if
   the gap could matter is the residual computed outright, in O(n rank^2). */
#include "space/relation.h"

/* The probes estimate the norm of the gap. With 12 of them, it is more than five times its estimate with a probability below
   1e-6, even if it has rank one. */
enum { PROBES = 12 };
static const PetscReal SAFETY = 5;

/* The model's residual is reported only if the gap is at most this share of it. */
static const PetscReal NEGLIGIBLE = 0.05;

/* A batch of probes needs about this many vectors for each probe. Batches are kept to a third of the basis. */
enum { VECTORS_PER_PROBE = 6 };

/* Y -= [EV G] R [EV G]^T X, where rank 0 has R. */
static PetscErrorCode SubtractModel(const Space *space, Dense R, Dense X, Dense Y)
{
  const Pencil  *pencil = &space->equation->pencil;
  const PetscInt m = space->V.cols, g = space->G.cols;
  Dense          work = {0}, S = {0};

  PetscFunctionBegin;
  PetscCall(PencilProduct(pencil, &pencil->E, PETSC_TRUE, X, &work));
  PetscCall(DenseCreate(m + g, X.cols, &S));
  PetscCall(BasisLocalDot(&space->V, work, DenseRows(S, 0, m)));
  PetscCall(DenseMultiply(1, DenseT(space->G), X, 1, DenseRows(S, m, g)));
  PetscCall(SmallSum(&pencil->layout, S));
  if (pencil->layout.root) PetscCall(DenseProduct(R, S, &S));
  PetscCall(SmallBroadcast(&pencil->layout, &S));
  DenseScale(0, work);
  PetscCall(BasisCombine(&space->V, 1, DenseRows(S, 0, m), work));
  PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, work, &work));
  DenseAdd(-1, work, Y);
  PetscCall(DenseMultiply(-1, space->G, DenseRows(S, m, g), 1, Y));
  PetscCall(DenseFree(&work, &S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An estimate of the norm of the true residual minus the projected one, relative to |R(0)|. */
static PetscErrorCode ProbeGap(const Space *space, const Projected *projected, Dense L, Dense Z, Dense gain, PetscReal *size)
{
  const Equation *equation = space->equation;
  const Layout   *layout   = &equation->pencil.layout;
  const PetscInt  batch    = PetscMax(space->V.cols / (3 * VECTORS_PER_PROBE), 2);
  Dense           X = {0}, gap = {0}, R = {0};
  PetscReal       norm = 0, squares = 0;

  PetscFunctionBegin;
  if (layout->root) PetscCall(DenseProduct(L, DenseT(L), &X));
  if (layout->root) PetscCall(ProjectedResidual(projected, X, &R));
  for (PetscInt done = 0; done < PROBES; done += batch) {
    PetscCall(TallRandom(layout, PetscMin(batch, PROBES - done), PROBES * space->V.cols + done, &X));
    PetscCall(EquationApplyResidual(equation, Z, gain, X, &gap));
    PetscCall(SubtractModel(space, R, X, gap));
    PetscCall(TallNorm(layout, gap, &norm));
    squares += PetscSqr(norm / equation->constant);
  }
  *size = PetscSqrtReal(squares / PROBES);
  PetscCall(DenseFree(&X, &gap, &R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* *residual comes in as the model's value and goes out confirmed. gain is E Z Z^T B; equation is needed on rank 0. */
PetscErrorCode SpaceConfirm(const Space *space, const Projected *projected, Dense L, Dense Z, Dense gain, PetscReal tol,
                            PetscReal *residual)
{
  const Equation *equation   = space->equation;
  const Layout   *layout     = &equation->pencil.layout;
  PetscReal       size       = 0;
  PetscBool       conclusive = (PetscBool)(equation->constant > 0 && equation->pencil.A.has_transpose);

  PetscFunctionBegin;
  if (conclusive) {
    PetscCall(ProbeGap(space, projected, L, Z, gain, &size));
    conclusive = (PetscBool)(size <= NEGLIGIBLE * *residual && PetscAbsReal(tol - *residual) >= SAFETY * size);
    PetscCall(FlagBroadcast(layout, &conclusive));
  }
  PetscCall(PetscInfo(equation->pencil.owner->object, "Projected residual %g, probed gap %g: %s\n", (double)*residual, (double)size,
                      conclusive ? "conclusive" : "computing the residual"));
  if (!conclusive) PetscCall(EquationResidual(equation, Z, residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An estimate of the Frobenius norm of what the errors in A V = E V T + G H add to the residual of V Y V^T. Rank 0 has Y. */
PetscErrorCode SpaceProbeRelation(const Space *space, Dense Y, PetscInt probes, PetscReal *defect)
{
  const Pencil *pencil = &space->equation->pencil;
  Dense         X = {0}, S = {0}, image = {0}, gap = {0};

  PetscFunctionBegin;
  PetscCall(TallRandom(&pencil->layout, probes, space->V.cols, &X));
  PetscCall(PencilProduct(pencil, &pencil->E, PETSC_TRUE, X, &X));
  PetscCall(SpaceDot(space, &space->V, X, &S));
  if (pencil->layout.root) PetscCall(DenseProduct(Y, S, &S));
  PetscCall(SmallBroadcast(&pencil->layout, &S));
  DenseScale(0, X);
  PetscCall(BasisCombine(&space->V, 1, S, X));
  PetscCall(SpaceProduct(space, X, &gap));
  PetscCall(DenseProduct(space->H, S, &image));
  PetscCall(DenseMultiply(-1, space->G, image, 1, gap));
  PetscCall(DenseProduct(space->T, S, &image));
  DenseScale(0, X);
  PetscCall(BasisCombine(&space->V, 1, image, X));
  PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, X, &X));
  DenseAdd(-1, X, gap);
  PetscCall(TallNorm(&pencil->layout, gap, defect));
  *defect *= 2 / PetscSqrtReal(probes);
  PetscCall(DenseFree(&X, &S, &image, &gap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* P^T M Z, a few columns at a time. */
static PetscErrorCode ProjectProduct(const Space *space, const Operator *M, Dense Z, Dense *S)
{
  enum { CHUNK = 8 };
  Dense product = {0};

  PetscFunctionBegin;
  PetscCall(DenseCreate(space->V.cols, Z.cols, S));
  for (PetscInt first = 0; first < Z.cols; first += CHUNK) {
    PetscCall(PencilProduct(&space->equation->pencil, M, PETSC_FALSE, DenseColumns(Z, first, PetscMin(CHUNK, Z.cols - first)), &product));
    PetscCall(BasisLocalDot(TestBasis(space), product, DenseColumns(*S, first, product.cols)));
  }
  PetscCall(SmallSum(&space->equation->pencil.layout, *S));
  PetscCall(DenseFree(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On rank 0, R = P^T R(Z Z^T) P from the operators. It is free of the rounding errors in T. */
PetscErrorCode SpaceProjectResidual(const Space *space, Dense Z, Dense *R)
{
  const Equation *equation = space->equation;
  Dense           a = {0}, e = {0}, c = {0}, f = {0}, k = {0};

  PetscFunctionBegin;
  PetscCall(ProjectProduct(space, &equation->pencil.A, Z, &a));
  PetscCall(ProjectProduct(space, &equation->pencil.E, Z, &e));
  PetscCall(SpaceCoordinates(space, equation->Ct, &c));
  PetscCall(SpaceCoordinates(space, equation->F, &f));
  PetscCall(TallDot(&equation->pencil.layout, Z, equation->B, &k));
  if (equation->pencil.layout.root) {
    PetscCall(DenseProduct(e, k, &k));
    PetscCall(FactoredResidual(a, e, k, f, c, R));
  }
  PetscCall(DenseFree(&a, &e, &c, &f, &k));
  PetscFunctionReturn(PETSC_SUCCESS);
}
