/* GMRES without restarts, for a small linear system that is given by its products. */
#include "dense/dense.h"

/* Column j of the basis, in the shape of the unknown. */
static Dense Shaped(Dense basis, PetscInt j, Dense shape)
{
  return (Dense){shape.rows, shape.cols, shape.rows, PETSC_FALSE, &AT(basis, 0, j)};
}

/* Gram-Schmidt, twice, for column j + 1. h gets the j + 2 coefficients. */
static void Orthonormalize(Dense basis, PetscInt j, PetscReal h[])
{
  const Dense next = DenseColumns(basis, j + 1, 1);

  for (PetscInt i = 0; i < 2 * (j + 1); i++) {
    const Dense     earlier = DenseColumns(basis, i % (j + 1), 1);
    const PetscReal part    = DenseDot(earlier, next);

    DenseAdd(-part, earlier, next);
    h[i % (j + 1)] += part;
  }
  h[j + 1] = DenseNorm(next);
  if (h[j + 1] > 0) DenseScale(1 / h[j + 1], next);
}

static void Rotate(Dense rotations, PetscInt i, PetscReal x[])
{
  const PetscReal cosine = AT(rotations, 0, i), sine = AT(rotations, 1, i), first = x[i];

  x[i]     = cosine * first + sine * x[i + 1];
  x[i + 1] = cosine * x[i + 1] - sine * first;
}

/* *ok tells that |b - A x| <= tol |b| by the recurrence. */
PetscErrorCode DenseGMRES(DenseOperator apply, void *ctx, Dense b, PetscReal tol, PetscInt most_steps, Dense *x, PetscBool *ok)
{
  const PetscReal norm  = DenseNorm(b);
  Dense           basis = {0}, hessenberg = {0}, rotations = {0}, rhs = {0};
  PetscInt        j = 0;

  PetscFunctionBegin;
  PetscCall(DenseCreate(b.rows, b.cols, x));
  *ok = (PetscBool)(norm == 0);
  if (!(norm > 0 && isfinite(norm))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseAllocate(b.rows * b.cols, most_steps + 1, &basis));
  PetscCall(DenseCreate(most_steps + 1, most_steps, &hessenberg));
  PetscCall(DenseCreate(2, most_steps, &rotations));
  PetscCall(DenseCreate(most_steps + 1, 1, &rhs));
  DenseCopy(b, Shaped(basis, 0, b));
  DenseScale(1 / norm, Shaped(basis, 0, b));
  rhs.a[0] = 1;
  for (; j < most_steps && PetscAbsReal(rhs.a[j]) > tol; j++) {
    PetscReal *h = &AT(hessenberg, 0, j);

    PetscCall(apply(ctx, Shaped(basis, j, b), Shaped(basis, j + 1, b)));
    Orthonormalize(basis, j, h);
    for (PetscInt i = 0; i < j; i++) Rotate(rotations, i, h);
    AT(rotations, 0, j) = h[j] / hypot(h[j], h[j + 1]);
    AT(rotations, 1, j) = h[j + 1] / hypot(h[j], h[j + 1]);
    Rotate(rotations, j, h);
    Rotate(rotations, j, rhs.a);
  }
  *ok = (PetscBool)(PetscAbsReal(rhs.a[j]) <= tol);
  while (j--) {
    const PetscReal weight = rhs.a[j] / AT(hessenberg, j, j);

    DenseAdd(-weight, DenseBlock(hessenberg, 0, j, j, 1), DenseRows(rhs, 0, j));
    DenseAdd(norm * weight, Shaped(basis, j, b), *x);
  }
  PetscCall(DenseFree(&basis, &hessenberg, &rotations, &rhs));
  PetscFunctionReturn(PETSC_SUCCESS);
}
