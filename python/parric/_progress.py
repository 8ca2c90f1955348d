"""What a running solve shows of itself."""

import sys
import time
from collections.abc import Callable
from typing import NamedTuple

_SECONDS_BETWEEN_LINES = 0.1  # a notebook sends every line to its browser


class Step(NamedTuple):
    """The state of a solve after one iteration."""

    iteration: int
    dimension: int
    """The columns of the basis."""
    residual: float
    """The method's own estimate."""
    seconds: float


class Watcher:
    """Passes each step to a monitor, and keeps one line of progress on sys.stderr, which a notebook shows too."""

    def __init__(self, progress: bool, monitor: Callable[[Step], object] | None) -> None:
        self._progress, self._monitor = progress, monitor
        self._phase, self._state = "", ""
        self._width, self._shown_at = 0, -_SECONDS_BETWEEN_LINES

    def __call__(self, phase: str | None, values: tuple[int, int, float, float] | None) -> None:
        self._phase = phase or self._phase
        if values:
            step = Step(*values)
            self._state = f"iteration {step.iteration}, dimension {step.dimension}, residual {step.residual:.1e}, {step.seconds:.1f} s, "
            if self._monitor:
                self._monitor(step)
        # A new phase may take long, so it is never left out.
        if self._progress and (phase or time.monotonic() - self._shown_at >= _SECONDS_BETWEEN_LINES):
            self._show(self._phase, end="")

    def close(self, outcome: str) -> None:
        """Ends the line, if there is one."""
        if self._width:
            self._show(outcome, end="\n")

    def _show(self, activity: str, end: str) -> None:
        line = f"parric: {self._state}{activity}"
        print("\r" + line.ljust(self._width), end=end, file=sys.stderr, flush=True)
        self._width, self._shown_at = len(line), time.monotonic()
