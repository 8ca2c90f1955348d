"""The stabilizing solution to more digits than a solver in double precision gets, with an estimate of its own error.

Newton's method runs on residuals in extended precision, and solves for each correction in double precision. Give it the
equation in units that suit the system. Everything here is in the control form, so the gain is p x n.
"""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import scipy.linalg
import scipy.sparse

from support import dense

EPS = np.finfo(float).eps
WIDE = np.longdouble
SMALL = 50  # up to this order, dense products are the faster
MOST_STEPS = 80  # far from the solution, a Newton step only halves the error
SETTLED = 1e-11  # a relative correction below this ends the refinement
USABLE = 1e-6  # and one that stays above this means that there is no reference


@dataclass(frozen=True)
class Reference:
    X: np.ndarray
    gain: np.ndarray
    shares: list  # of a Gramian: the Gramian of each output alone
    error: float  # the last correction, plus the effect of one rounding in each entry of the data; measured as by errors()

    def errors(self, difference, scale=None):
        """Relative errors, for the difference from the gain or, without inputs, from X.

        There is one for each input's gain; or one for X, and one for X as seen from both sides through each share. scale
        multiplies the gain's columns, or the rows and columns of X. A difference of a thousand roundings in the norm is
        then left out, since a scale can make anything of an entry that is all but zero.
        """
        exact = self.gain if self.gain.size else self.X
        weights = 1.0
        if scale is not None:
            size = np.linalg.norm(exact, axis=1, keepdims=True) if self.gain.size else np.linalg.norm(exact)
            difference = np.where(abs(difference) <= 1e3 * EPS * size, 0, difference)
            weights = scale if self.gain.size else np.outer(scale, scale)
        difference, exact = weights * difference, weights * exact
        if self.gain.size:
            pairs = list(zip(difference, exact, strict=True))
        else:
            shares = (weights * share / (abs(weights * share).max() or 1) for share in self.shares)
            pairs = [(difference, exact), *((share @ difference @ share, share @ exact @ share) for share in shares)]
        return np.array([np.linalg.norm(error) / (np.linalg.norm(size) or 1) for error, size in pairs])


class ClosedLoop:
    """The Schur form of G = E^-1 (A - BK), and the Lyapunov equations that it solves."""

    def __init__(self, equation, gain):
        self.inverse = np.linalg.inv(dense(equation.E))
        G = self.inverse @ (dense(equation.A) - equation.B @ dense(gain))
        G, (self.scale, _) = scipy.linalg.matrix_balance(G, permute=False, separate=True)
        self.T, self.U = scipy.linalg.schur(G)
        self.stable = self.T.diagonal().max() < 0

    def solve(self, constant):
        """The X with (A - BK)'XE + E'X(A - BK) + constant = 0."""
        right, left = self.scale[:, None] * self.U, self.inverse.T @ (self.U / self.scale[:, None])
        Y, shrunk, _ = scipy.linalg.lapack.dtrsyl(self.T, self.T, -right.T @ dense(constant) @ right, trana="T")
        X = left @ Y @ left.T / shrunk
        return (X + X.T) / 2


def unstable_pole(equation, gain):
    """The real part of a closed-loop pole that is right of the axis by more than its rounding error, or None."""
    G = scipy.linalg.matrix_balance(np.linalg.solve(dense(equation.E), dense(equation.A) - equation.B @ gain))[0]
    if np.linalg.eigvals(G).real.max() < 0:
        return None
    values, left, right = scipy.linalg.eig(G, left=True)
    cosines = np.maximum(abs(np.sum(left.conj() * right, axis=0)), np.sqrt(EPS))
    return max(values.real[values.real * cosines > 10 * EPS * np.linalg.norm(G)], default=None)


def _widened(equation, rng=None):
    """The data in extended precision. With rng, each entry moves by about one rounding."""
    data = {name: getattr(equation, name) for name in "AEBCQRS"}
    data = {name: (dense(matrix) if len(equation.B) <= SMALL else matrix).astype(WIDE) for name, matrix in data.items()}
    for name, matrix in data.items() if rng else ():
        entries = matrix.data if scipy.sparse.issparse(matrix) else matrix
        noise = rng.uniform(-EPS, EPS, entries.shape)
        entries += entries * ((noise + noise.T) / 2 if name in "QR" else noise)
    return SimpleNamespace(**data, constant=data["C"].T @ data["Q"] @ data["C"])


