"""The picture of one run's gaps, epoch by epoch."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from inferopt.problems.modelling.gaps import BY_TOTAL
from inferopt.problems.support.colours import BLUE, GREEN, ORANGE
from inferopt.runner.plotting.axes import draw_baseline, scale_for_gaps

STYLES = {"train": (BLUE, "-"), "val": (ORANGE, "--"), "test": (GREEN, "o:")}
NAMES = {"train": "train", "val": "validation", "test": "test"}


def plot_gaps(
    history: Sequence[Mapping[str, float]],
    best_epoch: int,
    data: Mapping[str, Any],
    baselines: Mapping[str, Mapping[str, float]] | None = None,
    final: Mapping[str, float] | None = None,
) -> Figure:
    """The `baselines`, each with its metrics, are drawn at their validation gaps.

    So is the `final` model, where a decoder or a tuned policy has moved it off the curve.
    """
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    axes = figure.add_subplot()
    measure, label_of_axis = "gap_pct", "Mean gap (%)"
    if "train_zero_reference" in history[0]:
        measure, label_of_axis = "cost", "Mean cost"
    elif BY_TOTAL in history[0]:
        measure, label_of_axis = "total_gap_pct", "Total gap (%)"
    uses_oracle = history[-1]["oracle_calls"] > 0
    efforts = [row["oracle_calls"] if uses_oracle else epoch for epoch, row in enumerate(history)]
    for split, (colour, style) in STYLES.items():
        key = f"{split}_{measure}"
        points = [(x, row[key]) for x, row in zip(efforts, history, strict=True) if key in row]
        if points:
            axes.plot(*zip(*points, strict=True), style, c=colour, ms=4, label=NAMES[split])
    val = f"val_{measure}"
    if final and final.get(val) != history[best_epoch].get(val):
        label = "the final model, in validation"
        axes.plot(efforts[best_epoch], final[val], "*", c=ORANGE, ms=12, label=label)
    for name, scores in (baselines or {}).items():
        draw_baseline(axes, scores[val], f"the best baseline, {name}, in validation")
    axes.axvline(efforts[best_epoch], c="grey", lw=1, label=f"kept: epoch {best_epoch}")
    scale_for_gaps(axes)
    axes.set_xlabel("Oracle calls in training" if uses_oracle else "Epochs (no oracle calls)")
    axes.set_ylabel(label_of_axis)
    title = f"Data: {data['description']}\nGaps are to {data['reference']}"
    # The title may hold a user's path, in which dollar signs are not mathematics.
    axes.set_title(title.replace("$", r"\$"), fontsize="medium", wrap=True)
    axes.legend()
    return figure
