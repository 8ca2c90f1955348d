"""Times balanced truncation. Parric chooses the order from its tolerance, and the peers get that order and its Gramians' tolerance."""

import dataclasses
import json
import os
import tempfile
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

from .cases import CASES
from .corpus import System
from .measure import Job, NoAnswerError
from .session import lacks_file
from .solvers import HERE, mmess_command, printed_seconds, pymor_python

FREQUENCIES = 12  # across the moduli of the poles of Parric's model, and 0


@dataclass
class Outcome:
    case: str
    solver: str
    seconds: float
    peak_megabytes: float
    order: int
    error: float  # the largest that SciPy samples


def by_parric(job: Job, order: int) -> float:
    files = ["-system", job.system, "-out_model", "model.mat", "-out_report", "report.json"]
    settings = ["-reduce", "balanced", "-reduce_tol", job.arguments.reduce_tol, "-are_tol", job.arguments.tol]
    job.run_ranks(job.program("parric"), *files, *settings, *job.arguments.parric_options)
    return float(json.loads((job.folder / "report.json").read_text())["solve_seconds"])


def by_mmess(job: Job, order: int) -> float:
    return printed_seconds(job.run_threads(*mmess_command(job, "balanced"), order))


def by_pymor(job: Job, order: int) -> float:
    return printed_seconds(job.run_threads(pymor_python(job), "-I", HERE / "reduce_with_pymor.py", job.system, job.arguments.tol, order))


REDUCTORS: dict[str, Callable[[Job, int], float]] = {"parric": by_parric, "mmess": by_mmess, "pymor": by_pymor}


def responses(system: System, frequencies: NDArray[np.float64]) -> NDArray[np.complex128]:
    A = scipy.sparse.csc_matrix(system["A"])
    E = system.get("E", scipy.sparse.identity(A.shape[0]))
    factors = (splu(scipy.sparse.csc_matrix(1j * frequency * E - A)) for frequency in frequencies)
    return np.array([system["C"] @ factor.solve(system["B"].astype(complex)) for factor in factors])


def _median_run(solver: str, order: int, file: Path, arguments: Namespace) -> tuple[float, Job, dict[str, Any]]:
    jobs = [Job(arguments, file, Path(tempfile.mkdtemp(dir=file.parent))) for _ in range(arguments.repeat)]
    seconds, job = sorted(((REDUCTORS[solver](job, order), job) for job in jobs), key=lambda run: run[0])[len(jobs) // 2]
    return seconds, job, scipy.io.loadmat(str(job.folder / "model.mat"))


def compare(case: str, peers: list[str], file: Path, arguments: Namespace) -> tuple[list[Outcome], bool]:
    """The outcomes, and whether Parric's error is below its bound."""
    system = CASES[case].build(arguments)
    scipy.io.savemat(str(file), system)
    first = _median_run("parric", 0, file, arguments)
    reduction = json.loads((first[1].folder / "report.json").read_text())["reduction"]
    moduli = abs(np.linalg.eigvals(first[2]["A"]))
    frequencies = np.append(0, np.geomspace(moduli.min(), moduli.max(), FREQUENCIES))
    full = responses(system, frequencies)

    print(f"\n{case}: n = {system['A'].shape[0]}, order {reduction['order']}, Parric's error bound {reduction['error_bound']:.2e}")
    print(f"{'solver':<15}{'seconds':>9}{'/ first':>9}{'peak MB':>9}{'order':>9}{'error':>11}", flush=True)
    outcomes = []
    for solver in ("parric", *peers):
        try:
            seconds, job, model = first if solver == "parric" else _median_run(solver, reduction["order"], file, arguments)
        except NoAnswerError as failure:
            print(f"{solver:<15}  {failure}")
            continue
        error = float(np.linalg.norm(responses(model, frequencies) - full, 2, axis=(1, 2)).max())
        row = Outcome(case, solver, seconds, job.peak_megabytes(), len(model["A"]), error)
        print(f"{solver:<15}{seconds:>9.2f}{seconds / first[0]:>9.2f}{row.peak_megabytes:>9.0f}{row.order:>9}{error:>11.2e}", flush=True)
        outcomes.append(row)
    return outcomes, outcomes[0].error <= reduction["error_bound"]


def run_reduction(arguments: Namespace) -> int:
    """Returns 1 if Parric fails, or its error is above its bound."""
    print(f"{arguments.cores} of {os.cpu_count()} cores, Gramians to {arguments.tol:g}, runs of each: {arguments.repeat}")
    outcomes: list[Outcome] = []
    status = 0
    for request in arguments.cases or ["rail"]:
        case, _, named = request.partition(":")
        solvers = named.split(",") if named else [solver for solver in REDUCTORS if solver != "mmess" or arguments.mmess]
        if case not in CASES or case == "lyapunov" or not set(solvers) <= set(REDUCTORS):
            raise SystemExit(f"{request} is no case with B and C, or names another solver than {', '.join(REDUCTORS)}.")
        if "mmess" in solvers and not arguments.mmess:
            raise SystemExit("M-M.E.S.S. needs --mmess.")
        lacks_file(case, arguments, asked_for=True)
        with tempfile.TemporaryDirectory(prefix="parric-benchmark-") as folder:
            try:
                rows, right = compare(case, [solver for solver in solvers if solver != "parric"], Path(folder, "system.mat"), arguments)
            except NoAnswerError as failure:
                rows, right = [], False
                print(f"\n{case}: {failure}")
        if rows and not right:
            print("WRONG: Parric's error is above its bound")
        outcomes += rows
        status |= not right
    if arguments.json:
        arguments.json.write_text(json.dumps([dataclasses.asdict(outcome) for outcome in outcomes], indent=1) + "\n")
    return status
