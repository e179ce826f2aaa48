"""How the orders of a day are drawn from a network, by the rules of EURO Meets NeurIPS 2022."""

from typing import Any

import numpy as np

from inferopt.problems.dispatch.instance import WAVE_SECONDS, Network, Orders, Outlook, next_wave

CANDIDATES_PER_WAVE = 100
TYPICAL_DAYS = 8
# Days are seeded by one number, or by three, so typical days never share a stream with them.
_TYPICAL_STREAM = (7, 7, 7, 7)


def departures(network: Network) -> range:
    """When the vehicles of each wave leave."""
    opens = network.customers.open
    earliest = max(1, next_wave(network.opens) // WAVE_SECONDS)
    first, last = (max(int(time) // WAVE_SECONDS, earliest) for time in (opens.min(), opens.max()))
    return range(first * WAVE_SECONDS, (last + 1) * WAVE_SECONDS, WAVE_SECONDS)


def draw_orders(network: Network, seed: Any, candidates: int = CANDIDATES_PER_WAVE) -> Orders:
    """Each attribute of a candidate is that of a random customer. Those too late are dropped."""
    rng, customers, waves = np.random.default_rng(seed), network.customers, []
    for now in departures(network):
        place, window, load, stay = (
            rng.integers(len(customers), size=candidates) for _ in range(4)
        )
        drawn = Orders(
            location=customers.location[place],
            open=customers.open[window],
            close=customers.close[window],
            demand=customers.demand[load],
            service=customers.service[stay],
            release=np.full(candidates, now),
            number=np.zeros(candidates, int),
        )
        waves.append(drawn[network.latest_departure(drawn) >= now])
    orders = Orders.joined(waves)
    orders.number[:] = np.arange(1, len(orders) + 1)
    return orders


def outlook_of(network: Network, candidates: int = CANDIDATES_PER_WAVE) -> Outlook:
    """What is known of a network whose days are drawn by `draw_orders`."""
    seeds = [(*_TYPICAL_STREAM, day) for day in range(TYPICAL_DAYS)]
    days = [draw_orders(network, seed, candidates) for seed in seeds]
    return Outlook(network, days, departures(network)[-1])
