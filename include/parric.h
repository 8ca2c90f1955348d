/* Parric: low-rank solutions of large sparse algebraic Riccati equations, on PETSc and SLEPc.

   For the system E x' = A x + B u, y = C x, an ARE object computes the stabilizing solution X = Z Z^T of

     control     A^T X E + E^T X A - (E^T X B + S) R^-1 (E^T X B + S)^T + C^T Q C = 0
     filter      A X E^T + E X A^T - (E X C^T + S) R^-1 (E X C^T + S)^T + B Q B^T = 0
     transposed  the control equation for A^T and E^T

   "Residual" means |R(Z Z^T)|_F / |R(0)|_F, where R is the left-hand side. If R(0) = 0, the norm of the
   quadratic term takes its place.

   Setters are logically collective, and getters are not collective, unless they say otherwise. Any output
   pointer of a getter with several outputs may be NULL. "Borrowed" results belong to the solver and last
   until its next ARESetUp(), ARESolve(), AREReset() or AREDestroy(). The solver never changes the caller's
   matrices. After an error it remains usable; an ARESolve() that is misused or whose callback fails leaves
   no result. During a solve, a monitor may change the tolerances, the time limit and the monitors, and
   nothing else. */
#ifndef PARRIC_H
#define PARRIC_H

#include <petscksp.h>

#define PARRIC_VERSION_MAJOR 0
#define PARRIC_VERSION_MINOR 2
#define PARRIC_VERSION_PATCH 0

#if defined(__cplusplus)
#define PARRIC_EXTERN extern "C" __attribute__((visibility("default")))
#else
#define PARRIC_EXTERN extern __attribute__((visibility("default")))
#endif

/* ---- Types. Each enumeration has a table of names, for PetscOptionsEnum() and for printing. ---- */

typedef struct _p_ARE     *ARE;
PARRIC_EXTERN PetscClassId ARE_CLASSID;

typedef const char *AREType;
#define AREPNK      "pnk"      /* projected Newton-Kleinman with exact line search */
#define AREGALERKIN "galerkin" /* the projected Riccati equation, solved directly */
#define ARERADI     "radi"     /* the low-rank Riccati ADI iteration */
#define ARENEWTON   "newton"   /* the inexact Newton-Kleinman method, which solves each Lyapunov equation on its own */

typedef enum { ARE_FORM_CONTROL, ARE_FORM_FILTER, ARE_FORM_TRANSPOSED } AREForm;
PARRIC_EXTERN const char *const AREForms[];

typedef enum {
  ARE_SPACE_AUTO,     /* rational, with a new factorization only where it pays */
  ARE_SPACE_EXTENDED, /* powers of E^-1 A and of its inverse */
  ARE_SPACE_RATIONAL  /* a new adaptive pole at every iteration */
} ARESpace;
PARRIC_EXTERN const char *const ARESpaces[];

typedef enum {
  ARE_PNK_FORCING_SUPERLINEAR, /* eta_k = 1 / (1 + k^3), capped below 1 */
  ARE_PNK_FORCING_QUADRATIC    /* eta_k = min(0.1, 0.9 residual_k) */
} AREPNKForcing;
PARRIC_EXTERN const char *const AREPNKForcings[];

typedef enum {
  ARE_NEWTON_INNER_ADI,     /* the low-rank ADI method */
  ARE_NEWTON_INNER_EXTENDED /* K-PIK: projection on an extended Krylov space */
} ARENewtonInner;
PARRIC_EXTERN const char *const ARENewtonInners[];

typedef enum {
  ARE_CONVERGED_ROUNDING        = 3, /* a success: only rounding keeps the residual above the default tolerance */
  ARE_CONVERGED_UNSTABLE        = 2, /* the tolerance is met, but the closed loop is unstable */
  ARE_CONVERGED_TOL             = 1,
  ARE_ITERATING                 = 0,
  ARE_DIVERGED_ITS              = -1,
  ARE_DIVERGED_DIMENSION        = -2,
  ARE_DIVERGED_TIME             = -3,
  ARE_DIVERGED_INTERRUPTED      = -4,
  ARE_DIVERGED_STAGNATION       = -5, /* rounding or inexact solves bound the accuracy */
  ARE_DIVERGED_NOT_STABILIZABLE = -6,
  ARE_DIVERGED_FACTORIZATION    = -7,
  ARE_DIVERGED_INNER_SOLVE      = -8,
  ARE_DIVERGED_BREAKDOWN        = -9,  /* a small dense problem has no solution, or a value is not finite */
  ARE_DIVERGED_METHOD           = -10, /* the method does not suit the problem */
  ARE_DIVERGED_UNVERIFIED       = -11, /* the tolerances are met, but stability could not be decided */
  ARE_DIVERGED_MEMORY           = -12
} AREConvergedReason;
PARRIC_EXTERN const char *const *const AREConvergedReasons; /* indexed by the reason, negative ones too */

