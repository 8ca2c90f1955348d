"""Compares Parric's default with its other spaces and methods on the corpus."""

from argparse import Namespace
from dataclasses import dataclass
from math import inf
from pathlib import Path

import scipy.io

from .cases import CASES, CORPUS, HALVES
from .results import Result
from .session import Bench, lacks_file, print_conditions, write_json
from .solvers import RIVALS

# A rival is stopped after the time to beat, plus so many times what the default needed to start, read and write.
OVERHEAD_ALLOWANCE = 1.5

TABLE_HEAD = """| model | half | kind | n | p | q | dimension | rank | default | best other | default / best other |
| --- | --- | --- | ---: | ---: | ---: | ---: | ---: | ---: | --- | ---: |"""


@dataclass(frozen=True)
class Row:
    name: str
    sizes: tuple[int, int, int]  # n, p and q
    default: Result
    rivals: list[Result]

    @property
    def best_rival(self) -> Result | None:
        return min(self.rivals, key=_seconds) if any(_seconds(rival) < inf for rival in self.rivals) else None

    @property
    def ratio(self) -> float:
        """Infinite if the default failed, and 0 if no rival finished."""
        return inf if self.default.fault else _seconds(self.default) / min(map(_seconds, self.rivals))

    def __str__(self) -> str:
        half = next(half for half, names in HALVES.items() if self.name in names)
        default, best = self.default, self.best_rival
        own = ["-", "-", "failed"] if default.fault else [default.details["dimension"], default.columns, f"{default.seconds:.2f} s"]
        rival = f"{best.seconds:.2f} s ({best.solver})" if best else "failed" if default.fault else "slower, or failed"
        ratio = "-" if default.fault else f"{self.ratio:.2f}" if best else "< 1"
        return "| " + " | ".join(map(str, [self.name, half, CASES[self.name].kind, *self.sizes, *own, rival, ratio])) + " |"


def _seconds(result: Result) -> float:
    return inf if result.fault or result.seconds is None else result.seconds


def table(rows: list[Row]) -> str:
    """In Markdown, with the worst case first."""
    return "\n".join([TABLE_HEAD, *map(str, sorted(rows, key=lambda row: -row.ratio))])


def chosen_models(arguments: Namespace) -> list[str]:
    names: list[str] = []
    for request in arguments.cases or HALVES:
        if request not in (*HALVES, *CORPUS):
            raise SystemExit(f"Unknown model {request}; the corpus has the halves {' and '.join(HALVES)}, with {', '.join(CORPUS)}.")
        names += [name for name in HALVES.get(request, [request]) if not lacks_file(name, arguments, asked_for=name == request)]
    return list(dict.fromkeys(names))


def compare(name: str, arguments: Namespace) -> Row:
    with Bench.of(name, arguments) as bench:
        default = bench.measure("pnk", arguments.time_limit)
        overhead = OVERHEAD_ALLOWANCE * (default.overhead_seconds or 0)
        for rival in RIVALS:
            to_beat = min(map(_seconds, bench.results))
            bench.measure(rival, min(to_beat + overhead, arguments.time_limit), check_below=to_beat)
        return Row(name, bench.sizes, default, bench.results[1:])


def run_comparison(arguments: Namespace) -> int:
    """Returns 1 if the default fails on a model, or if any answer that was checked is wrong."""
    names = chosen_models(arguments)
    print_conditions(arguments)
    rows: list[Row] = []
    for name in names:
        rows.append(compare(name, arguments))
        write_json([result for row in rows for result in (row.default, *row.rivals)], arguments)
    print(f"\n{table(rows)}")
    return int(any(row.default.fault or any(rival.wrong for rival in row.rivals) for row in rows))


def write_corpus(arguments: Namespace) -> int:
    folder: Path = arguments.write_corpus
    names = chosen_models(arguments)
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        scipy.io.savemat(str(folder / f"{name}.mat"), CASES[name].build(arguments))
    return 0
