"""Other units give the same controller, natural ones are left alone, and a Q of order n needs no C."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from batch import Case, solve_batch
from systems import plate, rod, rod_mass

from support import dense, run_parric

N = 64
X = np.arange(1, N + 1) / (N + 1)


def local(A, E=None):
    """An actuator upstream of a sensor, both with tiny tails."""
    return Case(scipy.sparse.csr_matrix(A), 30 * np.exp(-(((X[:, None] - 0.3) / 0.05) ** 2)), np.exp(-(((X[None] - 0.7) / 0.05) ** 2)), E)


def springs():
    identity, position = np.eye(N // 2), np.eye(N // 2)[[20]]
    A = np.block([[0 * identity, identity], [dense(rod(N // 2)) / 1000, -0.5 * identity]])
    return Case(A, np.eye(N)[:, [N // 2 + 10]], np.hstack([position, 0 * position]))


NATURAL = {
    "heat": local(rod(N)),
    "convection": local(rod(N, 60)),
    "elements": local(rod(N, 30), rod_mass(N)),
    "upwind": local(N * (np.eye(N, k=-1) - np.eye(N))),
    "plate": local(plate(8, 10)),
}
PLANTS = NATURAL | {"springs": springs()}


def rescaled(case, states, equations=None):
    rows = 1 / states if equations is None else equations
    E = None if case.E is None and equations is None else dense(case.equation.E) * np.outer(rows, states)
    return Case(dense(case.A) * np.outer(rows, states), rows[:, None] * case.B, case.C * states, E)


def exact_gain(case):
    equation = case.equation
    return equation.B.T @ equation.dense_solution() @ dense(equation.E)


def assert_gains(cases, gains, folder, ranks):
    """gains holds the exact gain in natural units, and the units of the states."""
    for number, (result, (exact, states)) in enumerate(zip(solve_batch(cases, folder, ranks), gains, strict=True)):
        assert result.reason in ("CONVERGED_TOL", "CONVERGED_ROUNDING"), (number, result)
        errors = np.linalg.norm(result.gain / states - exact, axis=1) / np.linalg.norm(exact, axis=1)
        assert errors.max() < 1e-4, number


@pytest.mark.parametrize(("name", "ranks"), [*((name, 1) for name in PLANTS), ("elements", 2), ("convection", 3)])
def test_other_units_give_the_same_gain(tmp_path, name, ranks):
    rng, plant = np.random.default_rng(1), PLANTS[name]
    noise, jump = 10 ** rng.uniform(-4, 4, (2, N)), np.where(X > 0.5, 1e8, 1)
    units = [(noise[0], None), (jump, None), (1 / jump, None), (noise[0], noise[1])]
    assert_gains([rescaled(plant, *pair) for pair in units], [(exact_gain(plant), states) for states, _ in units], tmp_path, ranks)


def test_a_ramp_and_decoupled_parts(tmp_path):
    heat, ramp, halves = NATURAL["heat"], np.geomspace(1e-4, 1e4, N), np.repeat([1e-4, 1e4], N)
    pair = Case(*(scipy.linalg.block_diag(dense(M), 2 * dense(M)) for M in (heat.A, heat.B, heat.C)))
    assert_gains([rescaled(heat, ramp), rescaled(pair, halves)], [(exact_gain(heat), ramp), (exact_gain(pair), halves)], tmp_path, 1)


@pytest.mark.parametrize("name", NATURAL)
def test_natural_units_are_left_alone(tmp_path, name):
    assert "units: as given" in run_parric(*NATURAL[name].export(tmp_path), "-are_view").stdout


def test_a_symmetric_pencil_stays_symmetric(tmp_path):
    states = 10 ** np.random.default_rng(2).uniform(-4, 4, N)
    output = run_parric(*rescaled(local(rod(N), rod_mass(N)), states, states).export(tmp_path), "-are_view").stdout
    assert "units: balanced" in output
    assert "the pencil is symmetric" in output


@pytest.mark.parametrize(("form", "ranks"), [("control", 1), ("filter", 2), ("control", 3)])
def test_a_weight_on_the_states(program, form, ranks):
    rng, plant = np.random.default_rng(3), NATURAL["plate"]
    natural, states = Case(plant.A, plant.B, rng.standard_normal((3, N))), 10 ** rng.uniform(-4, 4, N)
    user = rescaled(natural, states)
    Q = user.C.T @ user.C
    case = Case(user.A, user.B, Q=Q) if form == "control" else Case(user.A.T, C=user.B.T, Q=Q, form=form)
    gain, exact = program(case=case, ranks=ranks).gain, exact_gain(natural)
    assert np.linalg.norm((gain if form == "control" else gain.T) / states - exact) < 1e-4 * np.linalg.norm(exact)


@pytest.mark.parametrize(
    ("Q", "message"),
    [
        (np.eye(N) + 2 * np.eye(N, k=1) + 2 * np.eye(N, k=-1), "indefinite"),
        (np.eye(N, k=1) + np.eye(N, k=-1), "indefinite"),
        (np.eye(N) + np.eye(N, k=1), "not symmetric"),
    ],
)
def test_a_wrong_weight_is_refused(tmp_path, Q, message):
    plant = NATURAL["heat"]
    assert message in run_parric(*Case(plant.A, plant.B, Q=Q).export(tmp_path), status=1).stderr


def test_a_large_weight_of_full_rank_is_refused():
    run = run_parric("-model", "convdiff2d", "-model_n0", 100, "-C", "none", "-Q", 1, status=1)
    assert "will not be of low rank" in run.stderr
