"""An optimum is proven in the user's units, however the program is scaled."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from inferopt.problems import InputError
from inferopt.problems.linear_program import ModelOracle
from inferopt.problems.programs.solving import choice
from inferopt.problems.programs.solving.batches import BatchSolver, UnprovenSolutionWarning
from inferopt.problems.programs.solving.compiled import small
from inferopt.problems.programs.solving.solvers import Solver

from random_models import program_of
from support import assert_near, trainer_and_data

pytestmark = pytest.mark.filterwarnings("ignore:a solve returned a solution that is not proven")


def in_other_units(seed, scaled, integers):
    """A plain program, in units from 1e-11 to 1e11; objectives; and HiGHS's optima of the plain."""
    rng = np.random.default_rng(seed)
    matrix = np.vstack([rng.integers(-4, 5, (4, 6)) * (rng.random((4, 6)) < 0.7), np.ones(6)])
    activity = matrix @ rng.integers(0, 3, 6)
    rows = np.array(
        [activity - rng.choice([0, 1, np.inf, np.inf], 5), activity + rng.integers(0, 4, 5)]
    )
    upper, is_integer = rng.choice([4, np.inf], 6), np.arange(6) < integers
    gains = rng.integers(-5, 6, (3, 6)).astype(float)
    per_row = 10.0 ** (rng.integers(-11, 12, 5) * (rng.random(5) < 0.6) * (scaled == "rows"))
    is_changed = (rng.random(6) < 0.4) & ~is_integer & (scaled != "rows")
    per_column = 10.0 ** (rng.integers(-11, 12, 6) * is_changed)
    gains[:, is_changed & (scaled == "idle columns")] = 0
    plain = {"constraints": LinearConstraint(matrix, *rows), "bounds": Bounds(0, upper)}
    exactly = {"mip_rel_gap": 0, "presolve": False}
    optima = [-milp(-g, integrality=is_integer, options=exactly, **plain).fun for g in gains]
    limits = rows * per_row, [np.zeros(6), upper / per_column]
    program = program_of(np.zeros(6), matrix * per_row[:, None] * per_column, *limits, is_integer)
    return program, gains * per_column, optima


def each_way(program, gains, monkeypatch):
    """The answers of the compiled solvers and of OR-Tools, kept and new."""
    for entries, ways in ((100, ("warm", "alone", "cold")), (0, ("warm",))):
        monkeypatch.setattr(choice, "MAX_ENTRIES", entries)
        yield from (getattr(BatchSolver(Solver(program, 20)), way)(gains) for way in ways)


@pytest.mark.parametrize("integers", [0, 3])
@pytest.mark.parametrize("scaled", ["rows", "columns", "idle columns"])
def test_no_change_of_units_changes_an_optimum(monkeypatch, scaled, integers):
    for seed in range(20 if integers else 60):
        program, gains, optima = in_other_units(seed, scaled, integers)
        for found in each_way(program, gains, monkeypatch):
            assert_near((found * gains).sum(1), optima, 1e-4)


@pytest.mark.parametrize(
    ("matrix", "limits", "upper", "integers", "gains", "optimum"),
    [
        ([[1, -1e10]], [0], [7, 1], 0, [2, -3], 14),
        ([[6e9, -2e9]], [0], [5, 3], 0, [6, -1], 3),
        ([[1, -1e-10], [0, 1]], [0, 6e10], [9, np.inf], 1, [1, 0], 6),
        # SCIP's presolving loses these two.
        ([[3, 1e-11, -5e11], [0, 2, -4]], [4, 3], [3, 1, 2], 1, [2, -1, -1], 6),
        ([[0.25, 4, 1], [0, 3, -5e10]], [3, 0], [4, 2, 1e9], 1, [1, 2, 0], 5),
        # And here it misses the best continuous value.
        ([[2, -2, -4], [-2e-11, -2, 1]], [0.03, 0], [3, 1, 3], 2, [4, -5, -3], 4.0225),
    ],
    ids=range(6),
)
def test_a_small_price_with_far_to_go_is_not_taken_for_zero(
    monkeypatch, matrix, limits, upper, integers, gains, optimum
):
    size, gains = len(upper), np.array([gains], float)
    bounds = [[-np.inf] * len(limits), limits], [[0] * size, upper]
    program = program_of(
        np.zeros(size), np.array(matrix, float), *bounds, np.arange(size) < integers
    )
    for found in each_way(program, gains, monkeypatch):
        assert_near(found @ gains[0], [optimum], 1e-6)


