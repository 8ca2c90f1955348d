"""parric -reduce, from files to files."""

import json
import shutil
import sys

import matplotlib.image
import numpy as np
import plants
import pytest
import scipy.io
from plants import Ordinary, hankel_values, largest_difference, loop_abscissa, lqg_values, sampled_error

from support import SOURCE_DIR, dense, petsc_has, run_mpi, run_parric
from support.marks import needs_matio


def reduce(folder, system, *arguments, ranks=1, status=0):
    (folder / "plant").mkdir(exist_ok=True)
    for name, matrix in system.items():
        scipy.io.mmwrite(str(folder / "plant" / f"{name}.mtx"), matrix, precision=17)
    run = run_parric("-system", "plant", "-out_report", "run.json", *arguments, cwd=folder, ranks=ranks, status=status, check_leaks=True)
    return json.loads((folder / "run.json").read_text()), run.stdout


def load(path):
    if path.is_dir():
        return Ordinary(*(dense(scipy.io.mmread(str(path / f"{name}.mtx"))) for name in "ABCD"))
    return Ordinary(*map(scipy.io.loadmat(str(path)).get, "ABCD"))


PLANTS = {
    "units": lambda growth: (plants.in_other_units(plants.rod(growth=growth)[0], np.random.default_rng(1)), plants.rod(growth=growth)[1]),
    "index1": lambda growth: plants.descriptor(1, growth),
    "index2": lambda growth: plants.descriptor(2, growth),
    "second order": lambda growth: plants.chain(),
}


@pytest.mark.parametrize(("name", "ranks"), [("units", 1), ("units", 3), ("index1", 2), ("index2", 3), ("second order", 2)])
def test_models_and_controllers(tmp_path, name, ranks):
    system, plant = PLANTS[name](0)
    report, _ = reduce(tmp_path, system, "-reduce", "balanced", "-reduce_tol", 1e-4, "-out_model", "model", ranks=ranks)
    reduction, expected, model = report["reduction"], hankel_values(plant), load(tmp_path / "model")
    assert largest_difference(reduction["values"], expected) <= reduction["accuracy"] <= 1e-5 * expected[0]
    assert sampled_error(plant, model) <= reduction["error_bound"] <= 1e-4 * expected[0]
    assert (len(model.A), len(report["history"])) == (reduction["order"], report["iterations"])

    system, plant = PLANTS[name](60)
    options = ("-reduce", "lqg", "-R", 0.5, "-Qn", 2, "-Rn", 0.1, "-out_controller", "controller", "-reduce_samples", 2)
    report, _ = reduce(tmp_path, system, *options, ranks=ranks)
    q, p = plant.D.shape
    expected = lqg_values(plant, R=0.5 * np.eye(p), Qn=2 * np.eye(p), Rn=0.1 * np.eye(q))
    assert report["reduction"]["values"][:4] == pytest.approx(expected[:4], rel=1e-4)
    assert loop_abscissa(plant, load(tmp_path / "controller")) == pytest.approx(report["rightmost_eigenvalues"][0]["re"], rel=1e-4)
    assert report["stable"] is True
    for sample in report["reduction"]["response"]:
        assert sample["full"] == pytest.approx(np.linalg.norm(plant.response(1j * sample["frequency"]), 2))


@pytest.mark.skipif(not petsc_has("mumps"), reason="this PETSc has no MUMPS")
@pytest.mark.parametrize(("shuffled", "ranks"), [(False, 1), (True, 1), (True, 2)])
def test_the_second_solve_uses_the_factorizations_of_the_first(tmp_path, shuffled, ranks):
    """The extended space has one pole. Shuffled equations make MUMPS move rows, and change the balanced units."""
    system, plant = plants.rod(120)
    rng = np.random.default_rng(0)
    if shuffled:
        system, rows = plants.in_other_units(system, rng), rng.permutation(120)
        system |= {name: system[name][rows] for name in "AEB"}
    report, _ = reduce(tmp_path, system, "-reduce", "-are_space", "extended", "-are_check_stability", "false", ranks=ranks)
    assert report["factorizations"] == 1
    assert largest_difference(report["reduction"]["values"], hankel_values(plant)) <= report["reduction"]["accuracy"] < 1e-3


