/* A small system in the standard form, held both explicitly and by a solver whose insides the tests look at. */
#ifndef PARRIC_TESTS_PLANT_H
#define PARRIC_TESTS_PLANT_H

#include "explicit.h"
#include "interface/areimpl.h"

typedef enum { MASS_NONE, MASS_DEFINITE, MASS_INDEFINITE, MASS_NONSYMMETRIC, MASS_KINDS } MassKind;
typedef enum { DRIFT_SYMMETRIC, DRIFT_CONVECTIVE, DRIFT_OSCILLATORY, DRIFT_KINDS } DriftKind;

typedef struct {
  Dense A, E, B, Ct, F; /* as in equation/equation.h */
  ARE   are;            /* set up, but not solved */
} Plant;

/* Only a convective plant has a cross term F. */
PetscErrorCode PlantCreate(MassKind mass, DriftKind drift, Plant *plant);
PetscErrorCode PlantCreateFlow(Plant *plant, Dense *divergence); /* of index 2, with the identity as its mass matrix */
Dense          PlantResidual(const Plant *plant, Dense X);
Dense          PlantDerivative(const Plant *plant, Dense X, Dense D); /* of the residual at X, in the direction D */
Dense          PlantBasis(const Plant *plant, const Basis *V);

#endif
