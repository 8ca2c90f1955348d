/* The history of the poles, and the rule of each kind of space. */
#include "poles/poles.h"
#include "poles/simulation.h"

/* A solve whose pole is this far beyond the spectrum only loses digits, against a product with A. */
static const PetscReal BEYOND_SPECTRUM = 30;

/* The orthogonal matrix nearest to M, or an empty one if there is none. */
static PetscErrorCode PolarFactor(Dense M, Dense *Q)
{
  Dense     U = {0}, sigma = {0};
  PetscBool ok = (PetscBool)(M.rows == M.cols && M.rows > 0);

  PetscFunctionBegin;
  PetscCall(DenseFree(Q));
  if (ok) PetscCall(DenseSVD(M, &U, &sigma, &ok));
  if (ok && sigma.a[M.rows - 1] > PETSC_SQRT_MACHINE_EPSILON * sigma.a[0]) {
    PetscCall(DenseProduct(DenseT(U), M, Q));
    for (PetscInt i = 0; i < M.rows; i++) DenseScale(1 / sigma.a[i], DenseRows(*Q, i, 1));
    PetscCall(DenseProduct(U, *Q, Q));
  }
  PetscCall(DenseFree(&U, &sigma));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step has added so many columns, from the first active ones of G; carry maps the coordinates of that G to the new one. The
   modal residuals follow the model until a projected solve measures them again. */
PetscErrorCode PolesRecord(Poles *poles, const Pencil *pencil, Pole pole, PetscInt columns, PetscInt active, Dense carry)
{
  const PetscReal efficiency = PoleEfficiency(poles, pole), before = DenseNorm(ModalResiduals(poles->ritz));
  const Pole      effective = EffectivePole(pencil, poles->ritz, pole);
  Dense           turn      = {0};

  PetscFunctionBegin;
  if (poles->ritz.directions.rows != carry.cols) PetscCall(DenseFree(&poles->ritz.directions)); /* G has changed since */
  for (PetscInt j = 0; j < poles->ritz.count; j++) {
    const PetscReal factor = StepFactor(poles->ritz, j, effective, efficiency);

    poles->ritz.residual[j] *= factor;
    if (!poles->ritz.directions.rows) continue;
    DenseScale(factor, DenseBlock(poles->ritz.directions, 0, j, active, 1));
    poles->ritz.residual[j] = DenseNorm(DenseColumns(poles->ritz.directions, j, 1));
  }
  if (PoleIsFinite(pole) && poles->ritz.directions.rows) PetscCall(PolarFactor(carry, &turn));
  if (turn.rows) PetscCall(DenseProduct(turn, poles->ritz.directions, &poles->ritz.directions));
  else PetscCall(DenseFree(&poles->ritz.directions));
  PetscCall(PetscRealloc((poles->steps + 1) * sizeof(UsedPole), &poles->used));

  const PetscReal predicted = before > 0 ? log10(before / DenseNorm(ModalResiduals(poles->ritz))) : 0;

  poles->used[poles->steps++] = (UsedPole){pole, columns, predicted / efficiency, predicted};
  PetscCall(DenseFree(&turn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shares the measured progress among the steps since the last solve, in proportion to what was predicted for each. */
static void CreditSteps(Poles *poles, PetscReal residual)
{
  PetscReal predicted = 0;

  for (PetscInt i = poles->known; i < poles->steps; i++) predicted += poles->used[i].achieved;
  for (PetscInt i = poles->known; i < poles->steps && predicted > 0; i++)
    poles->used[i].achieved *= poles->measured > 0 ? log10(poles->measured / residual) / predicted : 1;
}

/* After a projected solve. One that failed has no modal residuals: it shows no progress, and all Ritz values get the same. */
PetscErrorCode PolesSetRitzValues(Poles *poles, Eigenvalues values)
{
  const PetscBool solved   = (PetscBool)(values.has_residuals && DenseNorm(ModalResiduals(values)) > 0);
  const PetscReal residual = solved ? DenseNorm(ModalResiduals(values)) : poles->measured > 0 ? poles->measured : 1;

  PetscFunctionBegin;
  CreditSteps(poles, residual);
  PetscCall(EigenvaluesDuplicate(values, &poles->ritz));
  if (!solved) PetscCall(DenseFree(&poles->ritz.directions));
  for (PetscInt j = 0; !solved && j < values.count; j++) poles->ritz.residual[j] = residual / PetscSqrtReal(values.count);
  poles->known    = poles->steps;
  poles->measured = residual;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasKeptPole(const Shifted *shifted)
{
  for (const Factorization *entry = shifted->kept; entry < shifted->kept + MOST_FACTORIZATIONS; entry++)
    if (entry->valid) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* On rank 0, once the pencil knows the bounds of its spectrum. The first pole of "auto" serves the lower part of that. */
PetscErrorCode PolesChoose(const Poles *poles, const Shifted *shifted, ARESpace kind, PoleRequest request, Pole *pole)
{
  const Pencil *pencil = shifted->pencil;

  PetscFunctionBegin;
  if (kind == ARE_SPACE_AUTO && !HasKeptPole(shifted)) *pole = (Pole){cbrt(PetscSqr(pencil->smallest) * pencil->largest), 0};
  else if (kind == ARE_SPACE_AUTO && request.wants_zero && poles->steps == 1 && !shifted->iterative) *pole = (Pole){0, 0};
  else if (kind == ARE_SPACE_AUTO && poles->ritz.count) PetscCall(SimulationChoose(poles, shifted, request, pole));
  else PetscCall(PolesAdaptive(poles, pencil->smallest, pencil->largest, ShiftedAllowsComplex(shifted), pole));
  if (pole->re > BEYOND_SPECTRUM * pencil->largest) *pole = (Pole){INFINITY, 0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On rank 0: orders the directions of G by the residual that the pole can remove along each. A direction is left out if that is
   below the given share of the largest. *active comes in as the columns of G. */
PetscErrorCode PolesChooseDirections(Poles *poles, const Pencil *pencil, Pole pole, PetscReal share, Dense *rotation, PetscInt *active)
{
  const PetscInt g         = *active;
  const Pole     effective = EffectivePole(pencil, poles->ritz, pole);
  Dense          removable = {0}, sigma = {0};
  PetscBool      ok;

  PetscFunctionBegin;
  if (poles->ritz.directions.rows != g) PetscCall(DenseFree(&poles->ritz.directions));
  if (poles->ritz.directions.rows != g || g > poles->ritz.count || !PoleIsFinite(pole)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseDuplicate(poles->ritz.directions, &removable));
  for (PetscInt j = 0; j < removable.cols; j++) DenseScale(1 - StepFactor(poles->ritz, j, effective, 1), DenseColumns(removable, j, 1));
  PetscCall(DenseSVD(removable, rotation, &sigma, &ok));
  while (ok && *active > 1 && sigma.a[*active - 1] < share * sigma.a[0]) (*active)--;
  if (*active < g) PetscCall(DenseProduct(DenseT(*rotation), poles->ritz.directions, &poles->ritz.directions));
  PetscCall(DenseFree(&removable, &sigma));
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
