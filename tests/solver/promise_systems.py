"""Seeded random problems that try the promise of status 0. A problem depends only on its seed and its number."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import scipy.linalg
import scipy.sparse
from batch import Case
from promise import Problem, reference_of
from random_systems import EXTRAS, KINDS, METHODS, _mass, _orthogonal, _pencil, _weights
from systems import rod, rod_mass
from units import DECADES, random_units
from verdict import factor

LARGE_SHARE = 0.025
NUMBERS_PER_LARGE_PLANT = 250  # its reference takes a second or two, so the large draws among so many numbers share one plant


def _small_base(rng, p, q, unstable, largest=40):
    """A, B and C for E = I."""
    n = int(rng.integers(1, 7) if rng.random() < 0.25 else rng.integers(7, largest + 1))
    kind = KINDS[rng.integers(len(KINDS))]
    B, C = (rng.standard_normal(shape) * 10 ** rng.uniform(-1, 1) for shape in ((n, p), (q, n)))
    return _pencil(rng, n, kind, "none", unstable)[0], B, C, kind.__name__[1:]


def _two_parts(rng, p, q, unstable):
    """Two plants side by side, each with inputs and outputs of its own, so that one can weigh nothing in the residual."""
    first, second = _small_base(rng, p // 2, q // 2, unstable, 20), _small_base(rng, p - p // 2, q - q // 2, 0, 20)
    return *(scipy.linalg.block_diag(a, b) for a, b in zip(first[:3], second[:3], strict=True)), f"{first[3]} beside {second[3]}"


def _with_mode(rng, A, B, C, rate, visibility):
    """Appends a real mode or a pair with this real part. The states and the inputs drive it, and only C can show it."""
    frequency = 10 ** rng.uniform(-1, 1.5)
    mode = np.array([[rate, frequency], [-frequency, rate]] if rng.random() < 0.4 else [[rate]])
    n, k = len(A), len(mode)
    A = np.block([[A, np.zeros((n, k))], [rng.standard_normal((k, n)) * rng.integers(2), mode]])
    B = np.vstack([B, rng.standard_normal((k, B.shape[1])) * B.std() if B.size > 1 else np.ones((k, B.shape[1]))])
    C = np.hstack([C, visibility * abs(C).max() * rng.standard_normal((len(C), k))])
    U = _orthogonal(rng, n + k) if rng.random() < 0.5 else np.eye(n + k)[rng.permutation(n + k)]
    return U @ A @ U.T, U @ B, C @ U.T


def _with_mass(rng, A, B, mass):
    """The same plant with E. A definite one keeps a symmetric A symmetric; the last matrix changes the states."""
    E = _mass(rng, len(A), mass)
    if mass != "definite":
        return (A, B, E, np.eye(len(A))) if E is None else (E @ A, E @ B, E, np.eye(len(A)))
    root = np.linalg.cholesky(E)
    product = root @ A @ root.T
    return (product + product.T) / 2 if np.array_equal(A, A.T) else product, root @ B, E, root.T


def _random_weights(rng, C, p, coupled, decades):
    """Q, R and S, in which each output and each input has a weight of up to so many orders above or below 1."""
    q = len(C)
    drawn = _weights(rng, np.eye(q), p) if coupled else {"Q": np.eye(q), "R": np.eye(p)} if decades else {}
    outputs, inputs = (10 ** (rng.uniform(-decades, decades, count) / 2) for count in (q, p))
    scales = {"Q": np.outer(outputs, outputs), "R": np.outer(inputs, inputs), "S": np.outer(outputs, inputs)}
    weights = {name: matrix * scales[name] for name, matrix in drawn.items() if matrix.size}
    return weights | ({"S": C.T @ weights["S"]} if "S" in weights else {})


def _as_state_weight(rng, plant):
    """The textbook's call: no C, and a Q of order n that is either C'C or diagonal."""
    n = len(plant.A)
    Q = plant.C.T @ plant.C if rng.random() < 0.5 else np.diag(10 ** rng.uniform(-3, 3, n) * (np.arange(n) % rng.integers(1, 4) == 0))
    return replace(plant, C=None, Q=Q, S=None, name=f"{plant.name}, Q of order n")


def _with_start(rng, plant):
    """Twice the solution stabilizes too."""
    exact, equation = reference_of(plant), plant.equation
    if not exact:
        return plant
    Z = factor(2 * exact.X)
    name = str(rng.choice(["X0", "K0"]))
    return replace(plant, name=f"{plant.name}, {name}", **{name: Z if name == "X0" else equation.gain(Z)})


def small_plant(rng):
    """A dense plant, and its flaw."""
    p, q = int(rng.integers(1, 5)) if rng.random() < 0.85 else 0, int(rng.integers(1, 5))
    mode = str(rng.choice(["none", "hidden", "faint", "axis"], p=[0.63, 0.15, 0.15, 0.07] if p else [0.9, 0.05, 0.05, 0]))
    unstable = int(rng.integers(1, 4)) if rng.random() < (0.3 if p else 0.04) else 0
    split = q > 1 and p != 1 and rng.random() < 0.3
    A, B, C, kind = (_two_parts if split else _small_base)(rng, p, q, unstable)
    if mode != "none":
        rate = 0.0 if mode == "axis" else 10 ** rng.uniform(-2, 1.5)
        A, B, C = _with_mode(rng, A, B, C, rate, 10 ** rng.uniform(-14, -3) if mode == "faint" else 0.0)
    mass = str(rng.choice(["none", "definite", "nonsymmetric"], p=[0.8, 0.1, 0.1] if split else [0.5, 0.3, 0.2]))
    A, B, E, states = _with_mass(rng, A, B, mass)
    C, speed = C @ states, 10 ** rng.uniform(-6, 6) if rng.random() < 0.15 else 1.0
    decades = int(rng.choice([0, 0, 2, 4, DECADES, DECADES]))
    weights = _random_weights(rng, C, p, not split and mode != "axis" and rng.random() < 0.35, decades)
    name = f"n {len(A)}, p {p}, q {q}, {kind}, E {mass}, {unstable} unstable, mode {mode}, speed {speed:.0e}"
    plant = Case(speed * A, speed * B if p else None, C, E, name=f"{name}, weights {''.join(weights) or 'none'} 1e{decades}", **weights)
    flaw = "axis" if mode == "axis" else "unstable" if not p and (unstable or mode != "none") else None
    if p and not flaw and rng.random() < 0.07:
        plant = _as_state_weight(rng, plant)
    return _with_start(rng, plant) if p and not flaw and rng.random() < 0.07 else plant, flaw


def _large_plate(rng, p, q, reaction):
    """Heat flow on a rectangle, by differences or elements. Sensors that are even in x are blind to the odd modes."""
    nx, ny = int(rng.integers(21, 24)), 20
    elements, even, wind = rng.random() < 0.5, rng.random() < 0.6, rng.choice([0, 0, 4.0])
    Mx, My = (rod_mass(k) if elements else scipy.sparse.identity(k) for k in (nx, ny))
    E = scipy.sparse.kron(My, Mx, "csr")
    A = scipy.sparse.kron(My, rod(nx)) + 1.3 * scipy.sparse.kron(rod(ny, wind), Mx) + reaction * rng.uniform(35, 75) * E
    C = rng.random((q, ny, nx)) * (rng.random((q, ny, nx)) < rng.choice([0.03, 1]))
    C = C + C[:, :, ::-1] if even else C
    name = f"plate by {'elements' if elements else 'differences'}, wind {wind}, {'even' if even else 'any'} sensors"
    return A.tocsr(), rng.standard_normal((nx * ny, p)), C.reshape(q, -1), E if elements else None, name


def _large_channel(rng, p, q, reaction):
    """A flow with a pocket of growth. The sensors lie upstream, where the unstable modes are exponentially small."""
    n, wind = int(rng.integers(401, 461)), rng.uniform(10, 60)
    x = np.arange(1, n + 1) / (n + 1)

    def bumps(count, first, last, width):
        return np.exp(-(((x - rng.uniform(first, last, (count, 1))) / width) ** 2))

    growth = reaction * (wind**2 / 4 + rng.uniform(300, 600)) * np.exp(-(((x - 0.7) / 0.12) ** 2))
    A = (rod(n, wind) + scipy.sparse.diags(growth)).tocsr()
    return A, 100 * bumps(p, 0.55, 0.7, 0.03).T, bumps(q, 0.05, 0.5, 0.02), None, f"channel, wind {wind:.0f}"


@lru_cache(maxsize=2)
def large_plant(seed, number):
    """A sparse plant above the order up to which the solver could look at all eigenvalues, and its flaw."""
    rng = np.random.default_rng([seed, number, 1])
    p, q = int(rng.integers(1, 4)) if rng.random() < 0.85 else 0, int(rng.integers(1, 4))
    reaction = bool(p) and rng.random() < 0.7
    A, B, C, E, kind = (_large_plate if rng.random() < 0.6 else _large_channel)(rng, p, q, reaction)
    mode = str(rng.choice(["none", "hidden", "axis"], p=[0.6, 0.25, 0.15] if p else [1, 0, 0]))
    if mode != "none":  # an oscillator that a state drives, far from the origin at which a search for eigenvalues may start
        rate, frequency = rng.uniform(0.5, 5) * (mode == "hidden"), 10 ** rng.uniform(0.5, 3)
        drive = scipy.sparse.csr_matrix(([1.0], ([0], [rng.integers(A.shape[0])])), (2, A.shape[0]))
        A = scipy.sparse.bmat([[A, None], [drive, np.array([[rate, frequency], [-frequency, rate]])]], "csr")
        E = None if E is None else scipy.sparse.block_diag([E, np.eye(2)], "csr")
        B, C = np.vstack([B, rng.standard_normal((2, p))]), np.pad(C, ((0, 0), (0, 2)))
    decades = int(rng.choice([0, 2, 4]))
    name = f"n {A.shape[0]}, p {p}, q {q}, {kind}, reaction {reaction}, mode {mode}, weights 1e{decades}"
    return Case(A, B if p else None, C, E, name=name, **_random_weights(rng, C, p, False, decades)), "axis" if mode == "axis" else None


def random_options(seed, number):
    """Apart from the problem, so that a search for one method need not draw the others' problems."""
    rng = np.random.default_rng([seed, number, 2])
    if rng.random() < 0.3:
        return "-are_type pnk"
    return f"{rng.choice(METHODS)} -are_space {rng.choice(['auto', 'extended', 'rational'])} {rng.choice(EXTRAS)}".strip()


def random_problem(seed, number):
    rng = np.random.default_rng([seed, number, 3])
    plant, flaw = large_plant(seed, number // NUMBERS_PER_LARGE_PLANT) if rng.random() < LARGE_SHARE else small_plant(rng)
    options = random_options(seed, number)
    if plant.B is None:
        options = options.replace(" -are_radi_gain_only", "")
    return Problem(plant, random_units(rng, plant), str(rng.choice(["control", "filter", "transposed"])), options, flaw)
