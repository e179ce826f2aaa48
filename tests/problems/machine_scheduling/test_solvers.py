from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ortools.sat.python import cp_model

from inferopt.problems.machine_scheduling import Jobs, MachineScheduling, solvers
from inferopt.problems.machine_scheduling.decoder import improve, local_search
from inferopt.problems.machine_scheduling.generator import generate_jobs
from inferopt.problems.machine_scheduling.instance import completions
from inferopt.problems.machine_scheduling.tails import tail_change, tails_of
from inferopt.problems.machine_scheduling.tree_search.nodes import root_of, space_of
from inferopt.problems.machine_scheduling.tree_search.search import search
from inferopt.problems.machine_scheduling.tree_search.windows import resolve_windows
from inferopt.problems.support.deadline import Deadline

from support import seeded


def job_lists(most):
    """Small numbers, so that ties and zeros are common, in whole and fractional units."""
    pairs = st.lists(st.tuples(st.integers(0, 25), st.integers(0, 9)), min_size=1, max_size=most)
    units = st.sampled_from([1, 0.1, 1e-7, 3e6])
    return st.builds(lambda rows, unit: Jobs.sorted(*(unit * np.transpose(rows))), pairs, units)


def plain_cost(jobs, order):
    clock = total = 0
    for job in order:
        clock = max(clock, jobs.release[job]) + jobs.processing[job]
        total += clock
    return total


def optimum_over_subsets(jobs):
    """Every order, merged only where the jobs are the same and both time and cost are no better."""
    level = {0: [(0.0, 0.0)]}
    times = list(zip(jobs.release.tolist(), jobs.processing.tolist(), strict=True))
    for _ in times:
        deeper = {}
        for done, states in level.items():
            for job, (release, processing) in enumerate(times):
                for clock, cost in [] if done >> job & 1 else states:
                    end = max(clock, release) + processing
                    deeper.setdefault(done | 1 << job, []).append((end, cost + end))
        level = {done: [] for done in deeper}
        for done, states in deeper.items():
            for clock, cost in sorted(states):
                if not level[done] or cost < level[done][-1][1]:
                    level[done].append((clock, cost))
    return min(cost for states in level.values() for _, cost in states)


@seeded
@given(job_lists(6))
def test_every_method_is_consistent_with_brute_force(jobs):
    optimum = min(plain_cost(jobs, order) for order in permutations(range(len(jobs))))
    for name, method in solvers.METHODS.items():
        found = method(jobs, 60)
        assert sorted(found.decision) == list(range(len(jobs)))
        assert found.cost == pytest.approx(plain_cost(jobs, found.decision), rel=1e-12)
        assert jobs.srpt_bound * (1 - 1e-11) <= found.bound <= optimum * (1 + 1e-11)
        assert found.optimal or name != "exact"
        if found.optimal or name == "matheuristic":
            assert found.cost == pytest.approx(optimum, rel=1e-11)


@pytest.mark.parametrize("seed", range(40))
def test_the_dominance_rules_keep_an_optimum_without_the_help_of_a_bound(seed):
    rng = np.random.default_rng(seed)
    longest = [3, 10, 100][seed % 3]
    jobs = Jobs.sorted(rng.integers(0, 5 * longest, 11), rng.integers(seed % 2, longest + 1, 11))
    optimum = optimum_over_subsets(jobs)
    for cutoff in (np.inf, optimum - jobs.offset + 0.5):
        found = search(space_of(*jobs.times), cutoff, 10**6, Deadline(60))
        assert min(map(jobs.cost, found.schedules)) == optimum


@pytest.mark.parametrize("rho", [0.2, 0.6, 1.0])
def test_exact_agrees_with_or_tools(rho):
    jobs = generate_jobs(np.random.default_rng(1), 9, rho)
    model = cp_model.CpModel()
    starts = [model.new_int_var(int(release), 2000, "") for release in jobs.release]
    lengths = zip(starts, jobs.processing.astype(int).tolist(), strict=True)
    model.add_no_overlap([model.new_fixed_size_interval_var(*pair, "") for pair in lengths])
    model.minimize(sum(starts))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    assert solver.solve(model) == cp_model.OPTIMAL
    assert solvers.exact(jobs, 60).cost == solver.objective_value + jobs.processing.sum()


