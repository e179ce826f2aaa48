"""Wolfe's method: the best point in the hull of a few vertices, updated as one more arrives.

Vertices are measured from an origin, as q = point − origin. The weights maximise
gainsᵀw − ½wᵀMw, with M = lift + QQᵀ and gain = (target − origin)ᵀq + offset. M is positive
definite exactly when the vertices are affinely independent, and its Cholesky factor is kept.
"""

import numpy as np

from inferopt.layers.frank_wolfe import cholesky
from inferopt.layers.frank_wolfe.cholesky import add_multiple, dot
from inferopt.layers.support.kernels import kernel

# A vertex whose squared distance to the others' affine hull is below this share lies in it.
DEPENDENT = 1e-12
ROUNDING = 1e-14


@kernel
def add_vertices(
    rows: np.ndarray,
    arrivals: np.ndarray,
    records: np.ndarray,
    weights: np.ndarray,
    gains: np.ndarray,
    factors: np.ndarray,
    lifts: np.ndarray,
    counts: np.ndarray,
    targets: np.ndarray,
    origins: np.ndarray,
    means: np.ndarray,
    tolerance: float,
) -> np.ndarray:
    size = targets.shape[1]
    improved = np.zeros(len(rows), np.bool_)
    for number, row in enumerate(rows):
        arrival, count, mean, origin = arrivals[number], counts[row], means[row], origins[row]
        active_set = (records[row], weights[row], gains[row], factors[row])
        step, direction = arrival[:size] - mean, targets[row] - mean
        gap = dot(direction, step, size) + arrival[size]
        for slot in range(count):
            gap -= weights[row, slot] * records[row, slot, size]
        length = dot(step, step, size)
        noise = ROUNDING * (np.sqrt(length * dot(direction, direction, size)) + abs(arrival[size]))
        if gap <= tolerance * length + noise:
            continue
        if count == 1:
            # The lift takes the polytope's own scale, which keeps M well conditioned.
            lifts[row], lone = length or 1.0, mean - origin
            factors[row, 0, 0] = np.sqrt(lifts[row] + dot(lone, lone, size))
        gain = dot(targets[row] - origin, arrival[:size] - origin, size) + arrival[size]
        larger = append_vertex(active_set, count, arrival, gain, origin, lifts[row])
        if larger == 0:
            continue
        counts[row] = count = _reoptimise(active_set, larger)
        improved[number] = (records[row, count - 1] == arrival).all()
        mean[:] = 0
        for slot in range(count):
            add_multiple(mean, weights[row, slot], records[row, slot], size)
    return improved


@kernel
def append_vertex(
    active_set: tuple, count: int, arrival: np.ndarray, gain: float, origin: np.ndarray, lift: float
) -> int:
    """Return the new count, or 0 if the vertex brings nothing."""
    records, weights, gains, factor = active_set
    size, weight = len(origin), 0.0
    q = arrival[:size] - origin
    square, base = lift + dot(q, q, size), lift - dot(origin, q, size)
    while True:
        column = np.empty(count)
        for slot in range(count):
            column[slot] = base + dot(records[slot], q, size)
        cholesky.solve_lower(factor, column)
        distance = square - dot(column, column, count)
        if distance > DEPENDENT * square and count <= size:
            break
        # The vertex is a combination of the others. If its offset is better, it replaces one.
        cholesky.solve_upper(factor, column)
        offsets = records[:count, size]
        advantage = arrival[size] - (column * offsets).sum()
        if weight == 0 and advantage <= 1e-9 * np.abs(offsets - arrival[size]).max() + ROUNDING:
            return 0
        leaving, moved = _first_to_vanish(weights, -column, np.inf)
        add_multiple(weights, -moved, column, count)
        weight += moved
        count = _drop(active_set, count, leaving)
    records[count], weights[count], gains[count] = arrival, weight, gain
    factor[count, :count], factor[count, count] = column, np.sqrt(distance)
    return count + 1


@kernel
def _reoptimise(active_set: tuple, count: int) -> int:
    """Walk towards the best point of the affine hull, dropping each vertex that gets in the way."""
    _, weights, gains, factor = active_set
    while count > 1:
        step = cholesky.solve_with_sum(factor, gains[:count], 1.0) - weights[:count]
        leaving, length = _first_to_vanish(weights, step, 1.0)
        add_multiple(weights, length, step, count)
        if leaving < 0:
            break
        count = _drop(active_set, count, leaving)
    weights[:count] = np.maximum(weights[:count], 0) / weights[:count].sum()
    return count


@kernel
def _first_to_vanish(weights: np.ndarray, step: np.ndarray, limit: float) -> tuple[int, float]:
    leaving = -1
    for slot in range(len(step)):
        if step[slot] < -ROUNDING and weights[slot] <= -limit * step[slot] + ROUNDING:
            leaving, limit = slot, min(limit, max(weights[slot], 0.0) / -step[slot])
    return leaving, limit


@kernel
def _drop(active_set: tuple, count: int, leaving: int) -> int:
    records, weights, gains, factor = active_set
    cholesky.delete(factor, count, leaving)
    for slot in range(leaving, count - 1):
        weights[slot], gains[slot] = weights[slot + 1], gains[slot + 1]
        here, after = records[slot], records[slot + 1]
        for index in range(np.uint64(len(here))):
            here[index] = after[index]
    return count - 1


@kernel
def pull_back_rows(
    values: np.ndarray,
    records: np.ndarray,
    factors: np.ndarray,
    counts: np.ndarray,
    origins: np.ndarray,
) -> np.ndarray:
    gradients = np.zeros_like(origins)
    size = origins.shape[1]
    for row, count in enumerate(counts):
        moves = cholesky.solve_with_sum(factors[row], values[row, :count], 0.0)
        for slot in range(1, count):
            edge = records[row, slot, :size] - records[row, 0, :size]
            add_multiple(gradients[row], moves[slot], edge, size)
    return gradients
