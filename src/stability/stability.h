/* Whether the closed loop (A - K B^T, E) is stable, and its unstable modes if it is not. */
#ifndef PARRIC_STABILITY_H
#define PARRIC_STABILITY_H

#include "space/space.h"

typedef enum {
  EVIDENCE_NONE,
  EVIDENCE_DOMINANCE,     /* of the open loop; certificate.c */
  EVIDENCE_DISSIPATIVITY, /* likewise */
  EVIDENCE_EIGENVALUES,   /* all of them; search.c */
  EVIDENCE_LYAPUNOV,      /* lyapunov.c */
  EVIDENCE_SEARCH         /* for eigenvalues; sweep.c */
} Evidence;

/* The same on all ranks. */
typedef struct {
  Evidence    evidence;
  Eigenvalues values;   /* those found, rightmost first */
  Dense       modes;    /* tall: spans unstable modes. An eigenvalue on the imaginary axis counts as unstable. */
  PetscBool   complete; /* the evidence decides: without modes, the loop is stable */
} Spectrum;

/* What the verdict may use and spend. */
typedef struct {
  const Space *space;     /* of the solve; it may be empty */
  Evidence    *open_loop; /* if K is the gain of a solution: evidence that (A, E) is stable, kept from solve to solve. Else NULL. */
  PetscInt     dimension; /* of the solve, as a measure of its cost */
  PetscInt     max_dim, seed;
  PetscBool    may_search; /* with EPS, if nothing else decides */
} VerdictRequest;

/* Up to this order a dense Schur form takes less time than Krylov methods. */
enum { SPECTRUM_DENSE_ORDER = 400 };

/* In all of these, K is tall and has no columns, or as many as B. */

/* verdict.c: takes the cheapest evidence that decides */
PetscErrorCode StabilityDecide(Equation *equation, Shifted *shifted, Dense K, VerdictRequest request, Spectrum *spectrum);
PetscErrorCode StabilityWantsZeroPole(const Equation *equation, Evidence *open_loop, PetscBool *wants);
PetscErrorCode SpectrumFree(Spectrum *spectrum);

/* certificate.c: proofs that (A, E) is stable */
PetscErrorCode ProveDominance(const Pencil *pencil, PetscBool *proven);
PetscErrorCode ProveDissipativity(Shifted *shifted, PetscBool *proven);

/* search.c: eigenvalues, by the first of the next two if n is small */
PetscErrorCode SpectrumSearch(Shifted *shifted, Dense K, Dense B, Spectrum *spectrum);
PetscErrorCode SpectrumDense(const Pencil *pencil, Dense K, Dense B, Spectrum *spectrum);

/* sweep.c */
PetscErrorCode SpectrumSweep(Shifted *shifted, Dense K, Dense B, Spectrum *spectrum);

/* lyapunov.c */
PetscErrorCode SpectrumLyapunovTest(Equation *equation, Shifted *shifted, Dense K, PetscInt max_dim, PetscInt seed, Spectrum *spectrum);

/* axis.c */
typedef struct {
  PetscBool found;
  PetscReal frequency;
  Dense     amplitudes; /* tall: the modulus of each entry of the left eigenvector */
} AxisMode;

PetscErrorCode FindUnweightedAxisMode(const Equation *equation, Shifted *shifted, const Spectrum *spectrum, AxisMode *mode);

/* Eigenvalues with at least this real part cannot be told from unstable ones. */
static inline PetscReal StabilityBoundary(const Pencil *pencil)
{
  return -AXIS_WIDTH * pencil->largest;
}

#endif
