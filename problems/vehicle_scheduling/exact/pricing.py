"""Routes of negative reduced cost: a shortest path with each scenario's delay as a resource."""

import numpy as np

from inferopt.layers.support.kernels import kernel
from inferopt.problems.vehicle_scheduling.delays import DEPOT, Delays, propagate


@kernel
def cheapest_routes(
    delays: Delays,
    link_floor: np.ndarray,
    opening: np.ndarray,
    closing: np.ndarray,
    duals: np.ndarray,
    delay_cost: float,
    threshold: float,
    capacity: int,
) -> tuple[list[np.ndarray], bool]:
    """For each task, the cheapest route that ends there, if it costs less than `threshold`.

    A label is a partial route's reduced cost and knock-on delays. It is dropped if another one
    dominates it, or if no completion can bring it under the threshold. Each task keeps its
    `capacity` cheapest labels; the flag returned says whether that was enough for all of them.

    `link_floor[u, v]` is the least that a link can cost, and `opening` and `closing` are the costs
    of the depot's arcs. Infinity forbids an arc.
    """
    size, scenarios = delays.start.shape
    completion = closing.copy()
    for tail in range(size - 1, -1, -1):
        for head in range(tail + 1, size):
            onward = link_floor[tail, head] - duals[head] + completion[head]
            completion[tail] = min(completion[tail], onward)

    cost = np.empty((size, capacity))
    inherited = np.empty((size, capacity, scenarios))
    parent = np.empty((size, capacity, 2), np.int64)
    count = np.zeros(size, np.int64)
    candidate = np.empty(scenarios)

    def offer(task: int, value: float, tail: int, label: int) -> bool:
        """Insert `candidate` in order of cost. False if a label had to go for lack of room."""
        place = 0
        while place < count[task] and cost[task, place] <= value:
            if _no_later(inherited[task, place], candidate):
                return True
            place += 1
        if place == capacity:
            return False
        kept = place
        for other in range(place, count[task]):
            if not _no_later(candidate, inherited[task, other]):
                _move(cost[task], inherited[task], parent[task], other, kept)
                kept += 1
        count[task] = min(kept + 1, capacity)
        for other in range(count[task] - 1, place, -1):
            _move(cost[task], inherited[task], parent[task], other - 1, other)
        cost[task, place], inherited[task, place] = value, candidate
        parent[task, place] = tail, label
        return kept < capacity

    complete, found = True, []
    for head in range(size):
        limit = threshold - completion[head]
        if opening[head] - duals[head] < limit:
            candidate[:] = 0
            complete &= offer(head, opening[head] - duals[head], DEPOT, 0)
        for tail in range(head):
            for label in range(count[tail]):
                base = cost[tail, label] - duals[head]
                least = base + link_floor[tail, head]
                if least >= limit:
                    break
                if count[head] == capacity and least >= cost[head, -1] and not complete:
                    break
                delay = propagate(delays, tail, head, inherited[tail, label], candidate)
                if base + delay_cost * delay < limit:
                    complete &= offer(head, base + delay_cost * delay, tail, label)
        if count[head] and cost[head, 0] + closing[head] < threshold:
            route, task, label = [], head, 0
            while task != DEPOT:
                route.append(task)
                task, label = parent[task, label]
            found.append(np.array(route[::-1]))
    return found, complete


@kernel
def _no_later(delays: np.ndarray, others: np.ndarray) -> bool:
    scenario = 0
    while scenario < len(delays) and delays[scenario] <= others[scenario]:
        scenario += 1
    return scenario == len(delays)


@kernel
def _move(cost: np.ndarray, delays: np.ndarray, parent: np.ndarray, old: int, new: int) -> None:
    if old != new:
        cost[new], delays[new], parent[new] = cost[old], delays[old], parent[old]
