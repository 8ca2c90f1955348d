"""Small plants, and what dense computations give for them."""

from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse

from support import dense


class Ordinary(NamedTuple):
    """x' = A x + B u, y = C x + D u"""

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray

    def response(self, s):
        return self.C @ np.linalg.solve(s * np.eye(len(self.A)) - self.A, self.B) + self.D

    def riccati(self, Q=None, R=None):
        """X and K for the cost of y and u."""
        Q, R = (np.eye(size) if weight is None else weight for weight, size in zip((Q, R), self.D.shape, strict=True))
        R, S = R + self.D.T @ Q @ self.D, self.C.T @ Q @ self.D
        X = scipy.linalg.solve_continuous_are(self.A, self.B, symmetric(self.C.T @ Q @ self.C), symmetric(R), s=S)
        return X, np.linalg.solve(R, self.B.T @ X + S.T)

    def dual(self):
        return Ordinary(self.A.T, self.C.T, self.B.T, self.D.T)

    def coprime_factors(self):
        """The normalized right ones, [N; M], as one stable system."""
        K, p = self.riccati()[1], self.B.shape[1]
        scale = np.linalg.inv(scipy.linalg.cholesky(np.eye(p) + self.D.T @ self.D))
        return Ordinary(self.A - self.B @ K, self.B @ scale, np.vstack([self.C - self.D @ K, -K]), np.vstack([self.D, np.eye(p)]) @ scale)


def symmetric(M):
    return (M + M.T) / 2


def values_of(X, Y):
    roots = [U * np.sqrt(np.maximum(lam, 0)) for lam, U in map(np.linalg.eigh, (X, Y))]
    return scipy.linalg.svdvals(roots[0].T @ roots[1])


def gramian_factor(A, B):
    """By Hammarling's method, which keeps the small values that the root of a Gramian loses."""
    T, U = scipy.linalg.schur(A.astype(complex))
    b, factor = U.conj().T @ B, np.zeros(T.shape, complex)
    for k in reversed(range(len(T))):
        size, rate = np.linalg.norm(b[k]), np.sqrt(-2 * T[k, k].real)
        factor[k, k] = size / rate
        if k and size > 1e-150:
            direction = b[k] / size * rate
            shifted = T[:k, :k] + T[k, k].conj() * np.eye(k)
            factor[:k, k] = -scipy.linalg.solve_triangular(shifted, b[:k] @ direction.conj() + T[:k, k] * factor[k, k])
            b[:k] -= np.outer(factor[:k, k], direction)
    return U @ factor


def hankel_values(plant):
    return scipy.linalg.svdvals(gramian_factor(plant.A.T, plant.C.T).conj().T @ gramian_factor(plant.A, plant.B))


def lqg_values(plant, Q=None, R=None, Qn=None, Rn=None):
    return values_of(plant.riccati(Q, R)[0], plant.dual().riccati(Qn, Rn)[0])


def largest_difference(values, expected):
    count = max(len(values), len(expected))
    return abs(np.pad(values, (0, count - len(values))) - np.pad(expected, (0, count - len(expected)))).max()


def frequencies(A):
    """0, a grid, and the peaks of the least damped modes."""
    poles = np.linalg.eigvals(A)
    peaks = sorted((pole for pole in poles if pole.imag > 0), key=lambda pole: abs(pole.real) / abs(pole))[:20]
    return [0, *np.geomspace(abs(poles).min() / 3, abs(poles).max() * 3, 20), *np.imag(peaks)]


def sampled_error(plant, model):
    return max(np.linalg.norm(plant.response(1j * w) - model.response(1j * w), 2) for w in frequencies(plant.A))


def loop_abscissa(plant, controller):
    Ac, Bc, Cc, _ = controller
    return np.linalg.eigvals(np.block([[plant.A, plant.B @ Cc], [Bc @ plant.C, Ac + Bc @ plant.D @ Cc]])).real.max()


def ordinary(A, B, C, E=None):
    E = np.eye(A.shape[0]) if E is None else dense(E)
    return Ordinary(np.linalg.solve(E, dense(A)), np.linalg.solve(E, dense(B)), dense(C), np.zeros((C.shape[0], B.shape[1])))


def rod(n=60, growth=0.0, drift=4.0, p=2, q=3, seed=0):
    """Convection and diffusion with a mass matrix. A growth above about 14 makes it unstable."""
    rng = np.random.default_rng(seed)
    E = scipy.sparse.diags([1 / 6, 2 / 3, 1 / 6], [-1, 0, 1], (n, n))
    A = scipy.sparse.diags([n * n + drift * n / 2, -2.0 * n * n, n * n - drift * n / 2], [-1, 0, 1], (n, n)) + growth * E
    system = {"A": A.tocsr(), "E": E.tocsr(), "B": rng.standard_normal((n, p)), "C": rng.standard_normal((q, n))}
    return system, ordinary(**system)


