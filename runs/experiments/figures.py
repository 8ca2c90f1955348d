"""The paper's Figures 1 and 2, drawn from Parric's results."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from support.riccati import Array


def residuals(of_methods: Mapping[str, Sequence[float]]) -> Figure:
    figure = Figure(figsize=(6, 3.4), layout="constrained")
    axes = figure.add_subplot()
    for (method, values), marker in zip(of_methods.items(), "os", strict=True):
        axes.semilogy(values, marker=marker, fillstyle="none", label=method)
    axes.set(xlabel="Newton step $k$", ylabel="relative residual of $X_k$")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


def closed_loops(spectra: Sequence[Array], projected: Sequence[tuple[int, int, float]]) -> Figure:
    """spectra has the real parts for each k; projected has the rightmost one for each iteration m and its k."""
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    whole, small = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2)
    for k, parts in enumerate(spectra):
        whole.plot(parts, len(parts) * [k], "o", color="tab:blue", fillstyle="none", markersize=4)
    whole.axvline(0, color="tab:red")
    whole.set(xlabel=r"Re $\lambda_j(A - X_k B B^T)$", ylabel="$k$")
    for m, k, rightmost in projected:
        small.plot(m, rightmost, "o", color="tab:blue")
        small.annotate(f"{k}", (m, rightmost), xytext=(0, 6), textcoords="offset points", horizontalalignment="center")
    small.axhline(0, color="tab:red")
    small.set(xlabel="iteration $m$, marked with its $k$", ylabel=r"max Re $\lambda_j(V_m^T (A - X_k B B^T) V_m)$")
    return figure


def save(figure: Figure, file: Path) -> None:
    figure.savefig(file, dpi=100)
    print(f"\nThe figure is in {file}.")
