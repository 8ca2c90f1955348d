"""Small inputs with known gains, on which a solver that looks only at the residual goes wrong. The files are not shipped."""

import numpy as np
import pytest
import scipy.io
from batch import Case, solve_batch
from promise import GAIN_TOL, SUCCESS
from reference import refined_reference

from support import dense, run_parric, shared_path
from support.marks import needs_matio

FOLDER = shared_path("cases")
FILES = {path.stem: scipy.io.loadmat(path) for path in sorted(FOLDER.glob("*.mat"))}
REFUSED = "unweighted_position"


def plant_of(name):
    found = FILES[name]
    return Case(name=name, **{key: found[key].astype(float) if key in "AE" else dense(found[key]) for key in "AEBCQRS" if key in found})


def distance(name, gain, X):
    """From the stored answer: of each input's gain, entry by entry for the smallest systems, or of each entry of X."""
    stored, given = (FILES[name]["K"], gain) if "K" in FILES[name] else (FILES[name]["X"], X)
    if stored.shape[1] <= 6:
        return abs(given / stored - 1).max()
    return (np.linalg.norm(given - stored, axis=1) / np.linalg.norm(stored, axis=1)).max()


@pytest.mark.parametrize("name", [name for name in FILES if name != REFUSED and FILES[name]["A"].shape[0] <= 30])
def test_the_reference_agrees_with_answers_from_a_hundred_digits(name):
    exact = refined_reference(plant_of(name).equation)
    assert distance(name, exact.gain, exact.X) < 1e-12


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_default_options(tmp_path, ranks):
    results = dict(zip(FILES, solve_batch([plant_of(name) for name in FILES], tmp_path, ranks), strict=True))
    assert results.pop(REFUSED).reason == "DIVERGED_BREAKDOWN"
    assert not {name: result.reason for name, result in results.items() if result.reason not in SUCCESS or not result.stable}
    distances = {name: distance(name, result.gain, result.Z @ result.Z.T) for name, result in results.items()}
    assert not {name: value for name, value in distances.items() if not value <= GAIN_TOL}


def arguments(name):
    path = FOLDER / f"{name}.mat"
    return ["-system", path, *(word for key in "QRS" if key in FILES[name] for word in (f"-{key}", f"{path}:{key}"))]


@pytest.mark.parametrize("name", ["mean_temperature", "state_weight_only", "weak_input"])
@needs_matio
def test_the_program_gives_the_gain(program, name):
    assert distance(name, program(*arguments(name), ranks=2).gain, None) <= GAIN_TOL


@needs_matio
def test_the_program_advises_a_weight_for_the_position():
    run = run_parric(*arguments(REFUSED), status=2)
    assert "weight" in run.stdout + run.stderr
    assert "-are_stabilize" not in run.stdout + run.stderr
