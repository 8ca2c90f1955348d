"""The FEniCSx example, against a closed form."""

import math
import re
import sys

import pytest

from support import SOURCE_DIR, run_mpi


def test_example(tmp_path):
    """The output sees only the mean m, and m' = m + u. So the gain on it is 1 + sqrt(1 + 1 / R), on any mesh that fits the heater."""
    probe = run_mpi(sys.executable, "-c", "import dolfinx, parric; parric.ARE().create(); print(dolfinx.__version__)", status=None)
    if not probe.stdout.startswith("0.5."):
        pytest.skip("FEniCSx 0.5 is not installed for this PETSc")
    example = SOURCE_DIR / "runs" / "fenicsx_heat.py"
    output = run_mpi(sys.executable, example, 24, ranks=2, env={"XDG_CACHE_HOME": str(tmp_path)}, timeout=200).stdout
    gains = [float(gain) for gain in re.findall(r"uniform temperature (\S+)", output)]
    assert gains == pytest.approx([1 + math.sqrt(1 + 1 / R) for R in (1, 0.01)], rel=1e-5)
