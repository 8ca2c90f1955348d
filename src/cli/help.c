#include "cli/help.h"

#include "io/matfile.h"

#include <parric.h>
#include <slepcversion.h>
#include <strings.h>

static const char *const usage[] = {
    "Example: mpirun -np 2 parric -A A.mtx -E E.mtx -B B.mtx -C C.mtx -out_factor Z.mtx -out_gain K.mtx",
    "         parric -system rail.mat -R 0.01 -out_gain K.mat -out_report run.json",
    "         parric -model laplace3d -model_n0 30 -are_monitor",
    "",
    "Solves A'XE + E'XA - (E'XB + S) R^-1 (E'XB + S)' + C'QC = 0 for X = ZZ' and the gain K, with u = -Kx.",
    "Without B it solves the Lyapunov equation. E may be singular, for a descriptor system of index 1 or 2.",
    "",
    "Input (Matrix Market, FILE.mat:name, PETSc binary, or a plain table)",
    "  -A -E -B -C FILE            one matrix each; 'none' leaves out E, B or C",
    "  -mass -damping -stiffness FILE   M q'' + D q' + K q = B u in place of A and E, with y = C q + Cv q' (-C, -Cv)",
    "  -system PATH                a .mat file or a folder that holds them by name",
    "  -Q -R -S FILE|NUMBER        weights; a number is that multiple of I (defaults 1, 1, 0)",
    "  -X0 FILE, -K0 FILE          a stabilizing start: a factor of X, or a gain",
    "  -model NAME                 laplace3d, convdiff2d, heat2d, oseen2d or cantilever2d, with",
    "                              -model_n0, -model_inputs, -model_outputs, -model_seed",
    "Output",
    "  -out_factor, -out_gain FILE Z and the gain, as .mtx, .mat or .petsc",
    "  -out_report FILE            the run, as JSON",
    "  -out_system DIR             the input matrices; -out_system_format mtx|petsc; -no_solve to do no more",
    "  -progress true|false        a progress line (default: on a terminal)",
    "Reduction",
    "  -reduce balanced|lqg        a model of low order; lqg takes unstable plants, and gives a controller too",
    "  -reduce_tol X               the error bound to reach, relative to the largest value (1e-3); or -reduce_order N",
    "  -Qn -Rn FILE|NUMBER         for lqg: covariances of the noise on u and on y (1, 1)",
    "  -out_model, -out_controller PATH   A, B, C and D, in a .mat file or a folder",
    "  -out_left_basis, -out_right_basis FILE; -reduce_samples N to compare the frequency responses in the report",
    "Solver",
    "  -are_form control|filter|transposed, -are_type pnk|galerkin|radi|newton, -are_space auto|extended|rational",
    "  -are_tol X                  the relative residual to reach (1e-8)",
    "  -are_gain_tol X             the relative error to reach in the gain of each input (1e-4)",
    "  -are_max_it N, -are_max_dim N, -are_max_time SECONDS",
    "  -are_check_stability false  no verdict on stability; with true, also the rightmost eigenvalues",
    "  -are_stabilize false        leave alone the unstable modes that C does not see",
    "  -are_projected_every N      iterations between projected solves (0: automatic)",
    "  -are_truncation X           the share of the slack to the tolerance that truncating Z may use",
    "  -are_balance false          solve in the given units, however they are scaled",
    "  -are_complex_poles false    real poles only",
    "  -are_factor_memory MB       per rank, for kept factorizations",
    "  -are_checkpoint FILE        save the state there, and resume from it; -are_checkpoint_every SECONDS",
    "  -are_pnk_published          the published algorithm; -are_pnk_forcing superlinear|quadratic, -are_pnk_stability_cap",
    "  -are_radi_gain_only         compute the gain and store no Z",
    "  -are_newton_inner adi|extended, -are_newton_forcing superlinear|quadratic, -are_newton_galerkin",
    "  -are_monitor, -are_monitor_cancel, -are_view, -are_converged_reason, -are_error_if_not_converged",
    "  -are_ksp_*, -are_pc_*, -are_mat_*, -are_mass_*, -are_bv_*, -are_eps_*   the inner solvers",
    "Other",
    "  -options_file FILE, -log_view, -version; -traceback to show where an error arose",
    "  -help_all                   run, and list every option of PETSc and SLEPc that the run reads",
    "",
    "Exit status: 0 converged; 1 bad usage or input; 2 not converged, best iterate written; 3 closed loop unstable.",
};

static bool IsOption(const char *argument, const char *name)
{
  return argument[0] == '-' && strcasecmp(argument + (argument[1] == '-' ? 2 : 1), name) == 0;
}

static void PrintVersion(void)
{
  PetscInt major = 0, minor = 0, patch = 0;
  Fault    ignored = {0};

  (void)ParricGetVersion(&major, &minor, &patch);
  printf("parric %" PetscInt_FMT ".%" PetscInt_FMT ".%" PetscInt_FMT "\n", major, minor, patch);
  printf("built with PETSc %d.%d.%d, SLEPc %d.%d.%d, %d-bit indices, %s MAT files\n", PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR,
         PETSC_VERSION_SUBMINOR, SLEPC_VERSION_MAJOR, SLEPC_VERSION_MINOR, SLEPC_VERSION_SUBMINOR, (int)(CHAR_BIT * sizeof(PetscInt)),
         MatfileRequire("", &ignored) ? "with" : "without");
}

bool HelpAnswer(int argc, char *argv[], bool print)
{
  static char petsc_help[] = "-help";

  for (int i = 1; i < argc; i++) {
    if (IsOption(argv[i], "help") || IsOption(argv[i], "h")) {
      for (size_t line = 0; print && line < sizeof usage / sizeof *usage; line++) puts(usage[line]);
      return true;
    }
    if (IsOption(argv[i], "version")) {
      if (print) PrintVersion();
      return true;
    }
    if (IsOption(argv[i], "help_all")) argv[i] = petsc_help;
  }
  return false;
}
