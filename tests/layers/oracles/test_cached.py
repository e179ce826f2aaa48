"""What a pool may answer, what it must leave to the solver, and how much it asks for."""

import threading
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytest
import torch
from torch.utils.checkpoint import checkpoint

from inferopt import layers as io
from inferopt.layers.oracles import pool
from inferopt.layers.oracles.fingerprint import fingerprint

from support import Batched, among, assert_near, gradient, leaf, one_hot_argmax, subsets


def top(theta, count):
    return (theta.argsort().argsort() >= len(theta) - count).astype(float)


def half():
    return Batched(lambda thetas: thetas > np.median(thetas, axis=1, keepdims=True))


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


@pytest.mark.parametrize("ratio", [0, 0.04, 0.5, 1])
def test_the_solver_gets_its_share_and_only_those_calls_count(ratio):
    asked = []
    oracle = io.CachedOracle(lambda theta: asked.append(1) or top(theta, 3), ratio)
    oracle.add([top(noise(9), 3)])
    for seed in range(50):
        assert (oracle.query(noise(16, 9, seed=seed)).sum(1) == 3).all()
    assert oracle.calls == len(asked) == 800 * ratio


def test_the_pool_answers_with_its_best_solution_under_g_and_h():
    vertices, terms = subsets(5, 2), {"g": lambda y: y[:3] - y[2:], "h": lambda y: y @ range(5)}
    oracle = io.CachedOracle(among(vertices, **terms), 0)
    oracle.add(vertices[::2])
    thetas = 3 * noise(30, 3)
    assert_near(oracle.query(thetas), among(vertices[::2], **terms).query(thetas))


def test_evaluation_reaches_the_solver_and_leaves_the_pool_alone():
    oracle, theta = io.CachedOracle(one_hot_argmax, 0), np.array([[0.0, 1.0]])
    oracle.add([[1.0, 0.0]])
    with oracle.evaluating():
        assert oracle.query(theta).tolist() == [[0, 1]]
    assert (oracle.calls, oracle.evaluation_calls) == (0, 1)
    assert oracle(theta[0]).tolist() == [0, 1]
    assert io.Interpolation(oracle).eval()(leaf(theta)).tolist() == [[0, 1]]
    assert io.SPOPlusLoss(oracle).eval()(leaf(theta), [[1.0, 0.0]], [[1.0, 0.0]]) == 3
    assert io.ContrastiveLoss(oracle).eval()(leaf(theta), [[1.0, 0.0]]) == 1
    assert oracle.calls == 4
    assert oracle.query(theta).tolist() == [[1, 0]]


def test_targets_join_the_pool():
    oracle = io.CachedOracle(one_hot_argmax, 0)
    io.FenchelYoungLoss(io.PerturbedAdditive(oracle))(leaf(noise(2, 3)), np.eye(3)[:2])
    io.SPOPlusLoss(oracle)(leaf(noise(1, 3)), np.eye(3)[2:], np.eye(3)[2:])
    assert_near(oracle.query(np.eye(3)), np.eye(3))
    assert oracle.calls == 0


@dataclass
class Budget:
    count: int
    name: str = ""

    @cached_property
    def derived(self):
        return threading.Lock()


def test_instances_with_other_constraints_share_nothing():
    def solve(theta, budget):
        assert budget.derived
        return top(theta, budget.count)

    oracle = io.CachedOracle(solve, 0)
    for seed in range(3):
        budgets = [Budget(1), Budget(4), Budget(2)]
        for _ in range(2):
            assert oracle.query(abs(noise(3, 6, seed=seed)), budgets).sum(1).tolist() == [1, 4, 2]
    assert oracle.calls == 3

    oracle = io.CachedOracle(solve, 0, constraints=lambda budget: budget.count)
    for name in "abc":
        oracle.query(noise(2, 6), [Budget(1, name), Budget(2, name)])
    assert oracle.calls == 2
    with pytest.raises(io.OracleError, match="cannot compare instances of lock"):
        io.CachedOracle(one_hot_argmax).query(noise(1, 6), [threading.Lock()])


def test_values_that_differ_have_different_fingerprints():
    def values():
        long = np.zeros(5000)
        return [
            *(1, "1", 1.5, None, [1, 2], [[1], 2], [1, [2]], {"a": 1}, {"b": 1}, {1, 2}, {1, 3}),
            *(long, long + (np.arange(5000) == 2500), long.reshape(50, 100), Budget(1), Budget(2)),
            *(torch.tensor(1), torch.tensor(2), np.float32(1), np.float32(2)),
        ]

    found = list(map(fingerprint, values()))
    assert len(set(found)) == len(found)
    assert found == list(map(fingerprint, values()))


