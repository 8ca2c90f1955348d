"""Models in one dimension: a long elimination tree, and vibrations whose projections have unstable Ritz values."""

import re
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse
from batch import Case
from systems import plant, rod
from verdict import faults

from support import petsc_has


def string(n):
    """w'' = w_xx + 0.003 w'_xx - 0.05 w' in first-order form, with a force on one piece and the deflection of another."""
    identity, x, zero = scipy.sparse.identity(n), np.linspace(0, 1, n), np.zeros(n)
    A = scipy.sparse.bmat([[None, identity], [rod(n), 0.003 * rod(n) - 0.05 * identity]], format="csr")
    return Case(A, np.append(zero, x < 0.2)[:, None], np.append((x > 0.7) & (x < 0.8), zero)[None, :] / n, name="string")


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_vibrating_string_needs_a_small_space(solve, ranks):
    """Rounding can change the dimension of one run by a factor of four, so the median is judged. Undamped runs need 250 or more."""
    cases = [string(n) for n in range(400, 425, 5)]
    riccati, lyapunov = solve(cases, ranks), solve([replace(case, B=None) for case in cases], ranks)
    if not petsc_has("mumps"):
        pytest.skip("the answers are right, but with PETSc's own LU they take up to three times the space")
    for results in (riccati, lyapunov):
        assert np.median([result.dimension for result in results]) < 200


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_path_is_factored_in_few_fronts(program, ranks):
    case = plant(rod(2000))
    run = program("-are_view", "-are_tol", 1e-6, case=case, ranks=ranks)
    assert not faults(replace(case, tol=1e-6), run)
    found = re.search(r"(\d+) blocks, (\d+) fronts", run.output)
    if not (found and int(found[1])):
        pytest.skip("this build gives MUMPS no blocks")
    assert int(found[2]) < 2000 / 10
