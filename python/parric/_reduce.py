"""reduce: balanced truncation and reduced LQG controllers, from arrays to arrays."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from . import _matrices
from ._matrices import Array, MatrixLike
from ._options import Options, option_list, tolerance
from ._picture import draw_reduction
from ._progress import Step
from ._result import ConvergenceError
from ._solve import Task, solve
from ._system import SecondOrder, checked_system

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class StateSpace(NamedTuple):
    """x' = A x + B u, y = C x + D u. `control.ss(*system)` and `scipy.signal.StateSpace(*system)` take it."""

    A: Array
    B: Array
    C: Array
    D: Array


@dataclass(frozen=True, eq=False, repr=False)
class Reduction:
    """A model of low order, and after "lqg" a controller of that order. It owns its arrays, and can be pickled."""

    model: StateSpace
    controller: StateSpace | None
    """From the plant's output to its input: z' = A z + B y, u = C z. Its D is zero, and the sign of the feedback is in C."""
    left_basis: Array | None
    right_basis: Array | None
    """With `bases=True`: W and V, n x order, with W^T E V = I. The state x is about V times that of the model."""
    report: dict[str, Any]
    """All that the program's -out_report holds."""

    @property
    def order(self) -> int:
        """The number of states that are kept."""
        return len(self.model.A)

    @property
    def values(self) -> Array:
        """The Hankel singular values, or the LQG characteristic values, in descending order."""
        return np.array(self.report["reduction"]["values"], float)

    @property
    def accuracy(self) -> float:
        """An estimate, from above, of the sum of the errors of all values."""
        return self._number("accuracy")

    @property
    def error_bound(self) -> float:
        """On the H-infinity norm of the error. For "lqg" it is that of the normalized coprime factors, and with weights an estimate."""
        return self._number("error_bound")

    @property
    def stable(self) -> bool | None:
        """Whether the plant is stable, or for "lqg" its loop with the controller; None if that was not checked or not decided."""
        return self.report.get("stable")

    def __repr__(self) -> str:
        report = self.report
        verdict = {True: "stable", False: "UNSTABLE", None: "not checked"}[self.stable]
        return (
            f"parric.Reduction: {report['reason']}, order {self.order} of {report['n']}, "
            f"error {'bound' if report['reduction']['bound_holds'] else 'estimate'} {self.error_bound:.1e}\n"
            f"  {report['reduction']['type']}: {'loop with the full plant' if self.controller else 'plant'} {verdict}, "
            f"{report['factorizations']} factorizations, {report['solve_seconds']:.3g} s"
        )

    def plot(self) -> "Figure":
        """Draws the values with matplotlib, and after `reduce(..., samples=N)` the responses with the error against its bound."""
        return draw_reduction(self.report["reduction"])

    def _number(self, key: str) -> float:
        number = self.report["reduction"][key]
        return math.inf if number is None else float(number)


def reduce(
    A: MatrixLike | SecondOrder,
    B: MatrixLike,
    C: MatrixLike | None = None,
    *,
    E: MatrixLike | None = None,
    Cv: MatrixLike | None = None,
    method: Literal["balanced", "lqg"] = "balanced",
    order: int | None = None,
    tol: float | None = None,
    Q: MatrixLike | None = None,
    R: MatrixLike | None = None,
    Qn: MatrixLike | None = None,
    Rn: MatrixLike | None = None,
    bases: bool = False,
    samples: int = 0,
    options: Options | None = None,
    progress: bool = False,
    monitor: Callable[[Step], object] | None = None,
) -> Reduction:
    """A model of low order for E x' = A x + B u, y = C x, and with `method="lqg"` a controller from y to u.

    Parameters
    ----------
    A, B, C, E, Cv, options, progress, monitor
        As for `lqr`.
    method
        "balanced" truncation needs a stable plant. "lqg" takes an unstable one too, and checks its controller with the full plant.
    order, tol
        The order, or else the error bound to reach, relative to the largest Hankel singular value (default 1e-3). Without an order,
        "lqg" goes on to the lowest one whose controller stabilizes. An order that has to be adjusted gives a warning.
    Q, R
        For "lqg": the weights of y and of u in the cost.
    Qn, Rn
        For "lqg": the covariances of the noise that adds to u, and of that which adds to y. All four default to 1.
    bases
        Whether the result has the two bases.
    samples
        The number of frequencies at which the model is compared with the plant, each by one factorization.

    Raises
    ------
    ValueError, TypeError
        For a bad argument, which the message names.
    ConvergenceError
        If a solve does not converge, the plant is unstable for "balanced", or the controller does not stabilize.
    """
    if method not in ("balanced", "lqg"):
        raise ValueError(f'method must be "balanced" or "lqg", not {method!r}')
    if order is not None and tol is not None:
        raise ValueError("give order or tol, not both")
    arguments = {
        "reduce": method,
        "reduce_order": None if order is None else _count("order", order, least=1),
        "reduce_tol": None if tol is None else tolerance(tol, below=math.inf),
        "reduce_samples": _count("samples", samples, least=0) or None,
    }
    system = checked_system(A, E, B, C, Cv)
    if not system.p or not system.q:
        raise ValueError(f"{'C' if system.p else 'B'} is missing or empty")
    weights = {"Q": (Q, system.q), "R": (R, system.p), "Qn": (Qn, system.p), "Rn": (Rn, system.q)}
    given = {name: _matrices.weight(name, value, size) for name, (value, size) in weights.items() if value is not None}
    if given and method != "lqg":
        raise ValueError(f'{next(iter(given))} needs method="lqg"')
    groups = system.groups | {"Weights": (given.get("Q"), given.get("R"), None), "Covariances": (given.get("Qn"), given.get("Rn"))}

    task = Task.REDUCE_WITH_BASES if bases else Task.REDUCE
    report, arrays = solve(task, groups, option_list(options, arguments), progress, monitor, stacklevel=2)
    if not arrays:
        raise ConvergenceError(None, report)
    controller = StateSpace(*(arrays[f"{name}c"] for name in "ABCD")) if method == "lqg" else None
    result = Reduction(StateSpace(*(arrays[name] for name in "ABCD")), controller, arrays.get("left"), arrays.get("right"), report)
    if report["status"]:
        raise ConvergenceError(result, report)
    return result


def _count(name: str, value: int, least: int) -> int:
    if not isinstance(value, numbers.Integral) or isinstance(value, bool):
        raise TypeError(f"{name} must be an integer, not a {type(value).__name__}")
    if not least <= value <= np.iinfo(np.int32).max:
        raise ValueError(f"{name} must be at least {least} and fit into 32 bits, but is {value}")
    return int(value)
