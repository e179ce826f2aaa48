"""Gap against effort, for groups of runs."""

import re
from collections.abc import Sequence
from textwrap import fill
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.figure import Figure

from inferopt.problems.support.colours import COLOURS
from inferopt.runner.plotting.axes import draw_baseline, scale_for_gaps
from inferopt.runner.reports.comparison import Group
from inferopt.runner.reports.comparison_tables import mark_of, notes

if TYPE_CHECKING:
    from mlflow import MlflowClient

MAX_CURVES = 20
LINE_STYLES = ("-", "--", ":")


def plot_comparison(client: "MlflowClient", groups: Sequence[Group], effort: str) -> Figure:
    """Each group's validation gap by epoch, as the mean and standard error over its seeds."""
    groups = groups[:MAX_CURVES]
    figure = Figure(figsize=(9, 4.6 + 0.2 * len(groups)), layout="constrained")
    axes = figure.add_subplot(ylabel="Validation gap (%)")
    for number, group in enumerate(groups):
        efforts, gaps = (
            pd.DataFrame(by_epoch(client, run_id, key) for run_id in group.run_ids)
            for key in (effort, group.measure)
        )
        # Seeds may be validated after different epochs, so each one's curve is filled in.
        validated = [epoch for epoch in efforts.columns if epoch in gaps.columns]
        gaps, efforts = (
            gaps[validated].interpolate("index", axis=1, limit_area="inside"),
            efforts[validated],
        )
        gaps = gaps.where(gaps.abs() < 1e300)  # an infinite gap leaves a hole in the curve
        x, mean, colour = efforts.mean(), gaps.mean(skipna=False), COLOURS[number % len(COLOURS)]
        label = fill(f"{group.label} {mark_of(group.measure)}".strip(), 120).replace("$", r"\$")
        # A loss that calls no oracle has an upright curve, whose end only a dot can show.
        style = "o" + LINE_STYLES[number // len(COLOURS)]
        axes.plot(x, mean, style, c=colour, label=label, markevery=[-1])
        if len(gaps) > 1:
            axes.fill_between(x, mean - gaps.sem(), mean + gaps.sem(), color=colour, alpha=0.2)
    is_one_task = len({(group.data, group.measure) for group in groups}) == 1
    if is_one_task and (gaps_of := baseline_gaps(client, groups[0].run_ids, groups[0].measure)):
        best = min(gaps_of, key=gaps_of.__getitem__)
        draw_baseline(axes, gaps_of[best], f"The best baseline, {best}")
    scale_for_gaps(axes)
    axes.set_xlabel("Oracle calls in training" if effort == "oracle_calls" else "Training time (s)")
    axes.set_title("\n".join(notes(groups)).replace("$", r"\$"), fontsize="small", wrap=True)
    figure.legend(loc="outside lower left", fontsize="small")
    return figure


def baseline_gaps(client: "MlflowClient", run_ids: Sequence[str], key: str) -> dict[str, float]:
    """By baseline, this metric's mean over the runs that hold it."""
    means = pd.DataFrame(client.get_run(run_id).data.metrics for run_id in run_ids).mean()
    names = (re.fullmatch(f"baseline/(.+)/{key}", metric) for metric in means.index)
    return {found[1]: means[found[0]] for found in names if found}


def by_epoch(client: "MlflowClient", run_id: str, key: str) -> dict[int, float]:
    """Without the last step, which repeats the kept epoch but has no loss."""
    points = sorted(client.get_metric_history(run_id, key), key=lambda point: point.step)
    return {point.step: point.value for point in (points if key == "loss" else points[:-1])}
