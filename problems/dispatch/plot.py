"""Pictures of one wave, and of a whole day."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from inferopt.problems.bases.episodes import Episode
from inferopt.problems.dispatch.instance import Network, Routes, Wave, clock_time
from inferopt.problems.dispatch.simulation.checker import driving_time
from inferopt.problems.support.colours import BLACK, COLOURS
from inferopt.problems.support.errors import InputError

Style = dict[str, Any]

MAX_PANELS = 24
_MUST: Style = {"marker": "o", "markersize": 4.5}
_CHOSEN: Style = {"marker": "o", "markersize": 4.5, "markerfacecolor": "white"}
_WAITS: Style = {"marker": "x", "markersize": 4, "color": "0.55"}
_DEPOT: Style = {"marker": "s", "markersize": 8, "color": BLACK}


def plot_wave(wave: Wave, routes: Routes) -> Figure:
    figure = Figure(figsize=(8, 7.5), layout="constrained")
    _draw(figure.add_subplot(), wave, routes, _places(wave.network))
    _add_legend(figure)
    return figure


def plot_day(episode: Episode, hindsight_cost: float | None = None) -> Figure:
    """One panel for each wave."""
    stages = episode.stages
    if not 0 < len(stages) <= MAX_PANELS:
        raise InputError(f"a day is drawn if it has 1 to {MAX_PANELS} waves")
    columns = min(len(stages), 3 if len(stages) <= 6 or len(stages) == 9 else 4)
    rows = -(-len(stages) // columns)
    figure = Figure(figsize=(max(8, 4 * columns), 4 * rows + 1), layout="constrained")
    places = _places(stages[0].observation.network)
    for number, stage in enumerate(stages, start=1):
        _draw(figure.add_subplot(rows, columns, number), stage.observation, stage.decision, places)
    total = f"The day takes {episode.cost:,.0f} s of driving"
    _add_legend(
        figure, total + (f", and {hindsight_cost:,.0f} s in hindsight" if hindsight_cost else "")
    )
    return figure


def _draw(axes: Axes, wave: Wave, routes: Routes, places: np.ndarray) -> None:
    points, waits = places[wave.orders.location], np.ones(len(wave), bool)
    for route, colour in zip(routes, cycle(COLOURS[:-1])):
        stops, must = points[route], wave.must_leave[route]
        axes.plot(*np.vstack([stops[0], places[0], stops[-1]]).T, ":", c=colour, lw=0.7)
        axes.plot(*stops.T, c=colour, lw=1.2)
        for chosen, style in ((must, _MUST), (~must, _CHOSEN)):
            axes.add_line(Line2D(*stops[chosen].T, ls="", c=colour, zorder=3, **style))
        waits[route] = False
    axes.add_line(Line2D(*points[waits].T, ls="", zorder=1, **_WAITS))
    axes.add_line(Line2D(*places[:1].T, ls="", zorder=4, **_DEPOT))
    axes.update_datalim(places)
    axes.autoscale_view()
    axes.set_aspect("equal", "datalim")
    axes.set(xticks=[], yticks=[])
    on_routes = f"on {len(routes)} route{'s' * (len(routes) != 1)}"
    counts = f"{(~waits).sum()} leave {on_routes}, {waits.sum()} wait"
    axes.set_title(
        f"{clock_time(wave.now)}: {counts}\n{driving_time(routes, wave):,} s of driving",
        fontsize=10,
    )


def _add_legend(figure: Figure, title: str | None = None) -> None:
    styles = {"Depot": _DEPOT, "Must leave": _MUST, "Chosen to leave": _CHOSEN, "Waits": _WAITS}
    marks = [
        Line2D([], [], ls="", label=name, **{"color": BLACK, **style})
        for name, style in styles.items()
    ]
    marks.append(Line2D([], [], ls=":", c=BLACK, label="From or to the depot"))
    figure.legend(handles=marks, loc="outside lower center", ncols=5, title=title)


def _places(network: Network) -> np.ndarray:
    """With no coordinates, the plane that best keeps the driving times (classical scaling)."""
    if network.coordinates is not None:
        return network.coordinates
    squares = ((network.durations + network.durations.T) / 2.0) ** 2
    centred = squares - squares.mean(0) - squares.mean(1, keepdims=True) + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    return vectors[:, -2:] * np.sqrt(values[-2:].clip(min=0))
