/* Factors a weight of order n, Q = W W^T, by Cholesky's method with diagonal pivoting. That needs only the diagonal of Q and one
   product for each column of W. All tests are made on Q scaled to a unit diagonal, so the units of the states do not matter. */
#include "equation/equation.h"

/* Each step of a method adds as many columns as W has, to a basis whose projected equations are dense and serial. */
enum { MOST_COLUMNS = 1000 };

/* A pivot is rounding if so many units of it remain of its diagonal entry, for each column that was taken off. */
static const PetscReal PIVOT_ROUNDING = 8 * PETSC_MACHINE_EPSILON;

/* Any pivot of at least this share of the best one is stable. */
static const PetscReal PIVOT_SHARE = 0.25;

/* A diagonal entry below this is near underflow, and has too few digits to scale by. */
static const PetscReal SMALLEST_DIAGONAL = DBL_MIN / DBL_EPSILON / DBL_EPSILON;

/* Q is semidefinite if W W^T misses it by no more than this share. */
static const PetscReal MISFIT = 1e-11;

enum { PROBES = 8, PROBE_SEED = 11, FIRST_ROOM = 8 };

typedef struct {
  const Layout *layout;
  Mat           Q;
  Dense         diagonal, remaining; /* of Q, and of Q - W W^T */
  Dense         probes, images;      /* X = D^-1 (a Gaussian) and Q X, where D^2 is the diagonal */
  Dense         scale;               /* D */
  Dense         W;                   /* with room for more columns than its rank */
  PetscInt      rank;
} Cholesky;

typedef enum { FACTORED, NOT_FINITE, NOT_SYMMETRIC, INDEFINITE, HIGH_RANK } Outcome;