typedef enum {
  ARE_STRUCTURE_REGULAR,     /* E is nonsingular */
  ARE_STRUCTURE_INDEX1,      /* E has zero rows and columns, at which A is nonsingular */
  ARE_STRUCTURE_INDEX2,      /* A is zero there, as in an incompressible flow */
  ARE_STRUCTURE_SECOND_ORDER /* a first-order form of M q'' + D q' + K q = B u */
} AREStructure;
PARRIC_EXTERN const char *const AREStructures[];

typedef enum { ARE_STABILITY_UNCHECKED, ARE_STABILITY_STABLE, ARE_STABILITY_UNSTABLE } AREStability;

/* The state after one iteration. Residuals are the method's own relative estimates. */
typedef struct {
  PetscInt  iteration, dimension;
  PetscInt  newton_steps;      /* so far */
  PetscReal residual;          /* of the current iterate */
  PetscReal lyapunov_residual; /* of this iteration's last projected solve; negative if it had none */
  PetscReal step_length;       /* of this iteration's last Newton step; 0 if it had none */
  PetscReal pole_re, pole_im;  /* pole_re is infinite if the iteration made no shifted solve */
  PetscReal seconds;           /* since ARESolve() began */
} AREStep;

/* ---- Life cycle. All collective. ---- */

/* The version of the library. Not collective; needs no PetscInitialize(). */
PARRIC_EXTERN PetscErrorCode ParricGetVersion(PetscInt *major, PetscInt *minor, PetscInt *patch);
/* Registers the class, its methods and its log events. ARECreate() calls it. */
PARRIC_EXTERN PetscErrorCode AREInitializePackage(void);
/* Creates a solver on comm. PETSc must be initialized; SLEPc is initialized here if it is not yet. */
PARRIC_EXTERN PetscErrorCode ARECreate(MPI_Comm comm, ARE *are);
/* Reads the -are_ options. The inner solvers (-are_ksp_, -are_pc_, -are_mat_mumps_, -are_mass_, -are_bv_,
   -are_eps_) read theirs when ARESolve() first needs them, and again after AREReset(). */
PARRIC_EXTERN PetscErrorCode ARESetFromOptions(ARE are);
/* Checks the input and converts it to the standard form. ARESolve() calls it. */
PARRIC_EXTERN PetscErrorCode ARESetUp(ARE are);
/* Solves. Not converging is no error: see AREGetConvergedReason(). A later call notices which matrices have
   changed, and keeps the analysis, the factorizations and the space as far as they are still valid. */
PARRIC_EXTERN PetscErrorCode ARESolve(ARE are);
/* Releases the matrices, factorizations and results, and keeps the settings. */
PARRIC_EXTERN PetscErrorCode AREReset(ARE are);
/* Drops a reference and sets *are to NULL. */
PARRIC_EXTERN PetscErrorCode AREDestroy(ARE *are);

/* ---- The equation. Tall matrices are dense or sparse, with their rows laid out like those of A. ---- */

/* A and E are n x n, assembled or matrix-free. E may be NULL for the identity. If both are assembled, E may
   have zero rows and columns: that is a descriptor system, of index 1 or 2. */
PARRIC_EXTERN PetscErrorCode ARESetOperators(ARE are, Mat A, Mat E);
PARRIC_EXTERN PetscErrorCode AREGetOperators(ARE are, Mat *A, Mat *E);
/* B is n x p and Ct = C^T is n x q. Without B (Ct in the filter form) it is the Lyapunov equation. */
PARRIC_EXTERN PetscErrorCode ARESetInputOutput(ARE are, Mat B, Mat Ct);
PARRIC_EXTERN PetscErrorCode AREGetInputOutput(ARE are, Mat *B, Mat *Ct);
/* In place of the two setters above: M q'' + D q' + K q = B u and y = C q + Cv q', with assembled N x N matrices
   M, D and K. D may be NULL, and so may one of Ct = C^T and Cvt = Cv^T. All else is as for the first-order form
   x = [q; q'], E = diag(I, M), A = [0 I; -K -D] with n = 2 N rows, which AREGetOperators() and
   AREGetInputOutput() then return. Collective. */
