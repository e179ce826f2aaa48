"""Recognising a 0/1 knapsack with whole weights, and solving it by dynamic programming."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from inferopt.layers.support.kernels import kernel, thread_slices
from inferopt.problems.programs.model_files.program import Limits
from inferopt.problems.support.feasibility import Constraints

#: Items times capacity. A larger table takes longer to fill than a search takes as a rule.
MAX_CELLS = 1_000_000
# Two packings tie if their values differ by less than this share, as a solver would see it.
_TIE = 1e-7


@dataclass(frozen=True)
class Knapsack:
    """Weights and capacity are in `unit`s of the program's row, which is negative for a ≥ row."""

    weights: np.ndarray
    capacity: int
    unit: float

    @classmethod
    def of(cls, constraints: Constraints) -> "Knapsack | None":
        """The knapsack that these constraints are, if they are one."""
        is_binary = constraints.integer.all() and (constraints.bounds.T == [0, 1]).all()
        if constraints.matrix.shape[0] != 1 or not is_binary:
            return None
        row, (lower, upper) = constraints.matrix.toarray()[0], constraints.row_bounds[:, 0]
        sign, limit, other = (1, upper, lower) if upper < np.inf else (-1, -lower, -upper)
        weights = sign * row
        is_whole = (weights % 1 == 0).all() and 0 <= weights.min() <= weights.max() < 2**40
        if not is_whole or not weights.any() or other > -np.inf or not 0 <= limit < np.inf:
            return None
        unit = int(np.gcd.reduce(weights := weights.astype(np.int64)))
        capacity = int(min(limit, weights.sum()) // unit)
        fits = len(weights) * (capacity + 1) <= MAX_CELLS
        return cls(weights // unit, capacity, sign * unit) if fits else None

    @property
    def cells(self) -> int:
        """The work of one solve."""
        return len(self.weights) * (self.capacity + 1)

    def capacities(self, limits: Sequence[Limits], count: int) -> np.ndarray | None:
        """Of each instance, or None if its limits make it another kind of program."""
        found = np.full(count, self.capacity)
        for row, own in enumerate(limits):
            for part, _, _, value in own:
                room = min(value / self.unit, self.weights.sum())
                if part != "row_bounds" or not 0 <= room * len(self.weights) <= MAX_CELLS:
                    return None
                found[row] = int(room)
        return found

    def maximise(self, gains: np.ndarray, capacities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """An optimum for each row, and whether it is the only one."""
        gains = np.ascontiguousarray(gains, float)
        solutions, is_unique = np.zeros(gains.shape), np.empty(len(gains), bool)

        def solve(rows: slice) -> None:
            _pack_each(
                self.weights, capacities[rows], gains[rows], solutions[rows], is_unique[rows]
            )

        thread_slices(solve, len(gains), grain=max(1, MAX_CELLS // self.cells))
        return solutions, is_unique


@kernel
def _pack_each(
    weights: np.ndarray,
    capacities: np.ndarray,
    gains: np.ndarray,
    solutions: np.ndarray,
    is_unique: np.ndarray,
) -> None:
    # best[k, room] is the most that the first k items can be worth in so much room.
    best = np.zeros((len(weights) + 1, capacities.max() + 1))
    for row in range(len(gains)):
        capacity, values = capacities[row], gains[row]
        for item, weight in enumerate(weights):
            before, after, value = best[item], best[item + 1], values[item]
            for room in range(min(weight, capacity + 1)):
                after[room] = before[room]
            for room in range(weight, capacity + 1):
                after[room] = max(before[room], before[room - weight] + value)
        room, is_unique[row] = capacity, True
        for item in range(len(weights) - 1, -1, -1):
            if weights[item] <= room:
                lead = best[item, room - weights[item]] + values[item] - best[item, room]
                is_unique[row] &= abs(lead) > _TIE * best[-1, capacity]
                if lead > 0:
                    solutions[row, item], room = 1.0, room - weights[item]
