/* Solves with s E - A through KSP. Factorizations are kept, so that a pole can be used again. */
#include "shifted/shifted.h"
#include "events.h"
#include "shifted/room.h"
#include <petsc/private/petscimpl.h>

/* The first solve with a new factorization is checked. A residual above the first bound shows a pole on an eigenvalue; a
   backward error above the second shows an indefinite matrix that needed pivoting. */
static const PetscReal SINGULAR_RESIDUAL = 1e-7, UNSTABLE_BACKWARD_ERROR = 1e-13;

/* A pole that fails is multiplied by these in turn: first off the eigenvalue, then towards a definite or
   well-conditioned matrix. */
static const PetscReal POLE_MOVES[] = {1.07, 2, 4, 16, 16, 16, 16, 16};

/* Where the pole 0 goes if A is singular, relative to the largest eigenvalue. */
static const PetscReal SMALLEST_MOVED_POLE = 1e-6;

static const PetscReal PETSC_DEFAULT_RTOL = 1e-5;

static PetscBool SamePole(Pole s, Pole t)
{
  return (PetscBool)(s.re == t.re && s.im == t.im);
}

/* The entry that holds the pole; else one whose analysis can serve again; else a free one; else the one longest unused. */
static Factorization *FindFactorization(Shifted *shifted, Pole pole, PetscBool keep_others)
{
  Factorization *stale = NULL, *unused = NULL, *oldest = NULL, *oldest_alike = NULL;

  for (Factorization *entry = shifted->kept; entry < shifted->kept + (shifted->settings->ksp ? 1 : MOST_FACTORIZATIONS); entry++) {
    const PetscBool alike = (PetscBool)(entry->ksp && IsComplex(entry->pole) == IsComplex(pole));

    if (entry->valid && (SamePole(entry->asked, pole) || SamePole(entry->pole, pole))) return entry;
    if (alike && !entry->valid) stale = entry;
    if (!entry->ksp && !unused) unused = entry;
    if (alike && (!oldest_alike || entry->last_use < oldest_alike->last_use)) oldest_alike = entry;
    if (entry->ksp && (!oldest || entry->last_use < oldest->last_use)) oldest = entry;
  }
  if (stale) return stale;
  if (oldest_alike && !keep_others) return oldest_alike;
  if (unused && (!oldest || ShiftedHasRoom(shifted, pole))) return unused;
  return oldest_alike ? oldest_alike : oldest;
}

