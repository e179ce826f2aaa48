"""The best plan that the search finds for the rest of a day, when all its orders are known."""

import numpy as np

from inferopt.problems.dispatch.instance import WAVE_SECONDS, Network, Orders, Outlook, Routes
from inferopt.problems.dispatch.search import make_task, search
from inferopt.problems.dispatch.simulation.environment import DispatchEnvironment, State


def plan_ahead(
    outlook: Outlook,
    orders: Orders,
    now: int,
    iterations: int,
    seed: int,
    leaving_now: np.ndarray | None = None,
) -> dict[int, Routes]:
    """The routes of each wave, by its time. Each route leaves at the last wave that it can.

    Waiting costs nothing in hindsight, and it is what a policy that cannot see ahead should learn.
    """
    release = np.maximum(orders.release, now)
    deadline = outlook.last_departure(orders, release)
    if leaving_now is not None:
        deadline[leaving_now] = now
    waves: dict[int, Routes] = {}
    for route in search(make_task(outlook.network, orders, release, deadline), iterations, seed):
        latest = min(_latest_departure(outlook.network, orders[route]), deadline[route].min())
        first = int(release[route].max())
        waves.setdefault(first + int(latest - first) // WAVE_SECONDS * WAVE_SECONDS, []).append(
            route
        )
    return waves


def hindsight_decisions(state: State, iterations_per_order: int, seed: int) -> list[Routes]:
    """One decision for each wave from `state` to the end of the day."""
    day, places, environment = state.day, state.remaining, DispatchEnvironment()
    if len(places) == 0:
        return []
    iterations = iterations_per_order * len(places)
    waves = plan_ahead(day.outlook, day.orders[places], state.now, iterations, seed)
    decisions = []
    while len(state.remaining):
        routes = waves.get(state.now, [])
        decisions.append([np.searchsorted(state.open, places[route]).tolist() for route in routes])
        state, _ = environment.step(state, decisions[-1])
    return decisions


def _latest_departure(network: Network, visits: Orders) -> int:
    latest, following = network.horizon, 0
    for place, closes, service in zip(
        visits.location[::-1], visits.close[::-1], visits.service[::-1], strict=True
    ):
        latest = min(closes, latest - network.durations[place, following] - service)
        following = place
    return int(latest - network.durations[0, following])
