"""The examples' printed numbers, against the same models built and solved densely in SciPy."""

import functools
import re
import subprocess
import sys

import numpy as np
import pytest
import scipy.linalg

from support import BUILD_DIR, SOURCE_DIR, run_mpi

GRID_X, GRID_Y = 14, 10  # unequal, so that swapped directions show
PIPE_POINTS = 60


def numbers(output):
    return [float(number) for number in re.findall(r"= ([-+.e\d]+)", output)]


def tridiagonal(n, below, diagonal, above):
    return below * np.eye(n, k=-1) + diagonal * np.eye(n) + above * np.eye(n, k=1)


@functools.cache
def reaction_diffusion_reference():
    """The optimal cost, and the growth of the open and the closed loop in 80 midpoint steps of length 0.1."""
    x, y = (points.ravel() for points in np.meshgrid(*(np.arange(1, n + 1) / (n + 1) for n in (GRID_X, GRID_Y))))
    dxx, dyy = ((n + 1) ** 2 * tridiagonal(n, 1, -2, 1) for n in (GRID_X, GRID_Y))
    identity = np.eye(x.size)
    A = 0.05 * (np.kron(np.eye(GRID_Y), dxx) + np.kron(dyy, np.eye(GRID_X))) + 3 * identity
    assert np.sum(np.linalg.eigvalsh(A) > 0) == 3
    B = np.column_stack([(abs(x - cx) < 0.125) & (abs(y - cy) < 0.125) for cy in (0.25, 0.75) for cx in (0.25, 0.75)]).astype(float)
    C = (B / B.sum(axis=0)).T
    X = scipy.linalg.solve_continuous_are(A, B, C.T @ C, np.eye(4))
    x0 = 16 * x * (1 - x) * y * (1 - y) * (1 + 2 * x - y)

    def growth(F):
        step = np.linalg.solve(identity - 0.05 * F, identity + 0.05 * F)
        return np.linalg.norm(np.linalg.matrix_power(step, 80) @ x0) / np.linalg.norm(x0)

    return x0 @ X @ x0, growth(A), growth(A - B @ B.T @ X)


def run_reaction_diffusion(*options, ranks=1):
    grid = ("-da_grid_x", GRID_X, "-da_grid_y", GRID_Y)
    return run_mpi(BUILD_DIR / "bin" / "reaction_diffusion", *grid, *options, ranks=ranks, check_leaks=True)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_reaction_diffusion(ranks):
    predicted, open_growth, _, closed_growth, measured = numbers(run_reaction_diffusion(ranks=ranks).stdout)
    optimal_cost, *growths = reaction_diffusion_reference()
    assert open_growth > 1e5
    assert closed_growth < 1e-2
    assert [open_growth, closed_growth] == pytest.approx(growths, rel=1e-4)
    assert predicted == pytest.approx(optimal_cost, rel=1e-6)
    # What lies beyond the final time is of the order of the squared decay.
    assert measured == pytest.approx(predicted, rel=10 * closed_growth**2)


def test_reaction_diffusion_picture(tmp_path):
    image = pytest.importorskip("matplotlib.image")
    run_reaction_diffusion("-out_history", tmp_path / "history.txt")
    script = SOURCE_DIR / "runs" / "plot_reaction_diffusion.py"
    subprocess.run([sys.executable, script, tmp_path / "history.txt", tmp_path / "picture.png"], check=True, timeout=60)
    red, _, blue, _ = np.moveaxis(image.imread(tmp_path / "picture.png"), -1, 0)
    assert np.sum(red > blue + 0.4) > 500
    assert np.sum(blue > red + 0.4) > 500


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_kalman_filter(ranks):
    n, h = PIPE_POINTS, 1 / (PIPE_POINTS + 1)
    x = h * np.arange(1, n + 1)
    A = 0.02 / h**2 * tridiagonal(n, 1, -2, 1) - tridiagonal(n, -1, 0, 1) / (2 * h)
    b, C, R = (abs(x - 0.2) < 0.1).astype(float), np.eye(n)[[n // 2, 3 * n // 4]], 0.01 * np.eye(2)
    X = scipy.linalg.solve_continuous_are(A.T, C.T, np.outer(b, b), R)
    expected = [np.trace(X) / n, *np.linalg.norm(X @ C.T @ np.linalg.inv(R), axis=0)]

    output = run_mpi(BUILD_DIR / "bin" / "kalman_filter", "-n", n, ranks=ranks, check_leaks=True).stdout
    assert numbers(output) == pytest.approx(expected, rel=1e-6)


def test_vibrating_strip(tmp_path):
    """The cost of the simulated loop is x0' E' X E x0 only for the right X and the right gain."""
    pytest.importorskip("matplotlib")
    script = (sys.executable, SOURCE_DIR / "runs" / "vibrating_strip.py", "--program", BUILD_DIR / "bin" / "parric", "--n0", 3)
    predicted, open_loop, closed_loop = numbers(run_mpi(*script, tmp_path / "picture.png").stdout)
    assert closed_loop == pytest.approx(predicted, rel=1e-3)
    assert open_loop > 5 * closed_loop
    assert (tmp_path / "picture.png").stat().st_size > 10_000
