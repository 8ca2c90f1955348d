/* The controls of MUMPS, under the option names of PETSc's interface: -mat_mumps_icntl_<i> and -mat_mumps_cntl_<i>. */
#include "ksp/mumps/mumps.h"

#if defined(PARRIC_HAVE_MUMPS)

#include "ksp/mumps/instance.h"

/* ICNTL(20). Distributed right-hand sides crash under MPICH before 4.0, and under the MPIs that derive from it. */
enum { RHS_ON_ROOT = 0, RHS_DISTRIBUTED = 10 };
#if defined(MPICH_NUMVERSION) && MPICH_NUMVERSION < 40000101
enum { USUAL_RHS = RHS_ON_ROOT };
#else
enum { USUAL_RHS = RHS_DISTRIBUTED };
#endif

/* The controls that describe how the data is passed are not the user's to change. */
static PetscBool IsReserved(int control)
{
  static const int reserved[] = {5, 9, 15, 18, 19, 21, 26, 30, 31, 32};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(reserved); i++)
    if (reserved[i] == control) return PETSC_TRUE;
  return PETSC_FALSE;
}

PetscErrorCode MumpsSetControls(Mat F, Mumps *mumps)
{
  const PetscObject object = (PetscObject)F;
  char              name[32];
  PetscBool         given;

  PetscFunctionBegin;
  mumps->ICNTL(1) = mumps->ICNTL(3) = mumps->ICNTL(4) = 0; /* silence */
  if (mumps->id.sym == DEFINITE) mumps->ICNTL(8) = 0;      /* without pivoting, scaling changes nothing */
  if (mumps->id.sym == UNSYMMETRIC) mumps->CNTL(1) = 0.1;  /* the usual 0.01 can lose all digits if the diagonal is weak */
  mumps->ICNTL(18) = 3;                                    /* distributed matrix */
  mumps->ICNTL(20) = USUAL_RHS;
  mumps->ICNTL(21) = mumps->ranks > 1 ? 1 : 0; /* distributed solutions */
  for (int i = 1; i <= (int)PETSC_STATIC_ARRAY_LENGTH(mumps->id.icntl); i++) {
    PetscInt value;

    if (IsReserved(i)) continue;
    PetscCall(PetscSNPrintf(name, sizeof(name), "-mat_mumps_icntl_%d", i));
    PetscCall(PetscOptionsGetInt(object->options, object->prefix, name, &value, &given));
    if (given) mumps->ICNTL(i) = (int)value;
    if (given && value) mumps->given |= ControlBit(i);
    if (given && (i == 7 || i == 28)) mumps->user_orders = PETSC_TRUE;
  }
  mumps->facts.ignored = mumps->given & ControlBit(6); /* the matching needs a matrix on one rank; see matching.c */
  for (int i = 1; i <= (int)PETSC_STATIC_ARRAY_LENGTH(mumps->id.cntl); i++) {
    PetscCall(PetscSNPrintf(name, sizeof(name), "-mat_mumps_cntl_%d", i));
    PetscCall(PetscOptionsGetReal(object->options, object->prefix, name, &mumps->CNTL(i), NULL));
  }
  PetscCall(PetscOptionsGetString(object->options, object->prefix, "-mat_mumps_ooc_tmpdir", mumps->id.ooc_tmpdir,
                                  sizeof(mumps->id.ooc_tmpdir), NULL));
  PetscCheck(mumps->ICNTL(20) == RHS_ON_ROOT || mumps->ICNTL(20) == RHS_DISTRIBUTED || mumps->ICNTL(20) == RHS_DISTRIBUTED + 1,
             PetscObjectComm(object), PETSC_ERR_ARG_OUTOFRANGE, "-%smat_mumps_icntl_20 must be 0, 10 or 11, but is %d",
             object->prefix ? object->prefix : "", mumps->ICNTL(20));
  if (mumps->ranks == 1) mumps->ICNTL(20) = RHS_ON_ROOT;
  if (mumps->ICNTL(4)) mumps->ICNTL(1) = mumps->ICNTL(3) = 6; /* Fortran's standard output */
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
