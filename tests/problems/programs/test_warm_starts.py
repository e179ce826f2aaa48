"""An instance's own basis and the knapsack's dynamic program: quicker, and as right."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
import torch
from scipy.optimize import linear_sum_assignment, linprog

from inferopt.layers import CachedOracle, ContrastiveLoss, SPOPlusLoss
from inferopt.problems.linear_program import ModelOracle
from inferopt.problems.programs.solving import choice, highs, starts
from inferopt.problems.programs.solving.batches import BatchSolver
from inferopt.problems.programs.solving.compiled import dense
from inferopt.problems.programs.solving.compiled.dense import DenseSimplex
from inferopt.problems.programs.solving.compiled.knapsack import Knapsack
from inferopt.problems.programs.solving.compiled.network import NetworkSimplex
from inferopt.problems.programs.solving.kept_model import KeptModel
from inferopt.problems.programs.solving.solvers import Solver
from inferopt.runner.training.checkpoint import Snapshot

from random_models import program_of
from support import assert_near, figures, trainer_and_data

RNG = np.random.default_rng(0)
MATRIX = RNG.uniform(0.1, 1, (12, 30)).round(2)
TRUE = RNG.uniform(1, 2, (8, 30))


@pytest.fixture
def pivots(monkeypatch):
    """Of each solve, on a program that counts as large."""
    found, maximise = [], highs.Simplex.maximise

    def counting(*arguments):
        found.append((vertex := maximise(*arguments)).pivots)
        return vertex

    monkeypatch.setattr(choice, "MAX_ENTRIES", 0)
    monkeypatch.setattr(highs.Simplex, "maximise", counting)
    return found


def packing(kinds=""):
    rows = [
        f"r{i}: " + " + ".join(f"{a} x{k}" for k, a in enumerate(row)) + " <= 4"
        for i, row in enumerate(MATRIX)
    ]
    bounds = [f"x{k} <= 1" for k in range(30)]
    whole = [kinds, *(f"x{k}" for k in range(30))] * bool(kinds)
    Path("m.lp").write_text(
        "\n".join(["Maximize", "0 x0", "Subject To", *rows, "Bounds", *bounds, *whole, "End"])
    )
    return ModelOracle("m.lp")


def optima(thetas, sides=4):
    sides = np.broadcast_to(sides, (len(thetas), 12))
    return [
        linprog(-theta, MATRIX, side, bounds=(0, 1)).x
        for theta, side in zip(thetas, sides, strict=True)
    ]


@pytest.mark.parametrize("wrap", [lambda oracle: oracle, lambda oracle: CachedOracle(oracle, 1)])
def test_a_target_finds_its_instances_basis_in_any_order(pivots, wrap):
    oracle, theta, labels = packing(), torch.tensor(TRUE[::-1].copy()), np.array(optima(TRUE))
    loss, order = SPOPlusLoss(wrap(oracle), reduction="none"), [5, 2, 7, 0]
    first = loss(theta, TRUE, labels)
    shifted = 2 * theta.numpy() - TRUE
    assert_near(first, (shifted * (optima(shifted) - labels)).sum(1), 1e-7)
    assert min(pivots) > 0
    pivots.clear()
    assert_near(loss(theta[order], TRUE[order], labels[order]), first[order])
    assert pivots == [0] * 4
    oracle.restart()
    loss(theta[order], TRUE[order], labels[order])
    assert min(pivots[4:]) > 0


def test_limits_and_evaluation_start_from_their_own_bases_too(pivots):
    program = program_of(
        np.zeros(30), MATRIX, [[-np.inf] * 12, [4] * 12], [[0] * 30, [1] * 30], [False] * 30
    )
    batches, sides = BatchSolver(Solver(program, 9)), RNG.uniform(2, 6, (8, 12))
    limits = [tuple(("row_bounds", 1, row, side) for row, side in enumerate(own)) for own in sides]
    for solve in (batches.warm, batches.cold):
        keys = [starts.key_of(f"{solve.__name__}{k}".encode()) for k in range(8)]
        solve(TRUE, limits, keys)
        pivots.clear()
        assert_near(solve(TRUE, limits, keys), optima(TRUE, sides), 1e-7)
        assert pivots == [0] * 8


def test_in_evaluation_no_start_decides_a_tie(pivots):
    solver = Solver(
        program_of(np.zeros(3), [[1, 1, 1]], [[-np.inf], [1]], [[0] * 3, [1] * 3], [False] * 3), 9
    )
    batches, keys, tied = BatchSolver(solver), [starts.key_of(b"one")], np.ones((1, 3))
    for favourite in np.eye(3):
        batches.cold(favourite[None] + 1, (), keys)
        assert_near(batches.cold(tied, (), keys)[0], solver.maximise(tied[0])[0], 0)


@pytest.mark.parametrize("seed", range(20))
def test_the_dense_simplex_goes_from_any_optimal_basis_to_the_new_optimum(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(8, 12)) * 10.0 ** rng.integers(-2, 3, (8, 1))
    middle, size = matrix @ rng.random(12), np.abs(matrix).max(1)
    sides = middle + size * np.array([[0, -1, -1, -np.inf] * 2, [0, 1, np.inf, 1] * 2])
    bounds = np.array([[-np.inf, -1] + [0] * 10, [np.inf, 2] + [1] * 10])
    sparse, dense = highs.Simplex(matrix, 9.0), DenseSimplex(matrix)
    first, second = rng.normal(size=(2, 12))
    start = sparse.maximise(first, bounds, sides, None).basis
    found, truth = (solver.maximise(second, bounds, sides, start) for solver in (dense, sparse))
    assert_near(found.values, truth.values, 1e-7)
    assert_near(found.prices, truth.prices, 1e-6)
    assert [one.maximise(second, bounds, sides, found.basis).pivots for one in (dense, sparse)] == [
        0,
        0,
    ]
    assert dense.maximise(second, bounds, sides + 99 * size, start) is None


@pytest.mark.parametrize("stops_early", [False, True])
def test_highs_takes_over_only_where_the_dense_simplex_has_no_proof(
    pivots, monkeypatch, stops_early
):
    monkeypatch.setattr(choice, "MAX_ENTRIES", MATRIX.size - 1)
    if stops_early:
        monkeypatch.setattr(dense, "primal_simplex", lambda *_: (np.zeros(30), 0))
    assert_near(packing().query(TRUE), optima(TRUE), 1e-7)
    assert len(pivots) == len(TRUE) * stops_early


@pytest.mark.parametrize("seed", range(30))
def test_the_network_simplex_goes_from_any_optimal_basis_to_the_new_optimum(seed):
    rng, matrix = np.random.default_rng(seed), np.zeros((13, 50))
    for column in matrix.T:
        column[rng.choice(13, 2, replace=False)] = 1, -1
    matrix[:, 0] = np.eye(13)[0]  # the free variable, which an equation bounds
    matrix = matrix[:12] * rng.choice([-1, 1], (12, 1))
    sides = matrix @ rng.integers(0, 2, 50) + [[0, -1, -1, -np.inf] * 3, [0, 1, np.inf, 0.5] * 3]
    bounds = np.array([[-np.inf, -1] + [0] * 48, [np.inf, 2] + [1] * 48])
    general, network = highs.Simplex(matrix, 9.0), NetworkSimplex.of(matrix)
    first, second = rng.normal(size=(2, 50))
    start = general.maximise(first, bounds, sides, None).basis
    found, truth = (one.maximise(second, bounds, sides, start) for one in (network, general))
    assert_near(found.values, truth.values, 1e-7)
    for one in (network, general):
        assert one.maximise(second, bounds, sides, found.basis).pivots == 0
    assert network.maximise(second, bounds, sides + 99, start) is None


@pytest.mark.parametrize(
    "matrix", [[[1, 1, 0], [0, 1, 1], [1, 0, 1]], [[1], [1], [-1]], [[1, 0], [-0.9, 1]]]
)
def test_an_odd_cycle_a_third_entry_or_a_loss_on_the_way_is_no_network(matrix):
    assert NetworkSimplex.of(matrix) is None


def test_a_large_assignment_needs_highs_only_for_one_first_basis(pivots):
    matrix = np.vstack([np.kron(np.eye(9), np.ones(9)), np.kron(np.ones(9), np.eye(9))])
    program = program_of(np.zeros(81), matrix, [[1] * 18] * 2, [[0] * 81, [1] * 81], [False] * 81)
    gains = np.random.default_rng(0).normal(size=(6, 9, 9))
    best = [np.eye(9)[linear_sum_assignment(one, maximize=True)[1]].ravel() for one in gains]
    assert_near(BatchSolver(Solver(program, 9)).warm(gains.reshape(6, 81)), best, 1e-9)
    assert len(pivots) == 1


def test_bases_keep_to_their_cap(pivots, monkeypatch):
    monkeypatch.setattr(starts, "MAX_BYTES", 1000)
    SPOPlusLoss(oracle := packing())(torch.tensor(TRUE), TRUE, np.array(optima(TRUE)))
    assert oracle.warm_starts()["starts"].shape == (3, 42)


def test_a_milp_starts_from_its_instances_last_solution(pivots, monkeypatch):
    given, maximise = [], KeptModel.maximise
    monkeypatch.setattr(
        KeptModel, "maximise", lambda *call: given.extend(call[2]) or maximise(*call)
    )
    batches, keys = BatchSolver(packing("Generals").solver), [starts.key_of(b"one")]
    first = batches.warm(TRUE[:1], (), keys)
    second = batches.warm(TRUE[1:2], (), keys)
    assert (given[0], given[1].tolist()) == (None, first[0].tolist())
    assert second[0] @ TRUE[1] == pytest.approx(batches.cold(TRUE[1:2])[0] @ TRUE[1])


def test_a_resumed_run_has_its_bases_back(pivots):
    packing()
    rows = [f"{day},{day % 3}," + ",".join(map(str, RNG.uniform(1, 2, 30))) for day in range(20)]
    Path("t.csv").write_text(
        "\n".join(["instance,kind," + ",".join(f"x{k}" for k in range(30)), *rows])
    )
    files = ["problem=linear_program", "problem.model_file=m.lp", "problem.data.path=t.csv"]
    settings = [*files, "trainer.epochs=2", "trainer.min_steps=1", "trainer.solve_ratio=1"]
    whole, data = trainer_and_data(*settings)
    epochs = whole.epochs(data)
    next(epochs), next(epochs)
    snapshot, (resumed, _) = Snapshot.of(whole), trainer_and_data(*settings)
    snapshot.restore(resumed)
    counts = []
    for rest in (epochs, resumed.epochs(data)):
        pivots.clear()
        counts.append((figures(next(rest)), sorted(pivots)))
    assert counts[0] == counts[1]
    assert np.median(counts[0][1]) < 5


def knapsack_solver(weights, lower, upper, bound=1):
    bounds = [[0] * len(weights), [bound] * len(weights)]
    return Solver(
        program_of(
            np.zeros(len(weights)), [weights], [[lower], [upper]], bounds, [True] * len(weights)
        ),
        9,
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_the_dynamic_program_matches_enumeration(sign):
    weights, every = np.array([6, 0, 4, 10, 2, 8, 6, 30]), np.array(list(product([0, 1], repeat=8)))
    solver = knapsack_solver(sign * weights, *sorted([-sign * np.inf, sign * 17.5]))
    assert Knapsack.of(solver.constraints).capacity == 8
    gains, rooms = RNG.normal(0.5, 1, (40, 8)), RNG.uniform(0, 70, 40)
    limits = [(("row_bounds", int(sign > 0), 0, sign * room),) for room in rooms]
    for own, allowed in (((), np.full(40, 17.5)), (limits, rooms)):
        values = np.where(every @ weights <= allowed[:, None], gains @ every.T, -np.inf)
        solutions, is_unique = BatchSolver(solver).only_optima(gains, own)
        assert_near(solutions, every[values.argmax(1)], 0)
        assert is_unique.all()
    assert not BatchSolver(solver).only_optima(np.ones((1, 8)), ())[1].any()
    barred = [(("bounds", 1, 1, 0.0),)]
    assert BatchSolver(solver).warm(np.ones((1, 8)), barred)[0, 1] == 0


@pytest.mark.parametrize(
    "program",
    [
        ([1.5, 2], -np.inf, 3),
        ([1, -2], -np.inf, 3),
        ([1, 2], 1, 3),
        ([1, 2], 2, np.inf),
        ([1, 2], -np.inf, 3, 2),
        ([1, 2e6], -np.inf, 2e6),
    ],
)
def test_what_is_no_small_knapsack_is_not_taken_for_one(program):
    assert Knapsack.of(knapsack_solver(*program).constraints) is None


def test_a_loss_that_compares_with_the_pool_has_one_where_every_query_is_solved():
    Path("k.lp").write_text("Maximize\n 0 a\nSubject To\n a + b + c <= 1\nBinaries\n a b c\nEnd")
    oracle = CachedOracle(ModelOracle("k.lp"))
    assert oracle.is_quick
    assert ContrastiveLoss(oracle)(torch.tensor([[0.0, 2, 0]]), [[1.0, 0, 0]], [[3.0, 0, 0]]) > 0
