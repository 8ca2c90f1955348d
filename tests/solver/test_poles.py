"""The default space against the others, by the columns that it needs. Times are for the benchmark."""

import numpy as np
import pytest
import scipy.sparse
from batch import Case
from systems import plant, plate, rod, rod_mass


def strong_convection(side=50):
    """The wind is not resolved, so the projections are far from normal. Large poles look good there, and bring little."""
    drift = scipy.sparse.diags(np.arange(1, side + 1)) @ scipy.sparse.diags([-0.5, 0.5], [-1, 1], (side, side))
    return plant(scipy.sparse.kronsum(rod(side) - 12 * drift, rod(side) - 1200 * drift, format="csr"))


def jumping_conductivity(side=40):
    """The slowest modes lie far below the first estimate of the spectrum, and the verdict brings in the pole 0."""
    steps = scipy.sparse.diags([1.0, -1.0], [0, -1], (side + 1, side)) * (side + 1)
    line = -steps.T @ scipy.sparse.diags(np.where(np.arange(side + 1) // 5 % 2, 1e3, 1)) @ steps
    mass = rod_mass(side)
    return plant((scipy.sparse.kron(mass, line) + scipy.sparse.kron(line, mass)).tocsr(), E=scipy.sparse.kron(mass, mass, "csr"))


@pytest.mark.parametrize("system", [strong_convection, jumping_conductivity])
def test_the_poles_do_not_get_stuck(solve, system):
    """A new adaptive pole at each step gives about the smallest space that one can have."""
    case = system()
    auto, rational = solve([case, case.using("-are_space rational")], stabilizing=False)
    assert auto.dimension <= 1.5 * rational.dimension
    assert auto.factorizations < rational.factorizations / 2


def test_wide_blocks_shrink(solve):
    """Close sensors see nearly the same slow modes. The space is large enough for rank 0 to borrow the other's core."""
    side, sensors = 44, 36
    C = np.zeros((sensors, side, side))
    C[np.arange(sensors), 3 + np.arange(sensors), 20] = 1
    case = Case(plate(side), B=np.ones((side**2, 1)), C=C.reshape(sensors, -1))
    (result,) = solve([case], ranks=2, stabilizing=False)
    assert 300 <= result.dimension < 0.9 * sensors * result.iterations
