/* When a checkpoint is saved, and whether one that is found may be used. */
#include "iteration/checkpoint/checkpoint.h"
#include <petsctime.h>

/* By default a save is due once the run has worked this many times as long as it will take, which keeps saving near 3% of the time. */
static const PetscReal WORK_PER_SAVE = 30;

/* Until the first save has been timed, it is taken to be fast. A guess that is too slow would put it off for ever, since the
   basis grows with the time. */
static const PetscReal FIRST_LATENCY = 0.05, FIRST_BYTES_PER_SECOND = 1e9;

static PetscBool IsOn(const Run *run)
{
  return (PetscBool)(run->checkpoint && run->checkpoint->fingerprint.a);
}

/* These numbers are stored. */
enum { STATE_UNKNOWN = -1, STATE_PROJECTION = 0, STATE_RADI = 1, STATE_RADI_GAIN_ONLY = 2 };

/* pnk and galerkin have the same state, in any space. */
static PetscInt StateKind(const Settings *settings, AREType type)
{
  if (strcmp(type, ARERADI) == 0) return settings->gain_only ? STATE_RADI_GAIN_ONLY : STATE_RADI;
  return strcmp(type, AREPNK) == 0 || strcmp(type, AREGALERKIN) == 0 ? STATE_PROJECTION : STATE_UNKNOWN;
}

