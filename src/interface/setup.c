/* Checks how the inputs fit together, and makes the standard form from them. */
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
  PetscCheck(in[INPUT_B] || in[INPUT_CT] || in[INPUT_Q], AREComm(are), PETSC_ERR_ARG_WRONGSTATE,
             "There is no B or C: call ARESetInputOutput() first");
  PetscCheck(in[are->form == ARE_FORM_FILTER ? INPUT_B : INPUT_CT] || in[INPUT_Q], AREComm(are), PETSC_ERR_ARG_WRONGSTATE,
             "The %s form needs %s, or a Q of order n", AREForms[are->form], are->form == ARE_FORM_FILTER ? "B" : "C");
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

/* Whether the solves go through code of the caller's that knows the caller's units: a callback, or a preconditioner that was built
   from grids or by hand. */
static PetscErrorCode SolverKnowsUnits(ARE are, PetscBool *knows)
{
  PC pc;
  DM grid;

  PetscFunctionBegin;
  *knows = (PetscBool)(are->shifted_solve != NULL);
  if (*knows || !are->solver.ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(are->solver.ksp, &pc));
  PetscCall(PCGetDM(pc, &grid));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, knows, PCMG, PCSHELL, PCMAT, PCCOMPOSITE, PCFIELDSPLIT, PCKSP, ""));
  if (grid) *knows = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREMayBalance(ARE are, PetscBool *may)
{
  PetscBool knows_units;

  PetscFunctionBegin;
  PetscCall(SolverKnowsUnits(are, &knows_units));
  *may = (PetscBool)(are->balance && !knows_units);
  for (int i = INPUT_A; IsOperator(i) && *may; i++)
    if (are->inputs[i]) PetscCall(MatHasOperation(are->inputs[i], MATOP_GET_ROW, may));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells which of A and E have changed. If either has, there is no pencil until UpdatePencil(), but there is its layout. */
static PetscErrorCode ReviewPencil(ARE are, PetscBool may_balance, Change changes[2])
{
  Equation       *equation  = &are->equation;
  Pencil         *pencil    = &equation->pencil;
  const PetscBool transpose = (PetscBool)(are->form == ARE_FORM_CONTROL), scaled = EquationIsScaled(equation);
  Fingerprint     now[2];
  PetscInt        rows;

  PetscFunctionBegin;
  if (transpose != are->solver.transpose && (scaled || !PencilIsSymmetric(pencil) || !PencilIsAssembled(pencil)))
    are->has_pencil = PETSC_FALSE;
  if (scaled && !may_balance) are->has_pencil = PETSC_FALSE;
  are->solver.transpose = transpose;
  PetscCall(MatGetLocalSize(are->inputs[INPUT_A], &rows, NULL));
  PetscCall(ReviewOwnKSP(are, rows));
  PetscCall(AREFindChanges(are, now, changes));
  PetscCall(PetscArraycpy(are->fingerprints, now, 2));
  if (changes[0] || changes[1]) are->has_pencil = PETSC_FALSE;
  if (changes[0] != NEW_PATTERN && changes[1] != NEW_PATTERN) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpaceReset(&are->space));
  PetscCall(ShiftedReset(&are->shifted));
  PetscCall(EquationFree(equation));
  PetscCall(LayoutCreate(AREComm(are), rows, &pencil->layout));
  pencil->owner = &are->owner;
  changes[0] = changes[1] = NEW_PATTERN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The operator of the standard form for INPUT_A or INPUT_E. */
static PetscErrorCode UpdateOperator(ARE are, int input, Operator *op)
{
  const Equation *equation  = &are->equation;
  const PetscBool transpose = are->solver.transpose;
  Mat             M, approximation;

  PetscFunctionBegin;
  PetscCall(EquationScaleOperator(equation, are->inputs[input], transpose, &M));
  PetscCall(EquationScaleOperator(equation, are->inputs[input + INPUT_AP], transpose, &approximation));

  const PetscErrorCode error = OperatorCreate(&equation->pencil.layout, AREInputNames[input], M, approximation, transpose, op);

  PetscCall(MatDestroy(&M));
  PetscCall(MatDestroy(&approximation));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes A or E anew, and keeps as much of the factorizations as is still valid. */
static PetscErrorCode UpdatePencil(ARE are, PetscBool new_A, PetscBool new_E)
{
  Pencil         *pencil        = &are->equation.pencil;
  const PetscBool was_symmetric = pencil->A.symmetric, was_mass_symmetric = pencil->E.symmetric;
  const PetscBool may_halve = (PetscBool)(!are->solver.ksp || are->second_order[SECOND_ORDER_M]); /* its own KSP expects order n */
  PetscBool       same_pattern;

  PetscFunctionBegin;
  are->has_pencil = PETSC_FALSE;
  PetscCall(SpaceReset(&are->space));
  PetscCall(ShiftedInvalidate(&are->shifted));
  pencil->smallest = pencil->largest = 0;
  are->run.open_loop                 = EVIDENCE_NONE;
  if (new_A) PetscCall(UpdateOperator(are, INPUT_A, &pencil->A));
  if (new_E) PetscCall(UpdateOperator(are, INPUT_E, &pencil->E));
  PetscCheck(pencil->E.has_transpose, AREComm(are), PETSC_ERR_SUP,
             "The matrix-free E is not symmetric, so it needs MatMult() and MatMultTranspose()");
  PetscCall(PencilSetUp(pencil, new_E, may_halve, (Dense[]){are->equation.left, are->equation.right}, &same_pattern));
  if (!same_pattern || was_symmetric != pencil->A.symmetric || was_mass_symmetric != pencil->E.symmetric)
    PetscCall(ShiftedReset(&are->shifted));
  are->has_pencil = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The units of a structure come from its energy, and so from a pencil in the given units. */
static PetscErrorCode BalanceIfStructure(ARE are)
{
  Equation *equation = &are->equation;
  Pencil   *pencil   = &equation->pencil;
  PetscBool may_be;

  PetscFunctionBegin;
  PetscCall(MayBeFirstOrderForm(&pencil->layout, are->inputs[INPUT_A], are->inputs[INPUT_E], &may_be));
  if (!may_be) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseFree(&equation->left, &equation->right));
  PetscCall(UpdatePencil(are, PETSC_TRUE, PETSC_TRUE));
  if (pencil->has_energy) PetscCall(EquationBalanceStructure(equation));
  if (!EquationIsScaled(equation)) PetscFunctionReturn(PETSC_SUCCESS);
  are->has_pencil = PETSC_FALSE;
  PetscCall(UpdateOperator(are, INPUT_A, &pencil->A));
  PetscCall(UpdateOperator(are, INPUT_E, &pencil->E));
  PetscCall(PencilFollowUnits(pencil, (Dense[]){equation->left, equation->right}));
  are->has_pencil = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Balance(ARE are, PetscBool *new_units)
{
  const PetscBool keep = are->has_pencil;

  PetscFunctionBegin;
  if (!keep) PetscCall(BalanceIfStructure(are));
  if (!are->has_pencil || !are->equation.pencil.has_energy)
    PetscCall(EquationBalance(&are->equation, are->inputs[INPUT_A], are->inputs[INPUT_E], are->solver.transpose, keep, new_units));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The units depend on the weighted terms, and the pencil on the units. */
static PetscErrorCode SetUp(ARE are)
{
  const Mat  *in       = are->inputs;
  const Terms terms    = {are->form, in[INPUT_B], in[INPUT_CT], in[INPUT_Q], in[INPUT_R], in[INPUT_S]};
  Equation   *equation = &are->equation;
  Change      changes[2];
  PetscBool   may_balance, new_units = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(AREDropResults(are));
  PetscCall(ARECheckInputs(are));
  PetscCall(AREMayBalance(are, &may_balance));
  PetscCall(ReviewPencil(are, may_balance, changes));
  PetscCall(EquationReadTerms(equation, &terms));
  if (CheckpointIsPending(&are->run)) PetscCall(CheckpointRestoreUnits(&are->run, &new_units));
  else if (may_balance) PetscCall(Balance(are, &new_units));
  if (new_units || !are->has_pencil)
    PetscCall(UpdatePencil(are, (PetscBool)(new_units || changes[0]), (PetscBool)(new_units || changes[1])));
  PetscCall(EquationFinishTerms(equation, are->form));
  PetscCall(EquationConvertStart(equation, in[INPUT_Z0], in[INPUT_KT0], &are->run.Z0, &are->run.K0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ARESetUp(), for a caller that may be ARESolve(). */
PetscErrorCode AREPrepare(ARE are)
{
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARE_SetUp, are, 0, 0, 0));
  error = AREUpdateFirstOrderForm(are);
  if (!error) error = ARESetUpKeepingFactorizations(are, SetUp);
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
