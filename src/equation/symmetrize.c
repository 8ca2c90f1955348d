/* Finds the units of coupled states. In the units exp(u), an entry (i, j) gains the factor exp(u_j - u_i), so the u that gives
   facing entries the same size solves a least-squares problem with the Laplacian of the graph. It undoes any units, but it also
   makes convection symmetric, with a range of exp(Peclet / 2) that would ruin the gain. So it is taken in two steps:

     1. the rough share of u, among the nodes whose growth is not that of a smooth model;
     2. of the smooth rest, the trend, no more than it takes to rid most nodes of growth. */
#include "equation/network.h"
#include <petscksp.h>

/* No entry of a model in natural units is larger than this multiple of its rates. */
static const PetscReal WILD = 8;

/* The weight of an edge that has an entry in one direction only, and the least of any other. */
static const PetscReal LEAST_WEIGHT = 1e-3;

/* A mesh that resolves a reaction has less growth than this. */
static const PetscReal STRONG_GROWTH = 0.05;

/* What varies over fewer edges than this is rough. */
static const PetscReal ROUGH_LENGTH = 8;

/* Makes the Laplacian definite, and chooses the u with a mean of zero in each connected set of nodes. */
static const PetscReal REGULARIZATION = 1e-13;
static const PetscReal LAPLACIAN_RTOL = 1e-11;

/* Multigrid pays for its set-up from so many nodes on. The limit on iterations lets Jacobi's preconditioner cross a smaller network. */
enum { FEWEST_FOR_MULTIGRID = 1000, MOST_ITERATIONS = 3 * FEWEST_FOR_MULTIGRID };
enum { BISECTIONS = 10 };

/* A trend of more than twenty orders is not one of units. */
static const PetscReal WIDEST_TREND = 1e20;

/* B and C are dense if b c is at least the first share of the largest that a node is connected to, at the second share of the nodes.
   They are skewed if other units would lower |B| |C| by the third factor. */
static const PetscReal DENSE_PRODUCT = 1e-4, DENSE_NODES = 0.8, SKEWED = 16;

/* Without B, the sizes in a dense C show a ramp of units if the trend accounts for this share of their variance. */
static const PetscReal EXPLAINED = 0.5;

