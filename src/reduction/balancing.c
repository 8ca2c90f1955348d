/* From the two factors to the values and the balanced realization. Only products of tall matrices go between the ranks. */
#include "reduction/reduction.h"

/* A and E are applied to so many columns at a time, so that no third matrix has the size of a factor. */
enum { PANEL_COLUMNS = 64 };

/* The products of one factor Z with what belongs to the other side. */
typedef struct {
  Dense port; /* B for Zx, and C^T for Zy */
  Dense gain, plus, minus;
} Products;

typedef struct {
  Dense     A, E; /* Zx^T A Zy and Zx^T E Zy */
  Products  of[SOLUTIONS];
  PetscReal rounding; /* of E, in norm */
} Projection;

static void AddRowSquares(Dense X, Dense squares)
{
  for (PetscInt j = 0; j < X.cols; j++)
    for (PetscInt i = 0; i < X.rows; i++) squares.a[i] += PetscSqr(AT(X, i, j));
}

/* The rounding of a product is measured row by row of its tall factors, which does not depend on the units of the states. */
static PetscErrorCode ProjectOperators(const Plant *plant, Dense Zx, Dense Zy, Projection *projection)
{
  const Pencil *pencil = &plant->equation->pencil;
  Dense         image = {0}, squares[2] = {{0}, {0}};

  PetscFunctionBegin;
  PetscCall(DenseCreate(Zx.cols, Zy.cols, &projection->A));
  PetscCall(DenseCreate(Zx.cols, Zy.cols, &projection->E));
  for (int i = 0; i < 2; i++) PetscCall(DenseCreate(Zx.rows, 1, &squares[i]));
  AddRowSquares(Zx, squares[0]);
  for (PetscInt first = 0; first < Zy.cols; first += PANEL_COLUMNS) {
    const Dense panel = DenseColumns(Zy, first, PetscMin(PANEL_COLUMNS, Zy.cols - first));

    PetscCall(PlantApply(plant, &pencil->A, panel, &image));
    PetscCall(DenseMultiply(1, DenseT(Zx), image, 0, DenseColumns(projection->A, first, panel.cols)));
    PetscCall(PlantApply(plant, &pencil->E, panel, &image));
    PetscCall(DenseMultiply(1, DenseT(Zx), image, 0, DenseColumns(projection->E, first, panel.cols)));
    AddRowSquares(image, squares[1]);
  }
  for (PetscInt i = 0; i < Zx.rows; i++)
    projection->rounding += PETSC_MACHINE_EPSILON * PetscSqrtReal(squares[0].a[i]) * PetscSqrtReal(squares[1].a[i]);
  PetscCall(SmallSum(&pencil->layout, projection->A));
  PetscCall(SmallSum(&pencil->layout, projection->E));
  PetscCall(SmallSum(&pencil->layout, DenseVector(1, &projection->rounding)));
  PetscCall(DenseFree(&image, &squares[0], &squares[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Project(const Plant *plant, const Solution solutions[SOLUTIONS], Projection *projection)
{
  const Layout *layout = &plant->equation->pencil.layout;
  Dense         Z[SOLUTIONS];

  PetscFunctionBegin;
  for (int i = 0; i < SOLUTIONS; i++) {
    const Solution *other    = &solutions[1 - i];
    Products       *products = &projection->of[i];

    PetscCall(TallView(solutions[i].Z, &Z[i]));
    PetscCall(TallDot(layout, Z[i], i == CONTROL ? plant->B : plant->Ct, &products->port));
    PetscCall(TallDot(layout, Z[i], other->gain, &products->gain));
    PetscCall(TallDot(layout, Z[i], other->plus, &products->plus));
    PetscCall(TallDot(layout, Z[i], other->minus, &products->minus));
  }
  PetscCall(ProjectOperators(plant, Z[CONTROL], Z[FILTER], projection));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Realize(const Projection *projection, const Dense vectors[SOLUTIONS], Dense D, Balancing *balancing)
{
  StateSpace *system = &balancing->system;
  PetscInt    order  = 0;

  PetscFunctionBegin;
  while (order < balancing->values.rows && balancing->values.a[order] > projection->rounding) order++;
  for (int i = 0; i < SOLUTIONS; i++) {
    PetscCall(DenseDuplicate(DenseColumns(vectors[i], 0, order), &balancing->mix[i]));
    for (PetscInt j = 0; j < order; j++) DenseScale(1 / PetscSqrtReal(balancing->values.a[j]), DenseColumns(balancing->mix[i], j, 1));
    PetscCall(DenseProduct(DenseT(balancing->mix[i]), projection->of[i].gain, &balancing->gains[1 - i]));
  }
  PetscCall(DenseProduct(projection->A, balancing->mix[FILTER], &system->A));
  PetscCall(DenseProduct(DenseT(balancing->mix[CONTROL]), system->A, &system->A));
  PetscCall(DenseProduct(DenseT(balancing->mix[CONTROL]), projection->of[CONTROL].port, &system->B));
  PetscCall(DenseProduct(DenseT(projection->of[FILTER].port), balancing->mix[FILTER], &system->C));
  PetscCall(DenseDuplicate(D, &system->D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EstimateErrors(const Projection *projection, const Dense vectors[SOLUTIONS], PetscReal residual, Balancing *balancing)
{
  ProjectedResidualTerms terms[SOLUTIONS] = {0};
  Dense                  reached          = {0};

  PetscFunctionBegin;
  for (int i = 0; i < SOLUTIONS; i++) {
    const Dense     Ut       = DenseT(vectors[i]);
    const Products *products = &projection->of[i];

    PetscCall(DenseProduct(Ut, i == CONTROL ? projection->A : DenseT(projection->A), &terms[i].with_A));
    PetscCall(DenseProduct(Ut, i == CONTROL ? projection->E : DenseT(projection->E), &terms[i].with_E));
    PetscCall(DenseProduct(Ut, products->plus, &terms[i].plus));
    PetscCall(DenseProduct(Ut, products->minus, &terms[i].minus));
    PetscCall(DenseDuplicate(products->plus, &terms[i].rest));
    PetscCall(DenseAppend(products->minus, &terms[i].rest));
    PetscCall(DenseProduct(Ut, terms[i].rest, &reached));
    PetscCall(DenseMultiply(-1, vectors[i], reached, 1, terms[i].rest));
    if (Ut.rows == Ut.cols) DenseScale(0, terms[i].rest);
  }
  PetscCall(BalancingEstimateErrors(balancing, terms, residual, projection->rounding));
  for (int i = 0; i < SOLUTIONS; i++)
    PetscCall(DenseFree(&terms[i].with_A, &terms[i].with_E, &terms[i].plus, &terms[i].minus, &terms[i].rest, &reached));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. *ok is false if a factor is not finite. */
PetscErrorCode BalancingCreate(const Plant *plant, const Solution solutions[SOLUTIONS], Balancing *balancing, PetscBool *ok)
{
  const Layout *layout             = &plant->equation->pencil.layout;
  Projection    projection         = {0};
  Dense         vectors[SOLUTIONS] = {{0}, {0}};

  PetscFunctionBegin;
  *ok            = PETSC_TRUE;
  balancing->lqg = (PetscBool)(solutions[CONTROL].gain.cols > 0);
  PetscCall(Project(plant, solutions, &projection));
  if (layout->root) PetscCall(DenseSVDBoth(projection.E, &vectors[CONTROL], &balancing->values, &vectors[FILTER], ok));
  if (layout->root && *ok) {
    PetscCall(Realize(&projection, vectors, plant->D, balancing));
    PetscCall(EstimateErrors(&projection, vectors, PetscMax(solutions[CONTROL].residual, solutions[FILTER].residual), balancing));
  }
  PetscCall(FlagBroadcast(layout, ok));
  PetscCall(SmallBroadcast(layout, &balancing->values));
  PetscCallMPI(MPI_Bcast(&balancing->accuracy, 1, MPIU_REAL, 0, layout->comm));
  for (int i = 0; i < SOLUTIONS; i++)
    PetscCall(DenseFree(&vectors[i], &projection.of[i].port, &projection.of[i].gain, &projection.of[i].plus, &projection.of[i].minus));
  PetscCall(DenseFree(&projection.A, &projection.E));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The left basis for CONTROL, and the right one for FILTER. Collective. */
PetscErrorCode BalancingCreateBasis(const Layout *layout, const Balancing *balancing, const Solution solutions[SOLUTIONS],
                                    SolutionIndex index, PetscInt order, Mat *basis)
{
  Dense mix = {0}, Z, view;

  PetscFunctionBegin;
  if (layout->root) PetscCall(DenseDuplicate(DenseColumns(balancing->mix[index], 0, order), &mix));
  PetscCall(SmallBroadcast(layout, &mix));
  PetscCall(TallView(solutions[index].Z, &Z));
  PetscCall(TallCreateMat(layout, order, basis, &view));
  PetscCall(DenseMultiply(1, Z, mix, 0, view));
  PetscCall(DenseFree(&mix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BalancingFree(Balancing *balancing)
{
  PetscFunctionBegin;
  for (int i = 0; i < SOLUTIONS; i++) PetscCall(DenseFree(&balancing->mix[i], &balancing->gains[i]));
  PetscCall(DenseFree(&balancing->values, &balancing->errors));
  PetscCall(StateSpaceFree(&balancing->system));
  *balancing = (Balancing){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
