"""One call of the library in this process, with its progress and its warnings."""

import enum
import json
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _core, _runtime
from ._matrices import Array
from ._progress import Step, Watcher
from ._result import ParricWarning
from ._system import Groups


class Task(enum.IntEnum):
    """As in core/arrays.c."""

    SOLVE = 0
    REDUCE = 1
    REDUCE_WITH_BASES = 2


def solve(
    task: Task,
    groups: Groups,
    options: list[tuple[str, str | None]],
    progress: bool,
    monitor: Callable[[Step], object] | None,
    stacklevel: int,
) -> tuple[dict[str, Any], dict[str, Array]]:
    """The report, and the resulting matrices by name. `stacklevel` is that which the caller would give to a warning."""
    if monitor is not None and not callable(monitor):
        raise TypeError(f"monitor must be callable, not a {type(monitor).__name__}")
    watcher, outcome = Watcher(progress, monitor), "stopped"
    try:
        with _runtime.petsc():
            text, matrices, unused = _core.solve_arrays(task, groups, options, watcher if progress or monitor else None)
        report = json.loads(text)
        outcome = report["reason"]
    finally:
        watcher.close(outcome)

    for note in [*(f"the option {name} was not used; is it misspelt?" for name in unused), *report["notes"]]:
        warnings.warn(note, ParricWarning, stacklevel=stacklevel + 1)
    return report, {name: np.ndarray((rows, columns), np.float64, values, order="F") for name, (rows, columns, values) in matrices.items()}
