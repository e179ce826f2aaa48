"""Routes as the vector y that layers work with.

Each order has one entry: 0 if it waits, −1 if it ends its route, and else 1 + the order after it.
With a fleet, each van then has one: 0 if it stays, and else 1 + its first order.
"""

import numpy as np

from inferopt.problems.dispatch.instance import Routes

WAITS, ENDS_ROUTE = 0, -1


def as_vector(routes: Routes, orders: int, vans: int = 0) -> np.ndarray:
    y = np.full(orders + vans, WAITS, np.float32)
    y[orders:] = [route[0] + 1 if len(route) else WAITS for route in routes[:vans]]
    for route in filter(len, routes):
        y[route] = [*(order + 1 for order in route[1:]), ENDS_ROUTE]
    return y


def as_routes(y: np.ndarray, vans: int = 0) -> Routes:
    entries = y.astype(int).tolist()
    if vans:
        routes = [[first - 1] * (first != WAITS) for first in entries[-vans:]]
    else:
        routes = [[first] for first in first_stops(y).tolist()]
    for route in filter(len, routes):
        while (entry := entries[route[-1]]) > 0 and len(route) <= len(entries):
            route.append(entry - 1)
    return routes


def first_stops(y: np.ndarray) -> np.ndarray:
    is_first = y != WAITS
    is_first[y[y > 0].astype(int) - 1] = False
    return np.flatnonzero(is_first)
