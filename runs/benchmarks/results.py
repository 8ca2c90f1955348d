"""The outcome of each run, and the table that shows it."""

from dataclasses import dataclass, field

HEADER = f"{'solver':<15}{'seconds':>9}{'/ first':>9}{'/ MUMPS':>9}{'peak MB':>9}{'columns':>9}{'residual':>10}"
LEGEND = """seconds: the solve alone. / first: over the seconds of the case's first solver. / MUMPS: over the time in the direct
solver's analysis, factorizations and solves. peak MB: resident memory of all processes, files included. residual: by SciPy."""


@dataclass
class Result:
    case: str
    solver: str
    ours: bool
    fault: str | None = None  # why the run does not count
    seconds: float | None = None
    overhead_seconds: float | None = None  # to start, read and write
    direct_solver_seconds: float | None = None
    peak_megabytes: float | None = None
    columns: int | None = None
    residual: float | None = None
    details: dict[str, int] = field(default_factory=dict)

    @property
    def wrong(self) -> bool:
        """Whether the solver gave an answer, and that failed the check."""
        return self.seconds is not None and self.fault is not None


def format_row(result: Result, first: Result) -> str:
    if result.seconds is None:
        return f"{result.solver:<15}  {result.fault}"
    over_first = _ratio(result.seconds, None if first.fault else first.seconds)
    over_floor = _ratio(result.seconds, result.direct_solver_seconds)
    remark = result.fault or ", ".join(f"{name} {value}" for name, value in result.details.items())
    checked = f"{'-':>9}{'-':>10}" if result.residual is None else f"{result.columns:>9}{result.residual:>10.1e}"
    return (
        f"{result.solver:<15}{result.seconds:>9.2f}{over_first:>9}{over_floor:>9}{result.peak_megabytes:>9.0f}{checked}  {remark}"
    ).rstrip()


def _ratio(seconds: float, base: float | None) -> str:
    return f"{seconds / base:.2f}" if base else "-"
