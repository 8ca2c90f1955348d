/* Chooses the units in which the methods see the equation, and converts to and from them. docs/units.md explains the steps. */
#include "equation/equation.h"
#include "equation/network.h"

/* Other weights keep the units, and with them the factorizations, unless they ask for some that are this far away. */
static const PetscReal KEPT_RANGE = 1e6;

static void AddRowSquares(Dense X, PetscReal squares[])
{
  for (PetscInt j = 0; j < X.cols; j++)
    for (PetscInt i = 0; i < X.rows; i++) squares[i] += PetscSqr(AT(X, i, j));
}

static void SetTerms(const Equation *equation, Network *network)
{
  AddRowSquares(equation->B, network->b);
  AddRowSquares(equation->Ct, network->c);
  AddRowSquares(equation->F, network->c);
  for (PetscInt i = 0; i < network->rows; i++) {
    network->b[i] = PetscSqrtReal(network->b[i]);
    network->c[i] = PetscSqrtReal(network->c[i]);
  }
}

/* An entry that is NaN or infinite is for the pencil to report. A zero on the diagonal of E leaves open which equation belongs to
   which state. */
static PetscErrorCode Inspect(const Network *network, PetscBool *finite, PetscBool *paired)
{
  enum { SQUARES, ZEROS, SUMS };
  PetscReal sums[SUMS] = {0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < network->rows; i++) {
    sums[SQUARES] += PetscSqr(network->a[i]) + PetscSqr(network->e[i]);
    sums[ZEROS] += network->e[i] == 0;
  }
  for (PetscInt k = 0; k < network->start[network->rows]; k++)
    sums[SQUARES] += PetscSqr(network->A[k].row) + PetscSqr(NetworkMass(network, k).row);
  PetscCall(NetworkSum(network, SUMS, sums));
  *finite = (PetscBool)(isfinite(sums[SQUARES]) != 0);
  *paired = (PetscBool)(sums[ZEROS] == 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Balance(Network *network)
{
  PetscBool finite = PETSC_FALSE, paired = PETSC_FALSE, even = PETSC_FALSE, one_part = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(Inspect(network, &finite, &paired));
  if (finite && !paired) PetscCall(NetworkEquilibratePencil(network));
  if (!finite || !paired) PetscFunctionReturn(PETSC_SUCCESS);
  if (network->E) PetscCall(NetworkEquilibrateMass(network, &even));
  PetscCall(NetworkSetRates(network));
  if (network->symmetric) network->natural = PETSC_TRUE;
  else PetscCall(NetworkSymmetrize(network));
  if (network->natural) PetscCall(NetworkIsOnePart(network, &one_part));
  for (PetscInt i = 0; i < network->rows && one_part && even; i++) network->left[i] = network->right[i] = 1;
  if (one_part) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(NetworkLevelParts(network));
  if (!network->symmetric) PetscCall(NetworkOsborne(network));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal PowerOfTwoBelow(PetscReal value)
{
  return ldexp(1, ilogb(value));
}

/* Powers of two keep a symmetric pencil exactly symmetric. Any other is not rounded: that would leave facing entries up to four
   times apart, and the numerical range of a diffusion would reach far into the right half-plane. */
static void RoundSymmetrically(Network *network)
{
  const PetscReal shift = 1.3; /* rounds to about the nearest, and has no ties at the values that simple models give */

  for (PetscInt i = 0; i < network->rows; i++) {
    const PetscReal left = PetscSqrtReal(network->left[i]), right = PetscSqrtReal(network->right[i]);
    const PetscReal both = PowerOfTwoBelow(shift * left * right), unit = PowerOfTwoBelow(shift * right / left);

    network->left[i]  = both / unit;
    network->right[i] = both * unit;
  }
}

/* The range of scaling / reference, where a reference without columns is 1. It is infinite if the scaling is not valid. */
static PetscErrorCode RangeAgainst(const Network *network, const PetscReal scaling[], Dense reference, PetscReal *range)
{
  Dense     ratio = {0};
  PetscReal lowest, highest;

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(DenseVector(network->rows, scaling), &ratio));
  RowsDivide(reference, ratio);
  if (!DenseIsFinite(ratio)) DenseScale(0, ratio);
  PetscCall(NetworkRange(network, ratio.a, &lowest, &highest));
  *range = lowest > 0 ? highest / lowest : INFINITY;
  PetscCall(DenseFree(&ratio));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Distance(const Network *network, Dense left, Dense right, PetscReal *range)
{
  PetscReal of_left, of_right;

  PetscFunctionBegin;
  PetscCall(RangeAgainst(network, network->left, left, &of_left));
  PetscCall(RangeAgainst(network, network->right, right, &of_right));
  *range = PetscMax(of_left, of_right);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Adopt(const Network *network, Equation *equation)
{
  PetscReal range;

  PetscFunctionBegin;
  PetscCall(Distance(network, (Dense){0}, (Dense){0}, &range));
  PetscCall(PetscInfo(equation->pencil.owner->object, "Balanced units differ from the given ones by a range of %g\n", (double)range));
  PetscCall(DenseFree(&equation->left, &equation->right));
  if (range <= HARMLESS_RANGE || !isfinite(range)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseDuplicate(DenseVector(network->rows, network->left), &equation->left));
  PetscCall(DenseDuplicate(DenseVector(network->rows, network->right), &equation->right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets left and right, between EquationReadTerms() and EquationFinishTerms(). A and E are the user's, and have rows to read. With
   `keep`, the pencil is made of them already. *changed tells that both of its operators have to be made anew. */
PetscErrorCode EquationBalance(Equation *equation, Mat A, Mat E, PetscBool transpose, PetscBool keep, PetscBool *changed)
{
  const PetscBool was_scaled = EquationIsScaled(equation);
  Network         network;
  PetscReal       range = INFINITY;

  PetscFunctionBegin;
  PetscCall(NetworkCreate(&equation->pencil.layout, A, E, transpose, &network));
  SetTerms(equation, &network);
  PetscCall(Balance(&network));
  if (network.symmetric) RoundSymmetrically(&network);
  if (keep) PetscCall(Distance(&network, equation->left, equation->right, &range));
  if (range > KEPT_RANGE) PetscCall(Adopt(&network, equation));
  *changed = (PetscBool)(range > KEPT_RANGE && (was_scaled || EquationIsScaled(equation)));
  PetscCall(NetworkFree(&network));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a pencil that has an energy, and is in the given units. These units follow the lowest frequency, whereas those above follow the
   highest, where the residual cannot get as small. */
PetscErrorCode EquationBalanceStructure(Equation *equation)
{
  const Layout *layout        = &equation->pencil.layout;
  Dense         units[2]      = {{0}, {0}};
  PetscReal     largest[2][2] = {{0, 0}, {0, 0}}; /* for each side, of the units and of their reciprocals */

  PetscFunctionBegin;
  PetscCall(PencilEnergyUnits(&equation->pencil, units));
  for (Side side = ROWS; side <= COLUMNS; side++) {
    for (PetscInt i = 0; i < layout->rows; i++) {
      units[side].a[i] = NearestPowerOfTwo(units[side].a[i]);
      largest[side][0] = PetscMax(largest[side][0], units[side].a[i]);
      largest[side][1] = PetscMax(largest[side][1], 1 / units[side].a[i]);
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, largest, 4, MPIU_REAL, MPI_MAX, layout->comm));
  if (PetscMax(largest[ROWS][0] * largest[ROWS][1], largest[COLUMNS][0] * largest[COLUMNS][1]) > HARMLESS_RANGE) {
    PetscCall(DenseMove(&units[ROWS], &equation->left));
    PetscCall(DenseMove(&units[COLUMNS], &equation->right));
  }
  PetscCall(DenseFree(&units[ROWS], &units[COLUMNS]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new reference to M, or a scaled copy, whose transpose is in the balanced units if that is asked for. M may be NULL. */
PetscErrorCode EquationScaleOperator(const Equation *equation, Mat M, PetscBool transpose, Mat *scaled)
{
  const Layout *layout = &equation->pencil.layout;

  PetscFunctionBegin;
  *scaled = M;
  if (!M || !EquationIsScaled(equation)) {
    PetscCall(PetscObjectReference((PetscObject)M));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatConvert(M, MATAIJ, MAT_INITIAL_MATRIX, scaled));
  PetscCall(VecPlaceArray(layout->x, equation->left.a));
  PetscCall(VecPlaceArray(layout->y, equation->right.a));
  PetscCall(MatDiagonalScale(*scaled, transpose ? layout->y : layout->x, transpose ? layout->x : layout->y));
  PetscCall(VecResetArray(layout->x));
  PetscCall(VecResetArray(layout->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
