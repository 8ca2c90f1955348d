/* The closed loop of the full plant and a controller (Ac, Bc, Cc), as a sparse pencil with a correction of low rank:

     [A     B Cc        ]   [A  0           ]   [-B   0 ] [0    Cc]
     [Bc C  Ac + Bc D Cc] = [0  Ac + Bc D Cc] - [ 0  -Bc] [C    0 ],   with the mass matrix diag(E, I).

   The states and equations of the controller are scaled to the size of the plant's, or the loop would be far from normal and its
   stability hard to show. The last rank gets the rows of the controller, so those of the plant keep their numbers. */
#include "reduction/reduction.h"

static PetscErrorCode CountEntries(const Layout *layout, Mat M, PetscInt near[], PetscInt far[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < layout->rows; i++) {
    const PetscInt *cols;
    PetscInt        count;

    near[i] = 1;
    if (!M) continue;
    PetscCall(MatGetRow(M, layout->first + i, &count, &cols, NULL));
    for (PetscInt k = 0; k < count; k++) far[i] += cols[k] < layout->first || cols[k] >= layout->first + layout->rows;
    near[i] = count - far[i];
    PetscCall(MatRestoreRow(M, layout->first + i, &count, &cols, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyRows(const Layout *layout, Mat M, Mat joined)
{
  PetscFunctionBegin;
  for (PetscInt i = layout->first; i < layout->first + layout->rows; i++) {
    const PetscInt    *cols;
    const PetscScalar *values;
    PetscInt           count;

    if (!M) {
      PetscCall(MatSetValue(joined, i, i, 1, INSERT_VALUES));
      continue;
    }
    PetscCall(MatGetRow(M, i, &count, &cols, &values));
    PetscCall(MatSetValues(joined, 1, &i, count, cols, values, INSERT_VALUES));
    PetscCall(MatRestoreRow(M, i, &count, &cols, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* diag(M, block), where a NULL M is the identity, and block has rows on the last rank only. */
static PetscErrorCode JoinDiagonally(const Layout *layout, Mat M, Dense block, Mat *joined)
{
  const PetscInt rows = layout->rows + block.rows;
  PetscInt      *near, *far;
  Mat            aij = NULL;

  PetscFunctionBegin;
  if (M) PetscCall(MatConvert(M, MATAIJ, MAT_INITIAL_MATRIX, &aij));
  PetscCall(PetscCalloc2(rows, &near, rows, &far));
  PetscCall(CountEntries(layout, aij, near, far));
  for (PetscInt i = layout->rows; i < rows; i++) near[i] = block.cols;
  PetscCall(MatCreateAIJ(layout->comm, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, 0, near, 0, far, joined));
  PetscCall(PetscFree2(near, far));
  PetscCall(CopyRows(layout, aij, *joined));
  for (PetscInt i = 0; i < block.rows; i++)
    for (PetscInt j = 0; j < block.cols; j++)
      if (i == j || AT(block, i, j) != 0) PetscCall(MatSetValue(*joined, layout->n + i, layout->n + j, AT(block, i, j), INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*joined, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*joined, MAT_FINAL_ASSEMBLY));
  PetscCall(MatDestroy(&aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The size of the rows of E, and the unit of the controller's states in which both couplings are equally strong. */
static PetscErrorCode ChooseScales(const Plant *plant, Mat E, StateSpace controller, PetscReal *mass, PetscReal *unit)
{
  const Layout *layout = &plant->equation->pencil.layout;
  Dense         x = {0}, image = {0};
  PetscReal     of_x, of_image, of_B, of_C;

  PetscFunctionBegin;
  PetscCall(TallRandom(layout, 1, 12, &x));
  PetscCall(DenseDuplicate(x, &image));
  PetscCall(TallApply(layout, E, PETSC_FALSE, x, image));
  PetscCall(TallNorm(layout, x, &of_x));
  PetscCall(TallNorm(layout, image, &of_image));
  PetscCall(TallNorm(layout, plant->B, &of_B));
  PetscCall(TallNorm(layout, plant->Ct, &of_C));
  *mass = E ? of_image / of_x : 1;
  *unit = PetscSqrtReal(*mass * DenseNorm(controller.B) * of_C / (of_B * DenseNorm(controller.C)));
  if (!isnormal(*unit)) *unit = 1;
  PetscCall(DenseFree(&x, &image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A and E are the user's, and all ranks have the controller. Collective. */
PetscErrorCode LoopCreate(const Plant *plant, Mat A, Mat E, StateSpace controller, Loop *loop)
{
  const Layout  *layout = &plant->equation->pencil.layout;
  const PetscInt rows = layout->rows, p = plant->B.cols, q = plant->Ct.cols;
  Dense          block = {0}, identity = {0}, K, B;
  Layout         joined;
  PetscMPIInt    rank;
  PetscReal      mass = 1, unit = 1;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(layout->comm, &rank));

  const PetscInt r = rank == layout->ranks - 1 ? controller.A.rows : 0;

  if (r) PetscCall(ControllerCloseFeedthrough(controller, plant->D, &block));
  PetscCall(DenseIdentity(r, &identity));
  PetscCall(ChooseScales(plant, E, controller, &mass, &unit));
  DenseScale(mass, block);
  DenseScale(mass, identity);
  PetscCall(JoinDiagonally(layout, A, block, &loop->A));
  if (E) PetscCall(JoinDiagonally(layout, E, identity, &loop->E));
  PetscCall(LayoutCreate(layout->comm, rows + r, &joined));
  PetscCall(TallCreateMat(&joined, p + q, &loop->K, &K));
  PetscCall(TallCreateMat(&joined, p + q, &loop->B, &B));
  DenseScale(0, K);
  DenseScale(0, B);
  DenseAdd(-1, plant->B, DenseBlock(K, 0, 0, rows, p));
  DenseAdd(-mass / unit, DenseRows(controller.B, 0, r), DenseBlock(K, rows, p, r, q));
  DenseAdd(unit, DenseRows(DenseT(controller.C), 0, r), DenseBlock(B, rows, 0, r, p));
  DenseCopy(plant->Ct, DenseBlock(B, 0, p, rows, q));
  PetscCall(LayoutFree(&joined));
  PetscCall(DenseFree(&block, &identity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LoopFree(Loop *loop)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&loop->A));
  PetscCall(MatDestroy(&loop->E));
  PetscCall(MatDestroy(&loop->K));
  PetscCall(MatDestroy(&loop->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}
