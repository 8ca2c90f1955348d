"""Checks an answer with SciPy alone, in any form and with any weights."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.linalg
import scipy.sparse
from numpy.typing import NDArray

Array = NDArray[np.float64]
Matrix = Any  # a NumPy array or a SciPy sparse matrix


def dense(matrix: Matrix) -> Array:
    return np.asarray(matrix.toarray() if scipy.sparse.issparse(matrix) else matrix, dtype=float)


def read_system(folder: Path) -> dict[str, Matrix]:
    """Those of A.mtx, E.mtx, B.mtx and C.mtx that a folder holds, by name."""
    files = {name: folder / f"{name}.mtx" for name in "AEBC"}
    return {name: scipy.io.mmread(str(file)) for name, file in files.items() if file.exists()}


def write_system(folder: Path, **matrices: Matrix) -> None:
    """Writes each matrix that is not None as NAME.mtx."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, matrix in matrices.items():
        if matrix is not None:
            scipy.io.mmwrite(str(folder / f"{name}.mtx"), matrix, precision=17, symmetry="general")


class Equation:
    """A Riccati equation for E x' = A x + B u, y = C x, given as a user gives it (C is q x n).

    It is kept in the control form, A'XE + E'XA - (E'XB + S) R^-1 (E'XB + S)' + C'QC = 0.
    """

    def __init__(
        self,
        A: Matrix,
        B: Matrix = None,
        C: Matrix = None,
        E: Matrix = None,
        Q: Matrix = None,
        R: Matrix = None,
        S: Matrix = None,
        form: str = "control",
    ) -> None:
        if form not in ("control", "filter", "transposed"):
            raise ValueError(f"unknown form {form}")
        n = A.shape[0]
        self.form = form
        self.A = scipy.sparse.csr_matrix(A, dtype=float)
        self.E = scipy.sparse.csr_matrix(scipy.sparse.identity(n) if E is None else E, dtype=float)
        self.B = np.zeros((n, 0)) if B is None else dense(B)
        self.C = np.zeros((0, n)) if C is None else dense(C)
        if form != "control":
            self.A, self.E = self.A.T, self.E.T
        if form == "filter":
            self.B, self.C = self.C.T, self.B.T
        self.Q = np.eye(self.C.shape[0]) if Q is None else dense(Q)
        self.R = np.eye(self.B.shape[1]) if R is None else dense(R)
        self.S = np.zeros_like(self.B) if S is None else dense(S)

    def residual(self, Z: Matrix) -> float:
        """|R(ZZ')|_F / |R(0)|_F, in O(n rank) memory. If R(0) = 0, the quadratic term gives the scale."""
        Z = dense(Z)
        inverse_weight = np.linalg.inv(self.R)
        coupling = self._coupling(Z)
        swap = np.kron([[0, 1], [1, 0]], np.eye(Z.shape[1]))
        norm = _low_rank_norm([self.A.T @ Z, self.E.T @ Z, coupling, self.C.T], [swap, -inverse_weight, self.Q])
        scale = _low_rank_norm([self.S, self.C.T], [-inverse_weight, self.Q]) or _low_rank_norm([coupling], [inverse_weight])
        return norm / scale if scale else norm

    def gain(self, Z: Matrix) -> Array:
        """The gain of X = ZZ', shaped as parric writes it: K (p x n), or L (n x q) in the filter form."""
        K = np.linalg.solve(self.R, self._coupling(dense(Z)).T)
        return np.asarray(K.T if self.form == "filter" else K, dtype=float)

    def gain_error(self, Z: Matrix, gain: Matrix) -> float:
        """The relative distance of a gain from that of X = ZZ'."""
        expected, given = self.gain(Z), dense(gain)
        if given.shape != expected.shape:
            raise ValueError(f"the gain is {given.shape}, not {expected.shape}")
        return float(np.linalg.norm(given - expected) / (np.linalg.norm(expected) or 1.0))

    def closed_loop_abscissa(self, gain: Matrix) -> float:
        """The largest real part of the closed loop's eigenvalues. Dense, so for n up to about a thousand."""
        K = dense(gain).T if self.form == "filter" else dense(gain)
        return float(np.linalg.eigvals(np.linalg.solve(dense(self.E), dense(self.A) - self.B @ K)).real.max())

    def dense_solution(self) -> Array:
        """The stabilizing X, by SciPy's dense solvers on the equation for E'XE."""
        E = dense(self.E)
        A, B = np.linalg.solve(E, dense(self.A)), np.linalg.solve(E, self.B)
        constant = self.C.T @ self.Q @ self.C
        if B.shape[1]:
            Y = scipy.linalg.solve_continuous_are(A, B, (constant + constant.T) / 2, self.R, s=self.S)
        else:
            Y = scipy.linalg.solve_continuous_lyapunov(A.T, -constant)
        return np.asarray(np.linalg.solve(E.T, np.linalg.solve(E.T, Y).T), dtype=float)

    def _coupling(self, Z: Array) -> Array:
        """E'XB + S."""
        return np.asarray(self.E.T @ (Z @ (Z.T @ self.B)) + self.S, dtype=float)


def _low_rank_norm(columns: list[Array], blocks: list[Matrix]) -> float:
    """|W D W'|_F for W = [columns] and D = diag(blocks). With W = UT and U orthonormal, it is |T D T'|_F."""
    W = np.hstack(columns)
    if W.size == 0:
        return 0.0
    T = np.asarray(np.linalg.qr(W, mode="r"))
    return float(np.linalg.norm(T @ scipy.linalg.block_diag(*blocks) @ T.T))
