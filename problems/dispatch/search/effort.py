"""The `problem.search` settings: how long the search runs, for model and baselines alike."""

from dataclasses import dataclass

import numpy as np

from inferopt.layers.support.arguments import require_int
from inferopt.problems.dispatch.instance import Fleet, Purpose, Routes, Wave
from inferopt.problems.dispatch.search import make_task, search
from inferopt.problems.dispatch.search.fleet_search import search_trips
from inferopt.problems.dispatch.search.trips import TIE_PRICE, make_slots

MAX_ITERATIONS = 10**10
#: With a fleet, a wave of so many orders gets all its iterations, and a smaller one its share.
FULL_WAVE, _LEAST_ITERATIONS = 400, 50
# Of the cost of losing an order, what sending one is worth at most if a later wave could take it.
_MOST_WORTH = 0.9


@dataclass(frozen=True, kw_only=True)
class Effort:
    """`configs/problem/dispatch.yaml` explains the keys."""

    iterations: int = 80_000
    trial_iterations: int = 10_000
    training_iterations: int = 1000
    hindsight_iterations: int = 300
    chains: int = 2
    seed: int = 0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_int(f"search.{name}", value, 0 if name == "seed" else 1, MAX_ITERATIONS)
        require_int("search.chains", self.chains, 1, 1024)

    def for_purpose(self, purpose: Purpose) -> tuple[int, int]:
        """A wave's iterations, and the chains that share them."""
        if purpose is Purpose.DECISION:
            return self.iterations, self.chains
        return self.trial_iterations if purpose is Purpose.TRIAL else self.training_iterations, 1

    def route(self, wave: Wave, prizes: np.ndarray, share: float = 1.0) -> Routes:
        """Routes that collect the most prizes, less driving time, and serve all that must leave.

        Prizes are in seconds. One of +∞ sends its order out, and one of −∞ holds it back. With a
        fleet, they may be followed by the price of each van's time.
        """
        if wave.vans is not None:
            return self._route_fleet(wave, wave.vans, prizes, share)
        prizes = np.where(wave.must_leave, np.inf, prizes)
        if wave.outlook.firm is not None:
            prizes = np.where(wave.is_reachable, prizes, -np.inf)
        if len(wanted := np.flatnonzero(prizes > -np.inf)) == 0:
            return []
        task = make_task(wave.network, wave.orders[wanted], wave.now, wave.now)
        iterations, chains = self.for_purpose(wave.purpose)
        routes = search(
            task.with_prizes(prizes[wanted]), max(1, round(share * iterations)), self.seed, chains
        )
        return [wanted[route].tolist() for route in routes]

    def _route_fleet(self, wave: Wave, vans: Fleet, entries: np.ndarray, share: float) -> Routes:
        prizes, prices = np.split(entries, [len(wave)])
        lost, now, step = wave.outlook.unserved_cost, wave.now, wave.outlook.wave_seconds
        prices = prices if len(prices) else np.zeros(len(vans))
        if wave.purpose is not Purpose.TRAINING:  # where θ must stay a linear objective
            prizes, prices = np.minimum(prizes, _MOST_WORTH * lost), np.maximum(prices, TIE_PRICE)
        prizes = np.where(wave.must_leave, lost, prizes)
        wanted = np.flatnonzero((prizes > -np.inf) & wave.is_reachable)
        if len(wanted) == 0 or not vans.at_depot(now).any():
            return [[] for _ in vans.names]
        task = make_task(wave.network, wave.orders[wanted], now, now).with_prizes(prizes[wanted])
        slots = make_slots(vans, range(now, now + 1, step), prices)
        iterations, chains = self.for_purpose(wave.purpose)
        iterations = max(
            _LEAST_ITERATIONS, round(share * iterations * min(1, len(wanted) / FULL_WAVE))
        )
        routes = search_trips(task, slots, iterations, self.seed, chains).get(now, [[]] * len(vans))
        return [wanted[route].tolist() for route in routes]
