#!/usr/bin/env python3
"""Stabilizes an L-shaped plate that heats itself, u_t = div grad u + 20 u, from mesh to plot. Needs scikit-fem and matplotlib.

Two heaters act on small discs, and two sensors give the mean temperature on two others. The edge is held at zero.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import parric
import skfem
from numpy.typing import NDArray
from scipy.sparse.linalg import splu
from skfem.models.poisson import laplace, mass

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--refinements", type=int, default=5)
parser.add_argument("--output", default="heated_plate.png")
arguments = parser.parse_args()

mesh = skfem.MeshTri.init_lshaped().refined(arguments.refinements)
basis = skfem.Basis(mesh, skfem.ElementTriP1())
free = basis.complement_dofs(basis.get_dofs())


def disc(x: float, y: float) -> NDArray[np.float64]:
    """The weights that give the mean of a function on a small disc."""
    weights = skfem.LinearForm(lambda v, w: v * (np.hypot(w.x[0] - x, w.x[1] - y) < 0.2)).assemble(basis)
    return np.asarray(weights[free] / weights.sum())


E = mass.assemble(basis)[free][:, free]
A = 20 * E - laplace.assemble(basis)[free][:, free]
B = np.column_stack([disc(-0.5, 0.5), disc(0.5, -0.5)])
C = np.vstack([disc(-0.5, -0.5), disc(-0.5, 0.2)])

result = parric.lqr(A, B, C=C, E=E, R=0.01)
print(result)


def simulate(K: NDArray[np.float64], step: float = 0.002, steps: int = 500) -> NDArray[np.float64]:
    """The time and the L2 norm of the state under u = -K x. The plate is implicit, and the feedback explicit."""
    solve = splu((E - step * A).tocsc()).solve
    x, history = 1 + mesh.p[0, free], []
    for k in range(steps + 1):
        history.append((k * step, np.sqrt(x @ E @ x)))
        x = solve(E @ x - step * B @ (K @ x))
    return np.array(history)


figure, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
result.plot(left).set_title("Convergence")
kernel = np.zeros(basis.N)
kernel[free] = splu(E.tocsc()).solve(result.gain[0])  # u_1 = -integral of kernel * temperature
figure.colorbar(middle.tripcolor(*mesh.p, mesh.t.T, kernel, shading="gouraud"))
middle.set(title="Gain of the first heater", aspect="equal")
for label, gain in (("open loop", 0 * result.gain), ("closed loop", result.gain)):
    history = simulate(gain)
    right.semilogy(*history.T, label=label)
    print(f"{label}: the norm goes from {history[0, 1]:.3g} to {history[-1, 1]:.3g}")
right.set(title="Norm of the temperature", xlabel="time")
right.legend()
figure.savefig(arguments.output, dpi=80)
