#!/usr/bin/python3
"""Strikes the steel strip of `parric -model cantilever2d`, and draws how it rings with and without its optimal feedback."""

import argparse
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse
import scipy.sparse.linalg
from matplotlib.figure import Figure
from numpy.typing import NDArray

Array = NDArray[np.float64]
IMPULSE, DURATION, STEPS = 0.1, 0.08, 4000  # N s, s


@dataclass(frozen=True)
class Strip:
    M: Any
    D: Any
    K: Any
    B: Array
    C: Array
    gain: Array  # on [q; q']
    Z: Array


def solve(program: str, n0: int) -> Strip:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        outputs = ["-out_system", name, "-out_gain", f"{name}/gain.mtx", "-out_factor", f"{name}/Z.mtx"]
        subprocess.run([program, "-model", "cantilever2d", "-model_n0", str(n0), *outputs], check=True, stdout=subprocess.DEVNULL)
        return Strip(*(scipy.io.mmread(str(folder / f"{part}.mtx")) for part in ("M", "D", "K", "B", "C", "gain", "Z")))


def simulate(strip: Strip, gain: Array, velocity: Array) -> tuple[Array, Array]:
    """The output and the input in the middle of each step of the implicit midpoint rule."""
    h, (on_position, on_velocity) = DURATION / STEPS, np.split(gain.ravel(), 2)
    M, K, force = strip.M.tocsr(), strip.K.tocsr(), strip.B.ravel()
    solve_step = scipy.sparse.linalg.factorized(scipy.sparse.csc_matrix(2 / h * M + strip.D + h / 2 * K))
    response, feedback = solve_step(force), on_velocity + h / 2 * on_position
    position, outputs, inputs = np.zeros_like(velocity), np.zeros(STEPS), np.zeros(STEPS)
    for step in range(STEPS):
        free = solve_step(2 / h * (M @ velocity) - K @ position)
        inputs[step] = -(on_position @ position + feedback @ free) / (1 + feedback @ response)
        mean = free + inputs[step] * response
        outputs[step] = strip.C.ravel() @ (position + h / 2 * mean)
        position, velocity = position + h * mean, 2 * mean - velocity
    return outputs, inputs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path, help="a .png, .svg or .pdf file")
    parser.add_argument("--program", default="parric", help="(%(default)s)")
    parser.add_argument("--n0", type=int, default=8, help="elements across the strip (%(default)s)")
    arguments = parser.parse_args()

    strip = solve(arguments.program, arguments.n0)
    momentum = IMPULSE * strip.B.ravel()
    velocity = scipy.sparse.linalg.spsolve(strip.M.tocsc(), momentum)
    print(f"predicted: cost = {np.sum((strip.Z[len(momentum) :].T @ momentum) ** 2):.5e}")

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    deflection, force = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2)
    milliseconds = 1e3 * DURATION / STEPS * (np.arange(STEPS) + 0.5)
    for loop, gain, colour in (("open", 0 * strip.gain, "tab:red"), ("closed", strip.gain, "tab:blue")):
        outputs, inputs = simulate(strip, gain, velocity)
        print(f"{loop} loop: cost = {DURATION / STEPS * np.sum(outputs**2 + inputs**2):.5e}")
        deflection.plot(milliseconds, outputs, color=colour, label=f"{loop} loop")
        force.plot(milliseconds, inputs, color=colour, label=f"{loop} loop")
    deflection.set(title="Deflection of the tip", xlabel="ms", ylabel="µm")
    force.set(title="Force at the tip", xlabel="ms", ylabel="N")
    for axes in (deflection, force):
        axes.grid(alpha=0.3)
    force.legend()
    figure.savefig(arguments.picture, dpi=100)


if __name__ == "__main__":
    main()
