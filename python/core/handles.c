/* The calls of parric.ARE. PETSc objects come and go as their addresses; petsc4py objects own them. */
#include "core.h"

/* ---- Tables of the library's functions, by their names without ARE, ARESet or AREGet. An entry fills the members that fit. ---- */

typedef struct {
  const char *name;
  PetscErrorCode (*set_one)(ARE, Mat);
  PetscErrorCode (*set_two)(ARE, Mat, Mat);
  PetscErrorCode (*set_three)(ARE, Mat, Mat, Mat);
  PetscErrorCode (*set_six)(ARE, Mat, Mat, Mat, Mat, Mat, Mat);
} Group;

static const Group groups[] = {
    {"Operators", .set_two = ARESetOperators},     {"InputOutput", .set_two = ARESetInputOutput},
    {"Weights", .set_three = ARESetWeights},       {"InitialFactor", .set_one = ARESetInitialFactor},
    {"InitialGain", .set_one = ARESetInitialGain}, {"PreconditioningMatrices", .set_two = ARESetPreconditioningMatrices},
    {"SecondOrder", .set_six = ARESetSecondOrder},
};

typedef struct {
  const char *name;
  PetscErrorCode (*get_real)(ARE, PetscReal *), (*set_real)(ARE, PetscReal);
  PetscErrorCode (*get_integer)(ARE, PetscInt *);
  PetscErrorCode (*get_flag)(ARE, PetscBool *), (*set_flag)(ARE, PetscBool);
  PetscErrorCode (*get_text)(ARE, const char **), (*set_text)(ARE, const char *);
  PetscErrorCode (*get_matrix)(ARE, Mat *);
} Property;

