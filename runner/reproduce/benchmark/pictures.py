"""A benchmark's pictures, with a panel for each problem."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib import __version_info__
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from inferopt.problems.support.colours import BLUE, COLOURS, ORANGE
from inferopt.runner.reproduce.benchmark.rows import Outcome

_COLOURS = {"model": BLUE, "baseline": ORANGE, "floor": "0.6"}
# Matplotlib 3.10 renamed this argument.
_SIDEWAYS: Any = {"orientation": "horizontal"} if __version_info__ >= (3, 10) else {"vert": False}
_GAP = "Total test gap (%)"


def box_plots(outcomes: Sequence[Outcome]) -> Figure:
    """Each method's gaps over the seeds."""
    height = 1.5 + 0.28 * max(len(outcome.rows) for outcome in outcomes)
    figure = Figure(layout="constrained")
    for axes, outcome in _panels(figure, outcomes, height):
        for place, row in enumerate(outcome.rows):
            gaps, colour = np.array(row.per_seed), _COLOURS[row.kind]
            gaps = gaps[np.isfinite(gaps)]
            style: Any = _SIDEWAYS | {
                "boxprops": {"color": colour},
                "medianprops": {"color": colour, "lw": 2},
            }
            axes.boxplot(gaps, positions=[place], widths=0.6, sym="", **style)
            axes.plot(gaps, [place] * len(gaps), ".", c=colour, ms=4)
        names = [_plain(row.method) for row in outcome.rows]
        axes.set(yticks=range(len(names)), yticklabels=names, ylim=(len(names) - 0.4, -0.6))
        axes.set_xlabel(f"{_GAP}, with a dot for each seed")
        _spread(axes, "x", [gap for row in outcome.rows for gap in row.per_seed])
    return figure


def gap_against_time(outcomes: Sequence[Outcome]) -> Figure:
    """Each trained method as a point, and the best baseline and the floor as lines."""
    figure, handles = Figure(layout="constrained"), {}
    methods = dict.fromkeys(r.method for one in outcomes for r in one.rows if r.kind == "model")
    looks = dict(zip(methods, zip(cycle(COLOURS), cycle("osD^vPX<>*"), strict=False), strict=False))
    for axes, outcome in _panels(figure, outcomes, 4.2):
        gaps = []
        for row in outcome.rows:
            if row.kind == "model":
                colour, marker = looks[row.method]
                [handles[row.method]] = axes.plot(
                    row.seconds or 0, row.gap_pct, marker, c=colour, ms=8
                )
            elif row.kind == "floor" or row.method == outcome.rival:
                label, style = ("floor", ":") if row.kind == "floor" else ("best baseline", "--")
                handles[label] = axes.axhline(row.gap_pct, c="0.4", ls=style)
            else:
                continue
            gaps.append(row.gap_pct)
        axes.set(xlabel="Seconds of one training, on one thread", ylabel=_GAP)
        _spread(axes, "x", [row.seconds for row in outcome.rows if row.seconds])
        _spread(axes, "y", gaps)
    figure.legend(handles.values(), map(_plain, handles), loc="outside lower center", ncols=4)
    return figure


def _panels(
    figure: Figure, outcomes: Sequence[Outcome], height: float
) -> Iterator[tuple[Axes, Outcome]]:
    columns, rows = min(2, len(outcomes)), (len(outcomes) + 1) // 2
    figure.set_size_inches(1.5 + 5.5 * columns, 0.6 + height * rows)
    for number, outcome in enumerate(outcomes, start=1):
        axes = figure.add_subplot(rows, columns, number)
        axes.set_title(_plain(fill(f"{outcome.plan.name}: {outcome.data}", 60)), fontsize="medium")
        axes.grid(alpha=0.3)
        yield axes, outcome


def _spread(axes: Axes, side: str, values: Sequence[float]) -> None:
    """A log scale, where a few large values would flatten the rest."""
    if values and 0 < 4 * min(values) < max(values):
        axes.set(**{f"{side}scale": "log"})
        axis = getattr(axes, f"{side}axis")
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")


def _plain(text: str) -> str:
    return text.replace("$", r"\$")