PARRIC_EXTERN PetscErrorCode ARESetSecondOrder(ARE are, Mat M, Mat D, Mat K, Mat B, Mat Ct, Mat Cvt);
PARRIC_EXTERN PetscErrorCode AREGetSecondOrder(ARE are, Mat *M, Mat *D, Mat *K, Mat *B, Mat *Ct, Mat *Cvt);
/* What ARESetUp() recognized in A and E, and the order of the ordinary system that they stand for. */
PARRIC_EXTERN PetscErrorCode AREGetStructure(ARE are, AREStructure *structure, PetscInt *order);
/* Q is q x q and semidefinite, R is p x p and definite, S is tall, n x p; the filter form swaps p and q.
   Q and R live on the solver's communicator, or whole on every rank. NULL means I, I and 0.
   Without Ct (in the filter form, without B), Q is n x n, of any Mat type with MatGetDiagonal(), and laid out like A or whole. */
PARRIC_EXTERN PetscErrorCode ARESetWeights(ARE are, Mat Q, Mat R, Mat S);
PARRIC_EXTERN PetscErrorCode AREGetWeights(ARE are, Mat *Q, Mat *R, Mat *S);
/* Which equation to solve (-are_form). */
PARRIC_EXTERN PetscErrorCode ARESetForm(ARE are, AREForm form);
PARRIC_EXTERN PetscErrorCode AREGetForm(ARE are, AREForm *form);
/* A stabilizing start X0 = Z0 Z0^T, with Z0 tall. NULL removes it. */
PARRIC_EXTERN PetscErrorCode ARESetInitialFactor(ARE are, Mat Z0);
PARRIC_EXTERN PetscErrorCode AREGetInitialFactor(ARE are, Mat *Z0);
/* A stabilizing gain, tall like that of AREGetGain(). NULL removes it. Give a factor or a gain, not both. */
PARRIC_EXTERN PetscErrorCode ARESetInitialGain(ARE are, Mat Kt0);
PARRIC_EXTERN PetscErrorCode AREGetInitialGain(ARE are, Mat *Kt0);

/* ---- Settings. PETSC_DEFAULT keeps the current value of a number. ---- */

/* The method (-are_type). */
PARRIC_EXTERN PetscErrorCode ARESetType(ARE are, AREType type);
PARRIC_EXTERN PetscErrorCode AREGetType(ARE are, AREType *type);
/* The space of pnk and galerkin (-are_space). For radi, rational means a new shift at every step. */
PARRIC_EXTERN PetscErrorCode ARESetSpace(ARE are, ARESpace space);
PARRIC_EXTERN PetscErrorCode AREGetSpace(ARE are, ARESpace *space);
/* The residual to reach, and the limits on iterations and on the columns of the basis
   (-are_tol, -are_max_it, -are_max_dim). A tol that is set has to be met: ARE_CONVERGED_ROUNDING is for the default only. */
PARRIC_EXTERN PetscErrorCode ARESetTolerances(ARE are, PetscReal tol, PetscInt max_it, PetscInt max_dim);
PARRIC_EXTERN PetscErrorCode AREGetTolerances(ARE are, PetscReal *tol, PetscInt *max_it, PetscInt *max_dim);
/* The relative error to reach in the gain of each input; in a Lyapunov equation, in X c for each output c. The solve goes on
   below the residual's tolerance until it is met; with 1, the residual alone decides (-are_gain_tol). */
PARRIC_EXTERN PetscErrorCode ARESetGainTolerance(ARE are, PetscReal gain_tol);
PARRIC_EXTERN PetscErrorCode AREGetGainTolerance(ARE are, PetscReal *gain_tol);
/* Ends a solve at the first iteration that finishes after so many seconds; 0 is no limit (-are_max_time). */
PARRIC_EXTERN PetscErrorCode ARESetMaxTime(ARE are, PetscReal seconds);
PARRIC_EXTERN PetscErrorCode AREGetMaxTime(ARE are, PetscReal *seconds);
/* Solves the projected equation every so many iterations; 0 lets the solver decide (-are_projected_every). */
PARRIC_EXTERN PetscErrorCode ARESetProjectedEvery(ARE are, PetscInt every);
PARRIC_EXTERN PetscErrorCode AREGetProjectedEvery(ARE are, PetscInt *every);
/* The share, in [0, 1), of the slack between residual and tolerance that truncating Z may use up. With 0,
   Z keeps every positive eigenvalue of the iterate (-are_truncation). */
