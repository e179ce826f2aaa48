"""What every simplex takes and returns."""

from typing import NamedTuple, Protocol

import numpy as np

#: In a basis, the status of a variable or a row. `FREE` is nonbasic at 0, for want of a bound.
AT_LOWER, BASIC, AT_UPPER, FREE = range(4)


class Vertex(NamedTuple):
    """An optimum, by the solver's word.

    Attributes:
        prices: the objective's rate of change with each variable's bound, and then each row's.
        basis: the status of each variable, and then of each row.
    """

    values: np.ndarray
    prices: np.ndarray
    basis: np.ndarray
    pivots: int


class VertexSolver(Protocol):
    """Solves LPs that have one matrix."""

    def maximise(
        self,
        gains: np.ndarray,
        bounds: np.ndarray,
        row_bounds: np.ndarray,
        start: np.ndarray | None,
    ) -> Vertex | None:
        """The optimum, or None if none was found. It depends on the basis `start`, and on no other.

        `bounds` has the variables' lower limits and their upper ones, and `row_bounds` the rows'.
        """


def basis_at(levels: np.ndarray, bounds: np.ndarray, basic: np.ndarray) -> np.ndarray:
    """The status of each variable and row, from its level and the places of the basic ones."""
    lower, upper = bounds
    basis = np.where(levels - lower <= upper - levels, AT_LOWER, AT_UPPER).astype(np.int8)
    basis[np.isinf(bounds).all(0)] = FREE
    basis[basic] = BASIC
    return basis
