"""parric -reduce on the public models, against their stored Hankel singular values and SciPy."""

import json

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from plants import Ordinary, frequencies, largest_difference
from scipy.sparse.linalg import LinearOperator, eigs, splu

from support import dense, run_parric, shared_path

MODELS = shared_path("models")
FLOW_SHIFTS = [0.5, 0.5 + 2j, 1 + 5j, 2 + 12j, 2 + 25j]


def reduce(path, folder, *arguments):
    run_parric("-system", path, "-out_report", "run.json", "-out_model", "model.mat", *arguments, cwd=folder, timeout=400)
    stored = scipy.io.loadmat(str(path)) if path.is_file() else {file.stem: scipy.io.mmread(str(file)) for file in path.iterdir()}
    A = scipy.sparse.csc_matrix(stored["A"], dtype=float)
    E = scipy.sparse.csc_matrix(stored["E"]) if "E" in stored else scipy.sparse.identity(A.shape[0], format="csc")
    return stored | {"A": A, "E": E, "B": dense(stored["B"]), "C": dense(stored["C"])}, json.loads((folder / "run.json").read_text())


def load(path):
    return Ordinary(*map(scipy.io.loadmat(str(path)).get, "ABCD"))


@pytest.mark.parametrize("name", ["heat-cont.mat", "pde.mat", "CDplayer.mat", "building.mat", "iss", "rail_1357.mat"])
@pytest.mark.parametrize("target", ["-reduce_tol 1e-4", "-reduce_order 1000"])
def test_values_and_sampled_errors(tmp_path, name, target):
    system, report = reduce(MODELS / name, tmp_path, "-reduce", "balanced", *target.split())
    reduction, model = report["reduction"], load(tmp_path / "model.mat")
    assert reduction["accuracy"] < 1e-6 * reduction["values"][0]
    if "hsv" in system:
        assert largest_difference(reduction["values"], np.sort(system["hsv"].ravel())[::-1]) <= reduction["accuracy"]
    for s in 1j * np.array(frequencies(model.A)):
        full = system["C"] @ splu(s * system["E"] - system["A"]).solve(system["B"].astype(complex))
        assert np.linalg.norm(full - model.response(s), 2) <= reduction["error_bound"]


def rightmost(A, E, left, right, shifts):
    """The largest real part among the eigenvalues of (A + left right, E) near the shifts."""
    found = []
    for shift in shifts:
        solve = splu(scipy.sparse.csc_matrix(A - shift * E, dtype=complex)).solve
        W = solve(left.astype(complex))
        W = W @ np.linalg.inv(np.eye(len(right)) + right @ W)

        def inverse(x, solve=solve, W=W):
            y = solve(E @ x)
            return y - W @ (right @ y)

        start = np.random.default_rng(0).standard_normal(A.shape[0]) + 0j
        found += list(shift + 1 / eigs(LinearOperator(A.shape, inverse, dtype=complex), 4, v0=start, ncv=50, tol=1e-6)[0])
    return np.real(found).max()


def abscissas(system, controller, shifts):
    """Of the plant, and of its loop with the controller."""
    (A, E, B, C), (Ac, Bc, Cc, _) = map(system.get, "AEBC"), controller
    left, right = scipy.sparse.block_diag([B, Bc]).toarray(), scipy.sparse.bmat([[None, Cc], [scipy.sparse.csr_matrix(C), None]]).toarray()
    loop = scipy.sparse.block_diag([A, Ac]), scipy.sparse.block_diag([E, np.eye(len(Ac))])
    return rightmost(A, E, 0 * B, B.T, shifts), rightmost(*loop, left, right, shifts)


@pytest.mark.parametrize("name", ["hf2d1.mat", "hf2d_cd1.mat"])
def test_controllers_stabilize(tmp_path, name):
    system, report = reduce(MODELS / name, tmp_path, "-reduce", "lqg", "-out_controller", "controller.mat")
    opened, closed = abscissas(system, load(tmp_path / "controller.mat"), [1, 1 + 3j])
    assert closed < 0 < opened
    assert report["reduction"]["order"] <= 20


@pytest.mark.parametrize("name", ["cylinder_re90.mat", "nse_re500.mat"])
def test_controllers_stabilize_flows(tmp_path, name):
    system, _ = reduce(MODELS / "descriptor" / name, tmp_path, "-reduce", "lqg", "-out_controller", "controller.mat")
    opened, closed = abscissas(system, load(tmp_path / "controller.mat"), FLOW_SHIFTS)
    assert closed < 0 < opened
