"""Badly scaled models are solved rightly, and model files are read as written or refused."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

from inferopt.problems import InputError
from inferopt.problems.programs.model_files.program import read_program
from inferopt.problems.programs.solving.solvers import Infeasible, Solver
from inferopt.problems.support.milp import minimise

from random_models import program_of, random_model
from support import as_json, refusal, succeed

KNAPSACK = (
    "Maximize\n 3 a + 4 b + 6 c\nSubject To\n cap: 2 a + 3 b + 4 c <= 6\nBinaries\n a b c\nEnd"
)
KNAPSACK_MPS = """NAME k
OBJSENSE
    MAX
ROWS
 N gain
 L cap
COLUMNS
    a gain 3 cap 2
    b gain 4 cap 3
    c gain 6 cap 4
RHS
    R cap 6
BOUNDS
 BV B a
 BV B b
 BV B c
ENDATA
"""


def read(content):
    Path("model").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_program(Path("model"))


def optimum(program):
    best, slack = Solver(program, 20).maximise(program.gains)
    assert slack == 0
    return program.sense * (program.gains @ best + program.offset)


def assert_as_brute_force(program, model):
    if (expected := model.optimum()) is None:
        with pytest.raises(Infeasible):
            optimum(program)
    else:
        smallest = np.abs(model.gains[model.gains != 0]).min()
        assert optimum(program) == pytest.approx(expected, rel=1e-6, abs=1e-6 * smallest)


def test_big_m_rows_and_large_penalties_have_the_optima_of_brute_force():
    for model in map(random_model, range(300)):
        assert_as_brute_force(model.as_program(), model)


@pytest.mark.parametrize("seed", range(16))
def test_a_round_trip_through_a_file_changes_no_coefficient_and_no_optimum(seed):
    model = random_model(seed)
    program = read(model.as_lp() if seed % 2 else model.as_mps())
    np.testing.assert_array_equal(program.matrix.toarray(), model.matrix)
    np.testing.assert_array_equal(program.gains, model.gains)
    assert_as_brute_force(program, model)


def test_unbounded_and_bounded_programs_are_told_apart_as_by_scipy():
    outcomes = set()
    for rng in map(np.random.default_rng, range(150)):
        matrix = rng.normal(size=(8, 12)) * 10.0 ** rng.integers(-2, 3, (8, 12))
        matrix, gains = matrix * (rng.random((8, 12)) < 0.4), rng.normal(-0.5, 1, 12)
        bounds = [[0] * 12, [np.inf] * 12]
        program = program_of(gains, matrix, np.zeros((2, 8)), bounds, [False] * 12)
        is_unbounded = linprog(-gains, A_eq=matrix, b_eq=np.zeros(8), bounds=(0, 1)).fun < -1e-7
        outcomes.add(is_unbounded)
        if is_unbounded:
            with pytest.raises(InputError, match="unbounded"):
                optimum(program)
        else:
            assert optimum(program) == pytest.approx(0, abs=1e-7)
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (gzip.compress(KNAPSACK_MPS.encode(), mtime=0), 9),
        (KNAPSACK_MPS.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"), 9),
        (KNAPSACK_MPS.replace("ROWS\n", "OBJNAME\n gain\nROWS\n N other\n"), 9),
        (KNAPSACK.replace("Binaries", "Lazy Constraints\n apart: a + c <= 1\nBinaries"), 7),
        ("Maximize\n x\nSubject To\n c: 1e-10 x <= 1\nEnd", 1e10),
        ("Maximize\n 3 x + 2 y\nSubject To\n c: x + y <= 5e7\nEnd", 1.5e8),
        ("Minimize\n a + 2 b\nSubject To\n c: a + b = 3e9\nEnd", 3e9),
    ],
    ids=range(7),
)
def test_what_other_tools_write_is_read_as_written(content, expected):
    program = read(content)
    Solver(program, 20).require_bounded(program.gains)
    assert optimum(program) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (KNAPSACK.replace("4 c <=", "4 c + 2 <="), "constant on the left-hand side"),
        (KNAPSACK_MPS.replace("6 cap", "6 Cap"), '"Cap"'),
        (KNAPSACK_MPS.replace("BV B a", "UP B a -2"), "'a' has the lower bound 0, .* bound -2"),
        (KNAPSACK_MPS.replace("MAX", "MOST"), "must be MAX or MIN"),
        (KNAPSACK + "\n more: a <= 0", "goes on after its End"),
        (gzip.compress(KNAPSACK.encode(), mtime=0)[:-9], "damaged gzip"),
    ],
    ids=range(6),
)
def test_a_file_that_would_be_misread_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_search_that_is_stopped_early_gives_a_true_bound_or_none():
    rng = np.random.default_rng(0)
    weights, gains = rng.integers(1, 99, (30, 200)), rng.uniform(1, 9, 200)
    rows = np.full(30, -np.inf), weights.sum(1) / 4
    for seconds in (0.0002, 0.001, 0.003, 0.01, 0.03):
        bound = minimise(-gains, weights, rows, np.ones(200), 200, seconds).bound
        assert bound == -np.inf or -gains.sum() - 1e-6 <= bound < -100


def test_solve_names_an_unbounded_variable_of_an_integer_model():
    Path("m.lp").write_text("Maximize\n x\nSubject To\n c: 3 x - 7 y = 1\nGenerals\n x y\nEnd")
    Path("t.csv").write_text("instance,variable,objective\nd,x,1")
    message = refusal("solve", "t.csv", "problem=linear_program", "problem.model_file=m.lp")
    assert "unbounded: nothing limits 'x'" in message


NEGATED = KNAPSACK.replace("Maximize\n 3 a + 4 b + 6 c", "Minimize\n -3 a - 4 b - 6 c - 1")


@pytest.mark.parametrize(
    ("model", "sense", "objective"),
    [
        (NEGATED, "min", -7),
        (NEGATED, "max", 10),
        (KNAPSACK.replace("Maximize", "Minimize"), "max", 9),
        (KNAPSACK, "null", 9),
    ],
    ids=range(4),
)
def test_the_sense_can_be_set(model, sense, objective):
    Path("m.lp").write_text(model)
    Path("t.csv").write_text("instance,variable,objective\nd,a,3\nd,b,4")
    settings = ["problem=linear_program", "problem.model_file=m.lp", f"problem.sense={sense}"]
    result = succeed("solve", "t.csv", *settings, "--json")
    assert json.loads(result.stdout)["measures"]["objective"] == objective
    assert result.stderr == ""


def test_a_trained_model_keeps_its_sense():
    Path("m.lp").write_text(NEGATED)
    rows = [f"{day},{x},{day % 3},{gain}" for day in range(9) for x, gain in (("a", 3), ("b", 4))]
    Path("t.csv").write_text("\n".join(["instance,variable,f,objective", *rows]))
    files = ["problem.model_file=m.lp", "problem.data.path=t.csv"]
    succeed("train", "problem=linear_program", *files, "problem.sense=max", "trainer.epochs=1")
    Path("same.lp").write_text(NEGATED)
    for overrides in ([], ["problem.model_file=same.lp"]):
        summary = as_json("predict", "latest", "t.csv", *overrides)
        assert summary["measures"]["objective"] == 10
    assert "fixed in training" in refusal("evaluate", "latest", "problem.sense=min")
