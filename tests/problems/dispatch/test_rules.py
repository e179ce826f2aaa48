"""The order streams, the checker, and that no policy sees the future."""

import json
from dataclasses import replace

import numpy as np
import pytest

from inferopt.problems.bases.episodes import play
from inferopt.problems.dispatch.days.arrivals import departures, draw_orders, outlook_of
from inferopt.problems.dispatch.days.network_file import read_network
from inferopt.problems.dispatch.instance import Day, Network, Orders, Outlook, Wave
from inferopt.problems.dispatch.simulation.checker import BrokenRule, driving_time
from inferopt.problems.dispatch.simulation.environment import DispatchEnvironment

from dispatch_data import REAL, TINY_DISPATCH, needs_real_networks, toy_network
from support import trainer_and_data


def lazy_day(network, seed):
    """Only what must leave does, each order on a route of its own."""
    day = Day("", outlook_of(network), draw_orders(network, seed))
    return play(DispatchEnvironment(), day, lambda wave: np.argwhere(wave.must_leave).tolist())


def test_the_toy_day_is_that_of_the_organisers_environment():
    stages = lazy_day(toy_network(), 0).stages
    assert [len(stage.observation) for stage in stages] == [100, 193, 246, 205, 208]
    assert [stage.cost for stage in stages] == [8100, 129600, 376650, 170100, 842400]


@needs_real_networks
def test_every_stream_is_that_of_the_organisers_environment():
    expected = json.loads((REAL / "expected_streams.json").read_bytes())
    days = [(read_network(REAL / "instances" / day["instance"]), day) for day in expected["cases"]]
    days += [(toy_network(), day) for day in expected["toy"]["runs"]]
    assert len(days) >= 9
    for network, day in days:
        assert list(departures(network)) == [wave["planning_starttime"] for wave in day["epochs"]]
        stages = {stage.observation.now: stage for stage in lazy_day(network, day["seed"]).stages}
        for wave in day["epochs"]:
            if wave["lazy_open"] == 0:
                assert wave["planning_starttime"] not in stages
                continue
            seen = (stage := stages[wave["planning_starttime"]]).observation
            new = seen.orders[seen.orders.release == seen.now]
            found = {
                "new": len(new),
                "sum_customer": new.location.sum(),
                "sum_tw_open": new.open.sum(),
                "sum_tw_close": new.close.sum(),
                "sum_demand": new.demand.sum(),
                "sum_service": new.service.sum(),
                "first_customers": new.location[:3].tolist(),
                "lazy_open": len(seen),
                "lazy_must": seen.must_leave.sum(),
                "lazy_sum_must_ids": seen.orders.number[seen.must_leave].sum(),
                "lazy_singleton_cost": stage.cost,
            }
            assert found == {key: wave[key] for key in found}


def three_orders(**changes):
    """Every leg takes 100 s. The first order must leave now, and the others may wait."""
    columns = [1, 2, 3], [0, 0, 0], [3700, 9000, 9000], [4, 4, 2], [50] * 3, [0] * 3, [1, 2, 3]
    orders = replace(
        Orders(*map(np.array, columns)), **{k: np.array(v) for k, v in changes.items()}
    )
    network = Network("", 100 - 100 * np.eye(4, dtype=int), 10, 9150, orders)
    return Wave(Outlook(network, [], None), orders, 3600)


def test_the_checker_accepts_routes_that_just_keep_the_rules():
    assert driving_time([[0, 1, 2]], three_orders(open=[0, 0, 9000])) == 400
    assert driving_time([[0], [2]], three_orders()) == 400


@pytest.mark.parametrize(
    ("routes", "changes", "message"),
    [
        ([[1, 0]], {}, "reaches order 1 after it closes"),
        ([[0]], {"close": [3699, 9000, 9000]}, "reaches order 1 after it closes"),
        ([[0]], {"release": [3601, 0, 0]}, "leaves before the depot opens"),
        ([[0, 1, 2]], {"demand": [4, 4, 3]}, "carries 11"),
        ([[0, 1, 2]], {"open": [0, 8850, 0], "service": [50, 50, 51]}, "after the depot closes"),
        ([[1]], {}, "order 1 must leave now"),
        ([[0, 1], [1]], {}, "visited 2 times"),
        ([[0, -1]], {}, "only 3 are open"),
    ],
)
def test_the_checker_refuses_each_broken_rule(routes, changes, message):
    with pytest.raises(BrokenRule, match=message):
        driving_time(routes, three_orders(**changes))


def test_changing_a_days_future_leaves_the_earlier_decisions_alone():
    trainer, data = trainer_and_data(*TINY_DISPATCH)
    list(trainer.epochs(data))
    problem, day, noon = trainer.pipeline.problem, data["test"][0].instance, 3 * 3600
    other = draw_orders(day.outlook.network, 99, 25)
    orders = Orders.joined([day.orders[day.orders.release <= noon], other[other.release > noon]])
    for policy in (trainer.pipeline, *problem.baselines().values()):
        first, second = (
            [(stage.observation.now, stage.decision) for stage in problem.play(policy, it).stages]
            for it in (day, replace(day, orders=orders))
        )
        earlier = sum(now <= noon for now, _ in first)
        assert any(decision for _, decision in first[:earlier])
        assert first[:earlier] == second[:earlier]
        assert first != second
