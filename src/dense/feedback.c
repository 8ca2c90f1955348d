/* The Lyapunov equation of A - k b^T, from the Schur form of A. In its coordinates, let X(R) solve S X + X S^T + R = 0. The
   solution is X(R - k W^T - W k^T), where its product W with b solves

     W + X(k W^T + W k^T) b = X(R) b.

   These are only m p unknowns. For a diagonal S a product with this operator takes O(m^2 p), and GMRES needs few even for a strong
   feedback, once the p x p blocks that tie each row of W to itself are divided out. For a triangular S it takes O(m^3), which pays
   only for a small k. */
#include "dense/dense.h"

/* So many steps cost about as much as a Schur form. */
enum { MOST_DIAGONAL_STEPS = 100, MOST_TRIANGULAR_STEPS = 10 };

/* A strong feedback makes X a difference of large terms. X b may miss W by this multiple of the tolerance. */
static const PetscReal CANCELLATION = 1e3;

typedef struct {
  const Schur *schur;
  Dense        k, b;     /* in the coordinates of S; the columns of k have length 1, so that those of W weigh alike */
  Dense        inverses; /* of the blocks, side by side; empty for a triangular S */
  Dense        X;        /* work space */
  PetscBool    ok;
} Feedback;

static PetscErrorCode Transform(Dense k, Dense b, Feedback *feedback)
{
  PetscFunctionBegin;
  PetscCall(DenseProduct(DenseT(feedback->schur->U), k, &feedback->k));
  PetscCall(DenseProduct(DenseT(feedback->schur->U), b, &feedback->b));
  for (PetscInt j = 0; j < k.cols; j++) {
    const PetscReal length = DenseNorm(DenseColumns(k, j, 1));

    DenseScale(length > 0 ? 1 / length : 0, DenseColumns(feedback->k, j, 1));
    DenseScale(length, DenseColumns(feedback->b, j, 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Block i is I + b^T (-lambda_i I - S)^-1 k, the return difference at -lambda_i. It is regular if the closed loop is stable. */
static PetscErrorCode InvertBlocks(Feedback *feedback)
{
  const PetscInt   m = feedback->k.rows, p = feedback->k.cols;
  const PetscReal *lambda = feedback->schur->values.re;
  Dense            scaled = {0}, block = {0};

  PetscFunctionBegin;
  PetscCall(DenseCreate(p, m * p, &feedback->inverses));
  PetscCall(DenseAllocate(m, p, &scaled));
  for (PetscInt i = 0; i < m && feedback->ok; i++) {
    const Dense inverse = DenseColumns(feedback->inverses, i * p, p);

    for (PetscInt j = 0; j < m; j++) {
      const PetscReal weight = -1 / (lambda[i] + lambda[j]);

      for (PetscInt l = 0; l < p; l++) AT(scaled, j, l) = weight * AT(feedback->k, j, l);
    }
    PetscCall(DenseIdentity(p, &block));
    DenseCopy(block, inverse);
    PetscCall(DenseMultiply(1, DenseT(feedback->b), scaled, 1, block));
    PetscCall(DenseSolve(block, inverse, &feedback->ok));
  }
  PetscCall(DenseFree(&scaled, &block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X = X(beta X - k W^T - W k^T) */
static PetscErrorCode SolveWith(Feedback *feedback, Dense W, PetscReal beta, Dense X)
{
  Dense left = {0}, right = {0};

  PetscFunctionBegin;
  PetscCall(DenseDuplicate(feedback->k, &left));
  PetscCall(DenseAppend(W, &left));
  PetscCall(DenseDuplicate(W, &right));
  PetscCall(DenseAppend(feedback->k, &right));
  PetscCall(DenseMultiply(-1, left, DenseT(right), beta, X));
  PetscCall(SchurSolveTriangular(feedback->schur, X, &feedback->ok));
  PetscCall(DenseFree(&left, &right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Precondition(const Feedback *feedback, Dense W)
{
  const PetscInt p    = W.cols;
  Dense          rows = {0};

  PetscFunctionBegin;
  if (!feedback->inverses.cols) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseAllocate(p, W.rows, &rows));
  for (PetscInt i = 0; i < W.rows; i++)
    PetscCall(DenseMultiply(1, DenseColumns(feedback->inverses, i * p, p), DenseT(DenseRows(W, i, 1)), 0, DenseColumns(rows, i, 1)));
  DenseCopy(DenseT(rows), W);
  PetscCall(DenseFree(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(void *ctx, Dense W, Dense image)
{
  Feedback *feedback = ctx;

  PetscFunctionBegin;
  PetscCall(SolveWith(feedback, W, 0, feedback->X));
  DenseCopy(W, image);
  PetscCall(DenseMultiply(-1, feedback->X, feedback->b, 1, image));
  PetscCall(Precondition(feedback, image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SchurSolveWithFeedback(const Schur *schur, Dense k, Dense b, Dense R, PetscReal tol, Dense *Y, PetscBool *ok)
{
  Feedback feedback = {.schur = schur, .ok = PETSC_TRUE};
  Dense    rhs = {0}, W = {0};

  PetscFunctionBegin;
  if (DenseNorm(k) == 0) {
    PetscCall(SchurSolveLyapunov(schur, R, Y, ok));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Transform(k, b, &feedback));
  if (schur->diagonal) PetscCall(InvertBlocks(&feedback));
  PetscCall(DenseCongruence(DenseT(schur->U), R, Y));
  PetscCall(DenseDuplicate(*Y, &feedback.X));
  PetscCall(SchurSolveTriangular(schur, feedback.X, &feedback.ok));
  PetscCall(DenseProduct(feedback.X, feedback.b, &rhs));
  PetscCall(Precondition(&feedback, rhs));
  *ok = feedback.ok;
  if (*ok) PetscCall(DenseGMRES(Apply, &feedback, rhs, tol, schur->diagonal ? MOST_DIAGONAL_STEPS : MOST_TRIANGULAR_STEPS, &W, ok));
  if (*ok) {
    PetscCall(SolveWith(&feedback, W, 1, *Y));
    DenseCopy(W, rhs);
    PetscCall(DenseMultiply(-1, *Y, feedback.b, 1, rhs));
    *ok = (PetscBool)(feedback.ok && DenseNorm(rhs) <= CANCELLATION * tol * DenseNorm(W));
  }
  if (*ok) PetscCall(DenseCongruence(schur->U, *Y, Y));
  PetscCall(DenseFree(&feedback.k, &feedback.b, &feedback.inverses, &feedback.X, &rhs, &W));
  PetscFunctionReturn(PETSC_SUCCESS);
}
