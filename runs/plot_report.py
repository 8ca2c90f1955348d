#!/usr/bin/python3
"""Draws one or several reports of parric -out_report: residuals, Newton steps, poles and singular values."""

import argparse
import json
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

NEWEST_FORMAT = 1

Report = dict[str, Any]


def read_report(path: Path) -> Report:
    try:
        report = json.loads(path.read_text(encoding="utf-8"))
    except OSError as error:
        sys.exit(f"{path}: {error.strerror}")
    except ValueError:
        sys.exit(f"{path}: not JSON")
    if not isinstance(report, dict) or not isinstance(report.get("format_version"), int):
        sys.exit(f"{path}: not a report of parric")
    if report["format_version"] > NEWEST_FORMAT:
        sys.exit(f"{path}: a report of format {report['format_version']}, which is newer than this script")
    return report


def column(steps: list[Report], key: str) -> list[float]:
    """A logarithmic axis leaves a gap for NaN, which stands for null here."""
    return [math.nan if step[key] is None else step[key] for step in steps]


def newton_steps(history: list[Report]) -> list[Report]:
    """The iterations in which the count of Newton steps rose."""
    counts = [0, *(step["newton_steps"] for step in history)]
    return [step for step, before in zip(history, counts, strict=False) if step["newton_steps"] > before]


def draw_residuals(axes: Axes, report: Report, key: str, color: str) -> None:
    history = report["history"]
    axes.plot(column(history, key), column(history, "residual"), ".-", color=color, markersize=4)
    axes.axhline(report["settings"]["tol"], color="gray", linestyle="--", linewidth=0.8)


def draw_poles(axes: Axes, report: Report, color: str) -> None:
    """A pole at 0, as in the extended space, has no place on the logarithmic axis."""
    steps = [step for step in report["history"] if step["pole_re"] or step["pole_im"]]
    for marker, is_complex in (("o", False), ("x", True)):
        chosen = [step for step in steps if bool(step["pole_im"]) == is_complex]
        moduli = [math.hypot(step["pole_re"], step["pole_im"]) for step in chosen]
        axes.plot(column(chosen, "iteration"), moduli, marker, color=color, markersize=4)


def draw_report(panels: Sequence[Axes], report: Report, color: str) -> None:
    by_dimension, by_time, newton, poles, singular = panels
    draw_residuals(by_dimension, report, "dimension", color)
    draw_residuals(by_time, report, "seconds", color)
    steps = newton_steps(report["history"])
    newton.plot(column(steps, "newton_steps"), column(steps, "residual"), "o-", color=color, markersize=4)
    draw_poles(poles, report, color)
    values = report["singular_values"]
    singular.plot(range(1, len(values) + 1), values, color=color)


def describe(name: str, report: Report) -> str:
    outcome = "" if report["converged"] else f"\n{report['reason']}"
    count = report["factorizations"]
    work = f"rank {report['rank']}, {count} factorization{'' if count == 1 else 's'}, {report['solve_seconds']:.3g} s"
    return f"{name}: {report['settings']['type']}, n = {report['n']}\n{work}{outcome}".replace("$", r"\$")


def draw(reports: dict[str, Report]) -> Figure:
    captions = [
        ("Residual against dimension", "columns of the basis"),
        ("Residual against time", "seconds"),
        ("Residual after each Newton step", "Newton step"),
        ("Modulus of the poles (x: complex)", "iteration"),
        ("Singular values of Z", "index"),
    ]
    figure = Figure(figsize=(11, 6), layout="constrained")
    *panels, key = (figure.add_subplot(2, 3, place) for place in range(1, 7))
    for index, (name, report) in enumerate(reports.items()):
        draw_report(panels, report, f"C{index}")
        key.plot([], [], color=f"C{index}", linewidth=3, label=describe(name, report))
    for axes, (title, x_label) in zip(panels, captions, strict=True):
        axes.set(title=title, xlabel=x_label, yscale="log")
        axes.grid(alpha=0.3)
        if x_label != "seconds":
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    key.legend(loc="center", frameon=False, labelspacing=1.2)
    key.set_axis_off()
    return figure


def main(arguments: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reports", nargs="+", type=Path, metavar="REPORT.json")
    parser.add_argument("-o", "--output", type=Path, default=Path("report.png"), help=".png, .pdf or .svg (default: report.png)")
    options = parser.parse_args(arguments)
    stems_differ = len({path.stem for path in options.reports}) == len(options.reports)
    figure = draw({path.stem if stems_differ else str(path): read_report(path) for path in options.reports})
    try:
        figure.savefig(options.output, dpi=100)
    except (OSError, ValueError) as error:
        sys.exit(f"{options.output}: {error}")
    print(f"wrote {options.output}")


if __name__ == "__main__":
    main(sys.argv[1:])
