/* Built-in systems of any size. Their numbers depend on the settings alone, not on the count of ranks. */
#ifndef PARRIC_MODELS_H
#define PARRIC_MODELS_H

#include <petscmat.h>
#include <stdbool.h>

typedef struct ModelType ModelType;

typedef struct {
  const ModelType *type; /* NULL if no model is chosen */
  PetscInt         n0;   /* interior grid points in each direction */
  PetscInt         inputs, outputs, seed;
} Model;

typedef enum { MODEL_A, MODEL_E, MODEL_B, MODEL_CT } ModelPart;

typedef struct {
  const char *name;
  double      n;       /* may be beyond PetscInt */
  double      entries; /* a bound for A, and for E */
  bool        has_mass;
} ModelInfo;

/* Reads -model and the -model_ options. */
PetscErrorCode ModelSetFromOptions(MPI_Comm comm, Model *model);
ModelInfo      ModelGetInfo(const Model *model);
/* A and E are AIJ, B and C^T dense, with the rows laid out as PETSC_DECIDE does it. Collective. */
PetscErrorCode ModelCreate(MPI_Comm comm, const Model *model, ModelPart part, Mat *matrix);

#endif
