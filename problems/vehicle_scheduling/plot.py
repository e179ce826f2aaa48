"""Routes over time, with each task's delay; and the tasks on their map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, MultipleLocator

from inferopt.problems.support.colours import BLUE, ORANGE
from inferopt.problems.vehicle_scheduling.instance import Timetable, routes, vehicles

MAX_NAMED_TASKS = 60


def plot_schedules(timetable: Timetable, schedules: dict[str, np.ndarray]) -> Figure:
    """One panel per schedule, on one scale of delays."""
    delays = [timetable.total_delays(schedule) for schedule in schedules.values()]
    scale = Normalize(min(0, np.min(delays)), max(1, np.max(delays)))
    height = np.clip(1.2 + 0.42 * max(map(vehicles, schedules.values())), 2.6, 12)
    figure = Figure(figsize=(11, height * len(schedules)), layout="constrained")
    panels = figure.subplots(len(schedules), sharex=True, squeeze=False)[:, 0]
    for axes, (name, schedule), task_delays in zip(panels, schedules.items(), delays, strict=True):
        dots = _draw(axes, timetable, schedule, task_delays, scale)
        fleet = f"{vehicles(schedule)} vehicle" + "s" * (vehicles(schedule) > 1)
        axes.set_title(f"{name}: {fleet}, cost {timetable.cost(schedule):,.6g}")
    panels[-1].set_xlabel("scheduled time (hours:minutes)")
    least = float(timetable.end.max() - timetable.start[0]) / 12
    step = next(
        (minutes for minutes in (1, 5, 15, 30) if minutes >= least), 60 * np.ceil(least / 60)
    )
    panels[-1].xaxis.set_major_locator(MultipleLocator(step))
    panels[-1].xaxis.set_major_formatter(lambda minutes, _: _clock(minutes))
    figure.colorbar(dots, ax=list(panels), label="mean delay (minutes)", aspect=30)
    return figure


def plot_map(timetable: Timetable) -> Figure:
    """Where each task starts and ends."""
    figure = Figure(figsize=(6.5, 7), layout="constrained")
    unit = "(minutes of travel)"
    axes = figure.add_subplot(xlabel=f"x {unit}", ylabel=f"y {unit}", aspect="equal")
    for name, start, end in zip(
        timetable.ids, timetable.origin, timetable.destination, strict=True
    ):
        axes.annotate("", end, start, arrowprops={"arrowstyle": "->", "color": "0.5", "shrinkA": 8})
        axes.annotate(name, start, c="white", ha="center", va="center", size=9, parse_math=False)
    axes.plot(*timetable.origin.T, "s", c=BLUE, ms=15, label="start of a task")
    axes.plot(*timetable.destination.T, "o", c=ORANGE, label="its end")
    if timetable.depot is not None:
        axes.plot(*timetable.depot, "*", c="black", ms=16, label="depot")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _draw(
    axes: Axes, timetable: Timetable, schedule: np.ndarray, delays: np.ndarray, scale: Normalize
) -> PathCollection:
    start, end, row = timetable.start, timetable.end, np.empty(len(timetable))
    for vehicle, route in enumerate(routes(schedule), start=1):
        row[route] = vehicle
        axes.hlines(vehicle, start[route[0]], end[route[-1]], colors="0.7", lw=0.8)
    room = min(1, 25 / vehicles(schedule))
    axes.hlines(row, start, end, colors="0.35", lw=4 * room)
    sizes = (25 + 130 * np.asarray(scale(delays))) * room**2
    dots = axes.scatter(start, row, sizes, delays, cmap="YlOrRd", norm=scale, zorder=3)
    dots.set(edgecolor="black", linewidth=0.5 * room)
    for task, name in enumerate(timetable.ids if len(timetable) <= MAX_NAMED_TASKS else ()):
        place = (start[task], row[task] - 0.25)
        axes.text(*place, name[:12], ha="center", fontsize=7, parse_math=False)
    axes.set(ylabel="vehicle", ylim=(vehicles(schedule) + 0.6, 0.3))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return dots


def _clock(minutes: float) -> str:
    hours, rest = divmod(abs(round(minutes)), 60)
    return f"{'−' * bool(minutes < 0)}{hours}:{rest:02}"
