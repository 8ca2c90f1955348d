#include "io/funnel.h"

#include <errno.h>

enum { BUFFER_BYTES = 1 << 20, MAX_PIECE_BYTES = 512 };

PetscErrorCode FunnelCreate(MPI_Comm comm, FILE *stream, void *memory, Funnel *funnel)
{
  PetscFunctionBeginUser;
  *funnel = (Funnel){.stream = stream, .memory = memory};
  PetscCall(PetscCommDuplicate(comm, &funnel->comm, &funnel->tag));
  PetscCall(PetscMalloc1(BUFFER_BYTES, &funnel->buffer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FunnelDestroy(Funnel *funnel)
{
  PetscFunctionBeginUser;
  PetscCall(PetscFree(funnel->buffer));
  PetscCall(PetscCommDestroy(&funnel->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a failed write rank 0 still takes what the others send, so that none of them waits. */
static void Deliver(Funnel *funnel, size_t count)
{
  if (funnel->memory) {
    memcpy(funnel->memory, funnel->buffer, count);
    funnel->memory += count;
  } else if (!funnel->error && fwrite(funnel->buffer, 1, count, funnel->stream) != count) funnel->error = errno;
}

/* A synchronous send keeps the messages of waiting ranks from piling up on rank 0. */
static PetscErrorCode Drain(Funnel *funnel)
{
  PetscFunctionBeginUser;
  if (IsRoot(funnel->comm)) Deliver(funnel, funnel->used);
  else PetscCallMPI(MPI_Ssend(funnel->buffer, (PetscMPIInt)funnel->used, MPI_BYTE, 0, funnel->tag, funnel->comm));
  funnel->used = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FunnelWrite(Funnel *funnel, const void *bytes, size_t count)
{
  PetscFunctionBeginUser;
  if (funnel->used + count > BUFFER_BYTES) PetscCall(Drain(funnel));
  memcpy(funnel->buffer + funnel->used, bytes, count);
  funnel->used += count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FunnelPrint(Funnel *funnel, const char *format, ...)
{
  char    piece[MAX_PIECE_BYTES];
  va_list arguments;

  PetscFunctionBeginUser;
  va_start(arguments, format);
  (void)vsnprintf(piece, sizeof piece, format, arguments);
  va_end(arguments);
  PetscCall(FunnelWrite(funnel, piece, strlen(piece)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An empty message ends a rank's turn. */
static PetscErrorCode ReceiveTurn(Funnel *funnel, PetscMPIInt rank)
{
  PetscMPIInt count;
  MPI_Status  status;

  PetscFunctionBeginUser;
  do {
    PetscCallMPI(MPI_Recv(funnel->buffer, BUFFER_BYTES, MPI_BYTE, rank, funnel->tag, funnel->comm, &status));
    PetscCallMPI(MPI_Get_count(&status, MPI_BYTE, &count));
    Deliver(funnel, (size_t)count);
  } while (count > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FunnelFlush(Funnel *funnel)
{
  PetscMPIInt size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(funnel->comm, &size));
  if (funnel->used > 0) PetscCall(Drain(funnel));
  if (!IsRoot(funnel->comm)) PetscCall(Drain(funnel));
  else
    for (PetscMPIInt rank = 1; rank < size; rank++) PetscCall(ReceiveTurn(funnel, rank));
  PetscFunctionReturn(PETSC_SUCCESS);
}
