/* Bridges between the releases of PETSc and SLEPc, from 3.18 on. No other file tests a version. */
#ifndef PARRIC_COMPAT_H
#define PARRIC_COMPAT_H

#include <petscsys.h>

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif

#if PETSC_VERSION_LT(3, 20, 0)
#define BVGetLeadingDimension(bv, ld) BVGetSizes((bv), (ld), NULL, NULL)
#endif

/* ParricOptionsViewerDestroy() releases a viewer that came from PetscOptionsCreateViewer(). */
#if PETSC_VERSION_LT(3, 22, 0)
#define PetscOptionsCreateViewer PetscOptionsGetViewer
#endif
#if PETSC_VERSION_GE(3, 21, 0) && PETSC_VERSION_LT(3, 22, 0)
#define ParricOptionsViewerDestroy PetscOptionsRestoreViewer
#else
#define ParricOptionsViewerDestroy PetscViewerDestroy
#endif

/* The type of PetscOptionsObject, for a function that is called inside a block of options. */
#if PETSC_VERSION_LT(3, 23, 0)
#define ParricOptionItems PetscOptionItems *
#else
#define ParricOptionItems PetscOptionItems
#endif

/* The argument of MatShellSetOperation(). */
#if PETSC_VERSION_LT(3, 24, 0)
#define ParricShellOperation(function) ((void (*)(void))(function))
#else
#define ParricShellOperation(function) ((PetscErrorCodeFn *)(function))
#endif

#endif
