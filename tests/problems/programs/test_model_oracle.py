"""A model file as an oracle, whose kept solvers must be as right as new ones."""

import pickle
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import torch
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from inferopt.layers import CachedOracle, Minimizer, OracleError, ParallelOracle, SPOPlusLoss
from inferopt.problems import InputError
from inferopt.problems.linear_program import ModelOracle
from inferopt.problems.programs.solving import choice
from inferopt.problems.programs.solving.batches import BatchSolver
from inferopt.problems.programs.solving.compiled import small
from inferopt.problems.programs.solving.kept_model import KeptModel
from inferopt.problems.programs.solving.solvers import Solver

from random_models import program_of, random_model
from support import assert_near

NAMES = [f"x{k}" for k in range(11)]
WEIGHTS = np.array([3, 5, 7, 3, 5, 7, 3, 5, 7, 3, 5])
PACKINGS = np.array([y for y in product([0, 1], repeat=11) if WEIGHTS @ y <= 24])


@pytest.fixture(autouse=True)
def _no_dynamic_program(monkeypatch):
    """These tests are of the general solvers, which a knapsack would otherwise never reach."""
    monkeypatch.setattr("inferopt.problems.programs.solving.compiled.knapsack.MAX_CELLS", 0)


def knapsack(objective="Maximize\n 0 x0", whole=True, **options):
    load = " + ".join(f"{weight} {name}" for weight, name in zip(WEIGHTS, NAMES, strict=True))
    kinds = ["Binaries", *NAMES] if whole else ["Bounds", *(f"{name} <= 1" for name in NAMES)]
    Path("m.lp").write_text("\n".join([objective, "Subject To", f"{load} <= 24", *kinds, "End"]))
    return ModelOracle("m.lp", **options)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


@pytest.mark.parametrize("compiled", [True, False])
def test_a_kept_milp_has_the_optima_of_brute_force(monkeypatch, compiled):
    monkeypatch.setattr(choice, "MAX_ENTRIES", 100 * compiled)
    oracle = knapsack()
    assert oracle.variables == NAMES
    for seed, scale in enumerate([1, 1e-9, 1e9]):
        thetas = scale * noise(20, 11, seed=seed)
        assert_near(oracle.query(thetas), PACKINGS[(thetas @ PACKINGS.T).argmax(1)])
    assert_near(pickle.loads(pickle.dumps(oracle)).query(thetas), oracle.query(thetas))


@pytest.mark.parametrize("compiled", [True, False])
def test_a_kept_lp_has_the_optima_of_highs(monkeypatch, compiled):
    monkeypatch.setattr(choice, "MAX_ENTRIES", 100 * compiled)
    oracle, thetas = knapsack(whole=False), noise(30, 11) + 1
    expected = [linprog(-theta, [WEIGHTS], [24], bounds=(0, 1)).x for theta in thetas]
    assert_near(oracle.query(thetas), expected)


def test_other_variables_keep_their_coefficients_in_the_sense_of_the_file():
    oracle = knapsack("Minimize\n x9 + x2 - 2 x4", variables=["x9", "x0"])
    assert oracle.solution_variables == ["x9", "x0", "x2", "x4"]
    assert oracle([3.0, -1.0]).tolist() == [1, 0, 0, 1]
    assert oracle.h(np.array([1, 1, 1, 1])) == 1
    assert SPOPlusLoss(oracle)(torch.tensor([[-1.0, -1.0]]), [[3.0, -1.0]]) == 5


@pytest.mark.parametrize(("whole", "compiled"), list(product([True, False], repeat=2)))
def test_ties_depend_on_no_solve_before_a_restart_and_on_none_in_evaluation(
    monkeypatch, whole, compiled
):
    monkeypatch.setattr(choice, "MAX_ENTRIES", 100 * compiled)
    tied = np.random.default_rng(0).integers(0, 2, (40, 11)) * WEIGHTS.astype(float)
    used, new = knapsack(whole=whole), knapsack(whole=whole)
    used.query(noise(20, 11))
    alone = [new(theta) for theta in tied[::-1]][::-1]
    with used.evaluating():
        assert_near(used.query(tied), alone, 0)
    used.restart()
    assert_near(used.query(tied), new.query(tied), 0)


def test_badly_scaled_models_have_the_optima_of_brute_force():
    for model in map(random_model, range(150)):
        if (expected := model.optimum()) is not None:
            batches = BatchSolver(Solver(model.as_program(), 20))
            gains = np.array([-model.gains] * 2 + [model.gains] * 2)
            smallest = np.abs(model.gains[model.gains != 0]).min()
            found = batches.warm(gains)[2:] @ model.gains
            assert found == pytest.approx([expected] * 2, rel=1e-6, abs=1e-6 * smallest)


