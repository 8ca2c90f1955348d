/* Stands in for matfile_read.c and matfile_write.c in a build without matio. */
#include "io/formats.h"
#include "io/matfile.h"

bool MatfileRequire(const char *name, Fault *fault)
{
  return Fail(fault, "%s: this parric was built without matio, which MAT files need; install libmatio-dev and build it again", name);
}

bool MatfileList(const char *path, void (*visit)(const MatfileVariable *variable, void *ctx), void *ctx, Fault *fault)
{
  (void)visit;
  (void)ctx;
  return MatfileRequire(path, fault);
}

bool MatfileOpen(Reader *reader)
{
  return MatfileRequire(reader->source.path, reader->fault);
}

bool MatfileWrite(const char *path, const MatfileResult *result)
{
  (void)path;
  (void)result;
  return false;
}
