"""The benchmarks' solvers, against brute force, networkx, OR-Tools and SciPy."""

from itertools import pairwise, permutations, product

import networkx as nx
import numpy as np
import pytest
import torch
from scipy.optimize import minimize

from inferopt.layers import OracleError
from inferopt.problems.suite.solvers import one_trees, packing
from inferopt.problems.suite.tasks import task
from inferopt.problems.suite.tasks.grid import Grid
from inferopt.problems.suite.tasks.packing import Packing
from inferopt.problems.suite.tasks.portfolios import Portfolios
from inferopt.problems.suite.tasks.tours import Tours

from support import assert_near

WEIGHTS = np.random.default_rng(0).integers(300, 800, (2, 11))
DRAWS = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "tied": lambda rng, shape: rng.integers(-1, 3, shape).astype(float),
    "heavy_tails": lambda rng, shape: rng.standard_cauchy(shape) ** 3,
    "constant": lambda rng, shape: np.ones(shape) * rng.integers(-1, 2, (shape[0], 1)),
    "tiny_differences": lambda rng, shape: 1e-12 * (1 + 1e-6 * rng.normal(size=shape)),
}


def all_paths(grid):
    number = {tuple(arc): k for k, arc in enumerate(grid.arcs.tolist())}
    paths = nx.all_simple_paths(nx.DiGraph(list(number)), 0, grid.arcs.max())
    return np.array([np.isin(range(grid.entries), [number[a] for a in pairwise(p)]) for p in paths])


def all_packings(knapsack):
    subsets = np.array(list(product((0, 1), repeat=knapsack.entries)))
    return subsets[(subsets @ knapsack.weights.T <= 2000).all(1)]


def all_tours(tours):
    orders = np.array([(0, *rest) for rest in permutations(range(1, tours.cities))])
    joined = np.zeros((len(orders), tours.cities, tours.cities))
    joined[np.arange(len(orders))[:, None], orders, np.roll(orders, 1, 1)] = 1
    return (joined + joined.mT)[:, *np.triu_indices(tours.cities, 1)]


SMALL = {
    "grid": (Grid(4, 5), all_paths),
    "knapsack": (Packing(WEIGHTS, 20), all_packings),
    "tour_of_4": (Tours(4), all_tours),
    "tour_of_8": (Tours(8), all_tours),
}


def assert_optimal(thetas, solutions, every):
    best = (thetas @ every.T).max(1)
    assert (best - (thetas * solutions).sum(1) <= 1e-12 * np.abs(thetas).sum(1)).all()
    assert {tuple(y) for y in solutions} <= {tuple(y) for y in every.astype(float)}


@pytest.mark.parametrize("draw", DRAWS.values(), ids=DRAWS)
@pytest.mark.parametrize(("problem", "listing"), SMALL.values(), ids=SMALL)
def test_the_optimum_is_that_of_brute_force(problem, listing, draw):
    thetas = draw(np.random.default_rng(1), (300, problem.entries))
    assert_optimal(thetas, problem.solve(thetas), listing(problem))


@pytest.mark.parametrize("draw", ["normal", "tied"])
@pytest.mark.parametrize("name", ["knapsack", "tour_of_8"])
def test_or_tools_takes_over_where_the_search_proves_nothing(name, draw, monkeypatch):
    monkeypatch.setattr(one_trees, "MAX_NODES", 0)
    monkeypatch.setattr(packing, "MAX_WORK", 0)
    problem, listing = SMALL[name]
    thetas = DRAWS[draw](np.random.default_rng(2), (12, problem.entries))
    assert_optimal(thetas, problem.solve(thetas), listing(problem))


@pytest.mark.parametrize("draw", ["normal", "tied"])
@pytest.mark.parametrize(
    "problem",
    [Tours(30), Packing(np.random.default_rng(0).integers(300, 800, (3, 60)), 50)],
    ids=["tour", "knapsack"],
)
def test_larger_optima_are_those_of_or_tools(problem, draw):
    thetas = DRAWS[draw](np.random.default_rng(3), (8, problem.entries))
    for theta, found in zip(thetas, problem.solve(thetas), strict=True):
        worst = problem.solve(-theta[None])[0]
        reference, bound = problem.solve_by_or_tools(theta, 60, worst)
        assert np.isnan(bound)
        assert_near(theta @ found, theta @ reference)


def test_a_tour_that_is_not_proven_in_time_is_never_called_optimal(monkeypatch):
    monkeypatch.setattr(one_trees, "MAX_NODES", 0)
    tours, thetas = Tours(40), np.random.default_rng(0).normal(size=(1, 780))
    solutions, bounds = tours.search(thetas, 0)
    assert tours.are_feasible(solutions).all()
    assert bounds[0] == np.inf
    monkeypatch.setattr(task, "SECONDS", 0)
    with pytest.raises(OracleError, match="no optimum was proven"):
        tours.solve(thetas)


def test_a_wrong_answer_is_caught(monkeypatch):
    tours = Tours(6)
    two_triangles = tours.within(np.array([[1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1]], bool)).sum(0)
    wrong = [(tours, two_triangles), (Grid(2, 2), [1, 0, 0, 1]), (Packing(WEIGHTS, 20), 1)]
    for problem, answer in [*wrong, (portfolios(), np.eye(12)[0])]:

        def claims(thetas, solutions, answer=answer):
            solutions[:] = answer
            return np.ones(len(thetas), bool)

        monkeypatch.setattr(problem, "_solve_quickly", claims)
        with pytest.raises(OracleError, match="breaks a constraint"):
            problem.solve(np.ones((1, problem.entries)))


@pytest.mark.parametrize("scale", [1e-5, 1.0, 40.0])
@pytest.mark.parametrize(("problem", "listing"), SMALL.values(), ids=SMALL)
def test_ties_go_the_worst_way_for_the_unambiguous_regret(problem, listing, scale):
    rng, every = np.random.default_rng(4), listing(problem)
    whole, true = rng.integers(0, 2, (40, problem.entries)), rng.normal(size=(40, problem.entries))
    blurred = scale * whole + rng.uniform(-4e-6, 4e-6, whole.shape)
    scores = whole @ every.T
    worst = np.where(scores == scores.max(1, keepdims=True), true @ every.T, np.inf).min(1)
    assert_near((problem.worst_optima(blurred, true) * true).sum(1), worst, 1e-3)


def portfolios():
    loadings = np.random.default_rng(0).uniform(-0.0025, 0.0025, (12, 3))
    return Portfolios(np.hstack([loadings, 0.01 * np.eye(12)]))


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_portfolio_is_that_of_scipy(scale):
    problem, thetas = portfolios(), np.random.default_rng(0).normal(size=(4, 12))
    constraints = [
        {"type": "eq", "fun": lambda y: y.sum() - 1},
        {
            "type": "ineq",
            "fun": lambda y: 2.25 - y @ problem.covariance @ y / problem.covariance.mean(),
        },
    ]
    for theta, found in zip(thetas, problem.solve(scale * thetas), strict=True):
        options = {"bounds": [(0, 1)] * 12, "constraints": constraints, "tol": 1e-12}
        assert_near(found, minimize((-theta).dot, np.full(12, 1 / 12), **options).x, 1e-3)


@pytest.mark.parametrize("problem", [Tours(12), portfolios()], ids=["tour", "portfolio"])
def test_threads_do_not_change_the_answers(problem):
    thetas, answers = DRAWS["tied"](np.random.default_rng(0), (40, problem.entries)), []
    for threads in (1, 2):
        torch.set_num_threads(threads)
        answers.append(problem.solve(thetas))
    assert np.array_equal(*answers)