def random_program(seed, spread, integers):
    """Degenerate and bounded, with equalities, ranges, and variables that only rows limit."""
    rng = np.random.default_rng(seed)
    matrix = np.vstack([rng.integers(-3, 4, (8, 12)) * (rng.random((8, 12)) < 0.5), np.eye(12)[:3]])
    matrix *= 10.0 ** rng.integers(-spread, spread + 1, (11, 1))
    point = rng.integers(0, 3, 12)
    room = rng.integers(0, 2, (2, 11)) * abs(matrix).max(1)
    room[0, :3] = np.inf
    row_bounds = matrix @ point + [[-1], [1]] * room
    bounds = [[-np.inf] * 3 + [0] * 9, [np.inf] * 3 + [2] * 9]
    program = program_of(np.zeros(12), matrix, row_bounds, bounds, np.arange(12)[::-1] < integers)
    return program, rng.integers(-3, 4, (6, 12)) * 10.0 ** rng.integers(-spread, 1, 12)


@pytest.mark.parametrize(("spread", "integers"), [(0, 0), (4, 0), (0, 5), (0, 9), (3, 12)])
def test_the_compiled_solvers_have_the_optima_of_highs(monkeypatch, spread, integers):
    handed_on, maximise = [], KeptModel.maximise
    monkeypatch.setattr(
        KeptModel, "maximise", lambda *call: handed_on.extend(call[1]) or maximise(*call)
    )
    for program, gains in (random_program(seed, spread, integers) for seed in range(40)):
        sizes = abs(program.matrix).max(1).toarray().ravel().clip(1e-9)
        rows = LinearConstraint(program.matrix / sizes[:, None], *program.row_bounds / sizes)
        model = {"integrality": program.integer, "bounds": Bounds(*program.bounds)}
        options = {"mip_rel_gap": 0, "presolve": False}
        expected = [-milp(-g, constraints=rows, options=options, **model).fun for g in gains]
        batches = BatchSolver(Solver(program, 20))
        found = np.vstack([batches.warm(gains[:2]), batches.warm(gains[2:])])
        assert_near((found * gains).sum(1), expected, 1e-4 if integers else 1e-6)
    # The search may give up on integer variables that have no bounds.
    assert sum(row.any() for row in handed_on) <= (120 if integers > 9 else 3 * spread)


def test_a_simplex_that_stops_early_fails_its_proof(monkeypatch):
    def stay(tableau, objectives):
        return np.tile(tableau.levels[:11], (len(objectives), 1)), np.zeros((len(objectives), 1))

    thetas = noise(5, 11) + 1
    expected = knapsack(whole=False).query(thetas)
    monkeypatch.setattr(small, "_solve_each", stay)
    assert_near(knapsack(whole=False).query(thetas), expected)


@pytest.mark.parametrize("fault", ["prices", "work"])
def test_a_search_that_cannot_prove_its_answer_hands_it_on(monkeypatch, fault):
    search, proofs = small._search_each, []

    def spoilt(tableau, *rest):
        rates = tableau.rates * (1.5 if fault == "prices" else 1)
        values, is_proven = search(tableau._replace(rates=rates), *rest)
        proofs.extend(is_proven)
        return values, is_proven

    monkeypatch.setattr(small, "_search_each", spoilt)
    monkeypatch.setattr(small, "_SEARCH_WORK", 100 if fault == "work" else 10**6)
    thetas = WEIGHTS * (1 + noise(20, 11) / 10)
    assert_near(knapsack().query(thetas), PACKINGS[(thetas @ PACKINGS.T).argmax(1)])
    assert sum(proofs) < 10


@pytest.mark.parametrize("whole", [True, False])
def test_auto_uses_no_pool_for_a_small_lp(whole):
    oracle = CachedOracle(knapsack(whole=whole))
    for _ in range(10):
        oracle.query(noise(16, 11))
    assert (oracle.calls == 160) != whole


def test_an_answer_that_breaks_a_constraint_is_solved_again(monkeypatch):
    monkeypatch.setattr(choice, "MAX_ENTRIES", 0)
    monkeypatch.setattr(KeptModel, "maximise", lambda _, gains: (np.ones_like(gains), True))
    thetas = noise(4, 11)
    assert_near(knapsack().query(thetas), PACKINGS[(thetas @ PACKINGS.T).argmax(1)])


def test_mistakes_are_named():
    for variables, message in (
        (["x1", "x11"], "unknown variable 'x11'. Did you mean"),
        (["x1", "x1"], "names 'x1' twice"),
        ("x1", "must be a list"),
    ):
        with pytest.raises(InputError, match=message):
            knapsack(variables=variables)
    with pytest.raises(OracleError, match="θ has 3 entries, for 11 variables"):
        knapsack()([1.0, 2.0, 3.0])
    Path("open.lp").write_text("Maximize\n a\nSubject To\n a - b <= 1\nEnd")
    with pytest.raises(OracleError, match=r"instance 1: .* unbounded: nothing limits"):
        ModelOracle("open.lp").query(np.array([[-1.0, -1.0], [1.0, 1.0]]))


@pytest.mark.parametrize(
    "wrap",
    [lambda oracle: Minimizer(Minimizer(oracle)), lambda oracle: ParallelOracle(oracle, 2)],
    ids=["minimizer", "parallel"],
)
def test_evaluation_through_a_wrapper_breaks_ties_as_a_single_solve_does(wrap):
    tied = np.random.default_rng(0).integers(0, 2, (40, 11)) * WEIGHTS.astype(float)
    oracle = knapsack()
    with (wrapped := wrap(oracle)).evaluating():
        found = wrapped.query(tied)
    assert_near(found, [oracle(theta) for theta in tied], 0)
