"""Timed tasks, and the graph of the links that a vehicle can drive between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from inferopt.problems.vehicle_scheduling.delays import HOURS, Delays

MAX_TASKS = 2000
MAX_SCENARIOS = 500
DAY_MINUTES = 1440
# A link that is late by less than this is on time: 0.1 + 0.2 must reach 0.3.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, kw_only=True)
class TaskGraph:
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