def in_other_units(system, rng):
    left, right = (scipy.sparse.diags(10 ** rng.uniform(-4, 4, system["A"].shape[0])) for _ in range(2))
    return {"A": left @ system["A"] @ right, "E": left @ system["E"] @ right, "B": left @ system["B"], "C": system["C"] @ right}


def descriptor(index, growth=0.0, seed=0, n=50, m=6):
    """A rod with m algebraic unknowns that the output sees, in a shuffled order. Both indices have a feedthrough."""
    rng = np.random.default_rng(seed)
    system = rod(n, growth, seed=seed)[0]
    A, E, B, C = (dense(system[name]) for name in "AEBC")
    G, C2 = rng.standard_normal((n, m)), rng.standard_normal((len(C), m))
    if index == 1:
        H, B2 = 0.1 * rng.standard_normal((m, n)), rng.standard_normal((m, B.shape[1]))
        A22 = -np.eye(m)
        plant = ordinary(A + G @ H, B + G @ B2, C + C2 @ H, E)._replace(D=C2 @ B2)
    else:
        H, B2, A22 = G.T, np.zeros((m, B.shape[1])), np.zeros((m, m))
        N, pressure = scipy.linalg.null_space(H), -np.linalg.solve(H @ np.linalg.solve(E, G), H @ np.linalg.inv(E))
        plant = ordinary(N.T @ A @ N, N.T @ B, (C + C2 @ pressure @ A) @ N, N.T @ E @ N)._replace(D=C2 @ pressure @ B)
    rows, columns = rng.permutation(n + m), rng.permutation(n + m)
    pencil = {"A": np.block([[A, G], [H, A22]]), "E": scipy.linalg.block_diag(E, np.zeros((m, m)))}
    whole = {name: scipy.sparse.csr_matrix(matrix[rows][:, columns]) for name, matrix in pencil.items()}
    return whole | {"B": np.vstack([B, B2])[rows], "C": np.hstack([C, C2])[:, columns]}, plant


def chain(N=25, seed=0):
    """Masses and springs with light damping, measured by positions and velocities."""
    rng = np.random.default_rng(seed)
    M = scipy.sparse.diags(rng.uniform(1, 2, N)).tocsr()
    K = scipy.sparse.diags([-100.0, 200, -100], [-1, 0, 1], (N, N)).tocsr()
    system = {"M": M, "D": 0.1 * M + 0.02 * K, "K": K, "B": rng.standard_normal((N, 2))}
    system |= {"C": rng.standard_normal((2, N)), "Cv": 0.1 * rng.standard_normal((2, N))}
    A, E = scipy.sparse.bmat([[None, np.eye(N)], [-K, -system["D"]]]), scipy.sparse.block_diag([np.eye(N), M])
    return system, ordinary(A, np.vstack([0 * system["B"], system["B"]]), np.hstack([system["C"], system["Cv"]]), E)


def random_plant(seed, unstable=False):
    """Modes that are slow or fast, weakly or well damped, and strongly or faintly excited and seen, in skewed coordinates."""
    rng = np.random.default_rng(seed)
    count, p, q = rng.integers(1, 45), rng.integers(1, 4), rng.integers(1, 4)
    rates, faintness = 10 ** rng.uniform(-1, rng.uniform(0, 3), count), rng.choice([0, 6])
    blocks = [[[-a, b], [-b, -a]] if rng.random() < 0.3 else [[-a]] for a, b in zip(rates, rates * rng.uniform(0, 30, count), strict=True)]
    A = scipy.linalg.block_diag(*blocks)
    n = len(A)
    B, Ct = (rng.standard_normal((n, width)) * 10 ** rng.uniform(-faintness, 0, (n, 1)) for width in (p, q))
    if unstable:
        A = scipy.linalg.block_diag(A, np.diag([0.1, 0.6]))
        B, Ct, n = np.vstack([B, rng.uniform(0.5, 1, (2, p))]), np.vstack([Ct, rng.uniform(0.5, 1, (2, q))]), n + 2
    left, right = (np.eye(n) + rng.choice([0, 0.5]) * rng.standard_normal((n, n)) / np.sqrt(n) for _ in range(2))
    return {"A": left @ A @ right, "E": left @ right, "B": left @ B, "C": Ct.T @ right}, Ordinary(A, B, Ct.T, np.zeros((q, p)))
