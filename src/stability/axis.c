/* Finds a mode on the imaginary axis that has no weight: a y with y^* (i omega E - G) = 0 and y^* Ct = 0, for G = A - F B^T.
   With such a mode no stabilizing solution exists, yet rounding errors can make a computed loop look barely stable.

   The closed loop keeps the eigenvalue i omega, so its eigenvalues near the axis give the candidates for omega. For each, a few
   solves with the transposed pencil give a subspace that holds y, and the Hautus test is made on that. */
#include "stability/stability.h"

/* Rounding moves a double eigenvalue by the square root of the precision, and a fourfold one by the fourth root. The unweighted
   mode is a double eigenvalue of the Hamiltonian, and a Jordan block doubles that. Such blocks are looked for only in a small
   system, where the eigenvalues of the open loop rule out most candidates, since each costs a factorization. */
static const PetscReal NEAR_AXIS = 1e-7, NEAR_AXIS_IF_SMALL = 1e-3;
enum { MOST_CANDIDATES = 4 };

/* The solves have their pole this far right of the axis, relative to the largest eigenvalue. */
static const PetscReal OFFSET = 1e-7;
enum { KRYLOV_STEPS = 6, RANDOM_COLUMNS = 2, RAYLEIGH_STEPS = 3 };

/* Up to this order the test is made on the whole space. */
enum { WHOLE_ORDER = 60 };

/* A relative defect of the Hautus test that rounding explains. */
static const PetscReal NO_DEFECT = 500 * PETSC_MACHINE_EPSILON;

/* The transposed pencil, on a subspace with the orthonormal basis Y: [G^T Y, E^T Y] = Q [a, e], and c = Ct^T Y. */
typedef struct {
  Dense a, e, c;
} Restriction;

/* A rational Krylov space of the transposed pencil. With B in its first block it also serves G. Each step starts from the last
   solution as it is, or from its real part: unlike Arnoldi's method, inverse iteration gives y to full accuracy. */