def test_a_search_is_not_closed_by_a_small_price_on_a_variable_with_no_bound():
    # A whole number of loads, each of which takes 1e10 of a stock that only a row limits.
    rows, bounds = [[-np.inf] * 2, [0, 6e10]], [[0, 0], [9, np.inf]]
    program = program_of(np.zeros(2), np.array([[1, -1e-10], [0, 1]]), rows, bounds, [True, False])
    solver = small.SmallProgram(Solver(program, 20).constraints, 20)
    solver._start.levels[:] = 0
    (values,), (is_proven,) = solver.from_start(np.array([[1.0, 0]]))
    assert not is_proven or values[0] == pytest.approx(6)


def test_a_badly_scaled_program_with_no_optimum_is_called_unbounded():
    rows, bounds = [[-np.inf] * 2, [0, 1]], [[0] * 3, [np.inf] * 3]
    matrix = np.array([[1, 1, -1e-10], [1, -1, -2e-10]])
    solver = Solver(program_of(np.zeros(3), matrix, rows, bounds, [False] * 3), 20)
    assert solver.is_badly_scaled
    with pytest.raises(InputError, match="unbounded"):
        solver.maximise(np.array([1.0, 1, 0]))


def test_a_model_and_its_baselines_decide_with_one_solver():
    # The spare variables tie, and the compiled solver and OR-Tools settle that differently.
    rows = "one: a + b = 1\n spare: u + v + w - 3 a + b >= 1\n Bounds\n u <= 2\n v <= 3\n w <= 4"
    Path("m.lp").write_text(f"Maximize\n a + b\nSubject To\n {rows}\nEnd")
    heat = np.random.default_rng(0).normal(size=20)
    pd.DataFrame({"heat": heat, "a": 5 + heat, "b": 5 - heat}).to_csv("t.csv", index=False)
    files = "problem.model_file=m.lp", "problem.data.path=t.csv"
    trainer, data = trainer_and_data("problem=linear_program", *files)
    ridge, cases = (
        trainer.pipeline.problem.baselines()["ridge"],
        [s.instance for s in data["train"]],
    )
    assert_near(
        [trainer.pipeline(case) for case in cases],
        [found.decision for found in ridge.predict(cases)],
        0,
    )


@pytest.mark.parametrize("way", ["query", "__call__"])
def test_a_time_limit_that_is_reached_gives_one_warning_that_names_it(way):
    rng, names = np.random.default_rng(0), [f"x{k}" for k in range(400)]
    rows = [
        " + ".join(f"{weight} {name}" for weight, name in zip(row, names, strict=True))
        + f" <= {row.sum() // 4}"
        for row in rng.integers(1, 99, (60, 400))
    ]
    lines = ["Maximize", "x0", "Subject To", *rows, "Binaries", *names, "End"]
    Path("m.lp").write_text("\n".join(lines))
    oracle, thetas = ModelOracle("m.lp"), rng.uniform(1, 2, (2, 1, 400))
    oracle.solver.seconds = (
        0.3  # after the check that it has a solution, which a busy machine needs
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        for theta in thetas:
            getattr(oracle, way)(theta if way == "query" else theta[0])
    (warning,) = [one for one in caught if one.category is UnprovenSolutionWarning]
    assert "time_limit of 0.3 s" in str(warning.message)
