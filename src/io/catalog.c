#include "io/catalog.h"

#include "io/formats.h"
#include "io/matfile.h"
#include "io/str.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

enum { MAX_ITEMS = 100000, MAX_LISTED = 30, LIST_LENGTH = 1000 };

static CatalogItem *AddItem(Catalog *catalog, const char *name)
{
  if (catalog->count == catalog->capacity) {
    const size_t capacity = 2 * catalog->capacity + 16;
    CatalogItem *items    = catalog->count < MAX_ITEMS ? realloc(catalog->items, capacity * sizeof *items) : NULL;

    if (!items) {
      FaultRaise(catalog->fault, "%s holds too many names to search; give the matrices one by one", catalog->path);
      return NULL;
    }
    catalog->items    = items;
    catalog->capacity = capacity;
  }
  CatalogItem *item = &catalog->items[catalog->count++];
  *item             = (CatalogItem){0};
  StrFormat(item->name, sizeof item->name, "%s", name);
  return item;
}

/* B wins over b, and a variable over a field of a struct. An empty matrix, as in E = [], is as good as none. */
static void AddVariable(const MatfileVariable *variable, void *ctx)
{
  CatalogItem *item = AddItem(ctx, variable->name);
  const char  *dot  = strrchr(variable->name, '.');

  if (!item) return;
  item->is_matrix = variable->numeric && !variable->empty;
  if (!variable->empty) StrFormat(item->role, sizeof item->role, "%s", dot ? dot + 1 : variable->name);
  item->doubt = (islower((unsigned char)item->role[0]) ? 2 : 0) + (dot != NULL);
}

static void GetSource(const Catalog *catalog, const CatalogItem *item, Source *source)
{
  *source = (Source){.checked = !catalog->is_folder};
  StrFormat(source->path, sizeof source->path, "%s", catalog->path);
  if (catalog->is_folder) StrAppend(source->path, sizeof source->path, "%s%s", StrEndsWith(catalog->path, "/") ? "" : "/", item->name);
  else StrFormat(source->variable, sizeof source->variable, "%s", item->name);
}

static bool CutEnding(char *name, const char *ending)
{
  if (!StrEndsWith(name, ending)) return false;
  name[strlen(name) - strlen(ending)] = '\0';
  return true;
}

/* The role is the last letter before the ending, as in A.mtx, rail_A.mtx.gz and rail.A; or it is Cp or Cv. */
static void ClassifyFile(const Catalog *catalog, CatalogItem *item)
{
  static const char *const endings[] = {".mtx", ".mm", ".petsc", ".bin", ".mat", ".txt", ".csv", ".tsv", ".dat"};
  char                    *stem      = item->stem;
  struct stat              status;
  Source                   source;

  GetSource(catalog, item, &source);
  if (stat(source.path, &status) == 0 && S_ISDIR(status.st_mode)) return;
  StrFormat(stem, sizeof item->stem, "%s", item->name);
  (void)CutEnding(stem, ".gz");
  for (size_t i = 0; i < sizeof endings / sizeof *endings && !item->is_matrix; i++) item->is_matrix = CutEnding(stem, endings[i]);
  size_t length = strlen(stem);
  if (length > 1 && stem[length - 2] == 'C' && strchr("pv", stem[length - 1]) && (length == 2 || strchr("._-", stem[length - 3])))
    item->role[1] = stem[--length];
  if (length == 0 || (length > 1 && !strchr("._-", stem[length - 2]))) return;
  /* plot.m and main.c are programs. */
  if (!item->is_matrix && islower((unsigned char)stem[length - 1]) && !FileIsMatrixMarket(source.path)) return;
  item->role[0]                     = stem[length - 1];
  stem[length > 1 ? length - 2 : 0] = '\0';
}

/* The SuiteSparse collection stores A as rail.mtx, beside rail_B.mtx and rail_C.mtx. */
static void FindUnnamedA(Catalog *catalog)
{
  const char *stem = NULL;

  for (size_t i = 0; i < catalog->count; i++) {
    if (strcasecmp(catalog->items[i].role, "A") == 0) return;
    if (strcasecmp(catalog->items[i].role, "B") == 0 || strcasecmp(catalog->items[i].role, "C") == 0) stem = catalog->items[i].stem;
  }
  for (size_t i = 0; stem && i < catalog->count; i++) {
    CatalogItem *item = &catalog->items[i];

    if (item->is_matrix && !*item->role && strcmp(item->stem, stem) == 0) item->role[0] = 'A';
  }
}

