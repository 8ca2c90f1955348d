/* A steel strip of 1 m x 0.125 m x 0.01 m in plane stress, clamped at x = 0, in SI units: M q'' + D q' + K q = B u with Rayleigh
   damping. It has 8 n0 x n0 square bilinear elements. The nodes are numbered with y running fastest, and each has its displacement
   in x, then that in y. */
#include "models/model_type.h"

static const PetscReal MODULUS = 2.1e11, POISSON = 0.3, DENSITY = 7850, THICKNESS = 0.01;
static const PetscReal MASS_DAMPING = 2, STIFFNESS_DAMPING = 1e-5, MICROMETRES = 1e6;
enum { SLENDERNESS = 8 };

static double Size(PetscInt n0)
{
  return 2 * SLENDERNESS * (double)n0 * ((double)n0 + 1);
}

/* The integral over (0, 1) of the product of the hat functions of the ends a and b, or of their derivatives. */
static PetscReal Integral(int a, bool derive_a, int b, bool derive_b)
{
  if (!derive_a && !derive_b) return a == b ? 1.0 / 3 : 1.0 / 6;
  return (derive_a ? 2 * a - 1 : 0.5) * (derive_b ? 2 * b - 1 : 0.5);
}

/* The same over the unit square, for the corners a and b, derived in the directions i and j; -1 is no derivative. */
static PetscReal SquareIntegral(const int a[2], int i, const int b[2], int j)
{
  return Integral(a[0], i == 0, b[0], j == 0) * Integral(a[1], i == 1, b[1], j == 1);
}

/* The entry of an element's matrix for the direction i at the corner a, and the direction j at the corner b. */
static PetscReal ElementEntry(PetscInt n0, ModelPart part, const int a[2], int i, const int b[2], int j)
{
  const PetscReal h = 1 / (PetscReal)(SLENDERNESS * n0), mu = MODULUS / (2 * (1 + POISSON)), lambda = 2 * mu * POISSON / (1 - POISSON);
  const PetscReal laplace   = i == j ? SquareIntegral(a, 0, b, 0) + SquareIntegral(a, 1, b, 1) : 0;
  const PetscReal mass      = i == j ? THICKNESS * DENSITY * h * h * SquareIntegral(a, -1, b, -1) : 0;
  const PetscReal stiffness = THICKNESS * (lambda * SquareIntegral(a, i, b, j) + mu * (SquareIntegral(a, j, b, i) + laplace));

  return part == MODEL_M ? mass : part == MODEL_K ? stiffness : MASS_DAMPING * mass + STIFFNESS_DAMPING * stiffness;
}

/* The node is the corner a of up to four elements. */
static void Row(PetscInt n0, ModelPart part, PetscInt row, ModelRow *entries)
{
  const PetscInt x = row / 2 / (n0 + 1) + 1, y = row / 2 % (n0 + 1);

  for (int own = 0; own < 4; own++) {
    const int a[2] = {own / 2, own % 2};

    if (x - a[0] >= SLENDERNESS * n0 || y - a[1] < 0 || y - a[1] >= n0) continue;
    for (int other = 0; other < 8; other++) {
      const int      b[2] = {other / 4, other / 2 % 2}, j = other % 2;
      const PetscInt node = (x - a[0] + b[0] - 1) * (n0 + 1) + y - a[1] + b[1];

      if (node >= 0) ModelRowAdd(entries, 2 * node + j, ElementEntry(n0, part, a, (int)(row % 2), b, j));
    }
  }
}

/* Column k of m belongs to the cross-section at x = 1 - k / m: a force of 1 N in y, or the mean deflection in micrometres. */
static PetscScalar Port(const Model *model, ModelPart part, PetscInt row, PetscInt col)
{
  const PetscInt64 n0 = model->n0, sections = SLENDERNESS * n0, cols = part == MODEL_B ? model->inputs : model->outputs;

  if (row % 2 == 0 || row / 2 / (n0 + 1) != sections - 1 - col * sections / cols) return 0;
  return (part == MODEL_B ? 1 : MICROMETRES) / (PetscReal)(n0 + 1);
}

const ModelType model_cantilever2d = {
    .name = "cantilever2d", .stencil_points = 18, .default_n0 = 16, .second_order = true, .size = Size, .row = Row, .port = Port};
