"""Runs under a cap on the address space. Caps count from the least with which a tiny model solves, which depends on the libraries."""

import functools
import os
import sys

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from jobs import run

pytestmark = pytest.mark.skipif(
    os.environ.get("PARRIC_SANITIZE") == "1" or sys.platform != "linux", reason="needs Linux, and no sanitizer's shadow memory"
)

CUBE = "-model laplace3d -model_n0 30"
WIDE = "-model convdiff2d -model_n0 100 -model_outputs 6"


@pytest.fixture(scope="module")
def least(tmp_path_factory):
    folder = tmp_path_factory.mktemp("least")

    @functools.cache
    def find(ranks):
        """Comes down from above, since MPI itself may not start far below."""
        cap, step = 4096, 1024
        while step >= 4:
            if cap > step and run(folder, "-model heat2d -model_n0 4", ranks=ranks, status=None, cap=cap - step).status == 0:
                cap -= step
                step = min(step, cap // 4)
            else:
                step //= 2
        return cap

    return find


@pytest.mark.parametrize(("ranks", "spares"), [(1, [-20, 6, 25, 45, 70, 130]), (2, [4, 20, 40, 100])])
def test_every_cap_gives_the_answer_or_says_memory(tmp_path, least, ranks, spares):
    free = run(tmp_path, WIDE)
    jobs = [run(tmp_path, WIDE, ranks=ranks, status=None, cap=least(ranks) + spare) for spare in spares]
    assert jobs[-1].status == 0

    # Just below the least cap that suffices, a run gets far before it stops.
    enough = min(spare for spare, job in zip(spares, jobs, strict=True) if job.status == 0)
    short = max(spare for spare in spares if spare < enough)
    while enough - short > 2:
        spare = (short + enough) // 2
        jobs.append(run(tmp_path, WIDE, ranks=ranks, status=None, cap=least(ranks) + spare))
        short, enough = (short, spare) if jobs[-1].status == 0 else (spare, enough)

    for job in jobs:
        assert job.has_gain_of(free) if job.status == 0 else job.status in (1, 2) and "memory" in job.text, job.text
    stopped = [job for job in jobs if job.status == 2]
    assert all(job.report["reason"] == "DIVERGED_MEMORY" and job.gain is not None for job in stopped)
    assert any(job.report["residual"] < 0.1 for job in stopped)


def test_kept_factorizations_give_way(tmp_path, least):
    options = "-model convdiff2d -model_n0 150 -are_type radi -are_radi_gain_only -are_factor_memory 5000"
    job = run(tmp_path, options, cap=least(1) + 70)
    assert "fewer factorizations were kept" in job.text
    assert job.has_gain_of(run(tmp_path, options))


def test_multigrid_replaces_the_default_solver_only(tmp_path, least):
    cap = least(1) + 50
    job = run(tmp_path, CUBE, cap=cap)
    assert "multigrid took its place" in job.text
    assert job.has_gain_of(run(tmp_path, CUBE))
    chosen = run(tmp_path, f"{CUBE} -are_pc_type cholesky", cap=cap, status=2)
    assert chosen.report["reason"] == "DIVERGED_MEMORY"
    assert "One factorization needs about" in chosen.text


def test_default_budget_follows_the_cap(tmp_path, least):
    cap = least(1) + 100
    assert run(tmp_path, "-model heat2d -model_n0 4", cap=cap).report["settings"]["factor_memory"] == int(cap * 1.024 / 2)


def test_mass_matrix_that_does_not_fit_is_not_called_singular(tmp_path, least):
    line = scipy.sparse.diags([1.0, 3.0, 1.5], [-1, 0, 1], shape=(30, 30))
    E = scipy.sparse.kronsum(scipy.sparse.kronsum(line, line), line)
    for name, matrix in {"A": -scipy.sparse.eye(30**3), "E": E, "B": np.ones((30**3, 1)), "C": np.ones((1, 30**3))}.items():
        scipy.io.mmwrite(str(tmp_path / f"{name}.mtx"), matrix)
    text = run(tmp_path, "-A A.mtx -E E.mtx -B B.mtx -C C.mtx", cap=least(1) + 50, status=1).text
    assert "memory: the factorization of E" in text
    assert "singular" not in text
