"""usage: reduce_with_pymor.py SYSTEM.mat TOL ORDER

Reduces the system by pyMOR's balanced truncation with Gramians of the residual TOL, writes model.mat, and prints the time.
"""

import sys
import time

import scipy.io
from pymor.bindings.scipy import ScipySpSolveSolver
from pymor.core.logger import set_log_levels
from pymor.models.iosys import LTIModel
from pymor.reductors.bt import BTReductor
from pymor.solvers.matrix_equations.adi import ADILyapunovSolver
from pymor.solvers.matrix_equations.default import MatrixEquationSolvers


def main(system_file: str, tolerance: str, order: str) -> None:
    set_log_levels({"pymor": "ERROR"})
    system = scipy.io.loadmat(system_file)
    # These are the fastest settings that were found for it. Wachspress's shifts are for a real spectrum.
    symmetric = all((system[name] != system[name].T).nnz == 0 for name in "AE" if name in system)
    shifts = "wachspress_shifts" if symmetric else "projection_shifts"
    adi = ADILyapunovSolver(
        float(tolerance), adi_shifts=shifts, wachspress_tol=float(tolerance), shifted_system_solver=ScipySpSolveSolver()
    )
    solvers = MatrixEquationSolvers(lyapunov_lr=adi)
    full = LTIModel.from_matrices(system["A"], system["B"], system["C"], E=system.get("E"), matrix_equation_solvers=solvers)

    start = time.perf_counter()
    A, B, C, _, _ = BTReductor(full).reduce(int(order), projection="sr").to_abcde_matrices()
    print("solve_seconds", time.perf_counter() - start)
    scipy.io.savemat("model.mat", {"A": A, "B": B, "C": C})


if __name__ == "__main__":
    main(*sys.argv[1:])