def test_a_large_loop_is_judged_with_the_full_plant(tmp_path):
    system, plant = plants.rod(700, growth=60)
    for order, status in ((1, 3), (8, 0)):
        report, summary = reduce(tmp_path, system, "-reduce", "lqg", "-reduce_order", order, "-out_controller", "c", ranks=2, status=status)
        assert report["stable"] == (loop_abscissa(plant, load(tmp_path / "c")) < 0) == (status == 0)
        assert ("Raise -reduce_order" in summary) == (status == 3)


def test_bases_and_the_picture(tmp_path):
    system, _ = plants.rod()
    outputs = ("-out_model", "model", "-out_left_basis", "W.mtx", "-out_right_basis", "V.mtx")
    reduce(tmp_path, system, "-reduce", "-reduce_order", 5, "-reduce_samples", 6, *outputs, ranks=2)
    W, V = (scipy.io.mmread(str(tmp_path / f"{name}.mtx")) for name in "WV")
    assert W.T @ system["E"] @ V == pytest.approx(np.eye(5), abs=1e-10)
    assert W.T @ system["A"] @ V == pytest.approx(load(tmp_path / "model").A)
    run_mpi(sys.executable, SOURCE_DIR / "runs" / "plot_reduction.py", "run.json", cwd=tmp_path)
    assert matplotlib.image.imread(tmp_path / "reduction.png").std() > 0


@needs_matio
def test_mat_files_load_in_scipy_and_octave(tmp_path):
    system, plant = plants.descriptor(1, growth=60)
    reduce(tmp_path, system, "-reduce", "lqg", "-out_model", "model.mat", "-out_controller", "controller.mat", ranks=2)
    model, controller = load(tmp_path / "model.mat"), load(tmp_path / "controller.mat")
    assert pytest.approx(plant.D) == model.D
    assert loop_abscissa(plant, controller) < 0
    if not shutil.which("octave-cli") or run_mpi("octave-cli", "--eval", "pkg load control", status=None).returncode:
        pytest.skip("Octave's control package is not installed")
    script = """pkg load control; read = @(m) ss(m.A, m.B, m.C, m.D);
                loop = feedback(read(load('model.mat')), read(load('controller.mat')), +1);
                printf('%d %.17g', isstable(loop), norm(dcgain(loop)))"""
    stable, gain = run_mpi("octave-cli", "--eval", script, cwd=tmp_path).stdout.split()
    G, K = model.response(0), controller.response(0)
    assert (stable, float(gain)) == ("1", pytest.approx(np.linalg.norm(np.linalg.solve(np.eye(len(G)) - G @ K, G), 2)))


def test_an_unstable_plant_leaves_no_model(tmp_path):
    report, summary = reduce(tmp_path, plants.rod(growth=60)[0], "-reduce", "balanced", "-out_model", "model", status=None)
    assert report["status"] in (2, 3)
    assert report["reduction"] is None
    assert "-reduce lqg" in summary
    assert not (tmp_path / "model").exists()


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ("-reduce modal", "modal"),
        ("-reduce_order 3", "needs -reduce"),
        ("-out_model m", "needs -reduce"),
        ("-reduce -out_controller c", "needs -reduce lqg"),
        ("-reduce -out_gain K.mtx", "no factor or gain"),
        ("-reduce -out_model m.mtx", "four matrices"),
        ("-reduce -reduce_order -3", "-reduce_order"),
        ("-reduce -reduce_tol 0", "-reduce_tol"),
        ("-reduce -reduce_tol 0.1 -reduce_order 2", "not both"),
        ("-reduce -B none", "needs the matrix B"),
        ("-reduce -R 2", "belong to lqg"),
        ("-reduce -are_checkpoint state", "-are_checkpoint"),
        ("-reduce lqg -out_model m -out_controller m", "same file"),
    ],
)
def test_refusals(tmp_path, arguments, text):
    run = run_parric("-model", "convdiff2d", "-model_n0", 6, *arguments.split(), cwd=tmp_path, status=1)
    assert run.stderr.startswith("parric: error: ")
    assert text in run.stderr
    assert not list(tmp_path.iterdir())
