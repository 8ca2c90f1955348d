"""The solvers for pyMOR, against dense solutions."""

import numpy as np
import parric
import pytest
from pymor.bindings.scipy import ScipyLyapunovSolver
from pymor.models.iosys import LTIModel
from pymor.reductors.bt import BTReductor, LQGBTReductor
from pymor.solvers.matrix_equations.equations import LyapunovEquation, RiccatiEquation
from systems import distance, rod

from support import Equation

A, E, B, C = rod().values()


def product(factor):
    return factor.to_numpy() @ factor.to_numpy().T


@pytest.mark.parametrize("trans", [False, True])
@pytest.mark.parametrize("mass", [None, E])
def test_equations(trans, mass):
    R, S = (np.diag([2.0, 3]), 0.1 * C[:2].T) if trans else (np.diag([2.0, 3, 4]), 0.1 * B.T[[0, 1, 0]])
    riccati = RiccatiEquation.from_matrices(A, mass, B, C, R, S, trans=trans)
    expected = Equation(A, B, C, mass, R=R, S=S if trans else S.T, form="control" if trans else "filter").dense_solution()
    assert distance(product(riccati.solve_lr(parric.pymor.RiccatiSolver())), expected) < 1e-8
    lyapunov = LyapunovEquation.from_matrices(A, mass, C if trans else B, trans=trans)
    assert distance(product(lyapunov.solve_lr(parric.pymor.LyapunovSolver())), lyapunov.solve(ScipyLyapunovSolver())) < 1e-8


@pytest.mark.parametrize("reductor", [BTReductor, LQGBTReductor])
def test_reductors_run_on_parric_by_one_argument(reductor):
    def response(**solvers):
        return reductor(LTIModel.from_matrices(A, B, C, **solvers)).reduce(4).transfer_function.eval_tf(0.3j)

    assert distance(response(matrix_equation_solvers=parric.pymor.solvers()), response()) < 1e-6
    with pytest.raises(parric.ConvergenceError):
        response(matrix_equation_solvers=parric.pymor.solvers(options={"are_max_it": 1}))


def test_solvers_are_immutable_objects():
    assert parric.pymor.RiccatiSolver(options={"are_type": "radi"}).with_(tol=1e-5).options == {"are_type": "radi"}


def test_discrete_time_is_refused():
    with pytest.raises(ValueError, match="discrete time"):
        LyapunovEquation.from_matrices(A, E, B, cont_time=False).solve_lr(parric.pymor.LyapunovSolver())
