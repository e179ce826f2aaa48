"""Checking a solver's answer against the constraints as they were given.

Solvers allow an integer variable to miss a whole number by 10⁻⁶, which a large coefficient turns
into a real violation. So the answer is rounded first, and only then checked.
"""

import copy
from typing import Any

import numpy as np
from scipy import sparse

#: What a solver's own rounding may leave, where the numbers are near 1.
TOLERANCE = 1e-6
_LEFT_OVER = 1e-12


class Constraints:
    """row_bounds[0] ≤ matrix · x ≤ row_bounds[1], with bounds on x and some of it whole."""

    def __init__(
        self, matrix: Any, row_bounds: np.ndarray, bounds: np.ndarray, integer: np.ndarray
    ) -> None:
        self.matrix = sparse.csr_matrix(matrix, dtype=float)
        self.row_bounds, self.integer = row_bounds, integer
        self.bounds = self._tightened(bounds)

        # Each term may be off by its own share. A whole multiple of a whole number is exact, and
        # another multiple may stand for a fraction that the file rounded, such as 0.3333333.
        size, of_integer = np.abs(self.matrix.data), integer[self.matrix.indices]
        rounded = (size % 1 != 0) * (TOLERANCE * np.minimum(size, 1) + 1e-12 * size)
        self._margin_per_unit = self._like(
            np.where(of_integer, 1e-15 * size + rounded, 1e-8 * size)
        )
        continuous = self._like(size * ~of_integer)
        self._least_margin = TOLERANCE * np.minimum(1, continuous @ np.ones(len(integer)))
        # A side that should be 0 may hold what a modelling library's arithmetic has left of it.
        rows = np.repeat(np.arange(self.matrix.shape[0]), np.diff(self.matrix.indptr))
        smallest = np.ones(self.matrix.shape[0])
        np.minimum.at(smallest, rows[size > 0], size[size > 0])
        self._least_margin += _LEFT_OVER * smallest

    def with_limits(self, bounds: np.ndarray, row_bounds: np.ndarray) -> "Constraints":
        """The same rows between other bounds, which is far quicker than making them anew."""
        changed = copy.copy(self)
        changed.bounds, changed.row_bounds = self._tightened(bounds), row_bounds
        return changed

    def rounded(self, values: np.ndarray) -> np.ndarray:
        """The nearest values that are within their bounds, and whole where they must be."""
        return np.clip(np.where(self.integer, values.round(), values), *self.bounds) + 0.0

    def broken_rows(self, values: np.ndarray) -> np.ndarray:
        """The rows that these rounded values do not meet."""
        return np.flatnonzero(~self.are_met(values))

    def are_met(self, values: np.ndarray) -> np.ndarray:
        """Whether each row holds, for rounded values or for each of a stack of them."""
        activity = (self.matrix @ values.T).T
        margin = (self._margin_per_unit @ np.abs(values).T).T + self._least_margin
        return (activity >= self.row_bounds[0] - margin) & (activity <= self.row_bounds[1] + margin)

    def _tightened(self, bounds: np.ndarray) -> np.ndarray:
        whole_bounds = [np.ceil(bounds[0] - TOLERANCE), np.floor(bounds[1] + TOLERANCE)]
        return np.where(self.integer, whole_bounds, bounds)

    def _like(self, data: np.ndarray) -> Any:
        return sparse.csr_matrix((data, self.matrix.indices, self.matrix.indptr), self.matrix.shape)
