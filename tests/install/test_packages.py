"""CPack's .deb and source archive. The archive also becomes the git repository that a FetchContent consumer pulls in."""

import os
import shutil

import pytest
from user import CPACK, VERSION, check_cmake_consumer, check_main_job, commit_all, tool, unpack_source_archive

from support import BUILD_DIR


@pytest.fixture(scope="module")
def source(outside):
    return unpack_source_archive(outside)


def test_source_archive_holds_no_products(source):
    names = {path.name for path in source.rglob("*")}
    assert {"CMakeLists.txt", "parric.h", "demo.sh"} <= names
    assert not names & {".git", "CMakeCache.txt", "__pycache__", ".mypy_cache"}


def test_fetch_content(source, outside):
    repository = shutil.copytree(source, outside / "repository")
    commit_all(repository)
    # This is also the one build without matio.
    check_cmake_consumer(outside / "consumer", f"-DPARRIC_URL={repository.as_uri()}", "-DPARRIC_WITH_MATIO=OFF")
    assert not list((outside / "consumer" / "build").rglob("test_*.c.o")), "a consumer should not build Parric's tests"


@pytest.mark.skipif(not shutil.which("dpkg-shlibdeps"), reason="dpkg-dev is not installed")
@pytest.mark.skipif(bool(os.environ["PETSC_DIR"]), reason="a .deb is for the system's PETSc")
def test_deb(outside):
    tool(CPACK, "--config", BUILD_DIR / "CPackConfig.cmake", "-B", outside)
    (package,) = outside.glob(f"parric_{VERSION}_*.deb")
    depends = tool("dpkg-deb", "--field", package, "Depends")
    assert all(name in depends for name in ("libpetsc", "libslepc", "mpi-default-bin"))
    tool("dpkg-deb", "--extract", package, outside / "root")
    assert (outside / "root" / "usr" / "include" / "parric.h").exists()
    check_main_job(outside / "root" / "usr" / "bin" / "parric", outside / "job")
