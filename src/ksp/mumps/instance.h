/* One instance of MUMPS, for the files of this folder. */
#ifndef PARRIC_KSP_MUMPS_INSTANCE_H
#define PARRIC_KSP_MUMPS_INSTANCE_H

#include "ksp/mumps/mumps.h"
#include <dmumps_c.h>
#include <petsc/private/matimpl.h>
#include <petscsf.h>

/* The manual counts from 1. */
#define ICNTL(i)  id.icntl[(i)-1]
#define CNTL(i)   id.cntl[(i)-1]
#define INFO(i)   id.info[(i)-1]
#define INFOG(i)  id.infog[(i)-1]
#define RINFO(i)  id.rinfo[(i)-1]
#define RINFOG(i) id.rinfog[(i)-1]

enum { JOB_START = -1, JOB_END = -2, JOB_ANALYZE = 1, JOB_FACTOR = 2, JOB_SOLVE = 3 };
enum { UNSYMMETRIC = 0, DEFINITE = 1, SYMMETRIC = 2 };

typedef struct {
  DMUMPS_STRUC_C id;
  MPI_Comm       comm; /* MUMPS's own; MPI_COMM_NULL before the analysis */
  PetscMPIInt    ranks;
  int           *own_rows;     /* MUMPS's numbers for the rows of this rank */
  PetscBool      rows_moved;   /* they differ from PETSc's */
  PetscBool      has_zero_row; /* on this rank */
  uint64_t       left_out;     /* a hash of the stored zeros that MUMPS does not get */
  PetscSF        to_root;      /* from PETSc's rows to a right-hand side on rank 0 */
  PetscSF        to_owners;    /* from MUMPS's pieces of a solution to PETSc's rows */
  PetscBool      transposed;   /* the last solve was, and so these two links are */
  int            blocks;
  PetscBool      user_orders, has_factored;
  uint64_t       given; /* bit i is set if the user chose ICNTL(i) */
  MumpsFacts     facts;
} Mumps;

static inline void MumpsRun(Mumps *mumps, int job)
{
  mumps->id.job = job;
  dmumps_c(&mumps->id);
}

static inline uint64_t ControlBit(int control)
{
  return (uint64_t)1 << control;
}

/* controls.c */
PetscErrorCode MumpsSetControls(Mat F, Mumps *mumps);

/* factor.c */
MatFactorError MumpsFailure(const Mumps *mumps);
PetscErrorCode MumpsFactorWithin(Mat F, Mumps *mumps, PetscReal reserve);

/* solve.c */
PetscErrorCode MumpsSolveVec(Mat F, Vec b, Vec x);
PetscErrorCode MumpsSolveMat(Mat F, Mat B, Mat X);
PetscErrorCode MumpsSolveTransposeVec(Mat F, Vec b, Vec x);
PetscErrorCode MumpsSolveTransposeMat(Mat F, Mat B, Mat X);

#endif
