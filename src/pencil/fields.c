/* The fields of a descriptor system, for PCFIELDSPLIT. */
#include "pencil/descriptor.h"

static PetscErrorCode SetField(const Layout *layout, PC pc, const char name[], Dense mask)
{
  PetscInt *indices, count = 0;
  IS        field;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(layout->rows, &indices));
  for (PetscInt i = 0; i < layout->rows; i++)
    if (mask.a[i] != 0) indices[count++] = layout->first + i;
  PetscCall(ISCreateGeneral(layout->comm, count, indices, PETSC_OWN_POINTER, &field));
  PetscCall(PCFieldSplitSetIS(pc, name, field));
  PetscCall(ISDestroy(&field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a new KSP of the pencil's order, once it has its type. It is left alone unless its preconditioner is a field split. */
PetscErrorCode PencilSetFields(const Pencil *pencil, KSP ksp)
{
  const Descriptor *descriptor = pencil->descriptor;
  const Layout     *layout     = &pencil->layout;
  PC                pc;
  PetscBool         splits, differ = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCFIELDSPLIT, &splits));
  if (!splits || !descriptor) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < layout->rows; i++)
    if (descriptor->algebraic[ROWS].a[i] != descriptor->algebraic[COLUMNS].a[i]) differ = PETSC_TRUE;
  PetscCall(FlagAny(layout, &differ));
  PetscCheck(!differ, layout->comm, PETSC_ERR_ARG_WRONG,
             "A field split needs the equations in the order of the unknowns, but the zero rows of E are not its zero columns");
  PetscCall(SetField(layout, pc, "differential", descriptor->differential[ROWS]));
  PetscCall(SetField(layout, pc, "algebraic", descriptor->algebraic[ROWS]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
