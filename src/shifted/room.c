/* The memory of the kept factorizations: their budget, and what gives way when memory is short. The remedies, in their order:
   keep fewer factorizations; take no complex poles; use multigrid, unless the user chose the solver. */
#include "shifted/room.h"
#include "ksp/memory.h"

/* Memory for each entry of a sparse matrix or of a factorization; and for each entry of a matrix with a multigrid hierarchy, which
   also covers the analysis of a factorization. A complex pole has four times the entries. */
static const PetscReal BYTES_PER_ENTRY = 12, BYTES_PER_PRECONDITIONED_ENTRY = 100, COMPLEX_MEMORY = 4;

PetscErrorCode FactorizationClear(const Shifted *shifted, Factorization *entry)
{
  PetscFunctionBegin;
  if (entry->ksp && entry->ksp == shifted->settings->ksp) PetscCall(KSPSetOperators(entry->ksp, NULL, NULL));
  PetscCall(KSPDestroy(&entry->ksp));
  PetscCall(MatDestroy(&entry->matrix));
  PetscCall(MatDestroy(&entry->shell));
  PetscCall(DenseFree(&entry->scaling[ROWS], &entry->scaling[COLUMNS]));
  *entry = (Factorization){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In real factorizations. */
static PetscReal Size(Pole pole)
{
  return IsComplex(pole) ? COMPLEX_MEMORY : 1;
}

static PetscReal SizeOfKept(const Shifted *shifted)
{
  PetscReal size = 0;

  for (const Factorization *entry = shifted->kept; entry < shifted->kept + MOST_FACTORIZATIONS; entry++)
    if (entry->ksp) size += Size(entry->pole);
  return size;
}

/* Whether a factorization for the pole fits into the budget beside those that are kept. */
PetscBool ShiftedHasRoom(const Shifted *shifted, Pole pole)
{
  const PetscReal bytes = shifted->entries * (shifted->iterative ? BYTES_PER_PRECONDITIONED_ENTRY : BYTES_PER_ENTRY);
  const PetscReal size  = SizeOfKept(shifted) + Size(pole);

  if (shifted->shortage.room > 0 && size > shifted->shortage.room) return PETSC_FALSE;
  return (PetscBool)(size * bytes <= 1e6 * shifted->settings->megabytes * shifted->pencil->layout.ranks);
}

/* What this rank gains at least if all factorizations go. */
PetscReal ShiftedHeldBytes(const Shifted *shifted)
{
  PetscReal bytes = 0;

  for (const Factorization *entry = shifted->kept; entry < shifted->kept + MOST_FACTORIZATIONS; entry++) bytes += entry->held;
  return bytes;
}

/* Frees the factorization that is longest unused, unless only so many are left. Its place is not filled again. */
static PetscErrorCode ReleaseOldest(Shifted *shifted, PetscInt keep, PetscBool *released)
{
  Factorization *oldest = NULL;
  PetscInt       count  = 0;

  PetscFunctionBegin;
  for (Factorization *entry = shifted->kept; entry < shifted->kept + MOST_FACTORIZATIONS; entry++) {
    count += entry->ksp != NULL;
    if (entry->ksp && (!oldest || entry->last_use < oldest->last_use)) oldest = entry;
  }
  *released = (PetscBool)(oldest && count > keep);
  if (!*released) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FactorizationClear(shifted, oldest));
  shifted->shortage.room = PetscMax(SizeOfKept(shifted), 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees factorizations, down to so many, until each rank can take the bytes. *missing is what MemoryShortfall() then says. */
PetscErrorCode ShiftedMakeRoom(Shifted *shifted, PetscReal bytes, PetscInt keep, PetscReal *missing)
{
  PetscBool released = PETSC_TRUE;

  PetscFunctionBegin;
  while (released) {
    PetscCall(MemoryShortfall(shifted->pencil->layout.comm, bytes, missing));
    if (*missing == 0) break;
    PetscCall(ReleaseOldest(shifted, keep, &released));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At least those of s E - A on this rank; 0 if it is not assembled. */
static PetscErrorCode CountEntries(const Pencil *pencil, PetscReal *entries)
{
  MatInfo of_A = {0}, of_E = {0};

  PetscFunctionBegin;
  if (pencil->A.assembled) PetscCall(MatGetInfo(pencil->A.assembled, MAT_LOCAL, &of_A));
  if (pencil->E.assembled) PetscCall(MatGetInfo(pencil->E.assembled, MAT_LOCAL, &of_E));
  *entries = PetscMax(of_A.nz_used, of_E.nz_used);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fits(const Shifted *shifted, PetscReal bytes_per_entry, PetscBool *fits)
{
  PetscReal entries, missing;

  PetscFunctionBegin;
  PetscCall(CountEntries(shifted->pencil, &entries));
  PetscCall(MemoryShortfall(shifted->pencil->layout.comm, bytes_per_entry * entries + shifted->reserve, &missing));
  *fits = (PetscBool)(missing == 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RoomForMatrix(const Shifted *shifted, Pole pole, PetscBool *fits)
{
  return Fits(shifted, Size(pole) * BYTES_PER_ENTRY, fits);
}

/* Neither hypre nor an ordering survives a failed allocation. */
PetscErrorCode RoomForSetUp(const Shifted *shifted, const Factorization *entry, PetscBool *fits)
{
  PC        pc;
  PetscBool heavy;

  PetscFunctionBegin;
  *fits = PETSC_TRUE;
  PetscCall(KSPGetPC(entry->ksp, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &heavy, PCLU, PCCHOLESKY, PCHYPRE, PCGAMG, ""));
  if (heavy) PetscCall(Fits(shifted, Size(entry->pole) * (BYTES_PER_PRECONDITIONED_ENTRY - BYTES_PER_ENTRY), fits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the solver is still the default factorization of a pencil that multigrid may suit. */
PetscErrorCode ShiftedIsLeftToUs(const Shifted *shifted, PetscBool *left)
{
  const Pencil *pencil = shifted->pencil;

  PetscFunctionBegin;
  *left = (PetscBool)(!shifted->settings->ksp && !shifted->settings->callback && !shifted->shortage.multigrid && pencil->definite &&
                      !pencil->descriptor && PencilIsAssembled(pencil));
  if (*left) PetscCall(InnerIsLeftToUs(pencil->owner, "are_", left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does so if it is allowed, and if multigrid fits where the factorizations were. */
PetscErrorCode ShiftedTurnToMultigrid(Shifted *shifted, PetscBool *turned)
{
  PetscReal entries, missing;

  PetscFunctionBegin;
  PetscCall(ShiftedIsLeftToUs(shifted, turned));
  if (!*turned) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CountEntries(shifted->pencil, &entries));
  PetscCall(MemoryShortfall(shifted->pencil->layout.comm,
                            BYTES_PER_PRECONDITIONED_ENTRY * entries + shifted->reserve - ShiftedHeldBytes(shifted), &missing));
  *turned = (PetscBool)(missing == 0);
  if (!*turned) PetscFunctionReturn(PETSC_SUCCESS);
  for (int i = 0; i < MOST_FACTORIZATIONS; i++) PetscCall(FactorizationClear(shifted, &shifted->kept[i]));
  for (int i = 0; i < 2; i++) PetscCall(OrderingFree(&shifted->orderings[i]));
  shifted->shortage.multigrid = shifted->shortage.no_complex = PETSC_TRUE;
  shifted->shortage.room                                     = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RoomRecover(Shifted *shifted, Factorization *entry, Pole *pole, PetscBool *recovered)
{
  Shortage  *shortage = &shifted->shortage;
  MumpsFacts facts    = {0};

  PetscFunctionBegin;
  if (entry->ksp) PetscCall(InnerGetFacts(entry->ksp, &facts));
  if (entry->ksp) PetscCall(KSPReset(entry->ksp));
  PetscCall(FactorizationClear(shifted, entry));
  PetscCall(ReleaseOldest(shifted, 0, recovered));
  if (*recovered) shortage->room = SizeOfKept(shifted) + Size(*pole);
  else if (IsComplex(*pole)) {
    *pole                = (Pole){hypot(pole->re, pole->im), 0};
    shortage->no_complex = *recovered = PETSC_TRUE;
  } else if (!shortage->multigrid) {
    shortage->needed  = facts.needed;
    shortage->missing = facts.missing;
    PetscCall(ShiftedTurnToMultigrid(shifted, recovered));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
