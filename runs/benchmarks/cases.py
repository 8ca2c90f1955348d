"""The benchmark's models, built with SciPy so that no solver has a hand in them."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

from support.riccati import dense

from .corpus import JUDGING, MODELS, TUNING, Model, System, heat2d, sparse, with_point_sensors
from .structured import cantilever, descriptor_model


@dataclass(frozen=True)
class Case:
    build: Callable[[Namespace], System]
    solvers: tuple[str, ...]  # the default ones
    other_solvers: tuple[str, ...] = ()
    file_option: str | None = None  # the option that names the file which it is built from
    kind: str = ""  # for the table of the corpus


def laplace(n0: int, columns: int) -> System:
    """Example 1 of Palitta's paper, with its scaling by 1 / (n0 - 1)^2."""
    scale = 1 / (n0 - 1) ** 2
    T = scale * scipy.sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (n0, n0))
    random = np.random.default_rng(0).random
    A = scipy.sparse.kronsum(scipy.sparse.kronsum(T, T), T)
    return {"A": sparse(A), "B": scale * random((n0**3, columns)), "C": scale * random((columns, n0**3))}


def lyapunov(n0: int) -> System:
    return {name: matrix for name, matrix in laplace(n0, 1).items() if name != "B"}


def convection_diffusion(n0: int) -> System:
    """u_xx + u_yy - 10 x u_x - 100 y u_y by central differences. B and C indicate 0.1 < x <= 0.3 and 0.7 < x <= 0.9."""
    points = np.arange(1, n0 + 1) / (n0 + 1)
    second = scipy.sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (n0, n0)) * (n0 + 1) ** 2
    drift = scipy.sparse.diags(points) @ scipy.sparse.diags([-0.5, 0.5], [-1, 1], (n0, n0)) * (n0 + 1)
    x = np.tile(points, n0)
    return {
        "A": sparse(scipy.sparse.kronsum(second - 10 * drift, second - 100 * drift)),
        "B": dense((x > 0.1) & (x <= 0.3))[:, None],
        "C": dense((x > 0.7) & (x <= 0.9))[None, :],
    }


def rail(file: Path) -> System:
    stored = scipy.io.loadmat(file)
    if missing := [name for name in "AEBC" if name not in stored]:
        raise SystemExit(f"{file} has no variable {missing[0]}")
    return {"A": sparse(stored["A"]), "E": sparse(stored["E"]), "B": dense(stored["B"]), "C": dense(stored["C"])}


def _resolution(full: int, arguments: Namespace) -> int:
    return max(round(full * float(arguments.corpus_scale)), 5)


def _corpus_case(model: Model, solvers: tuple[str, ...] = ("pnk", "other")) -> Case:
    return Case(lambda arguments: model.build(_resolution(model.resolution, arguments)), solvers, MMESS, kind=model.kind)


def _descriptor_case(name: str, *peers: str) -> Case:
    return Case(lambda arguments: descriptor_model(arguments.descriptor / f"{name}.mat"), ("pnk", *peers), ("mmess-dae",), "descriptor")


def _cantilever(arguments: Namespace) -> System:
    length, width, height = (max(round(cells * float(arguments.corpus_scale)), 1) for cells in (80, 7, 4))
    return cantilever((length, width, height))


METHODS = ("pnk", "galerkin", "radi")
DESCRIPTORS = ("nse_re100", "nse_re500", "bips98_606")
MMESS = ("mmess-radi", "mmess-ek")
OF_ANY_CASE = (*METHODS, "extended", "rational", "other", "other-extended", "other-radi")  # solvers that need nothing but a system
CASES = {
    "laplace1": Case(lambda arguments: laplace(arguments.laplace_n0, 1), (*METHODS, "mmess-radi", "pymor"), MMESS),
    "laplace10": Case(lambda arguments: laplace(arguments.laplace_n0, 10), (*METHODS, "mmess-radi", "pymor"), MMESS),
    "rail": Case(lambda arguments: rail(arguments.rail), (*METHODS, "mmess-radi", "pymor"), MMESS, "rail"),
    "convdiff": Case(lambda arguments: convection_diffusion(arguments.convdiff_n0), (*METHODS, "mmess-ek", "pymor"), MMESS),
    "sweep": Case(lambda arguments: laplace(arguments.laplace_n0, 1), ("pnk", "sweep")),
    "lyapunov": Case(lambda arguments: lyapunov(arguments.laplace_n0), (*METHODS, "lme")),
    "sensors": Case(
        lambda arguments: with_point_sensors(rail(arguments.sensors)),
        ("pnk", "mmess-radi", "other"),
        MMESS,
        "sensors",
        "2D triangles (the steel rail), point sensors",
    ),
    **{name: _corpus_case(model) for name, model in MODELS.items()},
    "cube": _corpus_case(MODELS["cube"], ("pnk", "mmess-radi", "other-extended")),
    "cantilever": Case(_cantilever, ("pnk", "other-radi")),
    **{name: _descriptor_case(name, "mmess-dae") for name in DESCRIPTORS},
    "cylinder_re90": _descriptor_case("cylinder_re90"),
    "heat2d-large": Case(lambda arguments: heat2d(_resolution(1000, arguments)), ("pnk",)),
}
DEFAULT_CASES = ("laplace1", "laplace10", "rail", "convdiff", "sweep", "lyapunov", "sensors", "cube", "cantilever", *DESCRIPTORS)
HALVES = {"tuning": [*TUNING, "sensors"], "judging": list(JUDGING)}
CORPUS = [name for names in HALVES.values() for name in names]
