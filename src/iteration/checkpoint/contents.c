/* What a checkpoint holds of the run and of the projection methods. The names are stored, and so stay as they are.

   Nothing is stored that can be computed again: no factorization, no result, and nothing that only guides a heuristic. */
#include "iteration/checkpoint/checkpoint.h"

/* One column for each iteration. */
PetscErrorCode TransferHistory(Archive *archive, Run *run)
{
  enum { FIELDS = 9 };
  Dense table = {0};

  PetscFunctionBegin;
  PetscCall(DenseAllocate(FIELDS, run->recorded, &table));
  for (PetscInt j = 0; j < table.cols; j++) {
    const AREStep   s              = run->history[j];
    const PetscReal fields[FIELDS] = {s.iteration,   s.dimension, s.newton_steps, s.residual, s.lyapunov_residual,
                                      s.step_length, s.pole_re,   s.pole_im,      s.seconds};

    DenseCopy(DenseVector(FIELDS, fields), DenseColumns(table, j, 1));
  }
  PetscCall(ArchiveSmall(archive, "history", &table));
  if (!archive->writes) PetscCall(PetscRealloc((table.cols + 1) * sizeof(AREStep), &run->history));
  for (PetscInt j = 0; !archive->writes && table.rows == FIELDS && j < table.cols; j++) {
    const PetscReal *f = &AT(table, 0, j);

    run->now = run->history[j] = (AREStep){(PetscInt)f[0], (PetscInt)f[1], (PetscInt)f[2], f[3], f[4], f[5], f[6], f[7], f[8]};
    run->recorded              = j + 1;
  }
  PetscCall(DenseFree(&table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One column for each step: its pole, and the columns that it added. */
static PetscErrorCode TransferPoles(Archive *archive, Poles *poles)
{
  enum { FIELDS = 3 };
  Dense table = {0};

  PetscFunctionBegin;
  PetscCall(DenseAllocate(FIELDS, poles->steps, &table));
  for (PetscInt j = 0; j < table.cols; j++)
    DenseCopy(DenseVector(FIELDS, (PetscReal[]){poles->used[j].pole.re, poles->used[j].pole.im, poles->used[j].columns}),
              DenseColumns(table, j, 1));
  PetscCall(ArchiveSmall(archive, "space.poles", &table));
  if (!archive->writes && table.rows == FIELDS) {
    PetscCall(PetscCalloc1(table.cols, &poles->used));
    poles->steps = table.cols;
    for (PetscInt j = 0; j < table.cols; j++)
      poles->used[j] = (UsedPole){.pole = {AT(table, 0, j), AT(table, 1, j)}, .columns = (PetscInt)AT(table, 2, j)};
  }
  PetscCall(DenseFree(&table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The relation A V = E V T + G H of space.h, and the iterate V Y V^T. */
PetscErrorCode TransferProjection(Archive *archive, void *state)
{
  Projection *projection = state;
  Space      *space      = projection->run->space;

  PetscFunctionBegin;
  if (!archive->writes) PetscCall(SpaceReset(space));
  PetscCall(ArchiveBasis(archive, "space.V", &space->V));
  PetscCall(ArchiveBasis(archive, "space.P", &space->EV));
  PetscCall(ArchiveTall(archive, "space.G", &space->G));
  PetscCall(ArchiveSmall(archive, "space.T", &space->T));
  PetscCall(ArchiveSmall(archive, "space.H", &space->H));
  PetscCall(ArchiveSmall(archive, "space.b", &space->b));
  PetscCall(ArchiveSmall(archive, "space.c", &space->c));
  PetscCall(ArchiveSmall(archive, "space.f", &space->f));
  PetscCall(ArchiveSmall(archive, "space.gram", &space->gram));
  PetscCall(ArchiveSmall(archive, "space.cross", &space->cross));
  PetscCall(TransferPoles(archive, &space->poles));
  PetscCall(ArchiveOnRoot(archive, "Y", &projection->Y));
  if (archive->writes) PetscFunctionReturn(PETSC_SUCCESS);
  space->active                     = space->G.cols;
  projection->progress.newton_steps = projection->run->now.newton_steps;
  projection->was_unstable          = PETSC_TRUE; /* as far as is known */
  projection->run->now.iteration--;               /* its projected solve is repeated, for the choice of the next pole */
  PetscFunctionReturn(PETSC_SUCCESS);
}
