"""Calls go one way: down the table of folders in docs/architecture.md, and without a circle among the files of interface/."""

import re
import subprocess
from graphlib import TopologicalSorter
from pathlib import Path

from support import BUILD_DIR

ROOT = Path(__file__).resolve().parents[2]
SOURCE = ROOT / "src"


def levels():
    """The row of each folder in the table; 0 is the top."""
    cells = re.findall(r"^\| (`[^|]+)\|", (ROOT / "docs" / "architecture.md").read_text().split("\n## ")[1], re.M)
    return {folder: row for row, cell in enumerate(cells) for folder in re.findall(r"`(\w+)`", cell)}


def upward_includes(folder, text):
    level = levels()
    return [other for other in re.findall(r'#\s*include\s+["<](?:\.\./)*(\w+)/', text) if level.get(other, level[folder]) < level[folder]]


def test_the_table_lists_every_folder():
    assert set(levels()) == {path.name for path in SOURCE.iterdir() if path.is_dir()}


def test_no_include_goes_up():
    found = {str(path): upward_includes(path.relative_to(SOURCE).parts[0], path.read_text()) for path in SOURCE.glob("*/**/*.[ch]")}
    assert len(found) > len(levels())
    assert not {path: folders for path, folders in found.items() if folders}


def test_an_upward_include_would_be_seen():
    assert upward_includes("pencil", '#include "dense/dense.h"\n#include "space/space.h"\n#include <sys/stat.h>') == ["space"]


def symbols(path, option):
    return set(subprocess.run(["nm", "-g", "-j", option, path], check=True, capture_output=True, text=True).stdout.split())


def test_the_files_of_the_interface_form_no_circle():
    objects = [next(BUILD_DIR.glob(f"CMakeFiles/parric_objects.dir/src/interface/{path.name}.o")) for path in SOURCE.glob("interface/*.c")]
    owner = {symbol: path.name for path in objects for symbol in symbols(path, "--defined-only")}
    calls = {path.name: {owner[symbol] for symbol in symbols(path, "--undefined-only") if symbol in owner} for path in objects}
    assert calls["solve.c.o"]
    TopologicalSorter(calls).prepare()