static PetscErrorCode TransferIdentity(Archive *archive, Dense *fingerprint, PetscInt *state, Dense *left, Dense *right)
{
  PetscFunctionBegin;
  PetscCall(ArchiveSmall(archive, "fingerprint", fingerprint));
  PetscCall(ArchiveInt(archive, "state", state));
  PetscCall(ArchiveTall(archive, "units.left", left));
  PetscCall(ArchiveTall(archive, "units.right", right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Opens the source, and takes the equation's fingerprint. The objection stays empty if the source can be used, or if there is none. */
static PetscErrorCode Examine(Run *run, PetscBool may_balance, char objection[], size_t length)
{
  static const char *const faults[]   = {[ARCHIVE_UNREADABLE]    = "cannot be read",
                                         [ARCHIVE_FOREIGN]       = "is damaged, or is no checkpoint at all",
                                         [ARCHIVE_OTHER_VERSION] = "is damaged, or has a version of the format that this release cannot read",
                                         [ARCHIVE_DAMAGED]       = "is damaged"};
  Checkpoint              *checkpoint = run->checkpoint;
  const Equation          *equation   = run->equation;
  Dense                    stored     = {0};
  PetscInt                 state      = STATE_UNKNOWN;
  ArchiveState             found;

  PetscFunctionBegin;
  PetscCall(ArchiveOpen(&equation->pencil, checkpoint->path, &checkpoint->source, &found));
  checkpoint->pending = (PetscBool)(found == ARCHIVE_SOUND);
  if (faults[found]) PetscCall(PetscStrncpy(objection, faults[found], length));
  if (!checkpoint->pending) {
    PetscCall(FingerprintEquation(equation, equation->left, equation->right, &checkpoint->fingerprint));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(TransferIdentity(&checkpoint->source, &stored, &state, &checkpoint->left, &checkpoint->right));
  PetscCall(FingerprintEquation(equation, checkpoint->left, checkpoint->right, &checkpoint->fingerprint));

  const char *difference = FingerprintDifference(stored, checkpoint->fingerprint);

  if (difference) PetscCall(PetscSNPrintf(objection, length, "belongs to another problem, which differs in %s", difference));
  else if (state != checkpoint->state)
    PetscCall(PetscStrncpy(objection, "belongs to another method; -are_type and -are_radi_gain_only must stay the same", length));
  else if (checkpoint->left.cols && !may_balance)
    PetscCall(PetscStrncpy(objection, "is in balanced units, which this run may not use", length));
  PetscCall(DenseFree(&stored));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Differ(Dense one, Dense other)
{
  return (PetscBool)(one.cols != other.cols || (one.cols && one.rows && memcmp(one.a, other.a, sizeof(PetscReal) * one.rows) != 0));
}

PetscErrorCode CheckpointBegin(Run *run, AREType type, PetscBool may_balance, PetscBool *other_units)
{
  Checkpoint     *checkpoint     = run->checkpoint;
  const Equation *equation       = run->equation;
  const Layout   *layout         = &equation->pencil.layout;
  char            objection[128] = "";
  int             error          = 0;

  PetscFunctionBegin;
  *other_units = PETSC_FALSE;
  if (!checkpoint || !checkpoint->path[0]) PetscFunctionReturn(PETSC_SUCCESS);
  checkpoint->state = StateKind(run->settings, type);
  if (checkpoint->state == STATE_UNKNOWN) PetscCall(RunAddNote(run, "The method %s cannot be saved, so there is no checkpoint.", type));
  if (checkpoint->state == STATE_UNKNOWN || equation->constant == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Examine(run, may_balance, objection, sizeof(objection)));
  PetscCheck(!objection[0], layout->comm, PETSC_ERR_FILE_UNEXPECTED, "The checkpoint %s %s. It was left alone: remove it, or name another",
             checkpoint->path, objection);
  PetscCall(ArchiveCheckWritable(&equation->pencil, checkpoint->path, &error));
  PetscCheck(!error, layout->comm, PETSC_ERR_FILE_WRITE, "The checkpoint %s cannot be written: %s", checkpoint->path, strerror(error));
  *other_units =
      (PetscBool)(checkpoint->pending && (Differ(checkpoint->left, equation->left) || Differ(checkpoint->right, equation->right)));
  PetscCall(FlagAny(layout, other_units));
  PetscCall(PetscTime(&checkpoint->saved_at));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In place of EquationBalance(). */
PetscErrorCode CheckpointRestoreUnits(Run *run, PetscBool *changed)
{
  PetscFunctionBegin;
  PetscCall(DenseMove(&run->checkpoint->left, &run->equation->left));
  PetscCall(DenseMove(&run->checkpoint->right, &run->equation->right));
  *changed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool CheckpointIsPending(const Run *run)
{
  return (PetscBool)(IsOn(run) && run->checkpoint->pending);
}

PetscErrorCode CheckpointResume(Run *run, TransferFn *transfer, void *state)
{
  Checkpoint *checkpoint = run->checkpoint;
  int         error;

  PetscFunctionBegin;
  if (!CheckpointIsPending(run)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(run->on_phase(run->ctx, "resuming"));
  PetscCall(TransferHistory(&checkpoint->source, run));
  run->resumed_from = checkpoint->saved_iteration = run->now.iteration;
  PetscCall(transfer(&checkpoint->source, state));
  PetscCall(ArchiveClose(&checkpoint->source, &error));
  checkpoint->pending = PETSC_FALSE;
  PetscCheck(!error, run->equation->pencil.layout.comm, PETSC_ERR_FILE_READ, "The checkpoint %s cannot be read: %s", checkpoint->path,
             strerror(error));
  PetscCall(RunAddNote(run, "The run went on from iteration %" PetscInt_FMT " of the checkpoint %s.", run->resumed_from, checkpoint->path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* About the number of tall columns that a save writes. */
static PetscReal Columns(const Run *run)
{
  return 4 * (run->equation->Ct.cols + run->equation->B.cols) + (run->settings->gain_only ? 0 : run->now.dimension);
}

/* By the clock of rank 0. */
static PetscErrorCode IsDue(const Run *run, PetscBool *due)
{
  const Checkpoint *checkpoint = run->checkpoint;
  const Layout     *layout     = &run->equation->pencil.layout;
  const PetscReal   first      = FIRST_LATENCY + Columns(run) * layout->n * (PetscReal)sizeof(PetscReal) / FIRST_BYTES_PER_SECOND;
  const PetscReal   expected   = checkpoint->cost > 0 ? checkpoint->cost * Columns(run) : first;
  PetscLogDouble    now;

  PetscFunctionBegin;
  PetscCall(PetscTime(&now));
  *due = (PetscBool)(now - checkpoint->saved_at >= (checkpoint->every < 0 ? WORK_PER_SAVE * expected : checkpoint->every));
  PetscCall(FlagBroadcast(layout, due));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A save that fails leaves the last checkpoint, and does not end the run. */
static PetscErrorCode Save(Run *run, TransferFn *transfer, void *state)
{
  Checkpoint    *checkpoint = run->checkpoint;
  Archive        archive;
  PetscLogDouble began;
  int            error;

  PetscFunctionBegin;
  PetscCall(run->on_phase(run->ctx, "saving"));
  PetscCall(PetscTime(&began));
  PetscCall(ArchiveCreate(&run->equation->pencil, checkpoint->path, &archive));
  PetscCall(TransferIdentity(&archive, &checkpoint->fingerprint, &checkpoint->state, &run->equation->left, &run->equation->right));
  PetscCall(TransferHistory(&archive, run));
  PetscCall(transfer(&archive, state));
  PetscCall(ArchiveCommit(&archive, checkpoint->path, &error));
  PetscCall(PetscTime(&checkpoint->saved_at));
  checkpoint->cost = (checkpoint->saved_at - began) / Columns(run);
  PetscCall(PetscInfo(run->equation->pencil.owner->object, "Saved iteration %" PetscInt_FMT " in %g s\n", run->now.iteration,
                      checkpoint->saved_at - began));
  if (error && !checkpoint->failed)
    PetscCall(RunAddNote(run, "The checkpoint %s could not be saved at iteration %" PetscInt_FMT ": %s.", checkpoint->path,
                         run->now.iteration, strerror(error)));
  if (error) checkpoint->failed = PETSC_TRUE;
  else checkpoint->saved_iteration = run->now.iteration;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointOffer(Run *run, AREConvergedReason limit, TransferFn *transfer, void *state)
{
  PetscBool due = (PetscBool)(limit == ARE_DIVERGED_ITS || limit == ARE_DIVERGED_DIMENSION || limit == ARE_DIVERGED_TIME ||
                              limit == ARE_DIVERGED_INTERRUPTED || limit == ARE_DIVERGED_MEMORY);

  PetscFunctionBegin;
  if (!IsOn(run) || !run->now.dimension || run->now.iteration == run->checkpoint->saved_iteration) PetscFunctionReturn(PETSC_SUCCESS);
  if (limit == ARE_ITERATING) PetscCall(IsDue(run, &due));
  if (due) PetscCall(Save(run, transfer, state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A projection method leaves its solution in the space. So a run that is stopped during the verdict need not repeat any step. */
PetscErrorCode CheckpointOfferSolution(Run *run)
{
  PetscFunctionBegin;
  if (IsOn(run) && run->checkpoint->state == STATE_PROJECTION && run->reason < 0)
    PetscCall(CheckpointOffer(run, run->reason, TransferProjection, &(Projection){.run = run, .Y = run->space->Y}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Also after a solve that ended with an error. Not collective. */
PetscErrorCode CheckpointEnd(Run *run)
{
  Checkpoint *checkpoint = run->checkpoint;

  PetscFunctionBegin;
  if (checkpoint->source.file) (void)fclose(checkpoint->source.file);
  PetscCall(DenseFree(&checkpoint->fingerprint, &checkpoint->left, &checkpoint->right));
  checkpoint->source  = (Archive){0};
  checkpoint->pending = checkpoint->failed = PETSC_FALSE;
  checkpoint->saved_iteration              = 0;
  checkpoint->cost                         = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
