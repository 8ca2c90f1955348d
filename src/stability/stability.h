/* The search for unstable modes of the pencil (A - K B^T, E). It is a check, not a proof, except for small n. */
#ifndef PARRIC_STABILITY_H
#define PARRIC_STABILITY_H

#include "shifted/shifted.h"

typedef struct {
  Eigenvalues values;   /* those found, rightmost first; on all ranks */
  Dense       modes;    /* tall: spans the invariant subspace of the unstable ones */
  PetscBool   complete; /* every part of the search gave a result */
} Spectrum;

/* Up to this order a dense Schur form takes less time than a sweep of Krylov methods. */
enum { SPECTRUM_DENSE_ORDER = 400 };

/* K has no columns, or as many as B. */
PetscErrorCode SpectrumSearch(Shifted *shifted, Dense K, Dense B, Spectrum *spectrum);
PetscErrorCode SpectrumFree(Spectrum *spectrum);

/* The share of E^-1 Ct that lies along the unstable modes. Only up to that order, and after a search. */
PetscErrorCode SpectrumVisibility(const Pencil *pencil, Dense K, Dense B, Dense Ct, PetscReal *visibility);

/* sweep.c: the search for large n */
PetscErrorCode SpectrumSweep(Shifted *shifted, Dense K, Dense B, PetscReal axis, Spectrum *spectrum);

#endif
