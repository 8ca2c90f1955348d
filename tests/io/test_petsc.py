"""PETSc binary files, packed here from the format's description. round_trip.c compares with PETSc itself."""

import math
import struct

import pytest
from reading import read_contents

MAT, VEC = 1211216, 1211214


def pack(integers, values, width="i"):
    return struct.pack(f">{len(integers)}{width}{len(values)}d", *integers, *values)


@pytest.mark.parametrize("width", ["i", "q"])
def test_each_layout_with_either_index_width(tmp_path, width):
    contents = [
        pack([MAT, 3, 2, 3, 2, 0, 1, 0, 1, 1], [1, 2, 3], width),
        pack([MAT, 3, 2, -1], [1, 2, 0, 0, 0, 3], width),
        pack([VEC, 2], [0.1, -7], width),
    ]
    sparse, dense, vector = read_contents(tmp_path, contents, ".petsc")
    assert sparse.equals([[1, 2], [0, 0], [0, 3]])
    assert dense.equals([[1, 2], [0, 0], [0, 3]])
    assert vector.equals([[0.1], [-7]])


BROKEN = [
    (pack([MAT, 2, 2, 2, 1, 1, 0, 2], [1, 1]), "row 2: the column index 2 is out of range"),
    (pack([MAT, 2, 2, 2, 1, 1, -1, 0], [1, 1]), "out of range"),
    (pack([MAT, 2, 2, 2, 1, 2, 0, 1], [1, 1]), "row 2: its length"),
    (pack([MAT, 2, 2, 2, 1, 0, 0, 1], [1, 1]), "fewer entries"),
    (pack([MAT, 2, 2, 2, 1, 1, 0, 1], [1, math.nan]), "(2, 2) is not a finite"),
    (pack([MAT, 2, 2, 2, 1, 1, 0, 1], [1, 0, 1, 0]), "complex"),
    (pack([MAT, 1, 1, -1], [1]) + pack([VEC, 2], [1, 1]), "one matrix"),
    (pack([MAT, -2, 2, 0], []), "negative"),
    (pack([MAT, 2**62, 2**62, -1], [1], "q"), "header claims"),
]


def test_a_broken_file_is_refused(tmp_path):
    for reading, (_, cause) in zip(read_contents(tmp_path, [content for content, _ in BROKEN], ".petsc"), BROKEN, strict=True):
        assert cause in reading.error


def test_every_cut_is_refused(tmp_path):
    whole = pack([MAT, 2, 2, 2, 1, 1, 0, 1], [1, 1])
    assert all("truncated" in reading.error for reading in read_contents(tmp_path, [whole[:n] for n in range(4, len(whole))], ".petsc"))
