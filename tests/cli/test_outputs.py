"""The files that a run writes, and those that it must leave alone."""

import json
import os
import resource
import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from program import SMALL_MODEL, read, refusal, small_system, started

from support import Equation, read_system, run_parric, write_system
from support.marks import needs_matio

STORED = Path(__file__).with_name("format1")
SYSTEM = small_system()


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("-out_gain absent/K.mtx", "its folder does not exist"),
        ("-out_report in", "it is a folder"),
        ("-out_gain K.csv -out_system new", "must end in .mtx, .mat or .petsc"),
        ("-out_factor Z.mtx -out_gain in/../Z.mtx", "the same file"),
        ("-out_gain link.mtx", "would overwrite the input in/B.mtx"),
        ("-R R.txt -out_report R.txt", "would overwrite the input R.txt"),
        ("-out_system in", "would overwrite the input"),
        ("-E none -out_system old", "old already holds E.mtx"),
        ("-B none -out_gain K.mtx", "no gain"),
        ("-are_type radi -are_radi_gain_only -out_factor Z.mtx", "stores no factor"),
    ],
)
def test_outputs_are_checked_before_the_solve(tmp_path, arguments, cause):
    write_system(tmp_path / "in", **SYSTEM)
    write_system(tmp_path / "old", **SYSTEM)
    (tmp_path / "link.mtx").symlink_to("in/B.mtx")
    (tmp_path / "R.txt").write_text("2\n")
    before = contents(tmp_path)
    # A solve would be refused for its indefinite Q instead.
    assert cause in refusal("-system", "in", "-Q", "-1", *arguments.split(), cwd=tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
@pytest.mark.parametrize("ending", ["mtx", "petsc", pytest.param("mat", marks=needs_matio)])
def test_a_write_that_fails_changes_no_file(tmp_path, ending):
    """A limit on the size of files stands in for a full disk. The system fits, and Z does not."""
    for name in ("A.mtx", f"Z.{ending}"):
        (tmp_path / name).write_text("earlier")
    os.mkfifo(tmp_path / "pipe")
    before = contents(tmp_path)
    arguments = ["-model", "convdiff2d", "-model_n0", 40, "-R", "pipe", "-out_system", ".", "-out_factor", f"Z.{ending}"]
    with started(*arguments, cwd=tmp_path) as process:
        with (tmp_path / "pipe").open("w") as pipe:  # returns once the program reads, when MPI has made its own files
            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (200_000, 200_000))
            pipe.write("1\n")
        errors = process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert errors.startswith(f"parric: error: Z.{ending}: cannot write it"), errors
    assert contents(tmp_path) == before


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no /dev/full")
def test_a_full_device_is_an_error_on_all_ranks(tmp_path):
    (tmp_path / "Z.mtx").symlink_to("/dev/full")
    assert "No space left" in refusal(*SMALL_MODEL, "-out_factor", "Z.mtx", ranks=2, cwd=tmp_path)


def test_an_unconverged_run_is_marked_and_keeps_earlier_results(tmp_path):
    outputs = ["-out_factor", "Z.mtx", "-out_report", "run.json", "-out_system", "system"]
    run_parric(*SMALL_MODEL, *outputs, cwd=tmp_path)
    good = (tmp_path / "Z.mtx").read_text()
    assert ", converged (" in good.splitlines()[1]
    run = run_parric(*SMALL_MODEL, *outputs, "-are_max_it", 2, ranks=2, status=2, cwd=tmp_path)
    report = json.loads((tmp_path / "run.json").read_text())
    assert (report["converged"], report["reason"], report["status"]) == (False, "DIVERGED_ITS", 2)
    assert report["advice"] in run.stdout
    assert "NOT CONVERGED (DIVERGED_ITS)" in (tmp_path / "Z.mtx").read_text().splitlines()[1]
    assert Equation(**read_system(tmp_path / "system")).residual(read(tmp_path / "Z.mtx")) == pytest.approx(report["residual"], rel=0.1)
    run = run_parric(*SMALL_MODEL, *outputs, "-are_max_it", 1, "-are_error_if_not_converged", status=2, cwd=tmp_path)
    assert run.stderr == "parric: error: the solve ended with DIVERGED_ITS\n"
    assert "Z.previous-2.mtx" in run.stdout
    assert (tmp_path / "Z.previous.mtx").read_text() == good
    assert json.loads((tmp_path / "run.previous.json").read_text())["converged"]


def test_a_link_and_the_permissions_of_a_replaced_file_stay(tmp_path):
    (tmp_path / "real.mtx").write_text("earlier")
    (tmp_path / "real.mtx").chmod(0o640)
    (tmp_path / "K.mtx").symlink_to("real.mtx")
    run_parric(*SMALL_MODEL, "-out_gain", "K.mtx", cwd=tmp_path)
    assert sorted(contents(tmp_path)) == ["K.mtx", "real.mtx"]
    assert read(tmp_path / "real.mtx").shape == (1, 144)
    assert (tmp_path / "real.mtx").stat().st_mode & 0o777 == 0o640


