#include "io/outfile.h"

#include "io/str.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_LINKS = 40 };

static bool CannotWrite(const OutFile *out, Fault *fault)
{
  return Fail(fault, "%s: cannot write it: %s", out->path, errno ? strerror(errno) : "the disk may be full");
}

static int FolderLength(const char *path)
{
  const char *slash = strrchr(path, '/');

  return slash ? (int)(slash - path) + 1 : 0;
}

/* Unlike realpath(), this follows a link to a file that does not exist yet. */
static bool Resolve(OutFile *out, Fault *fault)
{
  char path[PATH_LENGTH], link[PATH_LENGTH], folder[PATH_LENGTH];

  StrFormat(path, sizeof path, "%s", out->path);
  for (int i = 0; i < MAX_LINKS; i++) {
    const ssize_t length = readlink(path, link, sizeof link - 1);

    if (length < 0) break;
    link[length]                                  = '\0';
    path[link[0] == '/' ? 0 : FolderLength(path)] = '\0';
    StrAppend(path, sizeof path, "%s", link);
  }
  StrFormat(folder, sizeof folder, "%.*s.", FolderLength(path), path);
  char *absolute = realpath(folder, NULL);
  if (!absolute)
    return errno == ENOENT ? Fail(fault, "%s: cannot write it: its folder does not exist", out->path) : CannotWrite(out, fault);
  StrFormat(out->target, sizeof out->target, "%s/%s", absolute, path + FolderLength(path));
  free(absolute);
  return true;
}

static bool SameFile(const struct stat *one, const struct stat *other)
{
  return one->st_dev == other->st_dev && one->st_ino == other->st_ino;
}

static bool IsOwnStream(const struct stat *status, int descriptor)
{
  struct stat stream;

  return fstat(descriptor, &stream) == 0 && SameFile(&stream, status);
}

bool OutFileCheck(OutFile *out, Fault *fault)
{
  struct stat status;

  if (stat(out->path, &status) == 0) {
    if (S_ISDIR(status.st_mode)) return Fail(fault, "%s: cannot write it: it is a folder", out->path);
    if (access(out->path, W_OK) != 0) return CannotWrite(out, fault);
    out->direct = !S_ISREG(status.st_mode) || IsOwnStream(&status, STDOUT_FILENO) || IsOwnStream(&status, STDERR_FILENO);
    if (out->direct) return true;
  } else if (errno != ENOENT) return CannotWrite(out, fault);
  FILE *probe = Resolve(out, fault) ? OutFileOpen(out, fault) : NULL;
  if (!probe) return false;
  (void)fputc('\n', probe); /* a disk that is full already */
  (void)OutFileClose(out, probe, fault);
  OutFileDiscard(out);
  return !fault->raised;
}

bool OutFileReplaces(const OutFile *out, const char *path)
{
  struct stat mine, other;

  if (!*out->path || !*path) return false;
  if (stat(out->path, &mine) != 0 || stat(path, &other) != 0) return strcmp(out->target, path) == 0;
  return S_ISREG(mine.st_mode) && SameFile(&mine, &other);
}

/* That of the file that is replaced, or else that of any new file. */
static mode_t Permissions(const char *target)
{
  struct stat status;

  if (stat(target, &status) == 0) return status.st_mode & 0777;
  const mode_t mask = umask(0);
  (void)umask(mask);
  return 0666 & ~mask;
}

static FILE *OpenTemporary(OutFile *out)
{
  StrFormat(out->temporary, sizeof out->temporary, "%.*s.parric-XXXXXX", FolderLength(out->target), out->target);
  const int descriptor = mkstemp(out->temporary);
  if (descriptor < 0) {
    out->temporary[0] = '\0';
    return NULL;
  }
  FILE *stream = fdopen(descriptor, "wb");
  if (!stream) (void)close(descriptor);
  return stream;
}

FILE *OutFileOpen(OutFile *out, Fault *fault)
{
  FILE *stream = out->direct ? fopen(out->path, "ab") : OpenTemporary(out);

  if (!stream) (void)CannotWrite(out, fault);
  return stream;
}

bool OutFileClose(OutFile *out, FILE *stream, Fault *fault)
{
  if (fflush(stream) != 0 || ferror(stream)) (void)CannotWrite(out, fault);
  if (!out->direct) {
    (void)fchmod(fileno(stream), Permissions(out->target)); /* not every file system has permissions */
    if (fsync(fileno(stream)) != 0 && errno != EINVAL) (void)CannotWrite(out, fault);
  }
  if (fclose(stream) != 0) (void)CannotWrite(out, fault);
  return !fault->raised;
}

/* Z.mtx becomes Z.previous.mtx, or Z.previous-2.mtx if that is taken, and so on. */
static bool KeepEarlier(OutFile *out)
{
  const char *dot    = strrchr(out->target + FolderLength(out->target), '.');
  const char *ending = dot ? dot : out->target + strlen(out->target);
  struct stat status;
  int         number = 1;

  do {
    StrFormat(out->kept, sizeof out->kept, "%.*s.previous", (int)(ending - out->target), out->target);
    if (number > 1) StrAppend(out->kept, sizeof out->kept, "-%d", number);
    StrAppend(out->kept, sizeof out->kept, "%s", ending);
    number++;
  } while (lstat(out->kept, &status) == 0);
  return link(out->target, out->kept) == 0 || rename(out->target, out->kept) == 0;
}

bool OutFileCommit(OutFile *out, bool keep_earlier, Fault *fault)
{
  struct stat status;

  if (!*out->temporary) return true;
  if (keep_earlier && stat(out->target, &status) == 0 && status.st_size > 0 && !KeepEarlier(out)) return CannotWrite(out, fault);
  if (rename(out->temporary, out->target) != 0) return CannotWrite(out, fault);
  out->temporary[0] = '\0';
  return true;
}

void OutFileDiscard(OutFile *out)
{
  if (*out->temporary) (void)unlink(out->temporary);
  out->temporary[0] = '\0';
}
