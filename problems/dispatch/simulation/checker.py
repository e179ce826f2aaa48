"""Checks and prices a wave's routes. It shares no code with the search."""

from collections import Counter

import numpy as np

from inferopt.problems.dispatch.instance import Routes, Wave
from inferopt.problems.support.errors import InputError


class BrokenRule(InputError):
    """Routes that the rules of dispatch do not allow."""


def driving_time(routes: Routes, wave: Wave) -> int:
    """Return the routes' total driving time, or raise `BrokenRule`."""
    visits = Counter(order for route in routes for order in route)
    for order, count in visits.items():
        if not 0 <= order < len(wave):
            raise BrokenRule(f"a route visits order {order}, but only {len(wave)} are open")
        if count > 1:
            raise BrokenRule(f"order {wave.name_of(order)} is visited {count} times")
    for order in np.flatnonzero(wave.must_leave).tolist():
        if order not in visits:
            raise BrokenRule(f"order {wave.name_of(order)} must leave now, but is on no route")
    return sum(_drive(route, wave) for route in routes if len(route))


def _drive(route: list[int], wave: Wave) -> int:
    network, orders = wave.network, wave.orders
    which = f"the route that begins with order {wave.name_of(route[0])}"
    if (load := int(orders.demand[route].sum())) > network.capacity:
        raise BrokenRule(f"{which} carries {load}, over the capacity of {network.capacity}")
    if wave.now < network.opens:
        raise BrokenRule(f"{which} leaves before the depot opens")
    time, driven, here = wave.now, 0, 0
    for order in route:
        leg = int(network.durations[here, orders.location[order]])
        time = max(time + leg, int(orders.open[order]))
        if time > orders.close[order]:
            raise BrokenRule(f"{which} reaches order {wave.name_of(order)} after it closes")
        time, driven, here = time + int(orders.service[order]), driven + leg, orders.location[order]
    leg = int(network.durations[here, 0])
    if time + leg > network.horizon:
        raise BrokenRule(f"{which} is back after the depot closes")
    return driven + leg
