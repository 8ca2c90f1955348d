/* The history of the poles, and the rule of each kind of space. */
#include "poles/poles.h"
#include "poles/cost.h"
#include "poles/simulation.h"

/* The simulation is followed while the run gains this share of the digits that it predicts. */
static const PetscReal TRUSTED_SHARE = 0.3;

/* At this distance from the wanted pole, a kept one does half of its work. */
static const PetscReal HALF_DISTANCE = 4;

/* A solve whose pole is this far beyond the spectrum only loses digits, against a product with A. */
static const PetscReal BEYOND_SPECTRUM = 30;

PetscErrorCode PolesRecord(Poles *poles, Pole pole, PetscInt columns)
{
  PetscFunctionBegin;
  PetscCall(PetscRealloc((poles->steps + 1) * sizeof(UsedPole), &poles->used));
  poles->used[poles->steps++] = (UsedPole){pole, columns};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesSetRitzValues(Poles *poles, Eigenvalues values)
{
  PetscFunctionBegin;
  PetscCall(EigenvaluesDuplicate(values, &poles->ritz));
  poles->known = poles->steps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pole to use in place of the wanted one: the nearest kept pole, until the work lost that way, so far and still to
   come, would have paid for a new factorization. At half_distance from the wanted pole, a kept one does half of its work. */
Pole PolesReuseIfCheaper(Poles *poles, const Shifted *shifted, Pole wanted, PetscReal half_distance, PoleRequest request)
{
  const Factorization *nearest  = NULL;
  PetscReal            distance = PETSC_MAX_REAL;

  for (const Factorization *entry = shifted->kept; entry < shifted->kept + MOST_FACTORIZATIONS; entry++) {
    if (!entry->valid || PoleDistance(entry->pole, wanted) >= distance) continue;
    nearest  = entry;
    distance = PoleDistance(entry->pole, wanted);
  }
  if (!nearest) return wanted;

  const PetscReal ratio = PetscSqr(PetscSqr(distance / half_distance));
  const PetscReal loss  = ratio / (1 + ratio) * (CostOfSolve(shifted, nearest->pole, request.columns) + request.other_work);

  poles->lost_work += loss;
  if (PetscMin(poles->lost_work, loss * request.steps_left) + 0.25 * loss * request.steps_left < CostOfFactorization(shifted, wanted))
    return nearest->pole;
  poles->lost_work = 0;
  return wanted;
}

static PetscBool HasKeptPole(const Shifted *shifted)
{
  for (const Factorization *entry = shifted->kept; entry < shifted->kept + MOST_FACTORIZATIONS; entry++)
    if (entry->valid) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* The modal residuals mislead where the closed loop is far from normal. That shows when the next projected solve finds much less
   progress than was predicted. */
static void CheckPrediction(Poles *poles)
{
  if (poles->known < poles->steps || !poles->ritz.has_residuals) return;

  const PetscReal now = DenseNorm(ModalResiduals(poles->ritz));

  poles->mispredicted = (PetscBool)(poles->predicted > 0 &&
                                    PetscLogReal(poles->measured / now) < TRUSTED_SHARE * PetscLogReal(poles->measured / poles->predicted));
  poles->measured     = now;
  poles->predicted    = 0;
}

/* The first pole serves the lower part of the spectrum. Later ones come from the simulation; while that is off, or the projected
   equation has no stabilizing solution to base it on, the adaptive pole gives way to a kept one unless a factorization pays. */
static PetscErrorCode ChooseByCost(Poles *poles, const Shifted *shifted, PoleRequest request, Pole *pole)
{
  const Pencil *pencil = shifted->pencil;
  Eigenvalues   modes  = {0};

  PetscFunctionBegin;
  *pole = (Pole){cbrt(PetscSqr(pencil->smallest) * pencil->largest), 0};
  if (!HasKeptPole(shifted)) PetscFunctionReturn(PETSC_SUCCESS);
  CheckPrediction(poles);
  if (!poles->ritz.has_residuals || poles->mispredicted) {
    PetscCall(PolesAdaptive(poles, pencil->smallest, pencil->largest, ShiftedAllowsComplex(shifted), pole));
    *pole = PolesReuseIfCheaper(poles, shifted, *pole, HALF_DISTANCE, request);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(EigenvaluesDuplicate(poles->ritz, &modes));
  DenseScale(1 / request.target, ModalResiduals(modes));
  for (PetscInt i = poles->known; i < poles->steps; i++) SimulateStep(pencil, modes, poles->used[i].pole);
  PetscCall(SimulationChoose(shifted, modes, request, pole));
  SimulateStep(pencil, modes, *pole);
  if (PoleIsFinite(*pole) || poles->predicted > 0) poles->predicted = request.target * DenseNorm(ModalResiduals(modes));
  PetscCall(EigenvaluesFree(&modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On rank 0, once the pencil knows the bounds of its spectrum. */
PetscErrorCode PolesChoose(Poles *poles, const Shifted *shifted, ARESpace kind, PoleRequest request, Pole *pole)
{
  const Pencil *pencil = shifted->pencil;

  PetscFunctionBegin;
  if (kind == ARE_SPACE_AUTO) PetscCall(ChooseByCost(poles, shifted, request, pole));
  else PetscCall(PolesAdaptive(poles, pencil->smallest, pencil->largest, ShiftedAllowsComplex(shifted), pole));
  if (pole->re > BEYOND_SPECTRUM * pencil->largest) *pole = (Pole){INFINITY, 0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesFree(Poles *poles)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(poles->used));
  PetscCall(EigenvaluesFree(&poles->ritz));
  *poles = (Poles){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
