"""What configuring says about a PETSc, tried on stand-ins that hold only its configuration files."""

import shutil

import pytest
from user import CMAKE

from support import SOURCE_DIR, run_mpi

REAL_DOUBLE = ["USE_REAL_DOUBLE", "HAVE_MPIUNI"]


def make_package(root, name, version, header, suffix=".so"):
    for folder in ("include", "lib/pkgconfig", "lib/petsc/conf"):
        (root / folder).mkdir(parents=True, exist_ok=True)
    fields = f"Name: {name}\nDescription: stand-in\nVersion: {version}\nLibs: -L{root}/lib -l{name.lower()}\n"
    (root / "lib" / "pkgconfig" / f"{name}.pc").write_text(f"prefix={root}\nlibdir={root}/lib\n{fields}")
    (root / "lib" / f"lib{name.lower()}{suffix}").touch()
    (root / "lib" / "petsc" / "conf" / "petscvariables").write_text("CC = mpicc\nBLASLAPACK_LIB = -lthat_petscs_lapack\n")
    (root / "include" / f"{name.lower()}conf.h").write_text(header)


def configure(folder, macros=REAL_DOUBLE, petsc="3.20.1", slepc="3.20.0", arch="arch", slepc_suffix=".so", status=1):
    """CMake's messages on one line, for a PETSc and a SLEPc that were built in place under the name "arch"."""
    make_package(folder / "petsc" / "arch", "PETSc", petsc, "".join(f"#define PETSC_{macro} 1\n" for macro in macros))
    make_package(folder / "slepc" / "arch", "slepc", slepc, "", slepc_suffix)
    chosen = {"PETSC_DIR": str(folder / "petsc"), "SLEPC_DIR": str(folder / "slepc"), "PETSC_ARCH": arch}
    result = run_mpi(CMAKE, "-S", SOURCE_DIR, "-B", folder / "build", "-DPARRIC_BUILD_TESTS=OFF", env=chosen, status=status)
    return " ".join((result.stdout + result.stderr).split())


def link_rules(folder):
    return "".join(file.read_text() for file in [*(folder / "build").rglob("link.txt"), *(folder / "build").glob("*.ninja")])


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"macros": [*REAL_DOUBLE, "USE_COMPLEX"]}, "needs a PETSc with real scalars"),
        ({"macros": ["USE_REAL_SINGLE"]}, "needs a PETSc in double precision"),
        ({"petsc": "3.15.5"}, "needs PETSc 3.18 or later"),
        ({"slepc": "3.21.0"}, "No SLEPc 3.20 was found"),
        ({"slepc_suffix": ".a"}, "needs SLEPc built as a shared library"),
        ({"arch": "misspelt"}, "PETSC_ARCH='misspelt' holds no built"),
    ],
)
def test_unfit_petsc_is_refused(tmp_path, fault, message):
    assert message in configure(tmp_path, **fault)


def test_chosen_petsc_is_used_and_missing_mumps_is_pointed_out(tmp_path):
    output = configure(tmp_path, status=0)
    assert f"PETSc 3.20.1 in {tmp_path}/petsc/arch" in output
    assert "has no MUMPS" in output
    assert "-lthat_petscs_lapack" in link_rules(tmp_path)


def test_a_library_beside_petsc_comes_before_the_systems(tmp_path):
    lapack = tmp_path / "petsc" / "arch" / "lib" / "libthat_petscs_lapack.so"
    lapack.parent.mkdir(parents=True)
    lapack.touch()
    configure(tmp_path, status=0)
    assert str(lapack) in link_rules(tmp_path) or f"-L{lapack.parent}" in link_rules(tmp_path)


@pytest.mark.skipif(not shutil.which("mpicc"), reason="there is no mpicc on the PATH")
def test_the_mpi_beside_petsc_comes_before_the_systems(tmp_path):
    wrapper = tmp_path / "petsc" / "arch" / "bin" / "mpicc"
    wrapper.parent.mkdir(parents=True)
    wrapper.write_text(f'#!/bin/sh\nexec {shutil.which("mpicc")} "$@"\n')
    wrapper.chmod(0o755)
    configure(tmp_path, macros=["USE_REAL_DOUBLE"], status=0)
    assert f"MPI_C_COMPILER:FILEPATH={wrapper}\n" in (tmp_path / "build" / "CMakeCache.txt").read_text()
