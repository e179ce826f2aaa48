"""A compiled simplex for small LPs, where a call into OR-Tools takes longer than the pivots do.

Its answers count only with a proof: their duals must bound the objective of the original program.
"""

import numpy as np

from inferopt.layers.support.kernels import kernel
from inferopt.problems.linear_program.careful import rounding
from inferopt.problems.linear_program.engine import scaled_rows
from inferopt.problems.linear_program.kept_model import KeptModel
from inferopt.problems.support.feasibility import Constraints

# Rows times columns. A pivot takes this many operations.
MAX_ENTRIES = 20_000
# Solves after which the tableau is put back, as each pivot adds rounding errors.
_RUN = 32
_ZERO = 1e-9


def is_small_lp(constraints: Constraints) -> bool:
    rows, columns = constraints.matrix.shape
    return 0 < rows * columns <= MAX_ENTRIES and not constraints.integer.any()


class SmallLP:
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
        self._is_at_vertex = False

    def maximise(self, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row, the best values or NaN, and whether they are optimal."""
        values, duals = np.empty(gains.shape), np.zeros((len(gains), self._transposed.shape[1]))
        for first in range(0, len(gains), _RUN):
            state, run = [part.copy() for part in self._start], slice(first, first + _RUN)
            _solve_each(*state, self._bounds, gains[run], values[run], duals[run])
        is_optimal = self._is_proven(gains, values, duals)
        if not self._is_at_vertex and is_optimal.all():
            self._start, self._is_at_vertex = state, True
        if not is_optimal.all():
            rest = np.flatnonzero(~is_optimal)
            values[rest], is_optimal[rest] = self._fallback.maximise(gains[rest])
        return values, is_optimal

    def _is_proven(self, gains: np.ndarray, values: np.ndarray, duals: np.ndarray) -> np.ndarray:
        """For any duals y, gains · x = (gains − Aᵀy) · x + y · Ax, which the bounds limit."""
        prices = np.hstack([gains - (self._transposed @ duals.T).T, duals])
        best = np.where(prices > 0, self._bounds[1], self._bounds[0])
        best[np.isinf(best) & (np.abs(prices) <= _ZERO)] = 0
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
    """Each solve starts where the last ended. The basic variables are tableau · the nonbasic."""
    rows, columns = tableau.shape
    prices = np.empty(columns)
    for solve in range(len(gains)):
        for j in range(columns):
            prices[j] = gains[solve, nonbasic[j]] if nonbasic[j] < columns else 0.0
        for i in range(rows):
            if basic[i] < columns and gains[solve, basic[i]] != 0:
                gain = gains[solve, basic[i]]
                for j in range(columns):
                    prices[j] += gain * tableau[i, j]
        for _ in range(10 * (rows + columns)):  # a cycle ends here, and fails its proof
            if not _improve(tableau, basic, nonbasic, levels, bounds, prices):
                break
        for j in range(columns):
            values[solve, j] = levels[j]
            if nonbasic[j] >= columns:
                duals[solve, nonbasic[j] - columns] = prices[j]


@kernel
def _improve(
    tableau: np.ndarray,
    basic: np.ndarray,
    nonbasic: np.ndarray,
    levels: np.ndarray,
    bounds: np.ndarray,
    prices: np.ndarray,
) -> bool:
    """Move the variable with the best price as far as it can go. False if none can, or forever."""
    entering, best_price = -1, _ZERO
    for j, variable in enumerate(nonbasic):
        if abs(prices[j]) > best_price and levels[variable] != bounds[int(prices[j] > 0), variable]:
            entering, best_price = j, abs(prices[j])
    if entering < 0:
        return False
    moved, sign = nonbasic[entering], np.sign(prices[entering])
    stopped, limit = moved, bounds[int(sign > 0), moved]
    step, leaving, steepest = abs(limit - levels[moved]), -1, np.inf
    for i, variable in enumerate(basic):
        rate = sign * tableau[i, entering]
        if abs(rate) > _ZERO:
            bound = bounds[int(rate > 0), variable]
            room = max(0.0, (bound - levels[variable]) / rate)
            if room < step or (room == step and abs(rate) > steepest):
                step, leaving, steepest, stopped, limit = room, i, abs(rate), variable, bound
    if not np.isfinite(step):
        return False
    levels[moved] += sign * step
    for i, variable in enumerate(basic):
        levels[variable] += sign * step * tableau[i, entering]
    levels[stopped] = limit
    if leaving >= 0:
        _pivot(tableau, prices, leaving, entering)
        basic[leaving], nonbasic[entering] = moved, stopped
    return True


@kernel
def _pivot(tableau: np.ndarray, prices: np.ndarray, leaving: int, entering: int) -> None:
    row, inverse = tableau[leaving], 1 / tableau[leaving, entering]
    for j in range(len(row)):
        row[j] *= -inverse
    row[entering] = inverse
    for i in range(len(tableau)):
        if i != leaving and tableau[i, entering] != 0:
            _substitute(tableau[i], row, entering)
    _substitute(prices, row, entering)


@kernel
def _substitute(expression: np.ndarray, row: np.ndarray, entering: int) -> None:
    factor, expression[entering] = expression[entering], 0.0
    for j in range(len(row)):
        expression[j] += factor * row[j]
