"""Active sets for Ω = ½‖μ‖², solved exactly by Wolfe's minimum-norm-point method."""

import numpy as np

from inferopt.layers.frank_wolfe.active_sets import LEAST_WEIGHT, ActiveSets, Vertices
from inferopt.layers.frank_wolfe.wolfe import add_vertices, append_vertex, pull_back_rows


class QuadraticSets(ActiveSets):
    """Holds the arrays that the kernels of `wolfe` work on, and grows them as needed.

    A record is a vertex's point, then its offset, then its solution where that is not the point.
    """

    def __init__(self, targets: np.ndarray, first: Vertices, tolerance: float) -> None:
        count, self.size = targets.shape
        self.targets, self.tolerance = targets, tolerance
        self.solution_shape = first.solutions.shape[1:]
        self.solutions_are_points = np.may_share_memory(first.solutions, first.points)
        self.origins, self.means = first.points.copy(), first.points.copy()
        self.records = self._records(first)[:, None].copy()
        self.weights, self.gains = np.ones((count, 1)), first.offsets[:, None].copy()
        self.factors, self.lifts = np.ones((count, 1, 1)), np.ones(count)
        self.counts = np.ones(count, np.int64)

    def directions(self, rows: np.ndarray) -> np.ndarray:
        return self.targets[rows] - self.means[rows]

    def add(self, rows: np.ndarray, vertices: Vertices) -> np.ndarray:
        self._make_room()
        sets = (self.records, self.weights, self.gains, self.factors, self.lifts, self.counts)
        geometry = (self.targets, self.origins, self.means)
        return add_vertices(rows, self._records(vertices), *sets, *geometry, self.tolerance)

    def extend(self, row: int, vertex: Vertices) -> None:
        self._make_room()
        active_set = (self.records[row], self.weights[row], self.gains[row], self.factors[row])
        arrival, origin = self._records(vertex)[0], self.origins[row]
        if count := append_vertex(
            active_set, self.counts[row], arrival, 0.0, origin, self.lifts[row]
        ):
            self.counts[row] = count
            self.weights[row, count - 1] += LEAST_WEIGHT

    def padded(self) -> tuple[Vertices, np.ndarray]:
        slots = np.arange(self.counts.max())
        used = slots < self.counts[:, None]
        records = self.records[np.arange(len(used))[:, None], slots * used]
        points, offsets = records[..., : self.size], records[..., self.size]
        solutions = points if self.solutions_are_points else records[..., self.size + 1 :]
        solutions = solutions.reshape(*used.shape, *self.solution_shape)
        return Vertices(solutions, points, offsets), self.weights[:, : len(slots)] * used

    def pull_back(self, values: np.ndarray) -> np.ndarray:
        values = np.ascontiguousarray(values)
        return pull_back_rows(values, self.records, self.factors, self.counts, self.origins)

    def _records(self, vertices: Vertices) -> np.ndarray:
        parts = [vertices.points, vertices.offsets[:, None]]
        if not self.solutions_are_points:
            parts.append(vertices.solutions.reshape(len(vertices.solutions), -1))
        return np.concatenate(parts, axis=1)

    def _make_room(self) -> None:
        count, old = self.weights.shape
        if self.counts.max() < old:
            return
        # No more than size + 1 vertices are affinely independent.
        new = min(max(16, 2 * old), self.size + 2)

        def grown(array: np.ndarray, *shape: int) -> np.ndarray:
            larger = np.zeros((count, new, *shape))
            larger[tuple(map(slice, array.shape))] = array
            return larger

        self.records = grown(self.records, self.records.shape[2])
        self.weights, self.gains = grown(self.weights), grown(self.gains)
        self.factors = grown(self.factors, new)
