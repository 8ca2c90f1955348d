"""Runs that are stopped or killed, and go on from their checkpoint."""

import random
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse
from jobs import PARRIC, run

from support import dense
from support.process import mpi_command, mpi_environment

MODEL = "-model convdiff2d -model_n0 20 -model_outputs 2"
SAVED = "-are_checkpoint state"
SAMPLES = Path(__file__).with_name("format1")


def write_system(folder, n=40, growth=0.0, decades=0):
    """Nonsymmetric, with a mass matrix; unstable for growth = 1.5; the units of its states span so many decades.
    Returns its options, and SciPy's gain."""
    A = scipy.sparse.diags([10.0, growth - 21, 11.0], [-1, 0, 1], shape=(n, n))
    E = scipy.sparse.diags([0.1, 1.0, 0.2], [-1, 0, 1], shape=(n, n))
    B, C = np.cos(np.outer(np.arange(n), [0.05, 0.13])) + np.eye(n, 2), np.sqrt(np.arange(1.0, n + 1))[None, :]
    units = scipy.sparse.diags(10 ** (decades * np.random.default_rng(0).random(n)))
    for name, matrix in {"A": A @ units, "E": E @ units, "B": B, "C": C @ units}.items():
        scipy.io.mmwrite(str(folder / f"{name}.mtx"), matrix, precision=17)
    X = scipy.linalg.solve_continuous_are(dense(A), B, C.T @ C, np.eye(2), e=dense(E), balanced=False)
    return "-A A.mtx -E E.mtx -B B.mtx -C C.mtx", B.T @ X @ dense(E @ units)


@pytest.mark.parametrize(
    ("method", "before", "after"),
    [
        ("", 1, 1),
        ("", 2, 3),
        ("-are_type galerkin -are_space extended", 1, 2),
        ("-are_type radi", 3, 1),
        ("-are_type radi -are_radi_gain_only", 1, 1),
    ],
)
def test_resumed_run_repeats_no_step(tmp_path, method, before, after):
    whole = run(tmp_path, f"{MODEL} {method}")
    part = run(tmp_path, f"{MODEL} {method} {SAVED} -are_max_it 6", ranks=before, status=2)
    rest = run(tmp_path, f"{MODEL} {method} {SAVED}", ranks=after)
    assert (whole.report["resumed_from_iteration"], rest.report["resumed_from_iteration"]) == (0, 6)
    assert rest.report["history"][:6] == part.report["history"]
    assert [entry["iteration"] for entry in rest.report["history"]] == list(range(1, rest.report["iterations"] + 1))
    assert rest.report["shifted_solves"] <= rest.report["iterations"] - 6
    assert rest.report["iterations"] <= 1.25 * whole.report["iterations"]
    assert rest.has_gain_of(whole)


@pytest.mark.parametrize("method", ["", "-are_type radi -are_stabilize"])
def test_same_command_gets_further_each_time(tmp_path, method):
    system, gain = write_system(tmp_path, growth=1.5)
    for resumed in range(0, 100, 7):
        job = run(tmp_path, f"{system} {method} {SAVED} -are_max_it 7", status=None)
        assert job.report["resumed_from_iteration"] == resumed
        if job.status != 2:
            break
    assert job.status == 0
    assert resumed > 0
    np.testing.assert_allclose(job.gain, gain, atol=1e-5 * np.abs(gain).max())


@pytest.mark.parametrize("method", ["", "-are_type radi -are_radi_gain_only"])
def test_balanced_units_are_kept_on_other_ranks(tmp_path, method):
    system, gain = write_system(tmp_path, decades=8)
    run(tmp_path, f"{system} {method} {SAVED} -are_max_it 5", ranks=3, status=2)
    assert "in balanced units" in run(tmp_path, f"{system} {method} {SAVED} -are_balance false", status=1).text
    job = run(tmp_path, f"{system} {method} {SAVED}")
    assert job.report["resumed_from_iteration"] == 5
    np.testing.assert_allclose(job.gain, gain, rtol=1e-4)


