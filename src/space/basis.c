/* The panels of a basis. Products use their arrays directly, since BVDot() would reduce once for each panel. */
#include "space/basis.h"

/* A new panel adds this share of the columns, so that little memory lies idle and products stay wide. */
enum { NARROWEST_PANEL = 8, GROWTH_DIVISOR = 5 };

/* The size of a slice of a block in Sweep(): a part of the second-level cache, but enough rows for a fast product. */
enum { SLICE_ENTRIES = 16384, LOWEST_SLICE = 1024 };

static PetscErrorCode AddPanel(const Pencil *pencil, Basis *V)
{
  const Layout *layout = &pencil->layout;
  Panel         panel  = {.first = V->cols, .width = PetscMax(NARROWEST_PANEL, V->cols / GROWTH_DIVISOR)};
  PetscInt      most_rows;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(&layout->rows, &most_rows, 1, MPIU_INT, MPI_MAX, layout->comm));
  panel.width = PetscMin(panel.width, PETSC_MAX_INT / most_rows); /* a BV indexes its entries by PetscInt */
  PetscCall(BVCreate(layout->comm, &panel.bv));
  PetscCall(InnerAdopt(pencil->owner, "are_", (PetscObject)panel.bv));
  PetscCall(BVSetSizesFromVec(panel.bv, layout->x, panel.width));
  PetscCall(BVSetType(panel.bv, BVCONTIGUOUS));
  if (pencil->owner->from_options) PetscCall(BVSetFromOptions(panel.bv));
  PetscCall(PetscRealloc((V->count + 1) * sizeof(Panel), &V->panels));
  V->panels[V->count++] = panel;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisAppend(const Pencil *pencil, Basis *V, Dense W)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < W.cols; j++, V->cols++) {
    Vec          column;
    PetscScalar *entries;

    if (!V->count || V->cols == V->panels[V->count - 1].first + V->panels[V->count - 1].width) PetscCall(AddPanel(pencil, V));

    const Panel *panel = &V->panels[V->count - 1];

    PetscCall(BVGetColumn(panel->bv, V->cols - panel->first, &column));
    PetscCall(VecGetArrayWrite(column, &entries));
    PetscCall(PetscArraycpy(entries, DenseColumns(W, j, 1).a, W.rows));
    PetscCall(VecRestoreArrayWrite(column, &entries));
    PetscCall(BVRestoreColumn(panel->bv, V->cols - panel->first, &column));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisFree(Basis *V)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < V->count; i++) PetscCall(BVDestroy(&V->panels[i].bv));
  PetscCall(PetscFree(V->panels));
  *V = (Basis){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum { DOT, COMBINE, COPY } Action;

/* Views of this rank's rows of all panels, until CloseViews(). */
static PetscErrorCode OpenViews(const Basis *V, PetscInt rows, Dense **views)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(V->count, views));
  for (PetscInt i = 0; i < V->count; i++) {
    const PetscScalar *entries;
    PetscInt           ld;

    PetscCall(BVGetLeadingDimension(V->panels[i].bv, &ld));
    PetscCall(BVGetArrayRead(V->panels[i].bv, &entries));
    (*views)[i] = (Dense){rows, V->panels[i].width, ld, PETSC_FALSE, (PetscReal *)entries};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CloseViews(const Basis *V, Dense **views)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < V->count; i++) PetscCall(BVRestoreArrayRead(V->panels[i].bv, &(const PetscScalar *){(*views)[i].a}));
  PetscCall(PetscFree(*views));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes through the rows in slices, so that those of X stay in the cache from one panel to the next. */
static PetscErrorCode Sweep(const Basis *V, PetscInt first, PetscInt count, Action action, PetscReal alpha, Dense S, Dense X)
{
  const PetscInt height = PetscMax(SLICE_ENTRIES / PetscMax(X.cols, 1), LOWEST_SLICE);
  Dense         *views;

  PetscFunctionBegin;
  if (!X.rows || !X.cols) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(OpenViews(V, X.rows, &views));
  for (PetscInt row = 0; row < X.rows; row += height) {
    const Dense slice = DenseRows(X, row, PetscMin(height, X.rows - row));

    for (PetscInt i = 0; i < V->count; i++) {
      const Panel   *panel = &V->panels[i];
      const PetscInt from = PetscMax(first, panel->first), cols = PetscMin(first + count, panel->first + panel->width) - from;

      if (cols <= 0) continue;

      const Dense part = DenseBlock(views[i], row, from - panel->first, slice.rows, cols);

      if (action == DOT) PetscCall(DenseMultiply(1, DenseT(part), slice, 1, DenseRows(S, from - first, cols)));
      else if (action == COMBINE) PetscCall(DenseMultiply(alpha, part, DenseRows(S, from - first, cols), 1, slice));
      else DenseCopy(part, DenseColumns(slice, from - first, cols));
    }
  }
  PetscCall(CloseViews(V, &views));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisLocalDot(const Basis *V, Dense X, Dense S)
{
  return Sweep(V, 0, S.rows, DOT, 1, S, X);
}

PetscErrorCode BasisCombine(const Basis *V, PetscReal alpha, Dense S, Dense X)
{
  return Sweep(V, 0, S.rows, COMBINE, alpha, S, X);
}

PetscErrorCode BasisCopy(const Basis *V, PetscInt first, Dense X)
{
  return Sweep(V, first, X.cols, COPY, 1, (Dense){0}, X);
}
