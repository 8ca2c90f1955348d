/* Under a control group or with overcommitted memory an allocation never fails: the kernel kills the job when it touches the
   pages. So large needs are compared beforehand with what Linux says is left. */
#include "ksp/memory.h"

#include "dense/dense.h"
#include <sys/resource.h>
#include <unistd.h>
#if defined(__GLIBC__)
#include <malloc.h>
#endif

enum { TEXT_LENGTH = 4096 };

/* A need below this is not worth the reading of several files. */
static const double NEGLIGIBLE_BYTES = 1e6;

/* The two versions of control groups. Page cache counts as used there, but gives way, so only the other pages are summed. */
static const struct {
  const char *controller, *mount, *limit, *private_pages, *shared_pages;
} CGROUPS[] = {{":memory:", "/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss ", "total_shmem "},
               {"0::", "/sys/fs/cgroup", "memory.max", "anon ", "shmem "}};

/* The text is empty if the file cannot be read. */
static void ReadText(const char folder[], const char name[], char text[TEXT_LENGTH])
{
  char  path[PETSC_MAX_PATH_LEN];
  FILE *file = snprintf(path, sizeof(path), "%s/%s", folder, name) < (int)sizeof(path) ? fopen(path, "r") : NULL;

  text[file ? fread(text, 1, TEXT_LENGTH - 1, file) : 0] = '\0';
  if (file) (void)fclose(file);
}

/* The number after the key, on the first line that starts with it. */
static double FindNumber(const char text[], const char key[], double otherwise)
{
  const char *line = text;
  char       *end;

  while (line && strncmp(line, key, strlen(key)) != 0) {
    line = strchr(line, '\n');
    if (line) line++;
  }
  if (!line) return otherwise;

  const double number = strtod(line + strlen(key), &end);

  return end == line + strlen(key) ? otherwise : number;
}

/* A limit may be set on any group from that of this process up to the root; Slurm sets it on the job and on the step. */
static void ApplyControlGroups(const char root[], const char membership[], size_t version, NodeMemory *memory)
{
  const char  *group = strstr(membership, CGROUPS[version].controller);
  const size_t top   = strlen(root) + strlen(CGROUPS[version].mount);
  const double whole = memory->total;
  char         folder[PETSC_MAX_PATH_LEN], text[TEXT_LENGTH];

  if (!group) return;
  group += strlen(CGROUPS[version].controller);
  if (snprintf(folder, sizeof(folder), "%s%s%.*s", root, CGROUPS[version].mount, (int)strcspn(group, "\n"), group) >= (int)sizeof(folder))
    return;
  for (char *end = folder + strlen(folder); end; end = strrchr(folder + top, '/')) {
    *end = '\0';
    ReadText(folder, CGROUPS[version].limit, text);

    const double limit = FindNumber(text, "", INFINITY);

    if (limit >= whole) continue;
    ReadText(folder, "memory.stat", text);
    memory->total = fmin(memory->total, limit);
    memory->free  = fmin(memory->free,
                         limit - FindNumber(text, CGROUPS[version].private_pages, 0) - FindNumber(text, CGROUPS[version].shared_pages, 0));
  }
}

NodeMemory MemoryOfNode(const char root[])
{
  const double physical = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  char         text[TEXT_LENGTH];
  NodeMemory   memory;

  ReadText(root, "proc/meminfo", text);
  memory.total = 1024 * FindNumber(text, "MemTotal:", physical > 0 ? physical / 1024 : INFINITY);
  memory.free  = 1024 * (FindNumber(text, "MemAvailable:", memory.total / 1024) + FindNumber(text, "SwapFree:", 0));
  ReadText(root, "proc/self/cgroup", text);
  for (size_t version = 0; version < PETSC_STATIC_ARRAY_LENGTH(CGROUPS); version++) ApplyControlGroups(root, text, version, &memory);
  return memory;
}

/* What the allocator has mapped, and will hand out again. */
static double FreeInHeap(void)
{
#if defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 33)
  return (double)mallinfo2().fordblks;
#else
  return 0;
#endif
}

/* The limits of ulimit -v and ulimit -d, less what this process has mapped if that is asked for. */
static double ProcessLimit(PetscBool less_used)
{
  static const struct {
    int         resource;
    const char *used;
  } limits[]   = {{RLIMIT_AS, "VmSize:"}, {RLIMIT_DATA, "VmData:"}};
  double bytes = INFINITY;

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(limits); i++) {
    struct rlimit limit;
    char          text[TEXT_LENGTH] = "";

    if (getrlimit(limits[i].resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) continue;
    ReadText("", "proc/self/status", text);
    bytes = fmin(bytes, (double)limit.rlim_cur - (less_used ? 1024 * FindNumber(text, limits[i].used, 0) - FreeInHeap() : 0));
  }
  return bytes;
}

