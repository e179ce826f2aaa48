import os
import threading
import warnings

import numpy as np
import pytest
import torch
from ortools.linear_solver import pywraplp
from scipy import sparse

from inferopt import layers as io

from support import Batched, assert_near, leaf, one_hot_argmax

THETA = [[1.0, 3.0, 2.0], [0.0, -1.0, 4.0]]
BEST = np.eye(3)[[1, 2]]


def on_or_tools(theta):
    solver = pywraplp.Solver.CreateSolver("GLOP")
    shares = [solver.NumVar(0, 1, f"y{k}") for k in range(len(theta))]
    solver.Add(sum(shares) == 1)
    for share, gain in zip(shares, theta, strict=True):
        solver.Objective().SetCoefficient(share, gain)
    solver.Objective().SetMaximization()
    solver.Solve()
    return [share.solution_value() for share in shares]


def test_a_solver_that_refuses_float32_is_told_of_the_option_that_mends_it():
    with pytest.raises(io.OracleError, match=r"θ is float32.*float64=True"):
        io.IdentityRelaxation(on_or_tools)(torch.tensor(THETA))
    oracle = io.Minimizer(io.FunctionOracle(lambda cost: on_or_tools(-cost), float64=True))
    found = io.Interpolation(oracle)(torch.tensor(THETA))
    assert found.dtype == torch.float32
    assert_near(found, BEST)


@pytest.mark.parametrize(
    "oracle",
    [
        lambda theta: sparse.csr_matrix(one_hot_argmax(theta)),
        lambda theta: torch.from_numpy(one_hot_argmax(theta)).to_sparse(),
        lambda theta: tuple(one_hot_argmax(theta)),
        Batched(lambda thetas: sparse.csr_array(np.eye(3)[thetas.argmax(1)])),
    ],
)
def test_sparse_solutions_are_accepted(oracle):
    assert_near(io.IdentityRelaxation(oracle)(torch.tensor(THETA)), BEST)


@pytest.mark.parametrize(
    ("oracle", "message"),
    [
        (lambda theta: (theta, 1.5), r"a tuple of \(ndarray, float\)"),
        (lambda theta: {"x": theta, "value": 1}, "a dict with the keys 'x', 'value'"),
        (Batched(lambda thetas: (thetas, thetas.sum(1))), r"a tuple of \(ndarray, ndarray\)"),
        (Batched(lambda thetas: [{"x": 1}] * len(thetas)), "a dict with the keys 'x'"),
    ],
)
def test_a_message_says_what_came_in_place_of_a_solution(oracle, message):
    with pytest.raises(io.OracleError, match=f"returned {message}, but must return the solution"):
        io.IdentityRelaxation(oracle)(torch.tensor(THETA))


@pytest.mark.parametrize(
    "use",
    [
        lambda oracle, theta: io.SPOPlusLoss(oracle)(theta, -theta.detach()),
        lambda oracle, theta: io.StructuredSVMLoss(oracle)(theta, BEST),
        lambda oracle, theta: io.FenchelYoungLoss(io.PerturbedAdditive(oracle, seed=0))(
            theta, BEST
        ),
        lambda oracle, theta: io.FenchelYoungLoss(io.RegularizedGeneric(oracle))(theta, BEST),
        lambda oracle, theta: io.PerturbedAdditive(oracle, 9.0, seed=0)(theta.repeat(9, 1)),
        lambda oracle, theta: io.Interpolation(oracle)(theta)[:, 2].sum().backward(),
    ],
)
def test_a_minimiser_gets_a_warning_and_a_maximiser_or_a_heuristic_none(use):
    def minimiser(theta):
        return one_hot_argmax(-theta)

    with pytest.warns(io.BeatenOracleWarning, match="Minimizer"):
        use(minimiser, leaf(THETA))
    with warnings.catch_warnings(action="error"):
        use(io.Minimizer(minimiser), leaf(THETA))
        use(io.FunctionOracle(minimiser, exact=False), leaf(THETA))


@pytest.mark.parametrize(
    "layer",
    [
        *(make() for make in (io.SoftArgmax, io.SparseArgmax, io.SoftRank, io.SoftSort)),
        io.PerturbedAdditive(io.one_hot_argmax),
        io.Interpolation(io.Ranking()),
    ],
)
def test_a_column_of_scores_gets_a_warning(layer):
    with pytest.warns(UserWarning, match="each instance has one entry"):
        assert_near(layer(torch.ones(5, 1)), np.ones((5, 1)), 1e-6)
    with warnings.catch_warnings(action="error"):
        layer([torch.ones(1), torch.ones(5)])


def test_a_solver_that_cannot_be_pickled_is_built_once_in_each_worker():
    def make_oracle():
        lock, build = threading.Lock(), np.random.default_rng().random()
        return lambda theta: [os.getpid(), build, lock.locked()]

    with pytest.raises(io.OracleError, match=r"cannot be pickled.*ParallelOracle\.from_factory"):
        io.ParallelOracle(make_oracle(), 2).query(np.zeros((4, 3)))
    oracle = io.ParallelOracle.from_factory(make_oracle, 2)
    answers = np.vstack([oracle.query(np.zeros((8, 3))) for _ in range(2)])
    assert os.getpid() not in answers[:, 0]
    assert len(set(answers[:, 0])) == len(set(answers[:, 1]))
