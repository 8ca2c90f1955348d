"""LQR and Kalman gains, Gramians, and reduced models and controllers of large sparse systems E x' = A x + B u, y = C x.

    gain = parric.lqr(A, B, C=C, E=E, R=0.01).gain

`lqr`, `lqe`, `gramian` and `reduce` take NumPy and SciPy matrices and run in this process. `ARE` takes petsc4py matrices and runs on
their communicator. `parric.pymor` has solvers for pyMOR.
"""

import importlib
from types import ModuleType

from . import _core
from ._are import ARE
from ._core import Error
from ._functions import gramian, lqe, lqr
from ._progress import Step
from ._reduce import Reduction, StateSpace, reduce
from ._result import ConvergenceError, ParricWarning, Result
from ._system import SecondOrder

__all__ = [
    "ARE",
    "ConvergenceError",
    "Error",
    "ParricWarning",
    "Reduction",
    "Result",
    "SecondOrder",
    "StateSpace",
    "Step",
    "gramian",
    "lqe",
    "lqr",
    "reduce",
]
__version__ = _core.VERSION

for _public in (ARE, ConvergenceError, ParricWarning, Reduction, Result, SecondOrder, StateSpace, Step):
    _public.__module__ = __name__


def __getattr__(name: str) -> ModuleType:
    """Imports `parric.pymor`, and so pyMOR, only when it is first used."""
    if name == "pymor":
        return importlib.import_module(".pymor", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
