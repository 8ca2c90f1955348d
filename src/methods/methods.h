/* The built-in methods. Each iterates until its run has a reason. A new one is a file of its own, and a row of the table here. */
#ifndef PARRIC_METHODS_H
#define PARRIC_METHODS_H

#include "iteration/run.h"

PetscErrorCode MethodPNK(Run *run);
PetscErrorCode MethodGalerkin(Run *run);
PetscErrorCode MethodRADI(Run *run);
PetscErrorCode MethodNewton(Run *run);

/* eta_k: the Lyapunov equation of Newton step k may leave this share of the Riccati residual. The paper's eta_0 = 1 would ask for no
   decrease at all, and so is capped. */
static inline PetscReal ForcingTerm(AREPNKForcing rule, PetscReal k, PetscReal residual)
{
  return rule == ARE_PNK_FORCING_QUADRATIC ? PetscMin(0.1, 0.9 * residual) : PetscMin(1 / (1 + k * k * k), 0.9);
}

typedef struct {
  AREType name;
  PetscErrorCode (*solve)(Run *run);
} BuiltinMethod;

static const BuiltinMethod BUILTIN_METHODS[] = {
    {AREPNK, MethodPNK}, {AREGALERKIN, MethodGalerkin}, {ARERADI, MethodRADI}, {ARENEWTON, MethodNewton}};

#endif
