"""What was renamed or reshaped still does its work when it is called as it was released."""

from types import SimpleNamespace

import numpy as np
import pytest

from inferopt.problems.support.deadline import Deadline
from inferopt.problems.support.feasibility import Constraints

from random_models import program_of


def test_a_named_tuple_takes_and_gives_a_field_by_its_released_name():
    from inferopt.problems.machine_scheduling.preemptive import Preemptive

    made = Preemptive(start=0, completion=1, preemptions=2, left=3, intruder=4)
    assert made.intruder == made.preemptor_duration == 4


def test_an_upper_bound_is_a_ceiling_too():
    from inferopt.problems.linear_program.careful import Outcome, shortfall
    from inferopt.problems.linear_program.engine import Answer

    assert Answer("FEASIBLE", ceiling=3.0).upper_bound == Answer("", None, 3.0).ceiling == 3
    outcome = Outcome(ceiling=1.0)
    outcome.ceiling = 2.0
    assert outcome.upper_bound == 2
    assert shortfall(gains=np.ones(2), values=np.ones(2), ceiling=5.0) == 3


def test_a_vertex_is_appended_to_the_set_called_own():
    from inferopt.layers.frank_wolfe import wolfe

    own = np.zeros((4, 3)), np.zeros(4), np.zeros(4), np.zeros((4, 4))
    vertex = np.array([1.0, 2.0, 0.0])
    count = wolfe.append(own=own, count=0, arrival=vertex, gain=5.0, origin=np.zeros(2), lift=1.0)
    assert (count, own[0][0].tolist(), own[2][0]) == (1, [1, 2, 0], 5)


def test_a_group_of_runs_is_taken_as_a_family(monkeypatch):
    from inferopt.runner.reproduce import record, runs

    run = SimpleNamespace(data=SimpleNamespace(tags={f"{record.TAG}1": '{"studies": ["a"]}'}))
    family = SimpleNamespace(client=SimpleNamespace(get_run=lambda _: run), run_id="parent")
    monkeypatch.setattr(runs.lookup, "search", lambda *_: [])
    made = record.Record(family=family, command="inferopt reproduce")
    assert made.family is made.group is family
    assert record.stored_records(family=family, study="a") == [{"studies": ["a"]}]
    for step in (runs.train, runs.score):
        assert step(family=family, launcher=None, studies=[], record=made) == 0


@pytest.fixture
def knapsack():
    """Maximise 3a + 4b + 6c under 2a + 3b + 4c ≤ 6. The relaxation and the optimum are both 9."""
    limits = [[-np.inf], [6]], [[0] * 3, [1] * 3]
    return program_of(np.array([3.0, 4, 6]), [[2.0, 3, 4]], *limits, [True] * 3)


def test_the_careful_search_has_its_released_name_and_arguments(knapsack):
    from inferopt.problems.linear_program.careful import search_carefully

    rows = Constraints(knapsack.matrix, knapsack.row_bounds, knapsack.bounds, knapsack.integer)
    outcome = search_carefully(constraints=rows, gains=knapsack.gains, deadline=Deadline(20))
    assert (outcome.values.tolist(), outcome.ceiling) == ([1, 0, 1], 9)


def test_the_compiled_steps_take_a_tableau_as_separate_arrays(knapsack):
    from inferopt.problems.linear_program.branching import branch_and_bound
    from inferopt.problems.linear_program.simplex import climb

    matrix, values = knapsack.matrix.toarray(), np.zeros(3)
    bounds = np.hstack([knapsack.bounds, knapsack.row_bounds])
    state = matrix.copy(), np.array([3]), np.arange(3), np.zeros(4), bounds
    prices = climb(*state, gains=knapsack.gains)
    assert knapsack.gains @ state[3][:3] == 9
    assert branch_and_bound(*state, prices, matrix, np.arange(4) < 3, knapsack.gains, 99, values)
    assert values.tolist() == [1, 0, 1]


def test_the_former_bases_of_a_linear_program_are_still_its_bases():
    from inferopt.problems.linear_program import LinearProgram
    from inferopt.problems.linear_program.baselines import Fold
    from inferopt.problems.linear_program.inputs import ProgramInputs
    from inferopt.problems.linear_program.regressions import ProgramRegressions

    problem = LinearProgram("unread.lp")
    assert isinstance(problem, ProgramInputs)
    assert isinstance(problem, ProgramRegressions)
    assert Fold(None, None, [SimpleNamespace(instance="case")]).cases == ["case"]
