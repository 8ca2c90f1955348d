#!/usr/bin/env python3
"""Holds an unstable plate, u_t = div grad u - 3 u_x + 58 u with a cold edge, by a small controller that sees only three sensors.

Needs the package parric and matplotlib.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import parric
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--points", type=int, default=100, help="in each direction (%(default)s)")
parser.add_argument("--output", default="reduced_controller.png")
arguments = parser.parse_args()

side = arguments.points
h = 1 / (side + 1)
second = scipy.sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], shape=(side, side)) / h**2
first = scipy.sparse.diags([-0.5, 0.5], [-1, 1], shape=(side, side)) / h
A = scipy.sparse.kronsum(second - 3 * first, second) + 58 * scipy.sparse.identity(side**2)
x, y = (grid.ravel() for grid in np.meshgrid(*2 * [h * np.arange(1, side + 1)]))

heaters, sensors = [(0.25, 0.25), (0.25, 0.75), (0.7, 0.5)], [(0.75, 0.25), (0.75, 0.75), (0.3, 0.5)]
B = np.column_stack([100.0 * (np.hypot(x - a, y - b) < 0.1) for a, b in heaters])
C = np.vstack([np.hypot(x - a, y - b) < 0.1 for a, b in sensors])
C = C / C.sum(axis=1, keepdims=True)

result = parric.reduce(A, B, C, method="lqg", tol=0.1)
print(result)
assert result.controller


def simulate(controller: parric.StateSpace, step: float = 0.001, steps: int = 1500) -> NDArray[np.float64]:
    """Rows of the time, the root mean square of the temperature, and the inputs. Plant and controller take implicit steps in turn."""
    solve = splu((scipy.sparse.identity(side**2) - step * A).tocsc()).solve
    advance = np.linalg.inv(np.eye(len(controller.A)) - step * controller.A)
    temperature, z, history = 30 * x * (1 - x) * y**2 * (1 - y), np.zeros(len(controller.A)), []
    for k in range(steps + 1):
        u = controller.C @ z
        history.append((k * step, np.sqrt(np.mean(temperature**2)), *u))
        temperature = solve(temperature + step * B @ u)
        z = advance @ (z + step * controller.B @ (C @ temperature))
    return np.array(history)


closed, opened = simulate(result.controller), simulate(result.controller._replace(C=0 * result.controller.C), steps=200)
figure, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
left.scatter(*zip(*heaters, strict=True), s=900, color="tomato", label="heaters")
left.scatter(*zip(*sensors, strict=True), s=900, color="steelblue", label="sensors")
left.set(title=f"The plate, with {side**2} unknowns", aspect="equal", xlim=(0, 1), ylim=(0, 1))
left.legend(markerscale=0.3, loc="lower center", ncols=2)
middle.semilogy(*opened[:, :2].T, label="open loop")
middle.semilogy(*closed[:, :2].T, label=f"controller of order {result.order}")
middle.set(title="Norm of the temperature", xlabel="time")
middle.legend()
right.plot(closed[:, 0], closed[:, 2:])
right.set(title="Inputs", xlabel="time", xlim=(0, 0.8))
figure.savefig(arguments.output, dpi=80)
