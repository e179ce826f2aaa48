"""Delays, features, oracles and the generator, against plain restatements of the paper."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from inferopt.layers import OracleError
from inferopt.problems.vehicle_scheduling import Assignment, MinCostFlow, VehicleScheduling
from inferopt.problems.vehicle_scheduling.generator import generate_timetable
from inferopt.problems.vehicle_scheduling.instance import routes
from inferopt.problems.vehicle_scheduling.matching import best_matching

from support import assert_near, seeded


def timetable_of(tasks, seed=0, scenarios=10):
    return generate_timetable(np.random.default_rng(seed), tasks, scenarios)


def papers_cost(timetable, schedule):
    total = 0.0
    for route in routes(schedule):
        total += 1000
        for s in range(timetable.scenarios):
            delay = 0.0
            for u, v in zip([None, *route], route, strict=False):
                inherited = 0.0
                if u is not None:
                    distance = np.hypot(*(timetable.origin[v] - timetable.destination[u]))
                    travel = distance + timetable.leaving[u, s]
                    hour = min(
                        int((timetable.end[u] + timetable.end_delay[u, s] + travel) / 60), 23
                    )
                    travel += timetable.arriving[timetable.district[v], hour, s]
                    realised_start = timetable.start[v] + timetable.start_delay[v, s]
                    inherited = max(delay - (realised_start - timetable.end[u] - travel), 0)
                delay = timetable.end_delay[v, s] + inherited
                total += 2 * delay / timetable.scenarios
    return total


@pytest.mark.parametrize("seed", range(4))
def test_the_cost_follows_the_papers_recurrence(seed):
    timetable = timetable_of(40, seed)
    theta = np.random.default_rng(seed).normal(size=timetable.arc_count)
    y = Assignment()(theta, timetable)
    schedule = timetable.schedule_of(y)
    assert timetable.cost(schedule) == pytest.approx(papers_cost(timetable, schedule), rel=1e-12)
    assert_near(timetable.arcs_of(schedule), y)


@pytest.mark.parametrize("scenarios", [1, 10, 51])
def test_features_are_the_length_the_vehicle_cost_and_the_law_of_the_slack(scenarios):
    timetable = timetable_of(12, scenarios=scenarios)
    ends = [*(timetable.end[:, None] + timetable.end_delay), np.zeros(scenarios)]
    starts = [*(timetable.start[:, None] + timetable.start_delay), np.full(scenarios, 1440)]
    exits, entries = [*timetable.destination, (25, 25)], [*timetable.origin, (25, 25)]
    arcs = [*zip(*timetable.links, strict=True), *((12, v) for v in range(12))]
    expected = []
    for u, v in arcs + [(u, 12) for u in range(12)]:
        length = np.hypot(*np.subtract(entries[v], exits[u]))
        slack = starts[v] - ends[u] - length
        shares = [np.mean(slack <= x) for x in (-100, -50, -20, -10, 0, 10, 50, 200, 500)]
        expected.append(
            [length, 1000 * (u == 12), *np.percentile(slack, range(10, 100, 10)), *shares]
        )
    assert_near(timetable.features[:, :20], expected, 1e-3)


@seeded
@given(st.integers(1, 40), st.integers(0, 999), st.sampled_from([1e-9, 1, 1e12]), st.booleans())
def test_the_oracles_agree_in_objective(tasks, seed, scale, ties):
    timetable = timetable_of(tasks, seed)
    thetas = np.random.default_rng(seed).normal(size=(3, timetable.arc_count))
    thetas = scale * (thetas.round() if ties else thetas)
    ours, reference = (o().query(thetas, [timetable] * 3) for o in (Assignment, MinCostFlow))
    assert_near((thetas * ours).sum(1) / scale, (thetas * reference).sum(1) / scale, 1e-7)
    for y in (*ours, *reference):
        assert_near(timetable.arcs_of(timetable.schedule_of(y)), y)


@seeded
@given(st.integers(1, 9), st.integers(0, 999))
def test_the_matching_equals_networkx_and_its_duals_prove_it(size, seed):
    rng = np.random.default_rng(seed)
    rows, columns = np.nonzero(rng.random((size, size)) < 0.6)
    gains = rng.integers(-2, 6, len(rows)).astype(float)
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(rows, size + columns, gains, strict=True))
    best = sum(graph.edges[edge]["weight"] for edge in nx.max_weight_matching(graph))
    column_of, profit, price = best_matching(size, rows, columns, gains)
    assert gains[column_of[rows] == columns].sum() == best
    assert profit.sum() + price.sum() == pytest.approx(best)
    assert min(*profit, *price, *(profit[rows] + price[columns] - gains)) > -1e-9


def test_the_oracle_gives_the_same_routes_on_one_thread_and_two():
    timetable, found, threads = timetable_of(150), [], torch.get_num_threads()
    thetas = np.random.default_rng(0).normal(size=(12, timetable.arc_count)).round()
    for count in (1, 2, threads):
        torch.set_num_threads(count)
        found.append(Assignment().query(thetas, [timetable] * 12))
    assert_near(found[0], found[1])


@pytest.mark.parametrize("oracle", [Assignment(), MinCostFlow()])
def test_an_oracle_refuses_a_theta_of_another_timetable(oracle):
    with pytest.raises(OracleError, match="arcs"):
        oracle(np.zeros(3), timetable_of(5))
    with pytest.raises(OracleError, match="needs its Timetable"):
        oracle(np.zeros(3))


def test_a_link_is_feasible_exactly_when_the_vehicle_arrives_in_time():
    timetable = replace(
        timetable_of(3),
        start=np.array([0, 0.3, 0.4]),
        end=np.array([0.1, 0.3, 0.5]),
        travel_table=np.full((3, 3), 0.2),
    )
    assert np.transpose(timetable.links).tolist() == [[0, 1], [0, 2]]


def test_the_generator_has_the_stated_laws():
    timetable = timetable_of(2000, scenarios=200)
    assert_near([timetable.start.min(), timetable.start.max()], [360, 1200], 3)
    distance = np.linalg.norm(timetable.destination - timetable.origin, axis=1)
    pace = (timetable.end - timetable.start) / distance
    assert_near([pace.min(), pace.max()], [1.2, 1.6], 0.01)
    assert np.log(timetable.start_delay).mean() == pytest.approx(2, abs=0.05)
    # Congestion settles at twice the mean increment, exp(μ + σ²/2) with μ ≈ 1 and σ ≈ 0.5.
    assert timetable.arriving[:, 12:].mean() == pytest.approx(2 * np.exp(1.125), rel=0.06)
    assert (timetable.end_delay > timetable.start_delay).all()


def test_an_instance_does_not_depend_on_how_many_are_drawn():
    few, many = (
        VehicleScheduling({"n_tasks": 6, "n_test": count}).load("test") for count in (2, 5)
    )
    assert_near(few[1].instance.end_delay, many[1].instance.end_delay)
    assert few[0].reference != few[1].reference == many[1].reference
