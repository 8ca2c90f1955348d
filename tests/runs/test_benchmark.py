"""The benchmark's machinery at toy sizes, without the peers that must be fetched. No time is judged."""

import json
import os
import select
import shutil
import sys
from argparse import Namespace

import numpy as np
import pytest
import scipy.io

from support import BUILD_DIR, SOURCE_DIR, run_mpi
from support.process import mpi_environment

sys.path.append(str(SOURCE_DIR / "runs"))
from benchmarks import cases, measure, results, session, solvers

pytestmark = pytest.mark.skipif(not shutil.which("time"), reason="GNU time is not installed")


def benchmark(*arguments, status=0):
    sizes = ("--laplace-n0", 6, "--convdiff-n0", 30)
    script = (sys.executable, SOURCE_DIR / "runs" / "benchmark.py", "--build-dir", BUILD_DIR)
    return run_mpi(*script, *sizes, *arguments, status=status, env=mpi_environment(ranks=2))


def test_runs_are_checked_and_compared(tmp_path):
    benchmark("--json", tmp_path / "results.json", "convdiff:galerkin", "sweep", "lyapunov:radi,lme")
    rows = json.loads((tmp_path / "results.json").read_text())
    assert [row["solver"] for row in rows] == ["galerkin", "pnk", "sweep", "radi", "lme"]
    for row in rows:
        assert row["fault"] is None
        assert 0 < row["residual"] <= (1e-8 if row["ours"] else 1e-7)
        assert row["peak_megabytes"] > 0
    assert 0 < rows[0]["direct_solver_seconds"] < rows[0]["seconds"]


def test_failure_of_parric_fails_the_benchmark():
    assert "status 2" in benchmark("--cores", 1, "--parric-options=-are_max_it 1", "laplace1:pnk", status=1).stdout


@pytest.mark.parametrize(
    ("request_", "cause"),
    [("rail", "--rail"), ("convdiff:mmess-ek", "--mmess"), ("heat", "Unknown case"), ("sweep:lme", "Unknown solver")],
)
def test_impossible_request_is_refused(request_, cause):
    with pytest.raises(SystemExit, match=cause):
        session.plan(Namespace(cases=[request_], rail=None, mmess=None))


@pytest.mark.parametrize("entry", [1.0, np.nan])
def test_wrong_answer_is_marked(tmp_path, entry):
    scipy.io.savemat(str(tmp_path / "Z.mat"), {"Z": np.full((125, 1), entry)})
    result = results.Result("laplace1", "pymor", ours=False)
    session.check(result, cases.laplace(5, 1), solvers.Answer(1.0, {1: tmp_path / "Z.mat"}), 1e-8)
    assert result.fault.startswith("WRONG")


def test_peer_is_ended_at_its_time_limit(tmp_path):
    job = measure.Job(Namespace(cores=1, time_limit=0.2), tmp_path / "system.mat", tmp_path)
    os.mkfifo(tmp_path / "never_written")
    with pytest.raises(measure.NoAnswerError, match=r"no answer within 0\.2 s"):
        job.run_threads("cat", "never_written")


def test_sigterm_also_ends_the_solver(tmp_path):
    """The solver holds a pipe open, and sends the signal itself. The pipe ends only when the solver has."""
    os.mkfifo(tmp_path / "pipe")
    pipe = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    job = measure.Job(Namespace(cores=1, time_limit=60), tmp_path / "system.mat", tmp_path)
    with pytest.raises(SystemExit):
        job.run_threads("sh", "-c", f"exec 3> pipe; sleep 0.2; kill {os.getpid()}; exec sleep 100")
    assert select.select([pipe], [], [], 30)[0] and os.read(pipe, 1) == b""
    os.close(pipe)


def test_convection_diffusion_is_exact_on_a_quadratic():
    n0 = 9
    x, y = (points.ravel() for points in np.meshgrid(*2 * [np.arange(1, n0 + 1) / (n0 + 1)]))
    f, g = x * (1 - x), y * (1 - y)
    expected = -2 * g - 2 * f - 10 * x * (1 - 2 * x) * g - 100 * y * (1 - 2 * y) * f
    assert np.allclose(cases.convection_diffusion(n0)["A"] @ (f * g), expected)
