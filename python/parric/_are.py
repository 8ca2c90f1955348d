"""The class ARE, on petsc4py matrices. Its methods are named as in slepc4py, after the C functions that they call."""

import enum
import functools
import json
import numbers
import warnings
from collections.abc import Callable
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _matrices, _runtime
from ._result import ParricWarning

# petsc4py is optional, so its classes cannot be named here.
Comm: TypeAlias = Any
KSP: TypeAlias = Any
Mat: TypeAlias = Any
Vec: TypeAlias = Any
Viewer: TypeAlias = Any


@functools.cache
def _petsc() -> Any:
    """The module petsc4py.PETSc, once it is known to share Parric's PETSc."""
    try:
        from petsc4py import PETSc
    except ImportError as error:
        raise ImportError("parric.ARE needs petsc4py; parric.lqr, lqe and gramian do not") from error
    _runtime.check_same_petsc(PETSc.__file__)
    return PETSc


def _capsule() -> Any:
    """petsc4py's C function that wraps a PETSc object."""
    return _petsc().__pyx_capi__["PyPetscObject_New"]


def _address(name: str, value: Any, kind: str, *, optional: bool = True) -> int:
    if value is None and optional:
        return 0
    if not isinstance(value, getattr(_petsc(), kind)):
        raise TypeError(f"{name} must be a petsc4py {kind}, not a {type(value).__name__}")
    if not value.handle or value.getType() is None:
        raise ValueError(f"{name} is a {kind} that has not been set up, or has been destroyed")
    return int(value.handle)


def _as_tall(value: Mat | Vec | list[Vec] | None) -> Mat | None:
    """Vectors become the columns of a dense matrix."""
    PETSc = _petsc()
    vectors: Any = value if isinstance(value, list | tuple) else [value]
    if not vectors or not all(isinstance(vector, PETSc.Vec) and vector.handle for vector in vectors):
        return value
    tall = PETSc.Mat().createDense((vectors[0].getSizes(), (None, len(vectors))), comm=vectors[0].comm)
    tall.setUp()
    tall.getDenseArray()[:] = np.column_stack([vector.array_r for vector in vectors])
    tall.assemble()
    return tall


def _as_weight(name: str, value: Mat | ArrayLike | None, order: int) -> Mat | None:
    """A number or an array becomes a matrix that is whole on every rank."""
    PETSc = _petsc()
    if value is None or isinstance(value, PETSc.Mat):
        return value
    weight = _matrices.weight(name, value, order)
    if isinstance(weight, _matrices.Dense):
        return PETSc.Mat().createDense(order, array=weight.values.copy(), comm=PETSc.COMM_SELF)
    return PETSc.Mat().createAIJ(order, csr=(weight.row_starts, weight.column_indices, weight.values), comm=PETSc.COMM_SELF)


