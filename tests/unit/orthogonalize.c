/* Block Gram-Schmidt with deflation for each kind of E, and the distributed QR factorization. */
#include "plant.h"

static const PetscReal ROUNDING = 1e-13, DROP = 1e-12;

typedef struct {
  Plant plant;
  Basis V, EV;
} Subject;

/* Appends what is new in the block. That must be so many columns, and the basis must then span the block. */
static PetscErrorCode CheckBlock(Subject *subject, Dense block, PetscInt fresh)
{
  const Pencil *pencil = &subject->plant.are->equation.pencil;
  Dense         W = {0}, EW = {0};

  PetscFunctionBeginUser;
  PetscCall(DenseDuplicate(Own(&pencil->layout, block), &W));
  PetscCall(OrthonormalizeBasis(pencil, &subject->V, pencil->definite ? &subject->V : &subject->EV, DROP, &W, &EW));
  Expect(W.cols == fresh);
  if (fresh) PetscCall(BasisAppend(pencil, &subject->V, W));
  if (fresh && !pencil->definite) PetscCall(BasisAppend(pencil, &subject->EV, EW));

  const Dense V = PlantBasis(&subject->plant, &subject->V), EV = Product(subject->plant.E, V), Pt = DenseT(pencil->definite ? V : EV);
  const Dense outside = Sum(1, block, -1, Product(V, Product(Pt, Product(subject->plant.E, block))));

  ExpectBelow(Distance(Product(Pt, EV), Identity(V.cols)), ROUNDING);
  for (PetscInt j = 0; j < block.cols; j++) ExpectBelow(Norm(DenseColumns(outside, j, 1)), DROP * Norm(DenseColumns(block, j, 1)));
  PetscCall(DenseFree(&W, &EW));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestDeflation(MassKind mass)
{
  Subject subject = {0};

  PetscFunctionBeginUser;
  PetscCall(PlantCreate(mass, DRIFT_SYMMETRIC, &subject.plant));

  const PetscInt n     = subject.plant.A.rows;
  const Dense    first = Random(n, 3), twin = Random(n, 1), graded = Beside(Scaled(1e-30, Random(n, 1)), Scaled(1e30, Random(n, 1)));

  PetscCall(CheckBlock(&subject, Beside(Product(first, Random(3, 5)), Zeros(n, 1)), 3));
  PetscCall(CheckBlock(&subject, first, 0));
  PetscCall(CheckBlock(&subject, Zeros(n, 2), 0));
  PetscCall(CheckBlock(&subject, graded, 2));
  PetscCall(CheckBlock(&subject, Beside(twin, Sum(1, twin, 1e-10, Random(n, 1))), 2));
  PetscCall(CheckBlock(&subject, Sum(1, first, 1e-10, Product(Random(n, 2), Random(2, 3))), 2));
  PetscCall(CheckBlock(&subject, Sum(1, first, 1e-15, Random(n, 3)), 0));
  PetscCall(CheckBlock(&subject, Random(n, n), n - 9));
  PetscCall(CheckBlock(&subject, Random(n, 2), 0));
  PetscCall(BasisFree(&subject.V));
  PetscCall(BasisFree(&subject.EV));
  PetscCall(AREDestroy(&subject.plant.are));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* R^T R = X^T X, and R keeps a dependence among the columns to the rounding of X, which a Gram matrix would not. */
static PetscErrorCode TestTriangle(PetscInt n)
{
  const Dense left = Random(n, 3), mix = Random(3, 1), right = Beside(Random(n, 1), Product(left, mix)), X = Beside(left, right);
  Layout      layout;
  Dense       R = {0};

  PetscFunctionBeginUser;
  PetscCall(UnevenLayout(n, &layout));
  PetscCall(TallTriangle(&layout, 3, (Dense[]){Own(&layout, left), Zeros(layout.rows, 0), Own(&layout, right)}, &R));
  if (layout.root) {
    ExpectBelow(Distance(Outer(DenseT(R)), Outer(DenseT(X))), ROUNDING * PetscSqr(Norm(X)));
    ExpectBelow(Distance(Product(DenseColumns(R, 0, 3), mix), DenseColumns(R, 4, 1)), ROUNDING * Norm(X));
    for (PetscInt j = 0; j < R.cols; j++) Expect(Norm(DenseBlock(R, j + 1, j, R.rows - j - 1, 1)) == 0);
  }
  PetscCall(DenseFree(&R));
  PetscCall(LayoutFree(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBeginUser;
  for (MassKind mass = MASS_NONE; mass < MASS_KINDS; mass++) PetscCall(TestDeflation(mass));
  PetscCall(TestTriangle(1));
  PetscCall(TestTriangle(11));
  PetscCall(TestTriangle(9001)); /* several chunks on each rank */
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char *argv[])
{
  return TestMain(argc, argv, Test);
}
