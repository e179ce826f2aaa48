"""The routes under search, with what makes an insertion's test and an undo cheap."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from inferopt.layers.support.kernels import kernel
from inferopt.problems.dispatch.search.task import Task

# These kernels allocate nothing, and counting references to their many arrays would slow them.
lean_kernel = partial(kernel, _nrt=False, forceinline=True)

# There is a leg out of each order, and then one out of the depot for each route. A leg has the stop
# that it leads to, its driving time, and the latest arrival there that keeps the route on time. If
# the vehicle leaves the depot at t, the leg begins at max(t + BUSY, READY). A leg also repeats its
# route's load and range of departures, so that one flat loop can test them all.
NEXT, DRIVE, LATEST, BUSY, READY, LOAD, FIRST_DEPARTURE, LAST_DEPARTURE = range(8)
#: The LAST_DEPARTURE of a leg that takes no insertion.
CLOSED = -1
# For each route.
SIZE, IS_LATE, SAVED_SIZE = range(3)
# Counters: the route slots in use, and the lengths of `touched` and `pending`.
SLOTS, TOUCHED, PENDING = range(3)
UNSERVED, IS_PENDING, NOT_SAVED = -1, -2, -1


class Plan(NamedTuple):
    """Routes begin and end with the depot, so that a route's orders are at places 1 to SIZE.

    Attributes:
        value: each route's driving time, less the finite prizes that it collects.
        route_of: each order's route, or UNSERVED, or IS_PENDING while it waits for insertion.
        touched, saved, saved_value: the routes changed in this iteration, as they were before.
        random: the state of the random numbers.
        keys, links: scratch space, with room for every order.
    """

    stops: np.ndarray
    legs: np.ndarray
    routes: np.ndarray
    value: np.ndarray
    route_of: np.ndarray
    counters: np.ndarray
    pending: np.ndarray
    touched: np.ndarray
    saved: np.ndarray
    saved_value: np.ndarray
    random: np.ndarray
    keys: np.ndarray
    links: np.ndarray


def empty_plan(task: Task, seed: int) -> Plan:
    count = len(task.open)
    longest = int((np.sort(task.demand[1:]).cumsum() <= task.capacity).sum())
    routes = np.zeros((count, 3), np.int32)
    routes[:, SAVED_SIZE] = NOT_SAVED
    legs = np.zeros((8, 2 * count), np.int32)
    legs[LAST_DEPARTURE] = CLOSED
    return Plan(
        stops=np.zeros((count, longest + 2), np.int32),
        legs=legs,
        routes=routes,
        value=np.zeros(count),
        route_of=np.full(count, UNSERVED, np.int32),
        counters=np.zeros(3, np.int64),
        pending=np.zeros(count, np.int32),
        touched=np.zeros(count, np.int32),
        saved=np.zeros((count, longest + 2), np.int32),
        saved_value=np.zeros(count),
        random=np.array([seed], np.uint64),
        keys=np.zeros(count + 1),
        links=np.zeros(count + 1, np.int32),
    )


@lean_kernel
def uniform(plan: Any) -> float:
    """A number in [0, 1), from SplitMix64 on the plan's `random`."""
    plan.random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = plan.random[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@lean_kernel
def refresh(task: Task, plan: Plan, route: int) -> None:
    """Derive a route's legs and value from its orders."""
    stops, size, legs = plan.stops[route], plan.routes[route, SIZE], plan.legs
    stops[size + 1] = 0
    latest = last = task.close[0]
    after = np.uint32(0)  # unsigned, which spares the test for a negative index
    load = first = 0
    value = 0.0
    for place in range(size, 0, -1):
        order = np.uint32(stops[place])
        drive = task.outward[order, after]
        legs[NEXT, order], legs[DRIVE, order], legs[LATEST, order] = after, drive, latest
        latest = min(task.close[order], latest - drive - task.service[order])
        first = max(first, task.release[order])
        last = min(last, task.deadline[order]) if latest >= task.open[order] else CLOSED
        load += task.demand[order]
        value += drive - (task.prize[order] if task.prize[order] < np.inf else 0.0)
        plan.route_of[order] = route
        after = order
    leg, drive = np.uint32(len(task.open) + route), task.outward[0, after]
    legs[NEXT, leg], legs[DRIVE, leg], legs[LATEST, leg] = after, drive, latest
    plan.value[route] = value + drive
    last = min(last, latest - drive)
    plan.routes[route, IS_LATE] = first > last
    last = CLOSED if first > last or size == 0 else last
    busy, ready = 0, first
    for _ in range(size + 1):
        legs[BUSY, leg], legs[READY, leg], legs[LOAD, leg] = busy, ready, load
        legs[FIRST_DEPARTURE, leg], legs[LAST_DEPARTURE, leg] = first, last
        drive, leg = legs[DRIVE, leg], np.uint32(legs[NEXT, leg])
        busy += drive + task.service[leg]
        ready = max(ready + drive, task.open[leg]) + task.service[leg]


@lean_kernel
def leave_out(plan: Plan, order: int) -> None:
    plan.route_of[order], plan.legs[LAST_DEPARTURE, order] = UNSERVED, CLOSED


@lean_kernel
def touch(plan: Plan, route: int) -> None:
    """Save a route before its first change in this iteration."""
    if plan.routes[route, SAVED_SIZE] != NOT_SAVED:
        return
    size = plan.routes[route, SAVED_SIZE] = plan.routes[route, SIZE]
    for place in range(1, size + 1):
        plan.saved[route, place] = plan.stops[route, place]
    plan.saved_value[route] = plan.value[route]
    plan.touched[plan.counters[TOUCHED]] = route
    plan.counters[TOUCHED] += 1


@lean_kernel
def change_in_value(plan: Plan) -> float:
    """Infinite if a route is late, as a removal can make it where a detour is a shortcut."""
    change = 0.0
    for route in plan.touched[: plan.counters[TOUCHED]]:
        if plan.routes[route, IS_LATE]:
            return np.inf
        change += plan.value[route] - plan.saved_value[route]
    return change


@lean_kernel
def undo(task: Task, plan: Plan) -> None:
    touched = plan.touched[: plan.counters[TOUCHED]]
    for route in touched:
        for place in range(1, plan.routes[route, SIZE] + 1):
            leave_out(plan, plan.stops[route, place])
    for route in touched:
        size = plan.routes[route, SIZE] = plan.routes[route, SAVED_SIZE]
        for place in range(1, size + 1):
            plan.stops[route, place] = plan.saved[route, place]
        refresh(task, plan, route)


@lean_kernel
def end_iteration(plan: Plan) -> None:
    for route in plan.touched[: plan.counters[TOUCHED]]:
        plan.routes[route, SAVED_SIZE] = NOT_SAVED
    plan.counters[TOUCHED] = plan.counters[PENDING] = 0
    while plan.counters[SLOTS] > 0 and plan.routes[plan.counters[SLOTS] - 1, SIZE] == 0:
        plan.counters[SLOTS] -= 1


@lean_kernel
def make_pending(plan: Plan, order: int) -> None:
    plan.route_of[order], plan.legs[LAST_DEPARTURE, order] = IS_PENDING, CLOSED
    plan.pending[plan.counters[PENDING]] = order
    plan.counters[PENDING] += 1
