"""The benchmark's structure, and the check of an answer for a descriptor system."""

from functools import reduce
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse
import scipy.sparse.linalg

from support.riccati import Array, Equation, Matrix, dense

from .corpus import System, sparse

STEEL = {"modulus": 2.1e11, "poisson": 0.3, "density": 7850.0}


def _line(cells: int, length: float, derive_test: bool, derive_trial: bool) -> Matrix:
    """The integrals of the products of hat functions, or of their derivatives."""
    h = length / cells
    test, trial = (np.array([-1 / h, 1 / h] if derive else [0.5, 0.5]) for derive in (derive_test, derive_trial))
    element = h * np.outer(test, trial) if derive_test or derive_trial else h / 6 * np.array([[2, 1], [1, 2]])
    ends = [scipy.sparse.eye(cells, cells + 1, end) for end in (0, 1)]
    return sum(element[a, b] * ends[a].T @ ends[b] for a in (0, 1) for b in (0, 1))


def cantilever(cells: tuple[int, int, int]) -> System:
    """A steel bar of 1 m x 8 cm x 4 cm in trilinear elements, with the damping 2 M + 4e-5 K, in its first-order form. Two forces in N
    push its tip sideways, and the outputs are the deflections there in micrometres."""

    def integrals(test: int | None, trial: int | None) -> Matrix:
        lines = [_line(cells[axis], length, axis == test, axis == trial) for axis, length in enumerate((1, 0.08, 0.04))]
        return reduce(scipy.sparse.kron, [lines[0].tocsr()[1:, 1:], *lines[1:]])

    mu, one = STEEL["modulus"] / (2 + 2 * STEEL["poisson"]), np.eye(3)
    lame = 2 * mu * STEEL["poisson"] / (1 - 2 * STEEL["poisson"])
    couplings = {(i, j): np.outer(one[i], one[j]) for i in range(3) for j in range(3)}
    K = sum(scipy.sparse.kron(integrals(i, j), lame * pair + mu * (pair.T + (i == j) * one)) for (i, j), pair in couplings.items())
    M = scipy.sparse.kron(STEEL["density"] * integrals(None, None), one)
    section, identity = (cells[1] + 1) * (cells[2] + 1), scipy.sparse.identity(M.shape[0])
    B = np.kron(np.repeat(np.eye(cells[0])[-1], section)[:, None], one[:, 1:]) / section
    return {
        "A": sparse(scipy.sparse.bmat([[None, identity], [-K, -2 * M - 4e-5 * K]])),
        "E": sparse(scipy.sparse.block_diag([identity, M])),
        "B": np.vstack([0 * B, B]),
        "C": np.hstack([1e6 * B.T, 0 * B.T]),
    }


def descriptor_model(file: Path) -> System:
    """K0, if the file has one, is a stabilizing gain for the peer that needs it."""
    if not file.exists():
        raise SystemExit(f"{file} does not exist")
    stored = {name.upper(): matrix for name, matrix in scipy.io.loadmat(str(file)).items()}
    return {name: (sparse if name in "AE" else dense)(stored[name]) for name in ("A", "E", "B", "C", "K0") if name in stored}


def differential(system: System) -> Matrix:
    """A mask of the rows in which E is not zero. The benchmark's models have the same columns."""
    return np.ravel(abs(system["E"]).sum(axis=1)) > 0 if "E" in system else np.ones(system["A"].shape[0], dtype=bool)


def eliminated(system: System) -> tuple[Equation, Array]:
    """The equation on the differential unknowns, and what the feedthrough adds to its gain. One of index 2 must have no port at a
    pressure."""
    moving = differential(system)
    A, E, B, Ct = system["A"].tocsr(), system["E"].tocsr()[moving][:, moving], system["B"], system["C"].T
    (A11, A12), (A21, A22) = ([A[rows][:, columns] for columns in (moving, ~moving)] for rows in (moving, ~moving))
    if A22.count_nonzero():
        corner = scipy.sparse.linalg.splu(A22.tocsc())
        of_input = corner.solve(B[~moving])

        def condense(top: Array, bottom: Array) -> Array:
            return np.asarray(top - A21.T @ corner.solve(bottom, "T"))

        inputs, feedthrough = B[moving] - A12 @ of_input, -Ct[~moving].T @ of_input
    else:
        saddle = scipy.sparse.linalg.splu(scipy.sparse.bmat([[E, A12], [A21, None]]).T.tocsc())

        def condense(top: Array, bottom: Array) -> Array:
            return np.asarray(E.T @ saddle.solve(np.vstack([top, 0 * bottom]))[: len(top)])

        inputs, feedthrough = B[moving], np.zeros((Ct.shape[1], B.shape[1]))

    # The cross term is folded in, since C'C - S R^-1 S' cancels for a large feedthrough.
    outputs, (q, p) = condense(Ct[moving], Ct[~moving]), feedthrough.shape
    R, Q = np.eye(p) + feedthrough.T @ feedthrough, np.linalg.inv(np.eye(q) + feedthrough @ feedthrough.T)
    offset = np.linalg.solve(R, (outputs @ feedthrough).T)

    def transposed_product(Z: Array) -> Array:
        return np.asarray(condense(A11.T @ Z, A12.T @ Z) - offset.T @ (inputs.T @ Z))

    equation = Equation(A11, inputs, outputs.T, E, Q=Q, R=R)
    equation.A = scipy.sparse.linalg.LinearOperator(A11.shape, transposed_product, matmat=transposed_product, dtype=float).T
    return equation, offset
