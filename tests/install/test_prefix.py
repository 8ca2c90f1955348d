"""cmake --install, used after the installation has been moved."""

import os
import re
import shlex

import pytest
from user import CMAKE, CONSUMER, VERSION, check_cmake_consumer, check_consumer, check_main_job, tool

from support import BUILD_DIR, SOURCE_DIR, petsc_has

NEEDS_CXX = pytest.mark.skipif(not petsc_has("cxx"), reason="the headers of a PETSc built without C++ do not compile as C++")


@pytest.fixture(scope="module")
def prefix(outside):
    tool(CMAKE, "--install", BUILD_DIR, "--prefix", outside / "first")
    return (outside / "first").rename(outside / "moved")


def test_program_uses_the_installed_library(prefix, tmp_path):
    assert re.search(rf"libparric\.so\.\d+ => {re.escape(str(prefix))}/", tool("ldd", prefix / "bin" / "parric"))
    check_main_job(prefix / "bin" / "parric", tmp_path)


def test_program_and_library_file_carry_the_version(prefix):
    assert tool(prefix / "bin" / "parric", "-version").split()[1] == VERSION
    assert list(prefix.rglob(f"libparric.so.{VERSION}"))


def test_exports_are_exactly_the_names_of_the_header(prefix):
    declarations = re.findall(r"^PARRIC_EXTERN ([^(\[;]+)", (prefix / "include" / "parric.h").read_text(), re.MULTILINE)
    declared = {re.findall(r"\w+", declaration)[-1] for declaration in declarations}
    symbols = tool("nm", "--dynamic", "--defined-only", next(prefix.rglob("libparric.so")))
    assert "ARESolve" in declared
    assert {line.split()[-1] for line in symbols.splitlines()} == declared


def test_library_needs_no_file_formats(prefix):
    needed = re.findall(r"NEEDED.*\[(.*)\]", tool("readelf", "--dynamic", next(prefix.rglob("libparric.so"))))
    assert any("petsc" in name for name in needed)
    assert not any(name.startswith(("libmatio", "libz.")) for name in needed)


def test_package_files_do_not_point_back(prefix):
    files = [*prefix.rglob("*.cmake"), *prefix.rglob("*.pc")]
    assert len(files) >= 4
    for file in files:
        assert not any(f"{folder}/" in file.read_text() for folder in (SOURCE_DIR, BUILD_DIR, prefix.with_name("first"))), file


@pytest.mark.parametrize("compiler", [(os.environ["CC"], "-std=c11"), pytest.param(("c++", "-xc++"), marks=NEEDS_CXX)], ids=["c", "c++"])
def test_pkg_config(prefix, tmp_path, compiler):
    search = {"PKG_CONFIG_PATH": str(next(prefix.rglob("parric.pc")).parent)}
    assert tool("pkg-config", "--modversion", "parric", env=search).strip() == VERSION
    flags = shlex.split(tool("pkg-config", "--cflags", "--libs", "parric", env=search))
    tool(*compiler, CONSUMER / "consumer.c", "-xnone", *flags, "-o", tmp_path / "consumer")
    check_consumer(tmp_path / "consumer")


def test_find_package(prefix, outside):
    check_cmake_consumer(outside / "consumer", f"-DCMAKE_PREFIX_PATH={prefix}", f"-DWANTED_VERSION={VERSION}")
