"""Equations whose solutions can be written down."""

import numpy as np
import pytest
import scipy.linalg
from batch import Case
from systems import EVERY_METHOD, is_radi, radi_declines, rod, with_each

TOL = 1e-12


def scalar(a, e, b, c, q, r, s, form):
    """2 a e x - (e b x + s)^2 / r + q c^2 = 0; the filter form swaps b and c."""
    drift = a - b * s / r
    x = r * (drift + np.sqrt(drift**2 + b**2 * (q * c**2 - s**2 / r) / r)) / (e * b**2)
    b, c = (c, b) if form == "filter" else (b, c)
    A, B, C, E, Q, R, S = (np.array([[value]], dtype=float) for value in (a, b, c, e, q, r, s))
    return Case(A, B, C, E, Q, R, S, form=form, tol=TOL, name=f"scalar, a = {a}, {form}"), np.array([[x]])


def double_integrator():
    case = Case(np.array([[0.0, 1], [0, 0]]), np.array([[0.0], [1]]), np.eye(2), tol=TOL, name="double integrator")
    return case, np.array([[np.sqrt(3), 1], [1, np.sqrt(3)]])


def symmetric(shift):
    """With B = C = I, X commutes with a symmetric A: X = A + (A^2 + I)^1/2."""
    A, identity = rod(9).toarray() / 100 + shift * np.eye(9), np.eye(9)
    return Case(A, identity, identity, tol=TOL, name=f"symmetric, shift {shift}"), A + scipy.linalg.sqrtm(A @ A + identity).real


def lossless():
    """With A + A' = 0 and C = B', X = I."""
    A, B = np.eye(8, k=1) - np.eye(8, k=-1), np.eye(8, 1)
    return Case(A, B, B.T, tol=TOL, name="lossless"), np.eye(8)


def cauchy(form):
    """The Lyapunov equation of a diagonal A and a row of ones."""
    rates = np.geomspace(1, 100, 40)
    ones = {"B": np.ones((40, 1))} if form == "filter" else {"C": np.ones((1, 40))}
    return Case(np.diag(-rates), **ones, form=form, tol=TOL, name=f"Cauchy, {form}"), 1 / np.add.outer(rates, rates)


def bernoulli():
    """With C = 0, the cheapest stabilizing control mirrors the unstable mode a, and X = 2 a / b^2 there."""
    case = Case(np.diag([3.0, -1, -2]), np.array([[2.0], [1], [1]]), np.zeros((1, 3)), tol=TOL, options="-are_stabilize", name="Bernoulli")
    return case, np.diag([1.5, 0, 0])


KNOWN = [
    *(scalar(a, 2, 3, 5, 0.5, 4, 1.5, form) for a, form in ((-1, "control"), (7, "filter"), (0, "transposed"))),
    double_integrator(),
    symmetric(0),
    symmetric(1),
    lossless(),
    cauchy("control"),
    cauchy("filter"),
    bernoulli(),
]


@pytest.mark.parametrize(("ranks", "methods"), [(1, EVERY_METHOD), (3, EVERY_METHOD[:1])], ids=["1", "3"])
def test_every_method(solve, ranks, methods):
    cases = with_each([case for case, _ in KNOWN], methods)
    results = solve(cases, ranks, excused=lambda case, result: radi_declines(case, result) and "Cauchy" not in case.name)
    for number, (case, result) in enumerate(zip(cases, results, strict=True)):
        X = KNOWN[number // len(methods)][1]
        if result.reason == "CONVERGED_TOL" or not is_radi(case):
            assert np.linalg.norm(result.Z @ result.Z.T - X) < 1e-9 * np.linalg.norm(X), (case.name, case.options)


def test_the_program_writes_the_known_gain(program):
    run = program(case=double_integrator()[0], ranks=3)
    assert run.gain == pytest.approx(np.array([[1, np.sqrt(3)]]), rel=1e-10)
    assert run.converged and run.stable is True and "proof: all eigenvalues" in run.output


def test_the_program_weighs_a_kalman_filter(program):
    case, X = scalar(7, 2, 3, 5, 0.5, 4, 1.5, "filter")
    run = program(case=case)
    assert run.gain == pytest.approx((2 * X * 3 + 1.5) / 4, rel=1e-10)