def _gain(data, X):
    coupling = (data.E.T @ (X @ data.B) + data.S).T
    gain = np.zeros_like(coupling)
    if gain.size:
        cholesky = scipy.linalg.cho_factor(dense(data.R))
        for _ in range(3):
            gain += scipy.linalg.cho_solve(cholesky, dense(coupling - data.R @ gain))
    return gain


def _residual(data, X, gain):
    """That of the Lyapunov equation for the cost of this gain. For the gain of X, it is the Riccati residual."""
    XE = (data.E.T @ X).T
    half = data.A.T @ XE + gain.T @ (data.R @ gain / 2 - data.B.T @ XE - data.S.T)
    return half + half.T + data.constant


def _sign_start(A, B, constant, R, S):
    """The gain for E = I, from the sign function of the Hamiltonian matrix."""
    n, inverse = len(A), np.linalg.inv(R)
    A, G, Q = A - B @ inverse @ S.T, B @ inverse @ B.T, constant - S @ inverse @ S.T
    ratio = np.sqrt(np.linalg.norm(Q) / np.linalg.norm(G)) or 1.0
    H = np.block([[A, -ratio * G], [-Q / ratio, -A.T]])
    for _ in range(40):
        last, inverted = H, np.linalg.inv(H)
        factor = np.sqrt(np.linalg.norm(inverted) / np.linalg.norm(H))
        H = (factor * H + inverted / factor) / 2
        if not np.linalg.norm(H - last) > 1e-6 * np.linalg.norm(H):
            break
    H += np.eye(2 * n)
    orthogonal, triangle = np.linalg.qr(H[:, n:])
    return inverse @ (S.T - ratio * B.T @ scipy.linalg.solve_triangular(triangle, orthogonal.T @ H[:, :n]))


def _starts(equation):
    """Gains that may stabilize: the optimal one in double precision, then that for unit weights."""
    (n, p), E = equation.B.shape, dense(equation.E)
    if not p:
        yield lambda: np.zeros((0, n))
        return
    A, B = np.linalg.solve(E, dense(equation.A)), np.linalg.solve(E, equation.B)
    yield lambda: _sign_start(A, B, equation.C.T @ equation.Q @ equation.C, equation.R, equation.S)
    yield lambda: _sign_start(A, B, np.eye(n), np.diag(np.sum(B**2, axis=0)) * n / np.sum(A**2), 0 * B)


def _refine(equation, gain):
    """Newton's method in Kleinman's form. From a stabilizing gain it can only reach the stabilizing solution."""
    data, loop = _widened(equation), ClosedLoop(equation, gain)
    X, gain, last = np.zeros(equation.A.shape, WIDE), gain.astype(WIDE), np.inf
    shares = [] if gain.size else [loop.solve(np.outer(row, row)) for row in equation.C]
    for step in range(MOST_STEPS):
        if not loop.stable:
            return None
        correction = loop.solve(_residual(data, X, gain))
        X, previous = X + correction, gain
        gain = _gain(data, X)
        found = Reference(dense(X), dense(gain), shares, np.inf)
        change = found.errors(dense(gain - previous) if gain.size else correction).max()
        if step and (change < SETTLED or last <= change < USABLE):
            moved = _widened(equation, np.random.default_rng(0))
            correction = loop.solve(_residual(moved, X, gain))
            sensitivity = found.errors(dense(_gain(moved, X + correction) - gain) if gain.size else correction).max()
            return Reference(found.X, found.gain, shares, change + sensitivity)
        if gain.size and change > SETTLED**0.5:
            loop = ClosedLoop(equation, gain)
        last = change
    return None


def refined_reference(equation):
    """The Reference, or None if no stabilizing solution was found to USABLE."""
    for start in _starts(equation):
        try:
            with np.errstate(all="ignore"):
                found = _refine(equation, start())
        except (np.linalg.LinAlgError, ValueError):
            continue
        if found:
            return found
    return None
