#include "core.h"

static PyMethodDef functions[] = {
    {"start", CoreStart, METH_NOARGS, NULL},
    {"solve_arrays", CoreSolveArrays, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "parric._core", .m_size = -1, .m_methods = functions};

/* Takes over the reference to value. */
static bool AddConstant(PyObject *module, const char name[], PyObject *value)
{
  const bool added = PyModule_AddObjectRef(module, name, value) == 0;

  Py_XDECREF(value);
  return added;
}

static bool AddConstants(PyObject *module)
{
  const unsigned long long petsc = (uintptr_t)PetscInitialize, mpi = (uintptr_t)MPI_Init_thread;

  return AddConstant(module, "VERSION",
                     PyUnicode_FromFormat("%d.%d.%d", PARRIC_VERSION_MAJOR, PARRIC_VERSION_MINOR, PARRIC_VERSION_PATCH)) &&
         AddConstant(module, "INDEX_BYTES", PyLong_FromSize_t(sizeof(PetscInt))) &&
         AddConstant(module, "BOUND_SYMBOLS", Py_BuildValue("{sKsK}", "PetscInitialize", petsc, "MPI_Init_thread", mpi));
}

PyMODINIT_FUNC PyInit__core(void)
{
  PyObject *module = PyModule_Create(&definition);

  if (module && !(ScopeSetUp(module) && AddConstants(module) && PyModule_AddFunctions(module, handle_functions) == 0)) Py_CLEAR(module);
  return module;
}
