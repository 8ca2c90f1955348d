/* The extension module parric._core: the C side of the Python package. It holds no numerics, and trusts the package to check its
   arguments and to let one thread in at a time. parric/_core.pyi describes its functions. */
#ifndef PARRIC_PYTHON_CORE_H
#define PARRIC_PYTHON_CORE_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "compat.h"

#include <locale.h>
#include <parric.h>
#include <stdbool.h>

/* ---- scope.c ---- */

/* A stretch of PETSc calls whose errors print nothing and become a Python exception, and whose numbers have a decimal point. */
typedef struct {
  char     message[2048];
  locale_t outer_locale;
} Scope;

/* Adds the exception Error to the module. */
bool ScopeSetUp(PyObject *module);
void ScopeEnter(Scope *scope);
/* False if an exception is set. One that was set before, as by a callback, is kept. */
bool ScopeLeave(Scope *scope, PetscErrorCode error);
/* Evaluates a PETSc call in a scope of its own. False if an exception is set. */
#define Succeeds(scope, call) (ScopeEnter(scope), ScopeLeave(scope, call))

/* For PetscCall(): a call to Python has failed, and its exception is set. */
static inline PetscErrorCode FromPython(bool succeeded)
{
  return succeeded ? PETSC_SUCCESS : PETSC_ERR_USER;
}

/* ---- start.c ---- */

PyObject *CoreStart(PyObject *module, PyObject *arguments);
/* Keeps count of the solves that are running, during which nothing is finalized. Needs the GIL. */
void CountSolves(int change);

/* ---- solve.c ---- */

/* In both, reduction is NULL, or are is its ARE. */

/* Solves without the GIL. After each iteration and phase it handles signals, and calls watcher(phase, step) unless that is None. */
PetscErrorCode SolveWatched(ARE are, AREReduction reduction, PyObject *watcher);
/* The JSON report, as a str on every rank. Collective. */
PetscErrorCode CreateReport(ARE are, AREReduction reduction, PyObject **report);

/* ---- arrays.c ---- */

PyObject *CoreSolveArrays(PyObject *module, PyObject *arguments);

/* ---- handles.c ---- */

/* Gives the solver the matrices of one setter, such as "Operators" for ARESetOperators(). */
PetscErrorCode SetMatrices(ARE are, const char group[], const Mat matrices[]);
enum { LARGEST_GROUP = 6 };

extern PyMethodDef handle_functions[];

#endif
