"""The paper's tables and figures, printed as Markdown tables. A published figure follows Parric's, in brackets."""

import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchmarks.measure import NoAnswerError
from support.riccati import dense

from . import published
from .systems import Solution, System, dissipative_shift, laplacian, read_square_matrix, solve, with_random_ports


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


def compare_methods(arguments: Namespace, title: str, example: published.Example, build: Callable[[int, int], System]) -> None:
    headings = ("p, q", "method", "iterations", "Newton steps", "vectors", "rank", "residual", "seconds")
    table = Table(title, headings, (6, 6, 10, 12, 9, 9, 17, 11))
    for p, q in arguments.ports:
        system = build(p, q)
        for method in arguments.methods:
            solution, theirs = solve(arguments, system, method), example.rows[p, q][method]
            report = solution.report
            table.row(
                f"{p}, {q}",
                method,
                beside(report["iterations"], theirs.iterations),
                beside(report["newton_steps"], example.newton_steps) if method.startswith("PNK") else "",
                beside(report["dimension"], theirs.vectors),
                beside(report["rank"], theirs.rank),
                beside(solution.residual, theirs.residual, ".1e"),
                beside(report["solve_seconds"], theirs.seconds, ".1f"),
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
    solution = solve(arguments, laplacian(arguments, arguments.n0, 1, 1), "PNK_EK")
    title = f"Table 2 and Figure 1: the Newton steps of PNK_EK, p = q = 1, {size_remark(arguments.n0**3, published.EXAMPLE_1)}"
    table = Table(title, ("step k", "iteration", "dimension", "step length", "residual of X_k+1"))
    spaces = dict(enumerate(published.NEWTON_SPACES))
    for k, step in enumerate(newton_steps(solution)):
        dimension, iteration = spaces.get(k, (None, None))
        table.row(
            k,
            beside(step["iteration"], iteration),
            beside(step["dimension"], dimension),
            f"{step['step_length']:.3g}",
            f"{step['residual']:.1e}",
        )


def eigenvalues(arguments: Namespace) -> None:
    """The iterate X_k comes from a run that is stopped at the iteration of its Newton step."""
    system = laplacian(arguments, published.SMALL_N0, 1, 1)
    A, B = dense(system["A"]), dense(system["B"])
    system["C"] = B.T
    solution = solve(arguments, system, "PNK_EK")
    count = beside(solution.report["iterations"], published.SMALL_ITERATIONS)
    title = f"Figure 2: the real parts of the eigenvalues of A - X_k B B', n = {len(A)}, C = B', {count} iterations"
    table = Table(title, ("k", "iteration", "leftmost", "rightmost [projected]"), (2, 9, 10, 21))
    rightmost = dict(enumerate(published.PROJECTED_RIGHTMOST))
    for k, iteration in enumerate([0, *(step["iteration"] for step in newton_steps(solution))]):
        Z = solve(arguments, system, "PNK_EK", iteration).Z if iteration else np.zeros_like(B)
        parts = np.linalg.eigvals(A - Z @ (Z.T @ B) @ B.T).real
        table.row(k, iteration, f"{parts.min():.2e}", beside(parts.max(), rightmost.get(k), ".1e"))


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
