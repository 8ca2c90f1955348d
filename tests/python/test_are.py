"""The class ARE, which needs petsc4py and, for these tests, mpi4py."""

import importlib.util
import re
import sys
from pathlib import Path

import parric
import pytest

from support import SOURCE_DIR, run_mpi


def python(script, **options):
    return run_mpi(sys.executable, "-c", script, **options)


@pytest.fixture(scope="module")
def petsc4py():
    if not all(map(importlib.util.find_spec, ("petsc4py", "mpi4py"))):
        pytest.skip("petsc4py or mpi4py is not installed")
    if "another PETSc" in python("import parric; parric.ARE().create()", status=None).stderr:
        pytest.skip("petsc4py was built on another PETSc")


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_distributed(petsc4py, ranks):
    cases = Path(__file__).with_name("distributed.py")
    run_mpi(sys.executable, "-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", cases, ranks=ranks, timeout=120)


def test_petsc4py_may_be_imported_after_a_solve(petsc4py):
    script = "import parric; parric.lqr(-1, 1, C=1); from petsc4py import PETSc; PETSc.Sys.Print(parric.ARE().create().getComm().size)"
    assert python(script, ranks=2).stdout.split() == ["2"]


@pytest.fixture
def other_petsc(tmp_path):
    """A library that stands in for another build of PETSc."""
    (tmp_path / "other.c").write_text("int PetscInitialize(void) { return 1; }")
    run_mpi("cc", "-shared", "-fPIC", tmp_path / "other.c", "-o", tmp_path / "libother.so")
    return tmp_path / "libother.so"


def test_petsc4py_on_another_petsc_is_refused(other_petsc):
    stand_in = f"sys.modules['petsc4py'] = types.SimpleNamespace(PETSc=types.SimpleNamespace(__file__='{other_petsc}'))"
    message = python(f"import sys, types, parric; {stand_in}; parric.ARE().create()", status=1).stderr.splitlines()[-1]
    assert re.search(r"parric.Error: petsc4py was built on another PETSc.*libother.so.*libpetsc", message)


def test_another_petsc_that_was_loaded_globally_is_refused(other_petsc):
    script = f"import ctypes; ctypes.CDLL('{other_petsc}', ctypes.RTLD_GLOBAL); import parric; parric.lqr(-1, 1, C=1)"
    assert re.search(r"libpetsc.*already loaded.*libother.so", python(script, status=1).stderr)


def test_reasons_are_those_of_the_header():
    header = (SOURCE_DIR / "include" / "parric.h").read_text()
    reasons = re.findall(r"^ +ARE_((?:CONVERGED_|DIVERGED_|ITERATING)\w*) += (-?\d+)", header, re.MULTILINE)
    assert {name: int(value) for name, value in reasons} == dict(parric.ARE.ConvergedReason.__members__)
