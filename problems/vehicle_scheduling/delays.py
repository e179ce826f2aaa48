"""Delay propagation: d(v) = γ(v) + max(d(u) − slack(u, v), 0), in each scenario.

Kernels work on the second term, the knock-on delay, as no schedule changes γ.
"""

from typing import NamedTuple

import numpy as np

from inferopt.layers.support.kernels import kernel

DEPOT = -1
HOURS = 24


class Delays(NamedTuple):
    """`departure` is a task's realised end plus the congestion on leaving; `start` is realised."""

    departure: np.ndarray
    start: np.ndarray
    travel: np.ndarray
    arriving: np.ndarray
    district: np.ndarray


@kernel
def lateness(delays: Delays, tail: int, head: int, scenario: int) -> float:
    """γ(tail) − slack(tail, head): how late a vehicle is for `head` if `tail` inherited nothing."""
    clock = delays.departure[tail, scenario] + delays.travel[tail, head]
    hour = int(min(max(clock / 60, 0.0), HOURS - 1))
    congestion = delays.arriving[delays.district[head], hour, scenario]
    return clock + congestion - delays.start[head, scenario]


@kernel
def propagate(delays: Delays, tail: int, head: int, before: np.ndarray, after: np.ndarray) -> float:
    """Fill in the head's knock-on delays from the tail's, and return their mean."""
    total = 0.0
    for scenario in range(len(before)):
        after[scenario] = max(before[scenario] + lateness(delays, tail, head, scenario), 0.0)
        total += after[scenario]
    return total / len(before)


@kernel
def knock_on_delays(delays: Delays, schedule: np.ndarray) -> np.ndarray:
    """Each task's mean knock-on delay."""
    inherited = np.zeros(delays.start.shape)
    means = np.zeros(len(schedule))
    for tail, head in enumerate(schedule):
        if head != DEPOT:
            means[head] = propagate(delays, tail, head, inherited[tail], inherited[head])
    return means


@kernel
def route_delay(delays: Delays, schedule: np.ndarray, first: int) -> float:
    """The mean knock-on delays of the route that begins with `first`, added up."""
    inherited = np.zeros(delays.start.shape[1])
    total, tail = 0.0, first
    while tail != DEPOT and schedule[tail] != DEPOT:
        total += propagate(delays, tail, schedule[tail], inherited, inherited)
        tail = schedule[tail]
    return total


@kernel
def one_step_delays(
    delays: Delays, tails: np.ndarray, heads: np.ndarray, inherited: float
) -> np.ndarray:
    """The mean knock-on delay of each link, if its tail inherits so many minutes."""
    before, scratch = np.full(delays.start.shape[1], inherited), np.empty(delays.start.shape[1])
    means = np.empty(len(tails))
    for link in range(len(tails)):
        means[link] = propagate(delays, tails[link], heads[link], before, scratch)
    return means


@kernel
def link_lateness(delays: Delays, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    found = np.empty((len(tails), delays.start.shape[1]))
    for link, scenario in np.ndindex(*found.shape):
        found[link, scenario] = lateness(delays, tails[link], heads[link], scenario)
    return found


@kernel
def carried_delays(delays: Delays, schedule: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By task and scenario: the lateness of its link to the next, and its own knock-on delay."""
    late, inherited = np.zeros(delays.start.shape), np.zeros(delays.start.shape)
    for tail, head in enumerate(schedule):
        for scenario in range(0 if head == DEPOT else delays.start.shape[1]):
            late[tail, scenario] = lateness(delays, tail, head, scenario)
            inherited[head, scenario] = max(inherited[tail, scenario] + late[tail, scenario], 0.0)
    return late, inherited


@kernel
def added_delays(
    delays: Delays,
    schedule: np.ndarray,
    late: np.ndarray,
    inherited: np.ndarray,
    tails: np.ndarray,
    heads: np.ndarray,
) -> np.ndarray:
    """For each link, the mean delay that it adds to its head and to the tasks after that.

    `late` and `inherited` are from `carried_delays`. The comparison is with a head that comes
    straight from the depot.
    """
    scenarios = late.shape[1]
    added, linked, alone = np.zeros(len(tails)), np.empty(scenarios), np.empty(scenarios)
    for link in range(len(tails)):
        tail, task = tails[link], heads[link]
        for scenario in range(scenarios):
            linked[scenario] = inherited[tail, scenario] + lateness(delays, tail, task, scenario)
            alone[scenario] = 0.0
        more = 1.0
        # Once slacks have absorbed the difference, the later tasks are as they were.
        while task != DEPOT and more > 0:
            more = 0.0
            for scenario in range(scenarios):
                delay, otherwise = max(linked[scenario], 0.0), max(alone[scenario], 0.0)
                more += delay - otherwise
                linked[scenario] = delay + late[task, scenario]
                alone[scenario] = otherwise + late[task, scenario]
            added[link] += more / scenarios
            task = schedule[task]
    return added