static PetscErrorCode FindName(const char *const names[], const char what[], const char name[], PetscEnum *value)
{
  PetscBool found;

  PetscFunctionBeginUser;
  PetscCall(PetscEnumFind(names, name, value, &found));
  PetscCheck(found, PETSC_COMM_SELF, PETSC_ERR_ARG_UNKNOWN_TYPE, "There is no %s '%s'", what, name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetForm(ARE are, const char name[])
{
  PetscEnum            form;
  const PetscErrorCode error = FindName(AREForms, "form", name, &form);

  return error ? error : ARESetForm(are, (AREForm)form);
}

static PetscErrorCode GetForm(ARE are, const char *name[])
{
  AREForm              form;
  const PetscErrorCode error = AREGetForm(are, &form);

  if (!error) *name = AREForms[form];
  return error;
}

static PetscErrorCode SetSpace(ARE are, const char name[])
{
  PetscEnum            space;
  const PetscErrorCode error = FindName(ARESpaces, "space", name, &space);

  return error ? error : ARESetSpace(are, (ARESpace)space);
}

static PetscErrorCode GetSpace(ARE are, const char *name[])
{
  ARESpace             space;
  const PetscErrorCode error = AREGetSpace(are, &space);

  if (!error) *name = ARESpaces[space];
  return error;
}

static PetscErrorCode GetReason(ARE are, PetscInt *number)
{
  AREConvergedReason   reason;
  const PetscErrorCode error = AREGetConvergedReason(are, &reason);

  if (!error) *number = reason;
  return error;
}

static PetscErrorCode GetStability(ARE are, PetscInt *number)
{
  AREStability         stability;
  const PetscErrorCode error = AREGetStability(are, &stability);

  if (!error) *number = stability;
  return error;
}

#define SETTING(kind, name)                                                                                                                \
  {                                                                                                                                        \
#name, .get_##kind = AREGet##name, .set_##kind = ARESet##name                                                                          \
  }
#define RESULT(kind, name)                                                                                                                 \
  {                                                                                                                                        \
#name, .get_##kind = AREGet##name                                                                                                      \
  }

static const Property properties[] = {
    {"Form", .get_text = GetForm, .set_text = SetForm},
    {"Space", .get_text = GetSpace, .set_text = SetSpace},
    {"ConvergedReason", .get_integer = GetReason},
    {"Stability", .get_integer = GetStability},
    {"ExactResidual", .get_real = AREComputeResidual},
    SETTING(text, Type),
    SETTING(text, OptionsPrefix),
    SETTING(real, GainTolerance),
    SETTING(real, MaxTime),
    SETTING(flag, Balance),
    SETTING(flag, Stabilize),
    SETTING(flag, CheckStability),
    SETTING(flag, ErrorIfNotConverged),
    RESULT(text, Advice),
    RESULT(real, Residual),
    RESULT(real, GainError),
    RESULT(real, BackwardError),
    RESULT(integer, IterationNumber),
    RESULT(integer, Dimension),
    RESULT(integer, Rank),
    RESULT(integer, Factorizations),
    RESULT(matrix, Factor),
    RESULT(matrix, Gain),
    RESULT(matrix, Solution),
};

static const struct {
  const char *name;
  PetscErrorCode (*run)(ARE);
} actions[] = {{"SetFromOptions", ARESetFromOptions}, {"SetUp", ARESetUp}, {"Reset", AREReset}, {"MonitorCancel", AREMonitorCancel}};

/* Sets index to the entry of the table that has this name. */
#define Find(table, wanted, index)                                                                                                         \
  do {                                                                                                                                     \
    for ((index) = 0; (index) < PETSC_STATIC_ARRAY_LENGTH(table) && strcmp((table)[index].name, wanted) != 0;) (index)++;                  \
    PetscCheck((index) < PETSC_STATIC_ARRAY_LENGTH(table), PETSC_COMM_SELF, PETSC_ERR_PLIB, "No %s among the " #table, wanted);            \
  } while (0)

PetscErrorCode SetMatrices(ARE are, const char group[], const Mat matrices[])
{
  size_t i;

  PetscFunctionBeginUser;
  Find(groups, group, i);
  if (groups[i].set_one) PetscCall(groups[i].set_one(are, matrices[0]));
  else if (groups[i].set_two) PetscCall(groups[i].set_two(are, matrices[0], matrices[1]));
  else if (groups[i].set_three) PetscCall(groups[i].set_three(are, matrices[0], matrices[1], matrices[2]));
  else PetscCall(groups[i].set_six(are, matrices[0], matrices[1], matrices[2], matrices[3], matrices[4], matrices[5]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetProperty(ARE are, const char name[], PyObject **value)
{
  union {
    PetscReal   real;
    PetscInt    integer;
    PetscBool   flag;
    const char *text;
    Mat         matrix;
  } got;
  size_t i;

  PetscFunctionBeginUser;
  Find(properties, name, i);
  if (properties[i].get_real) {
    PetscCall(properties[i].get_real(are, &got.real));
    *value = PyFloat_FromDouble(got.real);
  } else if (properties[i].get_integer) {
    PetscCall(properties[i].get_integer(are, &got.integer));
    *value = PyLong_FromLongLong(got.integer);
  } else if (properties[i].get_flag) {
    PetscCall(properties[i].get_flag(are, &got.flag));
    *value = PyBool_FromLong(got.flag);
  } else if (properties[i].get_text) {
    PetscCall(properties[i].get_text(are, &got.text));
    *value = Py_BuildValue("z", got.text);
  } else {
    PetscCall(properties[i].get_matrix(are, &got.matrix));
    *value = PyLong_FromVoidPtr(got.matrix);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetProperty(ARE are, const char name[], PyObject *value)
{
  const char *text;
  double      real;
  int         flag;
  size_t      i;

  PetscFunctionBeginUser;
  Find(properties, name, i);
  if (properties[i].set_real && PyArg_Parse(value, "d", &real)) PetscCall(properties[i].set_real(are, real));
  if (properties[i].set_flag && PyArg_Parse(value, "p", &flag)) PetscCall(properties[i].set_flag(are, (PetscBool)flag));
  if (properties[i].set_text && PyArg_Parse(value, "z", &text)) PetscCall(properties[i].set_text(are, text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunAction(ARE are, const char name[])
{
  size_t i;

  PetscFunctionBeginUser;
  Find(actions, name, i);
  PetscCall(actions[i].run(are));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- The functions of the module. ---- */

/* A converter for "O&". */
static int Address(PyObject *number, void *address)
{
  *(void **)address = PyLong_AsVoidPtr(number);
  return !PyErr_Occurred();
}

static PyObject *NoneIf(bool succeeded)
{
  return succeeded ? Py_NewRef(Py_None) : NULL;
}

/* The petsc4py object for a PETSc object, by the capsule of petsc4py's PyPetscObject_New(). It adds a reference. */
static PyObject *WrapObject(PyObject *capsule, void *object)
{
  const union {
    void *address;
    PyObject *(*call)(PetscObject);
  } wrap = {PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))};

  return wrap.call ? wrap.call(object) : NULL;
}

/* The same, for an object whose only reference is the caller's. */
static PyObject *HandOver(PyObject *capsule, void *object)
{
  PyObject *owner = WrapObject(capsule, object);

  (void)PetscObjectDereference(object);
  return owner;
}

static PyObject *Wrap(PETSC_UNUSED PyObject *module, PyObject *arguments)
{
  PyObject *capsule;
  void     *object;

  return PyArg_ParseTuple(arguments, "OO&", &capsule, Address, &object) ? WrapObject(capsule, object) : NULL;
}

static PyObject *Create(PETSC_UNUSED PyObject *module, PyObject *arguments)
{
  PyObject *capsule;
  int       comm;
  ARE       are;
  Scope     scope;

  if (!PyArg_ParseTuple(arguments, "Oi", &capsule, &comm)) return NULL;
  return Succeeds(&scope, ARECreate(MPI_Comm_f2c(comm), &are)) ? HandOver(capsule, are) : NULL;
}

static PyObject *CreateClosedLoop(PETSC_UNUSED PyObject *module, PyObject *arguments)
{
  PyObject *capsule;
  ARE       are;
  Mat       loop;
  Scope     scope;

  if (!PyArg_ParseTuple(arguments, "O&O", Address, &are, &capsule)) return NULL;
  return Succeeds(&scope, ARECreateClosedLoop(are, &loop)) ? HandOver(capsule, loop) : NULL;
}

static PyObject *GetKSP(PETSC_UNUSED PyObject *module, PyObject *handle)
{
  ARE   are;
  KSP   ksp;
  Scope scope;

  return Address(handle, &are) && Succeeds(&scope, AREGetKSP(are, &ksp)) ? PyLong_FromVoidPtr(ksp) : NULL;
}

static PyObject *SetGroup(PETSC_UNUSED PyObject *module, PyObject *arguments)
{
  const char *name;
  ARE         are;
  Mat         M[LARGEST_GROUP] = {NULL};
  Scope       scope;

  return NoneIf(PyArg_ParseTuple(arguments, "O&sO&|O&O&O&O&O&", Address, &are, &name, Address, &M[0], Address, &M[1], Address, &M[2],
                                 Address, &M[3], Address, &M[4], Address, &M[5]) &&
                Succeeds(&scope, SetMatrices(are, name, M)));
}

static PyObject *Get(PETSC_UNUSED PyObject *module, PyObject *arguments)
{
  PyObject   *value = NULL;
  const char *name;
  ARE         are;
  Scope       scope;

  return PyArg_ParseTuple(arguments, "O&s", Address, &are, &name) && Succeeds(&scope, GetProperty(are, name, &value)) ? value : NULL;
}

static PyObject *Set(PETSC_UNUSED PyObject *module, PyObject *arguments)
{
  PyObject   *value;
  const char *name;
  ARE         are;
  Scope       scope;

  return NoneIf(PyArg_ParseTuple(arguments, "O&sO", Address, &are, &name, &value) && Succeeds(&scope, SetProperty(are, name, value)));
}

static PyObject *Run(PETSC_UNUSED PyObject *module, PyObject *arguments)
{
  const char *name;
  ARE         are;
  Scope       scope;

  return NoneIf(PyArg_ParseTuple(arguments, "O&s", Address, &are, &name) && Succeeds(&scope, RunAction(are, name)));
}

static PyObject *SetTolerances(PETSC_UNUSED PyObject *module, PyObject *arguments)
{
  double tol;
  int    max_it, max_dim;
  ARE    are;
  Scope  scope;

  return NoneIf(PyArg_ParseTuple(arguments, "O&dii", Address, &are, &tol, &max_it, &max_dim) &&
                Succeeds(&scope, ARESetTolerances(are, tol, max_it, max_dim)));
}

static PyObject *GetTolerances(PETSC_UNUSED PyObject *module, PyObject *handle)
{
  PetscReal tol;
  PetscInt  max_it, max_dim;
  ARE       are;
  Scope     scope;

  if (!Address(handle, &are) || !Succeeds(&scope, AREGetTolerances(are, &tol, &max_it, &max_dim))) return NULL;
  return Py_BuildValue("dLL", tol, (long long)max_it, (long long)max_dim);
}

static PyObject *GetNotes(PETSC_UNUSED PyObject *module, PyObject *handle)
{
  const char *const *notes;
  PetscInt           count;
  ARE                are;
  Scope              scope;

  if (!Address(handle, &are) || !Succeeds(&scope, AREGetNotes(are, &count, &notes))) return NULL;
  PyObject *list = PyList_New(count);
  for (PetscInt i = 0; list && i < count; i++) (void)PyList_SetItem(list, i, PyUnicode_DecodeFSDefault(notes[i]));
  if (PyErr_Occurred()) Py_CLEAR(list);
  return list;
}

static PyObject *Solve(PETSC_UNUSED PyObject *module, PyObject *arguments)
{
  PyObject *watcher;
  ARE       are;
  Scope     scope;

  return NoneIf(PyArg_ParseTuple(arguments, "O&O", Address, &are, &watcher) && Succeeds(&scope, SolveWatched(are, NULL, watcher)));
}

static PyObject *Report(PETSC_UNUSED PyObject *module, PyObject *handle)
{
  PyObject *report = NULL;
  ARE       are;
  Scope     scope;

  return Address(handle, &are) && Succeeds(&scope, CreateReport(are, NULL, &report)) ? report : NULL;
}

static PyObject *ApplyGain(PETSC_UNUSED PyObject *module, PyObject *arguments)
{
  ARE   are;
  Vec   x, y;
  Scope scope;

  return NoneIf(PyArg_ParseTuple(arguments, "O&O&O&", Address, &are, Address, &x, Address, &y) &&
                Succeeds(&scope, AREApplyGain(are, x, y)));
}

static PyObject *View(PETSC_UNUSED PyObject *module, PyObject *arguments)
{
  ARE         are;
  PetscViewer viewer;
  Scope       scope;

  return NoneIf(PyArg_ParseTuple(arguments, "O&O&", Address, &are, Address, &viewer) && Succeeds(&scope, AREView(are, viewer)));
}

/* It touches nothing of PETSc's, so another thread may call it during a solve. */
static PyObject *RequestStop(PETSC_UNUSED PyObject *module, PyObject *handle)
{
  ARE are;

  if (!Address(handle, &are)) return NULL;
  (void)ARERequestStop(are);
  Py_RETURN_NONE;
}

PyMethodDef handle_functions[] = {
    {"wrap", Wrap, METH_VARARGS, NULL},
    {"create", Create, METH_VARARGS, NULL},
    {"create_closed_loop", CreateClosedLoop, METH_VARARGS, NULL},
    {"get_ksp", GetKSP, METH_O, NULL},
    {"set_matrices", SetGroup, METH_VARARGS, NULL},
    {"get", Get, METH_VARARGS, NULL},
    {"set", Set, METH_VARARGS, NULL},
    {"run", Run, METH_VARARGS, NULL},
    {"set_tolerances", SetTolerances, METH_VARARGS, NULL},
    {"get_tolerances", GetTolerances, METH_O, NULL},
    {"get_notes", GetNotes, METH_O, NULL},
    {"solve", Solve, METH_VARARGS, NULL},
    {"report", Report, METH_O, NULL},
    {"apply_gain", ApplyGain, METH_VARARGS, NULL},
    {"view", View, METH_VARARGS, NULL},
    {"request_stop", RequestStop, METH_O, NULL},
    {NULL, NULL, 0, NULL},
};
