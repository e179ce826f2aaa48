"""The oracle: routes y that maximise θᵀg(y) + h(y), the prizes collected less the driving time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from inferopt.layers import Oracle
from inferopt.layers.support.kernels import thread_map
from inferopt.problems.dispatch.effort import Effort
from inferopt.problems.dispatch.instance import Routes, Wave
from inferopt.problems.dispatch.solutions import WAITS, as_vector, first_stops

#: θ = 1 is a prize of this many seconds of driving, about the detour for one more stop.
PRIZE_UNIT = 300.0
# Beyond any route's cost, and small enough for the solvers' integers.
_MAX_PRIZE = 1e8


def served(y: np.ndarray, wave: Wave) -> np.ndarray:
    """g(y): 1 for each order that leaves now."""
    return (y != WAITS).astype(y.dtype)


def negated_driving_time(y: np.ndarray, wave: Wave) -> float:
    """h(y), in the unit of the prizes."""
    durations, places, leaves = wave.network.durations, wave.orders.location, y != WAITS
    following = np.where(y > 0, places[y.astype(int).clip(min=1) - 1], 0)
    driven = durations[0, places[first_stops(y)]].sum() + durations[places, following][leaves].sum()
    return -float(driven) / PRIZE_UNIT


class RoutingOracle(Oracle):
    """A heuristic for one wave. The instance is a `Wave`, and θ has a prize per open order."""

    exact = False
    g_is_zero_one = True

    def __init__(self) -> None:
        self.g, self.h = served, negated_driving_time

    def route(self, wave: Wave, prizes: np.ndarray) -> Routes:
        """Return routes that serve every order that must leave, and the others that pay.

        Args:
            wave: the open orders.
            prizes: one for each order, in seconds.
        """
        raise NotImplementedError

    def solve(self, theta: np.ndarray, instance: Any = None) -> np.ndarray:
        if not isinstance(instance, Wave) or theta.shape != (len(instance),):
            raise ValueError("it needs a Wave as its instance, and one prize for each open order")
        prizes = np.clip(PRIZE_UNIT * theta.astype(float), -_MAX_PRIZE, _MAX_PRIZE)
        return as_vector(self.route(instance, prizes), len(instance))


class PrizeCollecting(RoutingOracle):
    """Our compiled search. A batch is solved on every core, with the same answers on any number.

    Args:
        problem: a `Dispatch`, whose `search` settings are used; by default, their defaults.
    """

    def __init__(self, problem: Any = None) -> None:
        super().__init__()
        self.effort: Effort = Effort() if problem is None else problem.effort

    def route(self, wave: Wave, prizes: np.ndarray) -> Routes:
        return self.effort.route(wave, prizes)

    def solve_batch(self, thetas: np.ndarray, instances: Sequence[Any] | None = None) -> Any:
        pairs = zip(thetas, instances or [None] * len(thetas), strict=True)
        return thread_map(lambda pair: self.solve(*pair), pairs)
