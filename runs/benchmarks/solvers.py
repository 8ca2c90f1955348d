"""How each solver is run. All read the same MAT file, time their solve alone, and write Z as a MAT file."""

import json
import re
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from .measure import Job, NoAnswerError

HERE = Path(__file__).resolve().parent
PYMOR = "pymor==2026.1.1"
SWEEP_WEIGHTS = [10 ** (exponent / 2) for exponent in range(-4, 6)]  # R = 0.01 I, ..., 316 I

# The events of -log_view for a direct solver's analysis, factorizations and solves. None of them contains another.
DIRECT_SOLVER_EVENT = re.compile(
    r"^(?:MatCholFctr(?:Sym|Num)|MatLUFactor(?:Sym|Num)|MatSolve|MatSolveTranspos|MatMatSolve|MatMatTrSolve) +\d+ +\S+ +(\S+)", re.MULTILINE
)


@dataclass(frozen=True)
class Answer:
    seconds: float
    factors: dict[float, Path]  # for R = weight I
    direct_solver_seconds: float | None = None
    details: dict[str, int] = field(default_factory=dict)


def direct_solver_seconds(log_view: str) -> float | None:
    return sum(map(float, DIRECT_SOLVER_EVENT.findall(log_view))) or None


def parric(settings: str, job: Job) -> Answer:
    return _run_parric(job, job.program("parric"), [*settings.split(), *job.arguments.parric_options], job.time_limit)


def other_parric(settings: str, job: Job) -> Answer:
    """Another build, such as the last release. It counts as a peer."""
    return _run_parric(job, job.arguments.other_build / "bin" / "parric", settings.split(), job.arguments.time_limit)


def _run_parric(job: Job, program: Path, options: list[str], time_limit: float | None) -> Answer:
    files = ["-system", job.system, "-out_factor", "Z.mat", "-out_report", "report.json", "-log_view", ":log_view"]
    job.run_ranks(program, *files, "-are_tol", job.arguments.tol, *options, time_limit=time_limit)
    report = json.loads((job.folder / "report.json").read_text())
    details = {key: report[key] for key in ("iterations", "dimension", "factorizations")}
    return Answer(report["solve_seconds"], {1: job.folder / "Z.mat"}, direct_solver_seconds((job.folder / "log_view").read_text()), details)


def sweep(job: Job) -> Answer:
    options = ["-weights", ",".join(map(str, SWEEP_WEIGHTS)), "-are_tol", job.arguments.tol, *job.arguments.parric_options]
    output = job.run_ranks(job.program("benchmark_sweep"), "-system", job.system, *options)
    return Answer(printed_seconds(output), {weight: job.folder / f"Z{index}.mat" for index, weight in enumerate(SWEEP_WEIGHTS)})


def lme(job: Job) -> Answer:
    command = [job.program("benchmark_lme"), "-system", job.system, "-tol", job.arguments.tol]
    return _peer_answer(job, job.run_ranks(*command, time_limit=job.arguments.time_limit))


def mmess(method: str, job: Job) -> Answer:
    return _peer_answer(job, job.run_threads(*mmess_command(job, method)))


def mmess_command(job: Job, method: str) -> list[object]:
    octave = ["octave-cli", "--norc", "--no-history", "--quiet", HERE / "solve_with_mmess.m"]
    return [*octave, job.arguments.mmess, job.system, method, job.arguments.tol]


def mmess_descriptor(job: Job) -> Answer:
    octave = ["octave-cli", "--norc", "--no-history", "--quiet", HERE / "solve_descriptor_with_mmess.m"]
    return _peer_answer(job, job.run_threads(*octave, job.arguments.mmess, job.system, job.arguments.tol))


def pymor(job: Job) -> Answer:
    return _peer_answer(job, job.run_threads(pymor_python(job), "-I", HERE / "solve_with_pymor.py", job.system, job.arguments.tol))


def pymor_python(job: Job) -> Path:
    venv: Path = job.arguments.build_dir / "pymor-venv"
    python, stamp = venv / "bin" / "python", venv / PYMOR
    if not stamp.exists():
        print(f"Installing {PYMOR} in {venv}", file=sys.stderr)
        try:
            subprocess.run([sys.executable, "-m", "venv", venv], check=True)
            subprocess.run([python, "-m", "pip", "install", "--quiet", PYMOR], check=True)
        except subprocess.CalledProcessError as error:
            raise NoAnswerError(f"{PYMOR} could not be installed") from error
        stamp.touch()
    return python


def printed_seconds(output: str) -> float:
    return float(re.findall(r"^solve_seconds (\S+)$", output, re.MULTILINE)[0])


def _peer_answer(job: Job, output: str) -> Answer:
    return Answer(printed_seconds(output), {1: job.folder / "Z.mat"})


Solver = Callable[[Job], Answer]
RIVALS: dict[str, Solver] = {
    "galerkin": partial(parric, "-are_type galerkin"),
    "radi": partial(parric, "-are_type radi"),
    "extended": partial(parric, "-are_type pnk -are_space extended"),
    "rational": partial(parric, "-are_type pnk -are_space rational"),
}
OURS: dict[str, Solver] = {"pnk": partial(parric, "-are_type pnk"), **RIVALS, "sweep": sweep}
PEERS: dict[str, Solver] = {
    "mmess-radi": partial(mmess, "radi"),
    "mmess-ek": partial(mmess, "ek"),
    "mmess-dae": mmess_descriptor,
    "pymor": pymor,
    "lme": lme,
    "other": partial(other_parric, ""),
    "other-radi": partial(other_parric, "-are_type radi"),
    "other-extended": partial(other_parric, "-are_space extended"),
}
