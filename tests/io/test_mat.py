"""MAT files of versions 4 to 7, as SciPy writes them or packed by hand. mat73.c covers version 7.3."""

import io
import struct

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from reading import read_all, read_contents

MATRIX = np.array([[1, 0, 3], [0, 5, 100]])
VERSIONS = {"4": {"format": "4"}, "6": {}, "7": {"do_compression": True}}


def saved(variables, version="6"):
    stream = io.BytesIO()
    scipy.io.savemat(stream, variables, **VERSIONS[version])
    return stream.getvalue()


def packed_version5(order, shape, values):
    """A dense double matrix A, in the byte order "<" or ">"."""
    header = b"MATLAB 5.0 MAT-file".ljust(124) + struct.pack(f"{order}HH", 0x0100, 0x4D49)
    body = struct.pack(f"{order}10I8s2I{len(values)}d", 6, 8, 6, 0, 5, 8, *shape, 1, 1, b"A", 9, 8 * len(values), *values)
    return header + struct.pack(f"{order}2I", 14, len(body)) + body


@pytest.mark.parametrize("version", VERSIONS)
def test_every_number_type_dense_and_sparse(tmp_path, version):
    types = ["f8", "f4", "i4", "i2", "u2", "u1", *([] if version == "4" else ["i1", "u4", "i8", "u8"])]
    matrices = [store(MATRIX.astype(kind)) for kind in types for store in (np.asarray, scipy.sparse.csc_matrix)]
    matrices += [MATRIX / 7, scipy.sparse.csc_matrix(MATRIX / 7), scipy.sparse.csc_matrix((2, 3))]
    if version != "4":  # version 4 has no logical type
        matrices += [MATRIX > 0, scipy.sparse.csc_matrix(MATRIX > 0)]
    readings = read_contents(tmp_path, [saved({"x": np.eye(2), "A": matrix}, version) for matrix in matrices], ".mat")
    for reading, matrix in zip(readings, matrices, strict=True):
        assert reading.equals(matrix), repr(matrix)


@pytest.mark.parametrize("order", ["<", ">"])
def test_either_byte_order(tmp_path, order):
    values = MATRIX.ravel(order="F").tolist()
    version4 = struct.pack(f"{order}5I2s6d", 1000 * (order == ">"), 2, 3, 0, 2, b"A", *values)
    assert all(reading.equals(MATRIX) for reading in read_contents(tmp_path, [version4, packed_version5(order, (2, 3), values)], ".mat"))


@pytest.mark.parametrize("version", ["6", "7"])
def test_choosing_a_variable(tmp_path, version):
    path = tmp_path / "a: b.mat"
    problem = {
        "title": "text",
        "aux": {"B": MATRIX, "S": scipy.sparse.csc_matrix(MATRIX.T)},
        "z": np.array([[1j]]),
        "none": np.zeros((0, 0)),
    }
    path.write_bytes(saved({"Problem": problem, "cube": np.ones((2, 2, 2)), "cell": np.array([[1, "a"]], dtype=object)}, version))
    (tmp_path / "only.mat").write_bytes(saved({"weights": MATRIX, "title": "text"}, version))
    dense, sparse, only = read_all(f"{path}:Problem.aux.B", f"{path}:Problem.aux.S", tmp_path / "only.mat")
    assert dense.equals(MATRIX)
    assert sparse.equals(MATRIX.T)
    assert only.equals(MATRIX)
    causes = {
        "": "say which",
        ":B": "no variable 'B'; it holds Problem.title, Problem.aux.B",
        ":Problem.title": "not a numeric matrix",
        ":cube": "not a numeric matrix",
        ":cell": "not a numeric matrix",
        ":Problem.z": "complex",
    }
    for reading, cause in zip(read_all(*(f"{path}{name}" for name in causes)), causes.values(), strict=True):
        assert cause in reading.error


@pytest.mark.parametrize("version", VERSIONS)
def test_bad_values_are_refused(tmp_path, version):
    matrices = [np.array([[1, np.nan]]), scipy.sparse.csc_matrix([[1, np.inf]]), np.array([[1j]]), scipy.sparse.csc_matrix([[1j]])]
    readings = read_contents(tmp_path, [saved({"A": matrix}, version) for matrix in matrices], ".mat")
    for reading, cause in zip(readings, 2 * [":A: entry (1, 2) is not a finite"] + 2 * [":A: the matrix is complex"], strict=True):
        assert cause in reading.error


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("store", [np.asarray, scipy.sparse.csc_matrix])
def test_every_cut_is_refused(tmp_path, version, store):
    whole = saved({"A": store(MATRIX / 7)}, version)
    assert all(reading.error for reading in read_contents(tmp_path, [whole[:length] for length in range(len(whole))], ".mat"))


def test_no_damage_to_compressed_data_changes_a_matrix_unnoticed(tmp_path):
    whole = saved({"A": MATRIX / 7}, "7")
    damaged = [whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :] for at in range(128, len(whole))]
    assert all(reading.error or reading.equals(MATRIX / 7) for reading in read_contents(tmp_path, damaged, ".mat"))


def test_sizes_and_indices_beyond_the_data_are_refused(tmp_path):
    sparse = saved({"A": scipy.sparse.csc_matrix(([1.0], ([76], [0])), shape=(77, 1))})
    contents = [
        packed_version5("<", (2, 3), [1, 2]),
        packed_version5("<", (2**31 - 1, 2**31 - 1), [1]),
        sparse.replace(struct.pack("=2I", 77, 1), struct.pack("=2I", 77, 2**30)),
        sparse.replace(struct.pack("=2I", 77, 1), struct.pack("=2I", 76, 1)),
    ]
    causes = 3 * ["variable A: its sizes do not match"] + ["row index 77 is out of range"]
    for reading, cause in zip(read_contents(tmp_path, contents, ".mat"), causes, strict=True):
        assert cause in reading.error
