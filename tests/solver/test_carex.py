"""The examples of CAREX that are given by formulas and have semidefinite weights, with the collection's hard parameters.

P. Benner, A. J. Laub and V. Mehrmann, A collection of benchmark examples for the numerical solution of algebraic Riccati
equations I: continuous-time case, 1995. The numbers are those of its version 2.0, as in SLICOT's BB01AD. Example 2.5 has an
indefinite Q, and the others that are missing are tables of data.
"""

import numpy as np
import pytest
import scipy.linalg
from batch import Case
from promise import Problem, assert_kept, reference_of
from systems import MAIN_METHODS, rod, rod_mass
from units import Units, random_units


def example(name, **matrices):
    return Case(name=f"CAREX {name}", **{key: np.array(matrix, dtype=float) for key, matrix in matrices.items()})


def double_integrator():
    return example("1.1", A=[[0, 1], [0, 0]], B=[[0], [1]], Q=[[1, 0], [0, 2]]), np.array([[2, 1], [1, 2]])


def uncontrollable_and_unobservable():
    plant = example("1.2", A=[[4, 3], [-4.5, -3.5]], B=[[1], [-1]], Q=[[9, 6], [6, 4]])
    return plant, (1 + np.sqrt(2)) * plant.Q


def nearly_unstabilizable(eps):
    root = np.hypot(1, eps)
    cross = 1 / (2 + root)
    X = np.array([[(1 + root) / eps**2, cross], [cross, (1 - (eps * cross) ** 2) / 4]])
    return example(f"2.1, {eps:g}", A=[[1, 0], [0, -2]], B=[[eps], [0]], C=[[1, 1]]), X


def nearly_singular_input_weight(eps):
    return example(f"2.2, {eps:g}", A=[[-0.1, 0], [0, -0.02]], B=[[0.1, 0], [0.001, 0.01]], C=[[10, 100]], R=[[1 + eps, 1], [1, 1]]), None


def large_coupling(eps):
    root = np.sqrt(1 + 2 * eps)
    return example(f"2.3, {eps:g}", A=[[0, eps], [0, 0]], B=[[0], [1]], Q=np.eye(2)), np.array([[root / eps, 1], [1, root]])


def ill_conditioned_hamiltonian(eps):
    fast, slow = 2 + eps + np.hypot(2 + eps, eps), eps * (1 + np.sqrt(2))
    X = np.array([[fast + slow, fast - slow], [fast - slow, fast + slow]]) / 2
    return example(f"2.4, {eps:g}", A=[[1 + eps, 1], [1, 1 + eps]], B=np.eye(2), Q=eps**2 * np.eye(2)), X


def badly_scaled(eps):
    V, rates, weights = np.eye(3) - 2 / 3, eps * np.arange(1, 4), np.array([1 / eps, 1, eps])
    X = V * (eps * (rates + np.sqrt(rates**2 + weights / eps))) @ V
    return example(f"2.6, {eps:g}", A=V * rates @ V, B=np.eye(3), C=V, Q=np.diag(weights), R=eps * np.eye(3)), X


def magnetic_tape(eps):
    A = np.array([[0, 0.4, 0, 0], [0, 0, 0.345, 0], [0, -0.524, -0.465, 0.262], [0, 0, 0, -1]]) / [[1], [1], [eps], [eps]]
    return example(f"2.7, {eps:g}", A=A, B=[[0], [0], [0], [1 / eps]], C=np.eye(4)[[0, 2]]), None


def poles_near_the_axis(eps):
    A = scipy.linalg.block_diag([[-eps, 1], [-1, -eps]], [[eps, 1], [-1, eps]])
    return example(f"2.8, {eps:g}", A=A, B=np.ones((4, 1)), C=np.ones((1, 4))), None


def string_of_vehicles(count):
    """The states are the velocities, with the distances between them."""
    n = 2 * count - 1
    identity, velocity = np.eye(n), (np.arange(n) % 2 == 0)[:, None]
    A = np.where(velocity, -identity, np.eye(n, k=-1) - np.eye(n, k=1))
    return example(f"3.1, {count}", A=A, B=identity[:, ::2], C=identity[1::2], Q=10 * np.eye(count - 1)), None


