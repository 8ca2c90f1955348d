/* What RADI learns from small projections: its next shift, and a gain that stabilizes known modes. */
#include "methods/radi/radi.h"

/* Directions that have lost all but this share to the others are left out of a projection. */
static const PetscReal DEPENDENT = 1e-10;

/* No shift comes closer to the imaginary axis than this share of its modulus. */
static const PetscReal LEAST_DAMPING = 1e-10;

/* Projects A - K B^T, B and R on the span of U, which is made orthonormal. On rank 0, the small system is freed of E. */
PetscErrorCode RadiProject(const Equation *equation, Dense K, Dense R, Dense *U, Projected *small, PetscBool *ok)
{
  const Pencil *pencil = &equation->pencil;
  const Layout *layout = &pencil->layout;
  Dense         image = {0}, mass = {0}, k = {0};

  PetscFunctionBegin;
  PetscCall(OrthonormalizeAgainstBlock(layout, DenseColumns(*U, 0, 0), DenseColumns(*U, 0, 0), DEPENDENT, U));
  PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, *U, &image));
  PetscCall(TallDot(layout, *U, image, &mass));
  PetscCall(PencilApply(pencil, &pencil->A, PETSC_FALSE, *U, image));
  PetscCall(TallDot(layout, *U, image, &small->T));
  PetscCall(TallDot(layout, *U, equation->B, &small->b));
  PetscCall(TallDot(layout, *U, R, &small->c));
  PetscCall(TallDot(layout, *U, K, &k));
  PetscCall(DenseCreate(0, U->cols, &small->H));
  if (k.cols) PetscCall(DenseMultiply(-1, k, DenseT(small->b), 1, small->T));
  *ok = (PetscBool)(U->cols > 0);
  if (layout->root && *ok) PetscCall(DenseSolve(mass, small->T, ok));
  if (layout->root && *ok) PetscCall(DenseSolve(mass, small->c, ok));
  PetscCall(DenseFree(&image, &mass, &k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stable eigenvector [r; q] of the Hamiltonian contributes |q|^2 / |q^H r| to the solution; the largest gives the shift. */
static PetscErrorCode HamiltonianShift(const Projected *small, PetscReal sign, Pole *shift)
{
  const PetscInt  m           = small->T.rows;
  const PetscReal scale       = DenseDot(small->c, small->c) / DenseNorm(small->T);
  Dense           hamiltonian = {0}, vectors = {0};
  Eigenvalues     values  = {0};
  PetscReal       largest = 0;
  PetscBool       ok;

  PetscFunctionBegin;
  PetscCall(RiccatiHamiltonian(small->T, small->b, small->c, sign, scale > 0 && isfinite(scale) ? scale : 1, &hamiltonian));
  PetscCall(DenseEigen(hamiltonian, &vectors, &values, &ok));
  for (PetscInt j = 0; ok && j < 2 * m; j++) {
    const PetscReal re = values.re[j], im = values.im[j];

    if (im < 0 || !(-re > LEAST_DAMPING * hypot(re, im))) continue;

    const Dense     r = DenseBlock(vectors, 0, j, m, im > 0 ? 2 : 1), q = DenseBlock(vectors, m, j, m, r.cols);
    const PetscReal turn =
        im > 0 ? DenseDot(DenseColumns(q, 0, 1), DenseColumns(r, 1, 1)) - DenseDot(DenseColumns(q, 1, 1), DenseColumns(r, 0, 1)) : 0;
    const PetscReal weight = DenseDot(q, q) / PetscMax(hypot(DenseDot(q, r), turn), PETSC_MACHINE_EPSILON);

    if (weight > largest) {
      largest = weight;
      *shift  = (Pole){-re, im};
    }
  }
  PetscCall(DenseFree(&hamiltonian, &vectors));
  PetscCall(EigenvaluesFree(&values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual Hamiltonian shift, or a kept one in its place. */
PetscErrorCode RadiChooseShift(Radi *radi, Pole *shift)
{
  Run      *run    = radi->run;
  Pencil   *pencil = &run->equation->pencil;
  Projected small  = {0};
  Dense     U      = {0};
  PetscBool ok;

  PetscFunctionBegin;
  PetscCall(PencilEstimateSpectrum(pencil));
  PetscCall(DenseDuplicate(radi->recent.cols ? radi->recent : radi->R, &U));
  PetscCall(RadiProject(run->equation, radi->K, radi->R, &U, &small, &ok));
  if (pencil->layout.root) {
    const PoleRequest request = {.columns = radi->R.cols + radi->K.cols, .steps_left = RunStepsLeft(run, run->now.residual)};

    *shift = (Pole){PetscSqrtReal(pencil->smallest * pencil->largest), 0};
    if (ok) PetscCall(HamiltonianShift(&small, radi->kleinman ? 0 : radi->sign, shift));
    *shift = PoleRealIfNear(*shift, ShiftedAllowsComplex(run->shifted));
    if (run->settings->space != ARE_SPACE_RATIONAL) *shift = PoleReuseIfCheaper(run->shifted, *shift, request, &radi->lost_work);
    if (radi->Z.cols + 2 * radi->R.cols > run->settings->max_dim) *shift = PoleRealIfNear(*shift, PETSC_FALSE);
  }
  PetscCallMPI(MPI_Bcast(shift, 2, MPIU_REAL, 0, pencil->layout.comm));
  PetscCall(ProjectedFree(&small));
  PetscCall(DenseFree(&U));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The gain of a Riccati equation on the invariant subspace run->modes alone moves those modes, and no others. Its constant
   term is a multiple of I, so that modes on the imaginary axis move too. Stops the run if there is no such gain. */
PetscErrorCode RadiStabilizingGain(Run *run, Dense *gain)
{
  const Equation *equation = run->equation;
  const Layout   *layout   = &equation->pencil.layout;
  Projected       small    = {0};
  Dense           K = {0}, Y = {0}, lengths = {0};
  Eigenvalues     values = {0};
  PetscReal       margin = 0;
  PetscBool       ok;

  PetscFunctionBegin;
  PetscCall(EquationFeedback(equation, run->modes_gain, &K));
  PetscCall(RadiProject(equation, K, equation->Ct, &run->modes, &small, &ok));
  PetscCall(TallColumnNorms(layout, equation->B, &lengths));

  if (layout->root && ok) PetscCall(ProjectedReachability(&small, lengths, &margin));
  ok = (PetscBool)(margin >= UNREACHABLE && DenseNorm(small.b) > 0);
  if (ok) {
    PetscCall(DenseIdentity(small.T.rows, &small.c));
    DenseScale(PetscMax(DenseNorm(small.T), equation->pencil.smallest) / DenseNorm(small.b), small.c);
    small.constant = DenseDot(small.c, small.c) / PetscSqrtReal((PetscReal)small.T.rows);
    PetscCall(RiccatiSolve(&small, &Y, &values, &ok));
  }
  if (ok) PetscCall(DenseProduct(Y, small.b, &Y));
  PetscCall(FlagBroadcast(layout, &ok));
  if (ok) {
    PetscCall(SmallBroadcast(layout, &Y));
    PetscCall(DenseProduct(run->modes, Y, gain));
    PetscCall(PencilProduct(&equation->pencil, &equation->pencil.E, PETSC_FALSE, *gain, gain));
    DenseAdd(1, run->modes_gain, *gain);
  } else RunStop(run, ARE_DIVERGED_NOT_STABILIZABLE);
  PetscCall(ProjectedFree(&small));
  PetscCall(DenseFree(&K, &Y, &lengths));
  PetscCall(EigenvaluesFree(&values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
