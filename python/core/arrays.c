/* One whole solve or reduction on this process, from Python's buffers to Python's buffers, under options of its own. */
#include "core.h"

#include "io/report.h"
#include "io/str.h"

enum { MOST_MATRICES = 16, BUFFERS_PER_MATRIX = 3 };

/* As in parric/_solve.py. */
enum { SOLVE, REDUCE, REDUCE_WITH_BASES };

/* All that a call must release, however it ends. */
typedef struct {
  PetscOptions options;
  bool         options_pushed;
  int          task;
  AREReduction reduction;
  ARE          are; /* that of the reduction, if there is one */
  Mat          bases[2];
  Py_buffer    buffers[MOST_MATRICES * BUFFERS_PER_MATRIX];
  Mat          matrices[MOST_MATRICES];
  int          matrix_count;
  PetscViewer  log_viewer;
  PyObject    *report, *results, *unused;
} Call;

/* options is a list of (name, value or None). A file's options are inserted where it stands in the list. */
static PetscErrorCode PushOptions(Call *call, PyObject *options)
{
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsCreate(&call->options));
  for (Py_ssize_t i = 0; i < PyList_Size(options); i++) {
    const char *name, *value;

    PetscCall(FromPython(PyArg_ParseTuple(PyList_GetItem(options, i), "sz", &name, &value)));
    if (value && strcmp(name, "-options_file") == 0) PetscCall(PetscOptionsInsertFile(PETSC_COMM_SELF, call->options, value, PETSC_TRUE));
    else PetscCall(PetscOptionsSetValue(call->options, name, value));
  }
  PetscCall(PetscOptionsPush(call->options));
  call->options_pushed = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListUnusedOptions(Call *call)
{
  char   **names, **values;
  PetscInt count;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsLeftGet(call->options, &count, &names, &values));
  call->unused = PyList_New(count);
  for (PetscInt i = 0; call->unused && i < count; i++) (void)PyList_SetItem(call->unused, i, PyUnicode_DecodeFSDefault(names[i]));
  PetscCall(PetscOptionsLeftRestore(call->options, &count, &names, &values));
  PetscCall(FromPython(!PyErr_Occurred()));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* description is (rows, columns, values) for a dense matrix by columns, and has the row starts and column indices too for a sparse
   one by rows. The Mat uses that memory. */
static PetscErrorCode WrapMatrix(Call *call, PyObject *description, Mat *M)
{
  Py_buffer *buffers = &call->buffers[call->matrix_count * BUFFERS_PER_MATRIX];
  Py_ssize_t rows, cols;

  PetscFunctionBeginUser;
  PetscCheck(call->matrix_count < MOST_MATRICES, PETSC_COMM_SELF, PETSC_ERR_PLIB, "More than %d matrices", MOST_MATRICES);
  PetscCall(FromPython(PyArg_ParseTuple(description, "nny*|w*w*", &rows, &cols, &buffers[0], &buffers[1], &buffers[2])));

  Mat *kept = &call->matrices[call->matrix_count++];

  if (buffers[1].obj)
    PetscCall(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, rows, cols, buffers[1].buf, buffers[2].buf, buffers[0].buf, kept));
  else PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, rows, cols, buffers[0].buf, kept));
  *M = *kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* groups maps the name of a setter to a tuple of its matrices, each a description or None. */
