"""Notes on the inner solvers, and the causes of their failures."""

import re

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from jobs import run

MODEL = "-model convdiff2d -model_n0 20"


@pytest.fixture(scope="module", autouse=True)
def plain(tmp_path_factory):
    job = run(tmp_path_factory.mktemp("plain"), MODEL)
    if "blockmumps" not in job.report["shifted_solver"]:
        pytest.skip("MUMPS is not called directly")
    return job


@pytest.mark.parametrize(
    ("options", "ranks", "noted"),
    [
        ("icntl_6 5", 1, True),
        ("icntl_10 2 -are_check_stability false", 1, False),
        ("icntl_10 2 -model_outputs 2", 1, True),
        ("icntl_10 2", 2, True),
        ("icntl_20 0", 2, False),
    ],
)
def test_option_without_effect(tmp_path, options, ranks, noted):
    job = run(tmp_path, f"{MODEL} -are_mat_mumps_{options}", ranks=ranks)
    assert (f"-are_mat_mumps_{options.split()[0]}" in job.text) == noted


def test_small_limit_of_mumps_is_raised_and_no_pole_moves(tmp_path):
    model = "-model convdiff2d -model_n0 60"
    free, limited = run(tmp_path, model), run(tmp_path, f"{model} -are_mat_mumps_icntl_23 1")
    assert "icntl_23 left too little memory" in limited.text
    assert limited.report["factorizations"] == free.report["factorizations"]
    assert limited.has_gain_of(free)


def test_multigrid_is_recommended_only_where_it_pays(tmp_path, plain):
    assert "multigrid" not in plain.text
    assert "multigrid" not in run(tmp_path, "-model laplace3d -model_n0 24").text
    assert re.search(r"multigrid would solve about [3-8] times", run(tmp_path, "-model laplace3d -model_n0 50").text)


def test_shuffled_equations_give_the_same_gain(tmp_path):
    line = scipy.sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], shape=(20, 20))
    A, E, rng = scipy.sparse.kronsum(line, line).tocsr(), scipy.sparse.eye(400).tocsr(), np.random.default_rng(1)
    B, C, jobs = rng.random((400, 2)), rng.random((1, 400)), []
    for order in np.arange(400), rng.permutation(400):
        for name, matrix in {"A": A[order], "E": E[order], "B": B[order], "C": C}.items():
            scipy.io.mmwrite(str(tmp_path / f"{name}.mtx"), matrix)
        jobs.append(run(tmp_path, "-A A.mtx -E E.mtx -B B.mtx -C C.mtx", ranks=2))
    assert jobs[1].has_gain_of(jobs[0])
