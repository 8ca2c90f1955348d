"""The systems of the paper's two examples, and runs of the program on them."""

import json
import tempfile
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse
import scipy.sparse.linalg

from benchmarks.measure import Job, NoAnswerError
from support.riccati import Array, Equation, Matrix, dense, read_system

from .published import OPTIONS, TOLERANCE

System = dict[str, Matrix]


@dataclass(frozen=True)
class Solution:
    report: dict[str, Any]
    Z: Array
    residual: float  # by SciPy


def laplacian(arguments: Namespace, n0: int, p: int, q: int) -> System:
    """Example 1 is the program's model laplace3d."""
    with tempfile.TemporaryDirectory() as folder:
        job = Job(arguments, Path(folder), Path(folder))
        model = ["-model", "laplace3d", "-model_n0", n0, "-model_inputs", p, "-model_outputs", q, "-model_seed", arguments.seed]
        job.run_ranks(job.program("parric"), *model, "-no_solve", "-out_system", job.system)
        return read_system(job.system)


def read_square_matrix(file: Path) -> Matrix:
    """From a Matrix Market file, or from Problem.A of a MAT file of the SuiteSparse collection."""
    try:
        stored = scipy.io.loadmat(str(file))["Problem"]["A"][0, 0] if file.suffix == ".mat" else scipy.io.mmread(str(file))
    except (OSError, ValueError, KeyError, scipy.io.matlab.MatReadError) as error:
        raise SystemExit(f"{file} is neither a Matrix Market file nor a MAT file with Problem.A: {error}") from None
    if stored.shape[0] != stored.shape[1]:
        raise SystemExit(f"The matrix in {file} is not square.")
    return scipy.sparse.csr_matrix(stored, dtype=float)


def dissipative_shift(T: Matrix) -> tuple[Matrix, float]:
    """A = -T - (lambda + 1) I and lambda, the largest eigenvalue of -(T + T') / 2, so that (A + A') / 2 <= -I."""
    n = T.shape[0]
    start = np.random.default_rng(0).random(n)
    largest = float(scipy.sparse.linalg.eigsh(-(T + T.T) / 2, 1, which="LA", v0=start, tol=1e-8, return_eigenvectors=False)[0])
    return (-T - (largest + 1) * scipy.sparse.identity(n)).tocsr(), largest


def with_random_ports(A: Matrix, seed: int, p: int, q: int) -> System:
    """The paper does not give B and C of Example 2. These are uniform in (0, 1), as in Example 1."""
    random = np.random.default_rng(seed).random
    return {"A": A, "B": random((A.shape[0], p)), "C": random((q, A.shape[0]))}


def extended_basis(A: Array, Ct: Array, iterations: int) -> Array:
    """An orthonormal basis of the span of C', A^-1 C', A C', A^-2 C', ..., in that order, for a small A and one output."""
    V = np.linalg.qr(np.hstack([Ct, np.linalg.solve(A, Ct)]))[0]
    for _ in range(1, iterations):
        V = np.linalg.qr(np.column_stack([V, A @ V[:, -2], np.linalg.solve(A, V[:, -1])]))[0]
    return V


def solve(arguments: Namespace, system: System, method: str, iterations: int | None = None) -> Solution:
    """Solves the paper's equation, which is the transposed form. With iterations, the result is the iterate after so many."""
    with tempfile.TemporaryDirectory() as folder:
        job = Job(arguments, Path(folder, "system.mat"), Path(folder))
        scipy.io.savemat(str(job.system), system)
        options = ["-are_form", "transposed", "-are_tol", TOLERANCE, *OPTIONS[method].split()]
        options += ["-are_max_it", iterations, "-are_truncation", 0] if iterations else []
        try:
            job.run_ranks(job.program("parric"), "-system", job.system, *options, "-out_factor", "Z.mat", "-out_report", "run.json")
        except NoAnswerError:
            if not (iterations and (job.folder / "run.json").exists()):
                raise
        Z = dense(scipy.io.loadmat(str(job.folder / "Z.mat"))["Z"])
        solution = Solution(json.loads((job.folder / "run.json").read_text()), Z, Equation(**system, form="transposed").residual(Z))
    if not (iterations or solution.residual <= TOLERANCE):
        raise NoAnswerError(f"the residual of Z is {solution.residual:.2e}")
    return solution
