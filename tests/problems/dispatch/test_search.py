"""The compiled search, against brute force and PyVRP."""

from functools import cache
from itertools import combinations, permutations

import numpy as np
import pytest
import torch

from inferopt.problems.dispatch import PrizeCollecting, PyVRP
from inferopt.problems.dispatch.days.arrivals import draw_orders, outlook_of
from inferopt.problems.dispatch.instance import Network, Orders, Outlook, Wave
from inferopt.problems.dispatch.prizes.features import FEATURE_COUNT, RANKS, order_features
from inferopt.problems.dispatch.prizes.units import PRIZE_UNIT
from inferopt.problems.dispatch.search.effort import Effort
from inferopt.problems.dispatch.simulation.checker import driving_time
from inferopt.problems.dispatch.simulation.hindsight import plan_ahead
from inferopt.problems.dispatch.simulation.solutions import as_routes, as_vector

from dispatch_data import toy_network


def route_cost(network, orders, route, leaves):
    """Infinite if the route breaks a rule."""
    time, driven, here = leaves, 0, 0
    for order in route:
        leg = network.durations[here, orders.location[order]]
        time, driven, here = (
            max(time + leg, orders.open[order]),
            driven + leg,
            orders.location[order],
        )
        if time > orders.close[order]:
            return np.inf
        time += orders.service[order]
    back = network.durations[here, 0]
    fits = time + back <= network.horizon and orders.demand[list(route)].sum() <= network.capacity
    return driven + back if fits else np.inf


def least_cost(network, orders, prizes, deadlines):
    """Of driving and of prizes left behind, over every way to split the orders into routes."""

    @cache
    def one_route(group):
        leaves = orders.release[list(group)].max()
        if leaves > deadlines[list(group)].min():
            return np.inf
        return min(route_cost(network, orders, route, leaves) for route in permutations(group))

    @cache
    def best(left):
        if not left:
            return 0
        first, *rest = left
        groups = (group for size in range(len(left)) for group in combinations(rest, size))
        served = (
            one_route((first, *g)) + best(tuple(k for k in rest if k not in g)) for g in groups
        )
        return min(prizes[first] + best(tuple(rest)), *served)

    return best(tuple(range(len(orders))))


def small_network(scale=1):
    """Vehicles are small, so that capacity binds."""
    toy = toy_network()
    return Network("", toy.durations * scale, 16, toy.horizon, toy.customers)


def wave_of(network, seed, count, now=7200):
    orders = draw_orders(network, seed)
    return Wave(outlook_of(network, 5), orders[orders.release == now][:count], now)


@pytest.mark.parametrize("seed", range(12))
def test_a_small_wave_is_solved_to_optimality(seed):
    wave = wave_of(small_network(), seed, 6)
    prizes = np.random.default_rng(seed).uniform(-500, 3000, 6)
    routes = Effort(iterations=4000).route(wave, prizes)
    lost = np.delete(prizes, [order for route in routes for order in route]).sum()
    required = np.where(wave.must_leave, np.inf, prizes)
    best = least_cost(wave.network, wave.orders, required, wave.orders.release)
    assert driving_time(routes, wave) + lost == pytest.approx(best)


@pytest.mark.parametrize("seed", range(8))
def test_a_small_day_is_solved_to_optimality_in_hindsight(seed):
    network = small_network()
    outlook, orders = outlook_of(network, 1), draw_orders(network, seed, 2)[:6]
    waves = plan_ahead(outlook, orders, 0, 4000, seed)
    deadlines = outlook.last_departure(orders, orders.release)
    routes = [(now, route) for now, routes in waves.items() for route in routes]
    assert sorted(order for _, route in routes for order in route) == list(range(len(orders)))
    for now, route in routes:
        assert orders.release[route].max() <= now <= deadlines[route].min()
        cannot_wait = route_cost(network, orders, route, now + 3600) == np.inf
        assert cannot_wait or now == deadlines[route].min()
    found = sum(route_cost(network, orders, route, now) for now, route in routes)
    assert found == least_cost(network, orders, np.full(len(orders), np.inf), deadlines)


def test_times_near_the_limit_do_not_overflow():
    toy, scale = small_network(), 370
    columns = wave_of(toy, 0, 6).orders.columns()
    scaled = Orders(
        *(
            c * factor
            for c, factor in zip(columns, (1, scale, scale, 1, scale, scale, 1), strict=True)
        )
    )
    network = Network("", toy.durations * scale, 16, toy.horizon * scale, scaled)
    wave = Wave(Outlook(network, [], 7200 * scale), scaled, 7200 * scale)
    best = least_cost(network, scaled, np.full(6, np.inf), scaled.release)
    assert driving_time(Effort(iterations=4000).route(wave, np.zeros(6)), wave) == best


def test_the_oracles_terms_are_the_orders_served_and_the_checked_driving_time():
    wave, oracle = wave_of(toy_network(), 1, 80), PrizeCollecting()
    oracle.effort = Effort(iterations=200)
    thetas = np.random.default_rng(0).normal(1, 3, (20, 80))
    for y in oracle.query(thetas, [wave] * 20):
        routes = as_routes(y)
        assert (as_vector(routes, 80) == y).all()
        assert np.flatnonzero(oracle.g(y, wave)).tolist() == sorted(np.concatenate(routes))
        assert -PRIZE_UNIT * oracle.h(y, wave) == pytest.approx(driving_time(routes, wave))


def test_routes_depend_on_the_seed_and_not_on_the_cores():
    wave, prizes = wave_of(toy_network(), 2, 80), np.full(80, 700.0)
    found = []
    for threads, seed in ((1, 0), (3, 0), (3, 1)):
        torch.set_num_threads(threads)
        found.append(Effort(iterations=900, chains=3, seed=seed).route(wave, prizes))
    assert found[0] == found[1] != found[2]


def test_our_search_is_as_good_as_pyvrp():
    wave = wave_of(toy_network(), 3, 30)
    theta = np.random.default_rng(0).uniform(0, 4, 30)
    ours, theirs = (
        theta @ oracle.g(y := oracle(theta, wave), wave)
        - driving_time(as_routes(y), wave) / PRIZE_UNIT
        for oracle in (PrizeCollecting(), PyVRP(iterations=1500))
    )
    assert theirs - 1e-9 <= ours <= theirs + 0.05 * theta.sum()


def test_the_nearest_company_is_the_nearest_order_that_could_share_a_route():
    wave = wave_of(toy_network(), 4, 40)
    network, orders = wave.network, wave.orders
    features = order_features(wave)
    assert features.shape == (40, FEATURE_COUNT)
    assert next(iter(RANKS.items())) == ("must leave now", (1, 3))
    for order, place in enumerate(orders.location):
        options = [min(network.durations[0, place] + network.durations[place, 0], 7200)]
        for other in set(np.flatnonzero(wave.must_leave)) - {order}:
            leg = network.durations[orders.location[other], place]
            if route_cost(network, orders, (other, order), wave.now) < np.inf:
                back = network.durations[orders.location[other], 0]
                leaves = min(orders.close[other] + orders.service[other], network.horizon - back)
                options.append(leg + 0.2 * max(0, orders.open[order] - leaves - leg))
        assert features[order, 12] == int(min(options))
