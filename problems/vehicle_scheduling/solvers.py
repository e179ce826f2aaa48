"""Classical methods. Each starts from one matching, which it finishes whatever the time limit."""

import numpy as np

from inferopt.problems.contract import Solution
from inferopt.problems.support.deadline import Deadline
from inferopt.problems.vehicle_scheduling.exact.branch_and_price import branch_and_price
from inferopt.problems.vehicle_scheduling.exact.column_generation import Master
from inferopt.problems.vehicle_scheduling.exact.compact_milp import solve_compact
from inferopt.problems.vehicle_scheduling.exact.relaxation import OneStep, solution
from inferopt.problems.vehicle_scheduling.heuristics.local_search import improve
from inferopt.problems.vehicle_scheduling.heuristics.rematch import rematched
from inferopt.problems.vehicle_scheduling.instance import Timetable
from inferopt.problems.vehicle_scheduling.matching import best_matching
from inferopt.problems.vehicle_scheduling.padding import best_padding, padded

# Of column generation's time, the rest being kept for choosing among its routes.
_PRICING_SHARE = 0.75
# As in the paper, larger timetables are labelled by a heuristic.
MAX_EXACTLY_LABELLED = 25


def deterministic(timetable: Timetable, time_limit: float) -> Solution:
    """Ignores delays, and minimises the cost of vehicles plus the delay cost × travel time."""
    tails, heads = timetable.links
    outward, homeward = timetable.depot_travel
    saved = outward[heads] + homeward[tails] - timetable.travel[tails, heads]
    gains = timetable.vehicle_cost + timetable.delay_cost * saved
    return solution(timetable, best_matching(len(timetable), tails, heads, gains)[0], None)


def local_search(timetable: Timetable, time_limit: float) -> Solution:
    deadline = Deadline(time_limit)
    start = deterministic(timetable, time_limit).decision
    return solution(timetable, improve(timetable, start, deadline), None)


def one_step(timetable: Timetable, time_limit: float) -> Solution:
    relaxed = OneStep.of(timetable)
    return solution(timetable, relaxed.schedule, relaxed.bound)


def rematch(timetable: Timetable, time_limit: float) -> Solution:
    """Starts from this timetable's best padding, which has about the right fleet."""
    deadline, relaxed = Deadline(time_limit), OneStep.of(timetable)
    starts = {0.0: relaxed.schedule}

    def cost(minutes: float) -> float:
        if minutes not in starts and not deadline.passed:
            starts[minutes] = padded(timetable, minutes)
        return timetable.cost(starts[minutes]) if minutes in starts else np.inf

    start = starts[best_padding(cost)]
    return solution(timetable, rematched(timetable, start, deadline), relaxed.bound)


def milp(timetable: Timetable, time_limit: float) -> Solution:
    schedule, bound = solve_compact(timetable, Deadline(time_limit))
    return _no_worse_than(OneStep.of(timetable), timetable, schedule, bound)


def column_generation(timetable: Timetable, time_limit: float) -> Solution:
    """The linear relaxation's bound, and the best schedule made of the routes that it found."""
    deadline, pricing = Deadline(time_limit), Deadline(_PRICING_SHARE * time_limit)
    relaxed = OneStep.of(timetable)
    master = Master(timetable, relaxed)
    bound = master.relax(np.ones(timetable.arc_count, bool), relaxed.duals, np.inf, pricing).bound
    return _no_worse_than(relaxed, timetable, master.best_schedule(deadline), bound)


def exact(timetable: Timetable, time_limit: float) -> Solution:
    deadline, relaxed = Deadline(time_limit), OneStep.of(timetable)
    if (first := solution(timetable, relaxed.schedule, relaxed.bound)).optimal:
        return first
    search = rematched if len(timetable) > MAX_EXACTLY_LABELLED else improve
    start = search(timetable, relaxed.schedule, deadline)
    return solution(timetable, *branch_and_price(timetable, relaxed, start, deadline))


def _no_worse_than(
    relaxed: OneStep, timetable: Timetable, schedule: np.ndarray | None, bound: float
) -> Solution:
    found = [relaxed.schedule] if schedule is None else [schedule, relaxed.schedule]
    return solution(timetable, min(found, key=timetable.cost), max(bound, relaxed.bound))


METHODS = {
    method.__name__: method
    for method in (exact, deterministic, local_search, one_step, rematch, milp, column_generation)
}
