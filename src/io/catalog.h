/* Finds matrices by name among the files of a folder or the variables of a MAT file. Plain C, for one process. */
#ifndef PARRIC_IO_CATALOG_H
#define PARRIC_IO_CATALOG_H

#include "io/reader.h"

typedef struct {
  char name[VARIABLE_LENGTH]; /* of the file or variable */
  char stem[VARIABLE_LENGTH]; /* of a file, "rail" in rail.A and rail_A.mtx */
  char role[VARIABLE_LENGTH]; /* the matrix that the name suggests, or empty */
  int  doubt;                 /* among items of one role, the lowest wins */
  bool is_matrix;
} CatalogItem;

typedef struct {
  char         path[PATH_LENGTH];
  bool         is_folder;
  CatalogItem *items;
  size_t       count, capacity;
  Fault       *fault;
} Catalog;

/* Needs CatalogClose() even after a fault. */
bool CatalogOpen(Catalog *catalog, const char *path, Fault *fault);
void CatalogClose(Catalog *catalog);
/* The item for "A", "B" or "C". An empty path in source means that there is none; several are a fault. */
bool CatalogFind(const Catalog *catalog, const char *role, Source *source);
/* The same for the mass matrix of a system of n states, which may be called E or M. */
bool CatalogFindMass(const Catalog *catalog, int64_t n, Source *source);
/* Raises a fault that says that role is missing, and lists what there is. */
void CatalogRaiseMissing(const Catalog *catalog, const char *role);

/* The meaning of FILE or FILE.mat:name on the command line. Where a MAT file comes without a name, the first of
   the NULL-terminated roles that it holds is taken, or else its only matrix. */
bool SourceResolve(Source *source, const char *argument, const char *const roles[], Fault *fault);

#endif
