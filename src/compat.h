/* Bridges between the releases of PETSc and SLEPc, from 3.18 on. No other file tests a version. */
#ifndef PARRIC_COMPAT_H
#define PARRIC_COMPAT_H

#include <petscsys.h>

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif

#endif
