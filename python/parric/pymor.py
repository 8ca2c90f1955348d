"""Parric behind the interfaces of pyMOR (2026.1) for low-rank solutions of Riccati and Lyapunov equations.

fom = LTIModel.from_matrices(A, B, C, E=E, matrix_equation_solvers=parric.pymor.solvers())
rom = LQGBTReductor(fom).reduce(10)
"""

from typing import Any

from pymor.algorithms.to_matrix import to_matrix
from pymor.solvers.matrix_equations.default import MatrixEquationSolvers
from pymor.solvers.matrix_equations.equations import LyapunovEquation, RiccatiEquation
from pymor.solvers.matrix_equations.interface import LyapunovSolverLR, RiccatiSolverLR
from pymor.vectorarrays.interface import VectorArray

from ._functions import gramian, lqe, lqr
from ._options import Options

__all__ = ["LyapunovSolver", "RiccatiSolver", "solvers"]

_TOLERANCE = 1e-10  # that of pyMOR's own low-rank solvers


class RiccatiSolver(RiccatiSolverLR):
    """Solves a `RiccatiEquation` whose operators convert to matrices. `tol` and `options` are those of `parric.lqr`."""

    def __init__(self, tol: float | None = _TOLERANCE, options: Options | None = None) -> None:
        self.tol, self.options = tol, options

    def _solve(self, equation: RiccatiEquation) -> VectorArray:
        A, B, C = _matrix(equation.A), equation.B.to_numpy(), equation.C.to_numpy().T
        S = None if equation.S is None else equation.S.to_numpy()
        common = {"E": _matrix(equation.E), "R": equation.R, "S": S, "tol": self.tol, "options": self.options}
        result = lqr(A, B, C=C, **common) if equation.trans else lqe(A, C, B=B, **common)
        return equation.A.source.from_numpy(result.factor)


class LyapunovSolver(LyapunovSolverLR):
    """Solves a continuous-time `LyapunovEquation` whose operators convert to matrices. `tol` and `options` are those of `parric.lqr`."""

    def __init__(self, tol: float | None = _TOLERANCE, options: Options | None = None) -> None:
        self.tol, self.options = tol, options

    def _solve(self, equation: LyapunovEquation) -> VectorArray:
        if not equation.cont_time:
            raise ValueError("equation is in discrete time; Parric solves continuous-time equations")
        B = equation.B.to_numpy()
        side = {"C": B.T} if equation.trans else {"B": B}
        result = gramian(_matrix(equation.A), E=_matrix(equation.E), tol=self.tol, options=self.options, **side)
        return equation.A.source.from_numpy(result.factor)


def solvers(tol: float | None = _TOLERANCE, options: Options | None = None) -> MatrixEquationSolvers:
    """Both solvers, for the argument `matrix_equation_solvers` of a model. Other equations keep pyMOR's defaults."""
    return MatrixEquationSolvers(lyapunov_lr=LyapunovSolver(tol, options), riccati_lr=RiccatiSolver(tol, options))


def _matrix(operator: Any) -> Any:
    return None if operator is None else to_matrix(operator)
