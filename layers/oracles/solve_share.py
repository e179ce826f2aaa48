"""How many of a cached oracle's queries go to the solver."""

import math
from numbers import Real
from typing import Any

import numpy as np

# Solves are saved up to this many, so that they can share the cores.
GROUP = 16
# With "auto": the share never falls under this, so that a pool that goes stale is noticed.
LEAST_SHARE = 0.025
# The shortfall from which every query is solved. Under it, the share falls as this power.
FULL_SHORTFALL, POWER = 0.16, 6
# The shortfall is the larger of two averages: over about this many of the latest solves, and over
# all but the first few. So the share rises at once but falls slowly. Late in training a pool
# seems good, as it holds each instance's last answers, while the fine steps still need fresh ones.
MEMORY, FIRST_SOLVES = 16, 200


class SolveShare:
    """A fixed share, or with "auto" one that follows the pool's *shortfall*.

    A loss learns from the solver's lead over the target. The shortfall is the part of that lead
    which the pool's best solution misses. It depends on neither the scale of θ nor a constant in
    the objective. Where there is no target, a good solution of the pool stands in for it.
    """

    def __init__(self, solve_ratio: Any) -> None:
        self.setting = require_solve_ratio("solve_ratio", solve_ratio)
        self._averages, self._solves, self._credit = np.full(2, FULL_SHORTFALL), 0.0, 0.0

    @property
    def shortfall(self) -> float:
        return float(max(self._averages))

    @property
    def ratio(self) -> float:
        if not isinstance(self.setting, str):
            return self.setting
        return min(1.0, max(LEAST_SHARE, (self.shortfall / FULL_SHORTFALL) ** POWER))

    def take(self, queries: int) -> int:
        """How many of these queries to solve now."""
        self._credit += self.ratio * queries
        due = min(queries, math.floor(self._credit + 1e-9))
        if due < min(queries, GROUP):
            return 0
        self._credit -= due
        return due

    def observe(self, behind: np.ndarray, signal: np.ndarray) -> None:
        """For each fresh solve, its lead over the pool's best solution, and over the reference."""
        missed = behind > 0
        shortfall = (behind[missed] / np.maximum(signal, behind)[missed]).sum() / len(behind)
        self._solves += len(behind)
        memories = np.array([MEMORY, max(MEMORY, self._solves - FIRST_SOLVES)])
        self._averages += (1 - (1 - 1 / memories) ** len(behind)) * (shortfall - self._averages)

    def to_array(self) -> np.ndarray:
        return np.array([*self._averages, self._solves, self._credit])

    def restore(self, array: np.ndarray) -> None:
        self._averages, (self._solves, self._credit) = array[:2].copy(), array[2:].tolist()


def require_solve_ratio(name: str, value: Any) -> float | str:
    if isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) <= 1:
        return float(value)
    if isinstance(value, str) and value == "auto":
        return value
    raise ValueError(f"{name} must be auto or a number from 0 to 1, got {value!r}")
