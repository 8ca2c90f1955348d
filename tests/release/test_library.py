"""Source and binaries written against release 0.1 work with today's installation. Additions to the interface pass."""

import os
import re
import shlex
from pathlib import Path

import pytest

from support import BUILD_DIR, run_mpi

HERE = Path(__file__).parent
CC, CMAKE = os.environ["CC"], os.environ["CMAKE"]
RELEASED = (HERE / "0.1" / "parric.h.txt").read_text()
SONAME = "libparric.so.0"

EXTERNS = {re.search(r"(\w+)[(\[;]", line)[1]: line for line in RELEASED.splitlines() if line.startswith("extern")}
ADDRESSES = [f"__typeof__({name}) *address_of_{name} = &{name};" for name in EXTERNS]
TYPEDEFS = [line for line in RELEASED.splitlines() if line.startswith("typedef") and "{" not in line]
MACROS = re.findall(r"^#define (\w+)", RELEASED, re.MULTILINE)
ENUMS = {name: re.findall(r"ARE_\w+", body) for body, name in re.findall(r"typedef enum \{(.*)\} (\w+);", RELEASED)}
STEP_FIELDS = re.findall(r"(\w+)[,;]", re.search(r"typedef struct \{(.*)\} AREStep;", RELEASED)[1])

# The table of names of an enumeration, and how a name follows from its constant.
NAME_TABLES = {
    "AREForm": ("AREForms", lambda constant: constant.removeprefix("ARE_FORM_").lower()),
    "ARESpace": ("ARESpaces", lambda constant: constant.removeprefix("ARE_SPACE_").lower()),
    "AREPNKForcing": ("AREPNKForcings", lambda constant: constant.removeprefix("ARE_PNK_FORCING_").lower()),
    "AREConvergedReason": ("AREConvergedReasons", lambda constant: constant.removeprefix("ARE_")),
}


def tool(*command, **options):
    return run_mpi(*command, timeout=200, **options).stdout


class Installation:
    """Today's installation, beside a stand-in for that of 0.1: its header, and a library with its soname and empty symbols."""

    def __init__(self, folder):
        self.prefix, self.old = folder / "today", folder / "0.1"
        tool(CMAKE, "--install", BUILD_DIR, "--prefix", self.prefix)
        package = next(self.prefix.rglob("parric.pc"))
        self.flags = shlex.split(tool("pkg-config", "--cflags", "--libs", "parric", env={"PKG_CONFIG_PATH": str(package.parent)}))
        self.old.mkdir()
        (self.old / "parric.h").write_text(RELEASED)
        symbols = [f"void {name}(void) {{}}" if "(" in line else f"void *{name};" for name, line in EXTERNS.items()]
        (self.old / "empty.c").write_text("\n".join(symbols))
        tool(CC, "-shared", "-fPIC", f"-Wl,-soname,{SONAME}", self.old / "empty.c", "-o", self.old / "libparric.so")

    def run(self, source, folder, release):
        """Builds source against 0.1 or against today's files, and runs it on today's library with every symbol bound at once."""
        old_first = [f"-I{self.old}", f"-L{self.old}"] if release == "0.1" else []
        (folder / "program.c").write_text(source)
        tool(CC, "-std=c11", "-fPIC", folder / "program.c", *old_first, *self.flags, "-o", folder / "program")
        return tool(folder / "program", env={"LD_BIND_NOW": "1"})


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    return Installation(tmp_path_factory.mktemp("installed"))


def program(statements, declarations=()):
    return "\n".join(["#include <parric.h>", "#include <stddef.h>", *declarations, "int main(void) {", *statements, "}"])


def check_user(output):
    reason, gain, agreeing, steps = output.split()
    assert reason == "CONVERGED_TOL"
    assert float(gain) == pytest.approx(1, rel=1e-7)
    assert int(agreeing) == int(steps) > 0


def test_the_record_was_read_whole():
    assert (len(EXTERNS), len(TYPEDEFS), len(MACROS), len(ENUMS), len(STEP_FIELDS)) == (98, 5, 3, 5, 9)


def test_header_declares_every_symbol_with_its_type(installation, tmp_path):
    """Taking an address needs today's declaration, and C refuses a second declaration that differs from it."""
    uses = [f"{name} *pointer_to_{name};" for name in (re.search(r"(\w+)[(;]", line)[1] for line in TYPEDEFS)]
    installation.run(program([], [*ADDRESSES, *uses, *TYPEDEFS, *EXTERNS.values()]), tmp_path, "today")


def test_constants_and_the_layout_of_a_step_are_unchanged(installation, tmp_path):
    """AREGetHistory() returns an array, so not even the end of AREStep may gain a field."""
    numbers = [constant for constants in ENUMS.values() for constant in constants]
    numbers += [f"sizeof({name})" for name in (*ENUMS, "AREStep")]
    numbers += [f"offsetof(AREStep, {field})" for field in STEP_FIELDS]
    numbers += [f"_Generic((AREStep){{0}}.{field}, PetscInt: 1, PetscReal: 2, default: 0)" for field in STEP_FIELDS]
    source = program(
        [f'printf("{number} = %ld\\n", (long)({number}));' for number in numbers] + [f'puts("{macro} = " {macro});' for macro in MACROS]
    )
    assert installation.run(source, tmp_path, "today").splitlines() == installation.run(source, tmp_path, "0.1").splitlines()


def test_old_binary_finds_every_symbol_and_name(installation, tmp_path):
    names = {f"{table}[{constant}]": spell(constant) for enum, (table, spell) in NAME_TABLES.items() for constant in ENUMS[enum]}
    output = installation.run(program([f"puts({entry});" for entry in names], ADDRESSES), tmp_path, "0.1")
    assert output.split() == list(names.values())


def test_old_binary_solves(installation, tmp_path):
    check_user(installation.run((HERE / "user.c").read_text(), tmp_path, "0.1"))
    loaded = re.search(rf"{re.escape(SONAME)} => (\S+)", tool("ldd", tmp_path / "program"))[1]
    assert Path(loaded).resolve().is_relative_to(installation.prefix.resolve())


def test_cmake_project_that_asks_for_the_release(installation, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.21)
        project(User C)
        find_package(Parric 0.1 REQUIRED)
        add_executable(user "{HERE / "user.c"}")
        target_link_libraries(user PRIVATE Parric::parric Parric::petsc)
        add_custom_target(version ALL Parric::program -version)
    """)
    tool(CMAKE, "-S", tmp_path, "-B", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={installation.prefix}")
    assert re.search(r"^parric \d", tool(CMAKE, "--build", tmp_path / "build"), re.MULTILINE)
    check_user(tool(tmp_path / "build" / "user"))


def test_options_files_are_installed(installation):
    released = {line.split(":")[0] for line in (HERE / "0.1" / "options_files.txt").read_text().splitlines()}
    assert released <= {path.name for path in (installation.prefix / "share" / "parric" / "configs").iterdir()}
