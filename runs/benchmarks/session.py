"""Chooses the runs, makes them one after the other, and checks their answers."""

import dataclasses
import json
import os
import platform
import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

from support.riccati import Array, Equation

from .cases import CASES, DEFAULT_CASES, OF_ANY_CASE
from .corpus import System
from .measure import Job, NoAnswerError
from .results import HEADER, LEGEND, Result, format_row
from .solvers import OURS, PEERS, Answer
from .structured import differential, eliminated

# A peer stops by its own estimate, or in another norm, so its true residual may be this many times the tolerance.
PEER_SLACK = 10
# A peer that has no factor must have a gain this close to that of a checked factor.
GAIN_AGREEMENT = 1e-4
# The peers that need an option: the start of their names, the option, and what to call them.
OPTIONAL_PEERS = (("mmess", "mmess", "M-M.E.S.S."), ("other", "other-build", "The other build"))


def plan(arguments: Namespace) -> list[tuple[str, list[str]]]:
    """The cases and their solvers. A default that cannot run is left out with a remark; a named one is an error."""
    runs = []
    for request in arguments.cases or DEFAULT_CASES:
        name, _, named = request.partition(":")
        if name not in CASES:
            raise SystemExit(f"Unknown case {name}; the cases are {', '.join(CASES)}.")
        known = dict.fromkeys(CASES[name].solvers + CASES[name].other_solvers + OF_ANY_CASE)
        solvers = named.split(",") if named else list(CASES[name].solvers)
        if unknown := [solver for solver in solvers if solver not in known]:
            raise SystemExit(f"Unknown solver {unknown[0]} for {name}; its solvers are {', '.join(known)}.")
        if lacks_file(name, arguments, asked_for=bool(arguments.cases)):
            continue
        for prefix, option, title in OPTIONAL_PEERS:
            if any(solver.startswith(prefix) for solver in solvers) and not getattr(arguments, option.replace("-", "_")):
                _leave_out(f"{title} on {name} needs --{option}", bool(named))
                solvers = [solver for solver in solvers if not solver.startswith(prefix)]
        runs.append((name, solvers))
    return runs


def lacks_file(case: str, arguments: Namespace, asked_for: bool) -> bool:
    option = CASES[case].file_option
    if option is None or getattr(arguments, option):
        return False
    _leave_out(f"The case {case} needs --{option}", asked_for)
    return True


def _leave_out(reason: str, asked_for: bool) -> None:
    if asked_for:
        raise SystemExit(f"{reason}.")
    print(f"{reason}, and is left out.")


def check_descriptor(result: Result, system: System, answer: Answer, tolerance: float, gains: list[Array]) -> None:
    """gains collects those of the factors that passed."""
    stored = scipy.io.loadmat(str(answer.factors[1]))
    if "Z" in stored:
        (equation, offset), Z = eliminated(system), stored["Z"][differential(system)]
        result.columns, result.residual = Z.shape[1], equation.residual(Z)
        if result.residual <= tolerance * (1 if result.ours else PEER_SLACK):
            gains.append(equation.gain(Z) + offset)
        else:
            result.fault = "WRONG: the residual is above the tolerance"
    elif not gains:
        result.fault = "UNCHECKED: it has only a gain, and no solver before it had a factor"
    elif not np.linalg.norm(stored["K"] - gains[0]) <= GAIN_AGREEMENT * np.linalg.norm(gains[0]):
        result.fault = "WRONG: the gain differs from that of a checked factor"


def check(result: Result, system: System, answer: Answer, tolerance: float) -> None:
    """Fills in the most columns and the worst residual among the answer's factors."""
    identity = scipy.sparse.identity(system["B"].shape[1] if "B" in system else 0)
    factors = {weight: scipy.io.loadmat(str(file))["Z"] for weight, file in answer.factors.items()}
    residuals = [Equation(**system, R=weight * identity).residual(Z) for weight, Z in factors.items()]
    result.columns = max(Z.shape[1] for Z in factors.values())
    result.residual = max(residuals)
    if not all(residual <= tolerance * (1 if result.ours else PEER_SLACK) for residual in residuals):
        result.fault = "WRONG: the residual is above the tolerance"


@dataclasses.dataclass(frozen=True)
class Bench:
    """One case, written to the file that all solvers read, and the results on it so far."""

    case: str
    system: System
    file: Path
    arguments: Namespace
    results: list[Result] = dataclasses.field(default_factory=list)
    gains: list[Array] = dataclasses.field(default_factory=list)

    @classmethod
    @contextmanager
    def of(cls, case: str, arguments: Namespace) -> Iterator["Bench"]:
        with tempfile.TemporaryDirectory(prefix="parric-benchmark-") as folder:
            bench = cls(case, CASES[case].build(arguments), Path(folder, "system.mat"), arguments)
            scipy.io.savemat(str(bench.file), bench.system)
            n, p, q = bench.sizes
            print(f"\n{case}: n = {n}, p = {p}, q = {q}\n{HEADER}", flush=True)
            yield bench

    @property
    def sizes(self) -> tuple[int, int, int]:
        """n, p and q."""
        q, n = self.system["C"].shape
        return n, self.system["B"].shape[1] if "B" in self.system else 0, q

    def measure(self, solver: str, time_limit: float | None = None, check_below: float = inf) -> Result:
        """Records and prints the run with the median time. Its answer is checked if it took less than check_below."""
        result = Result(self.case, solver, ours=solver in OURS)
        with tempfile.TemporaryDirectory(dir=self.file.parent) as scratch:
            jobs = [Job(self.arguments, self.file, Path(tempfile.mkdtemp(dir=scratch)), time_limit) for _ in range(self.arguments.repeat)]
            try:
                answer, job, result.overhead_seconds = _median_run(solver, jobs)
            except NoAnswerError as error:
                result.fault = str(error)
            else:
                result.seconds, result.direct_solver_seconds, result.details = answer.seconds, answer.direct_solver_seconds, answer.details
                result.peak_megabytes = job.peak_megabytes()
                if not differential(self.system).all():
                    check_descriptor(result, self.system, answer, self.arguments.tol, self.gains)
                elif answer.seconds < check_below:
                    check(result, self.system, answer, self.arguments.tol)
        self.results.append(result)
        print(format_row(result, self.results[0]), flush=True)
        return result


def _median_run(solver: str, jobs: list[Job]) -> tuple[Answer, Job, float]:
    """Its answer, its job, and the seconds that it took beside the solve."""
    runs = []
    for job in jobs:
        start = time.monotonic()
        answer = (OURS | PEERS)[solver](job)
        runs.append((answer, job, time.monotonic() - start - answer.seconds))
    return sorted(runs, key=lambda run: run[0].seconds)[len(runs) // 2]


def print_conditions(arguments: Namespace) -> None:
    print(
        f"{arguments.cores} of {os.cpu_count()} cores, {platform.machine()}, tolerance {arguments.tol:g}, runs of each: {arguments.repeat}"
    )
    print(LEGEND)


def write_json(results: list[Result], arguments: Namespace) -> None:
    if arguments.json:
        arguments.json.write_text(json.dumps([dataclasses.asdict(result) for result in results], indent=1) + "\n")


def run_session(arguments: Namespace) -> int:
    runs = plan(arguments)
    print_conditions(arguments)
    results: list[Result] = []
    for case, solvers in runs:
        with Bench.of(case, arguments) as bench:
            results += [bench.measure(solver) for solver in solvers]
        write_json(results, arguments)
    return int(any(result.ours and result.fault for result in results))
