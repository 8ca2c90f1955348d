"""Status 0 means a stable loop and a right gain: random systems in random units, against a refined reference.

No method may succeed with a wrong result, and pnk must solve all that SciPy gets right. A longer search prints a line for each
failure and a tally, and can keep each failing system with the command that solves it:

    PYTHONPATH=tests python3 tests/solver/test_promise.py --seed 7 --count 10000 --keep failures
"""

import argparse
import os
import shlex
import tempfile
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import SimpleNamespace

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytest
from batch import solve_batch
from promise import SLACK, SUCCESS, broken_promises
from promise_systems import random_options, random_problem
from systems import with_newton
from verdict import factor

BATCH = 50
NEGLIGIBLE = 1e-9  # nobody is misled by too small an estimate of an error below this
RARELY = 0.03  # the share of the estimates that may be more than SLACK times too small


@dataclass
class Tally:
    outcomes: Counter = field(default_factory=Counter)  # by method, class of problem, and reason
    faults: Counter = field(default_factory=Counter)  # by method and kind
    estimates: int = 0
    underestimates: list = field(default_factory=list)

    def add(self, label, problem, result, faults):
        group = "no solution" if problem.flaw else "solvable" if problem.reference else "no reference"
        self.outcomes[problem.method, group, result.reason] += 1
        self.faults.update((problem.method, fault.partition(":")[0]) for fault in faults)
        if result.reason in SUCCESS and problem.reference and problem.method != "published":
            error = problem.result_errors(result)[0]
            self.estimates += 1
            if error > NEGLIGIBLE and not error <= SLACK * result.gain_error:
                self.underestimates.append(f"{label} ({problem}): gain_error {result.gain_error:.1e} for {error:.1e}")

    @property
    def passed(self):
        return not self.faults and len(self.underestimates) <= max(RARELY * self.estimates, 1)

    def __str__(self):
        outcomes = [f"{count:6} {', '.join(key)}" for key, count in sorted(self.outcomes.items())]
        faults = [f"{count:6} FAILED {', '.join(key)}" for key, count in sorted(self.faults.items())]
        estimates = f"{len(self.underestimates):6} of {self.estimates} estimates of the error are more than {SLACK} times too small"
        return "\n".join([*outcomes, *faults, estimates])


def keep_system(problem, folder):
    command = shlex.join(["parric", *problem.case.export(folder)])
    (folder / "command").write_text(command + "\n")


def draw(seed, number, newton):
    problem = random_problem(seed, number)
    return replace(problem, options=with_newton(problem.options, number)) if newton else problem


def search(seed, numbers, ranks, folder, keep=None, newton=False):
    """Prints a line for each failure, and returns the Tally."""
    tally = Tally()
    for first in range(0, len(numbers), BATCH):
        problems = {f"{seed}-{number}": draw(seed, number, newton) for number in numbers[first : first + BATCH]}
        results = solve_batch([problem.case for problem in problems.values()], folder, ranks)
        for (label, problem), result in zip(problems.items(), results, strict=True):
            faults = broken_promises(problem, result)
            tally.add(label, problem, result, faults)
            if faults:
                print(f"{label} {'; '.join(faults)} ({problem})", flush=True)
            if faults and keep:
                keep_system(problem, keep / label)
    return tally


@pytest.mark.parametrize(("ranks", "count"), [(1, 250), (2, 50), (3, 25)])
def test_random_problems(tmp_path, ranks, count):
    tally = search(ranks, range(count), ranks, tmp_path / "batch", tmp_path)
    assert tally.passed, "\n".join([f"the failing systems and their commands are in {tmp_path}", str(tally), *tally.underestimates])
    assert tally.estimates > count / 3, f"too few results were compared with a reference\n{tally}"


def test_newton_methods(tmp_path):
    tally = search(1, range(60), 1, tmp_path / "batch", tmp_path, newton=True)
    assert tally.passed and tally.estimates > 15, "\n".join([str(tally), *tally.underestimates])


RARE_KINDS = {
    "a block that changes its width between projected solves": [272, 2893],
    "a Gramian with convection, in a ramp of units": [265, 498, 1791, 2840],
    "a full space whose factor is worse than its iterate": [590, 3059],
    "a gain or a Gramian that compression spoils": [219, 1127, 8118],
    "an unweighted mode on the axis that rounding moves far": [1571, 4567, 4897, 6636, 7310, 8164],
    "such a mode in a large and non-normal system": [2645, 2719],
}


@pytest.mark.parametrize("kind", RARE_KINDS)
def test_rare_kinds(tmp_path, kind):
    tally = search(7, RARE_KINDS[kind], 1, tmp_path / "batch", tmp_path)
    assert not tally.faults, str(tally)


@pytest.mark.parametrize("number", range(40))
def test_the_judge_tells_right_from_wrong(number):
    """The reference itself, in the user's units and form, passes. With one input's gain or with X 1% off, it does not."""
    problem = replace(random_problem(0, number), options="")
    exact, units = problem.reference, problem.units

    def kinds(error):
        gain, Z = np.zeros(problem.plant.equation.B.T.shape), None
        if exact and gain.size:
            gain = exact.gain * units.states / units.inputs[:, None]
            gain[-1] *= 1 + error
        elif exact:
            Z = factor(exact.X * (1 + error)) / units.rows[:, None]
        residual = None if Z is None else problem.case.equation.residual(Z)
        gain = gain.T if problem.form == "filter" else gain
        result = SimpleNamespace(reason="CONVERGED_TOL", gain=gain, Z=Z, gain_error=0, residual=residual)
        return [fault.partition(":")[0] for fault in broken_promises(problem, result)]

    if problem.flaw:
        assert kinds(0) == ["accepted"]
    else:
        assert kinds(0) == []
        assert "inaccurate" in kinds(0.01)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("numbers", type=int, nargs="*", help="these draws, in place of --first and --count")
    add("--seed", type=int, default=1)
    add("--first", type=int, default=0)
    add("--count", type=int, default=1000)
    add("--ranks", type=int, default=1)
    add("--method", default="", metavar="TEXT", help="only the draws whose options hold this text, such as radi")
    add("--newton", action="store_true", help="solve with the three Newton methods")
    add("--keep", type=Path, metavar="DIR", help="write each failing system there")
    add("--estimates", action="store_true", help="list the draws whose gain_error is too small")
    given = parser.parse_args()
    numbers = given.numbers or range(given.first, given.first + given.count)
    numbers = [number for number in numbers if given.method in random_options(given.seed, number)]
    with tempfile.TemporaryDirectory() as folder:
        tally = search(given.seed, numbers, given.ranks, Path(folder), given.keep and given.keep.resolve(), given.newton)
    print(*(tally.underestimates if given.estimates else []), tally, sep="\n")
    return not tally.passed


if __name__ == "__main__":
    raise SystemExit(main())
