"""A map beside its true and predicted costs, with the paths."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from inferopt.problems.support.colours import ORANGE
from inferopt.problems.warcraft.instance import Map, path_cells, path_cost


def plot_paths(
    instance: Map, path: np.ndarray, theta: np.ndarray | None, optimum: np.ndarray | None
) -> Figure:
    known = {
        "Map": instance.image,
        "True costs": instance.costs,
        "Predicted costs (any scale)": None if theta is None else -theta,
    }
    panels = {title: values for title, values in known.items() if values is not None}
    lines = [("Shortest path" if theta is None else "Predicted path", path, ORANGE, "-")]
    if optimum is not None:
        lines.append(("Optimal path", optimum, "white", ":"))

    figure = Figure(figsize=(4.4 * len(panels), 4.3), layout="constrained")
    for index, (title, values) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(1, len(panels), index)
        _draw_grid(axes, title, values, path.shape)
        for label, mask, colour, style in lines:
            if instance.costs is not None:
                label += f", cost {path_cost(mask, instance.known_costs):.4g}"
            _draw_path(axes, mask, colour, style, label)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def plot_pipeline(instance: Map, path: np.ndarray, theta: np.ndarray) -> Figure:
    """From the image to costs, and from costs to a path."""
    figure = Figure(figsize=(11.5, 3.9), layout="constrained")
    panels = figure.subplots(1, 5, width_ratios=(3, 0.8, 3.3, 0.8, 3))
    _draw_grid(panels[0], "Map image", instance.known_image, path.shape)
    _draw_grid(panels[2], "Predicted costs (any scale)", -theta, path.shape)
    _draw_grid(panels[4], "Shortest path", instance.known_image, path.shape)
    _draw_path(panels[4], path, ORANGE, "-", "")
    for axes, name in ((panels[1], "Neural\nnetwork"), (panels[3], "Dijkstra's\nalgorithm")):
        axes.annotate("", (1, 0.45), (0, 0.45), arrowprops={"arrowstyle": "-|>", "lw": 2})
        axes.text(0.5, 0.5, name, ha="center")
        axes.set_axis_off()
    return figure


def _draw_grid(axes: Axes, title: str, values: np.ndarray, cells: tuple[int, ...]) -> None:
    extent = (-0.5, cells[1] - 0.5, cells[0] - 0.5, -0.5)
    shown = values if values.ndim == 3 else values.astype(float)
    picture = axes.imshow(shown, extent=extent, cmap="Blues", interpolation="nearest")
    if values.ndim == 2:
        axes.figure.colorbar(picture, ax=axes, shrink=0.8, label="cost of a cell")
    axes.set(title=title, xlabel="column", ylabel="row")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _draw_path(axes: Axes, mask: np.ndarray, colour: str, style: str, label: str) -> None:
    rows, columns = np.transpose(path_cells(mask))
    outline = [withStroke(linewidth=4.5, foreground="black")]
    axes.plot(columns, rows, style, c=colour, lw=3, label=label, path_effects=outline)
