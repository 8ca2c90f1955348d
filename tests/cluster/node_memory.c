/* The memory of a node, read from a /proc and a /sys of the test's own making. */
#include "explicit.h"
#include "ksp/memory.h"

#include <sys/stat.h>

/* Creates the folders on the way. */
static PetscErrorCode Put(const char root[], const char name[], const char text[])
{
  char  path[PETSC_MAX_PATH_LEN];
  FILE *file;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(path, sizeof(path), "%s/%s", root, name));
  for (char *slash = strchr(path, '/'); slash; slash = strchr(slash + 1, '/')) {
    *slash = '\0';
    (void)mkdir(path, S_IRWXU);
    *slash = '/';
  }
  PetscCall(PetscFOpen(PETSC_COMM_SELF, path, "w", &file));
  PetscCall(PetscFPrintf(PETSC_COMM_SELF, file, "%s", text));
  PetscCall(PetscFClose(PETSC_COMM_SELF, file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateNode(const char root[], const char membership[])
{
  PetscFunctionBeginUser;
  PetscCall(Put(root, "proc/meminfo", "MemTotal:  8000 kB\nMemFree:  10 kB\nMemAvailable:  5000 kB\nSwapFree:  100 kB\n"));
  PetscCall(Put(root, "proc/self/cgroup", membership));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBeginUser;
  PetscCall(CreateNode("plain", "0::/\n"));
  Expect(MemoryOfNode("plain").total == 8000 * 1024 && MemoryOfNode("plain").free == 5100 * 1024);

  PetscCall(CreateNode("v2", "0::/job/step/task\n"));
  PetscCall(Put("v2", "sys/fs/cgroup/job/step/task/memory.max", "max\n"));
  PetscCall(Put("v2", "sys/fs/cgroup/job/step/memory.max", "3000000\n"));
  PetscCall(Put("v2", "sys/fs/cgroup/job/memory.max", "2000000\n"));
  PetscCall(Put("v2", "sys/fs/cgroup/job/memory.stat", "anon 300000\nfile 1500000\nshmem 50000\nanon_thp 7\n"));
  Expect(MemoryOfNode("v2").total == 2000000 && MemoryOfNode("v2").free == 1650000);

  /* In a container the group's own folder is mounted as the root. */
  PetscCall(CreateNode("v1", "5:cpu:/elsewhere\n4:memory:/docker/abc\n0::/\n"));
  PetscCall(Put("v1", "sys/fs/cgroup/memory/memory.limit_in_bytes", "1000000\n"));
  PetscCall(Put("v1", "sys/fs/cgroup/memory/memory.stat", "rss 1\ntotal_rss_huge 2\ntotal_rss 400000\ntotal_shmem 0\n"));
  Expect(MemoryOfNode("v1").total == 1000000 && MemoryOfNode("v1").free == 600000);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char *argv[])
{
  return TestMain(argc, argv, Test);
}
