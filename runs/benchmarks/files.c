#include "files.h"

#include "io/load.h"
#include "io/share.h"
#include "io/store.h"

PetscErrorCode ReadSystemMatrix(const char *name, ReadAs as, Mat *matrix)
{
  const MPI_Comm comm   = PETSC_COMM_WORLD;
  Source         source = {0};
  Reader         reader = {0};
  Fault          fault  = {0};
  PetscBool      given;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-system", source.path, sizeof source.path, &given));
  PetscCheck(given, comm, PETSC_ERR_USER_INPUT, "Name a MAT file with -system");
  PetscCall(PetscStrncpy(source.variable, name, sizeof source.variable));
  if (IsRoot(comm)) (void)ReaderOpen(&reader, &source, &fault);
  PetscCall(FaultShare(comm, &fault));

  PetscInt sizes[] = {(PetscInt)reader.rows, (PetscInt)reader.cols};
  PetscCallMPI(MPI_Bcast(sizes, 2, MPIU_INT, 0, comm));
  if (as == READ_SPARSE) PetscCall(LoadSparse(comm, &reader, sizes[0], 0, matrix));
  else if (as == READ_DENSE) PetscCall(LoadDense(comm, &reader, sizes[0], sizes[1], false, matrix));
  else PetscCall(LoadDense(comm, &reader, sizes[1], sizes[0], true, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WriteFactor(Mat Z, const char *path)
{
  const StoreLabel label = {.name = "Z"};
  OutFile          out   = {0};
  Fault            fault = {0};

  PetscFunctionBeginUser;
  PetscCall(PetscStrncpy(out.path, path, sizeof out.path));
  if (IsRoot(PETSC_COMM_WORLD)) (void)OutFileCheck(&out, &fault);
  PetscCall(FaultShare(PETSC_COMM_WORLD, &fault));
  PetscCall(StoreMatrix(Z, false, &label, &out));
  if (IsRoot(PETSC_COMM_WORLD)) (void)OutFileCommit(&out, false, &fault);
  PetscCall(FaultShare(PETSC_COMM_WORLD, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
