"""LQR and Kalman gains, and Gramians, of large sparse systems E x' = A x + B u, y = C x.

    gain = parric.lqr(A, B, C=C, E=E, R=0.01).gain

`lqr`, `lqe` and `gramian` take NumPy and SciPy matrices and run in this process. `ARE` takes petsc4py matrices and runs on their
communicator. `parric.pymor` has solvers for pyMOR.
"""

import importlib
from types import ModuleType

from . import _core
from ._are import ARE
from ._core import Error
from ._functions import gramian, lqe, lqr
from ._progress import Step
from ._result import ConvergenceError, ParricWarning, Result

__all__ = ["ARE", "ConvergenceError", "Error", "ParricWarning", "Result", "Step", "gramian", "lqe", "lqr"]
__version__ = _core.VERSION

for _public in (ARE, ConvergenceError, ParricWarning, Result, Step):
    _public.__module__ = __name__


def __getattr__(name: str) -> ModuleType:
    """Imports `parric.pymor`, and so pyMOR, only when it is first used."""
    if name == "pymor":
        return importlib.import_module(".pymor", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
