"""Checks and prices a wave's routes. It shares no code with the search."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from inferopt.problems.dispatch.instance import Routes, Wave, clock_time
from inferopt.problems.support.errors import InputError


class BrokenRule(InputError):
    """Routes that the rules of dispatch do not allow."""


class Trip(NamedTuple):
    """A checked route. `arrivals` are the times at which the services begin."""

    arrivals: list[int]
    back: int
    driven: int


class Bill(NamedTuple):
    """What a wave's routes come to.

    Attributes:
        trips: by the place of each route that has stops. With a fleet, that is its van.
        unserved: the orders that this was the last wave for, and that stay behind.
        cost: of driving, of vans that leave for the first time and of those orders, in seconds.
    """

    trips: dict[int, Trip]
    unserved: list[int]
    cost: float

    @property
    def driven(self) -> int:
        """In seconds."""
        return sum(trip.driven for trip in self.trips.values())


def driving_time(routes: Routes, wave: Wave) -> int:
    """Return the routes' total driving time, or raise `BrokenRule`."""
    return check(routes, wave).driven


def check(routes: Routes, wave: Wave) -> Bill:
    """Return what the routes come to, or raise `BrokenRule`."""
    visits, vans = Counter(order for route in routes for order in route), wave.vans
    for order, count in visits.items():
        if not 0 <= order < len(wave):
            raise BrokenRule(f"a route visits order {order}, but only {len(wave)} are open")
        if count > 1:
            raise BrokenRule(f"order {wave.name_of(order)} is visited {count} times")
    unserved = [order for order in np.flatnonzero(wave.must_leave).tolist() if order not in visits]
    for order in unserved if vans is None else ():
        if wave.outlook.firm is None or wave.is_reachable[order]:
            raise BrokenRule(f"order {wave.name_of(order)} must leave now, but is on no route")
    if vans is not None and len(routes) != len(vans):
        raise BrokenRule(f"there are {len(routes)} routes for {len(vans)} vans")
    trips = {van: _drive(route, wave, van) for van, route in enumerate(routes) if len(route)}
    cost = sum(trip.driven for trip in trips.values()) + wave.outlook.unserved_cost * len(unserved)
    return Bill(trips, unserved, cost + (0 if vans is None else vans.fixed_cost[list(trips)].sum()))


def _drive(route: list[int], wave: Wave, van: int) -> Trip:
    network, orders, vans = wave.network, wave.orders, wave.vans
    which = f"the route that begins with order {wave.name_of(route[0])}"
    capacity = network.capacity if vans is None else vans.capacity[van]
    if (load := int(orders.demand[route].sum())) > capacity:
        raise BrokenRule(f"{which} carries {load}, over the capacity of {capacity}")
    if wave.now < network.opens:
        raise BrokenRule(f"{which} leaves before the depot opens")
    if vans is not None and wave.now < vans.ready[van]:
        raise BrokenRule(f"{which} leaves before {vans.names[van]} is at the depot")
    time, driven, here, arrivals = wave.now, 0, 0, []
    for order in route:
        leg = int(network.durations[here, orders.location[order]])
        arrivals.append(time := max(time + leg, int(orders.open[order])))
        if time > orders.close[order]:
            raise BrokenRule(f"{which} reaches order {wave.name_of(order)} after it closes")
        time, driven, here = time + int(orders.service[order]), driven + leg, orders.location[order]
    leg = int(network.durations[here, 0])
    if vans is not None and time + leg > vans.end[van]:
        raise BrokenRule(f"{which} is back after its shift ends at {clock_time(vans.end[van])}")
    if time + leg > network.horizon:
        raise BrokenRule(f"{which} is back after the depot closes")
    return Trip(arrivals, time + leg, driven + leg)
