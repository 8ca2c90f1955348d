/* Turns PETSc's errors into Python's exceptions. */
#include "core.h"

static PyObject *error_class;
static locale_t  c_locale;

bool ScopeSetUp(PyObject *module)
{
  c_locale = newlocale(LC_ALL_MASK, "C", NULL);
  if (!c_locale) return PyErr_NoMemory();
  error_class = PyErr_NewExceptionWithDoc("parric.Error", "A failure inside Parric or PETSc.", PyExc_RuntimeError, NULL);
  return PyModule_AddObjectRef(module, "Error", error_class) == 0;
}

static PetscErrorCode Record(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char *function,
                             PETSC_UNUSED const char *file, PetscErrorCode code, PetscErrorType type, const char *message, void *ctx)
{
  Scope *scope = ctx;

  if (type == PETSC_ERROR_INITIAL && message) (void)snprintf(scope->message, sizeof scope->message, "%s", message);
  return code;
}

void ScopeEnter(Scope *scope)
{
  scope->message[0]   = '\0';
  scope->outer_locale = uselocale(c_locale);
  (void)PetscPushErrorHandler(Record, scope);
}

static PyObject *ExceptionClass(PetscErrorCode error)
{
  switch (error) {
  case PETSC_ERR_MEM: return PyExc_MemoryError;
  case PETSC_ERR_ARG_SIZ:
  case PETSC_ERR_ARG_WRONG:
  case PETSC_ERR_ARG_OUTOFRANGE:
  case PETSC_ERR_ARG_INCOMP:
  case PETSC_ERR_ARG_NULL:
  case PETSC_ERR_ARG_NOTSAMECOMM:
  case PETSC_ERR_ARG_UNKNOWN_TYPE:
  case PETSC_ERR_USER_INPUT:
  case PETSC_ERR_FILE_OPEN:
  case PETSC_ERR_SUP: return PyExc_ValueError;
  default: return error_class;
  }
}

bool ScopeLeave(Scope *scope, PetscErrorCode error)
{
  const char *message = scope->message;

  (void)PetscPopErrorHandler();
  (void)uselocale(scope->outer_locale);
  if (PyErr_Occurred()) return false;
  if (!error) return true;
  if (error == PETSC_ERR_MEM || !message[strspn(message, " ")]) (void)PetscErrorMessage(error, &message, NULL);
  if (message) PyErr_Format(ExceptionClass(error), "%s", message);
  else PyErr_Format(error_class, "PETSc error %d", (int)error);
  return false;
}
