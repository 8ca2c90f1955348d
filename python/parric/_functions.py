"""lqr, lqe and gramian: one solve in this process, from arrays to arrays."""

import json
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _core, _matrices, _runtime
from ._matrices import Array, Dense, MatrixLike, Sparse
from ._options import Options, option_list
from ._progress import Step, Watcher
from ._result import ConvergenceError, ParricWarning, Result

Groups = dict[str, tuple[Dense | Sparse | None, ...]]  # the arguments of each ARESet function

# The program's limits on p + q, which keep a sparse B or C from filling the memory once the solver makes it dense.
_SMALL_SYSTEM, _MOST_PORTS_OF_SMALL_SYSTEM, _MOST_PORTS = 5000, 12000, 2000


def lqr(
    A: MatrixLike,
    B: MatrixLike,
    *,
    C: MatrixLike | None = None,
    E: MatrixLike | None = None,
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
        n x n. E defaults to the identity.
    B, C
        n x p and q x n, with p + q much smaller than n. A vector is one input or output. Without C, Q weighs the state.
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
    groups = _equation("control", A, E, B, C, Q, R, S, initial_gain, initial_factor)
    return _solve("control", groups, tol, options, progress, monitor)


def lqe(
    A: MatrixLike,
    C: MatrixLike,
    *,
    B: MatrixLike | None = None,
    E: MatrixLike | None = None,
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
    if C is None:
        raise TypeError("C must be a matrix; parric.gramian solves the equation without one")
    groups = _equation("filter", A, E, B, C, Q, R, S, initial_gain, initial_factor)
    return _solve("filter", groups, tol, options, progress, monitor)


def gramian(
    A: MatrixLike,
    *,
    B: MatrixLike | None = None,
    C: MatrixLike | None = None,
    E: MatrixLike | None = None,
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
    if (B is None) == (C is None):
        raise TypeError("gramian needs either B, for controllability, or C, for observability")
    form = "control" if B is None else "filter"
    return _solve(form, _equation(form, A, E, B, C, Q), tol, options, progress, monitor)


def _equation(
    form: str, A: Any, E: Any, B: Any, C: Any, Q: Any, R: Any = None, S: Any = None, initial_gain: Any = None, initial_factor: Any = None
) -> Groups:
    a = _matrices.operator("A", A)
    n = a.rows
    groups: Groups = {"Operators": (a, None if E is None else _matrices.operator("E", E, n))}
    b = None if B is None else _matrices.tall("B", B, n)
    ct = None if C is None else _matrices.tall("C", C, n, transposed=True)
    _check_ports(n, b, ct)
    groups["InputOutput"] = (b, ct)

    quadratic, constant = (b, ct) if form == "control" else (ct, b)
    width = quadratic.columns if quadratic else 0
    if quadratic and not width:
        raise ValueError(f"{'B' if form == 'control' else 'C'} is empty; parric.gramian solves the equation without it")
    if constant is None and Q is None:
        Q = 1.0
    groups["Weights"] = (
        None if Q is None else _matrices.weight("Q", Q, constant.columns if constant else n),
        None if R is None else _matrices.weight("R", R, width),
        None if S is None or (np.isscalar(S) and S == 0) else _matrices.tall("S", S, n, width=width),
    )

    if initial_gain is not None and initial_factor is not None:
        raise ValueError("give initial_gain or initial_factor, not both")
    if initial_gain is not None:
        groups["InitialGain"] = (_matrices.tall("initial_gain", initial_gain, n, transposed=form == "control", width=width),)
    if initial_factor is not None:
        groups["InitialFactor"] = (_matrices.tall("initial_factor", initial_factor, n),)
    return groups


def _check_ports(n: int, b: Dense | Sparse | None, ct: Dense | Sparse | None) -> None:
    ports = sum(matrix.columns for matrix in (b, ct) if matrix)
    limit = _MOST_PORTS_OF_SMALL_SYSTEM if n <= _SMALL_SYSTEM else _MOST_PORTS
    if ports > limit:
        raise ValueError(f"B and C have {ports} inputs and outputs together; above {limit} the solution is not of low rank")


def _solve(
    form: str, groups: Groups, tol: float | None, options: Options | None, progress: bool, monitor: Callable[[Step], object] | None
) -> Result:
    words = option_list(options, form, tol)
    if monitor is not None and not callable(monitor):
        raise TypeError(f"monitor must be callable, not a {type(monitor).__name__}")
    watcher, outcome = Watcher(progress, monitor), "stopped"
    try:
        with _runtime.petsc():
            text, factor, tall_gain, unused = _core.solve_arrays(groups, words, watcher if progress or monitor else None)
        report = json.loads(text)
        outcome = report["reason"]
    finally:
        watcher.close(outcome)

    gain = _array(*tall_gain)
    result = Result(gain if form == "filter" else gain.T, _array(*factor) if factor else np.empty((len(gain), 0)), report)
    for note in [*(f"the option {name} was not used; is it misspelt?" for name in unused), *report["notes"]]:
        warnings.warn(note, ParricWarning, stacklevel=3)
    if report["status"]:
        raise ConvergenceError(result)
    return result


def _array(rows: int, columns: int, values: bytearray) -> Array:
    return np.ndarray((rows, columns), np.float64, buffer=values, order="F")
