"""lqr, lqe and gramian: one solve in this process, from arrays to arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import _matrices
from ._matrices import MatrixLike
from ._options import Options, option_list, tolerance
from ._progress import Step
from ._result import ConvergenceError, Result
from ._solve import Task, solve
from ._system import Groups, SecondOrder, System, checked_system


def lqr(
    A: MatrixLike | SecondOrder,
    B: MatrixLike,
    *,
    C: MatrixLike | None = None,
    E: MatrixLike | None = None,
    Cv: MatrixLike | None = None,
    Q: MatrixLike | None = None,
    R: MatrixLike | None = None,
    S: MatrixLike | None = None,
    initial_gain: MatrixLike | None = None,
    initial_factor: MatrixLike | None = None,
    tol: float | None = None,
    options: Options | None = None,
    progress: bool = False,
    monitor: Callable[[Step], object] | None = None,
) -> Result:
    """The feedback u = -K x that minimizes the integral of y^T Q y + u^T R u + 2 x^T S u for E x' = A x + B u, y = C x.

    It solves A^T X E + E^T X A - (E^T X B + S) R^-1 (E^T X B + S)^T + C^T Q C = 0, and K = R^-1 (E^T X B + S)^T. A matrix is a SciPy
    sparse matrix, a real NumPy array or a nested list, and is never changed.

    Parameters
    ----------
    A, E
        n x n. E defaults to the identity, and may have zero rows and columns. A may be a `SecondOrder` system, without E.
    B, C
        n x p and q x n, with p + q much smaller than n. A vector is one input or output. Without C, Q weighs the state.
    Cv
        Of a `SecondOrder` system: y = C q + Cv q'.
    Q, R
        q x q and semidefinite, p x p and definite. A number is that multiple of the identity, the default is 1, and a vector is
        the diagonal.
    S
        n x p. The default is 0.
    initial_gain, initial_factor
        A stabilizing start: the gain or the factor of an earlier result.
    tol
        The relative residual to reach. The default is 1e-8, or what rounding allows.
    options
        PETSc options for this call alone, such as {"are_type": "radi", "are_monitor": None}.
    progress
        Whether to keep a line of progress on sys.stderr.
    monitor
        Is called with a `Step` after each iteration. An exception that it raises ends the solve.

    Returns
    -------
    Result
        Its `gain` is K, of shape p x n.

    Raises
    ------
    ValueError, TypeError
        For a bad argument, which the message names.
    ConvergenceError
        If the solve does not converge, or the closed loop is not found to be stable.
    """
    if B is None:
        raise TypeError("B must be a matrix; parric.gramian solves the equation without one")
    groups = _equation("control", checked_system(A, E, B, C, Cv), Q, R, S, initial_gain, initial_factor)
    return _solve("control", groups, tol, options, progress, monitor)


def lqe(
    A: MatrixLike | SecondOrder,
    C: MatrixLike | None,
    *,
    B: MatrixLike | None = None,
    E: MatrixLike | None = None,
    Cv: MatrixLike | None = None,
    Q: MatrixLike | None = None,
    R: MatrixLike | None = None,
    S: MatrixLike | None = None,
    initial_gain: MatrixLike | None = None,
    initial_factor: MatrixLike | None = None,
    tol: float | None = None,
    options: Options | None = None,
    progress: bool = False,
    monitor: Callable[[Step], object] | None = None,
) -> Result:
    """The Kalman filter E z' = A z + L (y - C z) for E x' = A x + B w, y = C x + v.

    It solves A X E^T + E X A^T - (E X C^T + S) R^-1 (E X C^T + S)^T + B Q B^T = 0. The result's `gain` is L = (E X C^T + S) R^-1, of
    shape n x q. Q (p x p) is the covariance of w, R (q x q) that of v, and S (n x q) that between B w and v. Without B, Q is of
    order n. All else is as for `lqr`.
    """
    if C is None and Cv is None:
        raise TypeError("C must be a matrix; parric.gramian solves the equation without one")
    groups = _equation("filter", checked_system(A, E, B, C, Cv), Q, R, S, initial_gain, initial_factor)
    return _solve("filter", groups, tol, options, progress, monitor)


def gramian(
    A: MatrixLike | SecondOrder,
    *,
    B: MatrixLike | None = None,
    C: MatrixLike | None = None,
    E: MatrixLike | None = None,
    Cv: MatrixLike | None = None,
    Q: MatrixLike | None = None,
    tol: float | None = None,
    options: Options | None = None,
    progress: bool = False,
    monitor: Callable[[Step], object] | None = None,
) -> Result:
    """A Gramian X = Z Z^T of a stable system, whose Z is the result's `factor`.

    With B it is that of controllability, A X E^T + E X A^T + B Q B^T = 0. With C it is that of observability,
    A^T X E + E^T X A + C^T Q C = 0. All else is as for `lqr`.
    """
    if (B is None) == (C is None and Cv is None):
        raise TypeError("gramian needs either B, for controllability, or C, for observability")
    form = "control" if B is None else "filter"
    return _solve(form, _equation(form, checked_system(A, E, B, C, Cv), Q), tol, options, progress, monitor)


def _equation(
    form: str, system: System, Q: Any, R: Any = None, S: Any = None, initial_gain: Any = None, initial_factor: Any = None
) -> Groups:
    groups, n = dict(system.groups), system.n
    width, constant = (system.p, system.q) if form == "control" else (system.q, system.p)
    if width == 0:
        raise ValueError(f"{'B' if form == 'control' else 'C'} is empty; parric.gramian solves the equation without it")
    if constant is None and Q is None:
        Q = 1.0
    groups["Weights"] = (
        None if Q is None else _matrices.weight("Q", Q, n if constant is None else constant),
        None if R is None else _matrices.weight("R", R, width or 0),
        None if S is None or (np.isscalar(S) and S == 0) else _matrices.tall("S", S, n, width=width),
    )

    if initial_gain is not None and initial_factor is not None:
        raise ValueError("give initial_gain or initial_factor, not both")
    if initial_gain is not None:
        groups["InitialGain"] = (_matrices.tall("initial_gain", initial_gain, n, transposed=form == "control", width=width),)
    if initial_factor is not None:
        groups["InitialFactor"] = (_matrices.tall("initial_factor", initial_factor, n),)
    return groups


def _solve(
    form: str, groups: Groups, tol: float | None, options: Options | None, progress: bool, monitor: Callable[[Step], object] | None
) -> Result:
    words = option_list(options, {"are_form": form, "are_tol": None if tol is None else tolerance(tol, below=1)})
    report, arrays = solve(Task.SOLVE, groups, words, progress, monitor, stacklevel=3)
    gain = arrays["gain"]
    result = Result(gain if form == "filter" else gain.T, arrays.get("factor", np.empty((len(gain), 0))), report)
    if report["status"]:
        raise ConvergenceError(result, report)
    return result
