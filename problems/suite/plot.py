"""Decisions side by side, each on the costs that it was made for."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from inferopt.problems.suite.tasks.grid import Grid
from inferopt.problems.suite.tasks.task import Task
from inferopt.problems.suite.tasks.tours import Tours
from inferopt.problems.support.colours import BLUE, RED

_MAX_NAMED_NODES = 60


def plot_decisions(
    task: Task,
    panels: Mapping[str, tuple[np.ndarray, np.ndarray]],
    true_costs: np.ndarray | None,
    constants: Mapping[str, np.ndarray],
) -> Figure:
    """`panels` has, by the start of its title, each solution and the costs to draw it on."""
    figure = Figure(figsize=(1 + 5.5 * len(panels), 5.4), layout="constrained")
    row = figure.subplots(1, len(panels), squeeze=False)[0]
    for axes, (title, (solution, costs)) in zip(row, panels.items(), strict=True):
        if isinstance(task, Grid):
            places = np.array(np.divmod(np.arange(task.height * task.width), task.width))
            _draw_graph(axes, np.c_[places[1], -places[0]], task.arcs, solution, costs, True)
        elif isinstance(task, Tours):
            _draw_graph(axes, constants["places"], task.edges, solution, costs, False)
        else:
            _draw_choices(axes, task, solution, costs)
        total = "" if true_costs is None else f"\nTrue {task.noun}: {true_costs @ solution:.4g}"
        axes.set_title(f"{title} {task.noun}s{total}")
    return figure


def _draw_graph(
    axes: Axes,
    places: np.ndarray,
    ends: np.ndarray,
    solution: np.ndarray,
    costs: np.ndarray,
    shows_all: bool,
) -> None:
    chosen, width = solution > 0.5, float(np.clip(20 / np.sqrt(len(places)), 0.5, 4))
    shown = chosen | shows_all
    if shows_all:
        axes.add_collection(LineCollection(list(places[ends[chosen]]), colors=RED, lw=2.5 * width))
    lines: Any = LineCollection(list(places[ends[shown]]), array=costs[shown], lw=width)
    lines.set_norm(Normalize(costs[shown].min(), costs[shown].max()))
    axes.figure.colorbar(axes.add_collection(lines), ax=axes, shrink=0.7, label="Cost")
    is_named = len(places) <= _MAX_NAMED_NODES
    x, y = places.T
    axes.scatter(x, y, s=220 if is_named else width, c="white", edgecolors="0.3", zorder=3)
    for node in range(len(places) * is_named):
        axes.text(x[node], y[node], str(node), fontsize=8, ha="center", va="center_baseline")
    axes.set_aspect("equal")
    axes.set_axis_off()


def _draw_choices(axes: Axes, task: Task, solution: np.ndarray, costs: np.ndarray) -> None:
    numbers, chosen = np.arange(len(costs)), solution > 1e-4
    axes.set_xlabel(task.columns[0].capitalize())
    if "share" in task.columns:
        axes.scatter(costs, 100 * solution, c=np.where(chosen, BLUE, "0.7"))
        axes.set(xlabel="Return of an asset", ylabel="Its share (%)")
        return
    axes.bar(numbers[chosen], costs[chosen], color=BLUE, label="packed")
    axes.bar(numbers[~chosen], costs[~chosen], color="0.8", label="left out")
    axes.set_ylabel("Value")
    axes.legend()
