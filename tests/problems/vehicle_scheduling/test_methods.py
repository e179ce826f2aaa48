from dataclasses import replace

import numpy as np
import pytest

from inferopt.problems import InputError
from inferopt.problems.vehicle_scheduling import VehicleScheduling, solvers
from inferopt.problems.vehicle_scheduling.generator import generate_timetable


def all_schedules(timetable, chosen=()):
    if len(chosen) == len(timetable):
        yield np.array(chosen)
        return
    for head in [-1, *np.flatnonzero(timetable.feasible[len(chosen)])]:
        if head == -1 or head not in chosen:
            yield from all_schedules(timetable, (*chosen, head))


def congested(seed, tasks=8):
    """Long delays, some of them negative, which carry over several links."""
    timetable = generate_timetable(np.random.default_rng(seed), tasks, 3)
    scale = [1e-4, 1, 1e5][seed % 3]
    return replace(
        timetable,
        end_delay=6 * timetable.end_delay - 60,
        vehicle_cost=700 * scale,
        delay_cost=2 * scale,
    )


def assert_feasible(timetable, schedule):
    tails = np.flatnonzero(schedule >= 0)
    assert timetable.feasible[tails, schedule[tails]].all()
    assert len(set(schedule[tails])) == len(tails)


@pytest.mark.parametrize("seed", range(24))
def test_every_method_is_consistent_with_brute_force(seed):
    timetable = congested(seed, tasks=1 + seed if seed < 3 else 8)
    optimum = min(map(timetable.cost, all_schedules(timetable)))
    margin = 1e-6 * abs(optimum)
    for name, method in solvers.METHODS.items():
        found = method(timetable, 60)
        assert_feasible(timetable, found.decision)
        assert found.cost == timetable.cost(found.decision) >= optimum - margin
        assert found.bound is None or found.bound <= optimum + margin
        assert found.optimal or name not in ("exact", "milp")
        assert not found.optimal or found.cost <= optimum + margin


@pytest.mark.slow
def test_branching_closes_the_gap_that_column_generation_leaves():
    gaps = 0
    for seed in range(30):
        timetable = congested(seed, tasks=13)
        relaxed, found = solvers.column_generation(timetable, 60), solvers.exact(timetable, 60)
        assert found.optimal
        if gaps < 3 and relaxed.bound < found.cost * (1 - 1e-5):
            gaps += 1
            assert found.cost == pytest.approx(solvers.milp(timetable, 60).cost, rel=1e-6)
    assert gaps > 0


def test_the_deterministic_method_minimises_vehicles_and_travel():
    timetable = generate_timetable(np.random.default_rng(1), 8, 2)

    def objective(schedule):
        lengths, vehicle_costs = timetable.features[:, :2].T
        return timetable.arcs_of(schedule) @ (2 * lengths + vehicle_costs)

    found = solvers.deterministic(timetable, 1).decision
    assert objective(found) == pytest.approx(min(map(objective, all_schedules(timetable))))


def test_local_search_improves_on_its_start_and_repeats():
    timetable = generate_timetable(np.random.default_rng(0), 60, 10)
    first, second = (solvers.local_search(timetable, 60) for _ in range(2))
    assert first.cost == second.cost < 0.99 * solvers.deterministic(timetable, 60).cost


def test_moves_respect_a_travel_table_that_has_no_shortcuts():
    timetable = congested(1, tasks=30)
    missing = np.random.default_rng(0).random((30, 30)) < 0.7
    timetable = replace(timetable, travel_table=np.where(missing, np.inf, timetable.travel))
    for method in (solvers.local_search, solvers.exact):
        assert_feasible(timetable, method(timetable, 60).decision)


@pytest.mark.parametrize("name", solvers.METHODS)
def test_with_no_time_a_method_gives_a_schedule_and_claims_no_proof(name):
    timetable = congested(1, tasks=30)
    found = solvers.METHODS[name](timetable, 1e-9)
    assert_feasible(timetable, found.decision)
    assert not found.optimal
    assert found.bound is None or found.bound < solvers.exact(timetable, 60).cost


def test_the_compact_program_refuses_what_it_cannot_hold():
    with pytest.raises(InputError, match="Use the method exact"):
        solvers.milp(generate_timetable(np.random.default_rng(0), 400, 10), 1)


@pytest.mark.slow
def test_every_default_label_is_a_proven_optimum():
    problem = VehicleScheduling()
    assert [len(problem.load(split)) for split in ("train", "val", "test")] == [50, 50, 50]
    assert problem.source().reference == "the optimum"


def test_labels_that_are_not_proven_are_not_called_optimal():
    problem = VehicleScheduling({"n_tasks": 40, "n_test": 2})
    problem.load("test")
    assert problem.source().reference == "the solutions of rematch"
