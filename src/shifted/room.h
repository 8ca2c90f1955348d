/* What the files of this folder ask of each other. All collective. */
#ifndef PARRIC_SHIFTED_ROOM_H
#define PARRIC_SHIFTED_ROOM_H

#include "shifted/shifted.h"

static inline PetscBool IsComplex(Pole pole)
{
  return (PetscBool)(pole.im != 0);
}

static inline PetscBool IsTransposed(const Factorization *entry)
{
  return (PetscBool)(entry->transpositions % 2);
}

PetscErrorCode ShiftedDescribe(Shifted *shifted, const Factorization *entry);
PetscErrorCode FactorizationClear(const Shifted *shifted, Factorization *entry);
/* Whether the memory is there for the matrix of a new entry, and then for the first set-up of its solver. */
PetscErrorCode RoomForMatrix(const Shifted *shifted, Pole pole, PetscBool *fits);
PetscErrorCode RoomForSetUp(const Shifted *shifted, const Factorization *entry, PetscBool *fits);
/* After the entry ran out of memory: clears it, and takes the mildest remedy that is left. That may make the pole real. */
PetscErrorCode RoomRecover(Shifted *shifted, Factorization *entry, Pole *pole, PetscBool *recovered);

#endif
