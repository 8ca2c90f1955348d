/* Built-in systems of any size. Their numbers depend on the settings alone, not on the count of ranks. */
#ifndef PARRIC_MODELS_H
#define PARRIC_MODELS_H

#include <petscmat.h>
#include <stdbool.h>

typedef struct ModelType ModelType;

typedef struct {
  const ModelType *type; /* NULL if no model is chosen */
  PetscInt         n0;   /* sets the grid: its interior points in each direction, or its cells across */
  PetscInt         inputs, outputs, seed;
} Model;

typedef enum { MODEL_A, MODEL_E, MODEL_M, MODEL_D, MODEL_K, MODEL_B, MODEL_CT } ModelPart;

typedef struct {
  const char *name;
  double      n;                      /* may be beyond PetscInt */
  double      entries;                /* a bound for each square matrix */
  bool        has_mass, second_order; /* the latter has M, D and K of order n in place of A and E */
} ModelInfo;

/* Reads -model and the -model_ options. */
PetscErrorCode ModelSetFromOptions(MPI_Comm comm, Model *model);
ModelInfo      ModelGetInfo(const Model *model);
/* The square matrices are AIJ, B and C^T dense, with the rows laid out as PETSC_DECIDE does it. Collective. */
PetscErrorCode ModelCreate(MPI_Comm comm, const Model *model, ModelPart part, Mat *matrix);

#endif
