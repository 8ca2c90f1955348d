"""Ordinary models on which a small residual says little about the controller."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from batch import Case, solve_batch
from promise import GAIN_TOL, SLACK, Problem, assert_kept
from systems import MAIN_METHODS, ports, rod, rod_mass, shifted
from units import Units, random_units


def posed(plant, flaw=None, **units):
    """The plant in natural units, but for those that are named."""
    scales = vars(Units.natural(plant)) | {name: np.array(scale, dtype=float) for name, scale in units.items()}
    return Problem(plant, Units(**scales | {"name": ", ".join(units) or "natural"}), flaw=flaw)


def small(name, **matrices):
    return Case(name=name, **{key: np.array(matrix, dtype=float) for key, matrix in matrices.items()})


def blind_sensor(side):
    """A plate that heats itself. The sensor's line is the node of one of the unstable modes."""
    A = shifted(scipy.sparse.kronsum(rod(side), 0.8 * rod(side)), 52.0)
    heaters, line = np.zeros((side, side, 2)), np.zeros((side, side))
    heaters[1:4, 1:4, 0] = heaters[-4:-1, 2:5, 1] = line[:, side // 2] = 1
    return posed(Case(A, heaters.reshape(-1, 2), line.reshape(1, -1) / side, name=f"sensor on a nodal line, side {side}"))


def upstream_sensor(n):
    """The flow carries all that grows in the pocket away from the sensor."""
    x = np.arange(1, n + 1) / (n + 1)
    A = (rod(n, 80.0) + scipy.sparse.diags(2200 * np.exp(-(((x - 0.7) / 0.15) ** 2)))).tocsr()
    B, C = 50 * np.exp(-(((x - 0.6) / 0.02) ** 2)), np.exp(-(((x - 0.1) / 0.02) ** 2))
    return posed(Case(A, B[:, None], C[None], name=f"sensor upstream, n {n}"))


def hidden_oscillator(frequency, rate):
    """A rod drives an oscillator that no output sees, far up the imaginary axis."""
    n = 60
    A = scipy.sparse.block_diag([rod(n), [[rate, frequency], [-frequency, rate]]], "lil")
    A[n, n // 3] = 1
    B, C = ports(n + 2, 1, 1).values()
    C[:, n:] = 0
    return posed(Case(A.tocsr(), B, C, name=f"hidden oscillator at {rate} + {frequency}i"), None if rate else "axis")


def low_pass(frequency, damping):
    """In SI units the velocity is `frequency` times the position."""
    A, B = frequency * np.array([[0, 1], [-1, -2 * damping]]), [[0], [frequency]]
    return posed(small(f"low pass at {frequency:g}", A=A, B=B, C=[[1, 0]]), states=[1, 1 / frequency])


def two_rods(weight):
    """Each has an input and an output. A common weight on both leaves a rod's gain as it is."""
    n = 45
    A, E = scipy.sparse.block_diag([rod(n), 0.03 * rod(n)], "csr"), scipy.sparse.block_diag(2 * [rod_mass(n)], "csr")
    B, C = (scipy.linalg.block_diag(*pair) for pair in zip(ports(n, 1, 1, 1).values(), ports(n, 1, 1, 2).values(), strict=True))
    return Case(A, B, C, E, Q=np.diag([weight, 1]), R=np.diag([weight, 1]), name=f"two rods, weight {weight:g}")


def two_gramians(weight):
    rods = two_rods(weight)
    return posed(Case(rods.A, C=rods.C, E=rods.E, Q=rods.Q, name=f"Gramian of {rods.name}"))


def crane(name, **weights):
    """A trolley's position and velocity, and the angle and rate of the load that hangs from it."""
    return small(name, A=[[0, 1, 0, 0], [0, -0.1, 3.9, 0], [0, 0, 0, 1], [0, 0.05, -6.9, 0]], B=[[0], [0.2], [0], [-0.1]], **weights)


def insulated_rod(n):
    """Only a difference of temperatures is weighted, so nothing holds the mean."""
    stretch = scipy.sparse.diags([-1.0, 1.0], [0, 1], (n - 1, n))
    A, C = (-(n**2) * stretch.T @ stretch).tocsr(), np.eye(1, n, 2) - np.eye(1, n, n - 5)
    return posed(Case(A, np.eye(n, 1), C, name=f"insulated rod, n {n}"), "axis")


TANKS = Case(rod(5, 4.0).toarray(), **ports(5, 2, 1), name="five tanks")
SOLVABLE = [
    *map(blind_sensor, (9, 21)),
    *map(upstream_sensor, (120, 410)),
    hidden_oscillator(3.0, 0.5),
    hidden_oscillator(2000.0, 0.5),
    posed(small("nothing weighted", A=[[3, 1], [0, -1]], B=[[0], [2]], C=[[1, 1]], Q=[[0]])),
    posed(small("the cost (2x - u)^2 hides a pole at 1", A=[[-1]], B=[[1]], C=[[2]], R=[[1]], S=[[-2]])),
    *(low_pass(frequency, damping) for frequency, damping in ((1e-5, 0.7), (3e4, 0.1), (5e5, 0.7), (1e8, 0.01))),
    *(posed(two_rods(weight)) for weight in (1e-12, 1e9, 1e16)),
    *map(two_gramians, (1e-12, 1e12)),
    posed(TANKS, states=[1e8, 1e-8, 1, 1e-8, 1e8], inputs=[1e-6, 1e6]),
    posed(TANKS, equations=[1e-8, 1e8, 1e4, 1, 1e-4]),
    posed(Case(TANKS.A, C=TANKS.C, name="Gramian of five tanks"), states=[1, 1e-8, 1e-8, 1e7, 1]),
    posed(small("weak input", A=[[800]], B=[[3e-7]], C=[[1]], Q=[[50]])),
    posed(Case(shifted(rod(30), 15.0), **ports(30, 1, 1), R=np.array([[1e14]]), name="costly input on an unstable rod")),
    posed(crane("crane with Q alone", Q=np.diag([10, 1, 100, 1]), R=[[0.01]])),
    posed(crane("crane with a Q of rank 1", Q=np.outer([1, 0, 2, 0], [1, 0, 2, 0]))),
]
UNSOLVABLE = [
    posed(crane("crane without a weight on its position", Q=np.diag([0, 1, 100, 1])), "axis"),
    *map(insulated_rod, (20, 450)),
    hidden_oscillator(40.0, 0.0),
    posed(Case(shifted(rod(30), 15.0), C=np.ones((1, 30)), name="Gramian of an unstable rod"), "unstable"),
]
PROBLEMS = SOLVABLE + UNSOLVABLE


@pytest.mark.parametrize("problem", SOLVABLE, ids=[problem.plant.name for problem in SOLVABLE])
def test_the_reference_is_accurate(problem):
    assert problem.reference.error < 1e-8


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_default_options(tmp_path, ranks):
    assert_kept(PROBLEMS, tmp_path, ranks)


@pytest.mark.parametrize("options", MAIN_METHODS[1:])
def test_other_methods(tmp_path, options):
    assert_kept([Problem(problem.plant, problem.units, "filter", options, problem.flaw) for problem in PROBLEMS], tmp_path)


def test_other_units(tmp_path):
    rng = np.random.default_rng(0)
    assert_kept([Problem(problem.plant, random_units(rng, problem.plant), flaw=problem.flaw) for problem in PROBLEMS], tmp_path)


def test_units_leave_each_entry_of_the_gain_as_it_is(tmp_path):
    rng, plant = np.random.default_rng(1), Case(shifted(rod(25, 6.0), 30.0), **ports(25, 2, 2), name="unstable rod")
    problems = [Problem(plant, random_units(rng, plant)) for _ in range(20)]
    for problem, result in zip(problems, assert_kept(problems, tmp_path), strict=True):
        assert np.allclose(problem.natural_gain(result.gain), problem.reference.gain, rtol=SLACK * GAIN_TOL, atol=0), str(problem)


def test_rounding_excuses_only_the_default_tolerance(tmp_path):
    """The terms of this residual are 1e17 times the constant one, so no X in double precision has a small residual."""
    plant = Case(shifted(rod(8), 30.0), **ports(8, 1, 1), R=np.array([[1e17]]))
    by_default, by_the_user = solve_batch([plant, plant.using("", tol=1e-8)], tmp_path)
    assert by_default.reason == "CONVERGED_ROUNDING"
    assert by_the_user.reason.startswith("DIVERGED")
    for result in (by_default, by_the_user):
        assert max(posed(plant).result_errors(result)) < GAIN_TOL
        assert result.gain_error <= GAIN_TOL