@pytest.mark.parametrize("size", [1, 20, 64, 65, 200])
def test_both_preemptive_bounds_equal_a_simulation_minute_by_minute(size):
    jobs = generate_jobs(np.random.default_rng(size), size, 0.7)
    left, total, minute = jobs.processing.copy(), 0, 0
    while left.any():
        ready = np.flatnonzero((jobs.release <= minute) & (left > 0))
        minute += 1
        if len(ready):
            job = ready[left[ready].argmin()]
            left[job] -= 1
            total += minute * (left[job] == 0)
    assert jobs.srpt_bound == root_of(space_of(*jobs.times)).bound[0] + jobs.offset == total


@seeded
@given(job_lists(30))
def test_spt_starts_the_shortest_released_job(jobs):
    (release, processing), clock, left = jobs.times, 0, set(range(len(jobs)))
    for job in solvers.spt(jobs, 1).decision:
        clock = max(clock, min(release[other] for other in left))
        assert job == min(
            (o for o in left if release[o] <= clock), key=lambda o: (processing[o], o)
        )
        left.remove(job)
        clock += processing[job]


def test_rdia_waits_for_a_short_job():
    jobs = Jobs(np.array([0.0, 1.0]), np.array([10.0, 1.0]))
    assert (solvers.spt(jobs, 1).cost, solvers.rdia(jobs, 1).cost) == (10 + 11, 2 + 12)


@seeded
@given(job_lists(60), st.integers(0, 99))
def test_improving_any_order_gives_an_order_that_is_no_worse(jobs, seed):
    order = np.random.default_rng(seed).permutation(len(jobs))
    windows = resolve_windows(jobs, order, Deadline(60))
    for better in (local_search(*jobs.times, order), improve(jobs, order), windows):
        assert sorted(better) == list(range(len(jobs)))
        assert jobs.cost(better) <= jobs.cost(order) * (1 + 1e-12)


def test_the_cost_of_a_tail_equals_running_it():
    rng = np.random.default_rng(0)
    jobs = generate_jobs(rng, 40, 1.2)
    schedule = solvers.spt(jobs, 1).decision
    tails = tails_of(*jobs.times, schedule)
    for position in range(41):
        clocks = rng.uniform(0, 2500, 2)
        old, new = (completions(*jobs.times, schedule[position:], t).sum() for t in clocks)
        assert tail_change(tails, position, *clocks) == pytest.approx(new - old, abs=1e-6)


def test_timestamps_give_the_same_schedule_as_small_times():
    jobs = generate_jobs(np.random.default_rng(0), 60, 0.8)
    late = Jobs(jobs.release + 1.7e12, jobs.processing)
    assert solvers.exact(late, 60).cost == solvers.exact(jobs, 60).cost + 60 * 1.7e12


@pytest.mark.parametrize("name", solvers.METHODS)
def test_with_no_time_a_method_gives_a_schedule_and_the_srpt_bound(name):
    jobs = generate_jobs(np.random.default_rng(0), 90, 0.8)
    found = solvers.METHODS[name](jobs, 1e-9)
    assert sorted(found.decision) == list(range(90))
    assert (found.bound, found.optimal) == (jobs.srpt_bound, False)


def test_a_search_that_is_cut_short_still_gives_a_true_bound():
    jobs = generate_jobs(np.random.default_rng(0), 90, 0.8)
    narrow = search(space_of(*jobs.times), np.inf, 3, Deadline(60))
    assert jobs.srpt_bound < narrow.bound + jobs.offset < solvers.exact(jobs, 60).cost


def test_labels_are_cached_with_whether_they_are_proven(monkeypatch):
    data = {"n_test": 2, "test_sizes": [30, 150], "rhos": 0.8}
    first = MachineScheduling(data).load("test")
    monkeypatch.setattr(solvers, "METHODS", {})
    problem = MachineScheduling(data)
    again = problem.load("test")
    assert [sample.reference for sample in again] == [sample.reference for sample in first]
    assert [sample.label.optimal for sample in again] == [True, False]
    assert "the solutions of rdia on 1 of 2 instances" in problem.source().reference
