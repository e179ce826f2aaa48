"""PyVRP as the reference oracle. It needs the extra `inferopt-torch[pyvrp]`."""

import warnings
from importlib.util import find_spec
from typing import Any

import numpy as np

from inferopt.layers.support.arguments import require_int
from inferopt.problems.dispatch.instance import Routes, Wave
from inferopt.problems.dispatch.oracle import RoutingOracle
from inferopt.problems.support.errors import InputError


class PyVRP(RoutingOracle):
    """PyVRP's search at its default settings (Wouda, Lan and Kool, 2024).

    Args:
        iterations: PyVRP's own, each of which is a whole local search.
        seed: of its random numbers.
    """

    def __init__(self, iterations: int = 1000, seed: int = 0) -> None:
        super().__init__()
        require_pyvrp()
        self.iterations = require_int("iterations", iterations)
        self.seed = require_int("seed", seed, 0, 2**32 - 1)

    def route(self, wave: Wave, prizes: np.ndarray) -> Routes:
        from pyvrp.stop import MaxIterations

        return solve_with_pyvrp(wave, prizes, MaxIterations(self.iterations), self.seed)


def require_pyvrp() -> None:
    if find_spec("pyvrp") is None:
        raise InputError('PyVRP is not installed: pip install "inferopt-torch[pyvrp]"')


def solve_with_pyvrp(wave: Wave, prizes: np.ndarray, stop: Any, seed: int = 0) -> Routes:
    """If it finds no feasible routes, each order that must leave gets a route of its own."""
    import pyvrp
    from pyvrp.exceptions import PenaltyBoundWarning

    network, orders, now = wave.network, wave.orders, wave.now
    clients = [
        pyvrp.Client(
            location=order + 1,
            delivery=[int(orders.demand[order])],
            service_duration=int(orders.service[order]),
            tw_early=max(0, int(orders.open[order]) - now),
            tw_late=int(orders.close[order]) - now,
            prize=0 if must_leave else max(0, round(prizes[order])),
            required=must_leave,
        )
        for order, must_leave in enumerate(wave.must_leave.tolist())
    ]
    nodes = np.concatenate([[0], orders.location])
    durations = network.durations[np.ix_(nodes, nodes)].astype(np.int64)
    np.fill_diagonal(durations, 0)
    fleet = pyvrp.VehicleType(len(orders), [network.capacity], tw_late=network.horizon - now)
    places = [pyvrp.Location(0, 0) for _ in nodes]
    data = pyvrp.ProblemData(places, clients, [pyvrp.Depot(0)], [fleet], [durations], [durations])
    with warnings.catch_warnings(action="ignore", category=PenaltyBoundWarning):
        best = pyvrp.solve(data, stop, seed, collect_stats=False).best
    if not best.is_feasible():
        return [[order] for order in np.flatnonzero(wave.must_leave).tolist()]
    return [[visit.idx for visit in route if visit.is_client()] for route in best.routes()]
