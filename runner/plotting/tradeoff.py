"""Gap against time per instance, for models and for classical methods stopped early."""

from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from inferopt.learning.pipeline import Pipeline
from inferopt.learning.scoring.metrics import gaps_of
from inferopt.learning.scoring.scores import score
from inferopt.problems import Problem, Sample
from inferopt.problems.support.colours import COLOURS

MAX_INSTANCES = 120
# By name, milliseconds and a gap.
Points = Mapping[str, tuple[float, float]]


def plot_tradeoff(pipelines: Mapping[str, Pipeline], samples: Sequence[Sample]) -> Figure:
    """The pipelines share the first one's problem and data. Times include features."""
    problem = next(iter(pipelines.values())).problem
    drawn = np.random.default_rng(0).permutation(len(samples))[:MAX_INSTANCES]
    samples = [samples[index] for index in drawn.tolist()]
    series = {
        title: {name: _measure(problem, rule, samples) for name, rule in rules.items()}
        for title, rules in problem.timed_rules().items()
    }
    models = {name: _measure(problem, pipeline, samples) for name, pipeline in pipelines.items()}
    source = problem.source()
    title = f"{len(samples)} instances: {source.description}\nGaps are to {source.reference}"
    return draw_tradeoff(series, models, title)


def draw_tradeoff(series: Mapping[str, Points], models: Points, title: str) -> Figure:
    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel="Time per instance (ms)", ylabel="Mean gap (%)")
    for label, points in series.items():
        axes.plot(*zip(*points.values(), strict=True), "o-", c="0.3", label=label)
        for name, point in points.items():
            axes.annotate(name, point, xytext=(5, 5), textcoords="offset points")
    for (name, point), colour, marker in zip(models.items(), cycle(COLOURS), cycle("Ds^vP")):
        axes.plot(*point, marker, c=colour, markersize=9, label=name)
    axes.set_title(title, fontsize=10, parse_math=False)
    axes.set_ylim(bottom=min(0, axes.get_ylim()[0]))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


def _measure(
    problem: Problem, rule: Callable[[Any], Any], samples: Sequence[Sample]
) -> tuple[float, float]:
    scores = score(problem, {"rule": rule}, {"drawn": samples}, timed=["rule"])
    return float(scores["ms"].mean()), float(gaps_of(scores["cost"], scores["reference"]).mean())
