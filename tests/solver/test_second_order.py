"""Structures given as M, D and K, against SciPy on their first-order form."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse
from batch import Case, solve_batch
from structured_systems import dense_answer, first_order, structure, undisguised

from support import Equation, dense, run_parric, shared_path, write_system
from support.marks import needs_matio


def draw(damping="points", rigid=False):
    rng = np.random.default_rng(5)
    system = structure(rng, damping, rigid, 7, 2, 3)
    system.Cv = rng.standard_normal(system.C.shape)
    return system


def assert_right(result, plant):
    assert (result.structure, result.n) == ("second_order", len(plant.A))
    assert undisguised(plant).error(result, dense_answer(plant)) < 1e-6


@needs_matio
def test_each_way_to_name_the_matrices(tmp_path, program):
    system = draw()
    write_system(tmp_path / "in", **vars(system))
    scipy.io.savemat(tmp_path / "in.mat", {"Cp" if name == "C" else name: matrix for name, matrix in vars(system).items()})
    options = {"mass": "M", "damping": "D", "stiffness": "K", "B": "B", "C": "C", "Cv": "Cv"}
    files = [word for option, name in options.items() for word in (f"-{option}", tmp_path / "in" / f"{name}.mtx")]
    assert_right(program(*files, "-out_system", tmp_path / "out", ranks=3), first_order(system))
    assert_right(program("-system", tmp_path / "out"), first_order(system))
    assert_right(program("-system", tmp_path / "in.mat", ranks=2), first_order(system))
    system.D, system.C = 0 * system.D, 0 * system.C
    assert_right(program("-system", tmp_path / "in", "-damping", "none", "-C", "none"), first_order(system))


def test_a_weight_on_positions_and_velocities(tmp_path, program):
    system = draw("gyroscopic", rigid=True)
    energy = scipy.linalg.block_diag(system.K + system.M, system.M)
    write_system(tmp_path / "in", M=system.M, D=system.D, K=system.K, B=system.B, Q=energy)
    plant = first_order(system)
    result = program("-system", tmp_path / "in", "-Q", tmp_path / "in" / "Q.mtx", ranks=2)
    assert_right(result, Case(plant.A, plant.B, np.eye(14), plant.E, energy))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-mass M.mtx -B B.mtx -C C.mtx", "give it with -stiffness"),
        ("-system . -damping B.mtx", "must be 7 x 7 to match M"),
        ("-system . -Cv M.mtx", "must be 3 x 7 to match M and C"),
        ("-system . -K0 C.mtx", "must be 2 x 14"),
        ("-system . -E M.mtx", "-E does not belong to a system of second order"),
        ("-A K.mtx -B B.mtx -Cv C.mtx", "-Cv does not belong to a system of first order"),
        ("-system named_E", "If E is the damping"),
    ],
)
def test_misfits(tmp_path, options, message):
    system = draw()
    write_system(tmp_path, **vars(system))
    write_system(tmp_path / "named_E", M=system.M, E=system.D, K=system.K, B=system.B, C=system.C)
    assert message in run_parric(*options.split(), status=1, cwd=tmp_path).stderr


def equation_of(matrices, form="control"):
    M, D, K = (scipy.sparse.csr_matrix(matrices[name]) for name in "MDK")
    B, C, one = dense(matrices["B"]), dense(matrices["C"]), scipy.sparse.identity(M.shape[0])
    A, E = scipy.sparse.bmat([[None, one], [-K, -D]]), scipy.sparse.block_diag([one, M])
    return Equation(A, np.vstack([0 * B, B]), np.hstack([C, 0 * C]), E, form=form)


@pytest.mark.parametrize(("form", "ranks"), [("control", 2), ("filter", 1)])
def test_a_steel_strip_needs_a_small_space(tmp_path, program, form, ranks):
    """Any projection of a damped structure is stable, so no restart is needed either."""
    result = program("-model", "cantilever2d", "-model_n0", 8, "-are_form", form, "-out_system", tmp_path / "strip", ranks=ranks)
    equation = equation_of({name: scipy.io.mmread(str(tmp_path / "strip" / f"{name}.mtx")) for name in "MDKBC"}, form)
    assert equation.residual(result.Z) < 1.1e-8
    assert equation.gain_error(result.Z, result.gain) < 1e-10
    assert result.stability_evidence == "dissipativity"
    assert result.dimension < 100


@pytest.mark.parametrize("ranks", [1, 3])
@needs_matio
def test_lf10(program, ranks):
    path = shared_path("models", "LF10.mat")
    result, equation = program("-system", path, ranks=ranks), equation_of(scipy.io.loadmat(path))
    assert equation.residual(result.Z) < 1e-8
    assert equation.gain_error(result.Z, result.gain) < 1e-10
    assert equation.closed_loop_abscissa(result.gain) < 0


def modal_gain(system):
    """SciPy's gain, from modal coordinates in which the energy is the squared length."""
    squares, modes = scipy.linalg.eigh(system.K, system.M)
    omega, zero = np.sqrt(squares), 0 * system.M
    A, B = np.block([[zero, np.diag(omega)], [-np.diag(omega), -modes.T @ system.D @ modes]]), modes.T @ system.B
    B, C = np.vstack([0 * B, B]), np.hstack([system.C @ modes / omega, system.Cv @ modes])
    on_position, on_velocity = np.hsplit(B.T @ scipy.linalg.solve_continuous_are(A, B, C.T @ C, np.eye(B.shape[1])), 2)
    return on_position * omega @ modes.T @ system.M, on_velocity @ modes.T @ system.M


def test_variants_of_a_steel_strip(tmp_path):
    """Each half of the gain has to be right by itself, though in SI units they differ by orders."""
    run_parric("-model", "cantilever2d", "-model_n0", 2, "-no_solve", "-out_system", tmp_path)
    strip = {name: dense(scipy.io.mmread(str(tmp_path / f"{name}.mtx"))) for name in "MDKBC"}
    strip["Cv"], n = 0 * strip["C"], len(strip["M"])
    variants = {
        "velocity output": {"C": strip["Cv"], "Cv": strip["C"] / 600},
        "dampers at points": {"D": strip["D"] + 300 * np.diag(np.isin(np.arange(n), [n // 4 + 1, n // 2 + 1]))},
        "gyroscopic": {"D": strip["D"] + 200 * strip["M"] @ np.kron(np.eye(n // 2), [[0, 1], [-1, 0]])},
    }
    systems = {name: SimpleNamespace(**strip | change) for name, change in variants.items()}
    results = solve_batch([first_order(system) for system in systems.values()], tmp_path / "batch")
    for (name, system), result in zip(systems.items(), results, strict=True):
        assert result.stable and result.reason.startswith("CONVERGED"), name
        for found, expected in zip(np.hsplit(result.gain, 2), modal_gain(system), strict=True):
            assert np.linalg.norm(found - expected) < 1e-4 * np.linalg.norm(expected), name