PARRIC_EXTERN PetscErrorCode ARESetTruncation(ARE are, PetscReal share);
PARRIC_EXTERN PetscErrorCode AREGetTruncation(ARE are, PetscReal *share);
/* Whether poles may be complex; they are by default, with a direct solver (-are_complex_poles). */
PARRIC_EXTERN PetscErrorCode ARESetComplexPoles(ARE are, PetscBool allow);
PARRIC_EXTERN PetscErrorCode AREGetComplexPoles(ARE are, PetscBool *allow);
/* Whether a badly scaled equation is solved in balanced units; it is by default. Results are in the caller's (-are_balance). */
PARRIC_EXTERN PetscErrorCode ARESetBalance(ARE are, PetscBool balance);
PARRIC_EXTERN PetscErrorCode AREGetBalance(ARE are, PetscBool *balance);
/* Megabytes per rank for kept factorizations; by default, half of a rank's memory. One is kept in any case
   (-are_factor_memory). */
PARRIC_EXTERN PetscErrorCode ARESetFactorMemory(ARE are, PetscReal megabytes);
PARRIC_EXTERN PetscErrorCode AREGetFactorMemory(ARE are, PetscReal *megabytes);
/* A file to which a solve saves its state, and from which it resumes if the file is there; NULL is none. One
   of another problem, or a damaged one, makes ARESolve() fail. Only rank 0 sees it (-are_checkpoint). */
PARRIC_EXTERN PetscErrorCode ARESetCheckpoint(ARE are, const char path[]);
PARRIC_EXTERN PetscErrorCode AREGetCheckpoint(ARE are, const char *path[]);
/* Seconds between saves. PETSC_DECIDE, the default, keeps them to about 3% of the time (-are_checkpoint_every). */
PARRIC_EXTERN PetscErrorCode ARESetCheckpointEvery(ARE are, PetscReal seconds);
PARRIC_EXTERN PetscErrorCode AREGetCheckpointEvery(ARE are, PetscReal *seconds);
/* Whether unstable modes that C does not see are stabilized. By default they are, once the verdict on stability has found them;
   after a call with PETSC_TRUE they are also searched for before the solve (-are_stabilize). */
PARRIC_EXTERN PetscErrorCode ARESetStabilize(ARE are, PetscBool stabilize);
PARRIC_EXTERN PetscErrorCode AREGetStabilize(ARE are, PetscBool *stabilize);
/* Whether a solve ends with a verdict on stability. By default it does, from the cheapest evidence; after a call with PETSC_TRUE
   the rightmost eigenvalues are searched for too (-are_check_stability). */
PARRIC_EXTERN PetscErrorCode ARESetCheckStability(ARE are, PetscBool check);
PARRIC_EXTERN PetscErrorCode AREGetCheckStability(ARE are, PetscBool *check);
/* Makes ARESolve() fail unless the reason is ARE_CONVERGED_TOL or ARE_CONVERGED_ROUNDING (-are_error_if_not_converged). */
PARRIC_EXTERN PetscErrorCode ARESetErrorIfNotConverged(ARE are, PetscBool error);
PARRIC_EXTERN PetscErrorCode AREGetErrorIfNotConverged(ARE are, PetscBool *error);
/* The prefix of all options, those of the inner solvers included. */
PARRIC_EXTERN PetscErrorCode ARESetOptionsPrefix(ARE are, const char prefix[]);
PARRIC_EXTERN PetscErrorCode AREAppendOptionsPrefix(ARE are, const char prefix[]);
PARRIC_EXTERN PetscErrorCode AREGetOptionsPrefix(ARE are, const char *prefix[]);

/* The settings of one method are kept, and have no effect, while another method is chosen. */

/* Runs PNK_EK or PNK_RK as published: one projected solve per iteration, at most one Newton step, and whole
   blocks. The space auto then means extended (-are_pnk_published). */
PARRIC_EXTERN PetscErrorCode AREPNKSetPublished(ARE are, PetscBool published);
PARRIC_EXTERN PetscErrorCode AREPNKGetPublished(ARE are, PetscBool *published);
/* How exactly each Newton step's Lyapunov equation is solved (-are_pnk_forcing). */
PARRIC_EXTERN PetscErrorCode AREPNKSetForcing(ARE are, AREPNKForcing forcing);
PARRIC_EXTERN PetscErrorCode AREPNKGetForcing(ARE are, AREPNKForcing *forcing);
/* Takes a Newton step only once the Lyapunov residual is below the square of the smallest nonzero singular
   value of the weighted C. This is no guarantee of stability (-are_pnk_stability_cap). */
