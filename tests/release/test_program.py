"""Scripts written against release 0.1 work with today's program. New options and report keys pass."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from support import SOURCE_DIR, Equation, petsc_has, read_system, run_parric, write_system

RECORD = Path(__file__).with_name("0.1")
STORED = SOURCE_DIR / "tests" / "cli" / "format1"
OPTIONS_FILES = dict(line.split(": ") for line in (RECORD / "options_files.txt").read_text().splitlines())
NEEDED_PACKAGES = {"cholmod.opts": "suitesparse", "hypre.opts": "hypre", "mumps.opts": "mumps", "mumps_low_rank.opts": "mumps"}
MODEL = "-model laplace3d -model_n0 6"


def run(folder, command, status=0):
    """The report of a run that reads every one of its options."""
    process = run_parric(*command.split(), "-out_report", "report.json", cwd=folder, status=status)
    assert "was not used" not in process.stderr
    return json.loads((folder / "report.json").read_text())


def typed_keys(value, path=""):
    """The path of each key with the JSON type of its value. A null fits any type."""
    if isinstance(value, dict):
        return {(path, "object")}.union(*(typed_keys(member, f"{path}/{key}") for key, member in value.items()))
    if isinstance(value, list):
        return {(path, "array")}.union(*(typed_keys(member, f"{path}[]") for member in value))
    kind = {bool: "boolean", int: "number", float: "number", str: "string"}.get(type(value))
    return {(path, "any"), (path, kind or "any")}


def test_stored_files_never_change():
    recorded = {name: digest for digest, name in map(str.split, (RECORD / "format1.sha256").read_text().splitlines())}
    assert {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in STORED.iterdir()} == recorded


def test_report_keeps_its_keys_and_their_types(tmp_path):
    stored = json.loads((STORED / "report.json").read_text())
    report = run(tmp_path, " ".join(stored["arguments"][:-2]))
    assert not typed_keys(stored) - typed_keys(report)
    same = ("format_version", "converged", "reason", "status", "stable", "n", "p", "q", "ranks", "arguments")
    assert {key: report[key] for key in same} == {key: stored[key] for key in same}


# Each name is an option without its "-are_", and a key of the report's settings.
@pytest.mark.parametrize(
    "settings",
    [
        {"type": "pnk", "form": "control", "space": "extended", "pnk_published": True, "pnk_forcing": "quadratic", "tol": 1e-6},
        {"form": "transposed", "space": "auto", "pnk_forcing": "superlinear", "pnk_stability_cap": True, "max_it": 321, "max_dim": 123},
        {"type": "galerkin", "form": "filter", "space": "rational", "projected_every": 2, "truncation": 0.25, "max_time": 999},
        {"type": "radi", "radi_gain_only": True, "complex_poles": False, "factor_memory": 77},
        {"stabilize": True, "check_stability": True},
        {"stabilize": False, "check_stability": False},
    ],
)
def test_settings(tmp_path, settings):
    report = run(tmp_path, " ".join([MODEL, *(f"-are_{name} {str(value).lower()}" for name, value in settings.items())]))
    assert {name: report["settings"][name] for name in settings} == settings


def test_matrices_in_and_out(tmp_path):
    rng = np.random.default_rng(0)
    C = rng.random((3, 8))
    system = {"A": rng.random((8, 8)) - 6 * np.eye(8), "E": np.diag(1 + rng.random(8)), "B": rng.random((8, 2)), "C": C}
    weights = {"Q": np.diag([1.0, 2, 3]), "R": np.diag([2.0, 5]), "S": 0.1 * C[:2].T}
    write_system(tmp_path, **system, **weights)
    inputs = " ".join(f"-{name} {name}.mtx" for name in system | weights)
    run(tmp_path, f"{inputs} -out_factor Z.mtx -out_gain K.mtx -out_system copy")
    Z, K = (scipy.io.mmread(str(tmp_path / name)) for name in ("Z.mtx", "K.mtx"))
    assert Equation(**system, **weights).residual(Z) <= 1e-8
    assert Equation(**system, **weights).gain_error(Z, K) < 1e-10
    for start, file in (("X0", "Z.mtx"), ("K0", "K.mtx")):
        report = run(tmp_path, f"-system copy -E none -Q 2 -R 0.5 -{start} {file}")
        assert report["inputs"].keys() >= {"A", "B", "C", "Q", "R", start}
        assert "E" not in report["inputs"]


@pytest.mark.parametrize(("model", "n"), [("laplace3d", 1000), ("convdiff2d", 100), ("heat2d", 100)])
def test_models(tmp_path, model, n):
    sizes = "-model_n0 10 -model_inputs 2 -model_outputs 3 -model_seed 5"
    process = run_parric(*f"-model {model} {sizes} -no_solve -out_system . -out_system_format mtx".split(), cwd=tmp_path)
    assert not process.stderr
    assert [read_system(tmp_path)[name].shape for name in "ABC"] == [(n, n), (n, 2), (3, n)]


def test_viewers_and_inner_solvers(tmp_path):
    viewers = ("monitor", "view", "converged_reason")
    inner = "-are_ksp_type gmres -are_pc_type jacobi -are_mass_ksp_rtol 1e-14"
    others = "-are_monitor_cancel -are_error_if_not_converged -progress false -traceback -out_system . -out_system_format petsc"
    report = run(tmp_path, f"-model heat2d -model_n0 10 {inner} {others} " + " ".join(f"-are_{name} ascii:{name}" for name in viewers))
    assert report["shifted_solver"].startswith("gmres, jacobi")
    assert all((tmp_path / name).stat().st_size for name in (*viewers, "A.petsc"))


@pytest.mark.parametrize(("option", "text"), [("-help", "-out_gain"), ("-version", "parric 0."), (f"{MODEL} -help_all", "-are_tol")])
def test_help(option, text):
    assert text in run_parric(*option.split()).stdout


def test_status_of_bad_input(tmp_path):
    assert run_parric("-A", "absent.mtx", cwd=tmp_path, status=1).stderr.startswith("parric: error: ")


def test_status_of_no_convergence(tmp_path):
    report = run(tmp_path, f"{MODEL} -are_max_it 1 -out_gain K.mtx", status=2)
    assert (report["status"], report["converged"], report["reason"]) == (2, False, "DIVERGED_ITS")
    assert isinstance(report["advice"], str)
    assert "NOT CONVERGED" in (tmp_path / "K.mtx").read_text().splitlines()[1]


def test_status_of_an_unstable_loop(tmp_path):
    write_system(tmp_path, A=np.diag([-1.0, -2, 1]), B=np.ones((3, 1)), C=np.array([[1.0, 1, 0]]))
    report = run(tmp_path, "-system . -are_stabilize false -are_check_stability", status=3)
    assert (report["status"], report["converged"], report["reason"], report["stable"]) == (3, True, "CONVERGED_UNSTABLE", False)


@pytest.mark.parametrize("name", OPTIONS_FILES)
def test_options_files_as_released(tmp_path, name):
    if name in NEEDED_PACKAGES and not petsc_has(NEEDED_PACKAGES[name]):
        pytest.skip(f"this PETSc has no {NEEDED_PACKAGES[name]}")
    (tmp_path / name).write_text(OPTIONS_FILES[name].replace(" -", "\n-") + "\n")
    report = run(tmp_path, f"{MODEL} -options_file {name}")
    assert report["residual"] <= 1e-8