static PetscErrorCode SetGroups(Call *call, PyObject *groups)
{
  PyObject  *name, *descriptions;
  Py_ssize_t position = 0;

  PetscFunctionBeginUser;
  while (PyDict_Next(groups, &position, &name, &descriptions)) {
    Mat matrices[LARGEST_GROUP] = {NULL};

    for (Py_ssize_t i = 0; i < PetscMin(PyTuple_Size(descriptions), LARGEST_GROUP); i++)
      if (PyTuple_GetItem(descriptions, i) != Py_None) PetscCall(WrapMatrix(call, PyTuple_GetItem(descriptions, i), &matrices[i]));

    const char *group = PyUnicode_AsUTF8AndSize(name, NULL);

    if (strcmp(group, "Covariances") == 0) PetscCall(AREReductionSetCovariances(call->reduction, matrices[0], matrices[1]));
    else PetscCall(SetMatrices(call->are, group, matrices));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* (rows, columns, a bytearray with the values by columns). */
static PetscErrorCode CopyOut(Mat M, PyObject **copy)
{
  const PetscScalar *values;
  PetscInt           rows, cols, stride;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(M, &rows, &cols));
  PetscCall(MatDenseGetLDA(M, &stride));

  PyObject *bytes = PyByteArray_FromStringAndSize(NULL, (Py_ssize_t)sizeof(PetscScalar) * rows * cols);

  PetscCall(FromPython(bytes && (*copy = Py_BuildValue("nnN", (Py_ssize_t)rows, (Py_ssize_t)cols, bytes))));
  PetscCall(MatDenseGetArrayRead(M, &values));
  for (Py_ssize_t j = 0; j < cols; j++)
    PetscCall(PetscArraycpy((PetscScalar *)PyByteArray_AsString(bytes) + j * rows, values + j * stride, rows));
  PetscCall(MatDenseRestoreArrayRead(M, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddResult(Call *call, const char name[], Mat M)
{
  PyObject      *copy  = NULL;
  PetscErrorCode error = CopyOut(M, &copy);

  if (!error) error = FromPython(PyDict_SetItemString(call->results, name, copy) == 0);
  Py_XDECREF(copy);
  return error;
}

static PetscErrorCode CollectSolution(Call *call)
{
  PetscBool has_factor;
  Mat       M;

  PetscFunctionBeginUser;
  PetscCall(AREGetGain(call->are, &M));
  PetscCall(AddResult(call, "gain", M));
  PetscCall(SolverKeepsFactor(call->are, &has_factor));
  if (has_factor) PetscCall(AREGetFactor(call->are, &M));
  if (has_factor) PetscCall(AddResult(call, "factor", M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CollectReduction(Call *call)
{
  static const char *const model[] = {"A", "B", "C", "D"}, *const controller[] = {"Ac", "Bc", "Cc", "Dc"};
  AREReductionType type;
  PetscInt         order;
  Mat              M[4];

  PetscFunctionBeginUser;
  PetscCall(AREReductionGetOrder(call->reduction, &order));
  if (order < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AREReductionGetModel(call->reduction, &M[0], &M[1], &M[2], &M[3]));
  for (int i = 0; i < 4; i++) PetscCall(AddResult(call, model[i], M[i]));
  PetscCall(AREReductionGetType(call->reduction, &type));
  if (type == ARE_REDUCTION_LQG) PetscCall(AREReductionGetController(call->reduction, &M[0], &M[1], &M[2], &M[3]));
  for (int i = 0; i < 4 && type == ARE_REDUCTION_LQG; i++) PetscCall(AddResult(call, controller[i], M[i]));
  if (call->task != REDUCE_WITH_BASES) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AREReductionCreateBases(call->reduction, &call->bases[0], &call->bases[1]));
  PetscCall(AddResult(call, "left", call->bases[0]));
  PetscCall(AddResult(call, "right", call->bases[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CollectResults(Call *call)
{
  PetscFunctionBeginUser;
  PetscCall(CreateReport(call->are, call->reduction, &call->report));
  PetscCall(FromPython((call->results = PyDict_New())));
  PetscCall(call->reduction ? CollectReduction(call) : CollectSolution(call));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc itself reads -log_view only when it starts and ends. Here the solve gets a stage, which later logs leave out. */
static PetscErrorCode SolveAndLog(Call *call, PyObject *watcher)
{
  static int        logged_solves;
  char              name[32];
  PetscViewerFormat format;
  PetscLogStage     stage;
  PetscBool         wanted;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsCreateViewer(PETSC_COMM_SELF, call->options, NULL, "-log_view", &call->log_viewer, &format, &wanted));
  if (!wanted) {
    PetscCall(SolveWatched(call->are, call->reduction, watcher));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscSNPrintf(name, sizeof name, "Parric %d", ++logged_solves));
  PetscCall(PetscLogDefaultBegin());
  PetscCall(PetscLogStageRegister(name, &stage));
  PetscCall(PetscLogStagePush(stage));

  const PetscErrorCode error = SolveWatched(call->are, call->reduction, watcher);

  PetscCall(PetscLogStagePop());
  PetscCall(error);
  PetscCall(PetscViewerPushFormat(call->log_viewer, format));
  PetscCall(PetscLogView(call->log_viewer));
  PetscCall(PetscViewerPopFormat(call->log_viewer));
  PetscCall(PetscLogStageSetVisible(stage, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Configure(Call *call, PyObject *options)
{
  PetscFunctionBeginUser;
  PetscCall(PushOptions(call, options));
  if (call->task == SOLVE) {
    PetscCall(ARECreate(PETSC_COMM_SELF, &call->are));
    PetscCall(ARESetFromOptions(call->are));
  } else {
    PetscCall(AREReductionCreate(PETSC_COMM_SELF, &call->reduction));
    PetscCall(AREReductionGetARE(call->reduction, &call->are));
    PetscCall(AREReductionSetFromOptions(call->reduction));
  }
  PetscCall(ARESetErrorIfNotConverged(call->are, PETSC_FALSE)); /* an error would cost the best iterate */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Call *call, PyObject *groups, PyObject *watcher)
{
  PetscFunctionBeginUser;
  PetscCall(SetGroups(call, groups));
  PetscCall(SolveAndLog(call, watcher));
  PetscCall(CollectResults(call));
  PetscCall(ListUnusedOptions(call));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Release(Call *call)
{
  (void)(call->reduction ? AREReductionDestroy(&call->reduction) : AREDestroy(&call->are));
  for (int i = 0; i < 2; i++) (void)MatDestroy(&call->bases[i]);
  if (call->log_viewer) (void)ParricOptionsViewerDestroy(&call->log_viewer);
  for (int i = 0; i < call->matrix_count; i++) (void)MatDestroy(&call->matrices[i]);
  for (int i = 0; i < call->matrix_count * BUFFERS_PER_MATRIX; i++) PyBuffer_Release(&call->buffers[i]);
  if (call->options_pushed) (void)PetscOptionsPop();
  if (call->options) (void)PetscOptionsDestroy(&call->options);
}

PyObject *CoreSolveArrays(PETSC_UNUSED PyObject *module, PyObject *arguments)
{
  PyObject *groups, *options, *watcher, *result = NULL;
  Call      call = {0};
  Scope     scope;

  if (!PyArg_ParseTuple(arguments, "iO!O!O", &call.task, &PyDict_Type, &groups, &PyList_Type, &options, &watcher)) return NULL;
  ScopeEnter(&scope);
  PetscErrorCode error = Configure(&call, options);
  if (error) {
    StrAppend(scope.message, sizeof scope.message, " [in options]");
    error = PETSC_ERR_USER_INPUT;
  } else error = Run(&call, groups, watcher);
  Release(&call);
  if (ScopeLeave(&scope, error)) result = PyTuple_Pack(3, call.report, call.results, call.unused);
  Py_XDECREF(call.report);
  Py_XDECREF(call.results);
  Py_XDECREF(call.unused);
  return result;
}