PARRIC_EXTERN PetscErrorCode AREPNKSetStabilityCap(ARE are, PetscBool cap);
PARRIC_EXTERN PetscErrorCode AREPNKGetStabilityCap(ARE are, PetscBool *cap);
/* Computes the gain and stores no Z (-are_radi_gain_only). */
PARRIC_EXTERN PetscErrorCode ARERADISetGainOnly(ARE are, PetscBool gain_only);
PARRIC_EXTERN PetscErrorCode ARERADIGetGainOnly(ARE are, PetscBool *gain_only);
/* The solver of each Newton step's Lyapunov equation; ADI by default (-are_newton_inner). */
PARRIC_EXTERN PetscErrorCode ARENewtonSetInner(ARE are, ARENewtonInner inner);
PARRIC_EXTERN PetscErrorCode ARENewtonGetInner(ARE are, ARENewtonInner *inner);
/* How exactly that equation is solved (-are_newton_forcing). */
PARRIC_EXTERN PetscErrorCode ARENewtonSetForcing(ARE are, AREPNKForcing forcing);
PARRIC_EXTERN PetscErrorCode ARENewtonGetForcing(ARE are, AREPNKForcing *forcing);
/* Solves it in full, and then the Riccati equation projected on the range of its solution (-are_newton_galerkin). */
PARRIC_EXTERN PetscErrorCode ARENewtonSetGalerkin(ARE are, PetscBool galerkin);
PARRIC_EXTERN PetscErrorCode ARENewtonGetGalerkin(ARE are, PetscBool *galerkin);

/* ---- Shifted solves: (s E - A) X = F, or with its transpose in the control form. ---- */

/* The solver for these systems, to be configured before ARESolve(), which sets its operators. Once a program
   has asked for it, it serves every pole, so one factorization is kept at a time. Collective; borrowed. */
PARRIC_EXTERN PetscErrorCode AREGetKSP(ARE are, KSP *ksp);
/* Assembled approximations of A and E, from which the preconditioner is built. Either may be NULL where
   the operator itself is assembled. */
PARRIC_EXTERN PetscErrorCode ARESetPreconditioningMatrices(ARE are, Mat Ap, Mat Ep);
PARRIC_EXTERN PetscErrorCode AREGetPreconditioningMatrices(ARE are, Mat *Ap, Mat *Ep);
/* Solves (s E - A) X = F, or (s E - A)^T X = F if transpose is set, for dense tall F and X and real s, to the
   relative residual rtol. Setting *failed on any rank ends the solve with ARE_DIVERGED_INNER_SOLVE. */
typedef PetscErrorCode AREShiftedSolveFn(PetscReal s, PetscBool transpose, PetscReal rtol, Mat F, Mat X, PetscBool *failed, void *ctx);
/* Replaces the KSP by a collective callback. NULL restores the KSP. */
PARRIC_EXTERN PetscErrorCode ARESetShiftedSolve(ARE are, AREShiftedSolveFn *solve, void *ctx);
PARRIC_EXTERN PetscErrorCode AREGetShiftedSolve(ARE are, AREShiftedSolveFn **solve, void **ctx);

/* ---- Results. After a solve that did not converge they describe the best iterate. ---- */

/* Why the last solve ended; the same on all ranks. */
PARRIC_EXTERN PetscErrorCode AREGetConvergedReason(ARE are, AREConvergedReason *reason);
/* What that reason means and what to try, as plain sentences. */
PARRIC_EXTERN PetscErrorCode AREGetAdvice(ARE are, const char *advice[]);
/* Remarks on the last solve that a user should see, such as a start that did not stabilize. Borrowed. */
PARRIC_EXTERN PetscErrorCode AREGetNotes(ARE are, PetscInt *count, const char *const *notes[]);
/* Z, dense and n x rank, where rank may be 0. An error in the gain-only mode of radi. Borrowed. */
PARRIC_EXTERN PetscErrorCode AREGetFactor(ARE are, Mat *Z);
/* K^T (n x p, u = -K x), or L (n x q) in the filter form; dense. n x 0 for a Lyapunov equation. Borrowed. */
PARRIC_EXTERN PetscErrorCode AREGetGain(ARE are, Mat *Kt);
/* X = Z Z^T as a MATLRC. Collective; borrowed. */
PARRIC_EXTERN PetscErrorCode AREGetSolution(ARE are, Mat *X);
/* The residual of Z, as confirmed against the operators. */
PARRIC_EXTERN PetscErrorCode AREGetResidual(ARE are, PetscReal *residual);
/* An estimate of the error that ARESetGainTolerance() bounds; at most 1. */
PARRIC_EXTERN PetscErrorCode AREGetGainError(ARE are, PetscReal *error);
/* The norm of R(Z Z^T) relative to the norms of its terms; near 1e-16 where only rounding is left. */
PARRIC_EXTERN PetscErrorCode AREGetBackwardError(ARE are, PetscReal *error);
/* The residual of Z in the equation last solved, computed anew and exactly in O(n rank) memory. An error if A
   or E has changed since. Collective. */
