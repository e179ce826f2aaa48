"""Pictures of one wave, and of a whole day."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from inferopt.problems.bases.episodes import Episode
from inferopt.problems.dispatch.firm.plot import draw_timeline, van_colour
from inferopt.problems.dispatch.instance import Network, Routes, Wave, clock_time
from inferopt.problems.dispatch.simulation.checker import check
from inferopt.problems.support.colours import BLACK, COLOURS, RED
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.names import counted

Style = dict[str, Any]

MAX_PANELS = 24
_MUST: Style = {"marker": "o", "markersize": 4.5}
_CHOSEN: Style = {"marker": "o", "markersize": 4.5, "markerfacecolor": "white"}
_WAITS: Style = {"marker": "x", "markersize": 4, "color": "0.55"}
_UNSERVED: Style = {"marker": "X", "markersize": 7, "color": RED}
_LABEL: Style = {
    "textcoords": "offset points",
    "fontsize": 9,
    "weight": "bold",
    "parse_math": False,
    "bbox": {"facecolor": "white", "alpha": 0.8, "pad": 0.5, "lw": 0},
}
_DEPOT: Style = {"marker": "s", "markersize": 8, "color": BLACK}


def plot_wave(wave: Wave, routes: Routes) -> Figure:
    figure, maps = _figure(8, 7.5, wave, [(routes, wave)])
    _draw(maps.add_subplot(), wave, routes, _places(wave.network))
    _add_legend(figure, wave)
    return figure


def plot_day(episode: Episode, hindsight_cost: float | None = None) -> Figure:
    """One panel for each wave. Under a firm's rules, for the first waves at which a van leaves."""
    stages = episode.stages
    if stages and stages[0].observation.outlook.firm is not None:
        stages = tuple(stage for stage in stages if any(stage.decision))[:MAX_PANELS] or stages[:1]
    if not 0 < len(stages) <= MAX_PANELS:
        raise InputError(f"a day is drawn if it has 1 to {MAX_PANELS} waves")
    columns = min(len(stages), 3 if len(stages) <= 6 or len(stages) == 9 else 4)
    rows, first = -(-len(stages) // columns), episode.stages[0].observation
    decisions = [(stage.decision, stage.observation) for stage in episode.stages]
    figure, maps = _figure(max(8, 4 * columns), 4 * rows + 1, first, decisions)
    places = _places(first.network)
    for number, stage in enumerate(stages, start=1):
        _draw(maps.add_subplot(rows, columns, number), stage.observation, stage.decision, places)
    total, unit = f"The day takes {episode.cost:,.0f} s of driving", " s"
    if (firm := first.outlook.firm) is not None:
        unit = "" if firm.money_per_second else " s"
        total = f"The day costs {episode.cost:,.0f}{' in money' if firm.money_per_second else unit}"
    in_hindsight = f", and {hindsight_cost:,.0f}{unit} in hindsight" if hindsight_cost else ""
    _add_legend(figure, first, total + in_hindsight)
    return figure


def _figure(
    width: float, height: float, first: Wave, decisions: list[tuple[Routes, Wave]]
) -> tuple[Figure, Any]:
    """A figure, and the part of it that is for maps. With a fleet, a timeline is above that."""
    if first.vans is None:
        return (figure := Figure(figsize=(width, height), layout="constrained")), figure
    above = min(1.2 + 0.3 * len(first.vans), 12)
    figure = Figure(figsize=(width, height + above), layout="constrained")
    grid = figure.add_gridspec(2, 1, height_ratios=[above, height])
    timeline, maps = (figure.add_subfigure(grid[row]) for row in range(2))
    draw_timeline(timeline.add_subplot(), first.vans, decisions)
    return figure, maps


def _draw(axes: Axes, wave: Wave, routes: Routes, places: np.ndarray) -> None:
    points, waits, bill = (
        places[wave.orders.location],
        np.ones(len(wave), bool),
        check(routes, wave),
    )
    for number, (van, colour) in enumerate(zip(bill.trips, cycle(COLOURS[:-1])), start=1):
        route, colour = routes[van], colour if wave.vans is None else van_colour(van)
        stops, must = points[route], wave.must_leave[route]
        axes.plot(*np.vstack([stops[0], places[0], stops[-1]]).T, ":", c=colour, lw=0.7)
        axes.plot(*stops.T, c=colour, lw=1.2)
        for chosen, style in ((must, _MUST), (~must, _CHOSEN)):
            axes.add_line(Line2D(*stops[chosen].T, ls="", c=colour, zorder=3, **style))
        name = str(number) if wave.vans is None else wave.vans.names[van]
        axes.annotate(name, stops[0], (5, 5), c=colour, **_LABEL)
        waits[route] = False
    leaving, waits[bill.unserved] = (~waits).sum(), False
    axes.add_line(Line2D(*points[waits].T, ls="", zorder=1, **_WAITS))
    axes.add_line(Line2D(*points[bill.unserved].T, ls="", zorder=3, **_UNSERVED))
    axes.add_line(Line2D(*places[:1].T, ls="", zorder=4, **_DEPOT))
    axes.update_datalim(places)
    axes.autoscale_view()
    axes.set_aspect("equal", "datalim")
    axes.set(xticks=[], yticks=[])
    counts = f"{leaving} leaving on {counted(len(bill.trips), 'route')}, {waits.sum()} waiting"
    counts += f", {len(bill.unserved)} unserved" * bool(bill.unserved)
    driven = f"{bill.driven:,} s" if wave.outlook.firm is None else f"{bill.driven / 60:,.0f} min"
    axes.set_title(f"{clock_time(wave.now)}: {counts}\n{driven} of driving", fontsize=10)


def _add_legend(figure: Figure, wave: Wave, title: str | None = None) -> None:
    styles = {"Depot": _DEPOT, "Must leave": _MUST, "Chosen to leave": _CHOSEN, "Waits": _WAITS}
    styles |= {} if wave.outlook.firm is None else {"Unserved": _UNSERVED}
    marks = [
        Line2D([], [], ls="", label=name, **{"color": BLACK, **style})
        for name, style in styles.items()
    ]
    marks.append(
        Line2D([], [], ls=":", c=BLACK, label="From or to the depot; a label marks the first stop")
    )
    figure.legend(handles=marks, loc="outside lower center", ncols=3, title=title)


def _places(network: Network) -> np.ndarray:
    """With no coordinates, the plane that best keeps the driving times (classical scaling)."""
    if network.coordinates is not None:
        return network.coordinates
    squares = ((network.durations + network.durations.T) / 2.0) ** 2
    centred = squares - squares.mean(0) - squares.mean(1, keepdims=True) + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    return vectors[:, -2:] * np.sqrt(values[-2:].clip(min=0))
