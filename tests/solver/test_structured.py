"""Descriptor and second-order systems, shuffled and scaled, against their dense elimination. For a longer search:

PYTHONPATH=tests python3 tests/solver/test_structured.py --seed 7 --count 3000 --ranks 2
"""

import argparse
import os
import shlex
import tempfile
from collections import Counter
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from batch import solve_batch
from structured_systems import dense_answer, fault, random_problem


def search(seed, numbers, ranks, folder, keep):
    """Returns the faults, and a tally of the outcomes. radi need not solve a weakly damped structure."""
    drawn = {number: random_problem(seed, number) for number in numbers}
    answers = {number: answer for number, (plant, _, _) in drawn.items() if (answer := dense_answer(plant))}
    cases = {number: drawn[number][1].apply(drawn[number][0]) for number in answers}
    failures, tally = [], Counter()
    for (number, case), result in zip(cases.items(), solve_batch(list(cases.values()), folder, ranks), strict=True):
        _, disguise, structure = drawn[number]
        method = case.options.split()[1]
        tally[method, structure or "shuffled", result.reason] += 1
        found = fault(disguise, answers[number], result, method != "radi" or structure in ("index1", "index2"))
        if found:
            failures.append(f"{seed}-{number} ({case.name}; {case.all_options}): {found}")
            command = shlex.join(["parric", *case.export(keep / f"{seed}-{number}")])
            (keep / f"{seed}-{number}" / "command").write_text(command + "\n")
    return failures, tally


@pytest.mark.parametrize(("ranks", "count"), [(1, 250), (2, 50), (3, 20)])
def test_random_systems(tmp_path, ranks, count):
    failures, tally = search(ranks, range(count), ranks, tmp_path / "batch", tmp_path)
    assert not failures, "\n".join([f"the systems and their commands are in {tmp_path}", *failures])
    for structure in ("index1", "index2", "second_order"):
        assert tally["pnk", structure, "CONVERGED_TOL"] > count / 25, tally


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--keep", type=Path, default=Path("failures"))
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        failures, tally = search(given.seed, range(given.count), given.ranks, Path(folder), given.keep.resolve())
    print(*failures, *(f"{count:6} {' '.join(key)}" for key, count in sorted(tally.items())), f"{len(failures)} failed", sep="\n")
    return bool(failures)


if __name__ == "__main__":
    raise SystemExit(main())
