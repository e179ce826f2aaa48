"""A timetable, its graph of feasible links, and schedules on it.

A schedule is an array of each task's successor on its vehicle, or DEPOT after the last one.
θ and y have one entry per arc: the links between tasks, then depot → task, then task → depot.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from inferopt.problems.vehicle_scheduling.delays import DEPOT, HOURS, Delays, knock_on_delays

MAX_TASKS = 2000
MAX_SCENARIOS = 500
DAY_MINUTES = 1440
# A link that is late by less than this is on time: 0.1 + 0.2 must reach 0.3.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, kw_only=True)
class Timetable:
    """Tasks in order of start. Times are in minutes, and coordinates in minutes of travel.

    Attributes:
        start_delay, end_delay: realised minus scheduled times, as (tasks, scenarios).
        travel_table: minutes from each task's end to each one's start, in place of distances.
        depot, depot_opens: where and when vehicles start. Only features depend on them.
        leaving: congestion on setting off from each task's end, as (tasks, scenarios).
        arriving: congestion on entering a district, as (districts, hours, scenarios).
        district: the district in which each task starts.
    """

    ids: tuple[str, ...]
    start: np.ndarray
    end: np.ndarray
    origin: np.ndarray
    destination: np.ndarray
    start_delay: np.ndarray
    end_delay: np.ndarray
    depot: np.ndarray
    depot_opens: float = 0.0
    vehicle_cost: float = 1000.0
    delay_cost: float = 2.0
    travel_table: np.ndarray | None = None
    leaving: np.ndarray | None = None
    arriving: np.ndarray | None = None
    district: np.ndarray | None = None

    def __post_init__(self) -> None:
        if not 1 <= len(self) <= MAX_TASKS or (np.diff(self.start) < 0).any():
            raise ValueError(f"a timetable has 1 to {MAX_TASKS} tasks, in order of start")

    def __len__(self) -> int:
        return len(self.start)

    @property
    def scenarios(self) -> int:
        return self.end_delay.shape[1]

    @cached_property
    def travel(self) -> np.ndarray:
        given = self.travel_table
        return cdist(self.destination, self.origin) if given is None else given

    @property
    def depot_travel(self) -> np.ndarray:
        """Minutes from the depot to each task, and back from each."""
        return np.linalg.norm(np.stack([self.origin, self.destination]) - self.depot, axis=2)

    @cached_property
    def feasible(self) -> np.ndarray:
        """Whether the row's task can be followed by the column's."""
        return np.triu(self.end[:, None] + self.travel <= self.start + _ROUNDING, k=1)

    @cached_property
    def links(self) -> tuple[np.ndarray, np.ndarray]:
        """The tail and the head of each link, ordered by tail and then by head."""
        tails, heads = np.nonzero(self.feasible)
        return tails.astype(np.int32), heads.astype(np.int32)

    @property
    def arc_count(self) -> int:
        return len(self.links[0]) + 2 * len(self)

    @cached_property
    def delays(self) -> Delays:
        def dense(array: np.ndarray | None, *shape: int) -> np.ndarray:
            return np.zeros(shape) if array is None else np.ascontiguousarray(array, np.float64)

        leaving = dense(self.leaving, len(self), self.scenarios)
        return Delays(
            departure=dense(self.end[:, None] + self.end_delay + leaving),
            start=dense(self.start[:, None] + self.start_delay),
            travel=dense(self.travel),
            arriving=dense(self.arriving, 1, HOURS, self.scenarios),
            district=dense(self.district, len(self)).astype(np.int64),
        )

    @cached_property
    def intrinsic_cost(self) -> float:
        """The cost of the delays that no schedule avoids."""
        return self.delay_cost * float(self.end_delay.mean(1).sum())

    @cached_property
    def features(self) -> np.ndarray:
        from inferopt.problems.vehicle_scheduling.features import arc_features

        return arc_features(self)

    @cached_property
    def features_with_second_pass(self) -> np.ndarray:
        from inferopt.problems.vehicle_scheduling.features import arc_features, second_pass_features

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
