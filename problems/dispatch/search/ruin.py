"""The first half of an iteration: choosing the orders to place anew."""

from inferopt.problems.dispatch.search.plan import (
    NOT_SAVED,
    SAVED_SIZE,
    SIZE,
    UNSERVED,
    Plan,
    lean_kernel,
    make_pending,
    refresh,
    touch,
    uniform,
)
from inferopt.problems.dispatch.search.task import Task

MAX_STRINGS, MAX_STRING_LENGTH = 3, 10
SPLIT_STRING_CHANCE, WHOLE_ROUTE_CHANCE = 0.5, 0.05


@lean_kernel
def remove_strings(task: Task, plan: Plan, centre: int) -> None:
    """Take a run of consecutive orders out of each of a few routes that pass near `centre`."""
    strings = 1 + int(uniform(plan) * MAX_STRINGS)
    whole_route = uniform(plan) < WHOLE_ROUTE_CHANCE
    for order in task.neighbours[centre]:
        route = plan.route_of[order]
        if route >= 0 and plan.routes[route, SAVED_SIZE] == NOT_SAVED:
            _remove_string(task, plan, route, order, whole_route)
            strings, whole_route = strings - 1, False
            if strings == 0:
                return


@lean_kernel
def add_unserved(task: Task, plan: Plan, centre: int, count: int) -> None:
    """Give up to `count` unserved orders near `centre` another chance."""
    for order in task.neighbours[centre]:
        if count == 0:
            return
        if plan.route_of[order] == UNSERVED:
            make_pending(plan, order)
            count -= 1


@lean_kernel
def _remove_string(task: Task, plan: Plan, route: int, order: int, whole_route: bool) -> None:
    """The string covers `order`. A split one spares some orders in its middle."""
    touch(plan, route)
    stops, size = plan.stops[route], plan.routes[route, SIZE]
    length = size if whole_route else 1 + int(uniform(plan) * min(size, MAX_STRING_LENGTH))
    spared = 0
    if 1 < length < size and uniform(plan) < SPLIT_STRING_CHANCE:
        spared = 1 + int(uniform(plan) * (size - length))
    centre, span = 1, length + spared
    while stops[centre] != order:
        centre += 1
    lowest, highest = max(1, centre - span + 1), min(centre, size - span + 1)
    start = lowest + int(uniform(plan) * (highest - lowest + 1))
    first_spared = start + 1 + int(uniform(plan) * (length - 1))
    kept = start - 1
    for place in range(start, size + 1):
        if place < start + span and not first_spared <= place < first_spared + spared:
            make_pending(plan, stops[place])
        else:
            kept += 1
            stops[kept] = stops[place]
    plan.routes[route, SIZE] = kept
    refresh(task, plan, route)
