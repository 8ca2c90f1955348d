"""Seeded random systems and solver settings. A case depends only on its seed and its number."""

from dataclasses import replace

import numpy as np
import scipy.linalg
from batch import Case
from verdict import reference

METHODS = (
    *3 * ["-are_type pnk"],
    "-are_type pnk -are_pnk_forcing quadratic",
    "-are_type pnk -are_pnk_published",
    "-are_type pnk -are_pnk_published -are_pnk_forcing quadratic",
    *2 * ["-are_type galerkin"],
    *2 * ["-are_type radi"],
    "-are_type radi -are_radi_gain_only",
)
EXTRAS = (
    *8 * [""],
    "-are_projected_every 3",
    "-are_complex_poles false",
    "-are_truncation 0",
    "-are_stabilize",
    "-are_check_stability",
    "-are_factor_memory 0",
)


def _orthogonal(rng, n):
    return np.linalg.qr(rng.standard_normal((n, n)))[0]


def _definite(rng, n, decades):
    U = _orthogonal(rng, n)
    M = U * 10 ** rng.uniform(0, decades, n) @ U.T
    return (M + M.T) / 2


def _symmetric(rng, n):
    return -_definite(rng, n, rng.uniform(1, 4))


def _dissipative(rng, n):
    skew = rng.standard_normal((n, n))
    return _symmetric(rng, n) + rng.uniform(0, 3) * (skew - skew.T)


def _nondissipative(rng, n):
    U, rates = _orthogonal(rng, n), 10 ** rng.uniform(0, 2, n)
    coupling = np.triu(rng.standard_normal((n, n)), 1) * np.sqrt(np.outer(rates, rates)) * rng.uniform(1, 4) / np.sqrt(n)
    return U @ (coupling - np.diag(rates)) @ U.T


def _oscillatory(rng, n):
    damping = 10 ** rng.uniform(-2.5, -0.5)
    blocks = [[[0, w], [-w, -2 * damping * w]] for w in 10 ** rng.uniform(0, 2, n // 2)]
    return scipy.linalg.block_diag(*blocks, *(n % 2) * [[[-1.0]]])


def _banded(rng, n):
    wind = rng.uniform(0, 1.5)
    return n * (np.eye(n, k=-1) * (1 + wind) - 2 * np.eye(n) + np.eye(n, k=1) * (1 - wind))


def _gaussian(rng, n):
    M = rng.standard_normal((n, n))
    return M - (np.linalg.eigvals(M).real.max() + rng.uniform(0.1, 1)) * np.eye(n)


KINDS = (_symmetric, _dissipative, _nondissipative, _oscillatory, _banded, _gaussian)


def _mass(rng, n, kind):
    if kind == "none":
        return None
    E = _definite(rng, n, rng.uniform(0, 3))
    return E if kind == "definite" else E @ _orthogonal(rng, n)


def _pencil(rng, n, kind, mass, unstable):
    """A and E with the spectrum of the kind, shifted so that about `unstable` modes lie to the right of the axis."""
    A, E = kind(rng, n), _mass(rng, n, mass)
    if unstable:
        parts = np.unique(np.linalg.eigvals(A).real.round(9))[::-1]
        edge = min(unstable, len(parts))
        A = A - np.eye(n) * ((parts[edge - 1] + parts[edge]) / 2 if edge < len(parts) else 1.5 * parts[-1])
    if mass == "definite":
        root = np.linalg.cholesky(E)
        A = root @ A @ root.T
        A = (A + A.T) / 2 if kind is _symmetric else A
    elif E is not None:
        A = E @ A
    return A, E


def _weights(rng, Ct, p):
    """Q, R and S with C'QC - S R^-1 S' semidefinite."""
    q = Ct.shape[1]
    root = rng.standard_normal((q, rng.integers(1, q + 1)))
    weights = {"Q": root @ root.T}
    if p:
        weights["R"] = _definite(rng, p, 2) * 10 ** rng.uniform(-2, 1)
    if p and rng.random() < 0.5:
        mix = rng.standard_normal((root.shape[1], p))
        weights["S"] = Ct @ root @ (mix * rng.uniform(0.1, 0.9) / np.linalg.norm(mix, 2)) @ np.linalg.cholesky(weights["R"]).T
    return weights


def _with_start(rng, case):
    """The solution for a larger constant term stabilizes; a random gain may or may not."""
    kind = rng.choice(["X0", "K0", "random K0"])
    Q = case.equation.Q
    other = reference(replace(case, Q=rng.uniform(1, 10) * Q + rng.uniform(0, 1) * np.eye(len(Q)), tol=1e-4))
    if not other:
        return case
    start = {"X0": other.Z} if kind == "X0" else {"K0": other.gain if kind == "K0" else rng.standard_normal(other.gain.shape)}
    return replace(case, name=f"{case.name}, {kind}", **start)


def random_case(seed, number):
    rng = np.random.default_rng([seed, number])
    n = int(rng.integers(1, 7) if rng.random() < 0.2 else rng.integers(7, 61))
    p, q = int(rng.integers(1, 5)) if rng.random() < 0.87 else 0, int(rng.integers(1, 5))
    kind, mass = KINDS[rng.integers(len(KINDS))], rng.choice(["none", "definite", "nonsymmetric"])
    unstable = int(rng.integers(1, 4)) if p and rng.random() < 0.4 else 0
    A, E = _pencil(rng, n, kind, mass, unstable)
    B, Ct = rng.standard_normal((n, p)) * 10 ** rng.uniform(-1, 1), rng.standard_normal((n, q)) * 10 ** rng.uniform(-1, 1)
    weights = _weights(rng, Ct, p) if rng.random() < 0.4 else {}
    form = str(rng.choice(["control", "filter", "transposed"]))
    if form == "filter":
        B, C = Ct, B.T if p else None
    else:
        B, C = B if p else None, Ct.T
    options = f"{rng.choice(METHODS)} -are_space {rng.choice(['auto', 'extended', 'rational'])} {rng.choice(EXTRAS)}".strip()
    name = f"n {n}, p {p}, q {q}, {kind.__name__[1:]}, E {mass}, {unstable} unstable, weights {''.join(weights) or 'none'}"
    case = Case(A, B, C, E, form=form, tol=float(rng.choice([1e-8, 1e-8, 1e-8, 1e-5, 1e-10])), options=options, name=name, **weights)
    return _with_start(rng, case) if p and rng.random() < 0.2 else case
