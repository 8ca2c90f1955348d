/* Joins the bytes of all ranks on rank 0, in the order of the ranks and through a buffer of fixed size. */
#ifndef PARRIC_IO_FUNNEL_H
#define PARRIC_IO_FUNNEL_H

#include "io/share.h"

typedef struct {
  MPI_Comm    comm;
  PetscMPIInt tag;
  FILE       *stream; /* where rank 0 puts the bytes, unless */
  char       *memory; /* this is set: then it is the place of the next byte */
  int         error;  /* errno of the first write that failed */
  char       *buffer;
  size_t      used;
} Funnel;

/* Collective. */
PetscErrorCode FunnelCreate(MPI_Comm comm, FILE *stream, void *memory, Funnel *funnel);
PetscErrorCode FunnelDestroy(Funnel *funnel);
/* Not collective, but a rank may wait for its turn. For a few bytes at a time. */
PetscErrorCode FunnelWrite(Funnel *funnel, const void *bytes, size_t count);
PetscErrorCode FunnelPrint(Funnel *funnel, const char *format, ...) PRINTF_LIKE(2, 3);
/* Ends a round: what any rank writes later comes after what all have written so far. Collective. */
PetscErrorCode FunnelFlush(Funnel *funnel);

#endif
