/* Products of a tall matrix with a few columns. They are bound by the memory, and gemm doubles their time by first packing the tall
   operand. OpenBLAS has kernels that do not pack only for AVX-512 and Arm, and only for small products. So on AVX2 the two kernels
   here run, and elsewhere the product is cut into small ones. */
#include "dense/skinny.h"

/* The limits of OpenBLAS's kernels for small matrices. */
enum { SMALL_PRODUCT = 1000000, SMALL_RESULT = 1200, THINNEST_SLICE = 64 };

/* With more columns than this the packing pays. */
enum { FEW_COLUMNS = 32, TALL = 1000 };

PetscBool SkinnyFits(Dense A, Dense C)
{

  return (PetscBool)(C.cols > 1 && C.cols <= FEW_COLUMNS && PetscMax(A.rows, A.cols) >= TALL);
}

static void BlasInSlices(PetscReal alpha, Dense A, Dense B, PetscReal beta, Dense C)
{
  if (A.rows > A.cols) {
    const PetscInt slice = PetscMax(SMALL_PRODUCT / (A.cols * B.cols), THINNEST_SLICE);

    for (PetscInt i = 0; i < A.rows; i += slice)
      BlasMultiply(alpha, DenseRows(A, i, PetscMin(slice, A.rows - i)), B, beta, DenseRows(C, i, PetscMin(slice, A.rows - i)));
    return;
  }

  const PetscInt height = PetscMin(SMALL_RESULT / B.cols, A.rows), slice = SMALL_PRODUCT / (height * B.cols);

  for (PetscInt k = 0; k < A.cols; k += slice) {
    for (PetscInt i = 0; i < A.rows; i += height) {
      const PetscInt rows = PetscMin(height, A.rows - i), inner = PetscMin(slice, A.cols - k);

      BlasMultiply(alpha, DenseBlock(A, i, k, rows, inner), DenseRows(B, k, inner), k ? 1 : beta, DenseRows(C, i, rows));
    }
  }
}

#if defined(__x86_64__) && defined(__GNUC__) && !defined(__NVCOMPILER)
#include <immintrin.h>

#define AVX2   __attribute__((target("avx2,fma")))
#define UNROLL _Pragma("GCC unroll 4")

/* A tile has so many columns of the tall matrix V and of the narrow one X, which fills the 16 registers, and so many rows that its
   part of V stays in the cache. */
enum { LANES = 4, V_COLUMNS = 4, X_COLUMNS = 3, TILE_ROWS = 2048 };

typedef struct {
  const PetscReal *v[V_COLUMNS];
  PetscReal       *x[X_COLUMNS];
  PetscReal        s[X_COLUMNS][V_COLUMNS];
  PetscInt         rows; /* a multiple of LANES */
} Tile;

/* s = x^T v, for the first columns of x. Their count is a constant in each call, so that the loops unroll. */
AVX2 __attribute__((always_inline)) static inline void DotTile(Tile *tile, const int width)
{
  __m256d sums[X_COLUMNS][V_COLUMNS] = {0};

  for (PetscInt i = 0; i < tile->rows; i += LANES) {
    __m256d x[X_COLUMNS];

    UNROLL for (int j = 0; j < width; j++) x[j] = _mm256_loadu_pd(tile->x[j] + i);
    UNROLL for (int l = 0; l < V_COLUMNS; l++)
    {
      const __m256d v = _mm256_loadu_pd(tile->v[l] + i);

      UNROLL for (int j = 0; j < width; j++) sums[j][l] = _mm256_fmadd_pd(v, x[j], sums[j][l]);
    }
  }
  UNROLL for (int j = 0; j < width; j++)
  {
    const __m256d first = _mm256_hadd_pd(sums[j][0], sums[j][1]), second = _mm256_hadd_pd(sums[j][2], sums[j][3]);

    _mm256_storeu_pd(tile->s[j], _mm256_permute2f128_pd(first, second, 0x20) + _mm256_permute2f128_pd(first, second, 0x31));
  }
}

