#!/usr/bin/python3
"""Draws the file that reaction_diffusion writes with -out_history."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure


def draw(history: str) -> Figure:
    header, *lines = history.splitlines()
    predicted_cost = float(header.split("=")[1])
    steps: dict[str, list[list[float]]] = {"open": [], "closed": []}
    for loop, *numbers in map(str.split, lines):
        steps[loop].append([float(number) for number in numbers])

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    state, cost = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2)
    for loop, colour in (("open", "tab:red"), ("closed", "tab:blue")):
        times, norms, costs = zip(*steps[loop], strict=True)
        state.semilogy(times, [norm / norms[0] for norm in norms], color=colour, label=f"{loop} loop")
        cost.plot(times, costs, color=colour, label=f"{loop} loop")
    cost.axhline(predicted_cost, color="black", linestyle="--", linewidth=1, label="$x_0^T X x_0$")
    state.set(title="State", xlabel="time", ylabel=r"$\|x(t)\| \,/\, \|x_0\|$")
    cost.set(title="Cost so far", xlabel="time", ylabel=r"$\int_0^t |y|^2 + |u|^2$", ylim=(0, 1.5 * predicted_cost))
    for axes in (state, cost):
        axes.grid(alpha=0.3)
        axes.legend()
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("history", type=Path)
    parser.add_argument("picture", type=Path, help="a .png, .svg or .pdf file")
    arguments = parser.parse_args()
    draw(arguments.history.read_text()).savefig(arguments.picture, dpi=100)


if __name__ == "__main__":
    main()
