"""`optimal: yes` is true at every size of cost that a table may hold."""

from fractions import Fraction
from itertools import permutations, product

import numpy as np
import pytest

from inferopt.learning.options.build import build
from inferopt.problems.suite.instance import Case
from inferopt.runner.configuration.config import resolve

from planning_data import write
from support import as_json


def problem_of(*overrides):
    return build("problem", resolve(overrides)["problem"])


def every_solution(name, task):
    if name != "tsp":
        vectors = np.array(list(product((0.0, 1.0), repeat=task.entries)))
        return vectors[task.are_feasible(vectors)]
    pairs = [{*edge} for edge in task.edges.tolist()]
    tours = ((0, *rest) for rest in permutations(range(1, task.cities)))
    return np.array(
        [
            [
                float(any({a, b} == pair for a, b in zip(t, (*t[1:], 0), strict=True)))
                for pair in pairs
            ]
            for t in tours
        ]
    )


def exact_value(theta, y):
    return sum(map(Fraction, theta[y > 0].tolist()))


@pytest.mark.parametrize(("name", "size"), [("tsp", 6), ("grid_path", "[3,3]"), ("knapsack", 8)])
@pytest.mark.parametrize("huge", [1e9, 1e12, 1e15])
def test_a_proof_is_true_and_forbidden_entries_cost_none(name, size, huge):
    problem, rng = problem_of(f"problem={name}", f"problem.size={size}"), np.random.default_rng(0)
    task, solve = problem.task, problem.methods()["exact"]
    solutions = every_solution(name, task)
    for trial in range(30):
        theta = task.sense * rng.uniform(0.01, 1, task.entries)
        is_forced = trial % 3 == 0
        theta[rng.choice(task.entries, 2, replace=False)] = huge if is_forced else -huge
        found = solve(Case("1", None, task.sense * theta), 10)
        best = max(exact_value(theta, y) for y in solutions)
        assert not found.optimal or exact_value(theta, found.decision) == best
        assert found.optimal or abs(best) > huge / 2
        assert found.bound <= -float(best) + 1e-9 + 1e-15 * abs(best)


def test_an_asset_that_is_forbidden_spoils_no_portfolio():
    problem = problem_of("problem=portfolio", "problem.size=8")
    solve, returns = problem.methods()["exact"], np.linspace(0.01, 0.08, 8)
    mild, huge = (solve(Case("1", None, np.append(bad, returns[1:])), 10) for bad in (-9, -1e15))
    assert huge.optimal
    assert huge.cost == pytest.approx(mild.cost, rel=1e-4)


def solved(table, *overrides):
    return as_json("solve", write("t.csv", table), *overrides)


def test_no_other_problem_claims_a_proof_that_its_tolerance_could_have_spoilt():
    write(
        "m.lp",
        "Maximize\n a + b + c + d\nSubject To\n r: a + b + c + d <= 2\nEnd\n".replace(
            "End", "Binaries\n a b c d\nEnd"
        ),
    )
    tasks = "task,start,end,start_x,start_y,end_x,end_y\na,0,9,0,0,1,1\nb,30,40,1,1,0,0\n"
    for huge, is_proven in (("1000", True), ("1e15", False)):
        edges = f"u,v,first_stage,scenario_1\n0,1,{huge},{huge}\n1,2,3,4\n2,3,5,2\n"
        jobs = f"release,processing\n0,{huge}\n1,3\n2,1\n0,2\n"
        reports = [
            solved(
                f"a,b,c,d\n{huge},0.1,0.2,0.3\n",
                "problem=linear_program",
                "problem.model_file=m.lp",
            ),
            solved(edges, "problem=spanning_tree", "--method=exact"),
            solved(jobs, "problem=machine_scheduling"),
            solved(tasks, "problem=vehicle_scheduling", f"problem.vehicle_cost={huge}"),
        ]
        assert [report["optimal"] for report in reports] == [is_proven] * 4
