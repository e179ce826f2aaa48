"""The paper's local search: move a random task to another vehicle, unless that costs more."""

import numpy as np

from inferopt.layers.support.kernels import kernel
from inferopt.problems.support.deadline import Deadline
from inferopt.problems.vehicle_scheduling.delays import DEPOT, Delays, route_delay
from inferopt.problems.vehicle_scheduling.instance import Timetable, is_first

MOVES = 10_000
_MOVES_PER_CLOCK_CHECK = 500


def improve(timetable: Timetable, schedule: np.ndarray, deadline: Deadline) -> np.ndarray:
    """The moves are seeded, so that a timetable always gets the same answer."""
    schedule, first = schedule.copy(), is_first(schedule)
    costs = (timetable.vehicle_cost, timetable.delay_cost)
    for draws in np.random.default_rng(0).random(
        (MOVES // _MOVES_PER_CLOCK_CHECK, _MOVES_PER_CLOCK_CHECK, 2)
    ):
        if deadline.passed:
            break
        _try_moves(timetable.delays, timetable.feasible, *costs, schedule, first, draws)
    return schedule


@kernel
def _try_moves(
    delays: Delays,
    feasible: np.ndarray,
    vehicle_cost: float,
    delay_cost: float,
    schedule: np.ndarray,
    first: np.ndarray,
    draws: np.ndarray,
) -> None:
    def cost(start: int) -> float:
        if start == DEPOT:
            return 0.0
        return vehicle_cost + delay_cost * route_delay(delays, schedule, start)

    def link(tail: int, head: int) -> None:
        if tail != DEPOT:
            schedule[tail] = head
        if head != DEPOT:
            first[head] = tail == DEPOT

    def fits(tail: int, head: int) -> bool:
        return tail == DEPOT or head == DEPOT or feasible[tail, head]

    # Each row is a route's first task, and the two tasks that the moved one would go between.
    places = np.empty((len(schedule) + 1, 3), np.int64)
    for draw in draws:
        task = int(draw[0] * len(schedule))
        places[0], count = DEPOT, 1  # a vehicle of its own
        home = previous = DEPOT
        for start in map(int, np.flatnonzero(first)):
            before, after = DEPOT, start
            while after != DEPOT and after < task:
                before, after = after, schedule[after]
            if after == task:
                home, previous = start, before
            elif fits(before, task) and fits(task, after):
                places[count] = start, before, after
                count += 1
        following = schedule[task]
        if not fits(previous, following):
            continue
        start, before, after = places[int(draw[1] * count)]
        old_cost = cost(home) + cost(start)
        link(previous, following)
        link(before, task)
        link(task, after)
        new_cost = cost(following if home == task else home)
        if new_cost + cost(task if before == DEPOT else start) > old_cost:
            link(before, after)
            link(previous, task)
            link(task, following)
