"""The knapsack with several dimensions, by depth-first branch and bound."""

import numpy as np

from inferopt.layers.support.kernels import kernel

#: Nodes times weights, as a node's bound reads them all. Past this, SCIP is as a rule quicker.
MAX_WORK = 100_000_000


@kernel
def best_packings(
    thetas: np.ndarray, weights: np.ndarray, capacity: int, max_nodes: int, solutions: np.ndarray
) -> np.ndarray:
    """`weights` are whole, with a row for each dimension. Returns which answers are proven."""
    is_proven = np.empty(len(thetas), np.bool_)
    for row in range(len(thetas)):
        is_proven[row] = _pack(thetas[row], weights, capacity, max_nodes, solutions[row])
    return is_proven


@kernel
def _pack(
    values: np.ndarray, weights: np.ndarray, capacity: int, max_nodes: int, solution: np.ndarray
) -> bool:
    useful = np.flatnonzero(values > 0)
    bulk = weights.sum(0)
    items = useful[np.argsort(-values[useful] / bulk[useful], kind="mergesort")]
    room, taken = np.full(len(weights), capacity), np.empty(len(items), np.int64)
    # Kept for each depth, as adding and taking away the same value would leave rounding behind.
    worth = np.zeros(len(items) + 1)
    best, depth, place = 0.0, 0, 0
    for _ in range(max_nodes):
        while place < len(items) and not _fits(weights, items[place], room):
            place += 1
        if worth[depth] + _bound(values, weights, bulk, items, place, room) > best:
            for dimension in range(len(room)):
                room[dimension] -= weights[dimension, items[place]]
            taken[depth], worth[depth + 1] = place, worth[depth] + values[items[place]]
            depth, place = depth + 1, place + 1
            if worth[depth] > best:
                best, solution[:] = worth[depth], 0
                for chosen in taken[:depth]:
                    solution[items[chosen]] = 1
        elif depth == 0:
            return True
        else:
            depth -= 1
            for dimension in range(len(room)):
                room[dimension] += weights[dimension, items[taken[depth]]]
            place = taken[depth] + 1
    return False


@kernel
def _fits(weights: np.ndarray, item: int, room: np.ndarray) -> bool:
    dimension = 0
    while dimension < len(room) and weights[dimension, item] <= room[dimension]:
        dimension += 1
    return dimension == len(room)


@kernel
def _bound(
    values: np.ndarray,
    weights: np.ndarray,
    bulk: np.ndarray,
    items: np.ndarray,
    first: int,
    room: np.ndarray,
) -> float:
    """Dantzig's bound on the items from `first` on, with all dimensions added into one."""
    left, gain = room.sum(), 0.0
    for item in items[first:]:
        if _fits(weights, item, room):
            if bulk[item] > left:
                return gain + values[item] * left / bulk[item]
            left, gain = left - bulk[item], gain + values[item]
    return gain
