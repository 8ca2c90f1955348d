/* Most models are a stencil on a grid of n0 points in each direction, numbered with x running fastest. The boundary
   values are zero, so neighbours outside the grid are left out. The others give their size and their rows themselves. */
#ifndef PARRIC_MODEL_TYPE_H
#define PARRIC_MODEL_TYPE_H

#include "models/models.h"

enum { MAX_DIMENSIONS = 3, MAX_NEIGHBOURS = 27 };

typedef struct {
  PetscInt    count, cols[MAX_NEIGHBOURS];
  PetscScalar values[MAX_NEIGHBOURS];
} ModelRow;

void ModelRowAdd(ModelRow *entries, PetscInt col, PetscScalar value);

/* The entry that couples a grid point to the one at an offset of -1, 0 or 1 in each direction. */
typedef PetscScalar ModelStencil(PetscInt n0, const PetscInt point[], const PetscInt offset[]);
/* An entry of B or of C^T. */
typedef PetscScalar ModelPort(const Model *model, ModelPart part, PetscInt row, PetscInt col);

struct ModelType {
  const char   *name;
  int           dimensions, stencil_points;
  PetscInt      default_n0;
  ModelStencil *A, *E; /* E may be NULL */
  ModelPort    *port;
  bool          second_order;
  double (*size)(PetscInt n0);
  void (*row)(PetscInt n0, ModelPart part, PetscInt row, ModelRow *entries);
};

extern const ModelType model_laplace3d, model_convdiff2d, model_heat2d, model_oseen2d, model_cantilever2d;

/* In 2D: 1 in the strip 0.1 < x <= 0.3 for B and 0.7 < x <= 0.9 for C, and else 0. Several columns split a strip in y. */
ModelPort ModelStrip;

#endif
