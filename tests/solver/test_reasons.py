"""Each way to fail has its reason, advice and status, and leaves a best iterate that the report describes truly."""

import json
import signal
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from batch import Case
from systems import MAIN_METHODS, oscillators, plant, plate, rod, rod_mass, shifted, with_each
from verdict import honesty_faults

from support import BUILD_DIR, run_parric
from support.process import mpi_environment

PLATE = plant(plate(10, wind=10))
UNREACHABLE = Case(np.diag([1.0, -1, -2, -3]), np.array([[0.0], [1], [1], [1]]), np.ones((1, 4)))
ZERO_PIVOTS = "-are_pc_type lu -are_pc_factor_mat_solver_type petsc -are_pc_factor_zeropivot 1e30"

FAILURES = {
    "iterations": ("DIVERGED_ITS", "-are_max_it", PLATE.using("-are_max_it 4")),
    "dimension": ("DIVERGED_DIMENSION", "-are_max_dim", PLATE.using("-are_max_dim 9")),
    "time": ("DIVERGED_TIME", "-are_max_time", PLATE.using("-are_max_time 1e-9")),
    "stagnation": ("DIVERGED_STAGNATION", "-are_tol", replace(PLATE, tol=1e-19)),
    "inner solve": ("DIVERGED_INNER_SOLVE", "-are_ksp_", PLATE.using("-are_ksp_type gmres -are_pc_type none -are_ksp_max_it 1")),
    "factorization": ("DIVERGED_FACTORIZATION", "factorization", PLATE.using(ZERO_PIVOTS)),
    "unreachable": ("DIVERGED_NOT_STABILIZABLE", "not stabilizable", UNREACHABLE),
    "unstable Lyapunov": ("DIVERGED_NOT_STABILIZABLE", "stable A", plant(shifted(rod(40), 20), B=None)),
    "weak damping": ("DIVERGED_METHOD", "pnk", plant(oscillators(400, damping=1e-5), 1, 1, options="-are_type radi")),
    "axis": ("DIVERGED_BREAKDOWN", "imaginary axis", plant(oscillators(2, damping=0), C=np.zeros((1, 4)), options="-are_stabilize")),
}


@pytest.mark.parametrize("name", FAILURES)
def test_the_program_names_the_failure(program, name):
    reason, advice, case = FAILURES[name]
    run = program(case=case, status=2, ranks=1 if name == "factorization" else 2, gain=case.B is not None)
    assert (run.reason, run.converged) == (reason, False)
    assert advice in run.advice and reason in run.output and "NOT CONVERGED" in run.output
    assert not list(honesty_faults(case, run))


@pytest.mark.parametrize("ranks", [1, 2])
def test_every_method_has_the_same_limits(solve, ranks):
    names = ["iterations", "dimension", "time", "stagnation", "inner solve", *["factorization"] * (ranks == 1)]
    cases = with_each([replace(FAILURES[name][2], name=name) for name in names], MAIN_METHODS if ranks == 1 else MAIN_METHODS[-2:])
    results = solve(cases, ranks, excused=lambda case, result: result.reason == FAILURES[case.name][0])
    for case, result in zip(cases, results, strict=True):
        assert result.reason == FAILURES[case.name][0], case.options
        assert result.residual <= {"iterations": 0.9, "dimension": 0.9, "stagnation": 1e-12}.get(case.name, 1 + 1e-12), case.options
        assert case.name != "iterations" or result.iterations == 4, case.options
        assert case.name != "dimension" or result.dimension <= 9, case.options


def test_a_tolerance_below_rounding_ends_soon(solve):
    """Twice the digits take twice the columns. Skipped solves can add 40%, and the verdict several iterations."""
    systems = [plant(plate(30, wind=10)), plant(plate(30), E=scipy.sparse.kron(rod_mass(30), rod_mass(30)))]
    for case in with_each(systems, MAIN_METHODS[:-1]):
        usual, *tight = solve([replace(case, tol=tol) for tol in (1e-8, 1e-16, 1e-19)], 2, lambda case, result: case.tolerance < 1e-8)
        for result in tight:
            assert result.reason == "DIVERGED_STAGNATION" and result.residual < 1e-11
            assert result.dimension < 4 * usual.dimension


def test_the_result_is_the_best_iterate_and_not_the_last(program):
    case = plant(oscillators(30, damping=0.02), 1, 1, options="-are_type galerkin -are_space extended -are_projected_every 1")
    residuals = [entry["residual"] for entry in program("-are_max_it", 25, case=case, status=2).history]
    setback = next(k for k in range(2, len(residuals)) if residuals[k - 1] > 1.05 * min(residuals[:k]))
    assert program("-are_max_it", setback, case=case, status=2).residual <= 1.001 * min(residuals[:setback])


def test_radi_points_to_pnk_where_it_fails(solve):
    cases = with_each([UNREACHABLE, plant(shifted(rod(40), 20), B=None)], ["-are_type radi", "-are_type radi -are_radi_gain_only"])
    results = solve(cases, excused=lambda case, result: result.reason in ("DIVERGED_METHOD", "DIVERGED_NOT_STABILIZABLE"))
    assert all(result.reason.startswith("DIVERGED") for result in results)


def test_a_signal_ends_the_solve_with_its_best_iterate(tmp_path):
    """The monitor's first line shows that the solve runs; it needs hundreds of iterations."""
    case = plant(oscillators(2000, damping=1e-4), 1, 1, options="-are_monitor -are_space rational -are_projected_every 1")
    command = [BUILD_DIR / "bin" / "parric", *case.export(tmp_path), "-out_report", "run.json", "-out_factor", "Z.mtx"]
    with subprocess.Popen(command, cwd=tmp_path, env=mpi_environment(), stdout=subprocess.PIPE, text=True) as process:
        try:
            next(line for line in process.stdout if "ARE" in line)
            process.send_signal(signal.SIGUSR1)
            process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 2 and (tmp_path / "Z.mtx").exists()
    assert json.loads((tmp_path / "run.json").read_text())["reason"] == "DIVERGED_INTERRUPTED"


SMALL = plant(rod(8))
REFUSED = {
    "Q": (replace(SMALL, Q=np.diag([1.0, -1])), "semidefinite"),
    "R": (replace(SMALL, R=np.diag([1.0, 0])), "definite"),
    "unsymmetric": (replace(SMALL, R=np.array([[1.0, 0.5], [0, 1]])), "symmetric"),
    "S": (replace(SMALL, S=SMALL.B), "S R^-1 S"),
    "E": (replace(SMALL, E=scipy.linalg.block_diag(np.eye(6), np.ones((2, 2)))), "singular"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_an_equation_outside_the_theory_is_refused(tmp_path, name):
    case, words = REFUSED[name]
    run = run_parric(*case.export(tmp_path), ranks=2, status=1)
    assert run.stderr.count(words) >= 1 and "PETSC ERROR" not in run.stderr, run.stderr
