"""Whole runs: forms and weights, exit statuses, signals, and what is printed."""

import json
import os
import pty
import re
import signal
import subprocess
import time

import numpy as np
import pytest
from program import PARRIC, SMALL_MODEL, read, small_system, started

from support import SOURCE_DIR, Equation, run_parric, write_system
from support.process import mpi_command, mpi_environment

SYSTEM = small_system(30)


@pytest.mark.parametrize(("form", "ranks"), [("control", 2), ("filter", 3), ("transposed", 1)])
def test_forms_and_weights(tmp_path, form, ranks):
    rng = np.random.default_rng(1)
    constant, quadratic = (SYSTEM["B"], SYSTEM["C"].T) if form == "filter" else (SYSTEM["C"].T, SYSTEM["B"])
    q, p = constant.shape[1], quadratic.shape[1]
    weights = {"Q": np.eye(q) + 0.5, "R": 2 * np.eye(p) + 0.25, "S": 0.2 * constant @ rng.random((q, p))}
    write_system(tmp_path, **SYSTEM, **weights)
    arguments = ["-system", ".", "-are_form", form, "-Q", "Q.mtx", "-R", "R.mtx", "-S", "S.mtx"]
    run = run_parric(*arguments, "-out_factor", "Z.mtx", "-out_gain", "K.mtx", ranks=ranks, cwd=tmp_path, check_leaks=True)
    equation, Z = Equation(**SYSTEM, **weights, form=form), read(tmp_path / "Z.mtx")
    assert equation.residual(Z) <= 1e-8
    assert equation.gain_error(Z, read(tmp_path / "K.mtx")) < 1e-12
    assert "stability  the closed loop is stable (proof" in run.stdout
    assert not run.stderr
    again = run_parric(*arguments, "-K0", "K.mtx", "-out_factor", "again.mtx", cwd=tmp_path)
    assert "stored transposed" not in again.stdout
    assert equation.residual(read(tmp_path / "again.mtx")) <= 1e-8


@pytest.mark.parametrize(("form", "absent"), [("control", "B"), ("filter", "C")])
def test_the_lyapunov_equation(tmp_path, form, absent):
    system = SYSTEM | {absent: None}
    write_system(tmp_path, **system)
    assert f"Lyapunov (no {absent})" in run_parric("-system", ".", "-are_form", form, "-out_factor", "Z.mtx", cwd=tmp_path).stdout
    assert Equation(**system, form=form).residual(read(tmp_path / "Z.mtx")) <= 1e-8


def test_the_gain_only_mode(tmp_path):
    write_system(tmp_path, **SYSTEM)
    run_parric("-system", ".", "-are_type", "radi", "-are_radi_gain_only", "-out_gain", "K.mtx", "-out_report", "run.json", cwd=tmp_path)
    X = Equation(**SYSTEM).dense_solution()
    np.testing.assert_allclose(read(tmp_path / "K.mtx"), SYSTEM["B"].T @ X @ SYSTEM["E"], atol=1e-5)
    assert json.loads((tmp_path / "run.json").read_text())["singular_values"] == []


def test_an_unstable_closed_loop_is_status_3(tmp_path):
    write_system(tmp_path, A=np.diag([-1.0, -2, -3, 0.5]), B=np.ones((4, 1)), C=np.array([[1.0, 1, 1, 0]]))
    run = run_parric("-system", ".", "-are_stabilize", "false", "-out_report", "run.json", ranks=2, status=3, cwd=tmp_path)
    report = json.loads((tmp_path / "run.json").read_text())
    assert (report["converged"], report["stable"]) == (True, False)
    assert report["rightmost_eigenvalues"][0]["re"] == pytest.approx(0.5)
    assert "UNSTABLE" in run.stdout
    assert report["advice"] in run.stdout


def test_the_time_limit(tmp_path):
    run = run_parric(*SMALL_MODEL, "-are_max_time", 1e-9, "-out_gain", "K.mtx", status=2, cwd=tmp_path)
    assert "DIVERGED_TIME" in run.stdout
    assert read(tmp_path / "K.mtx").shape == (1, 144)


