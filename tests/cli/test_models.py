"""The built-in models against their formulas."""

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse

from support import dense, read_system, run_parric


def built(folder, name, n0, *options, ranks=1):
    run_parric("-model", name, "-model_n0", n0, *options, "-no_solve", "-out_system", folder, ranks=ranks, check_leaks=True)
    return {role: dense(matrix) for role, matrix in read_system(folder).items()}


def tridiagonal(n, *values):
    return scipy.sparse.diags(values, [-1, 0, 1], shape=(n, n)).toarray()


def test_laplace3d(tmp_path):
    n0, ports = 8, ("-model_inputs", 3, "-model_outputs", 2)
    model = built(tmp_path / "first", "laplace3d", n0, *ports)
    T, one = tridiagonal(n0, 1.0, -2.0, 1.0) / (n0 - 1) ** 2, np.eye(n0)
    np.testing.assert_allclose(
        model["A"], np.kron(np.kron(T, one), one) + np.kron(np.kron(one, T), one) + np.kron(np.kron(one, one), T), rtol=1e-15
    )
    assert "E" not in model
    reseeded = built(tmp_path / "second", "laplace3d", n0, *ports, "-model_seed", 2)
    columns = np.hstack([model["B"], model["C"].T, reseeded["B"], reseeded["C"].T]) * (n0 - 1) ** 2
    assert columns.shape == (n0**3, 10)
    # Uniform on (0, 1) by the Kolmogorov-Smirnov bound for 0.1%, and uncorrelated within four standard deviations.
    assert np.abs(np.sort(columns.ravel()) - np.linspace(0, 1, columns.size)).max() < 1.95 / np.sqrt(columns.size)
    assert np.abs(np.corrcoef(columns.T) - np.eye(10)).max() < 4 / np.sqrt(n0**3)


def test_convdiff2d(tmp_path):
    n0 = 9  # grid points lie on the edges of the strips
    model = built(tmp_path, "convdiff2d", n0, "-model_inputs", 3)
    h, one = 1 / (n0 + 1), np.eye(n0)
    second, first = tridiagonal(n0, 1.0, -2.0, 1.0) / h**2, np.diag(h * np.arange(1, n0 + 1)) @ tridiagonal(n0, -1.0, 0.0, 1.0) / (2 * h)
    np.testing.assert_allclose(model["A"], np.kron(one, second - 10 * first) + np.kron(second - 100 * first, one), atol=1e-12)
    np.testing.assert_array_equal(model["B"], np.kron(np.repeat(np.eye(3), 3, axis=0), np.c_[[0, 1, 1, 0, 0, 0, 0, 0, 0]]))
    np.testing.assert_array_equal(model["C"], [np.tile([0, 0, 0, 0, 0, 0, 0, 1, 1], n0)])


def test_heat2d_has_the_eigenvalues_of_bilinear_elements(tmp_path):
    n0 = 9
    model = built(tmp_path, "heat2d", n0)
    h = 1 / (n0 + 1)
    cosines = np.cos(np.pi * h * np.arange(1, n0 + 1))
    line = 6 / h**2 * (1 - cosines) / (2 + cosines)
    np.testing.assert_allclose(scipy.linalg.eigh(-model["A"], model["E"])[0], np.sort(np.add.outer(line, line).ravel()), rtol=1e-12)
    assert model["E"][40].sum() == pytest.approx(h**2)  # the integral of the basis function at the centre
    assert model["B"].sum() == pytest.approx(100 * 0.2 * 0.9)
    assert model["C"].sum() == pytest.approx(100 * 0.2 * 0.9)


@pytest.mark.parametrize(("name", "n0", "ranks"), [("laplace3d", 4, 3), ("convdiff2d", 7, 2), ("heat2d", 2, 5), ("oseen2d", 3, 2)])
def test_the_numbers_do_not_depend_on_the_ranks(tmp_path, name, n0, ranks):
    serial = built(tmp_path / "serial", name, n0, "-model_outputs", 2)
    np.testing.assert_equal(built(tmp_path / "parallel", name, n0, "-model_outputs", 2, ranks=ranks), serial)


def test_oseen2d_has_the_slowest_stokes_mode_of_a_channel(tmp_path):
    """The wind only transports, so the symmetric part is Stokes's operator, with a loss through the outlet. In a long channel without
    net flux, the lowest eigenvalue of that is 37.25 times the viscosity."""
    model = built(tmp_path, "oseen2d", 8)
    moving = model["E"].diagonal() > 0
    A, divergence = model["A"][moving][:, moving], model["A"][~moving][:, moving]
    np.testing.assert_array_equal(model["A"][moving][:, ~moving], divergence.T)
    assert (moving.sum(), np.linalg.matrix_rank(divergence)) == (32 * 15, 32 * 8)
    flows = scipy.linalg.null_space(divergence)
    rates = scipy.linalg.eigh(-flows.T @ (A + A.T) @ flows / 2, flows.T @ model["E"][moving][:, moving] @ flows, eigvals_only=True)
    assert rates[0] == pytest.approx(0.01 * 37.25, rel=0.06)
    assert model["B"].sum() == pytest.approx(100 * 7 / 8)


def test_cantilever2d_bends_and_swings_like_a_beam(tmp_path):
    run_parric("-model", "cantilever2d", "-model_n0", 8, "-no_solve", "-out_system", tmp_path, ranks=2, check_leaks=True)
    M, D, K, B, C = (dense(scipy.io.mmread(str(tmp_path / f"{name}.mtx"))) for name in "MDKBC")
    rigidity, mass = 2.1e11 * 0.01 * 0.125**3 / 12, 7850 * 0.01 * 0.125
    assert (C @ np.linalg.solve(K, B)).item() == pytest.approx(1e6 / (3 * rigidity), rel=0.02)
    lowest = scipy.linalg.eigh(K, M, eigvals_only=True, subset_by_index=[0, 0])[0]
    assert np.sqrt(lowest) == pytest.approx(3.516 * np.sqrt(rigidity / mass), rel=0.02)
    np.testing.assert_allclose(D, 2 * M + 1e-5 * K, atol=1e-12 * abs(D).max())
