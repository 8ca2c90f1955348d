/* The panels of a basis. Products use their arrays directly, since BVDot() would reduce once for each panel. */
#include "space/basis.h"

/* A new panel adds this share of the columns, so that little memory lies idle and products stay wide. */
enum { NARROWEST_PANEL = 16, GROWTH_DIVISOR = 3 };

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

static PetscErrorCode ForEachPanel(const Basis *V, PetscInt first, PetscInt count, Action action, PetscReal alpha, Dense S, Dense X)
{
  PetscFunctionBegin;
  for (const Panel *panel = V->panels; V->count && panel < V->panels + V->count; panel++) {
    const PetscInt     from = PetscMax(first, panel->first), cols = PetscMin(first + count, panel->first + panel->width) - from;
    const PetscScalar *entries;
    PetscInt           ld;

    if (cols <= 0 || !X.rows) continue;
    PetscCall(BVGetLeadingDimension(panel->bv, &ld));
    PetscCall(BVGetArrayRead(panel->bv, &entries));

    const Dense part = DenseColumns((Dense){X.rows, panel->width, ld, PETSC_FALSE, (PetscReal *)entries}, from - panel->first, cols);

    if (action == DOT) PetscCall(DenseMultiply(1, DenseT(part), X, 1, DenseRows(S, from - first, cols)));
    else if (action == COMBINE) PetscCall(DenseMultiply(alpha, part, DenseRows(S, from - first, cols), 1, X));
    else DenseCopy(part, DenseColumns(X, from - first, cols));
    PetscCall(BVRestoreArrayRead(panel->bv, &entries));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisLocalDot(const Basis *V, PetscInt first, Dense X, Dense S)
{
  return ForEachPanel(V, first, S.rows, DOT, 1, S, X);
}

PetscErrorCode BasisCombine(const Basis *V, PetscInt first, PetscReal alpha, Dense S, Dense X)
{
  return ForEachPanel(V, first, S.rows, COMBINE, alpha, S, X);
}

PetscErrorCode BasisCopy(const Basis *V, PetscInt first, Dense X)
{
  return ForEachPanel(V, first, X.cols, COPY, 1, (Dense){0}, X);
}
