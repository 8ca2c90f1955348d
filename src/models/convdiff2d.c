/* u_xx + u_yy - 10 x u_x - 100 y u_y on the unit square, by central differences with h = 1 / (n0 + 1). */
#include "models/model_type.h"

static PetscScalar Stencil(PetscInt n0, const PetscInt point[], const PetscInt offset[])
{
  static const PetscReal speed[]   = {10, 100};
  const PetscReal        diffusion = (PetscReal)(n0 + 1) * (PetscReal)(n0 + 1);
  const int              d         = offset[1] != 0;

  if (offset[0] && offset[1]) return 0;
  if (!offset[d]) return -4 * diffusion;
  /* At x = (i + 1) h, the weight x / (2 h) of the central difference is (i + 1) / 2. */
  return diffusion - (PetscReal)offset[d] * speed[d] * (PetscReal)(point[d] + 1) / 2;
}

const ModelType model_convdiff2d = {
    .name = "convdiff2d", .dimensions = 2, .stencil_points = 5, .default_n0 = 100, .A = Stencil, .port = ModelStrip};