@needs_matio
def test_mat_results_load_in_scipy_and_octave(tmp_path):
    run_parric(*SMALL_MODEL, "-out_factor", "Z.mat", "-out_gain", "K.mat", "-out_system", ".", ranks=2, cwd=tmp_path, check_leaks=True)
    factor, gain = scipy.io.loadmat(tmp_path / "Z.mat"), scipy.io.loadmat(tmp_path / "K.mat")
    equation = Equation(**read_system(tmp_path))
    assert equation.residual(factor["Z"]) <= 1e-8
    assert equation.gain_error(factor["Z"], gain["K"]) < 1e-12
    assert factor["converged"] == gain["converged"] == 1
    if shutil.which("octave-cli"):
        script = 'load K.mat; printf("%.17g\\n", K)'
        printed = subprocess.run(
            ["octave-cli", "--norc", "--no-history", "--eval", script], cwd=tmp_path, capture_output=True, check=True, timeout=60
        )
        assert [float(word) for word in printed.stdout.split()] == gain["K"].ravel().tolist()


def test_a_factor_without_columns(tmp_path):
    write_system(tmp_path / "in", **SYSTEM | {"C": np.zeros((1, 7))})
    run_parric("-system", "in", "-out_factor", "Z.mtx", "-out_gain", "K.mtx", ranks=2, cwd=tmp_path)
    assert read(tmp_path / "Z.mtx").shape == (7, 0)
    np.testing.assert_array_equal(read(tmp_path / "K.mtx"), np.zeros((2, 7)))


def key_types(value, path=""):
    """Every key of a report, with the kinds of value that it has."""
    if isinstance(value, dict):
        return {pair for key, inner in value.items() for pair in key_types(inner, f"{path}.{key}")}
    if isinstance(value, list):
        return {(path, "list")} | {pair for inner in value for pair in key_types(inner, f"{path}[]")}
    return set() if value is None else {(path, "number" if type(value) in (int, float) else type(value).__name__)}


def test_the_report(tmp_path):
    name = os.fsdecode(b'a "b"\\\n\t\xc3\xa9\xff\xed\xa0\x80')
    write_system(tmp_path / name, **small_system(40))
    run_parric(
        "-system", name, "-are_check_stability", "-are_tol", 1e-9, "-out_factor", "Z.mtx", "-out_report", "run.json", ranks=2, cwd=tmp_path
    )
    report = json.loads((tmp_path / "run.json").read_text(encoding="utf-8"), parse_constant=pytest.fail)
    Z = read(tmp_path / "Z.mtx")
    assert report["inputs"]["A"] == 'a "b"\\\n\t\u00e9' + 4 * "\ufffd" + "/A.mtx"
    assert [report[key] for key in ("format_version", "converged", "stable", "n", "p", "q", "ranks")] == [1, True, True, 40, 2, 3, 2]
    assert report["settings"]["tol"] == 1e-9
    assert report["rank"] == Z.shape[1]
    assert len(report["history"]) == report["iterations"]
    np.testing.assert_allclose(report["singular_values"], np.linalg.svd(Z, compute_uv=False), atol=1e-7 * np.linalg.norm(Z))
    assert 0 < report["peak_memory_mb"]["max"] < report["peak_memory_mb"]["sum"]
    assert key_types(json.loads((STORED / "report.json").read_text())) <= key_types(report)


@pytest.mark.parametrize("ending", ["mtx", "petsc", pytest.param("mat", marks=needs_matio)])
def test_stored_results_of_format_1_still_open(tmp_path, ending):
    """The files solve the system beside them. Read as B and as C, they come back through -out_system."""
    system = read_system(STORED)
    arguments = ["-system", STORED, "-B", STORED / f"Z.{ending}" if ending != "mat" else f"{STORED}/Z.mat:Z"]
    arguments += ["-C", STORED / f"K.{ending}" if ending != "mat" else f"{STORED}/K.mat:K"]
    run_parric(*arguments, "-no_solve", "-out_system", tmp_path)
    Z, K = read(tmp_path / "B.mtx"), read(tmp_path / "C.mtx")
    assert Equation(**system).residual(Z) <= 1e-8
    assert Equation(**system).gain_error(Z, K) < 1e-12
    for option, name in (("-X0", "Z"), ("-K0", "K")):
        assert str(STORED / f"{name}.{ending}") in run_parric("-system", STORED, option, STORED / f"{name}.{ending}").stdout


def test_an_unconverged_petsc_file_is_marked_and_can_be_read(tmp_path):
    run_parric(*SMALL_MODEL, "-out_gain", "good.petsc", cwd=tmp_path)
    run_parric(*SMALL_MODEL, "-out_gain", "K.petsc", "-out_report", "run.json", "-are_max_it", 2, ranks=2, status=2, cwd=tmp_path)
    report = json.loads((tmp_path / "run.json").read_text())
    mark = (tmp_path / "K.petsc").read_bytes()[(tmp_path / "good.petsc").stat().st_size :]
    assert struct.unpack(">iid" if report["versions"]["index_bits"] == 32 else ">qqd", mark) == (1211214, 1, report["residual"])
    assert "does not stabilize" not in run_parric(*SMALL_MODEL, "-K0", "K.petsc", cwd=tmp_path).stdout
