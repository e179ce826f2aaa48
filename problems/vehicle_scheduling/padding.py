"""The padded rule: one matching, as if every task inherited the same number of minutes."""

from collections.abc import Callable

import numpy as np

from inferopt.problems.modelling.tuner import Tuner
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
    tuner = Tuner(cost)
    tuner.descend(PADDINGS[::3])
    centre, its_cost = PADDINGS.index(tuner.best), tuner.least
    tuner.descend(PADDINGS[:centre][::-1][:2], its_cost)
    tuner.descend(PADDINGS[centre + 1 : centre + 3], its_cost)
    return tuner.best
