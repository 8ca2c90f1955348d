/* Dense matrices on one rank: the projected matrices, and the local rows of tall ones.

   A Dense is passed by value. It either owns its entries or is a view into another; only owners are freed.
   A function with a Dense * result frees what that held before, so results start as {0} and may be reused.
   Empty matrices are valid everywhere. A numerical failure is no error: it is reported through *ok. */
#ifndef PARRIC_DENSE_H
#define PARRIC_DENSE_H

#include "compat.h"
#include <float.h>

typedef struct {
  PetscInt   rows, cols;
  PetscInt   ld;         /* distance between stored columns */
  PetscBool  transposed; /* a view whose rows are the stored columns */
  PetscReal *a;
} Dense;

static inline PetscReal *DenseEntry(Dense M, PetscInt i, PetscInt j)
{
  return M.transposed ? M.a + j + (size_t)i * M.ld : M.a + i + (size_t)j * M.ld;
}

#define AT(M, i, j) (*DenseEntry((M), (i), (j)))

/* A view of an array, such as that of a Vec, as one column. */
static inline Dense DenseVector(PetscInt rows, const PetscReal *entries)
{
  return (Dense){rows, 1, PetscMax(rows, 1), PETSC_FALSE, (PetscReal *)entries};
}

static inline Dense DenseT(Dense M)
{
  return (Dense){M.cols, M.rows, M.ld, (PetscBool)!M.transposed, M.a};
}

static inline Dense DenseBlock(Dense M, PetscInt i, PetscInt j, PetscInt rows, PetscInt cols)
{
  return (Dense){rows, cols, M.ld, M.transposed, rows && cols ? DenseEntry(M, i, j) : M.a};
}

static inline Dense DenseColumns(Dense M, PetscInt first, PetscInt count)
{
  return DenseBlock(M, 0, first, M.rows, count);
}

static inline Dense DenseRows(Dense M, PetscInt first, PetscInt count)
{
  return DenseBlock(M, first, 0, count, M.cols);
}

/* dense.c: storage and arithmetic */
PetscErrorCode DenseAllocate(PetscInt rows, PetscInt cols, Dense *M); /* entries not set */
PetscErrorCode DenseCreate(PetscInt rows, PetscInt cols, Dense *M);   /* zero */
PetscErrorCode DenseIdentity(PetscInt n, Dense *M);
PetscErrorCode DenseDuplicate(Dense A, Dense *M);
PetscErrorCode DenseResize(PetscInt rows, PetscInt cols, Dense *M); /* cuts, or pads with zeros */
PetscErrorCode DenseAppend(Dense A, Dense *M);                      /* M = [M A] */
PetscErrorCode DenseMove(Dense *from, Dense *to);
PetscErrorCode DenseFreeList(Dense *list[]);
#define DenseFree(...) DenseFreeList((Dense *[]){__VA_ARGS__, NULL})

PetscErrorCode DenseMultiply(PetscReal alpha, Dense A, Dense B, PetscReal beta, Dense C); /* C = alpha A B + beta C */
PetscErrorCode DenseProduct(Dense A, Dense B, Dense *C);                                  /* *C may be A or B */
void           DenseCopy(Dense from, Dense to);
void           DenseAdd(PetscReal alpha, Dense X, Dense Y); /* Y += alpha X */
void           DenseScale(PetscReal alpha, Dense M);        /* alpha = 0 clears any content */
void           DenseSetRandom(Dense M, PetscInt first_row, PetscInt seed);
PetscReal      DenseDot(Dense A, Dense B);
PetscReal      DenseNorm(Dense M); /* Frobenius */
PetscBool      DenseEqual(Dense A, Dense B);
PetscBool      DenseIsFinite(Dense M);

/* structured.c. *C may be an operand. */
void           DenseAddTranspose(PetscReal alpha, Dense M);       /* M = alpha (M + M^T) */
PetscErrorCode DenseProductSymmetric(Dense A, Dense B, Dense *C); /* C = A B, which is known to be symmetric */
PetscErrorCode DenseProductUpper(Dense A, Dense B, Dense *C);     /* C = A B for any A, in half the work if it is upper triangular */
PetscErrorCode DenseCongruence(Dense A, Dense S, Dense *C);       /* C = A S A^T for a symmetric S */

