"""Solves many systems in one MPI run, through batch.c, since starting MPI costs more than a small solve."""

import os
import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import scipy.sparse

from support import BUILD_DIR, Equation, run_mpi, write_system

DRIVER = BUILD_DIR / "tests" / "solver" / "solve_batch"
FIGURES = (
    *("reason", "stability", "rightmost", "residual", "exact_residual", "iterations", "newton_steps", "dimension"),
    *("factorizations", "projected_solves", "restarts", "notes", "inputs", "rank"),
    *("gain_error", "backward_error", "proof"),
)
MOST_ERRORS = 10  # each costs a new start of the driver
REAL_FIGURES = {"rightmost", "residual", "exact_residual", "gain_error", "backward_error"}
REASONS = {
    3: "CONVERGED_ROUNDING",
    2: "CONVERGED_UNSTABLE",
    1: "CONVERGED_TOL",
    -1: "DIVERGED_ITS",
    -2: "DIVERGED_DIMENSION",
    -3: "DIVERGED_TIME",
    -4: "DIVERGED_INTERRUPTED",
    -5: "DIVERGED_STAGNATION",
    -6: "DIVERGED_NOT_STABILIZABLE",
    -7: "DIVERGED_FACTORIZATION",
    -8: "DIVERGED_INNER_SOLVE",
    -9: "DIVERGED_BREAKDOWN",
    -10: "DIVERGED_METHOD",
    -11: "DIVERGED_UNVERIFIED",
    -12: "DIVERGED_MEMORY",
}


@dataclass(frozen=True, eq=False)
class Case:
    """A system as the program takes it, with the options of its solve. X0 is a factor; K0 is shaped like the gain."""

    A: object
    B: object = None
    C: object = None
    E: object = None
    Q: object = None
    R: object = None
    S: object = None
    X0: object = None
    K0: object = None
    form: str = "control"
    tol: float | None = None
    options: str = ""
    name: str = field(default="case")

    @cached_property
    def equation(self):
        B, C = self.B, self.C
        if self.Q is not None and (B if self.form == "filter" else C) is None:
            B, C = (np.eye(len(self.Q)), C) if self.form == "filter" else (B, np.eye(len(self.Q)))
        return Equation(self.A, B, C, self.E, self.Q, self.R, self.S, self.form)

    @property
    def tolerance(self):
        return self.tol or 1e-8

    @property
    def all_options(self):
        return f"-are_form {self.form} {f'-are_tol {self.tol}' if self.tol else ''} {self.options}"

    def using(self, options, **changes):
        """The same system, with further options."""
        return replace(self, options=f"{self.options} {options}".strip(), **changes)

    def export(self, folder):
        """Writes the system for the program, and returns the arguments that solve it."""
        matrices = {name: getattr(self, name) for name in ("A", "E", "B", "C", "Q", "R", "S", "X0", "K0")}
        write_system(folder, **matrices)
        files = [word for name, matrix in matrices.items() if matrix is not None for word in (f"-{name}", str(folder / f"{name}.mtx"))]
        return [*files, *self.all_options.split()]


def solve_batch(cases, folder, ranks=1, timeout=60):
    """One result for each case: FIGURES, the gain and Z. A case that ends or hangs the driver has the reason ERROR."""
    folder.mkdir(parents=True, exist_ok=True)
    for number, case in enumerate(cases):
        _write_case(folder / str(number), case)
    check_leaks = os.environ.get("PARRIC_SANITIZE") != "1"
    results = []
    while len(results) < len(cases):
        first = len(results)
        arguments = ["-folder", folder, "-first", first, "-last", len(cases) - 1]
        try:
            run_mpi(DRIVER, *arguments, ranks=ranks, timeout=timeout, check_leaks=check_leaks)
            failure = None
        except AssertionError as error:
            failure = error
        while len(results) < len(cases) and (result := _read_result(folder / f"{len(results)}.result", cases[len(results)])):
            results.append(result)
        if "still running" in str(failure) and first < len(results) < len(cases):
            continue  # only a case that had the whole time to itself counts as hung
        if failure and len(results) == len(cases):
            raise failure
        if len(results) < len(cases):
            results.append(SimpleNamespace(reason="ERROR", message=re.sub(r".*Configure options.*", "", str(failure))))
            assert sum(result.reason == "ERROR" for result in results) < MOST_ERRORS, failure
    return results


def _write_case(stem: Path, case):
    Ct = None if case.C is None else case.C.T
    Kt0 = case.K0 if case.K0 is None or case.form == "filter" else case.K0.T
    parts = []
    for matrix in (case.A, case.E, case.B, Ct, case.Q, case.R, case.S, case.X0, Kt0):
        if matrix is None:
            parts.append([-1, 0, 0])
        else:
            entries = scipy.sparse.csr_matrix(matrix).tocoo()
            parts += [[*entries.shape, entries.nnz], np.column_stack([entries.row, entries.col, entries.data]).ravel()]
    np.concatenate(parts).astype(float).tofile(stem.with_suffix(".case"))
    stem.with_suffix(".opts").write_text(re.sub(r"\s+(?=-[a-z])", "\n", case.all_options) + "\n")
    stem.with_suffix(".result").unlink(missing_ok=True)


def _read_result(path: Path, case):
    """None unless the file is complete."""
    values = np.fromfile(path) if path.exists() else np.zeros(0)
    if values.size < len(FIGURES):
        return None
    result = SimpleNamespace(**{key: value if key in REAL_FIGURES else int(value) for key, value in zip(FIGURES, values, strict=False)})
    n, matrices = case.A.shape[0], values[len(FIGURES) :]
    if matrices.size != n * (result.inputs + max(result.rank, 0)):
        return None
    tall_gain = matrices[: n * result.inputs].reshape(n, result.inputs)
    result.reason = REASONS[result.reason]
    result.stable = (None, True, False)[result.stability]
    result.gain = tall_gain if case.form == "filter" else tall_gain.T
    result.Z = matrices[n * result.inputs :].reshape(n, result.rank) if result.rank >= 0 else None
    return result