static PetscErrorCode CreateSolver(Shifted *shifted, Factorization *entry)
{
  const Pencil   *pencil    = shifted->pencil;
  const PetscBool symmetric = (PetscBool)(PencilShiftedIsSymmetric(pencil) && !IsComplex(entry->pole));
  PetscReal       rtol;
  const char     *prefix;
  PetscBool       given = PETSC_FALSE;

  PetscFunctionBegin;
  entry->ksp = shifted->settings->ksp;
  if (entry->ksp) PetscCall(PetscObjectReference((PetscObject)entry->ksp));
  else {
    PetscCall(KSPCreate(pencil->layout.comm, &entry->ksp));
    if (shifted->shortage.multigrid) PetscCall(InnerSetMultigrid(entry->ksp));
    PetscCall(InnerAdoptKSP(pencil->owner, "are_", entry->ksp));
  }
  if (entry->matrix) PetscCall(MumpsShareOrdering(entry->matrix, &shifted->orderings[IsComplex(entry->pole)]));
  if (entry->matrix) PetscCall(MumpsReserveMemory(entry->matrix, &shifted->reserve));
  if (!PencilIsAssembled(pencil)) PetscCall(PencilCreateShell(pencil, &entry->pole, &entry->shell));
  PetscCall(KSPSetOperators(entry->ksp, entry->shell ? entry->shell : entry->matrix, entry->matrix ? entry->matrix : entry->shell));
  PetscCall(InnerConfigure(pencil->owner, entry->ksp, entry->matrix ? NULL : PCNONE, symmetric, (PetscBool)!entry->shell));
  if (!shifted->settings->ksp) PetscCall(PencilSetFields(pencil, entry->ksp));
  PetscCall(KSPGetTolerances(entry->ksp, &rtol, NULL, NULL, NULL));
  PetscCall(KSPGetOptionsPrefix(entry->ksp, &prefix));
  if (pencil->owner->from_options) PetscCall(PetscOptionsHasName(pencil->owner->object->options, prefix, "-ksp_rtol", &given));
  entry->our_rtol = (PetscBool)(rtol == PETSC_DEFAULT_RTOL && !given);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Records what the choice of poles and the user need to know of the solver. */
PetscErrorCode ShiftedDescribe(Shifted *shifted, const Factorization *entry)
{
  KSPType       method;
  PCType        preconditioner;
  MatSolverType package = NULL;
  PC            pc;
  Mat           counted = entry->matrix;
  MatInfo       info    = {0};
  MumpsFacts    facts;
  PetscBool     factorization, direct, cholesky;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(entry->ksp, &pc));
  PetscCall(KSPGetType(entry->ksp, &method));
  PetscCall(PCGetType(pc, &preconditioner));
  PetscCall(InnerIsFactorization(entry->ksp, &factorization));
  PetscCall(InnerIsDirect(entry->ksp, &direct));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &cholesky));
  if (factorization) PetscCall(PCFactorGetMatSolverType(pc, &package));
  PetscCall(PetscSNPrintf(shifted->name, sizeof(shifted->name), "%s, %s%s%s", method, preconditioner, package ? ", " : "",
                          package ? package : ""));
  if (factorization && entry->valid) PetscCall(PCFactorGetMatrix(pc, &counted));
  if (counted) PetscCall(MatGetInfo(counted, MAT_GLOBAL_SUM, &info));
  PetscCall(MumpsGetFacts(counted, &facts));
  shifted->flops     = facts.flops;
  shifted->iterative = (PetscBool)(!factorization && !direct);
  shifted->real_only = (PetscBool)(shifted->iterative || (cholesky && !shifted->pencil->second_order));
  shifted->entries   = PetscMax(info.nz_used, 10.0 * shifted->pencil->layout.n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* *fits is false if the set-up was not even tried, for lack of memory. */
static PetscErrorCode SetUpEntry(Shifted *shifted, Factorization *entry, PetscBool *fits)
{
  const Pencil   *pencil = shifted->pencil;
  const Pole      pole   = entry->pole;
  const PetscBool is_new = (PetscBool)!entry->ksp;

  PetscFunctionBegin;
  *fits = PETSC_TRUE;
  if (is_new) PetscCall(RoomForMatrix(shifted, pole, fits));
  if (!*fits) PetscFunctionReturn(PETSC_SUCCESS);
  if (pencil->A.assembled && (pencil->E.assembled || !pencil->E.op)) PetscCall(PencilAssemble(pencil, pole, &entry->matrix));
  if (entry->matrix && PencilShiftedIsSymmetric(pencil) && !IsComplex(pole))
    PetscCall(MatSetOption(entry->matrix, entry->definite ? MAT_SPD : MAT_SYMMETRIC, PETSC_TRUE));
  if (is_new) PetscCall(CreateSolver(shifted, entry));
  if (entry->shell) PetscCall(MatAssemblyBegin(entry->shell, MAT_FINAL_ASSEMBLY)); /* tells the KSP of the new pole */
  if (entry->shell) PetscCall(MatAssemblyEnd(entry->shell, MAT_FINAL_ASSEMBLY));
  if (is_new) PetscCall(RoomForSetUp(shifted, entry, fits));
  if (*fits) PetscCall(InnerSetUp(&pencil->layout, entry->ksp, &entry->valid));
  if (!IsComplex(pole)) PetscCall(ShiftedDescribe(shifted, entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(Shifted *shifted, Factorization *entry, Pole pole, PetscBool definite, PetscBool *fits)
{
  PetscFunctionBegin;
  if (shifted->on_factor) PetscCall(shifted->on_factor(shifted->on_factor_ctx, PETSC_TRUE));
  PetscCall(PetscLogEventBegin(ARE_Factor, 0, 0, 0, 0));
  if (entry->ksp && (IsComplex(entry->pole) != IsComplex(pole) || entry->definite != definite || entry->transpositions))
    PetscCall(FactorizationClear(shifted, entry));
  entry->pole     = pole;
  entry->definite = definite;
  entry->valid    = PETSC_FALSE;
  PetscCall(SetUpEntry(shifted, entry, fits));
  if (*fits) shifted->factorizations++;
  PetscCall(PetscLogEventEnd(ARE_Factor, 0, 0, 0, 0));
  if (shifted->on_factor) PetscCall(shifted->on_factor(shifted->on_factor_ctx, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Checks a direct solve, on a random combination of its columns. */
static PetscErrorCode IsAccurate(const Layout *layout, const Factorization *entry, Dense F, Dense X, PetscBool *accurate)
{
  Dense     columns = {0}, mix = {0}, norms = {0};
  PetscReal size = 0;

  PetscFunctionBegin;
  PetscCall(DenseAllocate(F.rows, 3, &columns));
  PetscCall(DenseAllocate(F.cols, 1, &mix));
  DenseSetRandom(mix, 0, 6);
  PetscCall(DenseMultiply(1, F, mix, 0, DenseColumns(columns, 0, 1)));
  PetscCall(DenseMultiply(1, X, mix, 0, DenseColumns(columns, 1, 1)));
  PetscCall(TallApply(layout, entry->shell ? entry->shell : entry->matrix, PETSC_FALSE, DenseColumns(columns, 1, 1),
                      DenseColumns(columns, 2, 1)));
  DenseAdd(-1, DenseColumns(columns, 0, 1), DenseColumns(columns, 2, 1));
  PetscCall(TallColumnNorms(layout, columns, &norms));
  if (entry->definite && entry->matrix) PetscCall(MatNorm(entry->matrix, NORM_INFINITY, &size));
  *accurate =
      (PetscBool)(norms.a[2] <= SINGULAR_RESIDUAL * norms.a[0] && (size == 0 || norms.a[2] <= UNSTABLE_BACKWARD_ERROR * size * norms.a[1]));
  PetscCall(FlagBroadcast(layout, accurate));
  PetscCall(DenseFree(&columns, &mix, &norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveInLayout(const Layout *layout, Factorization *entry, PetscBool check, PetscReal rtol, Dense F, Dense X,
                                    KSPConvergedReason *reason)
{
  PetscBool direct, accurate = PETSC_TRUE;

  PetscFunctionBegin;
  if (entry->our_rtol) PetscCall(KSPSetTolerances(entry->ksp, rtol, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  if (IsTransposed(entry)) PetscCall(InnerSolveTranspose(layout, entry->ksp, F, X, reason));
  else PetscCall(InnerSolve(layout, entry->ksp, F, X, reason));
  if (entry->our_rtol) PetscCall(KSPSetTolerances(entry->ksp, PETSC_DEFAULT_RTOL, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(InnerIsDirect(entry->ksp, &direct));
  if (check && direct && *reason >= 0) PetscCall(IsAccurate(layout, entry, F, X, &accurate));
  if (!accurate) *reason = KSP_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The real (part 0) or imaginary (part 1) entries of one column of a complex system. */
static Dense Part(Dense doubled, PetscInt column, PetscInt part)
{
  return (Dense){doubled.rows / 2, 1, 2, PETSC_TRUE, DenseColumns(doubled, column, 1).a + (doubled.rows ? part : 0)};
}

/* For a complex pole, X holds the real parts and then the imaginary ones, and so may F. The transpose of a complex system is that
   of the conjugate pole, so both sides are conjugated for it. */
static PetscErrorCode SolveShiftedMatrix(Shifted *shifted, Factorization *entry, PetscBool check, PetscReal rtol, Dense F, Dense X,
                                         KSPConvergedReason *reason)
{
  const PetscInt k   = X.cols / 2;
  Dense          rhs = {0}, solution = {0};

  PetscFunctionBegin;
  if (IsComplex(entry->pole)) {
    if (!shifted->doubled.x) PetscCall(LayoutCreate(shifted->pencil->layout.comm, 2 * F.rows, &shifted->doubled));
    PetscCall(DenseCreate(2 * F.rows, k, &rhs));
    PetscCall(DenseAllocate(2 * F.rows, k, &solution));
    for (PetscInt j = 0; j < F.cols; j++) DenseCopy(DenseColumns(F, j, 1), Part(rhs, j % k, j / k));
    for (PetscInt j = 0; IsTransposed(entry) && j < k; j++) DenseScale(-1, Part(rhs, j, 1));
    PetscCall(SolveInLayout(&shifted->doubled, entry, check, rtol, rhs, solution, reason));
    for (PetscInt j = 0; IsTransposed(entry) && j < k; j++) DenseScale(-1, Part(solution, j, 1));
    for (PetscInt j = 0; j < X.cols; j++) DenseCopy(Part(solution, j % k, j / k), DenseColumns(X, j, 1));
    PetscCall(DenseFree(&rhs, &solution));
  } else PetscCall(SolveInLayout(PencilShiftedLayout(shifted->pencil), entry, check, rtol, F, X, reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveWithFactorization(Shifted *shifted, Factorization *entry, PetscBool check, PetscReal rtol, Dense F, Dense X,
                                             KSPConvergedReason *reason)
{
  Dense      rhs = {0}, solution = {0}, carried = {0};
  MumpsFacts facts;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARE_ShiftedSolve, 0, 0, 0, 0));
  if (shifted->pencil->second_order) {
    PetscCall(PencilHalveRhs(shifted->pencil, entry->pole, F, &rhs, &carried));
    PetscCall(DenseAllocate(rhs.rows, rhs.cols, &solution));
    PetscCall(SolveShiftedMatrix(shifted, entry, check, rtol, rhs, solution, reason));
    if (*reason >= 0) PetscCall(PencilExpandSolution(shifted->pencil, entry->pole, solution, &carried, X));
    PetscCall(DenseFree(&rhs, &solution, &carried));
  } else {
    if (entry->scaling[ROWS].cols) PetscCall(DenseDuplicate(F, &rhs));
    RowsDivide(entry->scaling[ROWS], rhs);
    PetscCall(SolveShiftedMatrix(shifted, entry, check, rtol, entry->scaling[ROWS].cols ? rhs : F, X, reason));
    RowsDivide(entry->scaling[COLUMNS], X);
    PetscCall(DenseFree(&rhs));
  }
  PetscCall(InnerGetFacts(entry->ksp, &facts));
  entry->held     = facts.held;
  entry->last_use = ++shifted->uses;
  shifted->remarks.ignored |= facts.ignored;
  shifted->remarks.raised_limit = PetscMax(shifted->remarks.raised_limit, facts.raised_limit);
  PetscCall(PetscLogEventEnd(ARE_ShiftedSolve, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveByCallback(Shifted *shifted, Pole pole, PetscReal rtol, Dense F, Dense X, AREConvergedReason *failure)
{
  const ShiftedSettings *settings = shifted->settings;
  const Layout          *layout   = &shifted->pencil->layout;
  Factorization         *entry    = shifted->kept;
  PetscBool              failed   = PETSC_FALSE;
  Mat                    rhs, solution;

  PetscFunctionBegin;
  if (!entry->valid || !SamePole(entry->pole, pole)) shifted->factorizations++;
  *entry             = (Factorization){.asked = pole, .pole = pole, .valid = PETSC_TRUE};
  shifted->iterative = shifted->real_only = PETSC_TRUE;
  shifted->entries                        = 10.0 * layout->n;
  PetscCall(PetscStrncpy(shifted->name, "callback", sizeof(shifted->name)));
  DenseScale(0, X);
  PetscCall(PetscLogEventBegin(ARE_ShiftedSolve, 0, 0, 0, 0));
  PetscCall(TallWrap(layout, F, &rhs));
  PetscCall(TallWrap(layout, X, &solution));
  PetscCall(settings->callback(pole.re, settings->transpose, rtol, rhs, solution, &failed, settings->callback_ctx));
  PetscCall(MatDestroy(&rhs));
  PetscCall(MatDestroy(&solution));
  PetscCall(PetscLogEventEnd(ARE_ShiftedSolve, 0, 0, 0, 0));
  failed = (PetscBool)(failed || !DenseIsFinite(X));
  PetscCall(FlagAny(layout, &failed));
  if (failed) *failure = ARE_DIVERGED_INNER_SOLVE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a failure: first gives up the claim that the matrix is definite, then moves the pole. False if nothing is left. */
static PetscBool PrepareRetry(const Shifted *shifted, KSPConvergedReason reason, size_t *moves, Pole *pole, PetscBool *definite)
{
  const PetscBool indefinite = (PetscBool)(reason == KSP_DIVERGED_INDEFINITE_MAT || reason == KSP_DIVERGED_INDEFINITE_PC);

  if (shifted->iterative && !indefinite && reason != KSP_DIVERGED_PC_FAILED && pole->re > 0) return PETSC_FALSE;
  if (*definite && !shifted->iterative) {
    *definite = PETSC_FALSE;
    return PETSC_TRUE;
  }
  if (*moves == PETSC_STATIC_ARRAY_LENGTH(POLE_MOVES)) return PETSC_FALSE;
  pole->re = POLE_MOVES[(*moves)++] * PetscMax(pole->re, SMALLEST_MOVED_POLE * shifted->pencil->largest);
  return PETSC_TRUE;
}

/* One attempt with the pole, which is factored first if it is fresh. */
static PetscErrorCode Attempt(Shifted *shifted, Factorization *entry, Pole pole, PetscBool fresh, PetscBool definite, Dense F, Dense *X,
                              KSPConvergedReason *reason, Lack *lack)
{
  PetscBool fits = PETSC_TRUE;

  PetscFunctionBegin;
  *reason = KSP_DIVERGED_PC_FAILED;
  if (fresh) PetscCall(Factor(shifted, entry, pole, (PetscBool)(definite && !IsComplex(pole)), &fits));
  PetscCall(DenseAllocate(F.rows, IsComplex(pole) ? 2 * F.cols : F.cols, X));
  if (entry->valid) PetscCall(SolveWithFactorization(shifted, entry, fresh, shifted->rtol, F, *X, reason));
  *lack = fits ? LACKS_NOTHING : LACKS_MEMORY;
  if (*reason >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (fits) PetscCall(InnerGetLack(&shifted->pencil->layout, entry->ksp, lack));
  PetscCall(PetscInfo(shifted->pencil->owner->object, "The solve with the pole %g%+gi failed: %s\n", (double)pole.re, (double)pole.im,
                      *lack ? "out of memory" : KSPConvergedReasons[*reason]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static AREConvergedReason Failure(const Shifted *shifted, KSPConvergedReason reason, Lack lack)
{
  if (lack || shifted->shortage.multigrid) return ARE_DIVERGED_MEMORY;
  return reason == KSP_DIVERGED_PC_FAILED ? ARE_DIVERGED_FACTORIZATION : ARE_DIVERGED_INNER_SOLVE;
}

static PetscErrorCode SolveWithEntry(Shifted *shifted, Factorization *entry, Pole *pole, Dense F, Dense *X, AREConvergedReason *failure)
{
  const PetscBool    known = (PetscBool)(entry->valid && (SamePole(entry->asked, *pole) || SamePole(entry->pole, *pole)));
  const Pole         asked = known ? entry->asked : *pole;
  PetscBool          fresh = (PetscBool)!known, again = PETSC_TRUE;
  PetscBool          definite = entry->ksp && !IsComplex(entry->pole) ? entry->definite : PencilShiftedIsDefinite(shifted->pencil);
  KSPConvergedReason reason   = KSP_CONVERGED_ITS;
  Lack               lack     = LACKS_NOTHING;
  size_t             moves    = 0;

  PetscFunctionBegin;
  if (known) *pole = entry->pole;
  for (; again; fresh = PETSC_TRUE) {
    PetscCall(Attempt(shifted, entry, *pole, fresh, definite, F, X, &reason, &lack));
    entry->asked = IsComplex(asked) == IsComplex(*pole) ? asked : *pole;
    if (reason >= 0) PetscFunctionReturn(PETSC_SUCCESS);
    if (lack == LACKS_MEMORY) {
      PetscCall(RoomRecover(shifted, entry, pole, &again));
      continue;
    }
    if (reason == KSP_DIVERGED_PC_FAILED) PetscCall(KSPReset(entry->ksp)); /* such a failure sticks */
    PetscCall(FactorizationClear(shifted, entry));
    PetscCall(PencilEstimateSpectrum(shifted->pencil));
    again = PrepareRetry(shifted, reason, &moves, pole, &definite);
  }
  *failure = Failure(shifted, reason, lack);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X = (s E - A)^-1 F for s = *pole, which is moved if it has to be. A new factorization replaces an old one unless
   keep_others is set and there is room. rtol is for iterative solvers. */
PetscErrorCode ShiftedSolve(Shifted *shifted, Pole *pole, PetscBool keep_others, PetscReal rtol, Dense F, Dense *X,
                            AREConvergedReason *failure)
{
  PetscFunctionBegin;
  *failure = ARE_ITERATING;
  shifted->solves++;
  shifted->columns += F.cols;
  shifted->rtol    = rtol;
  shifted->reserve = PetscMax(shifted->reserve, (PetscReal)sizeof(PetscReal) * STEP_BLOCKS * F.rows * F.cols);
  if (shifted->settings->callback) {
    PetscCall(DenseAllocate(F.rows, IsComplex(*pole) ? 2 * F.cols : F.cols, X));
    PetscCall(SolveByCallback(shifted, *pole, rtol, F, *X, failure));
  } else PetscCall(SolveWithEntry(shifted, FindFactorization(shifted, *pole, keep_others), pole, F, X, failure));
  if (*failure == ARE_ITERATING) PetscCall(PencilProjectStates(shifted->pencil, *X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Before the first solve the kind of solver is not known, and that pole is real. */
PetscBool ShiftedAllowsComplex(const Shifted *shifted)
{
  return (PetscBool)(shifted->settings->complex_poles && shifted->entries > 0 && !shifted->real_only && !shifted->settings->ksp &&
                     !shifted->shortage.no_complex && PencilIsAssembled(shifted->pencil));
}

PetscErrorCode ShiftedInvalidate(Shifted *shifted)
{
  PetscFunctionBegin;
  for (int i = 0; i < MOST_FACTORIZATIONS; i++) shifted->kept[i].valid = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftedReset(Shifted *shifted)
{
  PetscFunctionBegin;
  for (int i = 0; i < MOST_FACTORIZATIONS; i++) PetscCall(FactorizationClear(shifted, &shifted->kept[i]));
  for (int i = 0; i < 2; i++) PetscCall(OrderingFree(&shifted->orderings[i]));
  PetscCall(LayoutFree(&shifted->doubled));
  shifted->shortage = (Shortage){0};
  shifted->remarks  = (MumpsFacts){0};
  shifted->entries = shifted->flops = shifted->reserve = 0;
  shifted->iterative = shifted->real_only = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The kept poles, and the solver of the first. */
PetscErrorCode ShiftedView(const Shifted *shifted, PetscViewer viewer)
{
  KSP first = NULL;

  PetscFunctionBegin;
  for (const Factorization *entry = shifted->kept; entry < shifted->kept + MOST_FACTORIZATIONS; entry++) {
    if (entry->valid) PetscCall(PetscViewerASCIIPrintf(viewer, "kept pole %g%+gi\n", (double)entry->pole.re, (double)entry->pole.im));
    if (!first) first = entry->ksp;
  }
  if (first) PetscCall(KSPView(first, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
