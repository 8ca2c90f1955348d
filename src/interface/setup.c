/* Checks how the inputs fit together, and makes the pencil of the standard form from A and E. */
#include "events.h"
#include "interface/areimpl.h"

/* What a rank finds wrong with one input. The worst finding of any rank counts. */
typedef enum { ABSENT, FITTING, OTHER_LAYOUT, UNASSEMBLED } Finding;

static PetscBool IsOperator(int input)
{
  return (PetscBool)(input <= INPUT_EP);
}

static PetscBool IsSmall(int input)
{
  return (PetscBool)(input == INPUT_Q || input == INPUT_R);
}

static PetscErrorCode Inspect(ARE are, int input, int *finding)
{
  const Mat A = are->inputs[INPUT_A], M = are->inputs[input];
  PetscInt  local = 0, rows, cols;
  PetscBool assembled;

  PetscFunctionBegin;
  *finding = ABSENT;
  if (!M) PetscFunctionReturn(PETSC_SUCCESS);
  if (A) PetscCall(MatGetLocalSize(A, &local, NULL));
  PetscCall(MatGetLocalSize(M, &rows, &cols));
  PetscCall(MatAssembled(M, &assembled));
  if (!assembled) *finding = UNASSEMBLED;
  else *finding = IsSmall(input) || (rows == local && (!IsOperator(input) || cols == local)) ? FITTING : OTHER_LAYOUT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckShape(ARE are, int input, Finding finding)
{
  const char *name = AREInputNames[input];
  PetscInt    n, rows, cols;

  PetscFunctionBegin;
  PetscCheck(finding != UNASSEMBLED, AREComm(are), PETSC_ERR_ARG_WRONGSTATE,
             "%s is not assembled: call MatAssemblyBegin() and MatAssemblyEnd()", name);
  if (finding == ABSENT || IsSmall(input)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetSize(are->inputs[INPUT_A], &n, NULL));
  PetscCall(MatGetSize(are->inputs[input], &rows, &cols));
  PetscCheck(n > 0, AREComm(are), PETSC_ERR_ARG_SIZ, "A has no rows");
  PetscCheck(!IsOperator(input) || rows == cols, AREComm(are), PETSC_ERR_ARG_SIZ,
             "%s must be square, but is %" PetscInt_FMT " x %" PetscInt_FMT, name, rows, cols);
  PetscCheck(rows == n, AREComm(are), PETSC_ERR_ARG_SIZ, "%s has %" PetscInt_FMT " rows, but A has %" PetscInt_FMT, name, rows, n);
  PetscCheck(finding == FITTING, AREComm(are), PETSC_ERR_ARG_SIZ, "The layout of %s over the ranks differs from that of the rows of A",
             name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every rank raises the same error, even if only one of them sees its cause. */
PetscErrorCode ARECheckInputs(ARE are)
{
  const Mat *in = are->inputs;
  int        found[2 * INPUTS], *absent = found + INPUTS;

  PetscFunctionBegin;
  for (int i = 0; i < INPUTS; i++) {
    PetscCall(Inspect(are, i, &found[i]));
    absent[i] = found[i] == ABSENT;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, found, 2 * INPUTS, MPI_INT, MPI_MAX, AREComm(are)));
  for (int i = 0; i < INPUTS; i++)
    PetscCheck(found[i] == ABSENT || !absent[i], AREComm(are), PETSC_ERR_ARG_WRONGSTATE, "%s is set on some ranks only", AREInputNames[i]);
  PetscCheck(in[INPUT_A], AREComm(are), PETSC_ERR_ARG_WRONGSTATE, "There is no A: call ARESetOperators() first");
  PetscCheck(in[INPUT_B] || in[INPUT_CT], AREComm(are), PETSC_ERR_ARG_WRONGSTATE, "There is no B or C: call ARESetInputOutput() first");
  PetscCheck(in[are->form == ARE_FORM_FILTER ? INPUT_B : INPUT_CT], AREComm(are), PETSC_ERR_ARG_WRONGSTATE, "The %s form needs %s",
             AREForms[are->form], are->form == ARE_FORM_FILTER ? "B" : "C");
  PetscCheck(in[INPUT_E] || !in[INPUT_EP], AREComm(are), PETSC_ERR_ARG_INCOMP, "There is a preconditioning matrix for E, but no E");
  PetscCheck(!in[INPUT_Z0] || !in[INPUT_KT0], AREComm(are), PETSC_ERR_ARG_INCOMP, "Give an initial factor or an initial gain, not both");
  for (int i = 0; i < INPUTS; i++) PetscCall(CheckShape(are, i, (Finding)found[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The caller's KSP keeps its set-up, such as the grids of a multigrid, unless that is for another layout. If the caller has
   reset it, it has lost our matrix. */
static PetscErrorCode ReviewOwnKSP(ARE are, PetscInt rows)
{
  const Layout *layout = &are->equation.pencil.layout;
  PetscBool     has_matrix, resized = (PetscBool)(rows != layout->rows);

  PetscFunctionBegin;
  if (!are->solver.ksp || !are->shifted.kept[0].ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetOperatorsSet(are->solver.ksp, &has_matrix, NULL));
  PetscCall(FlagAny(layout, &resized));
  if (has_matrix && resized) PetscCall(KSPReset(are->solver.ksp));
  if (!has_matrix) PetscCall(ShiftedReset(&are->shifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes anew those of A and E that have changed, and keeps as much of the factorizations as is still valid. */
static PetscErrorCode UpdatePencil(ARE are, PetscInt rows, Change of_A, Change of_E)
{
  Pencil         *pencil        = &are->equation.pencil;
  const PetscBool was_symmetric = pencil->A.symmetric, was_mass_symmetric = pencil->E.symmetric;
  PetscBool       regular = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(SpaceReset(&are->space));
  PetscCall(ShiftedInvalidate(&are->shifted));
  if (of_A == NEW_PATTERN || of_E == NEW_PATTERN) {
    PetscCall(ShiftedReset(&are->shifted));
    PetscCall(PencilFree(pencil));
    PetscCall(LayoutCreate(AREComm(are), rows, &pencil->layout));
    pencil->owner = &are->owner;
    of_A = of_E = NEW_PATTERN;
  }
  pencil->smallest = pencil->largest = 0;
  are->run.open_loop                 = EVIDENCE_NONE;
  if (of_A) PetscCall(OperatorCreate(&pencil->layout, "A", are->inputs[INPUT_A], are->inputs[INPUT_AP], are->solver.transpose, &pencil->A));
  if (of_E) PetscCall(OperatorCreate(&pencil->layout, "E", are->inputs[INPUT_E], are->inputs[INPUT_EP], are->solver.transpose, &pencil->E));
  PetscCheck(pencil->E.has_transpose, AREComm(are), PETSC_ERR_SUP,
             "The matrix-free E is not symmetric, so it needs MatMult() and MatMultTranspose()");
  if (of_E) PetscCall(MassSetUp(pencil, &regular));
  PetscCheck(regular, AREComm(are), PETSC_ERR_ARG_WRONG, "E is singular to working precision; descriptor systems are not supported");
  if (was_symmetric != pencil->A.symmetric || was_mass_symmetric != pencil->E.symmetric) PetscCall(ShiftedReset(&are->shifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpPencil(ARE are)
{
  const Pencil   *pencil    = &are->equation.pencil;
  const PetscBool transpose = (PetscBool)(are->form == ARE_FORM_CONTROL);
  Fingerprint     now[2];
  Change          changes[2];
  PetscInt        rows;

  PetscFunctionBegin;
  if (transpose != are->solver.transpose && !(PencilIsSymmetric(pencil) && PencilIsAssembled(pencil))) are->has_pencil = PETSC_FALSE;
  are->solver.transpose = transpose;
  PetscCall(MatGetLocalSize(are->inputs[INPUT_A], &rows, NULL));
  PetscCall(ReviewOwnKSP(are, rows));
  PetscCall(AREFindChanges(are, now, changes));
  if (changes[0] == UNCHANGED && changes[1] == UNCHANGED) PetscFunctionReturn(PETSC_SUCCESS);
  are->has_pencil = PETSC_FALSE;
  PetscCall(UpdatePencil(are, rows, changes[0], changes[1]));
  PetscCall(PetscArraycpy(are->fingerprints, now, 2));
  are->has_pencil = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(ARE are)
{
  const Mat  *in    = are->inputs;
  const Terms terms = {are->form, in[INPUT_B], in[INPUT_CT], in[INPUT_Q], in[INPUT_R], in[INPUT_S]};

  PetscFunctionBegin;
  PetscCall(AREDropResults(are));
  PetscCall(ARECheckInputs(are));
  PetscCall(SetUpPencil(are));
  PetscCall(EquationReadTerms(&are->equation, &terms));
  PetscCall(EquationFinishTerms(&are->equation, are->form));
  PetscCall(EquationConvertStart(&are->equation, in[INPUT_Z0], in[INPUT_KT0], &are->run.Z0, &are->run.K0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ARESetUp(), for a caller that may be ARESolve(). */
PetscErrorCode AREPrepare(ARE are)
{
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARE_SetUp, are, 0, 0, 0));
  error = SetUp(are);
  PetscCall(PetscLogEventEnd(ARE_SetUp, are, 0, 0, 0));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetUp(ARE are)
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  PetscCall(AREPrepare(are));
  PetscFunctionReturn(PETSC_SUCCESS);
}
