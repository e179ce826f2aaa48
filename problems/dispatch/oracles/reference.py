"""PyVRP as the reference oracle. It needs the extra `inferopt-torch[pyvrp]`."""

import warnings
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np

from inferopt.layers.support.arguments import require_int
from inferopt.problems.dispatch.instance import Routes, Wave
from inferopt.problems.dispatch.oracles.prize_collecting import RoutingOracle
from inferopt.problems.support.errors import InputError


class PyVRP(RoutingOracle):
    """PyVRP's search at its default settings (Wouda, Lan and Kool, 2024).

    Args:
        iterations: PyVRP's own, each of which is a whole local search.
        seed: of its random numbers.
        problem: a `Dispatch`, which must have no limited fleet.
    """

    def __init__(self, iterations: int = 1000, seed: int = 0, problem: Any = None) -> None:
        super().__init__(problem)
        if getattr(problem, "has_fleet", False):
            raise InputError("oracle=pyvrp cannot price a van's time by waves: use prize_search")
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
    """If it finds no feasible routes, each order that must leave gets a route of its own.

    With a fleet, they are lost instead, and vans' time has no price.
    """
    if not wave.is_reachable.all():
        kept = np.flatnonzero(wave.is_reachable)
        rest = replace(wave, orders=wave.orders[kept], ids=None)
        return [kept[route].tolist() for route in solve_with_pyvrp(rest, prizes[kept], stop, seed)]
    network, orders, now, vans = wave.network, wave.orders, wave.now, wave.vans
    present = [] if vans is None else np.flatnonzero(vans.at_depot(now)).tolist()
    routes: Routes = [[] for _ in range(wave.van_count)]
    if len(wave) == 0 or (vans is not None and not present):
        return routes

    import pyvrp
    from pyvrp.exceptions import PenaltyBoundWarning

    is_required = wave.must_leave & (vans is None)
    prizes = np.where(wave.must_leave, wave.outlook.unserved_cost, prizes)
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
        for order, must_leave in enumerate(is_required.tolist())
    ]
    nodes = np.concatenate([[0], orders.location])
    durations = network.durations[np.ix_(nodes, nodes)].astype(np.int64)
    np.fill_diagonal(durations, 0)
    fleet = [pyvrp.VehicleType(len(orders), [network.capacity], tw_late=network.horizon - now)]
    if vans is not None:
        fleet = [
            pyvrp.VehicleType(
                capacity=[int(vans.capacity[van])],
                fixed_cost=round(vans.fixed_cost[van]),
                tw_late=min(int(vans.end[van]), network.horizon) - now,
            )
            for van in present
        ]
    places = [pyvrp.Location(0, 0) for _ in nodes]
    data = pyvrp.ProblemData(places, clients, [pyvrp.Depot(0)], fleet, [durations], [durations])
    with warnings.catch_warnings(action="ignore", category=PenaltyBoundWarning):
        best = pyvrp.solve(data, stop, seed, collect_stats=False).best
    if not best.is_feasible():
        return routes or [[order] for order in np.flatnonzero(wave.must_leave).tolist()]
    found = [[visit.idx for visit in route if visit.is_client()] for route in best.routes()]
    for route, stops in zip(best.routes() if routes else (), found, strict=False):
        routes[present[route.vehicle_type()]] = stops
    return routes or found
