/* Checks how the inputs fit together, and makes the pencil of the standard form from A and E. */
#include "interface/areimpl.h"

static PetscErrorCode CheckShape(ARE are, int input, const char name[], PetscBool square)
{
  const Mat A = are->inputs[INPUT_A], M = are->inputs[input];
  PetscInt  n, local, rows, cols, local_rows, local_cols;
  PetscBool assembled;
  int       mismatch;

  PetscFunctionBegin;
  if (!M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatAssembled(M, &assembled));
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(MatGetLocalSize(A, &local, NULL));
  PetscCall(MatGetSize(M, &rows, &cols));
  PetscCall(MatGetLocalSize(M, &local_rows, &local_cols));
  mismatch = !assembled ? 2 : local_rows != local || (square && local_cols != local);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &mismatch, 1, MPI_INT, MPI_MAX, AREComm(are)));
  PetscCheck(mismatch < 2, AREComm(are), PETSC_ERR_ARG_WRONGSTATE, "%s is not assembled", name);
  PetscCheck(n > 0, AREComm(are), PETSC_ERR_ARG_SIZ, "A has no rows");
  PetscCheck(!square || rows == cols, AREComm(are), PETSC_ERR_ARG_SIZ, "%s must be square, but is %" PetscInt_FMT " x %" PetscInt_FMT, name,
             rows, cols);
  PetscCheck(rows == n, AREComm(are), PETSC_ERR_ARG_SIZ, "%s has %" PetscInt_FMT " rows, but A has %" PetscInt_FMT, name, rows, n);
  PetscCheck(!mismatch, AREComm(are), PETSC_ERR_ARG_SIZ, "The layout of %s over the ranks differs from that of the rows of A", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckInputs(ARE are)
{
  const Mat *in = are->inputs;

  PetscFunctionBegin;
  PetscCheck(in[INPUT_A], AREComm(are), PETSC_ERR_ARG_WRONGSTATE, "There is no A: call ARESetOperators() first");
  PetscCheck(in[INPUT_B] || in[INPUT_CT], AREComm(are), PETSC_ERR_ARG_WRONGSTATE, "There is no B or C: call ARESetInputOutput() first");
  PetscCheck(in[are->form == ARE_FORM_FILTER ? INPUT_B : INPUT_CT], AREComm(are), PETSC_ERR_ARG_WRONGSTATE, "The %s form needs %s",
             AREForms[are->form], are->form == ARE_FORM_FILTER ? "B" : "C");
  PetscCheck(in[INPUT_E] || !in[INPUT_EP], AREComm(are), PETSC_ERR_ARG_INCOMP, "There is a preconditioning matrix for E, but no E");
  PetscCheck(!in[INPUT_Z0] || !in[INPUT_KT0], AREComm(are), PETSC_ERR_ARG_INCOMP, "Give an initial factor or an initial gain, not both");
  PetscCall(CheckShape(are, INPUT_A, "A", PETSC_TRUE));
  PetscCall(CheckShape(are, INPUT_E, "E", PETSC_TRUE));
  PetscCall(CheckShape(are, INPUT_AP, "The preconditioning matrix for A", PETSC_TRUE));
  PetscCall(CheckShape(are, INPUT_EP, "The preconditioning matrix for E", PETSC_TRUE));
  PetscCall(CheckShape(are, INPUT_B, "B", PETSC_FALSE));
  PetscCall(CheckShape(are, INPUT_CT, "C^T", PETSC_FALSE));
  PetscCall(CheckShape(are, INPUT_S, "S", PETSC_FALSE));
  PetscCall(CheckShape(are, INPUT_Z0, "The initial factor", PETSC_FALSE));
  PetscCall(CheckShape(are, INPUT_KT0, "The initial gain", PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum { UNCHANGED, NEW_VALUES, NEW_PATTERN } Change;

/* A matrix-free operator can change without a trace, so its values always count as new. */
static PetscErrorCode Restamp(ARE are, int input, PetscBool matrix_free, Change *change)
{
  const Mat   M   = are->inputs[input];
  const Stamp old = are->stamps[input];
  Stamp       now = {0};

  PetscFunctionBegin;
  if (M) {
    PetscCall(PetscObjectGetId((PetscObject)M, &now.id));
    PetscCall(MatGetNonzeroState(M, &now.pattern));
    PetscCall(PetscObjectStateGet((PetscObject)M, &now.values));
  }
  if (now.id != old.id || now.pattern != old.pattern) *change = NEW_PATTERN;
  else if (M && (now.values != old.values || matrix_free)) *change = PetscMax(*change, NEW_VALUES);
  are->stamps[input] = now;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How far A and E have changed since the pencil was made. */
static PetscErrorCode FindChanges(ARE are, Change *of_A, Change *of_E)
{
  const Pencil *pencil = &are->problem.pencil;
  Change        found[2];
  int           agreed[2];

  PetscFunctionBegin;
  found[0] = found[1] = are->has_pencil && are->solver.transpose == (are->form == ARE_FORM_CONTROL) ? UNCHANGED : NEW_PATTERN;
  PetscCall(Restamp(are, INPUT_A, pencil->A.matrix_free, &found[0]));
  PetscCall(Restamp(are, INPUT_AP, PETSC_FALSE, &found[0]));
  PetscCall(Restamp(are, INPUT_E, pencil->E.matrix_free, &found[1]));
  PetscCall(Restamp(are, INPUT_EP, PETSC_FALSE, &found[1]));
  for (int i = 0; i < 2; i++) agreed[i] = (int)found[i];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, agreed, 2, MPI_INT, MPI_MAX, AREComm(are)));
  *of_A = (Change)agreed[0];
  *of_E = (Change)agreed[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetUpPencil(ARE are)
{
  Pencil         *pencil        = &are->problem.pencil;
  const PetscBool was_symmetric = pencil->A.symmetric, was_mass_symmetric = pencil->E.symmetric;
  Change          of_A, of_E;
  PetscInt        rows;
  PetscBool       regular = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(FindChanges(are, &of_A, &of_E));
  if (of_A == UNCHANGED && of_E == UNCHANGED) PetscFunctionReturn(PETSC_SUCCESS);
  are->has_pencil       = PETSC_FALSE;
  are->solver.transpose = (PetscBool)(are->form == ARE_FORM_CONTROL);
  PetscCall(SpaceReset(&are->space));
  PetscCall(ShiftedInvalidate(&are->shifted));
  if (of_A == NEW_PATTERN || of_E == NEW_PATTERN) {
    PetscCall(ShiftedReset(&are->shifted));
    PetscCall(PencilFree(pencil));
    PetscCall(MatGetLocalSize(are->inputs[INPUT_A], &rows, NULL));
    PetscCall(LayoutCreate(AREComm(are), rows, &pencil->layout));
    pencil->owner = &are->owner;
    of_A = of_E = NEW_PATTERN;
  }
  pencil->smallest = pencil->largest = 0;
  if (of_A) PetscCall(OperatorCreate(&pencil->layout, "A", are->inputs[INPUT_A], are->inputs[INPUT_AP], are->solver.transpose, &pencil->A));
  if (of_E) PetscCall(OperatorCreate(&pencil->layout, "E", are->inputs[INPUT_E], are->inputs[INPUT_EP], are->solver.transpose, &pencil->E));
  PetscCheck(pencil->E.has_transpose, AREComm(are), PETSC_ERR_SUP,
             "The matrix-free E is not symmetric, so it needs MatMult() and MatMultTranspose()");
  if (of_E) PetscCall(MassSetUp(pencil, &regular));
  PetscCheck(regular, AREComm(are), PETSC_ERR_ARG_WRONG, "E is singular to working precision; descriptor systems are not supported");
  if (was_symmetric != pencil->A.symmetric || was_mass_symmetric != pencil->E.symmetric) PetscCall(ShiftedReset(&are->shifted));
  are->has_pencil = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetUp(ARE are)
{
  PetscFunctionBegin;
  ARECheckObject(are);
  ARECheckIdle(are);
  PetscCall(CheckInputs(are));
  PetscCall(AREDropResults(are));
  PetscCall(ARESetUpPencil(are));
  PetscCall(ARESetUpWeights(are));
  PetscCall(AREReadStart(are));
  PetscFunctionReturn(PETSC_SUCCESS);
}
