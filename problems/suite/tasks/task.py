"""What the four optimisation problems have in common."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from inferopt.layers import OracleError, Polytope
from inferopt.layers.support.kernels import thread_slices
from inferopt.problems.contract import Rows

#: How many seconds a solve may take. An answer that is not proven by then is an error.
SECONDS = 600.0
# Predictions that differ by less count as tied, as in PyEPO's unambiguous regret.
_TIE = 1e-5


class Task:
    """Maximises θᵀy exactly, for θ = `sense` × the costs.

    Attributes:
        entries: the length of θ.
        sense: −1 for costs, which are minimised, or 1 for values.
        noun: what the field calls an entry of those.
        columns: the header of `rows`.
        has_ties: whether a prediction can have several optima.
        grain: how many solves are worth the waking of another thread.
        precision: the share of θ's range by which a proven solution may miss the optimum.
    """

    entries: int
    sense: ClassVar[int] = -1
    noun: ClassVar[str] = "cost"
    columns: ClassVar[tuple[str, ...]]
    has_ties: ClassVar[bool] = True
    grain: int = 1
    precision: ClassVar[float] = 1e-10

    def solve(self, thetas: np.ndarray) -> np.ndarray:
        """A checked optimum for each row, on as many threads as torch uses."""
        solutions, bounds = self.search(thetas, SECONDS)
        if not np.isnan(bounds).all():
            raise OracleError(f"no optimum was proven in {SECONDS:g} s")
        return solutions

    def search(self, thetas: np.ndarray, seconds: float) -> tuple[np.ndarray, np.ndarray]:
        """Checked solutions; and for each an upper bound on θᵀy, or NaN if it is optimal."""
        if thetas.shape[1:] != (self.entries,):
            raise ValueError(f"θ has shape {thetas.shape[1:]}, for {self.entries} entries")
        thetas = np.ascontiguousarray(thetas, float)
        solutions, bounds = np.zeros(thetas.shape), np.full(len(thetas), np.nan)

        def solve_some(rows: slice) -> None:
            is_proven = self._solve_quickly(thetas[rows], solutions[rows])
            for row in rows.start + np.flatnonzero(~is_proven):
                solutions[row], bounds[row] = self.solve_by_or_tools(
                    thetas[row], seconds, solutions[row]
                )

        thread_slices(solve_some, len(thetas), self.grain)
        if not self.are_feasible(solutions).all():
            raise OracleError("the solver's answer breaks a constraint")
        return solutions, bounds

    def worst_optima(self, predicted: np.ndarray, true: np.ndarray) -> np.ndarray:
        """Of the solutions that are optimal for each rounded θ, the worst for the true θ."""
        rounded = np.round(predicted.astype(float) / _TIE)
        # The true θ only breaks ties, as all its entries together weigh less than one step.
        return self.solve(rounded - 0.5 * true / (np.abs(true).sum(1, keepdims=True) + 1e-300))

    def solve_by_or_tools(
        self, theta: np.ndarray, seconds: float, known: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """As `search`, for one θ. `known` is a solution to fall back on."""
        raise NotImplementedError

    def are_feasible(self, solutions: np.ndarray) -> np.ndarray:
        """For each row. This shares no code with the solvers."""
        raise NotImplementedError

    def polytope(self) -> Polytope:
        """For the losses that call no solver."""
        raise NotImplementedError

    def rows(self, solution: np.ndarray) -> Rows:
        """A solution, as the user's CSV states it."""
        raise NotImplementedError

    def _solve_quickly(self, thetas: np.ndarray, solutions: np.ndarray) -> np.ndarray:
        """Fill in the solutions, which start at 0. Return which are proven optimal."""
        raise NotImplementedError


def by_integer_program(
    theta: np.ndarray,
    known: np.ndarray,
    minimise: Callable[[np.ndarray], tuple[np.ndarray | None, float]],
) -> tuple[np.ndarray, float]:
    """For `solve_by_or_tools`. `minimise` gives a solution for costs, or None, and a bound."""
    # SCIP's tolerances are absolute, and it takes 10²⁰ for infinity.
    unit = np.abs(theta).max() / 1e6 or 1
    found, least = minimise(-theta / unit)
    best = known if found is None or theta @ known > theta @ found else found
    is_proven = -least <= theta @ best / unit + 1e-4
    return best, np.nan if is_proven else -least * unit
