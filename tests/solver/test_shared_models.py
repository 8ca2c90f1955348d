"""The public benchmark models, which are not shipped."""

from functools import cache

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from batch import Case
from systems import MAIN_METHODS, PUBLISHED, RADI, with_each
from verdict import faults

from support import dense, read_system, shared_path

FOLDER = shared_path("models")
DEFAULT = ("hf2d1", "hf2d6_m529", "hf2d_cd1", "ac10", "CDplayer", "building", "iss", "heat-cont", "pde", "rail_371", "rail_1357")


@cache
def variables(name):
    return read_system(FOLDER / name) if (FOLDER / name).is_dir() else scipy.io.loadmat(FOLDER / f"{name}.mat")


@cache
def model(name):
    found = variables(name)
    A, E = (scipy.sparse.csr_matrix(found[key], dtype=float) if key in found else None for key in "AE")
    return Case(A, dense(found["B"]), dense(found["C"]), E, name=name)


@pytest.mark.parametrize("ranks", [1, 2])
def test_default_options(solve, ranks):
    solve([model(name) for name in DEFAULT], ranks)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_every_method_on_the_rail(solve, ranks):
    solve(with_each([model("rail_371")], (*MAIN_METHODS, *PUBLISHED, RADI[1])[ranks - 1 :: 1 if ranks == 1 else 3]), ranks)


def test_the_program_solves_the_rail_from_its_files(program):
    files = [word for name in "AEBC" for word in (f"-{name}", next((FOLDER / "rail_5177").glob(f"*{name}*")))]
    matrices = {name: scipy.io.mmread(str(path)) for name, path in zip("AEBC", files[1::2], strict=True)}
    assert not faults(Case(**matrices), program(*files, ranks=2))


def test_galerkin_solves_iss(solve):
    solve([model("iss").using("-are_type galerkin")])


def test_an_ill_conditioned_mass_matrix(solve):
    solve(with_each([model("tl")], ["", "-are_space rational"]))


@pytest.mark.parametrize("name", ["heat-cont", "pde", "building", "CDplayer"])
def test_gramians(solve, name):
    """The files hold factors of both Gramians: S'S of controllability, and R'R of observability."""
    system, damped = model(name), name in ("heat-cont", "pde")
    sides = {"S": Case(system.A, B=system.B, form="filter", tol=1e-9, name="S"), "R": Case(system.A, C=system.C, tol=1e-9, name="R")}
    cases = with_each(sides.values(), ["-are_type pnk", "-are_type galerkin", *["-are_type radi"] * damped])
    for case, result in zip(cases, solve(cases), strict=True):
        stored = dense(variables(name)[case.name])
        assert np.linalg.norm(result.Z @ result.Z.T - stored.T @ stored) < 1e-6 * np.linalg.norm(stored.T @ stored), case.options
