"""The scikit-fem example, from mesh to plot."""

import runpy
import sys

import matplotlib.image
import numpy as np

from support import SOURCE_DIR, Equation


def test_example(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["heated_plate.py", "--refinements", "3", "--output", str(tmp_path / "plate.png")])
    example = runpy.run_path(str(SOURCE_DIR / "runs" / "heated_plate.py"))
    equation, result = Equation(*(example[name] for name in "ABCE"), R=0.01 * np.eye(2)), example["result"]
    assert equation.residual(result.factor) <= 1e-8
    assert equation.closed_loop_abscissa(result.gain) < 0 < equation.closed_loop_abscissa(0 * result.gain)
    opened, closed = (line.get_ydata() for line in example["right"].lines)
    assert closed[-1] < 0.1 * closed[0] < 0.001 * opened[-1]
    assert matplotlib.image.imread(tmp_path / "plate.png").std() > 0
