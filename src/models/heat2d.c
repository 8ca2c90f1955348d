/* The heat equation on the unit square, by bilinear finite elements with h = 1 / (n0 + 1). With the 1D matrices
   M = h/6 tridiag(1, 4, 1) and K = 1/h tridiag(-1, 2, -1), E = M (x) M and A = -(K (x) M + M (x) K). */
#include "models/model_type.h"

/* Makes the feedback about as strong as the diffusion. */
static const PetscReal port_weight = 100;

static PetscReal Spacing(PetscInt n0)
{
  return 1 / (PetscReal)(n0 + 1);
}

static PetscReal Mass1D(PetscInt n0, PetscInt offset)
{
  return (offset ? 1 : 4) * Spacing(n0) / 6;
}

static PetscReal Stiffness1D(PetscInt n0, PetscInt offset)
{
  return (offset ? -1 : 2) / Spacing(n0);
}

static PetscScalar Operator(PetscInt n0, PETSC_UNUSED const PetscInt point[], const PetscInt offset[])
{
  return -(Stiffness1D(n0, offset[0]) * Mass1D(n0, offset[1]) + Mass1D(n0, offset[0]) * Stiffness1D(n0, offset[1]));
}

static PetscScalar Mass(PetscInt n0, PETSC_UNUSED const PetscInt point[], const PetscInt offset[])
{
  return Mass1D(n0, offset[0]) * Mass1D(n0, offset[1]);
}

/* Each basis function has the integral h^2: B is a heat source in one strip, and C the integral over the other. */
static PetscScalar Port(const Model *model, ModelPart part, PetscInt row, PetscInt col)
{
  return port_weight * Spacing(model->n0) * Spacing(model->n0) * ModelStrip(model, part, row, col);
}

const ModelType model_heat2d = {
    .name = "heat2d", .dimensions = 2, .stencil_points = 9, .default_n0 = 100, .A = Operator, .E = Mass, .port = Port};
