/* Lets a kept pole stand in for the one that a method wants. */
#include "poles/cost.h"
#include "poles/poles.h"

/* At this distance from the wanted pole, a kept one does half of its work. */
static const PetscReal HALF_DISTANCE = 1.8;

/* The pole to use in place of the wanted one: the nearest kept pole, until the work lost that way, so far and still to
   come, would have paid for a new factorization. */
Pole PoleReuseIfCheaper(const Shifted *shifted, Pole wanted, PoleRequest request, PetscReal *lost_work)
{
  const Factorization *nearest  = NULL;
  PetscReal            distance = PETSC_MAX_REAL;

  for (const Factorization *entry = shifted->kept; entry < shifted->kept + MOST_FACTORIZATIONS; entry++) {
    if (!entry->valid || PoleDistance(entry->pole, wanted) >= distance) continue;
    nearest  = entry;
    distance = PoleDistance(entry->pole, wanted);
  }
  if (!nearest) return wanted;

  const PetscReal ratio = PetscSqr(PetscSqr(distance / HALF_DISTANCE));
  const PetscReal loss  = ratio / (1 + ratio) * (CostOfSolve(shifted, nearest->pole, request.columns) + request.other_work);

  *lost_work += loss;
  if (PetscMin(*lost_work, loss * request.steps_left) + 0.25 * loss * request.steps_left < CostOfFactorization(shifted, wanted))
    return nearest->pole;
  *lost_work = 0;
  return wanted;
}
