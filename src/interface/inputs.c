/* The caller's matrices. ARESetUp() checks how they fit together, so they may be set in any order. */
#include "interface/areimpl.h"

const char *const AREInputNames[INPUTS] = {"A",
                                           "E",
                                           "The preconditioning matrix for A",
                                           "The preconditioning matrix for E",
                                           "B",
                                           "C^T",
                                           "Q",
                                           "R",
                                           "S",
                                           "The initial factor",
                                           "The initial gain"};

/* A matrix that may be whole on every rank need not share the solver's communicator. */
PetscErrorCode ARECheckMatrix(ARE are, Mat M, const char name[], PetscBool may_be_whole)
{
  PetscMPIInt relation, ranks;

  PetscFunctionBegin;
  PetscCheck(((PetscObject)M)->classid == MAT_CLASSID, AREComm(are), PETSC_ERR_ARG_WRONG, "%s is not a Mat", name);
  PetscCallMPI(MPI_Comm_compare(AREComm(are), PetscObjectComm((PetscObject)M), &relation));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)M), &ranks));
  PetscCheck(relation == MPI_IDENT || relation == MPI_CONGRUENT || (may_be_whole && ranks == 1), AREComm(are), PETSC_ERR_ARG_NOTSAMECOMM,
             "%s is not on the communicator of the solver", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first-order form stays, and no longer follows M, D and K. */
PetscErrorCode AREDropSecondOrder(ARE are)
{
  PetscFunctionBegin;
  for (int i = 0; i < SECOND_ORDER_INPUTS; i++) PetscCall(MatDestroy(&are->second_order[i]));
  are->second_order_print = (Fingerprint){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets count consecutive inputs, or none of them. */
static PetscErrorCode SetInputs(ARE are, int first, int count, const Mat matrices[])
{
  PetscFunctionBegin;
  ARECheckObject(are);
  PetscCheck(are->activity == IDLE, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "Setting a matrix is not allowed during ARESolve()");
  for (int i = 0, input = first; i < count; i++, input++)
    if (matrices[i]) PetscCall(ARECheckMatrix(are, matrices[i], AREInputNames[input], (PetscBool)(input == INPUT_Q || input == INPUT_R)));
  if (first == INPUT_A || first == INPUT_B) PetscCall(AREDropSecondOrder(are));
  for (int i = 0; i < count; i++) PetscCall(PetscObjectReference((PetscObject)matrices[i]));
  for (int i = 0; i < count; i++) {
    PetscCall(MatDestroy(&are->inputs[first + i]));
    are->inputs[first + i] = matrices[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetInputs(ARE are, int first, int count, Mat *const matrices[])
{
  PetscFunctionBegin;
  ARECheckObject(are);
  for (int i = 0; i < count; i++)
    if (matrices[i]) *matrices[i] = are->inputs[first + i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetOperators(ARE are, Mat A, Mat E)
{
  PetscFunctionBegin;
  ARECheckArgument(are, A);
  PetscCall(SetInputs(are, INPUT_A, 2, (Mat[]){A, E}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetOperators(ARE are, Mat *A, Mat *E)
{
  return GetInputs(are, INPUT_A, 2, (Mat *[]){A, E});
}

PetscErrorCode ARESetPreconditioningMatrices(ARE are, Mat Ap, Mat Ep)
{
  return SetInputs(are, INPUT_AP, 2, (Mat[]){Ap, Ep});
}

PetscErrorCode AREGetPreconditioningMatrices(ARE are, Mat *Ap, Mat *Ep)
{
  return GetInputs(are, INPUT_AP, 2, (Mat *[]){Ap, Ep});
}

PetscErrorCode ARESetInputOutput(ARE are, Mat B, Mat Ct)
{
  PetscFunctionBegin;
  ARECheckObject(are);
  PetscCheck(B || Ct, AREComm(are), PETSC_ERR_ARG_NULL, "B and Ct are both NULL");
  PetscCall(SetInputs(are, INPUT_B, 2, (Mat[]){B, Ct}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetInputOutput(ARE are, Mat *B, Mat *Ct)
{
  return GetInputs(are, INPUT_B, 2, (Mat *[]){B, Ct});
}

PetscErrorCode AREGetStructure(ARE are, AREStructure *structure, PetscInt *order)
{
  PetscFunctionBegin;
  ARECheckObject(are);
  if (structure) *structure = are->equation.pencil.structure;
  if (order) *order = are->equation.pencil.order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetWeights(ARE are, Mat Q, Mat R, Mat S)
{
  return SetInputs(are, INPUT_Q, 3, (Mat[]){Q, R, S});
}

PetscErrorCode AREGetWeights(ARE are, Mat *Q, Mat *R, Mat *S)
{
  return GetInputs(are, INPUT_Q, 3, (Mat *[]){Q, R, S});
}

PetscErrorCode ARESetInitialFactor(ARE are, Mat Z0)
{
  return SetInputs(are, INPUT_Z0, 1, &Z0);
}

PetscErrorCode AREGetInitialFactor(ARE are, Mat *Z0)
{
  return GetInputs(are, INPUT_Z0, 1, &Z0);
}

PetscErrorCode ARESetInitialGain(ARE are, Mat Kt0)
{
  return SetInputs(are, INPUT_KT0, 1, &Kt0);
}

PetscErrorCode AREGetInitialGain(ARE are, Mat *Kt0)
{
  return GetInputs(are, INPUT_KT0, 1, &Kt0);
}
