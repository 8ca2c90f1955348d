"""runs/paper.py at toy sizes. Example 2 runs on a convection matrix in place of lung2."""

import re
import shutil
import sys

import numpy as np
import pytest
import scipy.io
from systems import plate, shifted

from support import BUILD_DIR, SOURCE_DIR, run_mpi

pytestmark = pytest.mark.skipif(not shutil.which("time"), reason="GNU time is not installed")


def paper(*arguments, status=0):
    return run_mpi(sys.executable, SOURCE_DIR / "runs" / "paper.py", "--build-dir", BUILD_DIR, "--cores", 1, *arguments, status=status)


def rows(run):
    """The cells of a table, without the published figures."""
    lines = [re.sub(r"\[.*?\]", "", line) for line in run.stdout.splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[2:]]


def test_table_1():
    run = paper("table1", "--n0", 8, "--ports", "10,1")
    assert [row[1] for row in rows(run)] == ["PNK_EK", "PNK_RK", "EKSM", "RKSM", "RADI"]
    for _, method, iterations, _, vectors, _, residual, _ in rows(run):
        assert int(vectors) == int(iterations) * (2 if "EK" in method else 1) and float(residual) <= 1e-8
    assert "n = 512, but the published figures are for n = 125000" in run.stdout and "[14]" in run.stdout


def test_newton_steps():
    residuals = [float(row[-1]) for row in rows(paper("newton", "--n0", 8))]
    assert len(residuals) > 2 and residuals == sorted(residuals, reverse=True) and residuals[-1] <= 1e-8


def test_every_newton_iterate_stabilizes():
    rightmost = [float(row[-1]) for row in rows(paper("eigenvalues"))]
    assert rightmost[0] == pytest.approx(-12 * np.sin(np.pi / 22) ** 2 / 81, rel=0.02)  # that of the Laplacian, in two digits
    assert max(rightmost) < 0 and rightmost[-1] == pytest.approx(-5.9e-3, rel=0.03)  # as published


@pytest.mark.parametrize("name", ["T.mtx", "T.mat"])
def test_example_2(tmp_path, name):
    T = -shifted(plate(12, wind=15), 50)
    scipy.io.mmwrite(str(tmp_path / "T.mtx"), T)
    scipy.io.savemat(str(tmp_path / "T.mat"), {"Problem": {"A": T}})
    run = paper("table3", "--lung2", tmp_path / name, "--ports", "1,1", "--methods", "PNK_RK")
    shift = float(re.search(r"-T - \((\S+) \+ 1\)", run.stdout)[1])
    assert shift == pytest.approx(np.linalg.eigvalsh(-(T + T.T).toarray() / 2)[-1], rel=1e-5)
    assert float(rows(run)[0][6]) <= 1e-8


def test_bad_requests_are_refused(tmp_path):
    (tmp_path / "T.mtx").write_text("no matrix\n")
    assert "needs --lung2" in paper("table3", status=2).stderr
    assert "neither a Matrix Market file" in paper("table3", "--lung2", tmp_path / "T.mtx", status=1).stderr
