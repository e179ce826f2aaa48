"""Each van's day, as a timeline."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from inferopt.problems.dispatch.instance import Fleet, Routes, Wave, clock_time
from inferopt.problems.dispatch.simulation.checker import check
from inferopt.problems.support.colours import BLACK, COLOURS, RED


def van_colour(van: int) -> str:
    """The same on the map and on the timeline. Red is kept for what is unserved."""
    colours = [colour for colour in COLOURS if colour not in (RED, BLACK)]
    return colours[van % len(colours)]


def draw_timeline(axes: Axes, vans: Fleet, decisions: Sequence[tuple[Routes, Wave]]) -> None:
    """A row for each van, with its shift, its trips and their stops, and one for lost orders."""
    axes.barh(
        range(len(vans)), (vans.end - vans.ready) / 3600, 0.7, vans.ready / 3600, color="0.92"
    )
    lost = []
    for routes, wave in decisions:
        bill = check(routes, wave)
        for van, trip in bill.trips.items():
            hours = (trip.back - wave.now) / 3600
            axes.barh(van, hours, 0.7, wave.now / 3600, color=van_colour(van), edgecolor="white")
            stops = [arrival / 3600 for arrival in trip.arrivals]
            axes.plot(stops, [van] * len(stops), "|", c=BLACK, markersize=7)
        lost += [(wave.now / 3600, len(bill.unserved))] * bool(bill.unserved)
    for hour, count in lost:
        axes.text(hour, len(vans), str(count), c=RED, ha="center", va="center", weight="bold")
    axes.update_datalim([(hour, len(vans)) for hour, _ in lost] or [(vans.end.max() / 3600, 0)])
    labels = [*vans.names, *["Unserved orders"] * bool(lost)]
    axes.set_yticks(
        range(len(labels)), labels, parse_math=False, fontsize=8 if len(vans) > 12 else None
    )
    axes.use_sticky_edges = False
    axes.margins(x=0.02)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    axes.xaxis.set_major_formatter(lambda hour, _: clock_time(round(60 * hour) * 60))
    axes.set_title("Each van's shift (grey), its trips, and their stops (ticks)", fontsize=10)
