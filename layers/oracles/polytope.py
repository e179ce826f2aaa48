"""The constraints behind an oracle, for losses that train on their geometry and call no solver."""

from typing import Any

import numpy as np
from scipy import sparse

from inferopt.layers.oracles.extreme_rays import TooManyRays, extreme_rays

#: The geometry is worked out on dense matrices.
MAX_VARIABLES = 2000
# Targets come in single precision, or were rounded when they were saved.
_TIGHT = 3e-5


class UnsuitableProgram(ValueError):
    """A program's form rules a method out. The message says why."""


class Polytope:
    """The solutions y with lower ≤ matrix · y ≤ upper, within bounds, and some of them whole.

    Args:
        matrix: one row for each constraint, dense or sparse.
        lower: the least value of each row, or one for all.
        upper: the greatest value of each row, or one for all.
        bounds: the least and the greatest value of the variables; each a number or a list.
        integer: which variables are whole, or one answer for all. Leave it False where every
            vertex is whole anyway, as for paths, flows and assignments.
        predicted: the variables that θ's entries stand for; by default, all of them in order.
        fixed: for each variable, its coefficient in the objective where θ does not give it.

    >>> at_most_two = Polytope([[1, 1, 1]], upper=2)
    >>> sorted(at_most_two.edges(np.array([1.0, 0.0, 0.0])).round().astype(int).tolist())
    [[-1, 0, 0], [0, 0, 1], [0, 1, 0]]
    """

    def __init__(
        self,
        matrix: Any,
        lower: Any = -np.inf,
        upper: Any = np.inf,
        bounds: Any = (0, 1),
        integer: Any = False,
        predicted: Any = None,
        fixed: Any = 0,
    ) -> None:
        matrix = sparse.csr_matrix(matrix, dtype=float)
        count, self.size = matrix.shape
        if self.size > MAX_VARIABLES:
            raise UnsuitableProgram(
                f"it has {self.size:,} variables, and the limit is {MAX_VARIABLES:,}"
            )
        self.matrix = matrix
        self.row_bounds = np.array([_each(side, count) for side in (lower, upper)])
        self.bounds = np.array([_each(side, self.size) for side in bounds])
        self.integer = _each(integer, self.size) != 0
        self.predicted = np.arange(self.size) if predicted is None else np.asarray(predicted)
        self.fixed = _each(fixed, self.size).copy()
        self.fixed[self.predicted] = 0
        # A bound is one more row.
        self._rows = sparse.vstack([matrix, sparse.identity(self.size)], "csr")
        self._limits = np.hstack([self.row_bounds, self.bounds])

    def completed(self, y: np.ndarray) -> np.ndarray:
        """Return every variable of an oracle's solution; by default, the solution itself.

        Args:
            y: as the oracle returns it, flattened.
        """
        if len(y) != self.size:
            raise ValueError(f"y_true has {len(y)} entries, for {self.size} variables")
        return y

    def normals(self, y: np.ndarray) -> np.ndarray:
        """Return, as rows, the outward normal of each constraint that is tight at a solution.

        An equality has two. The solution is optimal for every objective in their cone.

        Args:
            y: a value for every variable.
        """
        is_wide = self.integer & (self.bounds[1] - self.bounds[0] > 1)
        if is_wide.any():
            raise UnsuitableProgram(
                "it has integer variables that are not 0/1, so an optimum may lie where no "
                "constraint is tight"
            )
        at_lower, at_upper = self._tight(y)
        return np.vstack([-self._rows[at_lower].toarray(), self._rows[at_upper].toarray()])

    def edges(self, y: np.ndarray) -> np.ndarray:
        """Return, as rows, the step from a vertex to each of its neighbours, ignoring `integer`.

        An edge that never ends has a step of length 1.

        Args:
            y: a vertex. From another point, the steps lead as far as they can in each direction.
        """
        at_lower, at_upper = self._tight(y)
        equal = at_lower & at_upper
        normals = sparse.vstack([-self._rows[at_lower & ~equal], self._rows[at_upper & ~equal]])
        try:
            rays = extreme_rays(self._rows[equal].toarray(), normals.toarray())
        except TooManyRays as error:
            raise UnsuitableProgram(f"an optimum is so degenerate that {error}") from None
        rates, room = (self._rows @ rays.T).T, self._limits - self._rows @ y
        with np.errstate(divide="ignore", invalid="ignore"):
            lengths = np.where(rates > 0, room[1], room[0]) / rates
        is_slack = np.where(rates > 0, ~at_upper, ~at_lower) & (np.abs(rates) > 1e-9)
        length = np.where(is_slack, lengths, np.inf).min(1, initial=np.inf)
        return rays * np.where(np.isinf(length), 1, length)[:, None]

    def relaxed_optimum(self, theta: np.ndarray) -> np.ndarray:
        """Return the best vertex where no variable need be whole.

        Args:
            theta: the objective of the predicted variables.
        """
        from scipy.optimize import Bounds, LinearConstraint, milp

        objective = self.fixed.copy()
        objective[self.predicted] = theta
        rows = LinearConstraint(self.matrix, *self.row_bounds)
        result = milp(-objective, constraints=rows, bounds=Bounds(*self.bounds))
        if not result.success:
            raise UnsuitableProgram(f"its linear relaxation has no optimum: {result.message}")
        return result.x

    def _tight(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which rows and bounds are at their lower limit, and which at their upper one."""
        activity, sizes = self._rows @ y, abs(self._rows)
        margin = _TIGHT * (sizes @ (np.abs(y) + min(1, np.abs(y).max(initial=0))))
        slack = np.array([activity - self._limits[0], self._limits[1] - activity])
        if (broken := (slack < -10 * margin - 1e-9).any(0)).any():
            row, count = int(broken.argmax()), self.matrix.shape[0]
            what = f"constraint {row}" if row < count else f"the bounds of variable {row - count}"
            raise ValueError(f"y_true breaks {what}")
        is_equality = self._limits[0] == self._limits[1]
        return (slack[0] <= margin) | is_equality, (slack[1] <= margin) | is_equality


def _each(values: Any, count: int) -> np.ndarray:
    return np.broadcast_to(np.asarray(values, float), count)