def test_hidden_unstable_mode_is_moved_across_resumptions(tmp_path):
    """The verdict finds the mode only after the method has converged without it."""
    A, B, C = np.diag([*-np.geomspace(1, 100, 29), 2.0]), np.ones((30, 1)), np.array([[*np.ones(29), 0.0]])
    for name, matrix in {"A": scipy.sparse.csr_matrix(A), "B": B, "C": C}.items():
        scipy.io.mmwrite(str(tmp_path / f"{name}.mtx"), matrix, precision=17)
    gain = B.T @ scipy.linalg.solve_continuous_are(A, B, C.T @ C, np.eye(1))
    for method in ("pnk", "radi"):
        options = f"-A A.mtx -B B.mtx -C C.mtx -are_type {method} -are_checkpoint {method} -are_max_it 8"
        job = next(job for job in (run(tmp_path, options, status=None) for _ in range(15)) if job.status != 2)
        assert job.status == 0 and job.report["stable"] and job.report["resumed_from_iteration"] > 0
        np.testing.assert_allclose(job.gain, gain, atol=1e-5 * np.abs(gain).max())


def interrupt(folder, options, number, iteration, delay=0.0):
    """Sends the signal so long after the monitor has shown the iteration, and returns the status."""
    command = mpi_command(PARRIC, *options.split(), "-are_monitor")
    with subprocess.Popen(command, cwd=folder, env=mpi_environment(), stdout=subprocess.PIPE, text=True) as process:
        try:
            for line in process.stdout:
                words = line.split()
                if words and words[0].isdigit() and int(words[0]) >= iteration:
                    break
            time.sleep(delay)
            process.send_signal(number)
            process.communicate(timeout=60)
        finally:
            process.kill()
    return process.returncode


LONG = "-model convdiff2d -model_n0 100 -are_space rational -are_check_stability false"


@pytest.fixture(scope="module")
def long_run(tmp_path_factory):
    return run(tmp_path_factory.mktemp("whole"), LONG)


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGTERM])
def test_signal_saves(tmp_path, long_run, number):
    options = f"{LONG} {SAVED} -are_checkpoint_every 1000"
    assert interrupt(tmp_path, options, number, iteration=3) == 2
    rest = run(tmp_path, options)
    assert rest.report["resumed_from_iteration"] > 3
    assert rest.has_gain_of(long_run)


def test_kills_at_random_moments(tmp_path, long_run):
    moments, options = random.Random(5), f"{LONG} {SAVED} -are_checkpoint_every 0"
    for iteration in range(2, 14, 2):
        assert interrupt(tmp_path, options, signal.SIGKILL, iteration, moments.uniform(0, 0.01)) == -signal.SIGKILL
    rest = run(tmp_path, options, ranks=2)
    assert rest.report["resumed_from_iteration"] >= 11
    assert rest.has_gain_of(long_run)
    assert not (tmp_path / "state.partial").exists()


def test_wrong_checkpoint_is_named_and_left_alone(tmp_path):
    run(tmp_path, f"{MODEL} {SAVED} -are_max_it 3", status=2)
    sound = (tmp_path / "state").read_bytes()
    middle = len(sound) // 2
    cases = [
        (sound, "-model_n0 21", "another problem, which differs in its order"),
        (sound, "-R 1.000001", "another problem, which differs in its quadratic term"),
        (sound, "-are_form transposed", "another problem, which differs in its system matrix or its form"),
        (sound, "-are_type radi", "another method"),
        (sound[:middle] + bytes([sound[middle] ^ 1]) + sound[middle + 1 :], "", "is damaged."),
        (sound[:-8], "", "is damaged."),
        (sound[:8] + b"\2" + sound[9:], "", "version"),
        (b"my only copy of the thesis\n", "", "no checkpoint"),
    ]
    for i, (content, change, cause) in enumerate(cases):
        (tmp_path / "state").write_bytes(content)
        assert cause in run(tmp_path, f"{MODEL} {SAVED} {change}", ranks=2 if i % 4 == 0 else 1, status=1).text
        assert (tmp_path / "state").read_bytes() == content


def test_path_that_cannot_be_written_is_refused_at_once(tmp_path):
    assert "cannot be written" in run(tmp_path, f"{MODEL} -are_checkpoint nowhere/state", status=1).text


@pytest.mark.parametrize("method", ["pnk", "radi"])
def test_stored_sample_still_resumes(tmp_path, method):
    """The samples come from the system of write_system(), with -are_max_it 4."""
    system, gain = write_system(tmp_path)
    shutil.copy(SAMPLES / f"{method}.checkpoint", tmp_path / "state")
    job = run(tmp_path, f"{system} -are_type {method} {SAVED}")
    assert job.report["resumed_from_iteration"] == 4
    np.testing.assert_allclose(job.gain, gain, atol=1e-5 * np.abs(gain).max())
