"""The second half of an iteration: inserting the pending orders, and dropping those that lose."""

from typing import Any

import numpy as np

from inferopt.problems.dispatch.search.plan import (
    BUSY,
    DRIVE,
    FIRST_DEPARTURE,
    LAST_DEPARTURE,
    LATEST,
    LOAD,
    NEXT,
    PENDING,
    READY,
    SIZE,
    SLOTS,
    TOUCHED,
    UNSERVED,
    Plan,
    lean_kernel,
    leave_out,
    refresh,
    touch,
    uniform,
)
from inferopt.problems.dispatch.search.task import LEG_BITS, Task

#: How often the cheapest place is overlooked, so that the same orders give other routes.
BLINK_CHANCE = 0.02
_NO_LEG = np.int32(2**31 - 1)


@lean_kernel
def sort_pending(task: Task, plan: Plan, centre: int) -> None:
    """By one of several rules, drawn at random. Orders that must be served mostly come first."""
    rule, required_first = int(uniform(plan) * 8), uniform(plan) < 0.8
    for index in range(plan.counters[PENDING]):
        order = plan.pending[index]
        key = uniform(plan)
        if rule == 0:
            key -= task.demand[order]
        elif rule == 1:
            key -= task.outward[0, order]
        elif rule == 2:
            key += task.outward[centre, order]
        elif rule == 3:
            key += task.close[order] - max(task.open[order], task.release[order])
        elif rule == 4:
            key += task.close[order]
        elif rule == 5:
            key -= min(task.prize[order], 1e9)
        if required_first and task.prize[order] == np.inf:
            key -= 1e10
        place = index
        while place > 0 and plan.keys[place - 1] > key:
            plan.keys[place], plan.pending[place] = plan.keys[place - 1], plan.pending[place - 1]
            place -= 1
        plan.keys[place], plan.pending[place] = key, order


@lean_kernel
def insert_pending(task: Task, plan: Plan, allowance: float) -> None:
    """Put each at its cheapest place, if that costs less than its prize plus the allowance."""
    for order in plan.pending[: plan.counters[PENDING]]:
        if plan.route_of[order] >= 0:
            continue
        alone, worth = task.outward[0, order] + task.inward[0, order], task.prize[order] + allowance
        key = -_NO_LEG
        while key == -_NO_LEG or (key < _NO_LEG and uniform(plan) < BLINK_CHANCE):
            key = _cheapest_leg(task, plan, order, key)
        detour, leg = key >> LEG_BITS << LEG_BITS >> task.spare_bits, key % (1 << LEG_BITS)
        if key < _NO_LEG and detour <= alone and detour < worth:
            is_first = leg >= len(task.open)
            route = leg - len(task.open) if is_first else plan.route_of[leg]
            _insert(task, plan, order, route, 0 if is_first else leg)
        elif alone < worth:
            start_route(task, plan, order)
        else:
            plan.route_of[order] = UNSERVED


@lean_kernel
def start_route(task: Task, plan: Plan, order: int) -> None:
    route = 0
    while plan.routes[route, SIZE] > 0:
        route += 1
    plan.counters[SLOTS] = max(plan.counters[SLOTS], route + 1)
    _insert(task, plan, order, route, 0)


@lean_kernel
def drop_unprofitable(task: Task, plan: Plan) -> None:
    """Keep the best subsequence of each changed route, which is a shortest path along it."""
    value, previous = plan.keys, plan.links
    for route in plan.touched[: plan.counters[TOUCHED]]:
        stops, size = plan.stops[route], plan.routes[route, SIZE]
        value[0], required, can_skip = 0.0, 0, False
        for place in range(1, size + 2):
            order = stops[place]
            best, before = value[place - 1] + task.inward[order, stops[place - 1]], place - 1
            for other in range(required, place - 1):
                through = value[other] + task.inward[order, stops[other]]
                if through < best:
                    best, before, can_skip = through, other, True
            if task.prize[order] == np.inf:
                required = place
            else:
                best -= task.prize[order]
            value[place], previous[place] = best, before
        if can_skip:
            _keep_path(task, plan, route)


@lean_kernel
def _keep_path(task: Task, plan: Plan, route: int) -> None:
    stops, size = plan.stops[route], plan.routes[route, SIZE]
    on_path = plan.links[size + 1]
    for place in range(size, 0, -1):
        if place == on_path:
            on_path = plan.links[place]
        else:
            leave_out(plan, stops[place])
    kept = 0
    for place in range(1, size + 1):
        if plan.route_of[stops[place]] != UNSERVED:
            kept += 1
            stops[kept] = stops[place]
    if kept < size:
        plan.routes[route, SIZE] = kept
        refresh(task, plan, route)


@lean_kernel
def _cheapest_leg(task: Task, plan: Plan, order: int, above: int) -> int:
    """The least key over `above`, among the legs that the order fits. A key is a detour and a leg.

    The loops have no branch and keep to 32 bits, so that they compile to vector instructions.
    """
    count, to_order, from_order = len(task.open), task.inward[order], task.outward[order]
    opens, closes, service = task.open[order], task.close[order], task.service[order]
    release, deadline = task.release[order], task.deadline[order]
    legs, room = plan.legs, np.int32(task.capacity - task.demand[order])
    spare_bits = task.spare_bits & 31

    def key(leg: Any, there: Any) -> Any:
        onward = from_order[np.uint32(legs[NEXT, leg])]
        leaves = max(np.int32(release + legs[BUSY, leg]), legs[READY, leg])
        start = max(np.int32(leaves + there), opens)
        fits = (start <= closes) & (np.int32(start + service + onward) <= legs[LATEST, leg])
        fits &= (release <= legs[LAST_DEPARTURE, leg]) & (legs[FIRST_DEPARTURE, leg] <= deadline)
        detour = np.int32(np.int32(there + onward - legs[DRIVE, leg]) << spare_bits)
        found = np.int32((detour & -(1 << LEG_BITS)) | np.int32(leg))
        fits &= (legs[LOAD, leg] <= room) & (found > np.int32(above))
        # All bits flipped turn _NO_LEG into the least key, which leaves `found`.
        return max(found, np.int32(_NO_LEG ^ -np.int32(fits)))

    best: Any = _NO_LEG
    for leg in range(count):
        best = min(best, key(leg, to_order[leg]))
    for route in range(plan.counters[SLOTS]):
        best = min(best, key(np.uint64(count + route), to_order[0]))
    return best


@lean_kernel
def _insert(task: Task, plan: Plan, order: int, route: int, after: int) -> None:
    """`after` is an order of the route, or 0 for the depot."""
    touch(plan, route)
    stops, place = plan.stops[route], plan.routes[route, SIZE]
    while stops[place] != after:
        stops[place + 1] = stops[place]
        place -= 1
    stops[place + 1] = order
    plan.routes[route, SIZE] += 1
    refresh(task, plan, route)
