"""Axes that show gaps."""

from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, ScalarFormatter, SymmetricalLogLocator


def scale_for_gaps(axes: Axes) -> None:
    """Logarithmic above 1%, where some gaps are so large that they would flatten the rest."""
    if axes.dataLim.y1 > 3:
        axes.set_yscale("symlog", linthresh=1)
        axes.yaxis.set_major_locator(SymmetricalLogLocator(base=10, linthresh=1, subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter(ScalarFormatter())
    if axes.dataLim.x1 > 1000:
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.set_ylim(bottom=0 if axes.dataLim.y0 >= 0 else None)
    axes.grid(alpha=0.3)