class ARE:
    """A Riccati solver for petsc4py matrices, on their communicator and without a copy.

        are = parric.ARE().create(A.comm)
        are.setOperators(A, E)
        are.setInputOutput(B, Ct)
        are.setFromOptions()
        are.solve()
        reason, Kt = are.getConvergedReason(), are.getGain()

    As in PETSc, calls are collective, and not converging is a reason and no exception. parric.h documents each C function.
    """

    class ConvergedReason(enum.IntEnum):
        """Why a solve ended. CONVERGED_TOL and CONVERGED_ROUNDING are the successes."""

        CONVERGED_ROUNDING = 3
        CONVERGED_UNSTABLE = 2
        CONVERGED_TOL = 1
        ITERATING = 0
        DIVERGED_ITS = -1
        DIVERGED_DIMENSION = -2
        DIVERGED_TIME = -3
        DIVERGED_INTERRUPTED = -4
        DIVERGED_STAGNATION = -5
        DIVERGED_NOT_STABILIZABLE = -6
        DIVERGED_FACTORIZATION = -7
        DIVERGED_INNER_SOLVE = -8
        DIVERGED_BREAKDOWN = -9
        DIVERGED_METHOD = -10
        DIVERGED_UNVERIFIED = -11
        DIVERGED_MEMORY = -12

    def __init__(self) -> None:
        self._object: Any = None  # a petsc4py Object, so that petsc4py's garbage collection destroys it on all ranks together
        self._monitors: list[Callable[[ARE, int, float], object]] = []
        self._solving = False
        self._shapes: dict[str, tuple[int, int]] = {}  # of B and Ct
        self._weights: tuple[Any, Any, Any] = (None, None, None)

    # ---- Life cycle ----

    def create(self, comm: Comm | None = None) -> Self:
        """Creates the solver on a communicator of petsc4py or mpi4py. The default is petsc4py's own default."""
        PETSc = _petsc()
        comm = PETSc.Sys.getDefaultComm() if comm is None else PETSc.Comm(comm)
        if not comm:
            raise ValueError("comm is the null communicator")
        self.destroy()
        with _runtime.petsc():
            self._object = _core.create(_capsule(), comm.fortran)
        return self

    def destroy(self) -> Self:
        """Frees the solver. Matrices that it has returned stay valid."""
        if self._solving:
            raise _core.Error("a solver cannot be destroyed while it solves")
        if self._object is not None:
            with _runtime.petsc():
                self._object.destroy()
        self._object = None
        self._monitors.clear()
        self._forget_matrices()
        return self

    def reset(self) -> None:
        """Releases the matrices, factorizations and results, and keeps the settings."""
        self._call(_core.run, "Reset")
        self._forget_matrices()

    def setFromOptions(self) -> None:
        """Reads the -are_ options of PETSc.Options()."""
        self._call(_core.run, "SetFromOptions")

    def setUp(self) -> None:
        """Checks the input. solve() does so too."""
        self._apply_weights()
        self._call(_core.run, "SetUp")

    def solve(self) -> None:
        """Solves. A later call notices which matrices have changed, and keeps the work that is still valid. Notes become warnings."""
        self._apply_weights()
        self._solving = True
        try:
            self._call(_core.solve, self._notify)
        finally:
            self._solving = False
        for note in self._call(_core.get_notes):
            warnings.warn(note, ParricWarning, stacklevel=2)

    def view(self, viewer: Viewer | None = None) -> None:
        """Prints the settings, the outcome and the inner solvers."""
        self._call(_core.view, _address("viewer", viewer, "Viewer"))

    def getComm(self) -> Comm:
        """The solver's communicator."""
        return self._created().getComm()

    # ---- The equation. Tall matrices have their rows laid out like those of A; a Vec or a list of them is copied into one. ----

    def setOperators(self, A: Mat, E: Mat | None = None) -> None:
        """A and E, assembled or matrix-free. If create() was not called, the solver is created on the communicator of A."""
        _address("A", A, "Mat", optional=False)
        if self._object is None:
            self.create(A.comm)
        self._set_matrices("Operators", A=A, E=E)

    def setInputOutput(self, B: Mat | Vec | list[Vec] | None, Ct: Mat | Vec | list[Vec] | None = None) -> None:
        """B (n x p) and the transpose of C (n x q). Without B, or without Ct in the filter form, it is the Lyapunov equation."""
        tall = {"B": _as_tall(B), "Ct": _as_tall(Ct)}
        self._set_matrices("InputOutput", **tall)
        self._shapes = {name: matrix.getSize() for name, matrix in tall.items() if matrix is not None}

    def setSecondOrder(
        self,
        M: Mat,
        D: Mat | None,
        K: Mat,
        B: Mat | Vec | list[Vec] | None,
        Ct: Mat | Vec | list[Vec] | None = None,
        Cvt: Mat | Vec | list[Vec] | None = None,
    ) -> None:
        """In place of the two setters above: M q'' + D q' + K q = B u and y = C q + Cv q'. All else belongs to x = [q; q']."""
        _address("M", M, "Mat", optional=False)
        if self._object is None:
            self.create(M.comm)
        B, Ct, Cvt = map(_as_tall, (B, Ct, Cvt))
        self._set_matrices("SecondOrder", M=M, D=D, K=K, B=B, Ct=Ct, Cvt=Cvt)
        tall = {"B": B, "Ct": Cvt if Ct is None else Ct}
        self._shapes = {name: (2 * M.getSize()[0], matrix.getSize()[1]) for name, matrix in tall.items() if matrix is not None}

    def setWeights(
        self, Q: Mat | ArrayLike | None = None, R: Mat | ArrayLike | None = None, S: Mat | Vec | list[Vec] | None = None
    ) -> None:
        """Q and R, each a Mat, a number or an array that all ranks have; and the tall S. None means I, I and 0."""
        self._created()
        self._weights = (Q, R, _as_tall(S))

    def setInitialGain(self, Kt0: Mat | None) -> None:
        """A stabilizing gain to start from, tall like that of getGain(). None removes it."""
        self._set_matrices("InitialGain", Kt0=_as_tall(Kt0))

    def setInitialFactor(self, Z0: Mat | None) -> None:
        """A stabilizing start X0 = Z0 Z0^T. None removes it."""
        self._set_matrices("InitialFactor", Z0=_as_tall(Z0))

    def setPreconditioningMatrices(self, Ap: Mat | None, Ep: Mat | None = None) -> None:
        """Assembled approximations of a matrix-free A and E."""
        self._set_matrices("PreconditioningMatrices", Ap=Ap, Ep=Ep)

    # ---- Settings. Those without a method here are options. ----

    def setForm(self, form: str) -> None:
        """The equation: "control", "filter" or "transposed"."""
        self._call(_core.set, "Form", form)

    def getForm(self) -> str:
        """See setForm()."""
        return str(self._call(_core.get, "Form"))

    def setType(self, method: str) -> None:
        """The method: "pnk", "galerkin" or "radi"."""
        self._call(_core.set, "Type", method)

    def getType(self) -> str:
        """See setType()."""
        return str(self._call(_core.get, "Type"))

    def setSpace(self, space: str) -> None:
        """The approximation space: "auto", "extended" or "rational"."""
        self._call(_core.set, "Space", space)

    def getSpace(self) -> str:
        """See setSpace()."""
        return str(self._call(_core.get, "Space"))

    def setOptionsPrefix(self, prefix: str | None) -> None:
        """The prefix of all options, those of the inner solvers included."""
        self._call(_core.set, "OptionsPrefix", prefix)

    def getOptionsPrefix(self) -> str | None:
        """See setOptionsPrefix()."""
        return self._call(_core.get, "OptionsPrefix") or None

    def setMaxTime(self, seconds: float) -> None:
        """The time after which a solve ends at its next iteration; 0 is no limit."""
        self._call(_core.set, "MaxTime", seconds)

    def getMaxTime(self) -> float:
        """See setMaxTime()."""
        return float(self._call(_core.get, "MaxTime"))

    def setBalance(self, balance: bool) -> None:
        """Whether a badly scaled equation is solved in balanced units. Results are in the caller's."""
        self._call(_core.set, "Balance", balance)

    def getBalance(self) -> bool:
        """See setBalance()."""
        return bool(self._call(_core.get, "Balance"))

    def setStabilize(self, stabilize: bool) -> None:
        """Whether unstable modes that C does not see are stabilized too."""
        self._call(_core.set, "Stabilize", stabilize)

    def getStabilize(self) -> bool:
        """See setStabilize()."""
        return bool(self._call(_core.get, "Stabilize"))

    def setCheckStability(self, check: bool) -> None:
        """Whether the closed loop is checked after the solve."""
        self._call(_core.set, "CheckStability", check)

    def getCheckStability(self) -> bool:
        """See setCheckStability()."""
        return bool(self._call(_core.get, "CheckStability"))

    def setErrorIfNotConverged(self, error: bool) -> None:
        """Whether solve() raises Error unless it succeeds."""
        self._call(_core.set, "ErrorIfNotConverged", error)

    def getErrorIfNotConverged(self) -> bool:
        """See setErrorIfNotConverged()."""
        return bool(self._call(_core.get, "ErrorIfNotConverged"))

    def setTolerances(self, tol: float | None = None, max_it: int | None = None, max_dim: int | None = None) -> None:
        """The residual to reach, and the limits on iterations and on the columns of the basis. None keeps a value."""
        for name, value, kind in (("tol", tol, numbers.Real), ("max_it", max_it, numbers.Integral), ("max_dim", max_dim, numbers.Integral)):
            if value is not None and not isinstance(value, kind):
                raise TypeError(f"{name} must be {kind.__name__.lower()}, not a {type(value).__name__}")
        self._call(_core.set_tolerances, *(_petsc().DEFAULT if value is None else value for value in (tol, max_it, max_dim)))

    def getTolerances(self) -> tuple[float, int, int]:
        """tol, max_it and max_dim."""
        tol, max_it, max_dim = self._call(_core.get_tolerances)
        return tol, max_it, max_dim

    def setGainTolerance(self, gain_tol: float) -> None:
        """The relative error to reach in the gain of each input. With 1, the residual alone decides."""
        self._call(_core.set, "GainTolerance", gain_tol)

    def getGainTolerance(self) -> float:
        """See setGainTolerance()."""
        return float(self._call(_core.get, "GainTolerance"))

    def getKSP(self) -> KSP:
        """The solver for the shifted systems, to be configured before solve(). It then serves every pole."""
        return _core.wrap(_capsule(), self._call(_core.get_ksp))

    def setMonitor(self, monitor: "Callable[[ARE, int, float], object]") -> None:
        """Adds monitor(are, iteration, residual), which every rank calls after each iteration. An exception ends the solve on all."""
        if not callable(monitor):
            raise TypeError(f"monitor must be callable, not a {type(monitor).__name__}")
        self._monitors.append(monitor)

    def cancelMonitor(self) -> None:
        """Removes all monitors."""
        self._call(_core.run, "MonitorCancel")
        self._monitors.clear()

    def requestStop(self) -> None:
        """Ends the running solve, or else the next, after its current iteration. One rank suffices, and any thread may call it."""
        _core.request_stop(self._created().handle)

    # ---- Results. After a solve that did not converge they describe the best iterate. Matrices outlive the solver. ----

    def getConvergedReason(self) -> "ARE.ConvergedReason":
        """Why the last solve ended."""
        return ARE.ConvergedReason(self._call(_core.get, "ConvergedReason"))

    def getStability(self) -> bool | None:
        """Whether the closed loop is stable; None if that is not known."""
        return {1: True, 2: False}.get(self._call(_core.get, "Stability"))

    def getGain(self) -> Mat:
        """K^T (n x p, with u = -K x), or L (n x q) in the filter form; dense."""
        return _core.wrap(_capsule(), self._call(_core.get, "Gain"))

    def getFactor(self) -> Mat:
        """Z, dense and n x rank."""
        return _core.wrap(_capsule(), self._call(_core.get, "Factor"))

    def getSolution(self) -> Mat:
        """X = Z Z^T, as a Mat of the type lrc."""
        return _core.wrap(_capsule(), self._call(_core.get, "Solution"))

    def getAdvice(self) -> str:
        """What the reason means, and what to try."""
        return str(self._call(_core.get, "Advice"))

    def getResidual(self) -> float:
        """The relative residual of Z, as confirmed against the operators."""
        return float(self._call(_core.get, "Residual"))

    def getGainError(self) -> float:
        """An estimate of the relative error of the gain."""
        return float(self._call(_core.get, "GainError"))

    def getBackwardError(self) -> float:
        """The norm of the residual matrix, relative to the norms of its terms."""
        return float(self._call(_core.get, "BackwardError"))

    def computeResidual(self) -> float:
        """The relative residual of Z, computed anew."""
        return float(self._call(_core.get, "ExactResidual"))

    def getIterationNumber(self) -> int:
        """The iterations of the last solve."""
        return int(self._call(_core.get, "IterationNumber"))

    def getDimension(self) -> int:
        """The columns of the basis."""
        return int(self._call(_core.get, "Dimension"))

    def getRank(self) -> int:
        """The columns of Z."""
        return int(self._call(_core.get, "Rank"))

    def getFactorizations(self) -> int:
        """The factorizations that the last solve made."""
        return int(self._call(_core.get, "Factorizations"))

    def getReport(self) -> dict[str, Any]:
        """All that the program's -out_report holds, on every rank."""
        return dict(json.loads(self._call(_core.report)))

    def applyGain(self, x: Vec, y: Vec) -> None:
        """y = K x, or y = L x in the filter form. The short vector is distributed, or whole on every rank."""
        self._call(_core.apply_gain, _address("x", x, "Vec", optional=False), _address("y", y, "Vec", optional=False))

    def createClosedLoop(self) -> Mat:
        """A - B K, or A - L C in the filter form, as a matrix-free Mat."""
        return self._call(_core.create_closed_loop, _capsule())

    def _created(self) -> Any:
        if self._object is None:
            raise _core.Error("call create() first")
        return self._object

    def _call(self, function: Callable[..., Any], *arguments: object) -> Any:
        solver = self._created()
        with _runtime.petsc():
            return function(solver.handle, *arguments)

    def _set_matrices(self, group: str, **matrices: Mat | None) -> None:
        self._call(_core.set_matrices, group, *(_address(name, matrix, "Mat") for name, matrix in matrices.items()))

    def _forget_matrices(self) -> None:
        self._shapes, self._weights = {}, (None, None, None)

    def _apply_weights(self) -> None:
        """The order of a weight that is a number follows from the form, B and C, which may be set later than the weight."""
        quadratic, constant = map(self._shapes.get, ("Ct", "B") if self.getForm() == "filter" else ("B", "Ct"))
        n, width = quadratic or (0, 0)
        Q, R, S = self._weights
        self._set_matrices("Weights", Q=_as_weight("Q", Q, constant[1] if constant else n), R=_as_weight("R", R, width), S=S)

    def _notify(self, phase: str | None, step: tuple[int, int, float, float] | None) -> None:
        if step:
            for monitor in self._monitors:
                monitor(self, step[0], step[2])
