"""Gap against effort, for groups of runs."""

from collections.abc import Sequence
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from inferopt.problems.support.colours import COLOURS
from inferopt.runner.plotting.axes import scale_for_gaps
from inferopt.runner.reports.comparison import Group
from inferopt.runner.reports.comparison_tables import notes

if TYPE_CHECKING:
    from mlflow import MlflowClient

MAX_CURVES = 20
LINE_STYLES = ("-", "--", ":")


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
