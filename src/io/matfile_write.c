#include "io/matfile.h"
#include "io/matfile_log.h"
#include "io/str.h"

#include <errno.h>
#include <matio.h>
#include <string.h>

enum { HEADER_TEXT_BYTES = 116 };
static const size_t max_version5_bytes = 2000000000; /* MATLAB loads no larger variable from version 5 */

static size_t Bytes(const MatfileMatrix *variable)
{
  return variable->dims[0] * variable->dims[1] * sizeof(double);
}

static bool Put(mat_t *file, MatfileMatrix *variable)
{
  matvar_t  *made    = Mat_VarCreate(variable->name, MAT_C_DOUBLE, MAT_T_DOUBLE, 2, variable->dims, variable->values, MAT_F_DONT_COPY_DATA);
  const bool written = made && Mat_VarWrite(file, made, MAT_COMPRESSION_NONE) == 0;

  Mat_VarFree(made);
  return written;
}

static bool Holds(mat_t *file, MatfileMatrix *variable)
{
  const size_t bytes = Bytes(variable);
  matvar_t    *found = Mat_VarRead(file, variable->name);
  const bool   same = found && found->nbytes == bytes && (bytes == 0 || (found->data && memcmp(found->data, variable->values, bytes) == 0));

  Mat_VarFree(found);
  return same;
}

/* Applies action to each variable, and closes the file. */
static bool ForAll(mat_t *file, bool (*action)(mat_t *, MatfileMatrix *), MatfileMatrix variables[], int count)
{
  bool done = true;

  if (!file) return false;
  for (int i = 0; done && i < count; i++) done = action(file, &variables[i]);
  return Mat_Close(file) == 0 && done;
}

bool MatfileWrite(const char *path, const MatfileResult *result)
{
  double        converged = result->converged, residual = result->residual;
  MatfileMatrix variables[MATFILE_MOST_MATRICES + 2];
  int           count = 0;
  bool          large = false;
  char          header[HEADER_TEXT_BYTES];

  for (; count < result->count; count++) {
    variables[count] = result->matrices[count];
    large            = large || Bytes(&variables[count]) > max_version5_bytes;
  }
  variables[count++] = (MatfileMatrix){"converged", {1, 1}, &converged};
  variables[count++] = (MatfileMatrix){"residual", {1, 1}, &residual};
  StrFormat(header, sizeof header, "MATLAB %s MAT-file, %s", large ? "7.3" : "5.0", result->description);
  MatfileCaptureLog();
  errno = 0;
  if (!ForAll(Mat_CreateVer(path, header, large ? MAT_FT_MAT73 : MAT_FT_MAT5), Put, variables, count)) return false;
  /* matio does not notice a failed write, so the file is read back. */
  const int  cause = errno;
  const bool whole = ForAll(Mat_Open(path, MAT_ACC_RDONLY), Holds, variables, count);
  errno            = cause;
  return whole;
}
