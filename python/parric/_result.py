"""What a solve gives back, or raises."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ._core import Error
from ._matrices import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._reduce import Reduction


class ParricWarning(UserWarning):
    """A note of the solver, or an option that nothing read."""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The solution X = Z Z^T of a Riccati or Lyapunov equation. It owns its arrays, and can be pickled."""

    gain: Array
    """K (p x n, with u = -K x) from `lqr`, and L (n x q) from `lqe`. That of a Gramian is empty."""
    factor: Array
    """Z, of shape n x rank. It has no columns under the option are_radi_gain_only."""
    report: dict[str, Any]
    """All that the program's -out_report holds: counts, settings, versions, and the history of the iterations."""

    @property
    def residual(self) -> float:
        """|R(Z Z^T)|_F / |R(0)|_F, confirmed against the matrices."""
        return _number(self.report, "residual")

    @property
    def gain_error(self) -> float:
        """An estimate of the relative error in the gain of any one input; at most 1."""
        return _number(self.report, "gain_error")

    @property
    def stable(self) -> bool | None:
        """Whether the closed loop is stable; None if the check was turned off or could not decide."""
        return self.report.get("stable")

    def __repr__(self) -> str:
        report = self.report
        accuracy = f"residual {self.residual:.1e}, {'gain error' if self.gain.size else 'error'} {self.gain_error:.1e}"
        verdict = {True: "stable", False: "UNSTABLE", None: "stability not known"}[self.stable]
        shapes = [f"{name} {x.shape[0]} x {x.shape[1]}" for name, x in (("gain", self.gain), ("factor", self.factor)) if x.size]
        return (
            f"parric.Result: {report['reason']}, {accuracy}, {verdict}\n"
            f"  {', '.join(shapes) or 'X = 0'}\n"
            f"  {report['settings']['type']}: {report['iterations']} iterations, dimension {report['dimension']}, "
            f"{report['factorizations']} factorizations, {report['solve_seconds']:.3g} s"
        )

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draws the residual against the dimension of the space, and the tolerance, with matplotlib.

        Without `ax` it makes a new figure. `style` goes to `Axes.semilogy`. Returns the axes.
        """
        if ax is None:
            import matplotlib.pyplot as plt

            _, ax = plt.subplots()
        steps = [step for step in self.report["history"] if step["residual"]]
        ax.semilogy([step["dimension"] for step in steps], [step["residual"] for step in steps], **({"marker": "."} | style))
        ax.axhline(self.report["settings"]["tol"], color="gray", linestyle=":")
        ax.set(xlabel="dimension of the space", ylabel="relative residual")
        return ax


def _number(report: dict[str, Any], key: str) -> float:
    """JSON has null for a number that is not finite."""
    return math.nan if report[key] is None else float(report[key])


class ConvergenceError(Error):
    """The solve did not converge, or its closed loop is not found to be stable."""

    def __init__(self, result: "Result | Reduction | None", report: dict[str, Any]) -> None:
        super().__init__(result, report)
        self.result: Any = result
        """The best iterate, as a `Result` or a `Reduction`. None if a reduction has no model."""
        self.report = report
        """The report of the solve."""
        self.reason: str = report["reason"]
        """Why the solve ended, such as "DIVERGED_ITS"."""
        self.advice: str = report["advice"]
        """What that means, and what to try. An option that it names goes into `options`."""

    def __str__(self) -> str:
        return f"{self.reason} at the residual {_number(self.report, 'residual'):.1e}. {self.advice}"