/* Whether more than this share of all nodes is counted. */
static PetscErrorCode IsMoreThan(const Network *network, PetscReal count, PetscReal share, PetscBool *more)
{
  PetscFunctionBegin;
  PetscCall(NetworkSum(network, 1, &count));
  *more = (PetscBool)(count > share * network->layout->n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MostGrow(const Network *network, PetscReal share, const PetscReal exponents[], PetscBool *most)
{
  PetscReal count = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < network->rows; i++) count += NetworkGrowth(network, i, NULL, share, exponents) > NO_GROWTH;
  PetscCall(IsMoreThan(network, count, 0.5, most));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sums of row i and of column i of A, on the uniform state and relative to the rate. */
static Entries LineSums(const Network *network, PetscInt i)
{
  Entries sums = {0, 0};

  for (PetscInt k = network->start[i]; k < network->start[i + 1]; k++) {
    sums.row += network->A[k].row * network->uniform[network->to[k]];
    sums.column += network->A[k].column * network->uniform[network->to[k]];
  }
  sums.row    = (network->a[i] + sums.row / network->uniform[i]) / network->rate[i];
  sums.column = (network->a[i] + sums.column / network->uniform[i]) / network->rate[i];
  return sums;
}

/* A flow that is not free of divergence has growth in natural units, but none in its rows alone, or none in its columns. */
static PetscErrorCode IsConservative(const Network *network, PetscBool *conservative)
{
  PetscReal counts[2] = {0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < network->rows; i++) {
    const Entries sums = LineSums(network, i);

    counts[0] += PetscAbsReal(sums.row) <= NO_GROWTH;
    counts[1] += PetscAbsReal(sums.column) <= NO_GROWTH;
  }
  PetscCall(NetworkSum(network, 2, counts));
  *conservative = (PetscBool)(PetscMax(counts[0], counts[1]) > 0.5 * network->layout->n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasWildEntry(const Network *network, PetscBool *wild)
{
  PetscFunctionBegin;
  *wild = PETSC_FALSE;
  for (PetscInt i = 0; i < network->rows; i++)
    for (PetscInt k = network->start[i]; k < network->start[i + 1]; k++)
      if (PetscAbsReal(network->A[k].row) > WILD * PetscMax(network->rate[i], network->rate[network->to[k]]) ||
          PetscAbsReal(NetworkMass(network, k).row) > WILD)
        *wild = PETSC_TRUE;
  PetscCall(FlagAny(network->layout, wild));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b and c of the network, where a zero gives way to the largest value of the neighbours: inputs and outputs may alternate. */
typedef struct {
  PetscReal *b, *c;
} Terms;

static PetscErrorCode FillFromNeighbours(const Network *network, const PetscReal values[], PetscReal filled[])
{
  PetscReal *shared;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(network->nodes, &shared));
  PetscCall(PetscArraycpy(shared, values, network->rows));
  PetscCall(NetworkShare(network, shared));
  for (PetscInt i = 0; i < network->rows; i++) {
    filled[i] = values[i];
    for (PetscInt k = network->start[i]; values[i] == 0 && k < network->start[i + 1]; k++)
      filled[i] = PetscMax(filled[i], shared[network->to[k]]);
  }
  PetscCall(PetscFree(shared));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AreTermsSkewed(const Network *network, Terms terms, PetscBool *skewed)
{
  const Dense b = DenseVector(network->rows, terms.b), c = DenseVector(network->rows, terms.c);
  PetscReal   sums[] = {DenseDot(b, b), DenseDot(c, c), DenseDot(b, c)};

  PetscFunctionBegin;
  PetscCall(NetworkSum(network, 3, sums));
  *skewed = (PetscBool)(sums[2] > 0 && PetscSqrtReal(sums[0]) * PetscSqrtReal(sums[1]) > SKEWED * sums[2]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AreTermsDense(const Network *network, Terms terms, PetscBool *dense)
{
  PetscReal *largest, count = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(network->nodes, &largest));
  for (PetscInt i = 0; i < network->rows; i++) largest[i] = terms.b[i] * terms.c[i];
  PetscCall(NetworkFlood(network, EVERYWHERE, largest));
  for (PetscInt i = 0; i < network->rows; i++) count += terms.b[i] * terms.c[i] > DENSE_PRODUCT * largest[i];
  PetscCall(IsMoreThan(network, count, DENSE_NODES, dense));
  PetscCall(PetscFree(largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Dense B and C tell a ramp of units from convection, which A cannot. The units with b = c are rough, but have the right trend. */
static PetscErrorCode EqualizeTerms(Network *network, Terms terms)
{
  PetscReal *units, sums[2] = {0};

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(network->nodes, &units));
  for (PetscInt i = 0; i < network->rows; i++) {
    if (!(terms.b[i] * terms.c[i] > 0)) continue;
    units[i] = PetscSqrtReal(terms.c[i]) / PetscSqrtReal(terms.b[i]);
    sums[0] += PetscLogReal(units[i]);
    sums[1]++;
  }
  PetscCall(NetworkSum(network, 2, sums));
  for (PetscInt i = 0; i < network->rows; i++) units[i] = units[i] > 0 ? units[i] / PetscExpReal(sums[0] / sums[1]) : 1;
  PetscCall(NetworkChangeUnits(network, units));
  PetscCall(PetscFree(units));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What edge k asks of u_i - u_j, and with which weight. E comes first, since convection is not in it. An entry that faces a zero
   asks to be as large as its rates. */
static PetscReal Demand(const Network *network, PetscInt i, PetscInt k, PetscReal *weight)
{
  const Entries   of_A = network->A[k], of_E = NetworkMass(network, k);
  const PetscBool by_mass = (PetscBool)(EntriesMean(of_E) > 0 || (of_A.row == 0 && of_A.column == 0));
  const Entries   entries = by_mass ? of_E : of_A;
  const PetscReal size = by_mass ? 1 : NetworkEdgeRate(network, i, k), row = PetscAbsReal(entries.row),
                  column = PetscAbsReal(entries.column);

  *weight = PetscClipInterval(EntriesMean(entries) / size, LEAST_WEIGHT, 1);
  if (row > 0 && column > 0) return (PetscLogReal(row) - PetscLogReal(column)) / 2;
  if (row > 0) return PetscLogReal(row / size);
  return column > 0 ? PetscLogReal(size / column) : 0;
}

static PetscInt GlobalIndex(const Network *network, PetscInt i)
{
  return i < network->rows ? network->layout->first + i : network->ghosts[i - network->rows];
}

static PetscErrorCode CreateLaplacian(const Network *network, Mat *laplacian)
{
  const Layout *layout = network->layout;
  PetscInt     *own, *other;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(network->rows, &own, network->rows, &other));
  for (PetscInt i = 0; i < network->rows; i++) {
    own[i] = 1;
    for (PetscInt k = network->start[i]; k < network->start[i + 1]; k++) (network->to[k] < network->rows ? own : other)[i]++;
  }
  PetscCall(MatCreateAIJ(layout->comm, layout->rows, layout->rows, layout->n, layout->n, 0, own, 0, other, laplacian));
  PetscCall(PetscFree2(own, other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The normal equations. If `rough` marks nodes, an edge with an unmarked end asks for no change, and marked nodes are held back. */
static PetscErrorCode Assemble(const Network *network, const PetscReal rough[], Mat laplacian, PetscReal demands[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < network->rows; i++) {
    const PetscInt  row    = GlobalIndex(network, i);
    const PetscReal anchor = rough && rough[i] > 0 ? 0.5 / PetscSqr(ROUGH_LENGTH) : REGULARIZATION;
    PetscReal       degree = 0, weight;

    demands[i] = 0;
    for (PetscInt k = network->start[i]; k < network->start[i + 1]; k++) {
      const PetscReal demand = Demand(network, i, k, &weight);

      if (!rough || (rough[i] > 0 && rough[network->to[k]] > 0)) demands[i] += weight * demand;
      degree += weight;
      PetscCall(MatSetValue(laplacian, row, GlobalIndex(network, network->to[k]), -weight, INSERT_VALUES));
    }
    PetscCall(MatSetValue(laplacian, row, row, degree > 0 ? (1 + anchor) * degree : 1, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(laplacian, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(laplacian, MAT_FINAL_ASSEMBLY));
  PetscCall(MatSetOption(laplacian, MAT_SPD, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Any finite u is a valid scaling, so a solve that stops short is used all the same. */
static PetscErrorCode SolveLaplacian(const Network *network, Mat laplacian, PetscReal demands[], PetscReal u[])
{
  const Layout *layout = network->layout;
  KSP           ksp;
  PC            pc;
  PetscBool     failed;

  PetscFunctionBegin;
  PetscCall(KSPCreate(layout->comm, &ksp));
  PetscCall(KSPSetOptionsPrefix(ksp, "are_balance_"));
  PetscCall(KSPSetOperators(ksp, laplacian, laplacian));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(ksp, LAPLACIAN_RTOL, LAPLACIAN_RTOL, PETSC_MAX_REAL, MOST_ITERATIONS));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, layout->n < FEWEST_FOR_MULTIGRID ? PCJACOBI : PCGAMG));
  PetscCall(VecPlaceArray(layout->x, demands));
  PetscCall(VecPlaceArray(layout->y, u));
  PetscCall(KSPSolve(ksp, layout->x, layout->y));
  PetscCall(VecResetArray(layout->x));
  PetscCall(VecResetArray(layout->y));
  PetscCall(KSPDestroy(&ksp));
  failed = (PetscBool)!DenseIsFinite(DenseVector(network->rows, u));
  PetscCall(FlagAny(layout, &failed));
  if (failed) PetscCall(PetscArrayzero(u, network->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LeastSquares(const Network *network, const PetscReal rough[], PetscReal u[])
{
  Mat        laplacian;
  PetscReal *demands, norm;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(network->rows, &demands));
  PetscCall(CreateLaplacian(network, &laplacian));
  PetscCall(Assemble(network, rough, laplacian, demands));
  PetscCall(TallNorm(network->layout, DenseVector(network->rows, demands), &norm));
  PetscCall(PetscArrayzero(u, network->rows));
  if (norm > LAPLACIAN_RTOL) PetscCall(SolveLaplacian(network, laplacian, demands, u));
  PetscCall(NetworkShare(network, u));
  PetscCall(MatDestroy(&laplacian));
  PetscCall(PetscFree(demands));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Changes the units by exp(share u), which overwrites u. */
static PetscErrorCode Apply(Network *network, PetscReal share, PetscReal u[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < network->rows; i++) u[i] = PetscExpReal(share * u[i]);
  PetscCall(NetworkChangeUnits(network, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A reaction or a ramp of units brings growth too, but leaves the sums of a row and of its column equal. */
static PetscBool IsRough(const Network *network, PetscInt i)
{
  const PetscReal growth = NetworkGrowth(network, i, NULL, 0, NULL);
  const Entries   sums   = LineSums(network, i);

  return (PetscBool)(growth > STRONG_GROWTH || (growth > NO_GROWTH && PetscAbsReal(sums.row - sums.column) > 2 * growth));
}

static PetscErrorCode RemoveRoughness(Network *network)
{
  PetscReal *rough, *u;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(network->nodes, &rough, network->nodes, &u));
  for (PetscInt i = 0; i < network->rows; i++) rough[i] = IsRough(network, i);
  PetscCall(NetworkShare(network, rough));
  PetscCall(LeastSquares(network, rough, u));
  PetscCall(Apply(network, 1, u));
  PetscCall(PetscFree2(rough, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Over the nodes at which c is not zero: their count, the variances of log c and of u, and their covariance. u may be NULL. */
typedef struct {
  PetscReal count, of_c, of_u, of_both;
} Moments;

static PetscErrorCode OutputMoments(const Network *network, const PetscReal u[], Moments *moments)
{
  enum { COUNT, C, U, CC, UU, CU, SUMS };
  PetscReal sums[SUMS] = {0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < network->rows; i++) {
    if (!(network->c[i] > 0)) continue;

    const PetscReal c = PetscLogReal(network->c[i]), v = u ? u[i] : 0, terms[] = {1, c, v, c * c, v * v, c * v};

    for (int k = 0; k < SUMS; k++) sums[k] += terms[k];
  }
  PetscCall(NetworkSum(network, SUMS, sums));
  for (int k = C; k < SUMS; k++) sums[k] /= PetscMax(sums[COUNT], 1);
  *moments = (Moments){sums[COUNT], sums[CC] - sums[C] * sums[C], sums[UU] - sums[U] * sums[U], sums[CU] - sums[C] * sums[U]};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether there is no B, and C is dense with entries of very different sizes. */
static PetscErrorCode AreLoneOutputsUneven(const Network *network, PetscBool *uneven)
{
  PetscReal lowest, highest;
  Moments   moments = {0};

  PetscFunctionBegin;
  PetscCall(NetworkRange(network, network->b, &lowest, &highest));
  if (highest == 0) PetscCall(OutputMoments(network, NULL, &moments));
  *uneven = (PetscBool)(moments.count > DENSE_NODES * network->layout->n && moments.of_c > PetscSqr(PetscLogReal(SKEWED)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The share of the trend that levels c, if the trend explains its unevenness; else 0. */
static PetscErrorCode FitOutputs(const Network *network, const PetscReal trend[], PetscReal *share)
{
  Moments moments;

  PetscFunctionBegin;
  PetscCall(OutputMoments(network, trend, &moments));
  *share = PetscSqr(moments.of_both) > EXPLAINED * moments.of_c * moments.of_u ? moments.of_both / moments.of_u : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether E couples most nodes both ways, so that the trend comes from it, and holds no convection. */
static PetscErrorCode IsMassCoupled(const Network *network, PetscBool *coupled)
{
  PetscReal count = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < network->rows && network->E; i++) {
    PetscInt k = network->start[i];

    while (k < network->start[i + 1] && EntriesMean(network->E[k]) == 0) k++;
    count += k < network->start[i + 1];
  }
  PetscCall(IsMoreThan(network, count, 0.5, coupled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the share of the trend towards 1, until most nodes are rid of growth. */
static PetscErrorCode NeededShare(const Network *network, const PetscReal trend[], PetscReal *share)
{
  PetscReal too_little = *share;

  PetscFunctionBegin;
  *share = 1;
  for (int step = 0; step < BISECTIONS; step++) {
    const PetscReal middle = (too_little + *share) / 2;
    PetscBool       grow;

    PetscCall(MostGrow(network, middle, trend, &grow));
    if (grow) too_little = middle;
    else *share = middle;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RemoveTrend(Network *network, PetscReal widest)
{
  PetscReal *trend, share = 0, lowest, highest;
  PetscBool  by_mass, grow, uneven = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(IsMassCoupled(network, &by_mass));
  PetscCall(MostGrow(network, 0, NULL, &grow));
  PetscCall(AreLoneOutputsUneven(network, &uneven));
  if (!by_mass && !grow && !uneven) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(network->nodes, &trend));
  PetscCall(LeastSquares(network, NULL, trend));
  if (uneven) PetscCall(FitOutputs(network, trend, &share));
  if (by_mass) share = 1;
  else if (grow || share != 0) PetscCall(NeededShare(network, trend, &share));
  PetscCall(NetworkRange(network, trend, &lowest, &highest));
  if (PetscAbsReal(share) * (highest - lowest) <= PetscLogReal(widest)) PetscCall(Apply(network, share, trend));
  PetscCall(PetscFree(trend));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Changes nothing, after a few passes over the edges, if the units look natural. */
PetscErrorCode NetworkSymmetrize(Network *network)
{
  PetscBool wild, grow = PETSC_FALSE, conservative = PETSC_FALSE, skewed = PETSC_FALSE, dense = PETSC_FALSE, uneven = PETSC_FALSE;
  Terms     terms;

  PetscFunctionBegin;
  PetscCall(HasWildEntry(network, &wild));
  PetscCall(MostGrow(network, 0, NULL, &grow));
  if (grow) PetscCall(IsConservative(network, &conservative));
  if (conservative) grow = PETSC_FALSE;
  PetscCall(PetscMalloc2(network->rows, &terms.b, network->rows, &terms.c));
  PetscCall(FillFromNeighbours(network, network->b, terms.b));
  PetscCall(FillFromNeighbours(network, network->c, terms.c));
  PetscCall(AreTermsSkewed(network, terms, &skewed));
  if (wild || grow || skewed) PetscCall(AreTermsDense(network, terms, &dense));
  PetscCall(AreLoneOutputsUneven(network, &uneven));
  network->natural = (PetscBool)(!wild && !grow && !dense && !uneven);
  if (dense && skewed) PetscCall(EqualizeTerms(network, terms));
  PetscCall(PetscFree2(terms.b, terms.c));
  if (network->natural) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RemoveRoughness(network));
  PetscCall(RemoveTrend(network, dense ? HARMLESS_RANGE : WIDEST_TREND));
  PetscFunctionReturn(PETSC_SUCCESS);
}