PARRIC_EXTERN PetscErrorCode AREComputeResidual(ARE are, PetscReal *residual);
/* The singular values of Z in descending order, as many as its rank. Collective; borrowed. */
PARRIC_EXTERN PetscErrorCode AREGetSingularValues(ARE are, PetscInt *count, const PetscReal *values[]);
/* The verdict on the closed loop; the name of its evidence, such as "diagonal dominance", and whether that is a proof; and the
   eigenvalues or Ritz values that were found on the way, rightmost first. Borrowed. */
PARRIC_EXTERN PetscErrorCode AREGetStability(ARE are, AREStability *stability);
PARRIC_EXTERN PetscErrorCode AREGetStabilityEvidence(ARE are, const char *name[], PetscBool *is_proof);
PARRIC_EXTERN PetscErrorCode AREGetRightmostEigenvalues(ARE are, PetscInt *count, const PetscReal *re[], const PetscReal *im[]);
/* Counts of the last solve. The dimension is that of the basis; for radi, the columns that it generated. */
PARRIC_EXTERN PetscErrorCode AREGetIterationNumber(ARE are, PetscInt *iterations);
PARRIC_EXTERN PetscErrorCode AREGetNewtonSteps(ARE are, PetscInt *steps);
PARRIC_EXTERN PetscErrorCode AREGetDimension(ARE are, PetscInt *dimension);
PARRIC_EXTERN PetscErrorCode AREGetRank(ARE are, PetscInt *rank);
/* The iteration of the checkpoint from which it went on, or 0. The next two count only the work since. */
PARRIC_EXTERN PetscErrorCode AREGetResumedIteration(ARE are, PetscInt *iteration);
/* Factorizations (or preconditioner set-ups) of s E - A. */
PARRIC_EXTERN PetscErrorCode AREGetFactorizations(ARE are, PetscInt *factorizations);
/* Shifted solve calls, projected solves, and restarts from the projected Riccati equation. */
PARRIC_EXTERN PetscErrorCode AREGetWork(ARE are, PetscInt *shifted_solves, PetscInt *projected_solves, PetscInt *restarts);
/* Wall time of the last ARESolve() on rank 0: set-up, solve, forming Z, and the stability check if any. */
PARRIC_EXTERN PetscErrorCode AREGetSolveTime(ARE are, PetscReal *seconds);
/* One entry for each iteration so far; monitors may call it. Borrowed until the next iteration. */
PARRIC_EXTERN PetscErrorCode AREGetHistory(ARE are, PetscInt *count, const AREStep *steps[]);
/* A short name for the shifted solver in use, such as "preonly, cholesky, mumps". Borrowed. */
PARRIC_EXTERN PetscErrorCode AREGetShiftedSolverName(ARE are, const char *name[]);

/* ---- Applying the result. Collective. ---- */

/* y = K x, so that the control is u = -y; in the filter form y = L x. The short vector is either whole on
   every rank or distributed in any way over the solver's communicator. */
PARRIC_EXTERN PetscErrorCode AREApplyGain(ARE are, Vec x, Vec y);
/* A - B K (control), A - L C (filter) or A^T - B K (transposed), as a matrix-free Mat with the operations
   that TS and EPS use. It has copies of B or C and of the gain, and a reference to A. The caller destroys
   it; it outlives later solves and the solver. */
PARRIC_EXTERN PetscErrorCode ARECreateClosedLoop(ARE are, Mat *closed_loop);

/* ---- Watching and steering a solve. ---- */

/* Called on every rank after each iteration. destroy, if not NULL, receives the address of ctx. An error on
   any rank ends the solve, and ARESolve() returns it on all; so do those of the other callbacks. */
