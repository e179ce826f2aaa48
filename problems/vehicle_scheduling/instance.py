"""A timetable, and schedules on it.

A schedule is an array of each task's successor on its vehicle, or DEPOT after the last one.
θ and y have one entry per arc: the links between tasks, then depot → task, then task → depot.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inferopt.problems.vehicle_scheduling.delays import DEPOT, knock_on_delays
from inferopt.problems.vehicle_scheduling.features import arc_features, second_pass_features
from inferopt.problems.vehicle_scheduling.graph import (
    TaskGraph,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Timetable(TaskGraph):
    """A `TaskGraph` that keeps the features of its arcs, and prices schedules."""

    @cached_property
    def features(self) -> np.ndarray:
        return arc_features(self)

    @cached_property
    def features_with_second_pass(self) -> np.ndarray:
        return np.hstack([arc_features(self), second_pass_features(self)])

    def cost(self, schedule: np.ndarray) -> float:
        knock_on = float(knock_on_delays(self.delays, schedule).sum())
        fleet = self.vehicle_cost * vehicles(schedule)
        return fleet + self.delay_cost * knock_on + self.intrinsic_cost

    def total_delays(self, schedule: np.ndarray) -> np.ndarray:
        """Each task's mean delay, intrinsic and propagated."""
        return self.end_delay.mean(1) + knock_on_delays(self.delays, schedule)

    def schedule_of(self, y: np.ndarray) -> np.ndarray:
        tails, heads = self.links
        chosen = np.flatnonzero(y[: len(tails)] > 0.5)
        schedule = np.full(len(self), DEPOT)
        schedule[tails[chosen]] = heads[chosen]
        return schedule

    def arcs_of(self, schedule: np.ndarray) -> np.ndarray:
        tails, heads = self.links
        return np.concatenate([schedule[tails] == heads, is_first(schedule), schedule == DEPOT])


def vehicles(schedule: np.ndarray) -> int:
    return int(np.count_nonzero(schedule == DEPOT))


def is_first(schedule: np.ndarray) -> np.ndarray:
    first = np.ones(len(schedule), bool)
    first[schedule[schedule != DEPOT]] = False
    return first


def routes(schedule: np.ndarray) -> list[list[int]]:
    """Each vehicle's tasks, with vehicles in order of their first task."""
    found = [[task] for task in np.flatnonzero(is_first(schedule)).tolist()]
    for route in found:
        while schedule[route[-1]] != DEPOT:
            route.append(int(schedule[route[-1]]))
    return found