static PetscMPIInt node_key = MPI_KEYVAL_INVALID;

static PetscErrorCode FreeNodeKey(void)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_free_keyval(&node_key));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ranks of comm on this node. The communicator remembers the count. */
static PetscErrorCode CountRanksOnNode(MPI_Comm comm, PetscMPIInt *ranks)
{
  MPI_Comm    node;
  void       *known;
  PetscMPIInt found;

  PetscFunctionBegin;
  if (node_key == MPI_KEYVAL_INVALID) {
    PetscCallMPI(MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, MPI_COMM_NULL_DELETE_FN, &node_key, NULL));
    PetscCall(PetscRegisterFinalize(FreeNodeKey));
  }
  PetscCallMPI(MPI_Comm_get_attr(comm, node_key, (void *)&known, &found));
  if (found) *ranks = (PetscMPIInt)(intptr_t)known;
  else {
    PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
    PetscCallMPI(MPI_Comm_size(node, ranks));
    PetscCallMPI(MPI_Comm_free(&node));
    PetscCallMPI(MPI_Comm_set_attr(comm, node_key, (void *)(intptr_t)*ranks)); /* NOLINT(performance-no-int-to-ptr): MPI's own idiom */
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ranks of the job outside of comm share the node too. Only the launchers of Open MPI and MPICH tell their number. */
PetscErrorCode MemoryPerRank(MPI_Comm comm, double *bytes)
{
  const char *launched = getenv("OMPI_COMM_WORLD_LOCAL_SIZE") ? getenv("OMPI_COMM_WORLD_LOCAL_SIZE") : getenv("MPI_LOCALNRANKS");
  PetscMPIInt ranks    = 1;

  PetscFunctionBegin;
  PetscCall(CountRanksOnNode(comm, &ranks));
  *bytes = fmin(MemoryOfNode("").total / fmax(ranks, launched ? FindNumber(launched, "", 1) : 1), ProcessLimit(PETSC_FALSE));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bytes, 1, MPI_DOUBLE, MPI_MIN, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Freed pages count as used until the allocator returns them. */
static double MissingOnNode(double bytes)
{
  if (bytes <= MemoryOfNode("").free) return 0;
#if defined(__GLIBC__)
  (void)malloc_trim(0);
#endif
  return bytes - MemoryOfNode("").free;
}

/* The other ranks of a node are taken to need the mean of all others. */
PetscErrorCode MemoryShortfall(MPI_Comm comm, double bytes, double *missing)
{
  PetscMPIInt ranks, on_node = 1;
  double      sum;

  PetscFunctionBegin;
  *missing = 0;
  bytes    = fmax(bytes, 0);
  PetscCallMPI(MPI_Allreduce(&bytes, &sum, 1, MPI_DOUBLE, MPI_SUM, comm));
  if (sum < NEGLIGIBLE_BYTES) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(CountRanksOnNode(comm, &on_node));

  const double of_node = bytes + (sum - bytes) * (on_node - 1) / PetscMax(ranks - 1, 1);

  *missing = fmax(fmax(bytes - ProcessLimit(PETSC_TRUE), MissingOnNode(of_node)), 0);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, missing, 1, MPI_DOUBLE, MPI_MAX, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* OpenBLAS maps its buffer at the first large operation. If a limit of the process forbids that, it tries again forever. */
PetscErrorCode MemoryPrepareBlas(MPI_Comm comm)
{
  enum { LARGE_ORDER = 128, BUFFER_BYTES = 136000000 };
  static PetscBool has_buffer;
  Dense            A       = {0};
  const double     room    = has_buffer ? INFINITY : ProcessLimit(PETSC_TRUE);
  int              refused = room < BUFFER_BYTES;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &refused, 1, MPI_INT, MPI_MAX, comm));
  PetscCheck(!refused, comm, PETSC_ERR_MEM, "Out of memory: the limit of the process leaves no room for the buffer of the BLAS");
  if (!isfinite(room)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseIdentity(LARGE_ORDER, &A));
  PetscCall(DenseCholesky(A, &has_buffer));
  PetscCall(DenseFree(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
