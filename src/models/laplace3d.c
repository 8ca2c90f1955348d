/* Example 1 of Palitta's paper: A = T (x) I (x) I + I (x) T (x) I + I (x) I (x) T with T = s tridiag(1, -2, 1), and
   B and C with entries s uniform(0, 1). The paper multiplies by s = 1 / (n0 - 1)^2 where a discretization would
   divide, and its iteration counts depend on that. */
#include "models/model_type.h"

static PetscReal Scale(PetscInt n0)
{
  return 1 / ((PetscReal)(n0 - 1) * (PetscReal)(n0 - 1));
}

static PetscScalar Stencil(PetscInt n0, PETSC_UNUSED const PetscInt point[], const PetscInt offset[])
{
  const int distance = (offset[0] != 0) + (offset[1] != 0) + (offset[2] != 0);

  return distance > 1 ? 0 : (distance == 0 ? -6 : 1) * Scale(n0);
}

/* The output function of SplitMix64 (Steele, Lea and Flood, 2014). */
static uint64_t Mix(uint64_t x)
{
  x += 0x9E3779B97F4A7C15U;
  x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9U;
  x = (x ^ x >> 27) * 0x94D049BB133111EBU;
  return x ^ x >> 31;
}

static PetscScalar Port(const Model *model, ModelPart part, PetscInt row, PetscInt col)
{
  const uint64_t stream = Mix(2 * (uint64_t)model->seed + (part == MODEL_CT));
  const uint64_t bits   = Mix(Mix(stream + (uint64_t)col) + (uint64_t)row);

  return Scale(model->n0) * (((PetscReal)(bits >> 12) + 0.5) * 0x1p-52);
}

const ModelType model_laplace3d = {.name = "laplace3d", .dimensions = 3, .stencil_points = 7, .default_n0 = 20, .A = Stencil, .port = Port};
