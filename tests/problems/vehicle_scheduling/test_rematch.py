import json
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from inferopt.problems.support.deadline import Deadline
from inferopt.problems.vehicle_scheduling import VehicleScheduling, solvers
from inferopt.problems.vehicle_scheduling.delays import DEPOT
from inferopt.problems.vehicle_scheduling.features import FIRST_PASS_MINUTES, second_pass_features
from inferopt.problems.vehicle_scheduling.generator import generate_timetable
from inferopt.problems.vehicle_scheduling.heuristics.rejoin import rejoin
from inferopt.problems.vehicle_scheduling.heuristics.rematch import rematched
from inferopt.problems.vehicle_scheduling.instance import routes, vehicles
from inferopt.problems.vehicle_scheduling.padding import PADDINGS, best_padding, padded
from inferopt.runner.configuration.config import resolve

from support import TINY_TIMETABLES, as_json, curves


def timetable_of(tasks, seed=0):
    return generate_timetable(np.random.default_rng(seed), tasks, 4)


def is_feasible(timetable, schedule):
    tails = np.flatnonzero(schedule != DEPOT)
    return (
        len(set(schedule[tails])) == len(tails) and timetable.feasible[tails, schedule[tails]].all()
    )


def linked(schedule, tail, head):
    changed = np.where(schedule == head, DEPOT, schedule)
    changed[tail] = head
    return changed


@pytest.mark.parametrize("seed", range(6))
def test_a_round_finds_the_best_of_all_ways_to_join_the_halves(seed):
    timetable, cut = timetable_of(14, seed), 4 + seed
    schedule = solvers.deterministic(timetable, 1).decision.copy()
    fronts = [max(task for task in one if task < cut) for one in routes(schedule) if one[0] < cut]
    rests = [min(task for task in one if task >= cut) for one in routes(schedule) if one[-1] >= cut]
    costs = []
    for chosen in set(permutations([*rests, *[DEPOT] * len(fronts)], len(fronts))):
        joined = schedule.copy()
        joined[fronts] = chosen
        costs += [timetable.cost(joined)] if is_feasible(timetable, joined) else []
    facts = timetable.delays, timetable.feasible, timetable.start, (1000.0, 2.0)
    rejoin(*facts, schedule, np.array([cut]), 0.0, np.random.default_rng(0), 0)
    assert timetable.cost(schedule) == pytest.approx(min(costs))


def test_the_search_is_within_a_tenth_of_a_percent_of_the_optimum_at_25_tasks():
    gaps = []
    for timetable in (timetable_of(25, seed) for seed in range(15)):
        found, optimum = solvers.rematch(timetable, 60), solvers.exact(timetable, 60)
        assert is_feasible(timetable, found.decision)
        assert optimum.optimal
        assert found.bound <= optimum.cost + 1e-6 <= found.cost + 2e-6
        gaps.append(found.cost / optimum.cost - 1)
    assert np.mean(gaps) < 0.001


def test_fleets_that_are_too_small_and_too_large_end_alike():
    timetable = timetable_of(400)
    starts = [padded(timetable, minutes) for minutes in (0, 30)]
    ends = [rematched(timetable, start) for start in starts]
    assert all(is_feasible(timetable, end) for end in ends)
    assert (
        vehicles(starts[0])
        < min(map(vehicles, ends))
        <= max(map(vehicles, ends))
        < vehicles(starts[1])
    )
    assert timetable.cost(ends[0]) == pytest.approx(timetable.cost(ends[1]), rel=0.005)
    assert (rematched(timetable, starts[0]) == ends[0]).all()


@pytest.mark.parametrize("tasks", [1, 2, 9])
def test_tasks_that_all_start_at_once_each_keep_a_vehicle(tasks):
    timetable = replace(timetable_of(tasks), start=np.zeros(tasks))
    assert vehicles(solvers.rematch(timetable, 60).decision) == tasks


def test_a_search_with_no_time_returns_its_start():
    timetable = timetable_of(60)
    start = padded(timetable, 60)
    assert (rematched(timetable, start, Deadline(0)) == start).all()


def test_the_second_pass_prices_a_link_as_the_true_cost_does():
    timetable = timetable_of(30)
    first_pass, prices = padded(timetable, FIRST_PASS_MINUTES), second_pass_features(timetable)
    for link, (tail, head) in enumerate(zip(*timetable.links, strict=True)):
        joined = linked(first_pass, tail, head)
        apart = np.where(joined == head, DEPOT, joined)
        rise = timetable.cost(joined) - timetable.cost(apart) + timetable.vehicle_cost
        assert prices[link, 2] == pytest.approx(rise, abs=1e-3)


@pytest.mark.parametrize("best", PADDINGS)
def test_the_padding_at_the_bottom_of_a_valley_is_found(best):
    assert best_padding(lambda minutes: abs(minutes - best)) == best


def test_the_rule_is_tuned_again_for_another_size_and_never_on_the_test():
    def problem(tasks, state):
        made = VehicleScheduling({"n_tasks": tasks, "n_scenarios": 4})
        made.restore(json.loads(json.dumps(state)))
        generate = made.generate
        made.generate = lambda split, index: generate({"val": "val"}[split], index)
        made.baselines()["padded"](timetable_of(5))
        return made

    small, large = problem(400, problem(20, {}).state()).state()["paddings"].values()
    assert small < large


def test_the_decoder_ends_the_pipeline_and_has_no_say_in_training():
    decoded, plain = (
        as_json("train", *TINY_TIMETABLES, "trainer.epochs=1", f"problem.decoder={decoder}")
        for decoder in ("rematch", "none")
    )
    assert decoded["metrics"]["undecoded_test_gap_pct"] == plain["metrics"]["test_gap_pct"]
    for split in ("train", "val", "test"):
        assert decoded["metrics"][f"{split}_gap_pct"] < plain["metrics"][f"{split}_gap_pct"]
    assert set(decoded["baselines"]) - set(plain["baselines"]) == {"padded_decoded"}
    in_training = [[p for p in curves(run["run_id"]) if p[1] <= 1] for run in (decoded, plain)]
    assert in_training[0] == in_training[1]


def test_labels_above_25_tasks_are_the_searchs_except_in_the_papers_experiments():
    for overrides, method in (
        (["problem=vehicle_scheduling"], "rematch"),
        (["experiment=vehicle_imitation_50"], "local_search"),
    ):
        settings = resolve(overrides)["problem"]
        problem = VehicleScheduling(heuristic=settings["heuristic"], decoder=settings["decoder"])
        assert [problem.label_method(timetable_of(n)) for n in (25, 26)] == ["exact", method]
        assert (problem.final_search() is None) == (method == "local_search")