def circulant(n):
    identity, rates = np.eye(n), 2 * np.cos(2 * np.pi * np.arange(n) / n) - 2
    A = np.roll(identity, 1, 0) + np.roll(identity, -1, 0) - 2 * identity
    return example(f"3.2, {n}", A=A, B=identity, Q=identity), scipy.linalg.circulant(np.fft.ifft(rates + np.hypot(rates, 1)).real)


def chain_of_integrators(n, weight):
    return example(f"4.1, {n}, {weight:g}", A=np.eye(n, k=1), B=np.eye(n)[:, -1:], C=np.eye(n)[:1], Q=[[weight]], R=[[weight]]), None


def heat_flow(n, conductivity=0.01, first=0.2, last=0.3):
    """Linear elements, with the mass matrix inverted. The input and the output act on the same interval."""
    h = 1 / (n + 1)
    ends = np.clip((np.array([[first], [last]]) - h * np.arange(1, n + 1)) / h, -1, 1)
    load = h * np.diff(ends - ends * abs(ends) / 2, axis=0)  # the integrals of the hat functions over the interval
    inverse = np.linalg.inv(h * rod_mass(n).toarray())
    return example(f"4.2, {n}", A=inverse @ (conductivity * h * rod(n).toarray()), B=inverse @ load.T, C=load), None


def springs_and_dashpots(count, mass=4.0, damping=4.0, stiffness=1.0):
    identity, stretch = np.eye(count), np.diff(np.eye(count), axis=0)
    A = np.block([[0 * identity, identity], [-stiffness / mass * stretch.T @ stretch, -damping / mass * identity]])
    B = np.vstack([np.zeros((count, 2)), identity[:, [0, -1]] * [1, -1] / mass])
    return example(f"4.3, {count}", A=A, B=B, Q=np.eye(2 * count)), None


# Each is a plant, and X where it has a closed form.
EXAMPLES = [
    double_integrator(),
    uncontrollable_and_unobservable(),
    *map(nearly_unstabilizable, (1, 1e-6)),
    *map(nearly_singular_input_weight, (1, 1e-8)),
    *map(large_coupling, (1, 1e6)),
    *map(ill_conditioned_hamiltonian, (1, 1e-7)),
    *map(badly_scaled, (1, 1e6)),
    *map(magnetic_tape, (1, 1e-6)),
    *map(poles_near_the_axis, (1, 1e-3, 1e-6)),
    string_of_vehicles(20),
    circulant(64),
    chain_of_integrators(21, 1),
    chain_of_integrators(21, 100),
    heat_flow(100),
    springs_and_dashpots(30),
]
PLANTS = [plant for plant, _ in EXAMPLES]


@pytest.mark.parametrize(("plant", "X"), EXAMPLES, ids=[plant.name for plant in PLANTS])
def test_the_reference(plant, X):
    exact = reference_of(plant)
    assert Problem(plant, Units.natural(plant)).reference is exact is not None
    if X is not None:
        gain = np.linalg.solve(plant.equation.R, plant.B.T @ X)
        assert exact.errors(gain - exact.gain).max() < 1e-14 + 10 * exact.error < 1e-9


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_default_options(tmp_path, ranks):
    assert_kept([Problem(plant, Units.natural(plant)) for plant in PLANTS], tmp_path, ranks)


def test_other_methods_are_right_or_say_that_they_failed(tmp_path):
    problems = [Problem(plant, Units.natural(plant), options=options) for plant in PLANTS for options in MAIN_METHODS[1:]]
    assert_kept(problems, tmp_path, must_solve=lambda problem: None)


def test_other_units(tmp_path):
    rng = np.random.default_rng(0)
    problems = [Problem(plant, random_units(rng, plant), form) for plant in PLANTS for form in ("control", "filter")]
    assert_kept(problems, tmp_path, must_solve=lambda problem: None)
