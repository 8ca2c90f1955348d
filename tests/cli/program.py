"""What the tests of the program share."""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

from support import BUILD_DIR, dense, run_parric
from support.process import mpi_command, mpi_environment
from support.riccati import Array, Matrix

PARRIC = BUILD_DIR / "bin" / "parric"

# A model that takes some iterations, and no time.
SMALL_MODEL = ("-model", "convdiff2d", "-model_n0", 12)


def small_system(n: int = 7, p: int = 2, q: int = 3) -> dict[str, Matrix]:
    """Stable and nonsymmetric, with a mass matrix."""
    rng = np.random.default_rng(n)
    A = scipy.sparse.diags([1.0, -4.0, 2.0], [-1, 0, 1], shape=(n, n))
    E = scipy.sparse.diags([0.1, 1.0, 0.2], [-1, 0, 1], shape=(n, n))
    return {"A": A.tocsc(), "E": E.tocsc(), "B": rng.standard_normal((n, p)), "C": rng.standard_normal((q, n))}


def read(path: Path) -> Array:
    return dense(scipy.io.mmread(str(path)))


@contextmanager
def started(*arguments: object, cwd: Path) -> Iterator[subprocess.Popen[str]]:
    """The program on one rank, for a test that acts while it runs."""
    pipe = subprocess.PIPE
    with subprocess.Popen(mpi_command(PARRIC, *arguments), cwd=cwd, env=mpi_environment(), stdout=pipe, stderr=pipe, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def refusal(*arguments: object, ranks: int = 1, cwd: Path | None = None) -> str:
    """The one message of a run that must end with status 1. Only the MPI launcher may add to it."""
    run = run_parric(*arguments, ranks=ranks, status=1, cwd=cwd)
    messages = [line for line in run.stderr.splitlines() if line.startswith("parric: error: ")]
    assert len(messages) == 1, run.stderr
    assert "PETSC ERROR" not in run.stdout + run.stderr, run.stderr
    assert ranks > 1 or run.stderr == messages[0] + "\n", run.stderr
    return messages[0]


def assert_reads_as(expected: dict[str, Matrix], folder: Path, *arguments: object, ranks: int = 1) -> str:
    """Runs in folder without a solve, and compares all that the program read, bit for bit. Returns its summary."""
    run = run_parric(*arguments, "-no_solve", "-out_system", "read", ranks=ranks, cwd=folder, check_leaks=True)
    assert sorted(path.stem for path in (folder / "read").iterdir()) == sorted(expected)
    for name, matrix in expected.items():
        np.testing.assert_array_equal(read(folder / "read" / f"{name}.mtx"), dense(matrix), err_msg=name)
    return run.stdout
