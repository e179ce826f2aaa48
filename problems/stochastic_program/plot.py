"""Plan against demand, day by day."""

import re
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from inferopt.problems.stochastic_program.coverage import Cover, Coverage
from inferopt.problems.stochastic_program.planner import Occasion, Planner
from inferopt.problems.stochastic_program.unknowns import RIGHT_HAND_SIDE
from inferopt.problems.support.colours import BLACK, BLUE, RED, SKY
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.names import some_of
from inferopt.problems.support.progress import map_with_progress

_MAX_DAYS, _MAX_GROUPS = 366, 4


def plot_plans(
    planner: Planner,
    names: Sequence[str],
    occasions: Sequence[Occasion],
    plans: Sequence[np.ndarray],
    demands: np.ndarray,
    demand_is: str,
) -> Figure | None:
    """Two panels for each group of constraints with like names. None if no such side is unknown.

    Args:
        planner: holds the model.
        names, occasions, plans: of each day. Of very many, the last are drawn.
        demands: each day's unknowns.
        demand_is: what those are, such as "Demand" or "Forecast".
    """
    days, panels = range(len(names))[-_MAX_DAYS:], {}
    for places in _groups(planner)[:_MAX_GROUPS]:
        coverage = Coverage(planner, places, sign=np.sign(demands[:, places].sum()) or 1.0)

        def cover(day: int, coverage: Coverage = coverage) -> Cover:
            return coverage.of(plans[day], demands[day], occasions[day].limits)

        rows = [planner.stages.unknowns[k].name_in(planner.stages.written) for k in places]
        try:
            panels[some_of(rows, 3)] = np.array(map_with_progress("Drawing", cover, days)).T
        except InputError:
            continue
    if not panels:
        return None
    figure = Figure(figsize=(11, 1 + 4.6 * len(panels)), layout="constrained")
    grid = figure.subplots(2 * len(panels), sharex=True, height_ratios=[3, 2] * len(panels))
    marker = "o" if len(days) <= 40 else None
    for (title, (demanded, can_meet, met)), top, bottom in zip(
        panels.items(), grid[::2], grid[1::2], strict=True
    ):
        top.plot(days, demanded, c=BLACK, lw=1, marker=marker, label=demand_is)
        top.plot(days, can_meet, c=BLUE, lw=1.6, marker=marker, label="What the plan can meet")
        top.set_title(f"Plan against {demand_is.lower()}, summed over {title}", parse_math=False)
        for amounts, sign, colour, label in (
            (can_meet - met, 1, SKY, "Left over"),
            (demanded - met, -1, RED, "Short"),
        ):
            total = demanded.sum()
            share = f": {amounts.sum() / total:z.1%} of {demand_is.lower()}" if total else ""
            bottom.bar(days, sign * amounts, color=colour, label=label + share)
        bottom.axhline(0, c=BLACK, lw=0.6)
        for axes in (top, bottom):
            axes.set_ylabel("Units of the constraints")
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
            axes.grid(alpha=0.3)
    ticks = days[:: -(-len(days) // 7)]
    grid[-1].set_xticks(ticks, [names[day] for day in ticks], parse_math=False)
    return figure


def _groups(planner: Planner) -> list[list[int]]:
    """The places of the unknown sides, with demand_fish and demand_lamb in one group."""
    stages, groups = planner.stages, dict[str, list[int]]()
    for place, one in enumerate(stages.unknowns):
        if one.kind == RIGHT_HAND_SIDE:
            stem = re.match(r"(?:c_[ule]_)?([^\W\d_]+)[\W\d_]+\w", one.name_in(stages.written))
            groups.setdefault(stem[1] if stem else "", []).append(place)
    return list(groups.values())
