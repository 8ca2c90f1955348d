"""Matrix Market files and tables, clean, as people save them, and broken."""

import gzip
import io

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from reading import read_all, read_contents

GENERAL = "%%MatrixMarket matrix coordinate real general\n"
ARRAY = "%%MatrixMarket matrix array real general\n"
CLEAN = GENERAL + "% note\n2 3 4\n1 1 1.5\n2 1 -2.5e-3\n1 3 1.25e+100\n2 2 4\n"
TABLE = "1.5 0 1.25e+100\n-2.5e-3 4 0\n"
MATRIX = [[1.5, 0, 1.25e100], [-2.5e-3, 4, 0]]

ENCODINGS = ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be")
SAVED = {
    **{encoding: lambda text, encoding=encoding: text.encode(encoding) for encoding in ENCODINGS},
    "clean": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip in two members": lambda text: gzip.compress(text[:9].encode()) + gzip.compress(text[9:].encode()),
    "gzip of utf-16": lambda text: gzip.compress(text.encode("utf-16")),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "upper case": lambda text: text.upper().encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\t\n  ")).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "dos end mark": lambda text: text.encode() + b"\x1a",
    "fortran d": lambda text: text.replace("e-", "D-").replace("e+", "d+").encode(),
    "fortran without letter": lambda text: text.replace("e+", "+").encode(),
    "decimal comma": lambda text: text.replace(".", ",").encode(),
    "typographic minus": lambda text: text.replace("-", "\u2212").encode(),
    "no-break space": lambda text: text.replace(" ", "\u00a0").encode(),
    "comment in a code page": lambda text: text.replace("\n", "\n% Gr\u00f6\u00dfe\n", 1).encode("cp1252"),
}


@pytest.mark.parametrize(("text", "ending"), [(CLEAN, ".mtx"), (TABLE, ".txt")])
def test_every_way_of_saving_gives_the_same_matrix(tmp_path, text, ending):
    readings = read_contents(tmp_path, [save(text) for save in SAVED.values()], ending)
    assert [name for name, reading in zip(SAVED, readings, strict=True) if reading.error or not reading.equals(MATRIX)] == []


def test_random_files_read_as_scipy_wrote_them(tmp_path):
    rng = np.random.default_rng(4)
    contents, matrices = [], []
    for _ in range(120):
        symmetry = rng.choice(["general", "symmetric", "skew-symmetric"])
        field = rng.choice(["real", "integer", "pattern"])
        shape = rng.integers(1, 9, 2) if symmetry == "general" else rng.integers(2, 9, 1).repeat(2)
        real = rng.standard_normal(shape) * 10.0 ** rng.integers(-300, 300, shape)
        matrix = {"real": real, "integer": rng.integers(-(10**9), 10**9, shape), "pattern": np.ones(shape)}[field] * (
            rng.random(shape) < 0.5
        )
        if symmetry != "general":
            lower = np.tril(matrix, -1)
            matrix = np.tril(matrix) + lower.T if symmetry == "symmetric" else lower - lower.T
        if field == "pattern" and symmetry == "skew-symmetric":
            continue
        stream = io.BytesIO()
        stored = scipy.sparse.coo_matrix(matrix) if field == "pattern" or rng.random() < 0.5 else matrix
        scipy.io.mmwrite(stream, stored, field=field, symmetry=symmetry, precision=17)
        contents.append(stream.getvalue())
        matrices.append(matrix)
    for reading, matrix, content in zip(read_contents(tmp_path, contents, ".mtx"), matrices, contents, strict=True):
        assert reading.equals(matrix), content


ACCEPTED = [
    (GENERAL + "1 2 3\n1 1 1\n1 2 5\n1 1 0.5\n", [[1.5, 5]]),
    (GENERAL + "1.0 2.0 1\n1.000000e+00 2 7 % why\n", [[0, 7]]),
    ("%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n1 2 3\n", [[0, 3], [3, 0]]),
    ("%%MatrixMarket vector array real general\n2\n1\n2\n", [[1], [2]]),
    (ARRAY + "2 1\n1,234\n0,5\n", [[1.234], [0.5]]),
    (ARRAY + "2 0\n", np.zeros((2, 0))),
    (ARRAY + "1 3\n4.9406564584124654e-324\n+.5\n5.\n", [[5e-324, 0.5, 5]]),
    ("1,2.5\n3,4\n", [[1, 2.5], [3, 4]]),
    ("1 , 2,\n3, 4,\n,,\n", [[1, 2], [3, 4]]),
    ('"1,5","2"\n"3","4"\n', [[1.5, 2], [3, 4]]),
    ("1,5;2\n3;4\n", [[1.5, 2], [3, 4]]),
    ("# from savetxt\n1 2 # first\n3 4\n", [[1, 2], [3, 4]]),
    ("0.01", [[0.01]]),
]


def test_special_forms(tmp_path):
    readings = read_contents(tmp_path, [text.encode() for text, _ in ACCEPTED], ".dat")
    for reading, (text, matrix) in zip(readings, ACCEPTED, strict=True):
        assert reading.equals(matrix), text
        assert not reading.note, text


NOTED = [
    ("Weights\ninput 1,input 2\n1.0,2\n", [[1, 2]], "heading"),
    ("sep=;\n1;2\n", [[1, 2]], "heading"),
    ("1,5\n2,25\n", [[1, 5], [2, 25]], "two columns"),
    ("0,1,2\n4,5,6\n", [[0, 1, 2], [4, 5, 6]], "taken as data"),
]


