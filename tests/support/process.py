"""Runs programs under MPI, with a time limit. CTest says where they are; by hand, set PARRIC_BUILD_DIR."""

import os
import re
import shlex
import subprocess
from collections.abc import Mapping
from pathlib import Path

SOURCE_DIR = Path(__file__).resolve().parents[2]
BUILD_DIR = Path(os.environ.get("PARRIC_BUILD_DIR", SOURCE_DIR / "build"))

_LEAK = re.compile(r"^\[ *\d+\] *\d+ bytes", re.MULTILINE)
_SANITIZER_REPORT = re.compile(r"ERROR: AddressSanitizer|: runtime error: ")


def petsc_has(package: str) -> bool:
    """Whether PETSc was built with "mumps", "hypre", "suitesparse" or "cxx". Outside CTest, Debian's PETSc is assumed."""
    return os.environ.get(f"PARRIC_HAVE_{package.upper()}", "1") == "1"


def mpi_environment(ranks: int = 1) -> dict[str, str]:
    """This process's environment, over the settings of mpi.env. A lone rank waits for nobody, so it never yields its core."""
    lines = Path(__file__).with_name("mpi.env").read_text().splitlines()
    settings = dict(line.split("=", 1) for line in lines if line and not line.startswith("#"))
    return settings | dict(os.environ) | {"OMPI_MCA_mpi_yield_when_idle": str(int(ranks > 1))}


def mpi_command(program: str | Path, *arguments: object, ranks: int = 1) -> list[str]:
    """The command line for so many ranks. One rank needs no launcher."""
    command = [str(program), *map(str, arguments)]
    if ranks == 1:
        return command
    launcher = shlex.split(os.environ.get("PARRIC_MPIEXEC", "mpiexec"))
    if not launcher:
        import pytest

        pytest.skip("this PETSc has no MPI")
    return [*launcher, "-n", str(ranks), *command]


def run_mpi(
    program: str | Path,
    *arguments: object,
    ranks: int = 1,
    status: int | None = 0,
    timeout: float = 60,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    check_leaks: bool = False,
) -> subprocess.CompletedProcess[str]:
    """Runs a program. Fails if it hangs, trips a sanitizer, or ends with another status (None accepts any)."""
    timeout *= int(os.environ.get("PARRIC_TIMEOUT_SCALE", "1"))
    command = mpi_command(program, *arguments, *(["-malloc_dump"] if check_leaks else []), ranks=ranks)
    with subprocess.Popen(
        command,
        cwd=cwd,
        env=mpi_environment(ranks) | dict(env or {}),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
    ) as process:
        try:
            stdout, stderr = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            _end(process)
            raise AssertionError(f"still running after {timeout} s: {shlex.join(command)}") from None
    transcript = f"{shlex.join(command)}\nstatus {process.returncode}\n{stdout}{stderr}"
    assert not _SANITIZER_REPORT.search(stderr), transcript
    assert status is None or process.returncode == status, transcript
    assert not _LEAK.search(stdout + stderr), transcript
    return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)


def run_parric(
    *arguments: object,
    ranks: int = 1,
    status: int | None = 0,
    timeout: float = 60,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    check_leaks: bool = False,
) -> subprocess.CompletedProcess[str]:
    """run_mpi() for the program parric of this build."""
    program = BUILD_DIR / "bin" / "parric"
    return run_mpi(program, *arguments, ranks=ranks, status=status, timeout=timeout, cwd=cwd, env=env, check_leaks=check_leaks)


def _end(process: subprocess.Popen[str]) -> None:
    """SIGTERM comes first, since only then does a launcher take its ranks with it."""
    process.terminate()
    try:
        process.wait(timeout=5)
    except subprocess.TimeoutExpired:
        process.kill()
