"""The proof that a point of an LP is optimal, from multipliers for its rows."""

import numpy as np
from scipy import sparse

from inferopt.problems.programs.solving.compiled.simplex import CANCELLED, SUM_ERROR
from inferopt.problems.programs.solving.repair import rounding
from inferopt.problems.programs.solving.vertex import AT_UPPER, Vertex, basis_at


class DualProof:
    """For any duals y, c · x = (c − Aᵀy) · x + y · Ax, which the bounds limit."""

    def __init__(self, matrix: sparse.spmatrix) -> None:
        self._transposed = matrix.T.tocsr()
        self._sizes = abs(self._transposed)

    def holds(
        self, bounds: np.ndarray, objectives: np.ndarray, values: np.ndarray, duals: np.ndarray
    ) -> np.ndarray:
        """For each objective, whether its values reach that limit. `bounds` is a `Tableau`'s."""
        (lower, upper), columns = bounds, objectives.shape[1]
        is_open = np.isinf(np.where(duals > 0, upper[columns:], lower[columns:]))
        is_noise = np.abs(duals) <= CANCELLED * np.abs(duals).max(1, keepdims=True)
        duals = np.where(is_open | is_noise, 0, duals)
        reduced = objectives - (self._transposed @ duals.T).T
        reduced[np.abs(reduced) <= CANCELLED * (self._sizes @ np.abs(duals).T).T] = 0
        prices = np.hstack([reduced, duals])
        terms = prices * np.where(prices > 0, upper, np.where(prices < 0, lower, 0))
        missing = terms.sum(1) - (objectives * values).sum(1)
        error = SUM_ERROR * np.abs(terms).sum(1)
        return np.abs(missing) + error <= rounding(objectives, values, 1.0)

    def vertex(
        self,
        bounds: np.ndarray,
        objective: np.ndarray,
        levels: np.ndarray,
        prices: np.ndarray,
        basic: np.ndarray,
        pivots: int,
    ) -> Vertex | None:
        """Where a simplex ended, if that is proven optimal. Arrays cover variables, then rows."""
        values, duals = levels[: len(objective)], prices[len(objective) :]
        if not self.holds(bounds, objective[None], values[None], duals[None]).all():
            return None
        return Vertex(values, prices, basis_at(levels, bounds, basic), pivots)


def nonbasic_levels(basis: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Each variable at the bound that its status names, or at 0 if it has none."""
    levels = np.where(basis == AT_UPPER, bounds[1], bounds[0])
    return np.where(np.isfinite(levels), levels, 0.0)
