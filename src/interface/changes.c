/* Tells how A and E have changed since the last solve, from hashes of their contents. PETSc's state counters would not do:
   they miss writes to an array that the caller owns and to the context of a shell, and they make a new pattern of every
   new Mat. */
#include "interface/areimpl.h"

/* Each step is one-to-one in the word, so a single changed word always changes the hash. */
static void Absorb(uint64_t word, uint64_t *hash)
{
  const uint64_t golden_ratio = 0x9E3779B97F4A7C15U; /* odd, with its bits well spread */

  *hash = (*hash ^ word) * golden_ratio;
  *hash = (*hash ^ (*hash >> 32)) * golden_ratio + 1;
}

static void AbsorbValues(PetscInt count, const PetscReal values[], uint64_t *hash)
{
  for (PetscInt k = 0; k < count; k++) {
    const union {
      double   value;
      uint64_t bits;
    } entry = {values[k]};

    Absorb(entry.bits, hash);
  }
}

/* A stored zero belongs to the pattern of an AIJ matrix. Any other is converted to AIJ, which may or may not keep it. */
static PetscErrorCode HashRows(Mat M, Fingerprint *fingerprint)
{
  PetscInt  first, end;
  PetscBool aij, triangle;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)M, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)M, &triangle, MATSEQSBAIJ, MATMPISBAIJ, ""));
  PetscCall(MatGetOwnershipRange(M, &first, &end));
  if (triangle) PetscCall(MatGetRowUpperTriangular(M));
  Absorb(triangle, &fingerprint->pattern);
  for (PetscInt i = first; i < end; i++) {
    const PetscInt    *cols;
    const PetscScalar *values;
    PetscInt           count;

    PetscCall(MatGetRow(M, i, &count, &cols, &values));
    Absorb(count, &fingerprint->pattern);
    for (PetscInt k = 0; k < count; k++) Absorb(2 * (uint64_t)cols[k] + (aij || values[k] != 0), &fingerprint->pattern);
    AbsorbValues(count, values, &fingerprint->values);
    PetscCall(MatRestoreRow(M, i, &count, &cols, &values));
  }
  if (triangle) PetscCall(MatRestoreRowUpperTriangular(M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix-free operator is known by its product with a fixed random vector. */
static PetscErrorCode HashProduct(Mat M, Fingerprint *fingerprint)
{
  enum { SEED = 7 };
  Layout    layout;
  Dense     x = {0}, y = {0};
  PetscInt  rows;
  PetscBool has_mult, has_transpose;

  PetscFunctionBegin;
  PetscCall(MatHasOperation(M, MATOP_MULT, &has_mult));
  PetscCall(MatHasOperation(M, MATOP_MULT_TRANSPOSE, &has_transpose));
  Absorb(2 * has_mult + has_transpose, &fingerprint->pattern);
  if (!has_mult && !has_transpose) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetLocalSize(M, &rows, NULL));
  PetscCall(LayoutCreate(PetscObjectComm((PetscObject)M), rows, &layout));
  PetscCall(TallRandom(&layout, 1, SEED, &x));
  PetscCall(DenseCreate(rows, 1, &y));
  PetscCall(TallApply(&layout, M, (PetscBool)!has_mult, x, y));
  AbsorbValues(rows, y.a, &fingerprint->values);
  PetscCall(DenseFree(&x, &y));
  PetscCall(LayoutFree(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds this rank's part of M, which may be NULL. Another Mat counts as new values, since the pencil may share the old one. */
PetscErrorCode AREHashMatrix(Mat M, Fingerprint *fingerprint)
{
  PetscObjectId id;
  PetscInt      rows, block_size;
  PetscBool     has_rows;

  PetscFunctionBegin;
  Absorb(M != NULL, &fingerprint->pattern);
  if (!M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectGetId((PetscObject)M, &id));
  PetscCall(MatGetLocalSize(M, &rows, NULL));
  PetscCall(MatGetBlockSize(M, &block_size));
  PetscCall(MatHasOperation(M, MATOP_GET_ROW, &has_rows));
  Absorb(id, &fingerprint->values);
  Absorb(rows, &fingerprint->pattern);
  Absorb(block_size, &fingerprint->pattern);
  if (has_rows) PetscCall(HashRows(M, fingerprint));
  else PetscCall(HashProduct(M, fingerprint));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares A and E, each with its preconditioning matrix, with are->stamps. All ranks get the same changes. */
PetscErrorCode AREFindChanges(ARE are, Fingerprint now[2], Change changes[2])
{
  int found[2];

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) {
    const Fingerprint old = are->fingerprints[i];

    now[i] = (Fingerprint){0};
    PetscCall(AREHashMatrix(are->inputs[INPUT_A + i], &now[i]));
    PetscCall(AREHashMatrix(are->inputs[INPUT_AP + i], &now[i]));
    if (!are->has_pencil || now[i].pattern != old.pattern) found[i] = NEW_PATTERN;
    else found[i] = now[i].values != old.values ? NEW_VALUES : UNCHANGED;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, found, 2, MPI_INT, MPI_MAX, AREComm(are)));
  for (int i = 0; i < 2; i++) changes[i] = (Change)found[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}
