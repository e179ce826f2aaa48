"""What the encoder sees of an open order: the order itself, its company, and the wave.

An order's prize should be what it would cost to serve later. That depends on how near it is to
orders that could share its route: those open now, and those that typical days say are to come.
"""

import numpy as np

from inferopt.layers.support.kernels import kernel
from inferopt.problems.dispatch.instance import FARTHEST_WAVE, WAVE_SECONDS, Network, Orders, Wave
from inferopt.problems.dispatch.prizes.fleet_features import with_fleet

#: Of the wait between two orders' windows, the share that counts as distance.
WEIGHT_OF_WAITING = 0.2
#: For each kind of company: 1 is the nearest such order of a day, and 0.5 of two days.
RANKS = {
    "must leave now": (1, 3),
    "may leave now": (1, 3, 8),
    "may leave next": (1, 3, 8),
    "come next": (0.5, 2),
    "come later": (0.3, 1, 3, 8),
    "come later, and leave no later": (0.5, 2),
}
FEATURE_COUNT = 12 + 3 * sum(map(len, RANKS.values())) + 9
_PAIRS_AT_ONCE = 4_000_000


def order_features(wave: Wave) -> np.ndarray:
    """As (orders, FEATURE_COUNT). With a fleet, see `fleet_features.with_fleet`."""
    outlook, orders, now = wave.outlook, wave.orders, wave.now
    last = outlook.last_departure(orders, now)
    coming = outlook.typical_orders[np.flatnonzero(outlook.typical_orders.release > now)]
    columns: list[np.ndarray | float] = [
        *_about_each(wave, last),
        *_company(wave, last, coming),
        *_about_all(wave, last, coming),
    ]
    features = np.empty((len(orders), len(columns)), np.float32)
    for place, column in enumerate(columns):
        features[:, place] = column
    return features if wave.vans is None else with_fleet(features, wave, wave.vans, last, coming)


def _about_each(wave: Wave, last: np.ndarray) -> list[np.ndarray]:
    network, orders = wave.network, wave.orders
    there, back = network.durations[0, orders.location], network.durations[orders.location, 0]
    share, waves_left = orders.demand / max(1, network.capacity), (last - wave.now) / WAVE_SECONDS
    until_open, slack = orders.open - wave.now - there, network.latest_departure(orders) - wave.now
    return [
        there + back,
        share,
        share * (there + back),
        orders.service,
        np.clip(until_open, -2 * WAVE_SECONDS, 8 * WAVE_SECONDS),
        np.clip(until_open, 0, 2 * WAVE_SECONDS),
        np.minimum(slack, 10 * WAVE_SECONDS),
        np.minimum(slack, 3 * WAVE_SECONDS),
        np.minimum(slack - np.maximum(until_open, WAVE_SECONDS), 8 * WAVE_SECONDS),
        np.minimum(waves_left, FARTHEST_WAVE),
        last == wave.now + wave.outlook.wave_seconds,
        waves_left == 0,
    ]


def _about_all(wave: Wave, last: np.ndarray, coming: Orders) -> list[float]:
    network, orders, days = wave.network, wave.orders, len(wave.outlook.typical_days)
    loads, must = orders.demand / max(1, network.capacity), last == wave.now
    return [
        np.log1p(len(orders)),
        np.log1p(must.sum()),
        np.log1p(loads[must].sum()),
        np.log1p((last == wave.now + wave.outlook.wave_seconds).sum()),
        np.log1p(len(coming) / days),
        wave.waves_to_come,
        1 / (1 + wave.waves_to_come),
        loads.mean(),
        network.durations[0, orders.location].mean(),
    ]


def _company(wave: Wave, last: np.ndarray, coming: Orders) -> np.ndarray:
    """A few orders at a time, as a network's typical days may be weeks long."""
    # One that comes after every open order has had to leave can share no route with them.
    coming = coming[coming.release <= wave.network.latest_departure(wave.orders).max(initial=0)]
    parts = 1 + len(wave) * len(coming) // _PAIRS_AT_ONCE
    blocks = np.array_split(np.arange(len(wave)), min(parts, max(1, len(wave))))
    return np.hstack([_company_of(rows, wave, last, coming) for rows in blocks])


