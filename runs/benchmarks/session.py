"""Chooses the runs, makes them one after the other, and checks their answers."""

import dataclasses
import json
import os
import platform
import tempfile
from argparse import Namespace
from pathlib import Path

import scipy.io
import scipy.sparse

from support.riccati import Equation

from .cases import CASES, System
from .measure import Job, NoAnswerError
from .results import HEADER, LEGEND, Result, format_row
from .solvers import OURS, PEERS, Answer

# A peer stops by its own estimate, or in another norm, so its true residual may be this many times the tolerance.
PEER_SLACK = 10


def plan(arguments: Namespace) -> list[tuple[str, list[str]]]:
    """The cases and their solvers. A default that cannot run is left out with a remark; a named one is an error."""
    runs = []
    for request in arguments.cases or CASES:
        name, _, named = request.partition(":")
        if name not in CASES:
            raise SystemExit(f"Unknown case {name}; the cases are {', '.join(CASES)}.")
        known = CASES[name].solvers + CASES[name].other_solvers
        solvers = named.split(",") if named else list(CASES[name].solvers)
        if unknown := [solver for solver in solvers if solver not in known]:
            raise SystemExit(f"Unknown solver {unknown[0]} for {name}; its solvers are {', '.join(known)}.")
        if name == "rail" and not arguments.rail:
            _leave_out("The case rail needs --rail", bool(arguments.cases))
            continue
        if not arguments.mmess and any(solver.startswith("mmess") for solver in solvers):
            _leave_out(f"M-M.E.S.S. on {name} needs --mmess", bool(named))
            solvers = [solver for solver in solvers if not solver.startswith("mmess")]
        runs.append((name, solvers))
    return runs


def _leave_out(reason: str, asked_for: bool) -> None:
    if asked_for:
        raise SystemExit(f"{reason}.")
    print(f"{reason}, and is left out.")


def check(result: Result, system: System, answer: Answer, tolerance: float) -> None:
    """Fills in the most columns and the worst residual among the answer's factors."""
    identity = scipy.sparse.identity(system["B"].shape[1] if "B" in system else 0)
    factors = {weight: scipy.io.loadmat(str(file))["Z"] for weight, file in answer.factors.items()}
    residuals = [Equation(**system, R=weight * identity).residual(Z) for weight, Z in factors.items()]
    result.columns = max(Z.shape[1] for Z in factors.values())
    result.residual = max(residuals)
    if not all(residual <= tolerance * (1 if result.ours else PEER_SLACK) for residual in residuals):
        result.fault = "WRONG: the residual is above the tolerance"


def measure(case: str, solver: str, system: System, system_file: Path, arguments: Namespace) -> Result:
    """The run with the median time, checked."""
    result = Result(case, solver, ours=solver in OURS)
    with tempfile.TemporaryDirectory(dir=system_file.parent) as scratch:
        jobs = [Job(arguments, system_file, Path(tempfile.mkdtemp(dir=scratch))) for _ in range(arguments.repeat)]
        try:
            runs = sorted((((OURS | PEERS)[solver](job), job) for job in jobs), key=lambda run: run[0].seconds)
        except NoAnswerError as error:
            result.fault = str(error)
            return result
        answer, job = runs[len(runs) // 2]
        result.seconds, result.direct_solver_seconds, result.details = answer.seconds, answer.direct_solver_seconds, answer.details
        result.peak_megabytes = job.peak_megabytes()
        check(result, system, answer, arguments.tol)
    return result


def run_case(case: str, solvers: list[str], arguments: Namespace) -> list[Result]:
    system = CASES[case].build(arguments)
    inputs = system["B"].shape[1] if "B" in system else 0
    print(f"\n{case}: n = {system['A'].shape[0]}, p = {inputs}, q = {system['C'].shape[0]}\n{HEADER}", flush=True)
    results: list[Result] = []
    with tempfile.TemporaryDirectory(prefix="parric-benchmark-") as folder:
        system_file = Path(folder, "system.mat")
        scipy.io.savemat(str(system_file), system)
        for solver in solvers:
            results.append(measure(case, solver, system, system_file, arguments))
            print(format_row(results[-1], results[0]), flush=True)
    return results


def run_session(arguments: Namespace) -> int:
    runs = plan(arguments)
    print(
        f"{arguments.cores} of {os.cpu_count()} cores, {platform.machine()}, tolerance {arguments.tol:g}, runs of each: {arguments.repeat}"
    )
    print(LEGEND)
    results: list[Result] = []
    for case, solvers in runs:
        results += run_case(case, solvers, arguments)
        if arguments.json:
            arguments.json.write_text(json.dumps([dataclasses.asdict(result) for result in results], indent=1) + "\n")
    return int(any(result.ours and result.fault for result in results))
