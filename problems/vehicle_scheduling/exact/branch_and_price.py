"""A proven optimum: column generation at each node of a tree that branches on arcs."""

import heapq
from itertools import count

import numpy as np

from inferopt.problems.support.deadline import Deadline
from inferopt.problems.vehicle_scheduling.exact.column_generation import Master
from inferopt.problems.vehicle_scheduling.exact.relaxation import OneStep, slack_of
from inferopt.problems.vehicle_scheduling.instance import Timetable, routes
from inferopt.problems.vehicle_scheduling.matching import best_matching

_WHOLE = 1e-6


def branch_and_price(
    timetable: Timetable, one_step: OneStep, best: np.ndarray, deadline: Deadline
) -> tuple[np.ndarray, float]:
    """The best schedule, starting from `best`, and a lower bound."""
    master, order = Master(timetable, one_step), count()
    for route in routes(best):
        master.add(route)
    cost, unresolved = timetable.cost(best), np.inf
    # A parent's duals stay feasible in its children, which have fewer routes.
    nodes = [(one_step.bound, next(order), np.ones(timetable.arc_count, bool), one_step.duals)]
    while nodes and nodes[0][0] < cost - slack_of(timetable, cost) and not deadline.passed:
        _, _, allowed, duals = heapq.heappop(nodes)
        relaxed = master.relax(allowed, duals, cost - slack_of(timetable, cost), deadline)
        children = []
        if relaxed.flow is not None:
            flow = relaxed.flow[: len(one_step.link_costs)]
            rounded = best_matching(len(timetable), *timetable.links, flow)[0]
            best = min(best, rounded, key=timetable.cost)
            cost = timetable.cost(best)
            children = _branches(timetable, allowed, flow)
        if not children:
            unresolved = min(unresolved, relaxed.bound)
        for child in children:
            heapq.heappush(nodes, (relaxed.bound, next(order), child, relaxed.duals))
    return best, min(cost, unresolved, *(node[0] for node in nodes[:1]))


def _branches(timetable: Timetable, allowed: np.ndarray, flow: np.ndarray) -> list[np.ndarray]:
    """The arcs allowed with the most fractional link, and without it. None if all are whole."""
    if len(flow) == 0 or np.abs(flow - 0.5).min() > 0.5 - _WHOLE:
        return []
    link = int(np.abs(flow - 0.5).argmin())
    (tails, heads), tasks = timetable.links, np.arange(len(timetable))
    tail, head = tails[link], heads[link]
    rivals = np.concatenate([(tails == tail) ^ (heads == head), tasks == head, tasks == tail])
    without = allowed.copy()
    without[link] = False
    return [allowed & ~rivals, without]
