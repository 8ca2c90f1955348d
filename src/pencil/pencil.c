/* The operators of the standard form, and products with them. */
#include "pencil/descriptor.h"
#include "pencil/second_order.h"

/* A matrix is symmetric if it differs from its transpose by no more than the rounding of its assembly. */
static const PetscReal SYMMETRY_TOLERANCE = 200 * PETSC_MACHINE_EPSILON;

/* A block is multiplied in pieces of at most this width, for which MATMAIJ has kernels of its own. Below so many rows for
   each rank, all is in the cache and single columns are as fast. */
enum { WIDEST = 11, FEWEST_ROWS = 500 };

/* Compares M x with M^T x row by row, so that a small unsymmetric part of a badly scaled matrix is seen. */
static PetscErrorCode IsSymmetricAssembled(const Layout *layout, Mat M, Dense x, Dense Mx, PetscBool *symmetric)
{
  Dense     other   = {0};
  PetscBool differs = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(DenseAllocate(layout->rows, 2, &other));
  PetscCall(TallApply(layout, M, PETSC_TRUE, DenseColumns(x, 0, 1), DenseColumns(other, 0, 1)));
  PetscCall(VecPlaceArray(layout->x, DenseColumns(other, 1, 1).a));
  PetscCall(MatGetRowMaxAbs(M, layout->x, NULL));
  PetscCall(VecResetArray(layout->x));
  for (PetscInt i = 0; i < layout->rows; i++)
    if (PetscAbsReal(AT(Mx, i, 0) - AT(other, i, 0)) > SYMMETRY_TOLERANCE * (PetscAbsReal(AT(other, i, 1)) + PetscAbsReal(AT(Mx, i, 0))))
      differs = PETSC_TRUE;
  PetscCall(FlagAny(layout, &differs));
  *symmetric = (PetscBool)!differs;
  PetscCall(DenseFree(&other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Learns from products with two random vectors whether M is finite and symmetric. */
static PetscErrorCode Probe(const Layout *layout, Mat M, PetscBool assembled, PetscBool by_transpose, PetscBool *finite,
                            PetscBool *symmetric)
{
  Dense     x = {0}, Mx = {0}, form = {0};
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(TallRandom(layout, 2, 1, &x));
  PetscCall(DenseAllocate(layout->rows, 2, &Mx));
  PetscCall(TallApply(layout, M, by_transpose, x, Mx));
  PetscCall(TallNorm(layout, Mx, &norm));
  *finite = (PetscBool)(isfinite(norm) != 0);
  if (assembled) PetscCall(IsSymmetricAssembled(layout, M, x, Mx, symmetric));
  else {
    PetscCall(TallDot(layout, x, Mx, &form));
    *symmetric = (PetscBool)(PetscAbsReal(AT(form, 0, 1) - AT(form, 1, 0)) <= SYMMETRY_TOLERANCE * norm);
  }
  PetscCall(DenseFree(&x, &Mx, &form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatrixIsSymmetric(const Layout *layout, Mat M, PetscBool *symmetric)
{
  PetscBool finite;

  return Probe(layout, M, PETSC_TRUE, PETSC_FALSE, &finite, symmetric);
}

/* Replaces *M by its transpose. MatTranspose() may leave a mark on its argument, but no change of value. */
static PetscErrorCode Transpose(PetscBool assembled, Mat *M)
{
  Mat transposed;

  PetscFunctionBegin;
  if (assembled) PetscCall(MatTranspose(*M, MAT_INITIAL_MATRIX, &transposed));
  else PetscCall(MatCreateTranspose(*M, &transposed));
  PetscCall(MatDestroy(M));
  *M = transposed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The operator M or M^T. An AIJ matrix that needs no transposition is shared with the caller, not copied. */
PetscErrorCode OperatorCreate(const Layout *layout, const char name[], Mat M, Mat approximation, PetscBool transpose, Operator *result)
{
  PetscBool has_mult = PETSC_TRUE, has_transpose = PETSC_TRUE, finite;

  PetscFunctionBegin;
  PetscCall(OperatorFree(result));
  *result = (Operator){.symmetric = PETSC_TRUE, .has_transpose = PETSC_TRUE};
  if (!M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SparseFromMat(M, &result->op));

  const PetscBool assembled = (PetscBool)(result->op != NULL);

  result->matrix_free = (PetscBool)!assembled;
  if (!assembled) {
    PetscCall(MatHasOperation(M, MATOP_MULT, &has_mult));
    PetscCall(MatHasOperation(M, MATOP_MULT_TRANSPOSE, &has_transpose));
    PetscCheck(has_mult || (transpose && has_transpose), layout->comm, PETSC_ERR_SUP, "The matrix-free %s needs MatMult()", name);
    PetscCall(PetscObjectReference((PetscObject)M));
    result->op = M;
  }
  PetscCall(Probe(layout, result->op, assembled, (PetscBool)!has_mult, &finite, &result->symmetric));
  PetscCheck(finite, layout->comm, PETSC_ERR_ARG_OUTOFRANGE, "%s has an entry that is NaN, infinite or too large to square", name);
  PetscCheck(result->symmetric || !transpose || has_transpose, layout->comm, PETSC_ERR_SUP,
             "The matrix-free %s is not symmetric, so the control form needs its MatMultTranspose()", name);
  result->has_transpose = (PetscBool)(result->symmetric || (has_mult && has_transpose));
  if (transpose && (!result->symmetric || !has_mult)) PetscCall(Transpose(assembled, &result->op));
  if (assembled && layout->n / layout->ranks >= FEWEST_ROWS && layout->n < PETSC_MAX_INT / WIDEST)
    PetscCall(PetscCalloc1(WIDEST + 1, &result->wide));
  if (approximation) {
    PetscCall(SparseFromMat(approximation, &result->assembled));
    PetscCheck(result->assembled, layout->comm, PETSC_ERR_ARG_WRONG, "The preconditioning matrix for %s must be assembled, not matrix-free",
               name);
    if (transpose) PetscCall(Transpose(PETSC_TRUE, &result->assembled));
  } else if (assembled) PetscCall(SparseFromMat(result->op, &result->assembled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorFree(Operator *op)
{
  PetscFunctionBegin;
  for (int width = 0; op->wide && width <= WIDEST; width++) PetscCall(MatDestroy(&op->wide[width]));
  PetscCall(PetscFree(op->wide));
  PetscCall(MatDestroy(&op->op));
  PetscCall(MatDestroy(&op->assembled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WrapEntries(const Layout *layout, Dense X, Vec *x)
{
  PetscFunctionBegin;
  if (layout->ranks == 1) PetscCall(VecCreateSeqWithArray(layout->comm, X.rows, X.rows * X.cols, X.a, x));
  else PetscCall(VecCreateMPIWithArray(layout->comm, X.rows, X.rows * X.cols, X.rows * layout->n, X.a, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the columns interleaved, the matrix is read once and the neighbours' entries come in one message. */
static PetscErrorCode ApplyInterleaved(const Layout *layout, const Operator *op, PetscBool transpose, Dense X, Dense Y)
{
  Mat  *wide = &op->wide[X.cols];
  Dense in = {0}, out = {0};
  Vec   x, y;

  PetscFunctionBegin;
  if (!*wide) PetscCall(MatCreateMAIJ(op->op, X.cols, wide));
  PetscCall(DenseDuplicate(DenseT(X), &in));
  PetscCall(DenseAllocate(X.cols, X.rows, &out));
  PetscCall(WrapEntries(layout, in, &x));
  PetscCall(WrapEntries(layout, out, &y));
  if (transpose) PetscCall(MatMultTranspose(*wide, x, y));
  else PetscCall(MatMult(*wide, x, y));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  DenseCopy(DenseT(out), Y);
  PetscCall(DenseFree(&in, &out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorApply(const Layout *layout, const Operator *op, PetscBool transpose, Dense X, Dense Y)
{
  PetscFunctionBegin;
  transpose = (PetscBool)(transpose && !op->symmetric);
  for (PetscInt first = 0, width; first < X.cols; first += width) {
    const PetscInt left = X.cols - first;

    width = left / PetscCeilInt(left, WIDEST);
    if (op->wide && width > 2)
      PetscCall(ApplyInterleaved(layout, op, transpose, DenseColumns(X, first, width), DenseColumns(Y, first, width)));
    else PetscCall(TallApply(layout, op->op, transpose, DenseColumns(X, first, width), DenseColumns(Y, first, width)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the structure of new A and E, and refuses one that is not supported. new_E is false if only A has changed. Without
   may_halve, the shifted matrices keep the order n. balancing holds the diagonals by which the rows and the columns were scaled, or
   no columns. *same_pattern tells that the shifted matrices have kept their pattern, provided that A and E have. */
PetscErrorCode PencilSetUp(Pencil *pencil, PetscBool new_E, PetscBool may_halve, const Dense balancing[2], PetscBool *same_pattern)
{
  const AREStructure old_structure = pencil->structure;
  const PetscInt     old_order     = pencil->order;
  const PetscBool    was_pinned    = (PetscBool)(pencil->descriptor && pencil->descriptor->pinned);
  const PetscBool    search        = (PetscBool)(new_E || old_structure != ARE_STRUCTURE_REGULAR);

  PetscFunctionBegin;
  pencil->structure = ARE_STRUCTURE_REGULAR;
  pencil->order = pencil->unknowns = pencil->layout.n;
  pencil->has_energy               = PETSC_FALSE;
  PetscCall(DescriptorFree(&pencil->descriptor));
  PetscCall(SecondOrderFree(&pencil->second_order));
  if (search) PetscCall(DescriptorRecognize(pencil, balancing));
  if (search) PetscCall(MassSetUp(pencil));
  if (may_halve && !pencil->descriptor) PetscCall(SecondOrderRecognize(pencil, balancing));
  if (pencil->second_order) PetscCall(EnergySetUp(pencil));
  *same_pattern = (PetscBool)(pencil->structure == old_structure && pencil->order == old_order && !was_pinned && !pencil->second_order);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilApply(const Pencil *pencil, const Operator *op, PetscBool transpose, Dense X, Dense Y)
{
  if (pencil->descriptor && op == &pencil->A) return DescriptorApply(pencil, transpose, X, Y);
  return OperatorApply(&pencil->layout, op, transpose, X, Y);
}

/* *Y may be X. */
PetscErrorCode PencilProduct(const Pencil *pencil, const Operator *op, PetscBool transpose, Dense X, Dense *Y)
{
  Dense product = {0};

  PetscFunctionBegin;
  PetscCall(DenseAllocate(X.rows, X.cols, &product));
  PetscCall(PencilApply(pencil, op, transpose, X, product));
  PetscCall(DenseMove(&product, Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilFree(Pencil *pencil)
{
  PetscFunctionBegin;
  PetscCall(OperatorFree(&pencil->A));
  PetscCall(OperatorFree(&pencil->E));
  PetscCall(InverseFree(&pencil->mass));
  PetscCall(DescriptorFree(&pencil->descriptor));
  PetscCall(SecondOrderFree(&pencil->second_order));
  PetscCall(LayoutFree(&pencil->layout));
  *pencil = (Pencil){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