/* x += v s^T */
AVX2 __attribute__((always_inline)) static inline void CombineTile(const Tile *shared, const int width)
{
  const Tile tile = *shared; /* a copy, which the stores cannot change */
  __m256d    weights[X_COLUMNS][V_COLUMNS];

  UNROLL for (int j = 0; j < width; j++) UNROLL for (int l = 0; l < V_COLUMNS; l++) weights[j][l] = _mm256_set1_pd(tile.s[j][l]);
  for (PetscInt i = 0; i < tile.rows; i += LANES) {
    __m256d x[X_COLUMNS];

    UNROLL for (int j = 0; j < width; j++) x[j] = _mm256_loadu_pd(tile.x[j] + i);
    UNROLL for (int l = 0; l < V_COLUMNS; l++)
    {
      const __m256d v = _mm256_loadu_pd(tile.v[l] + i);

      UNROLL for (int j = 0; j < width; j++) x[j] = _mm256_fmadd_pd(v, weights[j][l], x[j]);
    }
    UNROLL for (int j = 0; j < width; j++) _mm256_storeu_pd(tile.x[j] + i, x[j]);
  }
}

AVX2 static void RunTile(PetscBool dot, PetscInt width, Tile *tile)
{
  if (dot && width == 3) DotTile(tile, 3);
  else if (dot && width == 2) DotTile(tile, 2);
  else if (dot) DotTile(tile, 1);
  else if (width == 3) CombineTile(tile, 3);
  else if (width == 2) CombineTile(tile, 2);
  else CombineTile(tile, 1);
}

/* S += alpha V^T X if dot is set, and else X += alpha V S. The rows are a multiple of LANES. The last tile repeats a column of V. */
static void RunTiles(PetscBool dot, PetscReal alpha, Dense V, Dense S, Dense X)
{
  for (PetscInt row = 0; row < V.rows; row += TILE_ROWS) {
    for (PetscInt first = 0; first < V.cols; first += V_COLUMNS) {
      const PetscInt count = PetscMin(V_COLUMNS, V.cols - first);
      Tile           tile  = {.rows = PetscMin(TILE_ROWS, V.rows - row)};

      for (PetscInt l = 0; l < V_COLUMNS; l++) tile.v[l] = &AT(V, row, first + PetscMin(l, count - 1));
      for (PetscInt column = 0; column < X.cols; column += X_COLUMNS) {
        const PetscInt width = PetscMin(X_COLUMNS, X.cols - column);

        for (PetscInt j = 0; j < width; j++) {
          tile.x[j] = &AT(X, row, column + j);
          for (PetscInt l = 0; !dot && l < V_COLUMNS; l++) tile.s[j][l] = l < count ? alpha * AT(S, first + l, column + j) : 0;
        }
        RunTile(dot, width, &tile);
        for (PetscInt j = 0; dot && j < width; j++)
          for (PetscInt l = 0; l < count; l++) AT(S, first + l, column + j) += alpha * tile.s[j][l];
      }
    }
  }
}

PetscBool SkinnyMultiplyAVX2(PetscReal alpha, Dense A, Dense B, PetscReal beta, Dense C)
{
  const PetscBool dot  = (PetscBool)(A.transposed && !B.transposed && A.cols >= A.rows);
  const PetscInt  rest = (dot ? A.cols : A.rows) % LANES, rows = (dot ? A.cols : A.rows) - rest;

  if ((!dot && (A.transposed || A.rows < A.cols)) || !__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return PETSC_FALSE;
  DenseScale(beta, C);
  if (dot) RunTiles(dot, alpha, DenseRows(DenseT(A), 0, rows), C, B);
  else RunTiles(dot, alpha, DenseRows(A, 0, rows), B, C);
  if (rest && dot) BlasMultiply(alpha, DenseColumns(A, rows, rest), DenseRows(B, rows, rest), 1, C);
  else if (rest) BlasMultiply(alpha, DenseRows(A, rows, rest), B, 1, DenseRows(C, rows, rest));
  return PETSC_TRUE;
}

static PetscBool BlasPacks(void)
{
  return (PetscBool)!__builtin_cpu_supports("avx512f");
}
#else
PetscBool SkinnyMultiplyAVX2(PetscReal alpha, Dense A, Dense B, PetscReal beta, Dense C)
{
  (void)alpha, (void)A, (void)B, (void)beta, (void)C;
  return PETSC_FALSE;
}

static PetscBool BlasPacks(void)
{
  return PETSC_FALSE;
}
#endif

void SkinnyMultiply(PetscReal alpha, Dense A, Dense B, PetscReal beta, Dense C)
{
  if (!BlasPacks() || !SkinnyMultiplyAVX2(alpha, A, B, beta, C)) BlasInSlices(alpha, A, B, beta, C);
}
