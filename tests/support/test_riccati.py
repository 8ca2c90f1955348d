"""The check that the other tests rely on, against the equations written out in full."""

import numpy as np
import pytest

from support import Equation

N, INPUTS, OUTPUTS = 9, 2, 3


@pytest.mark.parametrize("form", ["control", "filter", "transposed"])
def test_check_agrees_with_the_explicit_equation(form):
    random = np.random.default_rng(1).standard_normal
    A, E, B, C = random((N, N)), np.eye(N) + 0.1 * random((N, N)), random((N, INPUTS)), random((OUTPUTS, N))
    p, q = (OUTPUTS, INPUTS) if form == "filter" else (INPUTS, OUTPUTS)
    Q, R, S = np.eye(q) + 0.2, np.eye(p) + 0.3, 0.01 * random((N, p))

    def left_side(X):
        if form == "filter":
            L = (E @ X @ C.T + S) @ np.linalg.inv(R)
            return A @ X @ E.T + E @ X @ A.T - L @ R @ L.T + B @ Q @ B.T, L
        a, e = (A.T, E.T) if form == "transposed" else (A, E)
        K = np.linalg.inv(R) @ (e.T @ X @ B + S).T
        return a.T @ X @ e + e.T @ X @ a - K.T @ R @ K + C.T @ Q @ C, K

    equation = Equation(A, B, C, E, Q, R, S, form)
    scale = np.linalg.norm(left_side(np.zeros((N, N)))[0])
    Z = random((N, 2))
    residual, gain = left_side(Z @ Z.T)
    assert equation.residual(Z) == pytest.approx(np.linalg.norm(residual) / scale)
    assert equation.residual(np.zeros((N, 0))) == pytest.approx(1)
    assert equation.gain_error(Z, gain) < 1e-13

    residual, gain = left_side(equation.dense_solution())
    assert np.linalg.norm(residual) < 1e-9 * scale
    assert equation.closed_loop_abscissa(gain) < 0 < equation.closed_loop_abscissa(0 * gain)


def test_lyapunov_closed_form():
    rates = np.arange(1.0, N + 1)
    equation = Equation(np.diag(-rates), C=np.ones((1, N)))
    X = 1 / np.add.outer(rates, rates)
    assert np.allclose(equation.dense_solution(), X)
    assert equation.residual(np.linalg.cholesky(X)) < 1e-13
