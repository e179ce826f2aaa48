"""What drivers and dispatchers are told of a decision: stops, times, and why orders stay behind."""

from typing import Any

from inferopt.problems.bases.episodes import Episode
from inferopt.problems.contract import Rows
from inferopt.problems.dispatch.instance import Routes, Wave, clock_time
from inferopt.problems.dispatch.simulation.checker import check

#: What a fleet adds to the CSV of routes.
FLEET_COLUMNS = ("vehicle", "arrival", "back")


def route_rows(routes: Routes, wave: Wave) -> Rows:
    """A row for each stop. `arrival` is when its service begins, after any wait for its window."""
    rows: Rows = []
    for number, (van, trip) in enumerate(check(routes, wave).trips.items(), start=1):
        for position, (order, arrival) in enumerate(
            zip(routes[van], trip.arrivals, strict=True), 1
        ):
            row: tuple[Any, ...] = number, position, wave.name_of(order)
            if wave.vans is not None:
                row += wave.vans.names[van], clock_time(arrival), clock_time(trip.back)
            rows.append(row)
    return rows


def left_behind(routes: Routes, wave: Wave) -> dict[str, list[Any]]:
    """The ids of the orders that are `waiting`, and the `unserved` ones with their reasons."""
    unserved, leaving = check(routes, wave).unserved, {order for route in routes for order in route}
    waiting = [
        order for order in range(len(wave)) if order not in leaving and order not in unserved
    ]
    return {
        "waiting": list(map(wave.name_of, waiting)),
        "unserved": [
            {"order": wave.name_of(k), "reason": _reason(k, routes, wave)} for k in unserved
        ],
    }


def unserved_lines(decision: Episode | Routes, instance: Any) -> list[str]:
    """For a wave, or for each wave of a day."""
    if isinstance(decision, Episode):
        of_waves = (unserved_lines(stage.decision, stage.observation) for stage in decision.stages)
        return [f"{instance.name}: {line}" for lines in of_waves for line in lines]
    unserved = left_behind(decision, instance)["unserved"]
    return [f"order {one['order']} is unserved: {one['reason']}" for one in unserved]


def _reason(order: int, routes: Routes, wave: Wave) -> str:
    network, orders, vans, now = wave.network, wave.orders, wave.vans, wave.now
    there, back = (
        network.durations[0, orders.location[order]],
        network.durations[orders.location[order], 0],
    )
    home = int(max(now + there, orders.open[order]) + orders.service[order] + back)
    if orders.demand[order] > network.capacity:
        return "its load is over every van's capacity"
    if now + there > orders.close[order]:
        arrives, closes = clock_time(int(now + there)), clock_time(int(orders.close[order]))
        return f"a van that leaves now arrives at {arrives}, and its window closes at {closes}"
    if vans is None or home > network.horizon:
        ends = clock_time(network.horizon)
        return f"a van would be back at {clock_time(home)}, and the day ends at {ends}"
    last = f"{clock_time(now)} is its last wave"
    if not (here := vans.at_depot(now)).any():
        return f"{last}, and no van is at the depot"
    if not (able := here & (orders.demand[order] <= vans.capacity) & (home <= vans.end)).any():
        return (
            f"{last}, and the vans at the depot are too small for it or end their shifts too soon"
        )
    if all(routes[van] for van in able.nonzero()[0]):
        return f"{last}, and every van that could take it leaves with orders that were worth more"
    return f"{last}, and a trip for it was judged to cost more than leaving it"