static PetscErrorCode Probe(Cholesky *cholesky)
{
  const Layout *layout = cholesky->layout;

  PetscFunctionBegin;
  PetscCall(DenseCreate(layout->rows, 1, &cholesky->diagonal));
  PetscCall(VecPlaceArray(layout->x, cholesky->diagonal.a));
  PetscCall(MatGetDiagonal(cholesky->Q, layout->x));
  PetscCall(VecResetArray(layout->x));
  PetscCall(DenseDuplicate(cholesky->diagonal, &cholesky->remaining));
  PetscCall(DenseDuplicate(cholesky->diagonal, &cholesky->scale));
  for (PetscInt i = 0; i < layout->rows; i++) {
    const PetscReal size = PetscAbsReal(cholesky->diagonal.a[i]);

    cholesky->scale.a[i] = size > SMALLEST_DIAGONAL ? PetscSqrtReal(size) : 1;
  }
  PetscCall(TallRandom(layout, PROBES, PROBE_SEED, &cholesky->probes));
  RowsDivide(cholesky->scale, cholesky->probes);
  PetscCall(DenseAllocate(layout->rows, PROBES, &cholesky->images));
  PetscCall(TallApply(layout, cholesky->Q, PETSC_FALSE, cholesky->probes, cholesky->images));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |D^-1 images|_F for one probe, which estimates the Frobenius norm of the scaled matrix that gave them. */
static PetscErrorCode ScaledNorm(const Cholesky *cholesky, PetscReal *norm)
{
  Dense scaled = {0};

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(cholesky->images, &scaled));
  RowsDivide(cholesky->scale, scaled);
  PetscCall(TallNorm(cholesky->layout, scaled, norm));
  *norm /= PetscSqrtReal(PROBES);
  PetscCall(DenseFree(&scaled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the probes show. The rank is at least trace^2 / norm^2, which finds out a sparse Q of full rank at once. */
static PetscErrorCode Screen(const Cholesky *cholesky, PetscReal norm, Outcome *outcome)
{
  const Layout *layout    = cholesky->layout;
  Dense         form      = {0};
  PetscReal     counts[2] = {0}, gap = 0; /* of the positive and the negative diagonal entries */

  PetscFunctionBegin;
  for (PetscInt i = 0; i < layout->rows; i++)
    counts[cholesky->diagonal.a[i] < 0] += PetscAbsReal(cholesky->diagonal.a[i]) > SMALLEST_DIAGONAL;
  PetscCall(SmallSum(layout, DenseVector(2, counts)));
  PetscCall(TallDot(layout, cholesky->probes, cholesky->images, &form));
  for (PetscInt j = 1; j < PROBES; j++) gap = PetscMax(gap, PetscAbsReal(AT(form, 0, j) - AT(form, j, 0)));
  if (!isfinite(norm)) *outcome = NOT_FINITE;
  else if (gap > WEIGHT_ASYMMETRY * norm) *outcome = NOT_SYMMETRIC;
  else if (counts[1] > 0) *outcome = INDEFINITE;
  else *outcome = PetscSqr(counts[0]) > 2 * MOST_COLUMNS * PetscSqr(norm) ? HIGH_RANK : FACTORED;
  PetscCall(DenseFree(&form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Share(const Cholesky *cholesky, PetscInt i)
{
  return cholesky->diagonal.a[i] > SMALLEST_DIAGONAL ? cholesky->remaining.a[i] / cholesky->diagonal.a[i] : 0;
}

/* The global index of the largest among the stable pivots, or n if only rounding remains. */
static PetscErrorCode ChoosePivot(const Cholesky *cholesky, PetscInt *pivot)
{
  const Layout *layout = cholesky->layout;
  PetscReal     best = 0, own = 0, largest;

  PetscFunctionBegin;
  *pivot = layout->n;
  for (PetscInt i = 0; i < layout->rows; i++) best = PetscMax(best, Share(cholesky, i));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &best, 1, MPIU_REAL, MPI_MAX, layout->comm));
  if (best <= PIVOT_ROUNDING * (cholesky->rank + 1)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < layout->rows; i++) {
    if (Share(cholesky, i) < PIVOT_SHARE * best || cholesky->remaining.a[i] <= own) continue;
    own    = cholesky->remaining.a[i];
    *pivot = layout->first + i;
  }
  PetscCallMPI(MPI_Allreduce(&own, &largest, 1, MPIU_REAL, MPI_MAX, layout->comm));
  if (own < largest) *pivot = layout->n;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, pivot, 1, MPIU_INT, MPI_MIN, layout->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The next column of W is (Q - W W^T) e / sqrt(e^T (Q - W W^T) e) for the pivot's unit vector e. */
static PetscErrorCode Eliminate(Cholesky *cholesky, PetscInt pivot)
{
  const Layout  *layout = cholesky->layout;
  const PetscInt local = pivot - layout->first, rank = cholesky->rank++;
  Dense          unit = {0}, row = {0}; /* of W, followed by the pivot */

  PetscFunctionBegin;
  if (rank == cholesky->W.cols) PetscCall(DenseResize(layout->rows, PetscMax(2 * rank, FIRST_ROOM), &cholesky->W));

  const Dense known = DenseColumns(cholesky->W, 0, rank), column = DenseColumns(cholesky->W, rank, 1);

  PetscCall(DenseCreate(layout->rows, 1, &unit));
  PetscCall(DenseCreate(rank + 1, 1, &row));
  if (local >= 0 && local < layout->rows) {
    unit.a[local] = 1;
    DenseCopy(DenseT(DenseRows(known, local, 1)), DenseRows(row, 0, rank));
    row.a[rank] = cholesky->remaining.a[local];
  }
  PetscCall(SmallSum(layout, row));
  PetscCall(TallApply(layout, cholesky->Q, PETSC_FALSE, unit, column));
  PetscCall(DenseMultiply(-1, known, DenseRows(row, 0, rank), 1, column));
  DenseScale(1 / PetscSqrtReal(row.a[rank]), column);
  for (PetscInt i = 0; i < layout->rows; i++) cholesky->remaining.a[i] = i == local ? 0 : cholesky->remaining.a[i] - PetscSqr(column.a[i]);
  PetscCall(DenseFree(&unit, &row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares W W^T with Q on the probes, and uses up their images. */
static PetscErrorCode Verify(Cholesky *cholesky, PetscReal norm, Outcome *outcome)
{
  Dense     weights = {0};
  PetscReal misfit;

  PetscFunctionBegin;
  PetscCall(TallDot(cholesky->layout, cholesky->W, cholesky->probes, &weights));
  PetscCall(DenseMultiply(-1, cholesky->W, weights, 1, cholesky->images));
  PetscCall(ScaledNorm(cholesky, &misfit));
  if (!(misfit <= MISFIT * norm + SMALLEST_DIAGONAL)) *outcome = INDEFINITE;
  PetscCall(DenseFree(&weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(const Layout *layout, Mat Q, Dense *W, Outcome *outcome)
{
  Cholesky  cholesky = {.layout = layout, .Q = Q};
  PetscReal norm;
  PetscInt  pivot;

  PetscFunctionBegin;
  PetscCall(Probe(&cholesky));
  PetscCall(ScaledNorm(&cholesky, &norm));
  PetscCall(Screen(&cholesky, norm, outcome));
  while (*outcome == FACTORED) {
    PetscCall(ChoosePivot(&cholesky, &pivot));
    if (pivot == layout->n) break;
    if (cholesky.rank == MOST_COLUMNS) *outcome = HIGH_RANK;
    else PetscCall(Eliminate(&cholesky, pivot));
  }
  PetscCall(DenseResize(layout->rows, cholesky.rank, &cholesky.W));
  if (*outcome == FACTORED) PetscCall(Verify(&cholesky, norm, outcome));
  PetscCall(DenseMove(&cholesky.W, W));
  PetscCall(DenseFree(&cholesky.diagonal, &cholesky.remaining, &cholesky.probes, &cholesky.images, &cholesky.scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of a Q that each rank has whole, that of rank 0 counts. */
static PetscErrorCode FactorWhole(const Layout *layout, Mat Q, Dense *W, Outcome *outcome)
{
  Layout alone;
  int    found = FACTORED;

  PetscFunctionBegin;
  if (layout->root) {
    PetscCall(LayoutCreate(PetscObjectComm((PetscObject)Q), layout->n, &alone));
    PetscCall(Factor(&alone, Q, W, outcome));
    PetscCall(LayoutFree(&alone));
    found = (int)*outcome;
  }
  PetscCallMPI(MPI_Bcast(&found, 1, MPI_INT, 0, layout->comm));
  *outcome = (Outcome)found;
  PetscCall(SmallBroadcast(layout, W));

  Dense whole = {0};

  PetscCall(DenseMove(W, &whole));
  PetscCall(DenseDuplicate(DenseRows(whole, layout->first, layout->rows), W));
  PetscCall(DenseFree(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckShape(const Layout *layout, Mat Q, AREForm form, PetscBool *whole)
{
  const char *missing = form == ARE_FORM_FILTER ? "B" : "C";
  PetscInt    rows, cols, local_rows, local_cols;
  PetscMPIInt ranks;
  PetscBool   has_diagonal;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)Q), &ranks));
  PetscCall(MatGetSize(Q, &rows, &cols));
  PetscCall(MatGetLocalSize(Q, &local_rows, &local_cols));
  PetscCall(MatHasOperation(Q, MATOP_GET_DIAGONAL, &has_diagonal));
  *whole = (PetscBool)(ranks < layout->ranks);

  int wrong[] = {rows != layout->n || cols != layout->n, !*whole && (local_rows != layout->rows || local_cols != layout->rows),
                 !has_diagonal};

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, wrong, 3, MPI_INT, MPI_MAX, layout->comm));
  PetscCheck(!wrong[0], layout->comm, PETSC_ERR_ARG_SIZ,
             "The %s form needs %s, or a Q of order %" PetscInt_FMT " like A, but Q is %" PetscInt_FMT " x %" PetscInt_FMT, AREForms[form],
             missing, layout->n, rows, cols);
  PetscCheck(!wrong[1], layout->comm, PETSC_ERR_ARG_SIZ, "The layout of Q over the ranks differs from that of the rows of A");
  PetscCheck(!wrong[2], layout->comm, PETSC_ERR_SUP, "A matrix-free Q needs MatGetDiagonal(); if you have a factor of Q, give that as %s",
             missing);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* W is tall, and stands in for C^T, or in the filter form for B. */
PetscErrorCode StateWeightFactor(const Layout *layout, Mat Q, AREForm form, Dense *W)
{
  const PetscBool filter = (PetscBool)(form == ARE_FORM_FILTER);
  PetscBool       whole;
  Outcome         outcome = FACTORED;

  PetscFunctionBegin;
  PetscCall(CheckShape(layout, Q, form, &whole));
  if (whole) PetscCall(FactorWhole(layout, Q, W, &outcome));
  else PetscCall(Factor(layout, Q, W, &outcome));
  PetscCheck(outcome != NOT_FINITE, layout->comm, PETSC_ERR_ARG_OUTOFRANGE, "Q has an entry that is NaN or infinite");
  PetscCheck(outcome != NOT_SYMMETRIC, layout->comm, PETSC_ERR_ARG_WRONG, "Q is not symmetric");
  PetscCheck(outcome != INDEFINITE, layout->comm, PETSC_ERR_ARG_WRONG,
             "Q is indefinite or negative; it must be positive semidefinite. If it is a product that was stored with few digits, give its "
             "factor as %s instead",
             filter ? "B" : "C");
  PetscCheck(outcome != HIGH_RANK, layout->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "Q has a rank above %d, so the solution will not be of low rank. %s in place of Q; or use a dense solver", MOST_COLUMNS,
             filter ? "Let the noise enter through a few directions, and give those as the columns of B"
                    : "Weigh the few outputs that matter, such as means over regions or leading modes, and give those as the rows of C");
  PetscFunctionReturn(PETSC_SUCCESS);
}
