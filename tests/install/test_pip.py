"""pip install, into a fresh environment, of a package that then runs with its sources gone."""

import shutil
import sys

import pytest
from user import VERSION, commit_all, tool, unpack_source_archive

from support import BUILD_DIR, SOURCE_DIR, run_mpi

SCRIPT = "import parric; print(parric.__version__, parric.__file__, parric.lqr([[-1]], [[1]], C=[[1]], Q=3).gain.item())"
AWAY = {"PYTHONPATH": "", "CMAKE_BUILD_PARALLEL_LEVEL": "2"}
QUICKLY = "--config-settings=cmake.build-type=Debug"  # compiles in half the time


@pytest.fixture(scope="module")
def python(outside):
    tool(sys.executable, "-m", "venv", outside / "environment", env=AWAY)
    return outside / "environment" / "bin" / "python"


@pytest.fixture(scope="module")
def sdist(python, outside):
    tool(python, "-m", "pip", "install", "--no-compile", "build", env=AWAY)
    tool(python, "-m", "build", "--sdist", "--outdir", outside / "dist", SOURCE_DIR, cwd=outside, env=AWAY)
    return outside / "dist" / f"parric-{VERSION}.tar.gz"


def check_installed(python, outside):
    version, file, gain = tool(python, "-c", SCRIPT, cwd=outside, env=AWAY).split()
    assert (version, float(gain)) == (VERSION, pytest.approx(1))
    assert file.startswith(str(outside / "environment"))
    (module,) = (outside / "environment").glob("lib/*/site-packages/parric/_core.*.so")
    assert {"py.typed", "_core.pyi"} <= {path.name for path in module.parent.iterdir()}
    libraries = tool("ldd", module)
    assert str(module.parent) in libraries
    assert not any(text in libraries for text in (f"{SOURCE_DIR}/", f"{BUILD_DIR}/", "libmatio"))
    tool(python, "-m", "pip", "uninstall", "--yes", "parric", env=AWAY)


def test_from_the_sdist(python, sdist, outside):
    tool(python, "-m", "pip", "install", "--no-compile", "--no-cache-dir", QUICKLY, sdist, env=AWAY)
    check_installed(python, outside)


def test_from_a_git_url(python, outside):
    repository = unpack_source_archive(outside)
    commit_all(repository)
    tool(python, "-m", "pip", "install", "--no-compile", QUICKLY, f"git+{repository.as_uri()}", env=AWAY)
    shutil.rmtree(repository)
    check_installed(python, outside)


def test_a_missing_petsc_is_named(python, sdist, outside):
    nowhere = {"PETSC_DIR": "", "SLEPC_DIR": "", "PKG_CONFIG_PATH": "", "PKG_CONFIG_LIBDIR": str(outside / "nowhere")}
    output = run_mpi(python, "-m", "pip", "install", "--no-deps", sdist, env=AWAY | nowhere, status=1, timeout=200).stderr
    assert output.count("CMake Error") == 1
    assert "PETSc was not found: set PETSC_DIR" in " ".join(output.split())
