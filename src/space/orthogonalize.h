/* Block Gram-Schmidt with deflation. A basis V satisfies (P V)^T E V = I, where the test operator P is I if E is
   symmetric positive definite, and E otherwise. */
#ifndef PARRIC_SPACE_ORTHOGONALIZE_H
#define PARRIC_SPACE_ORTHOGONALIZE_H

#include "space/basis.h"

typedef enum {
  BLOCK_BASIS,   /* new columns of V: orthonormal, and orthogonal to V, in the inner product P^T E */
  BLOCK_RESIDUAL /* columns like those of A V: Euclidean orthonormal, with their part in E V removed so that (P V)^T W = 0 */
} BlockKind;

/* Makes W orthonormal against the columns of V from first on. Directions of which less than the share drop is left go. */
PetscErrorCode Orthonormalize(const Pencil *pencil, const Basis *V, PetscInt first, BlockKind kind, PetscReal drop, Dense *W);

static inline const Operator *TestOperator(const Pencil *pencil)
{
  static const Operator identity = {.symmetric = PETSC_TRUE, .has_transpose = PETSC_TRUE};

  return pencil->definite ? &identity : &pencil->E;
}

#endif
