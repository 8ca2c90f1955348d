/* The key "reduction" of the report. */
#include "io/report_reduction.h"

static PetscErrorCode PutResponse(Json *json, AREReduction reduction)
{
  const AREReductionSample *samples;
  PetscInt                  count;

  PetscFunctionBeginUser;
  PetscCall(AREReductionGetResponse(reduction, &count, &samples));
  JsonOpen(json, "response", '[');
  for (PetscInt i = 0; i < count; i++) {
    JsonOpen(json, NULL, '{');
    JsonNumber(json, "frequency", samples[i].frequency);
    JsonNumber(json, "full", samples[i].full);
    JsonNumber(json, "reduced", samples[i].reduced);
    JsonNumber(json, "error", samples[i].error);
    JsonClose(json, '}');
  }
  JsonClose(json, ']');
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReportPutReduction(Json *json, AREReduction reduction)
{
  AREReductionType type;
  PetscInt         order = -1, asked_order, count;
  PetscReal        tol, bound, accuracy;
  PetscBool        holds;
  const PetscReal *values;

  PetscFunctionBeginUser;
  if (reduction) PetscCall(AREReductionGetOrder(reduction, &order));
  if (order < 0) {
    JsonNull(json, "reduction");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(AREReductionGetType(reduction, &type));
  PetscCall(AREReductionGetTargets(reduction, &asked_order, &tol));
  PetscCall(AREReductionGetErrorBound(reduction, &bound, &holds));
  PetscCall(AREReductionGetValues(reduction, &count, &values, &accuracy));
  JsonOpen(json, "reduction", '{');
  JsonString(json, "type", AREReductionTypes[type]);
  JsonInteger(json, "asked_order", asked_order);
  JsonNumber(json, "tol", tol);
  JsonInteger(json, "order", order);
  JsonNumber(json, "error_bound", bound);
  JsonBool(json, "bound_holds", holds);
  JsonNumber(json, "accuracy", accuracy);
  JsonOpen(json, "values", '[');
  for (PetscInt i = 0; i < count; i++) JsonNumber(json, NULL, values[i]);
  JsonClose(json, ']');
  PetscCall(PutResponse(json, reduction));
  JsonClose(json, '}');
  PetscFunctionReturn(PETSC_SUCCESS);
}
