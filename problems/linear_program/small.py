"""Compiled solvers for small programs, where a call into OR-Tools takes longer than the pivots do.

Their answers count only with a proof: duals must bound the objective of the original program.
"""

import numpy as np

from inferopt.layers.support.kernels import kernel
from inferopt.problems.linear_program.branching import branch_and_bound
from inferopt.problems.linear_program.careful import rounding
from inferopt.problems.linear_program.engine import scaled_rows
from inferopt.problems.linear_program.kept_model import KeptModel
from inferopt.problems.linear_program.simplex import ZERO, climb, row_multipliers
from inferopt.problems.support.feasibility import Constraints

# Rows times columns. A pivot takes this many operations.
MAX_ENTRIES = 20_000
# In a flow, where no variable is in over two rows, a pivot changes few rows. So it may be larger.
FLOW_FACTOR, MAX_FLOW_COLUMNS = 20, 1200
# Solves after which the tableau is put back, as each pivot adds rounding errors.
_RUN = 32
# The operations after which a search is left to SCIP, which takes about as long to start.
_SEARCH_WORK = 3_000_000


def is_small(constraints: Constraints) -> bool:
    rows, columns = constraints.matrix.shape
    is_flow = not constraints.integer.any() and constraints.matrix.getnnz(0).max() <= 2
    factor = FLOW_FACTOR if is_flow and columns <= MAX_FLOW_COLUMNS else 1
    return 0 < rows * columns <= factor * MAX_ENTRIES


class SmallProgram:
    """Used as a `KeptModel` is. One of those gives the first point, and whatever is not proven."""

    def __init__(self, constraints: Constraints, seconds: float) -> None:
        self._fallback = KeptModel(constraints, seconds)
        matrix, row_bounds = scaled_rows(constraints)
        self._transposed, self._bounds = (
            matrix.T.tocsr(),
            np.hstack([constraints.bounds, row_bounds]),
        )
        rows, columns = matrix.shape
        point = self._fallback.maximise(np.zeros((1, columns)))[0][0]
        # Each row's activity is one more variable. Those start as the basis.
        levels = np.clip(np.concatenate([point, matrix @ point]), *self._bounds)
        self._start = [matrix.toarray(), columns + np.arange(rows), np.arange(columns), levels]
        self._is_at_vertex, self._matrix = False, matrix.toarray()
        self._max_steps = _SEARCH_WORK // ((rows + 4) * columns)
        self._integer = np.concatenate([constraints.integer, np.zeros(rows, bool)])

    def maximise(self, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row, the best values or NaN, and whether they are optimal."""
        values, is_optimal, end = self._solve_in_runs(gains, _RUN)
        if not self._is_at_vertex and is_optimal.all():
            self._start, self._is_at_vertex = end, True
        if not is_optimal.all():
            rest = np.flatnonzero(~is_optimal)
            values[rest], is_optimal[rest] = self._fallback.maximise(gains[rest])
        return values, is_optimal

    def from_start(self, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each row on its own, and whether its values are optimal. Threads may share this."""
        return self._solve_in_runs(gains, 1)[:2]

    def _solve_in_runs(
        self, gains: np.ndarray, length: int
    ) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
        """The values, whether they are proven, and the state of the simplex at the end."""
        values, duals = np.empty(gains.shape), np.zeros((len(gains), self._transposed.shape[1]))
        is_optimal, has_integers, state = (
            np.zeros(len(gains), bool),
            self._integer.any(),
            self._start,
        )
        for first in range(0, len(gains), length):
            state, run = [part.copy() for part in self._start], slice(first, first + length)
            if has_integers:
                program = self._bounds, self._matrix, self._integer, self._max_steps
                _search_each(*state, *program, gains[run], values[run], is_optimal[run])
            else:
                _solve_each(*state, self._bounds, gains[run], values[run], duals[run])
        return values, is_optimal if has_integers else self._is_proven(gains, values, duals), state

    def _is_proven(self, gains: np.ndarray, values: np.ndarray, duals: np.ndarray) -> np.ndarray:
        """For any duals y, gains · x = (gains − Aᵀy) · x + y · Ax, which the bounds limit."""
        prices = np.hstack([gains - (self._transposed @ duals.T).T, duals])
        best = np.where(prices > 0, self._bounds[1], self._bounds[0])
        best[np.isinf(best) & (np.abs(prices) <= ZERO)] = 0
        missing = (prices * best).sum(1) - (gains * values).sum(1)
        return np.abs(missing) <= rounding(gains, values, 1.0)


@kernel
def _solve_each(
    tableau: np.ndarray,
    basic: np.ndarray,
    nonbasic: np.ndarray,
    levels: np.ndarray,
    bounds: np.ndarray,
    gains: np.ndarray,
    values: np.ndarray,
    duals: np.ndarray,
) -> None:
    """Each solve starts where the last ended."""
    for solve in range(len(gains)):
        prices = climb(tableau, basic, nonbasic, levels, bounds, gains[solve])
        values[solve] = levels[: len(nonbasic)]
        row_multipliers(nonbasic, prices, duals[solve])


@kernel
def _search_each(
    tableau: np.ndarray,
    basic: np.ndarray,
    nonbasic: np.ndarray,
    levels: np.ndarray,
    bounds: np.ndarray,
    matrix: np.ndarray,
    integer: np.ndarray,
    max_steps: int,
    gains: np.ndarray,
    values: np.ndarray,
    is_proven: np.ndarray,
) -> None:
    """Each relaxation starts where the last ended, and its search works on a copy."""
    for k in range(len(gains)):
        prices = climb(tableau, basic, nonbasic, levels, bounds, gains[k])
        root = tableau.copy(), basic.copy(), nonbasic.copy(), levels.copy(), bounds.copy(), prices
        is_proven[k] = branch_and_bound(*root, matrix, integer, gains[k], max_steps, values[k])
