"""The two ways in which these tests solve: a batch through the library, and one run of the program."""

import json
import os
import shlex
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.io
from batch import solve_batch
from verdict import faults, reference

from support import dense, run_parric

LARGEST_REFERENCE = 70  # above this order, a small residual and a stable loop have to identify the solution


@pytest.fixture
def solve(tmp_path, request):
    """Solves cases in one batch, and fails if a result is wrong or, unless excused, did not converge.

    A failing system is kept with its command, under PARRIC_KEEP if that is set.
    """

    def solve(cases, ranks=1, excused=lambda case, result: False, stabilizing=True):
        results, failures = solve_batch(cases, tmp_path / "batch", ranks), []
        references = {}
        for number, (case, result) in enumerate(zip(cases, results, strict=True)):
            system = (*map(id, (case.A, case.E, case.B, case.C, case.Q, case.R, case.S)), case.form, case.tol)
            if system not in references:
                references[system] = reference(case) if stabilizing and case.A.shape[0] <= LARGEST_REFERENCE else None
            found = faults(case, result, references[system], not excused(case, result), stabilizing)
            if found:
                folder = Path(os.environ.get("PARRIC_KEEP", tmp_path)) / f"{request.node.originalname}-np{ranks}-{number}"
                command = shlex.join(["parric", *case.export(folder)])
                (folder / "command").write_text(command + "\n")
                (folder / "faults").write_text("\n".join([case.name, case.options, *found, ""]))
                failures.append(f"{case.name} [{case.options}]: {'; '.join(found)} ({folder})")
        if failures:
            pytest.fail("\n".join(failures), pytrace=False)
        return results

    return solve


@pytest.fixture
def program(tmp_path):
    """Runs parric on a Case, or on arguments alone, and returns its report with Z, the gain and what it printed."""
    numbers = count()

    def program(*arguments, case=None, ranks=1, status=0, factor=True, gain=True):
        folder = tmp_path / f"run{next(numbers)}"
        folder.mkdir()
        outputs = ["-out_report", folder / "run.json"]
        outputs += ["-out_factor", folder / "Z.mtx"] if factor else []
        outputs += ["-out_gain", folder / "K.mtx"] if gain else []
        run = run_parric(*(case.export(folder) if case else []), *arguments, *outputs, ranks=ranks, status=status)
        report = json.loads((folder / "run.json").read_text())
        Z = _read(folder / "Z.mtx") if factor else None
        K = _read(folder / "K.mtx") if gain else np.zeros((0, report["n"]))
        return SimpleNamespace(**report, Z=Z, gain=K, output=run.stdout + run.stderr)

    return program


def _read(path):
    rows, cols = scipy.io.mminfo(str(path))[:2]
    return dense(scipy.io.mmread(str(path))) if rows and cols else np.zeros((rows, cols))
