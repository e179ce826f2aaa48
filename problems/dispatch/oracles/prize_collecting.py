"""The oracle: routes y that maximise θᵀg(y) + h(y), the prizes collected less the driving time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from inferopt.layers import Oracle
from inferopt.layers.support.kernels import thread_map
from inferopt.problems.dispatch.instance import Routes, Wave, next_wave
from inferopt.problems.dispatch.prizes.units import PRIZE_UNIT, prize_unit
from inferopt.problems.dispatch.search.effort import Effort
from inferopt.problems.dispatch.search.trips import SPELL
from inferopt.problems.dispatch.simulation.checker import check
from inferopt.problems.dispatch.simulation.solutions import WAITS, as_routes, as_vector, first_stops

# Beyond any route's cost, and small enough for the solvers' integers.
_MAX_PRIZE = 1e8


def served(y: np.ndarray, wave: Wave) -> np.ndarray:
    """g(y): 1 for each order that leaves now, and for each van minus its spells away."""
    if (vans := wave.vans) is None:
        return (y != WAITS).astype(y.dtype)
    g, step = ((y != WAITS) & wave.is_priced).astype(y.dtype), wave.outlook.wave_seconds
    for van, trip in check(as_routes(y, len(vans)), wave).trips.items():
        away = min(next_wave(trip.back - wave.now, step), vans.end[van] - wave.now)
        g[len(wave) + van] = -away / SPELL
    return g


def negated_driving_time(y: np.ndarray, wave: Wave) -> float:
    """h(y), in the unit of the prizes. With a fleet, it has the wave's other costs too."""
    if wave.vans is not None:
        return -check(as_routes(y, len(wave.vans)), wave).cost / prize_unit(wave.outlook)
    durations, places, leaves = wave.network.durations, wave.orders.location, y != WAITS
    following = np.where(y > 0, places[y.astype(int).clip(min=1) - 1], 0)
    driven = durations[0, places[first_stops(y)]].sum() + durations[places, following][leaves].sum()
    return -float(driven) / PRIZE_UNIT


class RoutingOracle(Oracle):
    """A heuristic for one wave. The instance is a `Wave`, and θ has a prize per open order.

    With a fleet, θ then has a price for each van's time away.
    """

    exact = False
    g_is_zero_one = True

    def __init__(self, problem: Any = None) -> None:
        self.g, self.h = served, negated_driving_time
        self.g_is_zero_one = not getattr(problem, "has_fleet", False)

    def route(self, wave: Wave, prizes: np.ndarray) -> Routes:
        """Return routes that serve every order that must leave, and the others that pay.

        Args:
            wave: the open orders.
            prizes: one for each order, in seconds.
        """
        raise NotImplementedError

    def solve(self, theta: np.ndarray, instance: Any = None) -> np.ndarray:
        if not isinstance(instance, Wave) or theta.shape != instance.is_priced.shape:
            raise ValueError("it needs a Wave as its instance, and one prize for each open order")
        prizes = np.clip(
            prize_unit(instance.outlook) * theta.astype(float), -_MAX_PRIZE, _MAX_PRIZE
        )
        return as_vector(self.route(instance, prizes), len(instance), instance.van_count)


class PrizeCollecting(RoutingOracle):
    """Our compiled search. A batch is solved on every core, with the same answers on any number.

    Args:
        problem: a `Dispatch`, whose `search` settings are used; by default, their defaults.
    """

    def __init__(self, problem: Any = None) -> None:
        super().__init__(problem)
        self.effort: Effort = Effort() if problem is None else problem.effort

    def route(self, wave: Wave, prizes: np.ndarray) -> Routes:
        return self.effort.route(wave, prizes)

    def solve_batch(self, thetas: np.ndarray, instances: Sequence[Any] | None = None) -> Any:
        pairs = zip(thetas, instances or [None] * len(thetas), strict=True)
        return thread_map(lambda pair: self.solve(*pair), pairs)