def test_a_choice_is_noted(tmp_path):
    readings = read_contents(tmp_path, [text.encode() for text, _, _ in NOTED], ".csv")
    for reading, (text, matrix, note) in zip(readings, NOTED, strict=True):
        assert reading.equals(matrix), text
        assert note in reading.note, text


# The content, the line to blame, and a part of the cause.
BROKEN_MATRIX_MARKET = [
    (GENERAL, 1, "truncated"),
    (GENERAL + "2 2 2\n1 1 1\n", 3, "ends after 1 of 2"),
    (GENERAL + "2 2 2\n1 1 1\n2 2", 4, "truncated"),
    (GENERAL + "2 2 1\n1 1 1\n\n2 2 1\n", 5, "extra entries"),
    (GENERAL + "2 2 1\r\n\r\n3 1 1\r\n", 4, "row index 3 is out of range"),
    (GENERAL + "2 2 1\n1 0 1\n", 3, "column index 0 is out of range"),
    (GENERAL + "2 2 1\n-1 1 1\n", 3, "out of range"),
    (GENERAL + "2 2 1\n1.5 1 1\n", 3, "whole number"),
    (GENERAL + "2000 2 1\n1.000 1 1\n", 3, "whole number"),
    (GENERAL + "2 2 1\n1 1 NaN\n", 3, "not a finite"),
    (GENERAL + "2 2 1\n1 1 -inf\n", 3, "not a finite"),
    (GENERAL + "2 2 1\n1 1 1e999\n", 3, "not a finite"),
    (GENERAL + "2 2 1\n1 1 1+2i\n", 3, "complex"),
    (GENERAL + "2 2 1\n1 1 1 2\n", 3, "has more"),
    (GENERAL + "2 2 1\n1 1 0x10\n", 3, "not a number"),
    (GENERAL + "2 2 1\n1 1 1e\n", 3, "not a number"),
    (GENERAL + "2 2 1\n1 1 1\0\n", 3, "binary"),
    (GENERAL + "2 -2 1\n", 2, "negative"),
    (GENERAL + "2 2\n", 2, "needs 3 numbers"),
    (GENERAL + "2 2 1000000000000\n1 1 1\n", 2, "more than the file can hold"),
    (GENERAL + "99999999999999999999 2 1\n1 1 1\n", 2, "too large"),
    (ARRAY + "4000000000 4000000000\n1\n", 2, "more than the file can hold"),
    (ARRAY + "2 1\n1,234\n5\n", 4, "line 3 marks decimals or thousands"),
    (ARRAY + "2 1\n1,234\n5.5\n", 4, "points and commas"),
    (ARRAY + "2 2\n1 2\n3 4\n", 3, "needs 1 number"),
    ("%%MatrixMarket matrix coordinate complex general\n1 1 1\n1 1 1 0\n", 1, "complex"),
    ("%%MatrixMarket matrix coordinate real\n", 1, "five words"),
    ("%%MatrixMarket matrix coordinate real upper\n", 1, "unknown symmetry"),
    ("%%MatrixMarket matrix array pattern general\n", 1, "pattern"),
    ("%%MatrixMarket matrix array integer general\n1 1\n1.5\n", 3, "integer"),
    ("%%MatrixMarket matrix array real symmetric\n2 1\n1\n2\n", 2, "square"),
    ("%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1\n", 4, "both sides"),
    ("%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n1 1 1\n", 3, "zero diagonal"),
    ("2 2 1\n1 1 1\n", 1, "expected a header"),
]
BROKEN_TABLES = [
    ("1,2.0\n3\n", 2, "this row has 1"),
    ("1,,2\n", 1, "column 2 is empty"),
    (",0,1\n0,1.5,2\n", 1, "row labels"),
    ("nan,nan\n1,2\n", 1, "not a finite"),
    ("#DIV/0!,2\n3.0,4\n", 1, "'#DIV/0!' is not a number"),
    ("1\t2\n3\t#N/A\n", 2, "'#N/A' is not a number"),
    ("1 2%\n", 1, "not a number"),
    ("1.0,2\nsum,3\n", 2, "'sum' is not a number"),
    ("(1+2j)\n", 1, "complex"),
    ("1,5\n0,05\n", 2, "decimal point"),
    ("# Created by Octave 7\n# name: A\n1\n", 1, "-v7"),
]


@pytest.mark.parametrize(("cases", "ending"), [(BROKEN_MATRIX_MARKET, ".mtx"), (BROKEN_TABLES, ".csv")])
def test_a_broken_file_is_refused_with_line_and_cause(tmp_path, cases, ending):
    readings = read_contents(tmp_path, [text.encode() for text, _, _ in cases], ending)
    for reading, (text, line, cause) in zip(readings, cases, strict=True):
        assert f"{ending}, line {line}: " in reading.error, text
        assert cause in reading.error, text


def test_every_cut_or_damaged_gzip_file_is_refused(tmp_path):
    whole = gzip.compress(CLEAN.encode())
    wrong_checksum = whole[:-8] + bytes([whole[-8] ^ 1]) + whole[-7:]
    readings = read_contents(tmp_path, [wrong_checksum, *(whole[:length] for length in range(len(whole)))], ".mtx.gz")
    assert all(reading.error for reading in readings)


def test_things_that_are_no_matrix_files(tmp_path):
    (tmp_path / "empty").touch()
    (tmp_path / "clean.mtx").write_text(CLEAN)
    readings = read_all(tmp_path / "absent", tmp_path / "empty", tmp_path, f"{tmp_path}/clean.mtx:A")
    for reading, cause in zip(readings, ["No such file", "empty", "is a folder", "not a MAT file"], strict=True):
        assert cause in reading.error
