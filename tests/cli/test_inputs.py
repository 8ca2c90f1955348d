"""Which file or variable becomes which matrix."""

import gzip
import io

import numpy as np
import pytest
import scipy.io
from program import assert_reads_as, refusal, small_system

from support import run_parric, write_system
from support.marks import needs_matio

SYSTEM = small_system()


def save(folder, names):
    """Writes the matrices of SYSTEM under the given names."""
    folder.mkdir(exist_ok=True)
    for role, name in names.items():
        stream = io.BytesIO()
        scipy.io.mmwrite(stream, SYSTEM[role], precision=17)
        (folder / name).write_bytes(gzip.compress(stream.getvalue()) if name.endswith(".gz") else stream.getvalue())


@pytest.mark.parametrize(
    "names",
    [
        ["a.mtx.gz", "m.MTX", "b.mtx", "C.mtx.gz"],
        ["model.A", "model.M", "model.b", "model.C.gz"],
        ["rail.mtx", "rail_E.mtx", "rail_B.mtx", "rail_C.mtx"],
    ],
)
def test_names_in_a_folder(tmp_path, names):
    folder = tmp_path / "mod\u00e8le 1"
    save(folder, dict(zip("AEBC", names, strict=True)))
    for bystander in ("README", "plot.m", "main.c", "model.C.names", "._A.mtx", "R.mtx"):
        (folder / bystander).write_text("not a matrix")
    summary = assert_reads_as(SYSTEM, tmp_path, "-system", folder)
    for role, name in zip("AEBC", names, strict=True):
        assert f"{role:10} {folder / name}\n" in summary


@pytest.mark.parametrize(
    ("extra", "question", "answer"),
    [
        ({"E": "M.mtx"}, "both E.mtx and M.mtx could be the mass matrix", ["-E", "in/M.mtx"]),
        ({"B": "old_B.mtx"}, "both B.mtx and old_B.mtx could be B", ["-B", "in/B.mtx"]),
    ],
)
def test_an_ambiguous_folder_is_asked_about(tmp_path, extra, question, answer):
    write_system(tmp_path / "in", **SYSTEM)
    save(tmp_path / "in", extra)
    assert question in refusal("-system", "in", cwd=tmp_path)
    assert_reads_as(SYSTEM, tmp_path, "-system", "in", *answer)


def test_the_mass_matrix_of_another_model_is_not_taken(tmp_path):
    save(tmp_path / "in", {"A": "A.mtx", "B": "B.mtx", "C": "C.mtx", "E": "other_E.mtx"})
    assert "other_E.mtx may or may not be" in refusal("-system", "in", cwd=tmp_path)
    assert_reads_as({name: SYSTEM[name] for name in "ABC"}, tmp_path, "-system", "in", "-E", "none")


@needs_matio
@pytest.mark.parametrize(
    ("variables", "roles"),
    [
        (SYSTEM | {"M": 5, "b": np.ones(7), "Q": np.eye(3), "R": np.eye(7), "S": np.eye(7)}, "AEBC"),
        ({"A": SYSTEM["A"].toarray(), "M": SYSTEM["E"], "E": np.zeros((0, 0)), "b": SYSTEM["B"], "c": SYSTEM["C"]}, "AEBC"),
        ({"Problem": {"A": SYSTEM["A"], "b": np.ones(7), "aux": {name: SYSTEM[name] for name in "EBC"}}}, "AEBC"),
        ({"A": SYSTEM["A"], "C": SYSTEM["C"], "m": 2, "e": "text"}, "AC"),
    ],
)
def test_names_in_a_mat_file(tmp_path, variables, roles):
    scipy.io.savemat(tmp_path / "in.mat", variables, do_compression=True)
    assert_reads_as({role: SYSTEM[role] for role in roles}, tmp_path, "-system", "in.mat")


@needs_matio
def test_a_mat_file_that_leaves_questions(tmp_path):
    scipy.io.savemat(tmp_path / "in.mat", {"stiffness": SYSTEM["A"], "M": SYSTEM["A"]} | {name: SYSTEM[name] for name in "EBC"})
    assert "in.mat has no matrix A; it holds stiffness, M, E, B, C" in refusal("-system", "in.mat", cwd=tmp_path)
    assert "both E and M" in refusal("-system", "in.mat", "-A", "in.mat:stiffness", cwd=tmp_path)
    assert_reads_as(SYSTEM, tmp_path, "-system", "in.mat", "-A", "in.mat:stiffness", "-E", "in.mat")


def test_transposed_matrices_tables_and_scalar_weights(tmp_path):
    write_system(tmp_path / "in", A=SYSTEM["A"], B=SYSTEM["B"].T, C=SYSTEM["C"].T)
    np.savetxt(tmp_path / "S.csv", SYSTEM["B"] / 8, delimiter=",")
    (tmp_path / "Q.txt").write_text("2.5\n")
    expected = {name: SYSTEM[name] for name in "ABC"} | {"Q": 2.5 * np.eye(3), "R": 0.01 * np.eye(2), "S": SYSTEM["B"] / 8}
    summary = assert_reads_as(expected, tmp_path, "-system", "in", "-Q", "Q.txt", "-R", "0.01", "-S", "S.csv", ranks=3)
    assert summary.count("taken as stored transposed") == 2


def test_square_b_and_c_are_taken_as_they_are_with_more_ranks_than_rows(tmp_path):
    system = small_system(2, 2, 2)
    write_system(tmp_path / "in", **system)
    assert "transposed" not in assert_reads_as(system, tmp_path, "-system", "in", ranks=3)


def test_repeated_entries_are_summed_in_any_order(tmp_path):
    header = "%%MatrixMarket matrix coordinate real general\n"
    (tmp_path / "A.mtx").write_text(header + "2 2 5\n2 2 -1\n1 2 3\n2 2 -0.5\n1 1 -2\n1 2 4\n")
    (tmp_path / "C.mtx").write_text(header + "1 2 3\n1 2 1\n1 1 5\n1 2 2\n")
    assert_reads_as({"A": [[-2, 7], [0, -1.5]], "C": [[5, 3]]}, tmp_path, "-A", "A.mtx", "-C", "C.mtx", ranks=2)


def test_a_system_passes_through_petsc_files(tmp_path):
    write_system(tmp_path / "in", **SYSTEM)
    run_parric("-system", "in", "-no_solve", "-out_system", "binary", "-out_system_format", "petsc", ranks=2, cwd=tmp_path)
    assert "binary/A.petsc" in assert_reads_as(SYSTEM, tmp_path, "-system", "binary")