static int CompareNames(const void *left, const void *right)
{
  return strcmp(((const CatalogItem *)left)->name, ((const CatalogItem *)right)->name);
}

static bool ListFolder(Catalog *catalog)
{
  DIR *folder = opendir(catalog->path);

  if (!folder) return Fail(catalog->fault, "%s: cannot open it: %s", catalog->path, strerror(errno));
  for (const struct dirent *entry = readdir(folder); entry; entry = readdir(folder)) {
    CatalogItem *item = entry->d_name[0] == '.' ? NULL : AddItem(catalog, entry->d_name);

    if (item) ClassifyFile(catalog, item);
  }
  (void)closedir(folder);
  if (catalog->count > 0) qsort(catalog->items, catalog->count, sizeof *catalog->items, CompareNames);
  FindUnnamedA(catalog);
  return !catalog->fault->raised;
}

bool CatalogOpen(Catalog *catalog, const char *path, Fault *fault)
{
  struct stat status;

  *catalog = (Catalog){.fault = fault};
  StrFormat(catalog->path, sizeof catalog->path, "%s", path);
  if (stat(path, &status) != 0) return Fail(fault, "%s: cannot open it: %s", path, strerror(errno));
  catalog->is_folder = S_ISDIR(status.st_mode);
  if (catalog->is_folder) return ListFolder(catalog);
  if (FileDetectKind(path) != FILE_MAT)
    return Fail(fault, "%s is neither a folder nor a readable MAT file; unpack an archive first, and in Octave save with -v7", path);
  return MatfileCheck(path, fault) && MatfileList(path, AddVariable, catalog, fault);
}

void CatalogClose(Catalog *catalog)
{
  free(catalog->items);
  catalog->items = NULL;
}

static const char *ListNames(const Catalog *catalog, char list[LIST_LENGTH])
{
  StrFormat(list, LIST_LENGTH, "%s", catalog->count ? "" : "nothing");
  for (size_t i = 0; i < catalog->count && i < MAX_LISTED; i++) StrAppend(list, LIST_LENGTH, "%s%s", i ? ", " : "", catalog->items[i].name);
  if (catalog->count > MAX_LISTED) StrAppend(list, LIST_LENGTH, " and %zu more", catalog->count - MAX_LISTED);
  return list;
}

void CatalogRaiseMissing(const Catalog *catalog, const char *role)
{
  char list[LIST_LENGTH];

  FaultRaise(catalog->fault, "%s has no matrix %s; it holds %s. Name one with -%s %s%s", catalog->path, role, ListNames(catalog, list),
             role, catalog->is_folder ? "FILE" : catalog->path, catalog->is_folder ? "" : ":NAME");
}

/* The best item of a role, or NULL; and another that is as good, or NULL. */
static const CatalogItem *FindBest(const Catalog *catalog, const char *role, const CatalogItem **rival)
{
  const CatalogItem *best = NULL;

  *rival = NULL;
  for (size_t i = 0; i < catalog->count; i++) {
    const CatalogItem *item = &catalog->items[i];

    if (strcasecmp(item->role, role) != 0 || (best && item->doubt > best->doubt)) continue;
    *rival = best && item->doubt == best->doubt ? item : NULL;
    if (!*rival) best = item;
  }
  return best;
}

static bool Ask(const Catalog *catalog, const char *role, const CatalogItem *one, const CatalogItem *other)
{
  return Fail(catalog->fault, "%s is ambiguous: both %s and %s could be %s%s. Choose with -%s %s%sNAME", catalog->path, one->name,
              other->name, *role == 'E' ? "the mass matrix " : "", role, role, catalog->path, catalog->is_folder ? "/" : ":");
}

/* A file of a folder may be a MAT file with a variable of its own. */
static bool Take(const Catalog *catalog, const CatalogItem *item, Source *source)
{
  const char *const roles[] = {item->role, NULL};
  Source            file;

  GetSource(catalog, item, &file);
  *source = file;
  return !catalog->is_folder || SourceResolve(source, file.path, roles, catalog->fault);
}

