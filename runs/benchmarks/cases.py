"""The benchmark's models, built with SciPy so that no solver has a hand in them."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.io
import scipy.sparse

from support.riccati import Matrix, dense

System = dict[str, Matrix]


@dataclass(frozen=True)
class Case:
    build: Callable[[Namespace], System]
    solvers: tuple[str, ...]  # the default ones
    other_solvers: tuple[str, ...] = ()


def laplace(n0: int, columns: int) -> System:
    """Example 1 of Palitta's paper, with its scaling by 1 / (n0 - 1)^2."""
    scale = 1 / (n0 - 1) ** 2
    T = scale * scipy.sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (n0, n0))
    random = np.random.default_rng(0).random
    A = scipy.sparse.kronsum(scipy.sparse.kronsum(T, T), T)
    return {"A": _sparse(A), "B": scale * random((n0**3, columns)), "C": scale * random((columns, n0**3))}


def lyapunov(n0: int) -> System:
    return {name: matrix for name, matrix in laplace(n0, 1).items() if name != "B"}


def convection_diffusion(n0: int) -> System:
    """u_xx + u_yy - 10 x u_x - 100 y u_y by central differences. B and C indicate 0.1 < x <= 0.3 and 0.7 < x <= 0.9."""
    points = np.arange(1, n0 + 1) / (n0 + 1)
    second = scipy.sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (n0, n0)) * (n0 + 1) ** 2
    drift = scipy.sparse.diags(points) @ scipy.sparse.diags([-0.5, 0.5], [-1, 1], (n0, n0)) * (n0 + 1)
    x = np.tile(points, n0)
    return {
        "A": _sparse(scipy.sparse.kronsum(second - 10 * drift, second - 100 * drift)),
        "B": dense((x > 0.1) & (x <= 0.3))[:, None],
        "C": dense((x > 0.7) & (x <= 0.9))[None, :],
    }


def rail(arguments: Namespace) -> System:
    stored = scipy.io.loadmat(arguments.rail)
    if missing := [name for name in "AEBC" if name not in stored]:
        raise SystemExit(f"{arguments.rail} has no variable {missing[0]}")
    return {"A": _sparse(stored["A"]), "E": _sparse(stored["E"]), "B": dense(stored["B"]), "C": dense(stored["C"])}


def _sparse(matrix: Matrix) -> Matrix:
    """Kronecker products can store zeros, which would cost the solvers fill."""
    result = scipy.sparse.csc_matrix(matrix, dtype=float)
    result.eliminate_zeros()
    return result


METHODS = ("pnk", "galerkin", "radi")
CASES = {
    "laplace1": Case(lambda arguments: laplace(arguments.laplace_n0, 1), (*METHODS, "mmess-radi", "pymor"), ("mmess-ek",)),
    "laplace10": Case(lambda arguments: laplace(arguments.laplace_n0, 10), (*METHODS, "mmess-radi", "pymor"), ("mmess-ek",)),
    "rail": Case(rail, (*METHODS, "mmess-radi", "pymor"), ("mmess-ek",)),
    "convdiff": Case(lambda arguments: convection_diffusion(arguments.convdiff_n0), (*METHODS, "mmess-ek", "pymor"), ("mmess-radi",)),
    "sweep": Case(lambda arguments: laplace(arguments.laplace_n0, 1), ("pnk", "sweep")),
    "lyapunov": Case(lambda arguments: lyapunov(arguments.laplace_n0), (*METHODS, "lme")),
}
