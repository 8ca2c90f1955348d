"""Random systems against SciPy's dense solver. No result may be wrong, and pnk and galerkin must solve what SciPy solves with
room to spare. For a longer search, which keeps each failing system with the command that solves it:

    PYTHONPATH=tests python3 tests/solver/test_property.py --seed 7 --count 3000 --ranks 2 --keep failures
"""

import argparse
import os
import shlex
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from batch import solve_batch
from random_systems import random_case
from systems import NEWTON, with_newton
from verdict import faults, reference

BATCH = 100


def search(seed, numbers, ranks, folder, keep, newton=False):
    """Returns the faults, each with the command that repeats it, and a tally of the outcomes."""
    failures, tally = [], Counter()
    for first in range(0, len(numbers), BATCH):
        cases = {number: random_case(seed, number) for number in numbers[first : first + BATCH]}
        if newton:
            cases = {number: replace(case, options=with_newton(case.options, number)) for number, case in cases.items()}
        for (number, case), result in zip(cases.items(), solve_batch(list(cases.values()), folder, ranks), strict=True):
            exact, method = reference(case), NEWTON[number % 3] if newton else case.options.split()[1]
            tally[method, "solvable" if exact else "hard", result.reason] += 1
            found = faults(case, result, exact, must_converge=bool(exact) and method in ("pnk", "galerkin"))
            if found:
                command = shlex.join(["parric", *case.export(keep / f"{seed}-{number}")])
                (keep / f"{seed}-{number}" / "command").write_text(command + "\n")
                failures.append(f"{seed}-{number} ({case.name}; {case.all_options}): {'; '.join(found)}")
    return failures, tally


@pytest.mark.parametrize(("ranks", "count"), [(1, 300), (2, 60), (3, 30)])
def test_random_systems(tmp_path, ranks, count):
    failures, tally = search(ranks, range(count), ranks, tmp_path / "batch", tmp_path)
    assert not failures, "\n".join([f"the systems and their commands are in {tmp_path}", *failures])
    for method in ("pnk", "galerkin", "radi"):
        assert tally[method, "solvable", "CONVERGED_TOL"] > count / 30, tally


@pytest.mark.parametrize(("ranks", "count"), [(1, 120), (2, 30), (3, 15)])
def test_newton_methods(tmp_path, ranks, count):
    """They may give up, as radi may, but each solves most."""
    failures, tally = search(ranks, range(count), ranks, tmp_path / "batch", tmp_path, newton=True)
    assert not failures, "\n".join([f"the systems and their commands are in {tmp_path}", *failures])
    for method in NEWTON:
        solvable = sum(number for key, number in tally.items() if key[:2] == (method, "solvable"))
        assert tally[method, "solvable", "CONVERGED_TOL"] > solvable / 2, tally


@pytest.mark.parametrize(("seed", "number"), [(211, 1173), (211, 2912), (213, 1279)])
def test_a_falling_residual_is_no_stagnation(tmp_path, seed, number):
    """After a restart, these systems take several iterations to get below the residual of X = 0, or of an earlier iterate."""
    failures, tally = search(seed, [number], 1, tmp_path / "batch", tmp_path)
    assert not failures, failures
    assert tally["pnk", "solvable", "CONVERGED_TOL"] == 1


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--keep", type=Path, default=Path("failures"))
    parser.add_argument("--newton", action="store_true", help="solve with the three Newton methods")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        numbers = range(given.first, given.first + given.count)
        failures, tally = search(given.seed, numbers, given.ranks, Path(folder), given.keep.resolve(), given.newton)
    print(*failures, *(f"{count:6} {' '.join(key)}" for key, count in sorted(tally.items())), f"{len(failures)} failed", sep="\n")
    return bool(failures)


if __name__ == "__main__":
    raise SystemExit(main())
