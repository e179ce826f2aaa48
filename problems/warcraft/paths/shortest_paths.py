"""Compiled shortest paths on grids with no negative cost.

Paths join the top left and bottom right cells through 8 neighbours, and pay for every cell.
Distances live on a flat grid with a border of infinities, so no kernel tests for edges. Both ways
of finding them give the same numbers and share one trace-back, so ties break the same way
whatever the batch.
"""

import heapq

import numpy as np

from inferopt.layers.support.kernels import kernel, thread_slices
from inferopt.problems.warcraft.intrinsics import LANES, relax_lanes

# Outside these limits, one heap per grid is faster than sweeping lanes.
MIN_GRIDS_FOR_LANES = 4
MAX_CELLS_FOR_LANES = 64 * 64


def shortest_paths(costs: np.ndarray) -> np.ndarray:
    """A 0/1 mask of a cheapest path for each grid in `costs`, of shape (grids, rows, columns)."""
    costs = np.ascontiguousarray(costs)
    masks = np.zeros(costs.shape, np.uint8)
    count, rows, columns = costs.shape
    if count >= MIN_GRIDS_FOR_LANES and rows * columns <= MAX_CELLS_FOR_LANES:
        thread_slices(lambda part: solve_in_lanes(costs[part], masks[part]), count, 8 * LANES)
    else:
        thread_slices(lambda part: solve_with_heaps(costs[part], masks[part]), count, 4)
    return masks


@kernel
def neighbour_offsets(stride: int) -> tuple[int, ...]:
    return (-stride - 1, -stride, -1, -stride + 1, stride - 1, 1, stride, stride + 1)


@kernel
def solve_with_heaps(costs: np.ndarray, masks: np.ndarray) -> None:
    """Dijkstra's algorithm, one grid at a time."""
    count, rows, columns = costs.shape
    stride = columns + 2
    cost = np.full(((rows + 2) * stride, 1), np.inf, costs.dtype)
    distance = np.empty_like(cost)
    for grid in range(count):
        _load(costs[grid : grid + 1], cost, distance)
        heap = [(distance[stride + 1, 0], stride + 1)]
        while heap:
            reached, cell = heapq.heappop(heap)
            for offset in neighbour_offsets(stride):
                # Entering a cell costs the same from every side, so the first offer is final.
                offer = reached + cost[cell + offset, 0]
                if offer < distance[cell + offset, 0]:
                    distance[cell + offset, 0] = offer
                    heapq.heappush(heap, (offer, cell + offset))
        _trace(cost, distance, 0, masks[grid])


@kernel
def solve_in_lanes(costs: np.ndarray, masks: np.ndarray) -> None:
    """Lay grids side by side in vector lanes, and sweep back and forth until nothing changes."""
    count, rows, columns = costs.shape
    stride = columns + 2
    cost = np.full(((rows + 2) * stride, LANES), np.inf, costs.dtype)
    distance = np.empty_like(cost)
    for first in range(0, count, LANES):
        group = costs[first : first + LANES]
        _load(group, cost, distance)
        _sweep(cost, distance, rows, columns, np.int64(1))  # a literal would be compiled apart
        direction = np.int64(-1)
        while _sweep(cost, distance, rows, columns, direction):
            direction = -direction
        for lane in range(len(group)):
            _trace(cost, distance, lane, masks[first + lane])


@kernel
def _load(grids: np.ndarray, cost: np.ndarray, distance: np.ndarray) -> None:
    count, rows, columns = grids.shape
    for row in range(rows):
        for column in range(columns):
            cell = np.uint64((row + 1) * (columns + 2) + column + 1)
            for lane in range(count):
                cost[cell, lane] = grids[lane, row, column]
    distance.reshape(-1)[:] = np.inf
    # Every path pays for the first cell, so leaving it out only saves precision.
    distance[columns + 3] = 0


@kernel
def _sweep(cost: np.ndarray, distance: np.ndarray, rows: int, columns: int, direction: int) -> bool:
    """Relax each cell from the four neighbours already passed. Say whether anything changed."""
    stride, changed = columns + 2, False
    for row in range(rows):
        for column in range(columns):
            cell = (row + 1) * stride + column + 1
            if direction < 0:
                cell = len(cost) - 1 - cell
            above = cell - direction * stride
            # The cell just written comes last, so that the rest need not wait for it.
            passed = (above - 1, above, above + 1, cell - direction)
            changed |= relax_lanes(cost, distance, cell, passed)
    return changed


@kernel
def least(first: float, second: float) -> float:
    # Unlike min, this compiles to one vector instruction.
    return first if first < second else second


@kernel
def _trace(cost: np.ndarray, distance: np.ndarray, lane: int, mask: np.ndarray) -> None:
    rows, columns = mask.shape
    stride = columns + 2
    row_steps, column_steps = (-1, -1, 0, -1, 1, 0, 1, 1), (-1, 0, -1, 1, -1, 1, 0, 1)
    offsets = neighbour_offsets(stride)
    row, column = rows - 1, columns - 1
    mask[row, column] = 1
    while row or column:
        cell = (row + 1) * stride + column + 1
        best, nearest = -1, distance[np.uint64(cell), lane]
        for side in range(8):
            other = distance[np.uint64(cell + offsets[side]), lane]
            best = side if other < nearest else best
            nearest = least(other, nearest)
        if best < 0:
            _trace_plateau(cost, distance, lane, mask)
            return
        row, column = row + row_steps[best], column + column_steps[best]
        mask[row, column] = 1


@kernel
def _trace_plateau(cost: np.ndarray, distance: np.ndarray, lane: int, mask: np.ndarray) -> None:
    """Where zero costs leave no way downhill, search the tight steps breadth first."""
    rows, columns = mask.shape
    stride = columns + 2
    start = stride + 1
    parent = np.full(len(cost), -1)
    parent[start] = start
    queue = [start]
    for cell in queue:
        for offset in neighbour_offsets(stride):
            other = cell + offset
            tight = distance[cell, lane] + cost[other, lane] == distance[other, lane]
            if tight and parent[other] < 0 and cost[other, lane] < np.inf:
                parent[other] = cell
                queue.append(other)
    mask[:] = 0
    mask[0, 0] = 1
    cell = rows * stride + columns
    while cell > start:
        mask[cell // stride - 1, cell % stride - 1] = 1
        cell = parent[cell]