typedef PetscErrorCode       AREMonitorFn(ARE are, PetscInt iteration, PetscReal residual, void *ctx);
PARRIC_EXTERN PetscErrorCode AREMonitorSet(ARE are, AREMonitorFn *monitor, void *ctx, PetscErrorCode (*destroy)(void **ctx));
/* Removes all monitors (-are_monitor_cancel). */
PARRIC_EXTERN PetscErrorCode AREMonitorCancel(ARE are);
/* The monitor of -are_monitor: one line per iteration. ctx is an ASCII PetscViewer, or NULL for stdout. */
PARRIC_EXTERN PetscErrorCode AREMonitorDefault(ARE are, PetscInt iteration, PetscReal residual, void *ctx);
/* Called on every rank when the solve enters a phase, such as "factoring". NULL removes it. */
typedef PetscErrorCode       AREPhaseMonitorFn(ARE are, const char phase[], void *ctx);
PARRIC_EXTERN PetscErrorCode ARESetPhaseMonitor(ARE are, AREPhaseMonitorFn *monitor, void *ctx);
/* Ends the running solve, or else the next, after its current iteration, with ARE_DIVERGED_INTERRUPTED.
   One rank suffices. Not collective, and safe in a signal handler. */
PARRIC_EXTERN PetscErrorCode ARERequestStop(ARE are);
/* Prints the settings, the outcome and the inner solvers (-are_view). Collective; NULL is stdout. */
PARRIC_EXTERN PetscErrorCode AREView(ARE are, PetscViewer viewer);
PARRIC_EXTERN PetscErrorCode AREViewFromOptions(ARE are, PetscObject object, const char option[]);
/* Prints the reason and the advice (-are_converged_reason). Collective; NULL is stdout. */
PARRIC_EXTERN PetscErrorCode AREConvergedReasonView(ARE are, PetscViewer viewer);

/* ---- Model reduction: balanced truncation, from the control and the filter equation of one system. ---- */

typedef struct _p_AREReduction *AREReduction;
PARRIC_EXTERN PetscClassId      ARE_REDUCTION_CLASSID;

typedef enum {
  ARE_REDUCTION_BALANCED, /* of the two Gramians, for a stable plant */
  ARE_REDUCTION_LQG       /* of the two Riccati solutions, for any plant; gives a controller too */
} AREReductionType;
PARRIC_EXTERN const char *const AREReductionTypes[];

/* Largest singular values at s = i frequency: of the two transfer functions, and of the error that the bound is for. */
typedef struct {
  PetscReal frequency, full, reduced, error;
} AREReductionSample;

/* The life cycle is that of an ARE, and collective. The options are -reduce, -reduce_order, -reduce_tol and -reduce_samples,
   under the prefix of the reduction's ARE, and all those of that ARE. */
PARRIC_EXTERN PetscErrorCode AREReductionCreate(MPI_Comm comm, AREReduction *reduction);
PARRIC_EXTERN PetscErrorCode AREReductionSetFromOptions(AREReduction reduction);
PARRIC_EXTERN PetscErrorCode AREReductionSolve(AREReduction reduction);
PARRIC_EXTERN PetscErrorCode AREReductionView(AREReduction reduction, PetscViewer viewer);
PARRIC_EXTERN PetscErrorCode AREReductionReset(AREReduction reduction);
PARRIC_EXTERN PetscErrorCode AREReductionDestroy(AREReduction *reduction);
/* The solver of both equations. It takes the system with its B and C, the weights of the cost for LQG, and all settings and
   monitors. Unless its tolerance is set, the reduction chooses one. Afterwards its reason, advice, notes, residual, counts, history
   and time are those of the whole reduction, and its stability is that of the plant, or for LQG that of the full plant in closed
   loop with the reduced controller. Borrowed. */
PARRIC_EXTERN PetscErrorCode AREReductionGetARE(AREReduction reduction, ARE *are);
PARRIC_EXTERN PetscErrorCode AREReductionSetType(AREReduction reduction, AREReductionType type);
PARRIC_EXTERN PetscErrorCode AREReductionGetType(AREReduction reduction, AREReductionType *type);
/* For LQG: the covariances of the noise that adds to u (p x p) and of that which adds to y (q x q), given like Q and R. */
PARRIC_EXTERN PetscErrorCode AREReductionSetCovariances(AREReduction reduction, Mat Qn, Mat Rn);
PARRIC_EXTERN PetscErrorCode AREReductionGetCovariances(AREReduction reduction, Mat *Qn, Mat *Rn);
/* The order. If that is 0, it is the lowest whose error bound is at most tol times the largest Hankel singular value, and for LQG
   whose controller stabilizes. An order that splits equal values, or that their accuracy does not support, is adjusted with a note. */
