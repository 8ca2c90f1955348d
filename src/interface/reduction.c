/* The life cycle and the settings of an AREReduction. */
#include "interface/reductionimpl.h"

static const PetscReal DEFAULT_TOL = 1e-3;

PetscErrorCode AREReductionCreate(MPI_Comm comm, AREReduction *reduction)
{
  AREReduction self;
  ARE          are;

  PetscFunctionBegin;
  PetscCheck(reduction, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The address of the AREReduction is NULL");
  *reduction = NULL;
  PetscCall(ARECreate(comm, &are));
  PetscCall(ARESetTruncation(are, 0)); /* a column that is small in one factor may meet a large one in the other */
  PetscCall(PetscHeaderCreate(self, ARE_REDUCTION_CLASSID, "AREReduction", "Balanced truncation", "ARE", comm, AREReductionDestroy,
                              AREReductionView));
  self->are   = are;
  self->tol   = DEFAULT_TOL;
  self->order = -1;
  *reduction  = self;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReductionReset(AREReduction reduction)
{
  PetscFunctionBegin;
  ReductionCheckIdle(reduction);
  PetscCall(ReductionDropResults(reduction));
  PetscCall(AREReductionSetCovariances(reduction, NULL, NULL));
  PetscCall(AREReset(reduction->are));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReductionDestroy(AREReduction *reduction)
{
  PetscFunctionBegin;
  PetscCheck(reduction, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The address of the AREReduction is NULL");
  if (!*reduction) PetscFunctionReturn(PETSC_SUCCESS);
  ReductionCheckObject(*reduction);
  if (((PetscObject)*reduction)->refct > 1) {
    ((PetscObject)*reduction)->refct--;
    *reduction = NULL;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(AREReductionSetCovariances(*reduction, NULL, NULL));
  PetscCall(ReductionDropResults(*reduction));
  PetscCall(AREDestroy(&(*reduction)->are));
  PetscCall(PetscHeaderDestroy(reduction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReductionGetARE(AREReduction reduction, ARE *are)
{
  PetscFunctionBegin;
  ReductionCheckArgument(reduction, are);
  *are = reduction->are;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReductionSetCovariances(AREReduction reduction, Mat Qn, Mat Rn)
{
  PetscFunctionBegin;
  ReductionCheckIdle(reduction);
  if (Qn) PetscCall(ARECheckMatrix(reduction->are, Qn, "Qn", PETSC_TRUE));
  if (Rn) PetscCall(ARECheckMatrix(reduction->are, Rn, "Rn", PETSC_TRUE));
  PetscCall(PetscObjectReference((PetscObject)Qn));
  PetscCall(PetscObjectReference((PetscObject)Rn));
  PetscCall(MatDestroy(&reduction->Qn));
  PetscCall(MatDestroy(&reduction->Rn));
  reduction->Qn = Qn;
  reduction->Rn = Rn;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReductionGetCovariances(AREReduction reduction, Mat *Qn, Mat *Rn)
{
  PetscFunctionBegin;
  ReductionCheckObject(reduction);
  if (Qn) *Qn = reduction->Qn;
  if (Rn) *Rn = reduction->Rn;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReductionSetType(AREReduction reduction, AREReductionType type)
{
  PetscFunctionBegin;
  ReductionCheckIdle(reduction);
  PetscCheck(type == ARE_REDUCTION_BALANCED || type == ARE_REDUCTION_LQG, AREComm(reduction->are), PETSC_ERR_ARG_OUTOFRANGE,
             "%d is no AREReductionType", (int)type);
  reduction->type = type;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReductionGetType(AREReduction reduction, AREReductionType *type)
{
  PetscFunctionBegin;
  ReductionCheckArgument(reduction, type);
  *type = reduction->type;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReductionSetTargets(AREReduction reduction, PetscInt order, PetscReal tol)
{
  PetscFunctionBegin;
  ReductionCheckIdle(reduction);
  PetscCheck(order >= 0 || order == PETSC_DEFAULT, AREComm(reduction->are), PETSC_ERR_ARG_OUTOFRANGE,
             "The order (-reduce_order) must not be negative, but is %" PetscInt_FMT, order);
  PetscCheck((tol > 0 && isfinite(tol)) || tol == PETSC_DEFAULT, AREComm(reduction->are), PETSC_ERR_ARG_OUTOFRANGE,
             "The tolerance (-reduce_tol) must be positive, but is %g", (double)tol);
  if (order != PETSC_DEFAULT) reduction->asked_order = order;
  if (tol != PETSC_DEFAULT) reduction->tol = tol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReductionGetTargets(AREReduction reduction, PetscInt *order, PetscReal *tol)
{
  PetscFunctionBegin;
  ReductionCheckObject(reduction);
  if (order) *order = reduction->asked_order;
  if (tol) *tol = reduction->tol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReductionSetSamples(AREReduction reduction, PetscInt count)
{
  PetscFunctionBegin;
  ReductionCheckIdle(reduction);
  PetscCheck(count >= 0, AREComm(reduction->are), PETSC_ERR_ARG_OUTOFRANGE,
             "The count of samples (-reduce_samples) must not be negative, but is %" PetscInt_FMT, count);
  reduction->asked_samples = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReductionGetSamples(AREReduction reduction, PetscInt *count)
{
  PetscFunctionBegin;
  ReductionCheckArgument(reduction, count);
  *count = reduction->asked_samples;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscEnum type;
  PetscInt  order, samples;
  PetscReal tol;
} Values;

static PetscErrorCode ReadValues(ParricOptionItems PetscOptionsObject, Values *values)
{
  PetscFunctionBegin;
  PetscCall(PetscOptionsEnum("-reduce", "Kind of truncation", "AREReductionSetType", AREReductionTypes, values->type, &values->type, NULL));
  PetscCall(PetscOptionsInt("-reduce_order", "Order of the model; 0 follows the tolerance", "AREReductionSetTargets", values->order,
                            &values->order, NULL));
  PetscCall(PetscOptionsReal("-reduce_tol", "Error bound to reach, relative to the largest Hankel singular value", "AREReductionSetTargets",
                             values->tol, &values->tol, NULL));
  PetscCall(PetscOptionsInt("-reduce_samples", "Frequencies at which the model is compared with the plant", "AREReductionSetSamples",
                            values->samples, &values->samples, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReductionSetFromOptions(AREReduction reduction)
{
  PetscErrorCode error = PETSC_SUCCESS;

  PetscFunctionBegin;
  ReductionCheckIdle(reduction);

  const PetscObject solver = (PetscObject)reduction->are;
  Values            values = {(PetscEnum)reduction->type, reduction->asked_order, reduction->asked_samples, reduction->tol};

  PetscCall(PetscObjectSetOptions((PetscObject)reduction, solver->options));
  PetscCall(PetscObjectSetOptionsPrefix((PetscObject)reduction, solver->prefix));
  PetscObjectOptionsBegin((PetscObject)reduction);
  if (!error) error = ReadValues(PetscOptionsObject, &values); /* the block holds memory until its end */
  PetscOptionsEnd();
  PetscCall(error);
  PetscCall(AREReductionSetType(reduction, (AREReductionType)values.type));
  PetscCall(AREReductionSetTargets(reduction, values.order, values.tol));
  PetscCall(AREReductionSetSamples(reduction, values.samples));
  PetscCall(ARESetFromOptions(reduction->are));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREReductionView(AREReduction reduction, PetscViewer viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  ReductionCheckObject(reduction);
  if (!viewer) PetscCall(PetscViewerASCIIGetStdout(AREComm(reduction->are), &viewer));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "AREReduction Object: %s\n", AREReductionTypes[reduction->type]));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "order: %" PetscInt_FMT " (0 follows the tolerance); tolerance: %g; samples: %" PetscInt_FMT "\n",
                                   reduction->asked_order, (double)reduction->tol, reduction->asked_samples));
  if (reduction->order >= 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "model of order %" PetscInt_FMT " with the error bound %g; accuracy of the values: %g\n",
                                     reduction->order, (double)reduction->error_bound, (double)reduction->balancing.accuracy));
  PetscCall(AREView(reduction->are, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
