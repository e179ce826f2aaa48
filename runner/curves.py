"""Gap against effort, for one run and for groups of runs."""

from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, ScalarFormatter, SymmetricalLogLocator

from inferopt.problems.colours import BLUE, COLOURS, GREEN, ORANGE
from inferopt.runner.comparison import Group
from inferopt.runner.comparison_tables import notes

if TYPE_CHECKING:
    from mlflow import MlflowClient

MAX_CURVES = 20
STYLES = {"train": (BLUE, "-"), "val": (ORANGE, "--"), "test": (GREEN, "o:")}
LINE_STYLES = ("-", "--", ":")
NAMES = {"train": "train", "val": "validation", "test": "test"}


def plot_gaps(
    history: Sequence[Mapping[str, float]], best_epoch: int, data: Mapping[str, Any]
) -> Figure:
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    axes = figure.add_subplot()
    uses_oracle = history[-1]["oracle_calls"] > 0
    efforts = [row["oracle_calls"] if uses_oracle else epoch for epoch, row in enumerate(history)]
    for split, (colour, style) in STYLES.items():
        key = f"{split}_gap_pct"
        points = [(x, row[key]) for x, row in zip(efforts, history, strict=True) if key in row]
        if points:
            axes.plot(*zip(*points, strict=True), style, c=colour, ms=4, label=NAMES[split])
    axes.axvline(efforts[best_epoch], c="grey", lw=1, label=f"kept: epoch {best_epoch}")
    scale_for_gaps(axes)
    axes.set_xlabel("Oracle calls in training" if uses_oracle else "Epochs (no oracle calls)")
    axes.set_ylabel(f"Mean gap to {data['reference']} (%)", parse_math=False)
    # The title may hold a user's path, in which dollar signs are not mathematics.
    axes.set_title(data["description"].replace("$", r"\$"), fontsize="medium", wrap=True)
    axes.legend()
    return figure


def plot_comparison(client: "MlflowClient", groups: Sequence[Group], effort: str) -> Figure:
    """Each group's validation gap by epoch, as the mean and standard error over its seeds."""
    groups = groups[:MAX_CURVES]
    figure = Figure(figsize=(9, 4.6 + 0.2 * len(groups)), layout="constrained")
    axes = figure.add_subplot(ylabel="Mean validation gap (%)")
    for number, group in enumerate(groups):
        efforts, gaps = (
            np.array([list(by_epoch(client, run_id, key).values()) for run_id in group.run_ids])
            for key in (effort, "val_gap_pct")
        )
        x, mean, colour = efforts.mean(0), gaps.mean(0), COLOURS[number % len(COLOURS)]
        label = fill(group.label, 120).replace("$", r"\$")
        axes.plot(x, mean, LINE_STYLES[number // len(COLOURS)], c=colour, label=label)
        if len(gaps) > 1:
            error = gaps.std(0, ddof=1) / np.sqrt(len(gaps))
            axes.fill_between(x, mean - error, mean + error, color=colour, alpha=0.2)
    scale_for_gaps(axes)
    axes.set_xlabel("Oracle calls in training" if effort == "oracle_calls" else "Training time (s)")
    axes.set_title("\n".join(notes(groups)).replace("$", r"\$"), fontsize="small", wrap=True)
    figure.legend(loc="outside lower left", fontsize="small")
    return figure


def by_epoch(client: "MlflowClient", run_id: str, key: str) -> dict[int, float]:
    """Without the last step, which repeats the kept epoch but has no loss."""
    points = sorted(client.get_metric_history(run_id, key), key=lambda point: point.step)
    return {point.step: point.value for point in (points if key == "loss" else points[:-1])}


def scale_for_gaps(axes: Axes) -> None:
    """Logarithmic above 1%, where some gaps are so large that they would flatten the rest."""
    if axes.dataLim.y1 > 3:
        axes.set_yscale("symlog", linthresh=1)
        axes.yaxis.set_major_locator(SymmetricalLogLocator(base=10, linthresh=1, subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter(ScalarFormatter())
    if axes.dataLim.x1 > 1000:
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.set_ylim(bottom=0 if axes.dataLim.y0 >= 0 else None)
    axes.grid(alpha=0.3)
