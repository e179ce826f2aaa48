"""A run's pictures: its gaps, epoch by epoch, and some of its decisions."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from textwrap import fill
from typing import Any

from matplotlib.figure import Figure

from inferopt.learning.data import Data
from inferopt.learning.pipeline import Pipeline
from inferopt.problems import InputError, Problem
from inferopt.problems.modelling.gaps import BY_TOTAL
from inferopt.problems.support.colours import BLUE, GREEN, ORANGE
from inferopt.runner.plotting.axes import draw_baseline, scale_for_gaps
from inferopt.runner.plotting.tradeoff import plot_tradeoff

PICTURES = 3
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


def _draws_series(problem: Problem) -> bool:
    return type(problem).plot_series is not Problem.plot_series


def draw_decisions(pipeline: Pipeline, data: Data, folder: Path) -> None:
    """Those on the test split, or else on the last split that has any instance."""
    split = next(split for split in ("test", "val", "train") if len(data[split]))
    if pipeline.problem.timed_rules():
        plot_tradeoff({"This model": pipeline}, data[split]).savefig(folder / "gap_vs_time.png")
    if _draws_series(pipeline.problem):
        instances = [sample.instance for sample in data[split]]
        decisions = [found.decision for found in pipeline.predict(instances)]
        if (series := pipeline.problem.plot_series(instances, decisions)) is not None:
            series.savefig(folder / f"{split}_decisions.png", dpi=100)
        return
    has_stages = pipeline.problem.has_stages
    what = "episode" if has_stages else "instance"
    for index in range(min(1 if has_stages else PICTURES, len(data[split]))):
        sample = data[split][index]
        [found] = pipeline.problem.apply_policy(pipeline, [sample], "")
        try:
            figure = pipeline.problem.plot(sample.instance, found.decision, found.theta, sample)
        except InputError:  # too large to draw, which is no reason to fail the run
            continue
        if figure is not None:
            title = f"{what.capitalize()} {index} of the {split} split. Data: "
            title += pipeline.problem.source().description
            width = int(11 * figure.get_figwidth())
            figure.suptitle(fill(title, width), fontsize="medium", parse_math=False)
            figure.savefig(folder / f"{split}_{what}_{index}.png", dpi=100)
