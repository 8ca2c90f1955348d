/* What the files of the space share: the upkeep of the relation A V = E V T + G H. */
#ifndef PARRIC_SPACE_RELATION_H
#define PARRIC_SPACE_RELATION_H

#include "space/space.h"

/* Dropping a direction of the start block or of G changes the equation, so only rounding noise goes. A solve's direction may
   go at no risk, and goes once cancellation has left it fewer than six digits. */
static const PetscReal DROP_NOISE = 50 * PETSC_MACHINE_EPSILON, DROP_SOLVED = 1e-10;

/* A block on its way into the basis. EW is set only if there is an E, and the test block PW only for a structure. */
typedef struct {
  Dense W, EW, AW, PW;
} Block;

static inline PetscBool HasGram(const Space *space)
{
  return (PetscBool)((space->equation->pencil.definite && space->equation->pencil.E.op) || space->equation->pencil.has_energy);
}

static inline const Basis *TestBasis(const Space *space)
{
  return BasisIsItsOwnTest(&space->equation->pencil) ? &space->V : &space->EV;
}

PetscErrorCode SpaceDot(const Space *space, const Basis *basis, Dense X, Dense *S); /* S = basis^T X; *S may be X */
PetscErrorCode SpaceProduct(const Space *space, Dense X, Dense *Y);                 /* Y = A X; *Y may be X */
PetscErrorCode SpaceAppend(Space *space, Block *block, PetscBool solved, PetscInt used);

#endif
