/* Block Gram-Schmidt with deflation. A basis V and its test basis P satisfy P^T E V = I. If E is symmetric positive
   definite, P is V. Otherwise P = E V, and it is stored: V^T (E^T x) in its place would lose cond(E) in accuracy.
   A structure has the P that makes P^T E X the inner product of its energy. */
#ifndef PARRIC_SPACE_ORTHOGONALIZE_H
#define PARRIC_SPACE_ORTHOGONALIZE_H

#include "space/basis.h"

static inline PetscBool BasisIsItsOwnTest(const Pencil *pencil)
{
  return (PetscBool)(pencil->definite && !pencil->has_energy);
}

/* Directions of which less than the share drop is left are removed. */

/* Makes W the next block of V. For an E that is not definite, *EW becomes the next block of P. */
PetscErrorCode OrthonormalizeBasis(const Pencil *pencil, const Basis *V, const Basis *P, PetscReal drop, Dense *W, Dense *EW);

/* The same for a structure, in the inner product of its energy. *PW becomes the next block of P. */
PetscErrorCode OrthonormalizeInEnergy(const Pencil *pencil, const Basis *V, const Basis *P, PetscReal drop, Dense *W, Dense *EW, Dense *PW);

/* Removes from G its part in E V, so that P^T G = 0, and makes G^T G = I. */
PetscErrorCode OrthonormalizeResidual(const Pencil *pencil, const Basis *V, const Basis *P, PetscReal drop, Dense *G);

/* The same for one block of E V and of P, which may have no columns. */
PetscErrorCode OrthonormalizeAgainstBlock(const Layout *layout, Dense EW, Dense PW, PetscReal drop, Dense *G);

#endif