/* gmres.c. The function sets y = A x, for matrices that have the shape of b and count as vectors. */
typedef PetscErrorCode (*DenseOperator)(void *ctx, Dense x, Dense y);

PetscErrorCode DenseGMRES(DenseOperator apply, void *ctx, Dense b, PetscReal tol, PetscInt most_steps, Dense *x, PetscBool *ok);

/* eigenvalues.c: a list of eigenvalues, owned and freed like a Dense. A complex pair is adjacent, positive imaginary part first. */
typedef struct {
  PetscInt   count;
  PetscReal *re, *im;
  PetscReal *residual; /* the modal residuals: the norm of a residual's component at each eigenvalue */
  PetscBool  has_residuals;
  Dense      directions; /* if has_residuals: column j is that component in the coordinates of G, with the norm residual[j] */
} Eigenvalues;

static inline Dense ModalResiduals(Eigenvalues values)
{
  return DenseVector(values.count, values.residual);
}

PetscErrorCode EigenvaluesCreate(PetscInt count, Eigenvalues *values);
PetscErrorCode EigenvaluesDuplicate(Eigenvalues from, Eigenvalues *to);
PetscErrorCode EigenvaluesAppend(PetscReal re, PetscReal im, Eigenvalues *values);
PetscErrorCode EigenvaluesFree(Eigenvalues *values);
PetscReal      EigenvaluesAbscissa(Eigenvalues values); /* the largest real part */
void           EigenvaluesSortRightmost(Eigenvalues values);

/* decompose.c: factorizations */
PetscErrorCode DenseSolve(Dense A, Dense X, PetscBool *ok);                             /* X = A^-1 X */
PetscErrorCode DenseCholesky(Dense A, PetscBool *ok);                                   /* A = U^T U; U replaces A */
PetscErrorCode DenseDivideUpper(Dense X, Dense U);                                      /* X = X U^-1; U may be a transposed view */
PetscErrorCode DenseTriangle(Dense A, Dense *R);                                        /* R of A = Q R; destroys A */
PetscErrorCode DenseSVD(Dense A, Dense *U, Dense *sigma, PetscBool *ok);                /* thin; U may be NULL */
PetscErrorCode DenseSVDBoth(Dense A, Dense *U, Dense *sigma, Dense *V, PetscBool *ok);  /* thin: A = U diag(sigma) V^T */
PetscErrorCode DenseEigenSymmetric(Dense A, Dense *U, Dense *lambda, PetscBool *ok);    /* descending */
PetscErrorCode DenseEigen(Dense A, Dense *vectors, Eigenvalues *values, PetscBool *ok); /* vectors may be NULL */
PetscErrorCode DenseSquareRoot(Dense A, PetscReal cut, Dense *L, PetscReal *lowest, PetscBool *ok);

/* schur.c: A = U S U^T, and the Lyapunov equation */
typedef struct {
  Dense       S, U;
  Eigenvalues values;
  PetscBool   diagonal; /* S is, since A is symmetric */
} Schur;

/* An eigenvalue this close to the imaginary axis, relative to the size of its matrix, cannot be told from one on it. */
static const PetscReal AXIS_WIDTH = 100 * PETSC_MACHINE_EPSILON;

PetscErrorCode SchurCompute(Dense A, Schur *schur, PetscBool *ok);
PetscErrorCode SchurEigenvectors(const Schur *schur, Dense *vectors); /* stored as by DenseEigen() */
PetscErrorCode SchurSplit(Schur *schur, PetscReal abscissa, PetscBool right_first, PetscInt *count, PetscBool *ok);

PetscErrorCode SchurSolveLyapunov(const Schur *schur, Dense R, Dense *Y, PetscBool *ok); /* A Y + Y A^T + R = 0 */
PetscErrorCode SchurSolveTriangular(const Schur *schur, Dense X, PetscBool *ok);         /* the same for S; Y replaces R in X */
PetscErrorCode SchurFree(Schur *schur);

/* feedback.c: the same equation for A - k b^T in place of A, by an iteration with the relative tolerance tol */
PetscErrorCode SchurSolveWithFeedback(const Schur *schur, Dense k, Dense b, Dense R, PetscReal tol, Dense *Y, PetscBool *ok);

#endif
