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

from support import BUILD_DIR, SOURCE_DIR, dense, read_system, run_mpi, run_parric
from support.process import mpi_environment

sys.path.append(str(SOURCE_DIR / "runs"))
from benchmarks import cases, comparison, corpus, diffusion, measure, results, session, solvers, structured

pytestmark = pytest.mark.skipif(not shutil.which("time"), reason="GNU time is not installed")


def benchmark(*arguments, status=0):
    sizes = ("--laplace-n0", 6, "--convdiff-n0", 30, "--corpus-scale", 0.05)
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


def test_reduction_is_checked_against_its_bound(tmp_path):
    output = benchmark("--reduction", "--json", tmp_path / "results.json", "convdiff:parric").stdout
    (row,) = json.loads((tmp_path / "results.json").read_text())
    assert 0 < row["error"] <= float(output.split("error bound ")[1].split()[0])
    assert "status 2" in benchmark("--reduction", "--cores", 1, "--parric-options=-are_max_it 1", "laplace1:parric", status=1).stdout


def test_failure_of_parric_fails_the_benchmark():
    assert "status 2" in benchmark("--cores", 1, "--parric-options=-are_max_it 1", "laplace1:pnk", status=1).stdout


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ("rail", "--rail"),
        ("sensors", "--sensors"),
        ("cube:other", "--other-build"),
        ("convdiff:mmess-ek", "--mmess"),
        ("heat", "Unknown case"),
        ("sweep:lme", "Unknown solver"),
    ],
)
def test_impossible_request_is_refused(request_, cause):
    with pytest.raises(SystemExit, match=cause):
        session.plan(Namespace(cases=[request_], rail=None, sensors=None, mmess=None, other_build=None))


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


def test_descriptor_answers_are_checked(tmp_path):
    run_parric("-model", "oseen2d", "-model_n0", 4, "-no_solve", "-out_system", tmp_path)
    flow = read_system(tmp_path)
    pressures = flow["E"].diagonal() == 0
    scipy.io.savemat(str(tmp_path / "nse_re100.mat"), flow)
    scipy.io.savemat(
        str(tmp_path / "bips98_606.mat"), flow | {"A": flow["A"] + np.diag(1e-2 * pressures), "B": flow["B"] + 1, "C": flow["C"] + 1}
    )
    benchmark("--cores", 1, "--descriptor", tmp_path, "--json", tmp_path / "results.json", "nse_re100", "bips98_606", "cantilever")
    assert [0 < row["residual"] <= 1e-8 for row in json.loads((tmp_path / "results.json").read_text())] == [True] * 3
    system, gain = structured.descriptor_model(tmp_path / "nse_re100.mat"), np.ones((1, (~pressures).sum()))
    for stored in ({"Z": flow["B"]}, {"K": 1.01 * gain}):
        scipy.io.savemat(str(tmp_path / "Z.mat"), stored)
        result = results.Result("nse_re100", "mmess-dae", ours=False)
        session.check_descriptor(result, system, solvers.Answer(1.0, {1: tmp_path / "Z.mat"}), 1e-8, [gain])
        assert result.fault.startswith("WRONG")


def test_another_build_is_a_peer(tmp_path):
    benchmark("--cores", 1, "--other-build", BUILD_DIR, "--json", tmp_path / "results.json", "cube")
    rows = json.loads((tmp_path / "results.json").read_text())
    assert [(row["solver"], row["ours"], row["fault"]) for row in rows] == [("pnk", True, None), ("other-extended", False, None)]


def test_the_corpus_is_compared(tmp_path):
    output = benchmark("--corpus", "--cores", 1, "--json", tmp_path / "results.json", "reactor").stdout
    rows = json.loads((tmp_path / "results.json").read_text())
    assert [row["solver"] for row in rows] == ["pnk", *solvers.RIVALS]
    assert rows[0]["residual"] <= 1e-8
    assert output.splitlines()[-1].startswith("| reactor | tuning | 2D differences")


def test_the_table_has_the_worst_case_first():
    def row(name, seconds, *rivals):
        default = results.Result(name, "pnk", True, None if seconds else "status 2", seconds, details={"dimension": 9})
        return comparison.Row(name, (1, 1, 1), default, [results.Result(name, "radi", True, *rival) for rival in rivals])

    rows = [
        row("cube", 1.0, ("no answer within 2 s", None)),
        row("room", 1.0, (None, 1.25)),
        row("slab", 3.0, ("WRONG", 0.1), (None, 2.0), (None, 2.5)),
        row("mixer", None, (None, 5.0)),
    ]
    cells = [line.strip("| ").split(" | ") for line in comparison.table(rows).splitlines()[2:]]
    assert [(line[0], line[-1]) for line in cells] == [("mixer", "-"), ("slab", "1.50"), ("room", "0.80"), ("cube", "< 1")]


@pytest.mark.parametrize("name", corpus.MODELS)
def test_a_model_is_unstable_if_its_kind_says_so(name):
    model = corpus.MODELS[name]
    system = model.build(4 if "3D quadratic" in model.kind else 8)
    A = dense(system["A"])
    rightmost = np.linalg.eigvals(np.linalg.solve(dense(system["E"]), A) if "E" in system else A).real.max()
    assert (rightmost > 0) == ("unstable" in model.kind)
    assert np.array_equal(A, A.T) != ("convection" in model.kind)


def test_heat2d_is_the_model_of_the_program(tmp_path):
    run_parric("-model", "heat2d", "-model_n0", 19, "-out_system", tmp_path)
    built_in = read_system(tmp_path)
    for name, matrix in corpus.heat2d(19).items():
        assert np.allclose(dense(matrix), dense(built_in[name]), rtol=1e-13, atol=0), name


def constant(value):
    return lambda *coordinates: value


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    ("discretize", "cells", "accuracy"),
    [
        (lambda edges, wind: diffusion.differences(len(edges[0]) - 2, len(edges) * [2], wind), 8, 0.02),
        (lambda edges, wind: diffusion.differences(len(edges[0]) - 2, len(edges) * [2], wind, upwind=True), 8, 0.1),
        (lambda edges, wind: diffusion.tensor_elements(edges, 1, constant(2), wind), 8, 0.03),
        (lambda edges, wind: diffusion.tensor_elements(edges, 2, constant(2), wind), 4, 0.003),
        (lambda edges, wind: diffusion.simplex_elements(edges, constant(2), wind), 8, 0.1),
    ],
    ids=["central", "upwind", "linear", "quadratic", "simplices"],
)
def test_the_slowest_mode_of_a_discretization(discretize, cells, accuracy, dimension):
    """That of 2 Laplace(u) - 3 u_x is exp(3 x / 4) times a product of sines, and decays at the rate 2 d pi^2 + 9 / 8."""
    plant = discretize(dimension * [diffusion.graded(cells, 1.5)], constant([3, 0, 0][:dimension]))
    values, vectors = np.linalg.eig(np.linalg.solve(dense(plant.mass), dense(plant.A)))
    slowest, mode = values.real.argmax(), np.exp(0.75 * plant.points[0]) * np.sin(np.pi * plant.points).prod(axis=0)
    assert -values[slowest].real == pytest.approx(2 * dimension * np.pi**2 + 9 / 8, rel=accuracy)
    assert np.linalg.norm(abs(vectors[:, slowest]) - mode / np.linalg.norm(mode)) < min(accuracy, 0.04)
