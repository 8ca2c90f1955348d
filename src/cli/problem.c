#include "cli/problem.h"

#include "cli/memory.h"
#include "io/load.h"
#include "io/share.h"

PetscErrorCode ProblemPlan(Problem *problem, const Options *options, ARE are)
{
  Plan        *plan  = &problem->plan;
  const double start = MPI_Wtime();
  AREForm      form;

  PetscFunctionBeginUser;
  PetscCall(AREGetForm(are, &form));
  problem->filter = form == ARE_FORM_FILTER;
  if (IsRoot(PETSC_COMM_WORLD)) (void)PlanMake(plan, options, problem->filter);
  PetscCall(FaultShare(PETSC_COMM_WORLD, &plan->fault));
  PetscCallMPI(MPI_Bcast(plan->shapes, (PetscMPIInt)sizeof plan->shapes, MPI_BYTE, 0, PETSC_COMM_WORLD));
  problem->read_seconds = MPI_Wtime() - start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With k empty rows, A has the eigenvalue 0 at least k times, which takes k inputs to move. So a large system whose
   rows are mostly empty has no solution, and its n is not backed by the size of its file. */
static PetscInt FewestEntries(Role role, PetscInt n)
{
  return (role == ROLE_A || role == ROLE_M) && n > SMALL_SYSTEM_STATES ? n / 2 : 0;
}

static PetscErrorCode LoadMatrix(Problem *problem, const Options *options, Role role)
{
  static const ModelPart parts[ROLE_COUNT] = {[ROLE_A] = MODEL_A, [ROLE_E] = MODEL_E, [ROLE_M] = MODEL_M, [ROLE_D] = MODEL_D,
                                              [ROLE_K] = MODEL_K, [ROLE_B] = MODEL_B, [ROLE_C] = MODEL_CT};
  const Shape           *shape             = &problem->plan.shapes[role];
  const PetscInt         rows = (PetscInt)shape->rows, cols = (PetscInt)shape->cols;
  Reader                *reader = &problem->plan.readers[role];
  Mat                   *matrix = &problem->matrices[role];

  PetscFunctionBeginUser;
  if (shape->origin == ORIGIN_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  if (shape->origin == ORIGIN_MODEL) PetscCall(ModelCreate(PETSC_COMM_WORLD, &options->model, parts[role], matrix));
  else if (role <= ROLE_K || shape->sparse) PetscCall(LoadSparse(PETSC_COMM_WORLD, reader, rows, FewestEntries(role, rows), matrix));
  else PetscCall(LoadDense(PETSC_COMM_WORLD, reader, rows, cols, shape->transpose, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemLoad(Problem *problem, const Options *options, ARE are)
{
  const Mat   *M          = problem->matrices;
  const bool   from_model = options->model.type != NULL;
  const Role   first      = problem->plan.shapes[ROLE_M].origin == ORIGIN_NONE ? ROLE_A : ROLE_M;
  const double start      = MPI_Wtime();

  PetscFunctionBeginUser;
  /* A file comes first, so that a header with an absurd n is blamed, and not the memory. */
  if (!from_model) PetscCall(LoadMatrix(problem, options, first));
  PetscCall(MemoryCheck(problem->plan.shapes, &options->model));
  for (Role role = from_model ? first : first + 1; role < ROLE_COUNT; role++) PetscCall(LoadMatrix(problem, options, role));
  problem->read_seconds += MPI_Wtime() - start;
  if (M[ROLE_M]) PetscCall(ARESetSecondOrder(are, M[ROLE_M], M[ROLE_D], M[ROLE_K], M[ROLE_B], M[ROLE_C], M[ROLE_CV]));
  else PetscCall(ARESetOperators(are, M[ROLE_A], M[ROLE_E]));
  if (M[ROLE_A] && (M[ROLE_B] || M[ROLE_C])) PetscCall(ARESetInputOutput(are, M[ROLE_B], M[ROLE_C]));
  PetscCall(ARESetWeights(are, M[ROLE_Q], M[ROLE_R], M[ROLE_S]));
  if (problem->reduction) PetscCall(AREReductionSetCovariances(problem->reduction, M[ROLE_QN], M[ROLE_RN]));
  if (M[ROLE_X0]) PetscCall(ARESetInitialFactor(are, M[ROLE_X0]));
  if (M[ROLE_K0]) PetscCall(ARESetInitialGain(are, M[ROLE_K0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemDestroy(Problem *problem)
{
  PetscFunctionBeginUser;
  for (Role role = ROLE_A; role < ROLE_COUNT; role++) PetscCall(MatDestroy(&problem->matrices[role]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool ProblemHasGain(const Problem *problem)
{
  return problem->plan.shapes[problem->filter ? ROLE_C : ROLE_B].cols > 0;
}
