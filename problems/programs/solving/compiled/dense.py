"""The dense simplex from a given basis, for LPs of a few hundred rows and columns.

There the inverse of a basis fills in, so that a sparse solver's pivots are the slower ones. And a
whole tableau gives each edge's exact length, with which far fewer pivots are needed.
"""

from typing import Any

import numpy as np
from scipy import sparse

from inferopt.layers.support.kernels import kernel
from inferopt.problems.programs.solving.compiled.proof import DualProof, nonbasic_levels
from inferopt.problems.programs.solving.compiled.simplex import (
    ZERO,
    Tableau,
    pivot,
    primal_simplex,
)
from inferopt.problems.programs.solving.vertex import AT_LOWER, BASIC, Vertex


class DenseSimplex:
    """A `VertexSolver` for any number of threads. Duals prove its optima."""

    def __init__(self, matrix: Any) -> None:
        dense = sparse.csr_matrix(matrix, dtype=float).toarray()
        sizes = np.abs(dense).max(1)
        self._row_units = np.exp2(np.ceil(np.log2(np.where(sizes > 0, sizes, 1))))
        self._rates = dense / self._row_units[:, None]
        self._proof = DualProof(sparse.csr_matrix(self._rates))

    def maximise(
        self,
        gains: np.ndarray,
        bounds: np.ndarray,
        row_bounds: np.ndarray,
        start: np.ndarray | None,
    ) -> Vertex | None:
        """None also if `start` is not feasible. With none, variables start at lower bounds."""
        rows, columns = self._rates.shape
        limits = np.hstack([bounds, row_bounds / self._row_units])
        if start is None:
            start = np.repeat([AT_LOWER, BASIC], [columns, rows])
        levels = nonbasic_levels(start, limits)
        basic, nonbasic = columns + np.arange(rows), np.arange(columns)
        tableau = Tableau(self._rates.copy(), basic, nonbasic, levels, limits)
        if not _go_to_basis(tableau, start == BASIC):
            return None
        prices, objective = np.zeros(columns + rows), np.ascontiguousarray(gains, float)
        of_nonbasic, steps = primal_simplex(tableau, objective, np.empty(columns))
        prices[nonbasic] = of_nonbasic
        if found := self._proof.vertex(limits, gains, levels, prices, basic, steps):
            found.prices[columns:] /= self._row_units
        return found


@kernel
def _go_to_basis(tableau: Tableau, is_basic: np.ndarray) -> bool:
    """From the basis of the rows' activities. False if the new one is singular or not feasible."""
    rates, basic, nonbasic, levels, bounds = tableau
    no_prices = np.zeros(len(nonbasic))
    for column in np.flatnonzero(is_basic[: len(nonbasic)]):
        leaving, largest = -1, ZERO
        for i, variable in enumerate(basic):
            if not is_basic[variable] and abs(rates[i, column]) > largest:
                leaving, largest = i, abs(rates[i, column])
        if leaving < 0:
            return False
        pivot(rates, no_prices, leaving, column)
        basic[leaving], nonbasic[column] = column, basic[leaving]
    fixed = levels[nonbasic]
    for i, variable in enumerate(basic):
        level = 0.0
        for j in range(len(fixed)):
            level += rates[i, j] * fixed[j]
        levels[variable], slack = level, ZERO * (1 + abs(level))
        if not bounds[0, variable] - slack <= level <= bounds[1, variable] + slack:
            return False
    return True
