"""runs/paper.py at toy sizes. Example 2 runs on a convection matrix in place of lung2."""

import re
import shutil
import sys

import numpy as np
import pytest
import scipy.io
from systems import plate, shifted

from support import BUILD_DIR, SOURCE_DIR, run_mpi
from support.marks import needs_matio

pytestmark = pytest.mark.skipif(not shutil.which("time"), reason="GNU time is not installed")


def paper(*arguments, status=0):
    return run_mpi(sys.executable, SOURCE_DIR / "runs" / "paper.py", "--build-dir", BUILD_DIR, "--cores", 1, *arguments, status=status)


METHODS = ["PNK_EK", "PNK_RK", "EKSM", "RKSM", "iNK+ADI", "NK+GP", "RADI"]


def is_picture(file):
    return file.read_bytes().startswith(b"\x89PNG")


def rows(run):
    """The cells of a table, without the published figures."""
    lines = [re.sub(r"\[.*?\]", "", line) for line in run.stdout.splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[2:]]


@needs_matio
def test_table_1():
    run = paper("table1", "--n0", 8, "--ports", "10,1")
    assert [row[1] for row in rows(run)] == METHODS
    for _, method, iterations, _, vectors, _, residual, _, _ in rows(run):
        columns = 11 if "NK+" in method else 2 if "EK" in method else 1  # of each iteration; an ADI step has p + q
        assert int(vectors) == int(iterations) * columns and float(residual) <= 1e-8
    assert rows(run)[0][-1] == "1.0" and "[14.0]" in run.stdout  # the published time of NK+GP over that of PNK_EK
    assert "n = 512, but the published figures are for n = 125000" in run.stdout and "[14]" in run.stdout


@needs_matio
def test_newton_steps(tmp_path):
    table = rows(paper("newton", "--n0", 8, "--figures", tmp_path))
    for method in ("iNK+K-PIK", "PNK_EK"):
        residuals = [float(row[5]) for row in table if row[0] == method]
        assert len(residuals) > 2 and residuals == sorted(residuals, reverse=True) and residuals[-1] <= 1e-8
    assert is_picture(tmp_path / "figure1.png")


@needs_matio
def test_every_newton_iterate_stabilizes(tmp_path):
    table = rows(paper("eigenvalues", "--figures", tmp_path))
    rightmost, projected = [float(row[2]) for row in table], [float(row[3]) for row in table]
    assert max(projected) < 0 and projected[-1] == rightmost[-1] and is_picture(tmp_path / "figure2.png")
    assert rightmost[0] == pytest.approx(-12 * np.sin(np.pi / 22) ** 2 / 81, rel=0.02)  # that of the Laplacian, in two digits
    assert max(rightmost) < 0 and rightmost[-1] == pytest.approx(-5.9e-3, rel=0.03)  # as published


@pytest.mark.parametrize(("name", "methods"), [("T.mtx", METHODS), ("T.mat", ["PNK_RK"])])
@needs_matio
def test_example_2(tmp_path, name, methods):
    T = -shifted(plate(12, wind=15), 50)
    scipy.io.mmwrite(str(tmp_path / "T.mtx"), T)
    scipy.io.savemat(str(tmp_path / "T.mat"), {"Problem": {"A": T}})
    run = paper("table3", "--lung2", tmp_path / name, "--ports", "1,1", "--methods", *methods)
    shift = float(re.search(r"-T - \((\S+) \+ 1\)", run.stdout)[1])
    assert shift == pytest.approx(np.linalg.eigvalsh(-(T + T.T).toarray() / 2)[-1], rel=1e-5)
    assert [row[1] for row in rows(run) if float(row[6]) <= 1e-8] == methods


def test_bad_requests_are_refused(tmp_path):
    (tmp_path / "T.mtx").write_text("no matrix\n")
    assert "needs --lung2" in paper("table3", status=2).stderr
    assert "neither a Matrix Market file" in paper("table3", "--lung2", tmp_path / "T.mtx", status=1).stderr
