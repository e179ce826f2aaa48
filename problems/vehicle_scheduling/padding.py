"""The padded rule: one matching, as if every task inherited the same number of minutes."""

import math
from collections.abc import Callable

import numpy as np

from inferopt.problems.vehicle_scheduling.delays import one_step_delays
from inferopt.problems.vehicle_scheduling.graph import TaskGraph
from inferopt.problems.vehicle_scheduling.matching import best_matching

PADDINGS = (0.0, 2.5, 5.0, 7.5, 10.0, 12.5, 15.0, 17.5, 20.0, 22.5, 25.0, 30.0, 40.0, 60.0, 90.0)


def padded(timetable: TaskGraph, minutes: float) -> np.ndarray:
    """The best schedule if every task starts this many minutes late."""
    passed_on = one_step_delays(timetable.delays, *timetable.links, float(minutes))
    gains = timetable.vehicle_cost - timetable.delay_cost * passed_on
    return best_matching(len(timetable), *timetable.links, gains)[0]


def best_padding(cost: Callable[[float], float]) -> float:
    """Tries every third padding until the cost rises, and then those around the best."""
    costs: dict[int, float] = {}
    for index in range(0, len(PADDINGS), 3):
        costs[index] = cost(PADDINGS[index])
        if costs[index] > costs.get(index - 3, math.inf):
            break
    centre = min(costs, key=costs.__getitem__)
    for step in (-1, 1):
        for index in (centre + step, centre + 2 * step):
            if not 0 <= index < len(PADDINGS):
                break
            costs[index] = cost(PADDINGS[index])
            if costs[index] > costs[index - step]:
                break
    return PADDINGS[min(costs, key=costs.__getitem__)]
