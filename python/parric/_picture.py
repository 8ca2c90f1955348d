"""Draws the key "reduction" of a report. It imports nothing of the package, since runs/plot_reduction.py uses it without one."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_reduction(reduction: dict[str, Any]) -> "Figure":
    """The values, and beside them the frequency response if it was sampled."""
    import matplotlib.pyplot as plt

    order, values, samples, lqg = reduction["order"], reduction["values"], reduction["response"], reduction["type"] == "lqg"
    figure = plt.figure(figsize=(10 if samples else 5, 3.8), layout="constrained")
    left = figure.add_subplot(1, 2 if samples else 1, 1)
    left.semilogy(range(1, order + 1), values[:order], ".", label=f"{order} kept")
    left.semilogy(range(order + 1, len(values) + 1), values[order:], ".", color="silver", label="truncated")
    if reduction["accuracy"]:
        left.axhline(reduction["accuracy"], color="gray", linestyle=":", label="accuracy")
    left.set(title="LQG characteristic values" if lqg else "Hankel singular values", xlabel="index")
    left.legend()
    if not samples:
        return figure

    right = figure.add_subplot(1, 2, 2)
    curves = {
        "full": ("full", "-"),
        "reduced": (f"order {order}", "--"),
        "error": ("error of the coprime factors" if lqg else "error", "-"),
    }
    for key, (label, style) in curves.items():
        right.loglog([sample["frequency"] for sample in samples], [sample[key] for sample in samples], style, label=label)
    if reduction["error_bound"]:
        right.axhline(reduction["error_bound"], color="gray", linestyle=":", label="bound" if reduction["bound_holds"] else "estimate")
    right.set(title="Frequency response", xlabel="angular frequency", ylabel="largest singular value")
    right.legend()
    return figure
