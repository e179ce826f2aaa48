"""The best plan that the search finds for the rest of a day, when all its orders are known."""

import numpy as np

from inferopt.problems.dispatch.instance import Fleet, Network, Orders, Outlook, Routes
from inferopt.problems.dispatch.search import make_task, search
from inferopt.problems.dispatch.search.fleet_search import search_trips
from inferopt.problems.dispatch.search.trips import TIE_PRICE, make_slots
from inferopt.problems.dispatch.simulation.environment import DispatchEnvironment, State


def plan_ahead(
    outlook: Outlook,
    orders: Orders,
    now: int,
    iterations: int,
    seed: int,
    leaving_now: np.ndarray | None = None,
    vans: Fleet | None = None,
) -> dict[int, Routes]:
    """The routes of each wave, by its time. Each route leaves at the last wave that it can.

    Waiting costs nothing in hindsight, and it is what a policy that cannot see ahead should learn.
    With a limited fleet, `vans`, it costs their time, and `leaving_now` is up to the search.
    """
    if vans is not None:
        return _plan_trips(outlook, orders, now, iterations, seed, vans)
    release, step = np.maximum(orders.release, now), outlook.wave_seconds
    if not (can_go := _can_go(outlook.network, orders, release)).all():
        kept = np.flatnonzero(can_go)
        leaving = None if leaving_now is None else np.flatnonzero(np.isin(kept, leaving_now))
        found = (
            plan_ahead(outlook, orders[kept], now, iterations, seed, leaving) if len(kept) else {}
        )
        return {time: [kept[route].tolist() for route in routes] for time, routes in found.items()}
    deadline = outlook.last_departure(orders, release)
    if leaving_now is not None:
        deadline[leaving_now] = now
    waves: dict[int, Routes] = {}
    for route in search(make_task(outlook.network, orders, release, deadline), iterations, seed):
        latest = min(_latest_departure(outlook.network, orders[route]), deadline[route].min())
        first = int(release[route].max())
        waves.setdefault(first + int(latest - first) // step * step, []).append(route)
    return waves


def hindsight_decisions(state: State, iterations_per_order: int, seed: int) -> list[Routes]:
    """One decision for each wave from `state` to the end of the day."""
    day, places, environment = state.day, state.remaining, DispatchEnvironment()
    if len(places) == 0:
        return []
    iterations = iterations_per_order * len(places)
    waves = plan_ahead(
        day.outlook, day.orders[places], state.now, iterations, seed, vans=state.vans
    )
    decisions = []
    while len(state.remaining):
        routes = waves.get(state.now, [[]] * len(state.vans or ()))
        decisions.append([np.searchsorted(state.open, places[route]).tolist() for route in routes])
        state, _ = environment.step(state, decisions[-1])
    return decisions


def _can_go(network: Network, orders: Orders, release: np.ndarray) -> np.ndarray:
    return (network.latest_departure(orders) >= release) & (orders.demand <= network.capacity)


def _plan_trips(
    outlook: Outlook, orders: Orders, now: int, iterations: int, seed: int, vans: Fleet
) -> dict[int, Routes]:
    release = np.maximum(orders.release, now)
    deadline = outlook.last_departure(orders, release)
    kept = np.flatnonzero(_can_go(outlook.network, orders, release))
    if len(kept) == 0:
        return {}
    task = make_task(outlook.network, orders[kept], release[kept], deadline[kept])
    task = task.with_prizes(np.full(len(kept), outlook.unserved_cost))
    waves = range(now, int(deadline[kept].max()) + 1, outlook.wave_seconds)
    found = search_trips(
        task, make_slots(vans, waves, np.full(len(vans), TIE_PRICE)), iterations, seed
    )
    return {time: [kept[route].tolist() for route in routes] for time, routes in found.items()}


def _latest_departure(network: Network, visits: Orders) -> int:
    latest, following = network.horizon, 0
    for place, closes, service in zip(
        visits.location[::-1], visits.close[::-1], visits.service[::-1], strict=True
    ):
        latest = min(closes, latest - network.durations[place, following] - service)
        following = place
    return int(latest - network.durations[0, following])
