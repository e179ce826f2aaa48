"""What the encoder sees of a limited fleet: how scarce the vans are, now and in the hours ahead."""

import numpy as np

from inferopt.problems.dispatch.instance import Fleet, Orders, Wave

_HOUR = 3600
_HOURS_AHEAD = (1, 2, 4, 12)
_OF_ORDER, _OF_VAN, _OF_WAVE = 5, 7, 5 + 3 * len(_HOURS_AHEAD)
#: The features that a fleet adds to each row.
FLEET_FEATURE_COUNT = _OF_ORDER + _OF_VAN + _OF_WAVE


def with_fleet(
    features: np.ndarray, wave: Wave, vans: Fleet, last: np.ndarray, coming: Orders
) -> np.ndarray:
    """The orders' rows with more columns, and then a row for each van.

    A van's row has the mean of the orders' features, which tells it of the work at hand.
    """
    of_orders = np.hstack([features, _about_orders(wave, vans, last)])
    rows = np.zeros((len(wave) + len(vans), features.shape[1] + FLEET_FEATURE_COUNT), np.float32)
    rows[: len(wave), : of_orders.shape[1]] = of_orders
    rows[len(wave) :, : of_orders.shape[1]] = of_orders.mean(0)
    rows[len(wave) :, of_orders.shape[1] : -_OF_WAVE] = _about_vans(wave, vans)
    rows[:, -_OF_WAVE:] = _about_wave(wave, vans, last, coming)
    return rows


def _about_orders(wave: Wave, vans: Fleet, last: np.ndarray) -> np.ndarray:
    """Which vans could take each order at a later wave, and how long it would hold one up."""
    network, orders, now = wave.network, wave.orders, wave.now
    there, back = network.durations[0, orders.location], network.durations[orders.location, 0]
    home = np.maximum(now + there, orders.open) + orders.service + back
    fits = (orders.demand[:, None] <= vans.capacity) & (home[:, None] <= vans.end)
    is_back_in_time = fits & (vans.ready > now) & (vans.ready <= last[:, None])
    columns = [
        np.log1p(is_back_in_time.sum(1)),
        is_back_in_time.any(1),
        (fits & vans.at_depot(now)).any(1),
        np.minimum(home - now, 6 * _HOUR),
        np.clip(last - home, -2 * _HOUR, 4 * _HOUR),
    ]
    return np.stack(columns, axis=1)


def _about_vans(wave: Wave, vans: Fleet) -> np.ndarray:
    left = np.clip(vans.end - wave.now, 0, 12 * _HOUR)
    columns = [
        np.ones(len(vans)),
        vans.at_depot(wave.now),
        left,
        np.minimum(left, 3 * _HOUR),
        vans.capacity / max(1, vans.capacity.max()),
        vans.fixed_cost / wave.outlook.unserved_cost,
        np.full(len(vans), wave.waves_to_come),
    ]
    return np.stack(columns, axis=1)


def _about_wave(wave: Wave, vans: Fleet, last: np.ndarray, coming: Orders) -> list[float]:
    now, days, here = wave.now, len(wave.outlook.typical_days), vans.at_depot(wave.now).sum()
    due = wave.outlook.last_departure(coming, coming.release)
    facts = [here / len(vans), np.log1p(here), np.log1p(len(wave) / max(1, here))]
    facts.append(np.log1p(wave.must_leave.sum() / max(1, here)))
    facts.append(
        np.log1p(wave.orders.demand.sum() / max(1, vans.capacity[vans.at_depot(now)].sum()))
    )
    for until in (now + hours * _HOUR for hours in _HOURS_AHEAD):
        van_hours = (np.minimum(vans.end, until) - np.maximum(vans.ready, now)).clip(
            0
        ).sum() / _HOUR
        orders = (last <= until).sum() + (due <= until).sum() / days
        returning = ((vans.ready > now) & (vans.ready <= until)).sum()
        facts += [np.log1p(van_hours), np.log1p(orders / (1 + van_hours)), returning / len(vans)]
    return facts
