"""The program as an oracle."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from inferopt.layers import Oracle
from inferopt.layers.support.kernels import thread_map

if TYPE_CHECKING:
    from inferopt.problems.linear_program.problem import LinearProgram


class ProgramOracle(Oracle):
    """Solves a user's LP or MILP, with θ as the coefficients of the variables in their table.

    A solution y gives every variable of the model. The coefficients of the variables that the
    table leaves out are the h of the objective θᵀg(y) + h(y).

    Args:
        problem: holds the model and says which variables are predicted.
    """

    def __init__(self, problem: "LinearProgram") -> None:
        self.solver, self.listed = problem.solver, problem.listed
        self.fixed = problem.fixed_gains / problem.schema.unit
        if len(self.listed) < len(self.fixed):
            self.g, self.h = self._of_table, self._fixed_part

    def solve_batch(self, thetas: np.ndarray, instances: Sequence[Any] | None = None) -> Any:
        gains = np.tile(self.fixed, (len(thetas), 1))
        gains[:, self.listed] = thetas
        return thread_map(lambda row: self.solver.maximise(row)[0], gains)

    def _of_table(self, y: np.ndarray, *_: Any) -> np.ndarray:
        return y[self.listed]

    def _fixed_part(self, y: np.ndarray, *_: Any) -> float:
        return float(self.fixed @ y)
