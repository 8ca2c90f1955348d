#include "compat.h"
#include "models/model_type.h"

enum { MAX_NEIGHBOURS = 27, NAME_LENGTH = 256 };

static const ModelType *const types[] = {&model_laplace3d, &model_convdiff2d, &model_heat2d};

static PetscErrorCode FindType(MPI_Comm comm, const char name[], const ModelType **type)
{
  char known[NAME_LENGTH] = "";

  PetscFunctionBeginUser;
  for (size_t i = 0; i < sizeof types / sizeof(const ModelType *); i++) {
    PetscBool same;

    PetscCall(PetscStrcasecmp(name, types[i]->name, &same));
    if (same) *type = types[i];
    PetscCall(PetscStrlcat(known, i ? ", " : "", sizeof known));
    PetscCall(PetscStrlcat(known, types[i]->name, sizeof known));
  }
  PetscCheck(*type, comm, PETSC_ERR_USER_INPUT, "-model: unknown model '%s'; the models are %s", name, known);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PetscOptionsGetInt() would let a number that is too large wrap around, and would not name the option. */
static PetscErrorCode GetCount(MPI_Comm comm, const char option[], PetscInt least, PetscInt *count)
{
  char      text[NAME_LENGTH], *end;
  PetscBool set;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, option, text, sizeof text, &set));
  if (!set) PetscFunctionReturn(PETSC_SUCCESS);
  const long long value = strtoll(text, &end, 10);
  PetscCheck(*text && !*end && value >= least && value <= INT32_MAX, comm, PETSC_ERR_USER_INPUT,
             "%s needs a whole number from %" PetscInt_FMT " to %d, not '%s'", option, least, INT32_MAX, text);
  *count = (PetscInt)value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelSetFromOptions(MPI_Comm comm, Model *model)
{
  char      name[NAME_LENGTH];
  PetscBool set;

  PetscFunctionBeginUser;
  *model = (Model){.inputs = 1, .outputs = 1, .seed = 1};
  PetscCall(PetscOptionsGetString(NULL, NULL, "-model", name, sizeof name, &set));
  if (!set) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindType(comm, name, &model->type));
  model->n0 = model->type->default_n0;
  PetscCall(GetCount(comm, "-model_n0", 2, &model->n0));
  PetscCall(GetCount(comm, "-model_inputs", 0, &model->inputs));
  PetscCall(GetCount(comm, "-model_outputs", 0, &model->outputs));
  PetscCall(GetCount(comm, "-model_seed", 0, &model->seed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

ModelInfo ModelGetInfo(const Model *model)
{
  const ModelType *type = model->type;
  double           n    = 1;

  for (int d = 0; d < type->dimensions; d++) n *= (double)model->n0;
  return (ModelInfo){type->name, n, n * type->stencil_points, type->E != NULL};
}

/* The strips' edges are compared in integers, so a grid point on an edge falls on the right side. */
PetscScalar ModelStrip(const Model *model, ModelPart part, PetscInt row, PetscInt col)
{
  const PetscInt64 n0 = model->n0, i = row % n0 + 1, j = row / n0;
  const PetscInt64 left = part == MODEL_B ? 1 : 7, right = left + 2; /* in tenths */
  const PetscInt64 cols = part == MODEL_B ? model->inputs : model->outputs;

  return 10 * i > left * (n0 + 1) && 10 * i <= right * (n0 + 1) && j * cols / n0 == col;
}

/* The nonzero entries of a row, by ascending column. Returns their count. */
static PetscInt GetRow(const Model *model, ModelStencil *stencil, PetscInt row, PetscInt cols[], PetscScalar values[])
{
  const int dimensions = model->type->dimensions;
  PetscInt  point[MAX_DIMENSIONS], offset[MAX_DIMENSIONS], neighbours = 1, count = 0;

  for (PetscInt d = 0, rest = row; d < dimensions; d++, rest /= model->n0, neighbours *= 3) point[d] = rest % model->n0;
  for (PetscInt k = 0; k < neighbours; k++) {
    PetscInt64 col = row, stride = 1;
    bool       inside = true;

    for (PetscInt d = 0, rest = k; d < dimensions; d++, rest /= 3, stride *= model->n0) {
      offset[d] = rest % 3 - 1;
      col += offset[d] * stride;
      inside = inside && point[d] + offset[d] >= 0 && point[d] + offset[d] < model->n0;
    }
    values[count] = inside ? stencil(model->n0, point, offset) : 0;
    if (values[count] != 0) cols[count++] = (PetscInt)col;
  }
  return count;
}

static PetscErrorCode Preallocate(const Model *model, ModelStencil *stencil, PetscLayout rows, Mat matrix)
{
  PetscInt    cols[MAX_NEIGHBOURS], *own, *other;
  PetscScalar values[MAX_NEIGHBOURS];

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc2(rows->n, &own, rows->n, &other));
  for (PetscInt i = 0; i < rows->n; i++) {
    const PetscInt count = GetRow(model, stencil, rows->rstart + i, cols, values);

    for (PetscInt k = 0; k < count; k++) own[i] += cols[k] >= rows->rstart && cols[k] < rows->rend;
    other[i] = count - own[i];
  }
  PetscCall(MatXAIJSetPreallocation(matrix, 1, own, other, NULL, NULL));
  PetscCall(PetscFree2(own, other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSparse(MPI_Comm comm, const Model *model, ModelStencil *stencil, PetscLayout rows, Mat *matrix)
{
  PetscInt    cols[MAX_NEIGHBOURS];
  PetscScalar values[MAX_NEIGHBOURS];

  PetscFunctionBeginUser;
  PetscCall(MatCreate(comm, matrix));
  PetscCall(MatSetSizes(*matrix, rows->n, rows->n, rows->N, rows->N));
  PetscCall(MatSetType(*matrix, MATAIJ));
  PetscCall(Preallocate(model, stencil, rows, *matrix));
  for (PetscInt row = rows->rstart; row < rows->rend; row++) {
    const PetscInt count = GetRow(model, stencil, row, cols, values);

    PetscCall(MatSetValues(*matrix, 1, &row, count, cols, values, INSERT_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateTall(MPI_Comm comm, const Model *model, ModelPart part, PetscLayout rows, Mat *matrix)
{
  const PetscInt cols = part == MODEL_B ? model->inputs : model->outputs;
  PetscScalar   *values;
  PetscInt       lda;

  PetscFunctionBeginUser;
  PetscCall(MatCreateDense(comm, rows->n, PETSC_DECIDE, rows->N, cols, NULL, matrix));
  PetscCall(MatDenseGetLDA(*matrix, &lda));
  PetscCall(MatDenseGetArrayWrite(*matrix, &values));
  for (PetscInt j = 0; j < cols; j++)
    for (PetscInt i = 0; i < rows->n; i++) values[(PetscInt64)j * lda + i] = model->type->port(model, part, rows->rstart + i, j);
  PetscCall(MatDenseRestoreArrayWrite(*matrix, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelCreate(MPI_Comm comm, const Model *model, ModelPart part, Mat *matrix)
{
  PetscLayout rows;

  PetscFunctionBeginUser;
  PetscCall(PetscLayoutCreateFromSizes(comm, PETSC_DECIDE, (PetscInt)ModelGetInfo(model).n, 1, &rows));
  if (part == MODEL_B || part == MODEL_CT) PetscCall(CreateTall(comm, model, part, rows, matrix));
  else PetscCall(CreateSparse(comm, model, part == MODEL_A ? model->type->A : model->type->E, rows, matrix));
  PetscCall(PetscLayoutDestroy(&rows));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}
