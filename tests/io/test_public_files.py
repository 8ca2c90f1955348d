"""The public test files of the Matrix Market format."""

import scipy.io
from reading import read_all

from support import shared_path

VECTOR = [[101], [202], [0], [404]]


def expected_matrix(path):
    """SciPy reads neither vectors nor the loosest headers in every release, so those have stand-ins."""
    if path.name.startswith("vector"):
        return VECTOR
    if "freeformat" in path.name:
        return scipy.io.mmread(str(shared_path("matrix-market", "fmm", "nist_ex1.mtx")))
    if path.parent.name == "permissive":
        return scipy.io.mmread(str(path.parents[1] / "eye3.mtx")) if "eye3" in path.name else [[1]]
    twin = path.with_name(f"{path.stem}_general.mtx")
    return scipy.io.mmread(str(twin if twin.exists() else path))


def test_real_files_read_as_scipy_reads_them_and_complex_ones_are_refused():
    paths = sorted(shared_path("matrix-market").rglob("*.mtx"))
    assert paths
    for path, reading in zip(paths, read_all(*paths), strict=True):
        if "complex" in path.read_text().splitlines()[0]:
            assert "complex" in reading.error, path
        else:
            assert reading.equals(expected_matrix(path)), path
