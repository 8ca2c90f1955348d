/* The verdict on stability: the kinds of evidence, from the cheapest to the dearest. */
#include "stability/stability.h"
#include "events.h"

/* Up to this order all eigenvalues cost next to nothing, and they judge the gain that was computed, not the exact one. */
enum { TINY_ORDER = 100 };

/* The Lyapunov test may always use so many columns, and else twice those of the solve. Up to the given order it ends where all
   eigenvalues would have cost no more, at about a sixth of n. */
enum { TEST_DIMENSION = 300, AFFORDABLE_ORDER = 2000, DENSE_RATIO = 6 };

/* A projection with T + T^T not negative definite refutes dissipativity, and saves its factorization. */
static PetscErrorCode MayBeDissipative(const Space *space, PetscBool *may)
{
  const Pencil *pencil = &space->equation->pencil;
  Dense         part   = {0};

  PetscFunctionBegin;
  *may = (PetscBool)(pencil->definite || pencil->has_energy);
  if (*may && !pencil->has_energy && pencil->layout.root) {
    PetscCall(DenseDuplicate(space->T, &part));
    DenseAddTranspose(-1, part);
    PetscCall(DenseCholesky(part, may));
  }
  PetscCall(FlagBroadcast(&pencil->layout, may));
  PetscCall(DenseFree(&part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProveOpenLoop(Shifted *shifted, const Space *space, Evidence *evidence)
{
  PetscBool proven, may;

  PetscFunctionBegin;
  if (*evidence) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProveDominance(shifted->pencil, &proven));
  if (proven) *evidence = EVIDENCE_DOMINANCE;
  else {
    PetscCall(MayBeDissipative(space, &may));
    if (may) PetscCall(ProveDissipativity(shifted, &proven));
    if (proven) *evidence = EVIDENCE_DISSIPATIVITY;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool TriesOpenLoop(const Equation *equation)
{
  return (PetscBool)(equation->pencil.unknowns > TINY_ORDER && !equation->F.cols);
}

/* Before a solve: whether the verdict is going to factor a symmetric pencil for the pole 0. */
PetscErrorCode StabilityWantsZeroPole(const Equation *equation, Evidence *open_loop, PetscBool *wants)
{
  const Pencil *pencil = &equation->pencil;
  PetscBool     proven = PETSC_FALSE;

  PetscFunctionBegin;
  *wants = (PetscBool)(!*open_loop && TriesOpenLoop(equation) && PencilIsSymmetric(pencil) && pencil->definite && !pencil->descriptor);
  PetscCall(PetscLogEventBegin(ARE_Stability, 0, 0, 0, 0));
  if (*wants) PetscCall(ProveDominance(pencil, &proven));
  PetscCall(PetscLogEventEnd(ARE_Stability, 0, 0, 0, 0));
  if (proven) *open_loop = EVIDENCE_DOMINANCE;
  if (proven) *wants = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsDecided(const Spectrum *spectrum)
{
  return (PetscBool)(spectrum->complete || spectrum->modes.cols);
}

/* The Lyapunov test of the open loop needs no solves with the columns of K, and holds for later solves too. It is tried if the
   final space has no unstable Ritz value. */
static PetscErrorCode TestOpenLoop(Equation *equation, Shifted *shifted, VerdictRequest request, PetscInt max_dim)
{
  const Space    *space    = request.space;
  const Projected open     = {.T = space->T, .b = DenseColumns(space->b, 0, 0)};
  Spectrum        spectrum = {0};
  PetscBool       may      = PETSC_TRUE;

  PetscFunctionBegin;
  if (equation->pencil.layout.root && open.T.rows) PetscCall(ProjectedStabilizes(&open, open.b, &may));
  PetscCall(FlagBroadcast(&equation->pencil.layout, &may));
  if (may) PetscCall(PencilEstimateSpectrum(&equation->pencil));
  if (may) PetscCall(SpectrumLyapunovTest(equation, shifted, DenseColumns(equation->B, 0, 0), max_dim, request.seed, &spectrum));
  if (spectrum.complete) *request.open_loop = EVIDENCE_LYAPUNOV;
  PetscCall(SpectrumFree(&spectrum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If the open loop is stable, the equation has only one semidefinite solution, and that stabilizes. A cross term changes the
   open loop, so the entries of A then prove nothing. */
PetscErrorCode StabilityDecide(Equation *equation, Shifted *shifted, Dense K, VerdictRequest request, Spectrum *spectrum)
{
  Pencil        *pencil  = &equation->pencil;
  const PetscInt n       = pencil->unknowns;
  const PetscInt columns = n <= AFFORDABLE_ORDER ? n / DENSE_RATIO : PetscMax(TEST_DIMENSION, 2 * request.dimension);

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARE_Stability, 0, 0, 0, 0));
  PetscCall(SpectrumFree(spectrum));
  if (request.open_loop && TriesOpenLoop(equation)) {
    PetscCall(ProveOpenLoop(shifted, request.space, request.open_loop));
    if (!*request.open_loop && K.cols > 1 && request.space->V.cols && n > PetscMax(AFFORDABLE_ORDER, 2 * request.dimension))
      PetscCall(TestOpenLoop(equation, shifted, request, PetscMin(columns, request.max_dim)));
    spectrum->evidence = *request.open_loop;
    spectrum->complete = (PetscBool)(spectrum->evidence != EVIDENCE_NONE);
  }
  if (!IsDecided(spectrum)) PetscCall(PencilEstimateSpectrum(pencil));
  if (!IsDecided(spectrum) && n > PetscMax(SPECTRUM_DENSE_ORDER, 2 * request.dimension))
    PetscCall(SpectrumLyapunovTest(equation, shifted, K, PetscMin(columns, request.max_dim), request.seed, spectrum));
  if (!IsDecided(spectrum) && n <= PetscMax(AFFORDABLE_ORDER, 2 * request.dimension))
    PetscCall(SpectrumDense(pencil, K, equation->B, spectrum));
  if (!IsDecided(spectrum) && request.may_search) PetscCall(SpectrumSweep(shifted, K, equation->B, spectrum));
  if (!IsDecided(spectrum)) spectrum->evidence = EVIDENCE_NONE;
  EigenvaluesSortRightmost(spectrum->values);
  PetscCall(PetscLogEventEnd(ARE_Stability, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpectrumFree(Spectrum *spectrum)
{
  PetscFunctionBegin;
  PetscCall(DenseFree(&spectrum->modes));
  PetscCall(EigenvaluesFree(&spectrum->values));
  *spectrum = (Spectrum){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
