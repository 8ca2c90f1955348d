"""Runs the program's readers on files, through dump_matrices."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse

from support import BUILD_DIR, dense, run_mpi
from support.riccati import Matrix


@dataclass
class Reading:
    """A matrix and a note, or else an error."""

    error: str
    matrix: Matrix = None
    note: str = ""

    def equals(self, expected: Matrix) -> bool:
        """Bit for bit."""
        assert not self.error, self.error
        expected = scipy.sparse.csr_matrix(expected if scipy.sparse.issparse(expected) else dense(expected), dtype=float)
        return bool(self.matrix.shape == expected.shape and (self.matrix != expected).nnz == 0)


def read_all(*paths: Path | str) -> list[Reading]:
    run = run_mpi(BUILD_DIR / "tests" / "io" / "dump_matrices", *paths)
    assert not run.stderr, run.stderr
    readings = []
    for dump in json.loads(run.stdout):
        if dump["error"]:
            readings.append(Reading(dump["error"]))
            continue
        rows, cols, values = np.array(dump["entries"], dtype=float).reshape(-1, 3).T
        matrix = scipy.sparse.coo_matrix((values, (rows.astype(int), cols.astype(int))), shape=(dump["rows"], dump["cols"]))
        readings.append(Reading("", matrix.tocsr(), dump["note"]))
    return readings


def read_contents(folder: Path, contents: list[bytes], ending: str) -> list[Reading]:
    """Writes each content to a file of its own, and reads them."""
    paths = [folder / f"file{index}{ending}" for index in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content)
    return read_all(*paths)
