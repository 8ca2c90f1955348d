"""Small systems for the tests of the package."""

import numpy as np
import scipy.sparse


def rod(n=30, p=2, q=3):
    """Stable and nonsymmetric, with a mass matrix. All entries are small integers, which every type of number holds exactly."""
    rng = np.random.default_rng(n)
    return {
        "A": scipy.sparse.diags([1.0, -5.0, 3.0], [-1, 0, 1], shape=(n, n), format="csr"),
        "E": scipy.sparse.diags([1.0, 6.0, 2.0], [-1, 0, 1], shape=(n, n), format="csr"),
        "B": rng.integers(0, 4, (n, p)).astype(float),
        "C": rng.integers(0, 4, (q, n)).astype(float),
    }


def plate(side):
    """The heat equation on a square grid, which takes a dozen iterations or more."""
    line = scipy.sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], shape=(side, side))
    rng = np.random.default_rng(side)
    return {"A": scipy.sparse.kronsum(line, line, format="csr"), "B": rng.random((side**2, 1)), "C": rng.random((1, side**2))}


def distance(given, expected):
    assert given.shape == expected.shape
    return np.linalg.norm(given - expected) / np.linalg.norm(expected)