def _company_of(rows: np.ndarray, wave: Wave, last: np.ndarray, coming: Orders) -> list[np.ndarray]:
    """For each kind and rank: the drive from such an order, to one, and the detour on its way."""
    network, orders, now, must = wave.network, wave.orders, wave.now, wave.must_leave
    days, soon = len(wave.outlook.typical_days), now + wave.outlook.wave_seconds
    some = orders if len(rows) == len(orders) else orders[rows]
    own = _visits(network, some)
    round_trip = network.durations[0, some.location] + network.durations[some.location, 0]
    alone = np.minimum(round_trip, 2 * WAVE_SECONDS).astype(np.int32)

    def distances(others: Orders, departures: np.ndarray | int) -> np.ndarray:
        found = np.empty((3, len(some), len(others)), np.int32)
        departures = np.full(len(others), departures, np.int64)
        visits = own, own if others is some else _visits(network, others)
        itself = rows if others is orders else np.full(len(rows), -1)
        _fill_distances(network.durations, *visits, departures, alone, itself, found)
        return found

    at_once, to_come = distances(orders, now), distances(coming, coming.release)
    leave_first = wave.outlook.last_departure(coming, coming.release) <= last[rows, None]
    kinds = [
        (at_once[:, :, must], 1),
        (at_once[:, :, ~must], 1),
        (distances(orders, soon), 1),
        (to_come[:, :, coming.release <= soon], days),
        (to_come, days),
        (np.where(leave_first, to_come, alone[:, None]), days),
    ]
    columns: list[np.ndarray] = []
    for (found, per_day), ranks in zip(kinds, RANKS.values(), strict=True):
        counts = [max(1, round(rank * per_day)) for rank in ranks]
        if found.shape[2] > counts[-1]:
            found = np.partition(np.ascontiguousarray(found), counts[-1])[:, :, : counts[-1]]
        nearest = np.sort(found)
        for count in counts:
            # The mean over the nearest few is smoother than the last of them.
            taken = nearest[:, :, :count]
            columns.extend((taken.sum(2) + (count - taken.shape[2]) * alone) / count)
    return columns


def _visits(network: Network, orders: Orders) -> np.ndarray:
    there, back = network.durations[0, orders.location], network.durations[orders.location, 0]
    latest_start = network.latest_departure(orders) + there
    columns = orders.location, orders.open, latest_start, orders.service, there, back
    return np.stack(columns, axis=1).astype(np.int64)


@kernel
def _fill_distances(
    durations: np.ndarray,
    visits: np.ndarray,
    other_visits: np.ndarray,
    departures: np.ndarray,
    alone: np.ndarray,
    itself: np.ndarray,
    found: np.ndarray,
) -> None:
    """Two orders that cannot share a route, at the other's departure, are `alone` apart."""
    for row in range(len(visits)):
        place, opens, latest, service, there, back = visits[row]
        for column in range(len(other_visits)):
            other, its_open, its_latest, its_service, its_there, its_back = other_visits[column]
            start = max(opens, departures[column] + there)
            its_start = max(its_open, departures[column] + its_there)
            from_it = to_it = detour = float(alone[row])
            if start <= latest and its_start <= its_latest and column != itself[row]:
                leg = durations[other, place]
                if its_start + its_service + leg <= latest:
                    wait = WEIGHT_OF_WAITING * max(0, opens - its_latest - its_service - leg)
                    from_it = min(from_it, leg + wait)
                    detour = min(detour, leg + back - its_back + wait)
                leg = durations[place, other]
                if start + service + leg <= its_latest:
                    wait = WEIGHT_OF_WAITING * max(0, its_open - latest - service - leg)
                    to_it = min(to_it, leg + wait)
                    detour = min(detour, there + leg - its_there + wait)
            found[0, row, column], found[1, row, column] = from_it, to_it
            found[2, row, column] = detour