bool CatalogFind(const Catalog *catalog, const char *role, Source *source)
{
  const CatalogItem *rival, *best = FindBest(catalog, role, &rival);

  *source = (Source){0};
  if (rival) return Ask(catalog, role, best, rival);
  return !best || Take(catalog, best, source);
}

/* The names M, m and e also serve for counts, errors and much else. Such an item is passed over if it is a single
   number, or if it is not n x n and there is another candidate. */
static bool IsSomethingElse(const Catalog *catalog, const CatalogItem *item, int64_t n, bool has_other)
{
  Fault   ignored = {0};
  Catalog quiet   = *catalog;
  Source  source;
  Reader  reader = {0};

  if (item->role[0] == 'E') return false;
  if (!catalog->is_folder && !item->is_matrix) return true;
  quiet.fault       = &ignored;
  const bool opened = Take(&quiet, item, &source) && ReaderOpen(&reader, &source, &ignored);
  ReaderClose(&reader);
  if (!opened || (reader.rows == n && reader.cols == n)) return false;
  return has_other || (reader.rows == 1 && reader.cols == 1);
}

bool CatalogFindMass(const Catalog *catalog, int64_t n, Source *source)
{
  const CatalogItem *rival_e, *rival_m, *rival_a;
  const CatalogItem *e = FindBest(catalog, "E", &rival_e), *m = FindBest(catalog, "M", &rival_m), *a = FindBest(catalog, "A", &rival_a);

  *source = (Source){0};
  if (m && IsSomethingElse(catalog, m, n, e != NULL)) m = NULL;
  if (e && IsSomethingElse(catalog, e, n, m != NULL)) e = NULL;
  if (e && m) return Ask(catalog, "E", e, m);
  const CatalogItem *best = e ? e : m, *rival = e ? rival_e : rival_m;
  if (!best) return true;
  if (rival) return Ask(catalog, "E", best, rival);
  if (a && strcasecmp(a->stem, best->stem) != 0)
    return Fail(catalog->fault, "%s is ambiguous: %s may or may not be the mass matrix of %s. Choose with -E FILE or -E none",
                catalog->path, best->name, a->name);
  return Take(catalog, best, source);
}

static const CatalogItem *FindVariable(const Catalog *catalog, const char *name, const char *const roles[])
{
  const CatalogItem *only     = NULL, *rival;
  size_t             matrices = 0;

  for (size_t i = 0; i < catalog->count; i++) {
    if (strcmp(catalog->items[i].name, name) == 0) return &catalog->items[i];
    if (catalog->items[i].is_matrix && matrices++ == 0) only = &catalog->items[i];
  }
  if (*name) return NULL;
  for (; *roles; roles++) {
    const CatalogItem *best = FindBest(catalog, *roles, &rival);

    if (best) return rival ? NULL : best;
    for (size_t i = 0; i < catalog->count; i++) /* an empty one, such as a factor of rank 0 */
      if (strcmp(catalog->items[i].name, *roles) == 0) return &catalog->items[i];
  }
  return matrices == 1 ? only : NULL;
}

static bool ChooseVariable(Source *source, const char *const roles[], Fault *fault)
{
  Catalog catalog;
  char    list[LIST_LENGTH];

  if (CatalogOpen(&catalog, source->path, fault)) {
    const CatalogItem *item = FindVariable(&catalog, source->variable, roles);

    if (item) GetSource(&catalog, item, source);
    else if (*source->variable)
      FaultRaise(fault, "%s has no variable '%s'; it holds %s", source->path, source->variable, ListNames(&catalog, list));
    else FaultRaise(fault, "%s holds %s; say which is %s, as in %s:NAME", source->path, ListNames(&catalog, list), roles[0], source->path);
  }
  CatalogClose(&catalog);
  return !fault->raised;
}

bool SourceResolve(Source *source, const char *argument, const char *const roles[], Fault *fault)
{
  struct stat status;

  *source = (Source){0};
  StrFormat(source->path, sizeof source->path, "%s", argument);
  char *colon = strrchr(source->path, ':');
  if (colon && stat(argument, &status) != 0) {
    *colon = '\0';
    if (StrEndsWith(source->path, ".mat") || stat(source->path, &status) == 0)
      StrFormat(source->variable, sizeof source->variable, "%s", colon + 1);
    else *colon = ':';
  }
  return FileDetectKind(source->path) != FILE_MAT || ChooseVariable(source, roles, fault);
}
