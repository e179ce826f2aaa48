"""A good tour, quickly, which lets the branch and bound prune from its start."""

import numpy as np

from inferopt.layers.support.kernels import kernel

_LONGEST_MOVED = 3


@kernel
def good_tour(costs: np.ndarray, tolerance: float) -> np.ndarray:
    """The cities in order: by nearest neighbours, then improved by 2-opt and Or-opt moves."""
    cities = len(costs)
    tour = np.arange(cities)
    for place in range(1, cities):
        nearest = place
        for other in range(place + 1, cities):
            if costs[tour[place - 1], tour[other]] < costs[tour[place - 1], tour[nearest]]:
                nearest = other
        tour[place], tour[nearest] = tour[nearest], tour[place]
    while _reverse_stretches(costs, tour, tolerance) or _move_stretches(costs, tour, tolerance):
        pass
    return tour


@kernel
def _reverse_stretches(costs: np.ndarray, tour: np.ndarray, tolerance: float) -> bool:
    cities, has_improved = len(tour), False
    for first in range(1, cities - 1):
        for last in range(first + 1, cities):
            before, after = tour[first - 1], tour[last + 1 if last + 1 < cities else 0]
            added = costs[before, tour[last]] + costs[tour[first], after]
            if added < costs[before, tour[first]] + costs[tour[last], after] - tolerance:
                _reverse(tour, first, last)
                has_improved = True
    return has_improved


@kernel
def _move_stretches(costs: np.ndarray, tour: np.ndarray, tolerance: float) -> bool:
    cities, has_improved = len(tour), False
    for length in range(1, _LONGEST_MOVED + 1):
        for first in range(1, cities - length + 1):
            last = first + length - 1
            head, tail = tour[first], tour[last]
            before, after = tour[first - 1], tour[(last + 1) % cities]
            saved = costs[before, head] + costs[tail, after] - costs[before, after] - tolerance
            for gap in range(cities):
                if first - 1 <= gap <= last:
                    continue
                left, right = tour[gap], tour[gap + 1 if gap + 1 < cities else 0]
                forwards = costs[left, head] + costs[tail, right]
                backwards = costs[left, tail] + costs[head, right]
                if min(forwards, backwards) - costs[left, right] < saved:
                    _move(tour, first, last, gap, backwards < forwards)
                    has_improved = True
                    break
    return has_improved


@kernel
def _move(tour: np.ndarray, first: int, last: int, gap: int, is_turned: bool) -> None:
    """Put a stretch after the place `gap`, by swapping it with what lies between."""
    if not is_turned:
        _reverse(tour, first, last)
    if gap > last:
        _reverse(tour, last + 1, gap)
        _reverse(tour, first, gap)
    else:
        _reverse(tour, gap + 1, first - 1)
        _reverse(tour, gap + 1, last)


@kernel
def _reverse(tour: np.ndarray, first: int, last: int) -> None:
    while first < last:
        tour[first], tour[last] = tour[last], tour[first]
        first, last = first + 1, last - 1
