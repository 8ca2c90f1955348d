/* The built-in methods. Each iterates until its run has a reason. A new one is a file of its own, and a row of the table here. */
#ifndef PARRIC_METHODS_H
#define PARRIC_METHODS_H

#include "iteration/run.h"

PetscErrorCode MethodPNK(Run *run);
PetscErrorCode MethodGalerkin(Run *run);
PetscErrorCode MethodRADI(Run *run);

typedef struct {
  AREType name;
  PetscErrorCode (*solve)(Run *run);
} BuiltinMethod;

static const BuiltinMethod BUILTIN_METHODS[] = {{AREPNK, MethodPNK}, {AREGALERKIN, MethodGalerkin}, {ARERADI, MethodRADI}};

#endif
