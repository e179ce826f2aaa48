"""Compiled Bellman-Ford with a bounded number of steps, for grids with negative costs."""

import numpy as np

from inferopt.layers.support.kernels import kernel, thread_slices
from inferopt.problems.warcraft.paths.shortest_paths import least, neighbour_offsets

# The table of distances has one row per step, so it grows with the square of this.
MAX_CELLS = 64 * 64


def cheapest_walks(costs: np.ndarray) -> np.ndarray:
    """The visit counts of a cheapest corner-to-corner walk of at most rows × columns cells."""
    costs = np.ascontiguousarray(costs)
    if costs[0].size > MAX_CELLS:
        raise ValueError(f"grids with negative costs may have at most {MAX_CELLS:,} cells")
    visits = np.zeros_like(costs)
    thread_slices(lambda part: _solve(costs[part], visits[part]), len(costs), 16)
    return visits


@kernel
def _solve(costs: np.ndarray, visits: np.ndarray) -> None:
    count, rows, columns = costs.shape
    stride = columns + 2
    start, goal = stride + 1, rows * stride + columns
    # Whole vectors only: a scalar tail would take as long as the rest of a step.
    span = -(-(goal - start + 1) // 64) * 64
    cost = np.full(span + 2 * start, np.inf, costs.dtype)
    # distance[k, cell] is the cost of the cheapest walk that reaches the cell in exactly k steps.
    distance = np.full((rows * columns, len(cost)), np.inf, costs.dtype)
    distance[0, start] = 0
    for grid in range(count):
        for row in range(rows):
            for column in range(columns):
                cost[start + row * stride + column] = costs[grid, row, column]
        for step in range(1, len(distance)):
            _advance(distance[step - 1], distance[step], cost, stride, span)
        cell = goal
        for step in range(distance[:, goal].argmin(), 0, -1):
            visits[grid, cell // stride - 1, cell % stride - 1] += 1
            previous, nearest = cell, np.inf
            for offset in neighbour_offsets(stride):
                if distance[step - 1, cell + offset] < nearest:
                    previous, nearest = cell + offset, distance[step - 1, cell + offset]
            cell = previous
        visits[grid, 0, 0] += 1


@kernel
def _advance(
    before: np.ndarray, after: np.ndarray, cost: np.ndarray, stride: int, span: int
) -> None:
    one, two, down = np.uint64(1), np.uint64(2), np.uint64(stride)
    for corner in range(np.uint64(span)):
        level, below = corner + down, corner + down + down
        top = least(least(before[corner], before[corner + one]), before[corner + two])
        bottom = least(least(before[below], before[below + one]), before[below + two])
        sides = least(before[level], before[level + two])
        after[level + one] = least(least(top, bottom), sides) + cost[level + one]
