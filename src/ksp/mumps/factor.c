/* The numerical factorization, within the memory that there is. */
#include "ksp/mumps/mumps.h"

#if defined(PARRIC_HAVE_MUMPS)

#include "ksp/memory.h"
#include "ksp/mumps/instance.h"

enum { MOST_RETRIES = 6 };

/* The memory is there, but MUMPS has set aside too little of it. */
static PetscBool LacksWorkspace(const Mumps *mumps)
{
  static const int codes[] = {-8, -9, -11, -14, -17, -19, -20};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(codes); i++)
    if (mumps->INFOG(1) == codes[i]) return PETSC_TRUE;
  return PETSC_FALSE;
}

MatFactorError MumpsFailure(const Mumps *mumps)
{
  if (LacksWorkspace(mumps)) return MAT_FACTOR_OUTMEMORY;
  switch (mumps->INFOG(1)) {
  case -6: return MAT_FACTOR_STRUCT_ZEROPIVOT;
  case -10:
  case -40: return MAT_FACTOR_NUMERIC_ZEROPIVOT;
  case -5:
  case -7:
  case -13: return MAT_FACTOR_OUTMEMORY;
  default: return mumps->INFOG(1) < 0 ? MAT_FACTOR_OTHER : MAT_FACTOR_NOERROR;
  }
}

/* The analysis cannot know how well low-rank factors compress, so those are taken to need the rest alone, as if they were on disk. */
static PetscReal Estimate(Mumps *mumps)
{
  const PetscBool in_full = (PetscBool)(!mumps->ICNTL(22) && mumps->ICNTL(35) != 1 && mumps->ICNTL(35) != 2);

  mumps->facts.needed = 1e6 * (in_full ? mumps->INFOG(17) : mumps->INFOG(27));
  return 1e6 * (in_full ? mumps->INFO(15) : mumps->INFO(17));
}

/* ICNTL(23), where it is set, bounds all workspace; else ICNTL(14) is the percentage above the estimate. Returns the bytes that this
   rank will then take. */
static PetscReal EnlargeWorkspace(Mumps *mumps, PetscReal bytes)
{
  const int before = PetscMax(mumps->ICNTL(14), 0);

  if (mumps->INFOG(1) != -19) mumps->ICNTL(14) = 2 * before + 50;
  if (!mumps->ICNTL(23)) return bytes * (100 + mumps->ICNTL(14)) / (100 + before);
  mumps->facts.raised_limit = mumps->ICNTL(23) = PetscMax(2 * mumps->ICNTL(23), mumps->INFOG(16));
  return 1e6 * mumps->ICNTL(23);
}

/* Sets F->factorerrortype. A zero row is caught first, since MUMPS would delay its pivots until it lacks workspace. */
PetscErrorCode MumpsFactorWithin(Mat F, Mumps *mumps, PetscReal reserve)
{
  MumpsFacts *facts    = &mumps->facts;
  PetscReal   bytes    = Estimate(mumps);
  int         singular = mumps->has_zero_row && !mumps->ICNTL(24) && mumps->CNTL(4) < 0; /* unless the user has null pivots replaced */

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &singular, 1, MPI_INT, MPI_MAX, mumps->comm));
  F->factorerrortype     = singular ? MAT_FACTOR_STRUCT_ZEROPIVOT : MAT_FACTOR_OUTMEMORY;
  facts->lacks_workspace = facts->positive_definite = PETSC_FALSE;
  facts->missing                                    = 0;
  for (int retry = 0; !singular; retry++) {
    if (retry || !mumps->has_factored)
      PetscCall(MemoryShortfall(PetscObjectComm((PetscObject)F), bytes + reserve - facts->held, &facts->missing));
    if (facts->missing > 0) break;
    MumpsRun(mumps, JOB_FACTOR);
    F->factorerrortype = MumpsFailure(mumps);
    if (F->factorerrortype) PetscCall(PetscInfo(F, "MUMPS failed with INFOG(1) = %d, INFOG(2) = %d\n", mumps->INFOG(1), mumps->INFOG(2)));
    facts->lacks_workspace = (PetscBool)(LacksWorkspace(mumps) && retry == MOST_RETRIES);
    if (!LacksWorkspace(mumps) || retry == MOST_RETRIES) break;
    bytes = EnlargeWorkspace(mumps, bytes);
  }
  if (F->factorerrortype) PetscFunctionReturn(PETSC_SUCCESS);
  mumps->has_factored      = PETSC_TRUE; /* new values will take the place of these factors */
  facts->held              = mumps->ICNTL(22) ? 0 : sizeof(PetscScalar) * (mumps->INFO(9) < 0 ? -1e6 * mumps->INFO(9) : mumps->INFO(9));
  facts->positive_definite = (PetscBool)(mumps->id.sym == DEFINITE && !mumps->ICNTL(35) && mumps->INFOG(12) == 0);
  PetscCall(PetscLogFlops(mumps->RINFO(3)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
