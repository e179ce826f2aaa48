"""Axes that show gaps."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, SymmetricalLogLocator

from inferopt.learning.scoring.intervals import TIE_PCT

# Gaps that differ by this factor get a logarithmic axis, which spans at most so many decades.
_WIDE, _MOST_DECADES = 5, 3


def scale_for_gaps(axes: Axes) -> None:
    """Fit the axis to the lines: logarithmic, if large gaps would flatten the rest."""
    gaps = np.concatenate([[], *(line.get_ydata() for line in axes.lines if _is_gap(line, axes))])
    gaps = gaps[np.isfinite(gaps)]
    if len(positive := gaps[gaps > TIE_PCT]) and positive.max() > _WIDE * positive.min():
        # It is linear under the least gap, so that a gap of zero or less has a place too.
        least = 10 ** np.floor(np.log10(max(positive.min(), positive.max() / 10**_MOST_DECADES)))
        least = max(least, 10 ** np.floor(np.log10(-gaps.min())) if gaps.min() < 0 else 0)
        axes.set_yscale("symlog", linthresh=least, linscale=0.4)
        axes.yaxis.set_major_locator(SymmetricalLogLocator(None, (1, 2, 5), least, 10))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set_ylim(min(gaps.min() / 1.3, gaps.min() * 1.3), gaps.max() * 1.3)
    if axes.dataLim.x1 > 1000:
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.grid(alpha=0.3)


def draw_baseline(axes: Axes, gap: float, label: str, colour: str = "0.35") -> None:
    """A level line, for a baseline that the curves are to be held against."""
    if np.isfinite(gap):
        axes.axhline(gap, c=colour, ls="-.", lw=1.2, label=label.replace("$", r"\$"))


def _is_gap(line: Line2D, axes: Axes) -> bool:
    """An upright marker's heights are shares of the picture."""
    return line.get_transform() != axes.get_xaxis_transform()
