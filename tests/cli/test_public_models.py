"""The public benchmark models, straight from their files."""

import pytest
import scipy.io
import scipy.sparse
from program import refusal

from support import read_system, run_parric, shared_path
from support.marks import needs_matio

pytestmark = needs_matio
MODELS = [
    "ac10.mat",
    "building.mat",
    "heat-cont.mat",
    "hf2d1.mat",
    "iss",
    "pde.mat",
    "rail_371.mat",
    "rail_5177",
    "suitesparse/rail_5177.mat",
    "tl.mat",
]


def as_scipy_reads(path):
    if path.is_dir():
        return {name: scipy.io.mmread(file.open("rb")) for name in "AEBC" for file in [*path.glob(f"{name}.mtx"), *path.glob(f"*.{name}")]}
    variables = scipy.io.loadmat(path)
    if "Problem" in variables:
        problem = variables["Problem"][0, 0]
        return {"A": problem["A"]} | {name: problem["aux"][0, 0][name] for name in "EBC"}
    return {name: variables[name] for name in "AEBC" if name in variables}


@pytest.mark.parametrize("name", MODELS)
def test_a_model_reads_as_scipy_reads_it(tmp_path, name):
    path = shared_path("models", name)
    run_parric("-system", path, "-no_solve", "-out_system", tmp_path)
    expected, found = as_scipy_reads(path), read_system(tmp_path)
    assert sorted(file.stem for file in tmp_path.iterdir()) == sorted(expected)
    for role, matrix in expected.items():
        assert (scipy.sparse.csr_matrix(found[role]) != scipy.sparse.csr_matrix(matrix.astype(float))).nnz == 0, role


def test_a_refusal_names_the_files():
    message = refusal("-system", shared_path("models", "peec.mat"), ranks=2)
    assert "mixed index" in message
    assert "peec.mat:E" in message
