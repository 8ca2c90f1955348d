"""Runs one solver's processes under a time limit, and measures their memory."""

import os
import re
import shlex
import signal
import subprocess
import sys
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


class NoAnswerError(Exception):
    """The solver failed, or ran out of time."""


@dataclass(frozen=True)
class Job:
    """One solver's turn. It reads system, and leaves its files in folder."""

    arguments: Namespace
    system: Path
    folder: Path
    time_limit: float | None = None  # for Parric; the peers have that of the arguments

    def program(self, name: str) -> Path:
        return Path(self.arguments.build_dir, "bin", name)

    def run_ranks(self, *command: object, time_limit: float | None = None) -> str:
        """One rank per core, with the launcher of the build's PETSc. The threads are left to the program."""
        cache = (self.arguments.build_dir / "CMakeCache.txt").read_text()
        launcher = [word for word in re.findall(r"^PARRIC_MPIEXEC:\w+=(.*)$", cache, re.MULTILINE)[0].split(";") if word]
        allow_root = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
        return self._run([*launcher, "-n", str(self.arguments.cores)] if launcher else [], command, allow_root, time_limit)

    def run_threads(self, *command: object) -> str:
        """One process with a BLAS thread per core, under the peers' time limit."""
        return self._run([], command, dict.fromkeys(THREAD_VARIABLES, str(self.arguments.cores)), self.arguments.time_limit)

    def peak_megabytes(self) -> float:
        """The sum over the processes of their largest resident size."""
        return sum(map(int, (self.folder / "kilobytes").read_text().split())) / 1024

    def _run(self, launcher: list[str], command: tuple[object, ...], environment: dict[str, str], time_limit: float | None) -> str:
        words = [*launcher, "time", "--quiet", "--append", "--output=kilobytes", "--format=%M", *map(str, command)]
        log = self.folder / "output"
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so that the solver is ended below
        with log.open("w") as output:
            process = subprocess.Popen(
                words,
                cwd=self.folder,
                env=os.environ | environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        try:
            status = process.wait(timeout=time_limit)
        except subprocess.TimeoutExpired:
            raise NoAnswerError(f"no answer within {time_limit:.4g} s") from None
        finally:
            # Nothing may go on to slow the next solver. Only SIGTERM lets a launcher end its ranks.
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGTERM if launcher else signal.SIGKILL)
                process.wait()
        text = log.read_text(errors="replace")
        if status:
            raise NoAnswerError("\n    ".join([f"status {status} from {shlex.join(words)}", *text.splitlines()[-20:]]))
        return text
