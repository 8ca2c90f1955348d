"""usage: solve_with_pymor.py SYSTEM.mat TOL

Solves the control equation with pyMOR's RADI, writes Z.mat, and prints the time of the solve.
"""

import sys
import time

import scipy.io
from pymor.bindings.scipy import ScipySpSolveSolver
from pymor.core.logger import set_log_levels
from pymor.operators.numpy import NumpyMatrixOperator
from pymor.solvers.matrix_equations.equations import RiccatiEquation
from pymor.solvers.matrix_equations.radi import RADIRiccatiSolver


def main(system_file: str, tolerance: str) -> None:
    set_log_levels({"pymor": "ERROR"})
    system = scipy.io.loadmat(system_file)
    A = NumpyMatrixOperator(system["A"])
    E = NumpyMatrixOperator(system["E"]) if "E" in system else None
    equation = RiccatiEquation(A, E, A.source.from_numpy(system["B"]), A.source.from_numpy(system["C"].T), trans=True)
    # These matrices have a symmetric pattern, for which SuperLU's default ordering gives more fill.
    solver = RADIRiccatiSolver(radi_tol=float(tolerance), shifted_system_solver=ScipySpSolveSolver(permc_spec="MMD_AT_PLUS_A"))

    start = time.perf_counter()
    Z = equation.solve_lr(solver)
    print("solve_seconds", time.perf_counter() - start)
    scipy.io.savemat("Z.mat", {"Z": Z.to_numpy()})


if __name__ == "__main__":
    main(*sys.argv[1:])