def test_a_full_pool_drops_the_solution_unused_the_longest():
    oracle = io.CachedOracle(one_hot_argmax, 0, max_size=2)
    oracle.add(np.eye(3)[:2])
    oracle.query(np.eye(3)[:1])
    oracle.add(np.eye(3)[2:])
    assert oracle.query(np.array([[2.0, 3, 1], [1, 3, 2]])).argmax(1).tolist() == [0, 2]


def test_all_pools_together_are_bounded(monkeypatch):
    monkeypatch.setattr(pool, "MAX_BYTES", 20_000)
    oracle = io.CachedOracle(one_hot_argmax, 0)
    for instance in range(200):
        oracle.query(noise(1, 50), [instance])
    assert 10_000 < sum(part.nbytes for part in oracle.state_dict().values()) < 20_000
    oracle.query(noise(2, 50), [199, 0])
    assert oracle.calls == 201


@pytest.mark.parametrize("ratio", [0.3, "auto"])
def test_a_restored_oracle_goes_on_exactly(ratio):
    def answers(oracle, seeds):
        instances = [k % 3 for k in range(12)]
        return [oracle.query(noise(12, 7, seed=seed), instances).tolist() for seed in seeds]

    whole, resumed = (io.CachedOracle(lambda t, n: top(t, n), ratio, max_size=15) for _ in range(2))
    answers(whole, range(21))
    resumed.load_state_dict(whole.state_dict())
    assert answers(resumed, range(21, 60)) == answers(whole, range(21, 60))
    assert resumed.calls == whole.calls < 60 * 12


def test_auto_follows_how_much_the_solver_still_adds():
    def share_solved(oracle, size):
        before = oracle.calls
        for seed in range(100):
            oracle.query(1e4 * noise(16, size, seed=seed) + 1e5)
        return (oracle.calls - before) / 1600

    oracle = io.CachedOracle(half())
    assert share_solved(oracle, 6) < 0.1  # 20 solutions in all
    assert 0 < share_solved(oracle, 6) <= 0.03
    assert share_solved(oracle, 100) > 0.5
    assert share_solved(oracle, 100) == 1


def test_where_a_pool_cannot_help_auto_learns_as_well_as_the_solver():
    features, weights = torch.tensor(noise(600, 60)), torch.tensor(noise(60, 60, seed=1))
    true = features @ weights
    best = torch.tensor(half().query(true.numpy()))

    def regret(ratio):
        learned = torch.zeros_like(weights, requires_grad=True)
        loss = io.SPOPlusLoss(io.CachedOracle(half(), ratio))
        optimizer = torch.optim.Adam([learned], 0.05)
        for rows in torch.arange(500).repeat(4).split(20):
            optimizer.zero_grad()
            loss(features[rows] @ learned, true[rows], best[rows]).backward()
            optimizer.step()
        found = half().query((features[500:] @ learned).detach().numpy())
        return float((true[500:] * (best[500:] - torch.tensor(found))).sum())

    assert regret("auto") < 1.03 * regret(1) < 0.8 * regret(0.02)


def test_a_minimiser_is_noticed_and_a_pool_cannot_be_hidden_inside_a_wrapper():
    oracle = io.CachedOracle(lambda cost: one_hot_argmax(-cost), 1)
    with pytest.warns(io.BeatenOracleWarning, match="Minimizer"):
        io.SPOPlusLoss(oracle)(leaf([[3.0, 0.0]]), [[1.0, 0.0]], [[1.0, 0.0]])
    for wrapper in (io.Minimizer, io.ParallelOracle, io.CachedOracle):
        with pytest.raises(TypeError, match="put CachedOracle on the outside"):
            wrapper(oracle)


def test_a_theta_that_the_solver_refuses_is_refused_by_the_pool_too():
    oracle = io.CachedOracle(io.FunctionOracle(one_hot_argmax, sign=-1), 0)
    oracle.add(np.eye(2))
    for value, message in ((1.0, "needs θ ≤ 0"), (np.nan, "NaN")):
        with pytest.raises(io.OracleError, match=f"instance 1: .*{message}"):
            oracle.query(np.array([[-1, -1], [value, -1]]))


def test_a_checkpointed_pass_has_the_gradient_of_its_value():
    def outcome(oracle, run):
        loss, theta = io.FenchelYoungLoss(io.PerturbedAdditive(oracle, seed=0)), leaf(noise(4, 20))
        value = run(loss, theta, half().query(noise(4, 20, seed=1)))
        return torch.cat([value[None], gradient(value, theta).ravel()])

    repeated = outcome(
        io.CachedOracle(half(), 0.3), lambda *call: checkpoint(*call, use_reentrant=False)
    )
    assert_near(repeated, outcome(half(), lambda loss, *arguments: loss(*arguments)))


@pytest.mark.parametrize("ratio", [-0.1, 1.5, "Auto", True, None, np.nan])
def test_a_ratio_that_is_no_share_is_refused(ratio):
    with pytest.raises(ValueError, match="solve_ratio must be auto or a number from 0 to 1"):
        io.CachedOracle(one_hot_argmax, ratio)