PARRIC_EXTERN PetscErrorCode AREReductionSetTargets(AREReduction reduction, PetscInt order, PetscReal tol);
PARRIC_EXTERN PetscErrorCode AREReductionGetTargets(AREReduction reduction, PetscInt *order, PetscReal *tol);
/* At how many frequencies the model is compared with the plant, each by one factorization. The default is 0. */
PARRIC_EXTERN PetscErrorCode AREReductionSetSamples(AREReduction reduction, PetscInt count);
PARRIC_EXTERN PetscErrorCode AREReductionGetSamples(AREReduction reduction, PetscInt *count);

/* ARE_CONVERGED_UNSTABLE also tells of a controller that does not stabilize. */
PARRIC_EXTERN PetscErrorCode AREReductionGetConvergedReason(AREReduction reduction, AREConvergedReason *reason);
/* The order of the model. It is -1 if there is none, and then the getters below fail. Their results are borrowed. */
PARRIC_EXTERN PetscErrorCode AREReductionGetOrder(AREReduction reduction, PetscInt *order);
/* x' = A x + B u, y = C x + D u, as sequential dense matrices on every rank. */
PARRIC_EXTERN PetscErrorCode AREReductionGetModel(AREReduction reduction, Mat *A, Mat *B, Mat *C, Mat *D);
/* For LQG: z' = A z + B y, u = C z, likewise; D is zero. */
PARRIC_EXTERN PetscErrorCode AREReductionGetController(AREReduction reduction, Mat *A, Mat *B, Mat *C, Mat *D);
/* The Hankel singular values or LQG characteristic values, descending, and an estimate from above of the sum of their errors. */
PARRIC_EXTERN PetscErrorCode AREReductionGetValues(AREReduction reduction, PetscInt *count, const PetscReal *values[], PetscReal *accuracy);
/* On the H-infinity norm of the error in the transfer function, or for LQG in its normalized coprime factors. With weights or
   covariances, or from solves that did not converge, it is only an estimate, and *holds is false. */
PARRIC_EXTERN PetscErrorCode AREReductionGetErrorBound(AREReduction reduction, PetscReal *bound, PetscBool *holds);
PARRIC_EXTERN PetscErrorCode AREReductionGetResponse(AREReduction reduction, PetscInt *count, const AREReductionSample *samples[]);
/* Dense and n x order, with left^T E right = I. Either may be NULL. The caller destroys them. Collective. */
PARRIC_EXTERN PetscErrorCode AREReductionCreateBases(AREReduction reduction, Mat *left, Mat *right);

/* ---- Adding a method. A method sees only the standard form, with G = A - F B^T:

     G X E^T + E X G^T - E X B B^T X E^T + Ct Ct^T = 0. ---- */

/* Makes name a value of ARESetType() and -are_type. create calls AREMethodSet(). Not collective. */
PARRIC_EXTERN PetscErrorCode ARERegister(const char name[], PetscErrorCode (*create)(ARE are));
/* solve iterates until AREMethodEndIteration() returns a reason. destroy may be NULL. */
PARRIC_EXTERN PetscErrorCode AREMethodSet(ARE are, PetscErrorCode (*solve)(ARE are, void *ctx), void *ctx,
                                          PetscErrorCode (*destroy)(void **ctx));
/* The standard form in balanced units, during solve. E may be NULL; B, Ct and F are dense copies, and may have no columns.
   Collective; borrowed. */
PARRIC_EXTERN PetscErrorCode AREMethodGetProblem(ARE are, Mat *A, Mat *E, Mat *B, Mat *Ct, Mat *F);
/* X = (s E - A)^-1 Rhs for dense tall matrices, with the kept factorizations. If it fails, *solved is false
   and the solve has its reason. Collective. */
PARRIC_EXTERN PetscErrorCode AREMethodShiftedSolve(ARE are, PetscReal s, Mat Rhs, Mat X, PetscBool *solved);
/* Hands in the iterate Z Z^T (Z is dense, and copied) with an estimate of its residual; runs the monitors and
   the stopping test. The solver computes the true residual before it reports convergence. Collective. */
PARRIC_EXTERN PetscErrorCode AREMethodEndIteration(ARE are, Mat Z, PetscReal residual, AREConvergedReason *reason);

#endif