static PetscErrorCode KrylovBasis(const Equation *equation, Shifted *transposed, Pole pole, Dense *Y)
{
  const Pencil      *pencil = transposed->pencil;
  const Layout      *layout = &pencil->layout;
  Dense              block = {0}, rhs = {0}, norms = {0};
  AREConvergedReason failure = ARE_ITERATING;

  PetscFunctionBegin;
  PetscCall(DenseCreate(layout->rows, 0, Y));
  PetscCall(TallRandom(layout, RANDOM_COLUMNS, 9, &rhs));
  PetscCall(PencilProjectImages(pencil, rhs));
  PetscCall(DenseAppend(DenseColumns(equation->B, 0, equation->F.cols), &rhs));
  for (int step = 0; step < KRYLOV_STEPS && Y->cols < pencil->order; step++) {
    PetscCall(TallColumnNorms(layout, rhs, &norms));
    for (PetscInt j = 0; j < rhs.cols; j++) DenseScale(norms.a[j] > 0 ? 1 / norms.a[j] : 0, DenseColumns(rhs, j, 1));
    PetscCall(ShiftedSolve(transposed, &pole, PETSC_FALSE, NO_DEFECT, rhs, &block, &failure));
    if (failure != ARE_ITERATING) break;
    PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, DenseColumns(block, 0, rhs.cols), &rhs));
    PetscCall(OrthonormalizeAgainstBlock(layout, *Y, *Y, 10 * PETSC_MACHINE_EPSILON, &block));
    if (pencil->descriptor) PetscCall(PencilProjectStates(pencil, block)); /* cancellation has magnified the errors */
    if (pencil->descriptor) PetscCall(OrthonormalizeAgainstBlock(layout, *Y, *Y, PETSC_SQRT_MACHINE_EPSILON, &block));
    PetscCall(DenseAppend(DenseColumns(block, 0, PetscMin(block.cols, pencil->order - Y->cols)), Y));
  }
  PetscCall(DenseFree(&block, &rhs, &norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WholeSpace(const Layout *layout, Dense *Y)
{
  PetscFunctionBegin;
  PetscCall(DenseCreate(layout->rows, layout->n, Y));
  for (PetscInt i = 0; i < layout->rows; i++) AT(*Y, i, layout->first + i) = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* pencil is the transposed one. On rank 0, a and e are views of *triangle. Each output is scaled to the length one. */
static PetscErrorCode Restrict(const Equation *equation, const Pencil *pencil, Dense Y, Dense *triangle, Restriction *small)
{
  Dense GY = {0}, EY = {0}, work = {0};

  PetscFunctionBegin;
  PetscCall(PencilProduct(pencil, &pencil->A, PETSC_FALSE, Y, &GY));
  PetscCall(PencilProduct(pencil, &pencil->E, PETSC_FALSE, Y, &EY));
  PetscCall(TallDot(&pencil->layout, equation->F, Y, &work));
  PetscCall(DenseMultiply(-1, DenseColumns(equation->B, 0, work.rows), work, 1, GY));
  PetscCall(TallTriangle(&pencil->layout, 2, (Dense[]){GY, EY}, triangle));
  small->a = DenseColumns(*triangle, 0, Y.cols);
  small->e = DenseColumns(*triangle, Y.cols, Y.cols);
  PetscCall(TallDot(&pencil->layout, equation->Ct, Y, &small->c));
  PetscCall(TallColumnNorms(&pencil->layout, equation->Ct, &work));
  for (PetscInt i = 0; i < work.rows; i++) DenseScale(work.a[i] > 0 ? 1 / work.a[i] : 0, DenseRows(small->c, i, 1));
  PetscCall(DenseFree(&GY, &EY, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The smallest singular value of [(a - i omega e) / size; c], and its right vector as the columns (real part, imaginary part). */
static PetscErrorCode Defect(const Restriction *small, PetscReal omega, PetscReal size, PetscReal *defect, Dense *vector)
{
  const PetscInt k = small->a.cols, top = small->a.rows, rows = top + small->c.rows;
  Dense          stack = {0}, vectors = {0}, sigma = {0};
  PetscBool      ok;

  PetscFunctionBegin;
  PetscCall(DenseCreate(2 * rows, 2 * k, &stack));
  for (PetscInt part = 0; part < 2; part++) {
    DenseAdd(1 / size, small->a, DenseBlock(stack, part * rows, part * k, top, k));
    DenseAdd((part ? -omega : omega) / size, small->e, DenseBlock(stack, part * rows, (1 - part) * k, top, k));
    DenseCopy(small->c, DenseBlock(stack, part * rows + top, part * k, small->c.rows, k));
  }
  PetscCall(DenseSVD(DenseT(stack), &vectors, &sigma, &ok));
  *defect = ok ? sigma.a[2 * k - 1] : 1;
  PetscCall(DenseDuplicate((Dense){k, 2, k, PETSC_FALSE, &AT(vectors, 0, 2 * k - 1)}, vector));
  PetscCall(DenseFree(&stack, &vectors, &sigma));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On rank 0. A frequency other than 0 is improved by the Rayleigh quotient. */
static PetscErrorCode HautusTest(const Restriction *small, PetscReal largest, AxisMode *mode, Dense *vector)
{
  const PetscReal size = largest * DenseNorm(small->e) / PetscSqrtReal(small->e.cols);
  Dense           av = {0}, ev = {0};
  PetscReal       defect = 1;

  PetscFunctionBegin;
  for (int step = 0; step < RAYLEIGH_STEPS; step++) {
    PetscCall(Defect(small, mode->frequency, size, &defect, vector));
    mode->found = (PetscBool)(defect <= NO_DEFECT);
    if (mode->found || mode->frequency == 0) break;
    PetscCall(DenseProduct(small->a, *vector, &av));
    PetscCall(DenseProduct(small->e, *vector, &ev));
    mode->frequency =
        (DenseDot(DenseColumns(ev, 0, 1), DenseColumns(av, 1, 1)) - DenseDot(DenseColumns(ev, 1, 1), DenseColumns(av, 0, 1))) /
        DenseDot(ev, ev);
  }
  PetscCall(DenseFree(&av, &ev));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestFrequency(const Equation *equation, Shifted *transposed, PetscReal omega, AxisMode *mode)
{
  const Pencil *pencil = &equation->pencil;
  const Layout *layout = &pencil->layout;
  Dense         Y = {0}, triangle = {0}, vector = {0};
  Restriction   small = {0};

  PetscFunctionBegin;
  mode->frequency = omega;
  if (layout->n <= WHOLE_ORDER && !pencil->descriptor) PetscCall(WholeSpace(layout, &Y));
  else PetscCall(KrylovBasis(equation, transposed, (Pole){OFFSET * pencil->largest, omega}, &Y));
  if (Y.cols) PetscCall(Restrict(equation, transposed->pencil, Y, &triangle, &small));
  if (Y.cols && layout->root) PetscCall(HautusTest(&small, pencil->largest, mode, &vector));
  PetscCall(FlagBroadcast(layout, &mode->found));
  if (mode->found) {
    PetscCallMPI(MPI_Bcast(&mode->frequency, 1, MPIU_REAL, 0, layout->comm));
    PetscCall(SmallBroadcast(layout, &vector));
    PetscCall(DenseProduct(Y, vector, &Y));
    PetscCall(DenseAllocate(Y.rows, 1, &mode->amplitudes));
    for (PetscInt i = 0; i < Y.rows; i++) mode->amplitudes.a[i] = hypot(AT(Y, i, 0), AT(Y, i, 1));
  }
  PetscCall(DenseFree(&Y, &triangle, &vector, &small.c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvalue of the list that is nearest to re + i im. */
static Pole Nearest(Eigenvalues values, PetscReal re, PetscReal im)
{
  Pole nearest = {PETSC_MAX_REAL, 0};

  for (PetscInt i = 0; i < values.count; i++)
    if (hypot(values.re[i] - re, values.im[i] - im) < hypot(nearest.re - re, nearest.im - im)) nearest = (Pole){values.re[i], values.im[i]};
  return nearest;
}

static Pole NearerToAxis(Pole first, Pole second)
{
  return PetscAbsReal(first.re) < PetscAbsReal(second.re) ? first : second;
}

/* The distinct frequencies of the rightmost eigenvalues near the axis. Near the origin, 0 is one of them. So it is for any
   unstable loop of a tiny system, where the test is cheap and rounding may have moved the mode in the open loop too. */
static PetscErrorCode FindCandidates(const Equation *equation, const Spectrum *closed, PetscBool allow_complex, PetscReal frequencies[],
                                     PetscInt *count)
{
  const PetscBool small    = (PetscBool)(closed->evidence == EVIDENCE_EIGENVALUES);
  const PetscBool tiny     = (PetscBool)(small && equation->pencil.layout.n <= WHOLE_ORDER); /* large weights can move the mode far */
  const PetscReal largest  = equation->pencil.largest;
  Spectrum        open     = {0};
  PetscBool       has_zero = (PetscBool)(tiny && closed->modes.cols);

  PetscFunctionBegin;
  *count = 0;
  if (has_zero) frequencies[(*count)++] = 0;
  for (PetscInt i = 0; i < closed->values.count && *count < MOST_CANDIDATES; i++) {
    Pole value = {closed->values.re[i], closed->values.im[i]};

    if (value.im < 0 || (!tiny && PetscAbsReal(value.re) > (small ? NEAR_AXIS_IF_SMALL : NEAR_AXIS) * largest)) continue;
    if (small && !open.evidence) PetscCall(SpectrumDense(&equation->pencil, equation->F, equation->B, &open));
    if (small) value = NearerToAxis(value, Nearest(open.values, 0, value.im));
    if (PetscAbsReal(value.re) > NEAR_AXIS * largest) continue;
    if (PetscAbsReal(value.im) <= NEAR_AXIS * largest && !has_zero) {
      frequencies[(*count)++] = 0;
      has_zero                = PETSC_TRUE;
    }
    if (allow_complex && *count < MOST_CANDIDATES && NEAR_AXIS_IF_SMALL * value.im > PetscAbsReal(value.re) &&
        (!*count || frequencies[*count - 1] != value.im))
      frequencies[(*count)++] = value.im;
  }
  PetscCall(SpectrumFree(&open));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Needs the entries of the pencil; without them, no mode is found. */
PetscErrorCode FindUnweightedAxisMode(const Equation *equation, Shifted *shifted, const Spectrum *spectrum, AxisMode *mode)
{
  const Pencil         *pencil     = &equation->pencil;
  const ShiftedSettings settings   = {0};
  Pencil                flipped    = {.owner = pencil->owner, .smallest = pencil->smallest, .largest = pencil->largest};
  Shifted               transposed = {.pencil = &flipped, .settings = &settings};
  PetscReal             frequencies[MOST_CANDIDATES];
  PetscInt              count = 0;

  PetscFunctionBegin;
  mode->found = PETSC_FALSE;
  if (PencilIsAssembled(pencil))
    PetscCall(FindCandidates(equation, spectrum, (PetscBool)(!shifted->iterative && !PencilIsSymmetric(pencil)), frequencies, &count));
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LayoutCreate(pencil->layout.comm, pencil->layout.rows, &flipped.layout));
  PetscCall(OperatorCreate(&pencil->layout, "A", pencil->A.op, NULL, PETSC_TRUE, &flipped.A));
  PetscCall(OperatorCreate(&pencil->layout, "E", pencil->E.op, NULL, PETSC_TRUE, &flipped.E));
  PetscCall(PencilSetUp(&flipped, (PetscBool)(pencil->descriptor != NULL), PETSC_FALSE, (Dense[]){equation->right, equation->left},
                        &(PetscBool){PETSC_FALSE}));
  for (PetscInt i = 0; i < count && !mode->found; i++) PetscCall(TestFrequency(equation, &transposed, frequencies[i], mode));
  PetscCall(ShiftedReset(&transposed));
  PetscCall(PencilFree(&flipped));
  PetscFunctionReturn(PETSC_SUCCESS);
}
