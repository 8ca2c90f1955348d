/* MAT files of version 7.3, which SciPy cannot write: matio writes them here. */
#include "compat.h"
#include "io/catalog.h"

#include <matio.h>
#include <sys/stat.h>
#include <unistd.h>

static const char path[]         = "version73.mat";
static double     expected[3][2] = {{1, 0}, {0, 5}, {-3, 100}}; /* the columns of a 2 x 3 matrix */

static matvar_t *CreateSparse(const char *name)
{
  mat_uint32_t rows[] = {0, 1, 0, 1}, starts[] = {0, 1, 2, 4};
  double       values[] = {1, 5, -3, 100};
  mat_sparse_t sparse   = {.nzmax = 4, .ir = rows, .nir = 4, .jc = starts, .njc = 4, .ndata = 4, .data = values};

  return Mat_VarCreate(name, MAT_C_SPARSE, MAT_T_DOUBLE, 2, (size_t[]){2, 3}, &sparse, 0);
}

static PetscErrorCode Write(void)
{
  const char *fields[]    = {"S", "D", NULL};
  int16_t     integers[]  = {1, 0, 0, 5, -3, 100};
  matvar_t   *variables[] = {CreateSparse("A"), Mat_VarCreate("B", MAT_C_INT16, MAT_T_INT16, 2, (size_t[]){2, 3}, integers, 0),
                             Mat_VarCreate("Problem", MAT_C_STRUCT, MAT_T_STRUCT, 2, (size_t[]){1, 1}, NULL, 0)};
  mat_t      *file        = Mat_CreateVer(path, NULL, MAT_FT_MAT73);

  PetscFunctionBeginUser;
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_LIB, "cannot create %s", path);
  for (int i = 0; fields[i]; i++) PetscCallExternal(Mat_VarAddStructField, variables[2], fields[i]);
  (void)Mat_VarSetStructFieldByName(variables[2], "S", 0, CreateSparse("S"));
  (void)Mat_VarSetStructFieldByName(variables[2], "D", 0, Mat_VarCreate("D", MAT_C_DOUBLE, MAT_T_DOUBLE, 2, (size_t[]){2, 3}, expected, 0));
  for (int i = 0; i < 3; i++) {
    PetscCallExternal(Mat_VarWrite, file, variables[i], MAT_COMPRESSION_ZLIB);
    Mat_VarFree(variables[i]);
  }
  PetscCallExternal(Mat_Close, file);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the variable reads as the expected matrix. */
static bool ReadsRight(const char *argument, Fault *fault)
{
  double found[3][2] = {{0}};
  Source source;
  Reader reader = {0};
  bool   right  = SourceResolve(&source, argument, (const char *[]){"A", NULL}, fault) && ReaderOpen(&reader, &source, fault) &&
               reader.rows == 2 && reader.cols == 3;

  for (Entry entry; right && ReaderNext(&reader, &entry);) found[entry.col][entry.row] += entry.value;
  ReaderClose(&reader);
  for (int k = 0; k < 6; k++) right = right && found[k / 2][k % 2] == expected[k / 2][k % 2];
  return right && !fault->raised;
}

int main(int argc, char *argv[])
{
  const char *const arguments[] = {"version73.mat", "version73.mat:B", "version73.mat:Problem.S", "version73.mat:Problem.D"};
  Fault             fault       = {0};
  struct stat       status;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(Write());
  for (int i = 0; i < 4; i++)
    PetscCheck(ReadsRight(arguments[i], &fault), PETSC_COMM_SELF, PETSC_ERR_USER, "%s is misread: %s", arguments[i], fault.message);
  PetscCheck(stat(path, &status) == 0 && truncate(path, status.st_size - 100) == 0, PETSC_COMM_SELF, PETSC_ERR_SYS, "cannot cut %s", path);
  PetscCheck(!ReadsRight(path, &fault) && strstr(fault.message, "truncated"), PETSC_COMM_SELF, PETSC_ERR_USER, "a cut file gives '%s'",
             fault.message);
  PetscCall(PetscFinalize());
  return 0;
}