def test_sigusr1_while_reading_ends_the_solve_with_its_iterate(tmp_path):
    write_system(tmp_path, **SYSTEM)
    os.mkfifo(tmp_path / "pipe")
    with started("-system", ".", "-R", "pipe", "-out_factor", "Z.mtx", cwd=tmp_path) as process:
        with (tmp_path / "pipe").open("w") as pipe:  # returns once the program reads
            process.send_signal(signal.SIGUSR1)
            pipe.write("1\n")
        summary = process.communicate(timeout=60)[0]
    assert process.returncode == 2
    assert "DIVERGED_INTERRUPTED" in summary
    assert "NOT CONVERGED" in (tmp_path / "Z.mtx").read_text()


def test_sigusr1_during_a_solve(tmp_path):
    """The monitor writes to a pipe that is already full, so the solve cannot end before the signal is there."""
    os.mkfifo(tmp_path / "monitor")
    pipe = os.open(tmp_path / "monitor", os.O_RDWR | os.O_NONBLOCK)
    with pytest.raises(BlockingIOError):
        while True:
            os.write(pipe, b"-" * 4096)
    with started(*SMALL_MODEL, "-are_monitor", "ascii:monitor", "-out_gain", "K.mtx", cwd=tmp_path) as process:
        assert any(line.startswith("equation") for line in process.stdout)
        time.sleep(0.2)  # into the solve; an earlier signal gives the same result
        process.send_signal(signal.SIGUSR1)
        os.read(pipe, 1 << 20)
        summary = process.communicate(timeout=60)[0]
    os.close(pipe)
    assert process.returncode == 2
    assert "DIVERGED_INTERRUPTED" in summary
    assert read(tmp_path / "K.mtx").shape == (1, 144)


def on_terminal(command):
    screen, terminal = pty.openpty()
    environment = mpi_environment() | {"TERM": "xterm"}
    output = b""
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=terminal, env=environment) as process:
        os.close(terminal)
        try:
            while piece := os.read(screen, 4096):
                output += piece
        except OSError:  # the other end is closed
            pass
    os.close(screen)
    assert process.returncode == 0
    return output.decode()


@pytest.mark.parametrize("ranks", [1, 2])
def test_progress_shows_on_a_terminal_and_piped_output_is_plain(ranks):
    piped = run_parric(*SMALL_MODEL, ranks=ranks).stdout
    assert "\033" not in piped
    assert len(piped.splitlines()) <= 8
    if ranks == 1 or "Open MPI" in json.loads(run_parric(*SMALL_MODEL, "-out_report", "/dev/stderr").stderr)["versions"]["mpi"]:
        assert re.search(
            r"\r\[#+\.*\] \S+ -> 1e-08, iteration \d+, \d+ s, \w+", on_terminal(mpi_command(PARRIC, *SMALL_MODEL, ranks=ranks))
        )


def test_only_unused_options_are_pointed_out():
    late = ["-log_view", "-malloc_dump", "-are_ksp_type", "preonly"]
    run = run_parric(*SMALL_MODEL, *late, "-are_toll", 1e-3, "-out_gian", "K.mtx", ranks=2)
    assert re.findall(r"the option (\S+) was not used", run.stderr) == ["-out_gian", "-are_toll"]


def test_the_help_is_short_and_complete():
    text = run_parric("-help", ranks=2).stdout
    assert text.startswith("Example: ")
    assert len(text.splitlines()) < 50
    read_by_solver = re.findall(r"^ +(-are_\w+)", run_parric(*SMALL_MODEL, "-help_all").stdout, re.MULTILINE)
    inner = tuple(re.findall(r"(-are_\w+_)\*", text))
    assert "-are_tol" in read_by_solver
    assert [option for option in read_by_solver if not option.startswith(inner) and not re.search(rf"{option}\b", text)] == []


def test_the_version_is_that_of_the_header():
    numbers = re.findall(r"#define PARRIC_VERSION_\w+ (\d+)", (SOURCE_DIR / "include" / "parric.h").read_text())
    assert run_parric("-version").stdout.splitlines()[0] == f"parric {'.'.join(numbers)}"
