"""A limited fleet: its search against brute force and PyVRP, its checker, and its policies."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest

from inferopt.problems.bases.episodes import play
from inferopt.problems.dispatch import PrizeCollecting
from inferopt.problems.dispatch.baselines.policies import (
    FleetPrizeRule,
    FleetSampling,
    Greedy,
    Lazy,
)
from inferopt.problems.dispatch.baselines.tuning import tune
from inferopt.problems.dispatch.days.arrivals import draw_orders, outlook_of
from inferopt.problems.dispatch.days.generator import generate_network
from inferopt.problems.dispatch.instance import Day, Firm, Fleet, Orders, Outlook, Purpose, Wave
from inferopt.problems.dispatch.oracles.reference import solve_with_pyvrp
from inferopt.problems.dispatch.prizes.features import order_features
from inferopt.problems.dispatch.search.effort import Effort
from inferopt.problems.dispatch.simulation.checker import BrokenRule, check
from inferopt.problems.dispatch.simulation.environment import DispatchEnvironment
from inferopt.problems.dispatch.simulation.hindsight import hindsight_decisions
from inferopt.problems.dispatch.simulation.solutions import as_routes, as_vector

from dispatch_data import toy_network

HOUR, LOST = 3600, 9000.0
ENVIRONMENT = DispatchEnvironment()


def fleet(capacity, ready, end, fixed_cost):
    names = tuple(f"van {number}" for number in range(len(capacity)))
    return Fleet(names, *map(np.array, (capacity, ready, end)), np.array(fixed_cost, float))


def tiny_day(seed, count, last_release):
    """Two unlike vans, on a network whose times break the triangle inequality."""
    rng = np.random.default_rng(seed)
    vans = fleet(rng.integers(8, 25, 2), [0, HOUR], rng.integers(4, 7, 2) * HOUR, [0, 700])
    release = np.sort(rng.integers(1, last_release + 1, count)) * HOUR
    opens = release + rng.integers(0, 5000, count)
    closes, demand = opens + rng.integers(1500, 9000, count), rng.integers(1, 12, count)
    places, service = rng.integers(1, 21, count), rng.integers(0, 600, count)
    orders = Orders(places, opens, closes, demand, service, release, np.arange(count))
    return Day("tiny", Outlook(toy_network(), [orders], None).under(Firm(HOUR, vans, LOST)), orders)


def every_decision(wave):
    for van_of in product(range(-1, len(wave.vans)), repeat=len(wave)):
        groups = [
            [k for k, its in enumerate(van_of) if its == van] for van in range(len(wave.vans))
        ]
        for routes in product(*map(permutations, groups)):
            try:
                check(routes := list(map(list, routes)), wave)
            except BrokenRule:
                continue
            yield routes


def least_cost(state):
    if (wave := ENVIRONMENT.observe(state)) is None:
        return 0
    steps = (ENVIRONMENT.step(state, routes) for routes in every_decision(wave))
    return min(cost + least_cost(following) for following, cost in steps)


@pytest.mark.parametrize("seed", range(25))
def test_a_tiny_wave_gets_the_best_routes_for_its_prizes_and_prices(seed):
    wave = ENVIRONMENT.observe(ENVIRONMENT.reset(tiny_day(seed, 5, 1)))
    wave, oracle = replace(wave, purpose=Purpose.TRAINING), PrizeCollecting()
    oracle.effort = Effort(training_iterations=200_000)
    rng = np.random.default_rng(seed)
    theta = np.concatenate([rng.uniform(-0.5, 4, 5), rng.uniform(-0.1, 0.5, 2)])

    def value(y):
        return theta @ oracle.g(y, wave) + oracle.h(y, wave)

    best = max(value(as_vector(routes, 5, 2)) for routes in every_decision(wave))
    assert value(oracle.solve(theta, wave)) == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_a_tiny_day_gets_its_best_plan_in_hindsight(seed):
    state = start = ENVIRONMENT.reset(tiny_day(seed, 4, 3))
    total = 0
    for decision in hindsight_decisions(start, 500, 0):
        state, cost = ENVIRONMENT.step(state, decision)
        total += cost
    assert ENVIRONMENT.observe(state) is None
    assert total == least_cost(start)


def generated_day(orders_per_wave, vans, seed=0):
    network = generate_network("generated", np.random.default_rng(seed))
    sizes = np.resize([network.capacity, network.capacity // 2], vans)
    firm = Firm(HOUR, fleet(sizes, [0] * vans, [network.horizon] * vans, [600] * vans), LOST)
    outlook = outlook_of(network, orders_per_wave).under(firm)
    return Day("generated", outlook, draw_orders(network, seed, orders_per_wave))


@pytest.mark.parametrize("seed", range(2))
def test_a_wave_of_real_size_is_routed_about_as_well_as_by_pyvrp(seed):
    stop = pytest.importorskip("pyvrp.stop").MaxIterations(1500)
    wave = ENVIRONMENT.observe(ENVIRONMENT.reset(generated_day(100, 6, seed)))
    wave = replace(wave, outlook=replace(wave.outlook, final_departure=wave.now))
    ours = check(Effort().route(wave, np.zeros(len(wave))), wave)
    theirs = check(solve_with_pyvrp(wave, np.zeros(len(wave)), stop), wave)
    assert len(wave) > 80
    assert 0 < len(theirs.unserved) < len(wave) / 2
    assert ours.cost <= 1.02 * theirs.cost


def three_orders(vans):
    """Node 1 is 1650 s from the depot, and 2400 s back."""
    same = np.ones(3, int)
    orders = Orders(
        same, 0 * same, np.array([5300, 9000, 20000]), 6 * same, 0 * same, HOUR * same, same
    )
    outlook = Outlook(toy_network(), [orders], None).under(Firm(HOUR, vans, LOST))
    return ENVIRONMENT.reset(Day("three", outlook, orders))


@pytest.mark.parametrize(
    ("vans", "routes", "message"),
    [
        (([11, 20], [0, 0], [20000, 20000], [0, 0]), [[0, 1], []], "over the capacity of 11"),
        (([20, 20], [0, 3601], [20000, 20000], [0, 0]), [[], [0]], "before van 1 is at the depot"),
        (([20, 20], [0, 0], [20000, 7649], [0, 0]), [[], [0]], "after its shift ends"),
        (([20, 20], [0, 0], [20000, 20000], [0, 0]), [[0], [1], [2]], "3 routes for 2 vans"),
        (([20, 20], [0, 0], [20000, 20000], [0, 0]), [[0], [0]], "visited 2 times"),
    ],
)
def test_the_checker_knows_each_vans_own_limits(vans, routes, message):
    with pytest.raises(BrokenRule, match=message):
        check(routes, ENVIRONMENT.observe(three_orders(fleet(*vans))))


def test_a_van_goes_again_once_it_is_back_and_its_fixed_cost_is_paid_once():
    state, cost = ENVIRONMENT.step(three_orders(fleet([6], [0], [20000], [500])), [[1]])
    assert cost == 4050 + 500 + LOST  # the first order's last wave has gone
    with pytest.raises(BrokenRule, match="before van 0 is at the depot"):
        ENVIRONMENT.step(state, [[0]])
    state, cost = ENVIRONMENT.step(state, [[]])
    assert (state.now, cost) == (3 * HOUR, 0)
    state, cost = ENVIRONMENT.step(state, [[0]])
    assert (ENVIRONMENT.observe(state), cost) == (None, 4050)


def test_routes_by_van_survive_as_a_vector():
    routes = [[], [3, 0], [], [2]]
    assert as_routes(as_vector(routes, 5, 4), 4) == routes


def test_a_price_on_its_time_keeps_a_van_at_the_depot():
    wave = ENVIRONMENT.observe(three_orders(fleet([20, 20], [0, 0], [20000, 20000], [0, 0])))
    routes = [Effort().route(wave, np.array([0, 0, 0, *prices])) for prices in ([0, 99], [99, 0])]
    assert [[bool(route) for route in each] for each in routes] == [[True, False], [False, True]]


@pytest.mark.parametrize("rule", [Greedy, Lazy, FleetPrizeRule, FleetSampling])
def test_every_baseline_plays_a_day_within_the_fleet(rule):
    day = generated_day(15, 3)
    episode = play(ENVIRONMENT, day, rule(Effort(iterations=2000)))
    bills = [check(stage.decision, stage.observation) for stage in episode.stages]
    served = sum(len(route) for stage in episode.stages for route in stage.decision)
    assert 0 < served == len(day.orders) - sum(len(bill.unserved) for bill in bills)
    assert sum(len(bill.trips) for bill in bills) > 3


def test_the_features_of_a_wave_ignore_the_rest_of_its_day():
    day = generated_day(15, 3)
    first = day.orders[day.orders.release == day.orders.release[0]]
    waves = [ENVIRONMENT.observe(ENVIRONMENT.reset(d)) for d in (day, replace(day, orders=first))]
    whole, cut_short = map(order_features, waves)
    assert isinstance(waves[0], Wave)
    assert len(whole) == len(first) + 3
    assert (whole == cut_short).all()


def test_tuning_finds_a_better_valley_than_the_one_that_it_starts_in():
    def cost(rule):
        near = abs(rule.share - 0.2) + abs(rule.van_share - 0.5)
        return min(near, 3 * abs(rule.share - 0.7) + abs(rule.van_share - 1.8) - 0.4)

    tuned = tune(FleetPrizeRule(Effort()), cost)
    assert (tuned.share, tuned.van_share) == (0.7, 1.8)
