"""The paper's tables and figures, printed as Markdown tables. A published figure follows Parric's, in brackets."""

import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from benchmarks.measure import NoAnswerError
from support.riccati import dense

from . import figures, published
from .systems import Solution, System, dissipative_shift, extended_basis, laplacian, read_square_matrix, solve, with_random_ports


class Table:
    """Prints each row as soon as it is known. A column is as wide as its heading, or as the given width."""

    def __init__(self, title: str, headings: Sequence[str], widths: Sequence[int] = ()) -> None:
        self.widths = widths or [len(heading) for heading in headings]
        print(f"\n{title}\n")
        self.row(*headings)
        self.row(*("-" * (width - 1) + ":" for width in self.widths))

    def row(self, *cells: object) -> None:
        print("|", " | ".join(f"{cell!s:>{width}}" for cell, width in zip(cells, self.widths, strict=True)), "|", flush=True)


def beside(ours: float, theirs: float | None, style: str = "") -> str:
    return f"{ours:{style}}" if theirs is None else f"{ours:{style}} [{theirs:{style}}]"


def size_remark(n: int, example: published.Example) -> str:
    return f"n = {n}" if n == example.n else f"n = {n}, but the published figures are for n = {example.n}"


def newton_steps(solution: Solution) -> list[dict[str, Any]]:
    return [entry for entry in solution.report["history"] if entry["step_length"] is not None]


def inner_iterations(solution: Solution) -> list[int]:
    """Those of each Newton step."""
    return [end - start for start, end in pairwise([0, *(step["iteration"] for step in newton_steps(solution))])]


def compare_methods(arguments: Namespace, title: str, example: published.Example, build: Callable[[int, int], System]) -> None:
    """The times are also given as multiples of that of PNK_EK, if it is among the methods."""
    headings = ("p, q", "method", "iterations", "Newton steps", "vectors", "rank", "residual", "seconds", "/ PNK_EK")
    table = Table(title, headings, (6, 7, 10, 12, 10, 9, 17, 12, 11))
    for p, q in arguments.ports:
        system, rows, unit = build(p, q), example.rows[p, q], None
        for method in (method for method in published.METHODS if method in arguments.methods):
            solution, theirs = solve(arguments, system, method), rows[method]
            report = solution.report
            steps = example.newton_steps if method.startswith("PNK") else theirs.newton_steps
            unit = report["solve_seconds"] if method == "PNK_EK" else unit
            table.row(
                f"{p}, {q}",
                method,
                beside(max(inner_iterations(solution)) if theirs.newton_steps else report["iterations"], theirs.iterations),
                beside(report["newton_steps"], steps) if steps else "",
                beside(max(entry["dimension"] for entry in report["history"]), theirs.vectors),
                beside(report["rank"], theirs.rank),
                beside(solution.residual, theirs.residual, ".1e"),
                beside(report["solve_seconds"], theirs.seconds, ".1f"),
                beside(report["solve_seconds"] / unit, theirs.seconds / rows["PNK_EK"].seconds, ".1f") if unit else "",
            )


def table1(arguments: Namespace) -> None:
    title = f"Table 1: Example 1, {size_remark(arguments.n0**3, published.EXAMPLE_1)}"
    compare_methods(arguments, title, published.EXAMPLE_1, lambda p, q: laplacian(arguments, arguments.n0, p, q))


def table3(arguments: Namespace) -> None:
    A, largest = dissipative_shift(read_square_matrix(arguments.lung2))
    title = f"Table 3: Example 2, A = -T - ({largest:.6g} + 1) I for T in {arguments.lung2.name}, "
    title += size_remark(A.shape[0], published.EXAMPLE_2)
    compare_methods(arguments, title, published.EXAMPLE_2, lambda p, q: with_random_ports(A, arguments.seed, p, q))


def newton(arguments: Namespace) -> None:
    system = laplacian(arguments, arguments.n0, 1, 1)
    title = f"Table 2 and Figure 1: the Newton steps for p = q = 1, {size_remark(arguments.n0**3, published.EXAMPLE_1)}"
    headings = ("method", "step k", "iterations", "dimension", "step length", "residual of X_k+1", "seconds so far")
    table = Table(title, headings, (9, *map(len, headings[1:])))
    residuals = {}
    for method, spaces in published.NEWTON_SPACES.items():
        solution = solve(arguments, system, method)
        steps = newton_steps(solution)
        counts = [step["iteration"] for step in steps] if method == "PNK_EK" else inner_iterations(solution)
        for k, (step, count) in enumerate(zip(steps, counts, strict=True)):
            dimension, iterations = spaces[k] if k < len(spaces) else (None, None)
            figures_of_step = (f"{step['step_length']:.3g}", f"{step['residual']:.1e}", f"{step['seconds']:.1f}")
            table.row(method, k, beside(count, iterations), beside(step["dimension"], dimension), *figures_of_step)
        residuals[method] = [1.0, *(step["residual"] for step in steps)]
    figures.save(figures.residuals(residuals), arguments.figures / "figure1.png")


def eigenvalues(arguments: Namespace) -> None:
    """The iterate X_k comes from a run that is stopped at the iteration of its Newton step. SciPy builds the spaces again."""
    system = laplacian(arguments, published.SMALL_N0, 1, 1)
    A, B = dense(system["A"]), dense(system["B"])
    system["C"] = B.T
    ends = [step["iteration"] for step in newton_steps(solve(arguments, system, "PNK_EK"))]
    factors = [np.zeros_like(B), *(solve(arguments, system, "PNK_EK", end).Z for end in ends)]
    loops = [A - Z @ (Z.T @ B) @ B.T for Z in factors]
    spectra = [np.linalg.eigvals(loop).real for loop in loops]

    count = beside(ends[-1], len(published.PROJECTED_RIGHTMOST))
    title = f"Figure 2: the rightmost eigenvalue of A - X_k B B' and of its projection, n = {len(A)}, C = B', {count} iterations"
    table = Table(title, ("iteration m", "k", "whole", "projected"), (11, 2, 8, 19))
    V, theirs, projected = extended_basis(A, B, ends[-1]), dict(enumerate(published.PROJECTED_RIGHTMOST, 1)), []
    for m in range(1, ends[-1] + 1):
        k = sum(end < m for end in ends)
        rightmost = np.linalg.eigvals(V[:, : 2 * m].T @ loops[k] @ V[:, : 2 * m]).real.max()
        projected.append((m, k, rightmost))
        table.row(m, k, f"{spectra[k].max():.1e}", beside(rightmost, theirs.get(m), ".1e"))
    figures.save(figures.closed_loops(spectra, projected), arguments.figures / "figure2.png")


def run_parts(arguments: Namespace) -> int:
    parts = {"table1": table1, "newton": newton, "eigenvalues": eigenvalues, "table3": table3}
    print(f"Parric with --cores {arguments.cores} and --seed {arguments.seed}. The published figures are in brackets.")
    try:
        for name in arguments.parts:
            parts[name](arguments)
    except NoAnswerError as error:
        print(f"A run failed: {error}", file=sys.stderr)
        return 1
    return 0
