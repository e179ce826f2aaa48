"""A routing problem, laid out for the search. Index 0 is the depot, and k is order k − 1."""

from typing import NamedTuple

import numpy as np

from inferopt.problems.dispatch.instance import Network, Orders

NEIGHBOURS = 100
#: The search compares places by a key of 32 bits: a detour, and below it the number of a leg.
LEG_BITS = 14
# Of the seconds between two orders' windows or waves, the share that counts as distance.
_WEIGHT_OF_TIME = 0.1


class Task(NamedTuple):
    """Maximise the prizes of the orders served, less the driving time.

    Attributes:
        outward, inward: the driving times from each index, and to it.
        release, deadline: a route leaves at the latest release of its orders, which must not be
            after the deadline of any.
        prize: in seconds; infinite for an order that must be served.
        neighbours: for each order, itself and then the orders nearest to it.
        typical_leg: the mean driving time between two stops, which sets the scale of the search.
        spare_bits: how far a detour can be shifted up. Under LEG_BITS, its last digits are lost.
    """

    outward: np.ndarray
    inward: np.ndarray
    open: np.ndarray
    close: np.ndarray
    service: np.ndarray
    demand: np.ndarray
    release: np.ndarray
    deadline: np.ndarray
    prize: np.ndarray
    neighbours: np.ndarray
    capacity: int
    typical_leg: float
    spare_bits: int

    def with_prizes(self, prizes: np.ndarray) -> "Task":
        return self._replace(prize=np.concatenate([[0.0], prizes]))


def make_task(
    network: Network, orders: Orders, release: np.ndarray | int, deadline: np.ndarray | int
) -> Task:
    """A task in which every order must be served. Each must be servable alone at its release."""

    def with_depot(values: np.ndarray | int, depot: int = 0) -> np.ndarray:
        column = np.empty(len(orders) + 1, np.int32)
        column[0], column[1:] = depot, values
        return column

    if 2 * (len(orders) + 1) >= 2**LEG_BITS:
        raise ValueError(f"the search takes under {2 ** (LEG_BITS - 1) - 1:,} orders")
    nodes = with_depot(orders.location)
    outward = np.ascontiguousarray(network.durations[nodes[:, None], nodes], np.int32)
    outward[0, 0] = 0
    opens, closes = with_depot(orders.open), with_depot(orders.close, network.horizon)
    releases, deadlines = with_depot(release), with_depot(deadline)
    return Task(
        outward=outward,
        inward=np.ascontiguousarray(outward.T),
        open=opens,
        close=closes,
        service=with_depot(orders.service),
        demand=with_depot(orders.demand),
        release=releases,
        deadline=deadlines,
        prize=np.concatenate([[0.0], np.full(len(orders), np.inf)]),
        neighbours=_neighbours(outward, _apart(opens, closes) + _apart(releases, deadlines)),
        capacity=int(network.capacity),
        typical_leg=max(1.0, float(outward.mean())),
        spare_bits=min(LEG_BITS, 30 - int(outward.max()).bit_length()),
    )


def _apart(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The time between each two intervals, which is 0 where they overlap."""
    after = starts[:, None] - ends
    return np.maximum(np.maximum(after, after.T), 0)


def _neighbours(durations: np.ndarray, time_apart: np.ndarray) -> np.ndarray:
    distances = np.minimum(durations, durations.T) + (_WEIGHT_OF_TIME * time_apart).astype(np.int64)
    np.fill_diagonal(distances, -1)
    # With its index in each key there are no ties, so every sorting algorithm agrees.
    count = len(distances)
    keys = np.sort(distances[:, 1:] * count + np.arange(1, count), axis=1)[:, :NEIGHBOURS]
    return (keys % count).astype(np.int32)
