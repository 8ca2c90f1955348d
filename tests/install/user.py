"""What a user does with an installed Parric, and what must come of it."""

import math
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from support import BUILD_DIR, Equation, run_mpi, write_system

CMAKE, CPACK, VERSION = os.environ["CMAKE"], os.environ["CPACK"], os.environ["PARRIC_VERSION"]
CONSUMER = Path(__file__).with_name("consumer")
BUILD_SECONDS = 500


def tool(program, *arguments, **options):
    """The output of a tool that must succeed. Skips the test if the machine lacks it."""
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return run_mpi(program, *arguments, timeout=BUILD_SECONDS, **options).stdout


def unpack_source_archive(folder):
    tool(CPACK, "--config", BUILD_DIR / "CPackSourceConfig.cmake", "-B", folder)
    tool("tar", "-xf", f"parric-{VERSION}.tar.gz", cwd=folder)
    return folder / f"parric-{VERSION}"


def commit_all(folder):
    """Makes the folder a git repository with the branch main."""
    no_user_settings = {"GIT_CONFIG_GLOBAL": os.devnull}
    for command in ("init --initial-branch=main", "add .", "-c user.name=test -c user.email=test@example.invalid commit -m test"):
        tool("git", *command.split(), cwd=folder, env=no_user_settings)


def check_main_job(program, folder):
    """Solves a rod with a mass matrix on two ranks, from files to files."""
    n = 40
    random = np.random.default_rng(0).random
    system = {
        "A": scipy.sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (n, n)),
        "E": scipy.sparse.diags([1.0, 4.0, 1.0], [-1, 0, 1], (n, n)),
        "B": random((n, 2)),
        "C": random((3, n)),
    }
    write_system(folder, **system)
    inputs = [word for name in system for word in (f"-{name}", f"{name}.mtx")]
    run_mpi(program, *inputs, "-out_factor", "Z.mtx", "-out_gain", "K.mtx", ranks=2, cwd=folder)
    equation, Z, K = Equation(**system), scipy.io.mmread(str(folder / "Z.mtx")), scipy.io.mmread(str(folder / "K.mtx"))
    assert equation.residual(Z) <= 1e-8
    assert equation.gain_error(Z, K) < 1e-10
    assert equation.closed_loop_abscissa(K) < 0


def check_consumer(program):
    header_version, library_version, x = run_mpi(program, ranks=2).stdout.split()
    assert header_version == library_version == VERSION
    assert float(x) == pytest.approx((math.sqrt(101) - 1) / 10, rel=1e-7)


def check_cmake_consumer(folder, *settings):
    """Builds a copy of the consumer project, then runs its program and the parric that it was given."""
    shutil.copytree(CONSUMER, folder / "source")
    tool(CMAKE, "-S", folder / "source", "-B", folder / "build", *settings)
    tool(CMAKE, "--build", folder / "build", "--parallel", 2)
    check_consumer(folder / "build" / "consumer")
    check_main_job((folder / "build" / "program_path").read_text(), folder / "job")
