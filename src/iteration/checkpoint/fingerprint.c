/* Tells one equation from another by a few numbers for each of its matrices. A hash of their entries would not do: some have none,
   and a matrix that is assembled on another number of ranks differs by rounding. */
#include "iteration/checkpoint/checkpoint.h"

/* Far above rounding, and below any change that shows in a residual of the usual tolerance. */
static const PetscReal SAME = 1e-10;

/* One column for each part of the standard form. With y = M v and fixed random u and v, its rows are these. */
enum { ORDER, WIDTH, LOG_NORM_OF_Y, U_DOT_UNIT_Y, NUMBERS };
enum { PART_A, PART_E, PART_B, PART_C, PART_F, PARTS };
enum { SEED_OF_U = 71, SEED_OF_V = 72 };

static PetscErrorCode Describe(const Layout *layout, PetscInt columns, Dense y, PetscReal numbers[])
{
  Dense     u = {0}, dot = {0};
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(TallRandom(layout, 1, SEED_OF_U, &u));
  PetscCall(TallNorm(layout, y, &norm));
  PetscCall(TallDot(layout, u, y, &dot));
  numbers[ORDER]         = layout->n;
  numbers[WIDTH]         = columns;
  numbers[LOG_NORM_OF_Y] = norm > 0 ? PetscLogReal(norm) : 0;
  numbers[U_DOT_UNIT_Y]  = norm > 0 ? dot.a[0] / norm : 0;
  PetscCall(DenseFree(&u, &dot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ChangeUnits(Dense from, Dense to, Dense X)
{
  RowsDivide(from, X);
  RowsMultiply(to, X);
}

/* The columns are scaled alike first, so that a weak input counts as much as a strong one. */
static PetscErrorCode DescribeTall(const Layout *layout, Dense given, Dense from, Dense to, PetscReal numbers[])
{
  Dense     M = {0}, norms = {0}, v = {0}, y = {0};
  PetscReal logs = 0;

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(given, &M));
  ChangeUnits(from, to, M);
  PetscCall(TallColumnNorms(layout, M, &norms));
  PetscCall(DenseAllocate(M.cols, 1, &v));
  DenseSetRandom(v, 0, SEED_OF_V);
  for (PetscInt j = 0; j < M.cols; j++) {
    if (norms.a[j] == 0) continue;
    logs += v.a[j] * PetscLogReal(norms.a[j]);
    v.a[j] /= norms.a[j];
  }
  PetscCall(DenseCreate(layout->rows, 1, &y));
  if (M.cols) PetscCall(DenseMultiply(1, M, v, 0, y));
  PetscCall(Describe(layout, M.cols, y, numbers));
  numbers[LOG_NORM_OF_Y] += logs;
  PetscCall(DenseFree(&M, &norms, &v, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FingerprintEquation(const Equation *equation, Dense left, Dense right, Dense *fingerprint)
{
  const Pencil *pencil = &equation->pencil;
  const Layout *layout = &pencil->layout;
  Dense         v = {0}, y = {0};

  PetscFunctionBegin;
  PetscCall(DenseCreate(NUMBERS, PARTS, fingerprint));
  PetscCall(TallRandom(layout, 1, SEED_OF_V, &v));
  ChangeUnits(equation->right, right, v);
  PetscCall(DenseAllocate(v.rows, 1, &y));
  for (int part = PART_A; part <= PART_E; part++) {
    PetscCall(OperatorApply(layout, part == PART_A ? &pencil->A : &pencil->E, PETSC_FALSE, v, y));
    ChangeUnits(equation->left, left, y);
    PetscCall(Describe(layout, layout->n, y, &AT(*fingerprint, 0, part)));
  }
  PetscCall(DescribeTall(layout, equation->B, equation->right, right, &AT(*fingerprint, 0, PART_B)));
  PetscCall(DescribeTall(layout, equation->Ct, equation->left, left, &AT(*fingerprint, 0, PART_C)));
  PetscCall(DescribeTall(layout, equation->F, equation->left, left, &AT(*fingerprint, 0, PART_F)));
  PetscCall(SmallBroadcast(layout, fingerprint));
  PetscCall(DenseFree(&v, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *FingerprintDifference(Dense one, Dense other)
{
  static const char *const parts[] = {"its system matrix or its form", "its mass matrix", "its quadratic term", "its constant term",
                                      "its cross term"};

  if (one.rows != NUMBERS || one.cols != PARTS || AT(one, ORDER, 0) != AT(other, ORDER, 0)) return "its order";
  for (int part = 0; part < PARTS; part++)
    for (int i = 0; i < NUMBERS; i++)
      if (!(PetscAbsReal(AT(one, i, part) - AT(other, i, part)) <= SAME)) return parts[part];
  return NULL;
}
