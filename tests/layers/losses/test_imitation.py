import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from inferopt.layers import (
    FenchelYoungLoss,
    FunctionOracle,
    ImitationLoss,
    OracleError,
    PerturbedAdditive,
    PerturbedMultiplicative,
    RegularizedGeneric,
    SoftArgmax,
    SPOPlusLoss,
    StructuredSVMLoss,
    half_square_norm,
)
from inferopt.problems.warcraft import BellmanFord, Dijkstra

from support import among, assert_near, gradient, leaf, one_hot_argmax, seeded, subsets

PAIRS = subsets(4, 2)
OBJECTIVES = [
    {},
    {"h": lambda y: 0.7 * y[0] * y[1] - y[3]},
    {"g": lambda y: y * y.cumsum(), "h": lambda y: 0.7 * y[0] * y[1] - y[3]},
]


def assert_same(value, expected, theta):
    assert_near(value, expected)
    assert_near(gradient(value, theta), gradient(expected, theta))


@seeded
@given(st.integers(0, 10**6), st.sampled_from([1, 2, 3]), st.sampled_from(OBJECTIVES))
def test_spo_plus_matches_brute_force_and_bounds_the_regret(seed, alpha, terms):
    oracle = among(PAIRS, **terms)
    theta, truth = (leaf(np.random.default_rng([seed, i]).normal(size=(1, 4))) for i in (0, 1))
    g = torch.tensor(np.array([terms.get("g", np.copy)(y) for y in PAIRS]))
    h = torch.tensor([terms.get("h", lambda y: 0.0)(y) for y in PAIRS], dtype=torch.float64)
    predicted, true = g @ theta[0] + h, g @ truth[0] + h
    regrets = true.max() - true
    loss = SPOPlusLoss(oracle, alpha)(theta, truth)
    assert_same(loss, (regrets + alpha * (predicted - predicted[true.argmax()])).max(), theta)
    assert loss + 1e-9 >= regrets[predicted.argmax()] >= 0
    assert_near(SPOPlusLoss(oracle, alpha)(truth, truth), 0)
    assert_same(ImitationLoss(oracle, "regret", alpha)(theta, theta_true=truth), loss, theta)


def test_spo_plus_counts_what_it_really_solves():
    loss, theta = SPOPlusLoss(one_hot_argmax), torch.ones(3, 2)
    loss(theta, theta, np.eye(2)[[0, 0, 0]])
    assert loss.oracle.calls == 3
    loss(theta, theta)
    assert loss.oracle.calls == 9


def test_spo_plus_changes_signs_which_only_bellman_ford_accepts():
    theta, truth = leaf(np.full((1, 3, 3), -0.1)), -torch.ones(1, 3, 3)
    with pytest.raises(OracleError, match=r"oracle Dijkstra needs θ ≤ 0 but was given 0\.8"):
        SPOPlusLoss(Dijkstra())(theta, truth)
    # The longest walk has 9 cells, the optimum 3, and each is worth 0.8.
    assert_near(SPOPlusLoss(BellmanFord())(theta, truth), 0.8 * (9 - 3))


@seeded
@given(st.integers(0, 10**6), st.sampled_from([0.5, 1, 3]), st.sampled_from(OBJECTIVES[:2]))
def test_the_hamming_margin_matches_brute_force(seed, alpha, terms):
    theta, target = leaf(np.random.default_rng(seed).normal(size=(1, 4))), PAIRS[seed % 6]
    offsets = torch.tensor([terms.get("h", lambda y: 0.0)(y) for y in PAIRS], dtype=torch.float64)
    scores = torch.tensor(PAIRS) @ theta[0] + offsets
    expected = (torch.tensor((target != PAIRS).sum(1)) + alpha * (scores - scores[seed % 6])).max()
    oracle = among(PAIRS, **terms)
    assert_same(StructuredSVMLoss(oracle, alpha=alpha)(theta, [target]), expected, theta)
    assert_same(ImitationLoss(oracle, "hamming", alpha)(theta, [target]), expected, theta)


@seeded
@given(st.integers(0, 10**6), st.sampled_from([0.5, 1, 3]))
def test_the_hamming_margin_compares_g_where_that_is_zero_one(seed, alpha):
    solutions, chosen = PAIRS * np.arange(2, 6), torch.tensor(PAIRS)
    theta, target = leaf(np.random.default_rng(seed).normal(size=(1, 4))), seed % 6
    oracle = among(solutions, g=lambda y: 1.0 * (y > 0), h=lambda y: -0.1 * y.sum())
    with pytest.raises(ValueError, match="solver is needed"):
        StructuredSVMLoss(oracle)
    oracle.g_is_zero_one = True
    scores = chosen @ theta[0] - 0.1 * torch.tensor(solutions.sum(1))
    expected = ((chosen != chosen[target]).sum(1) + alpha * (scores - scores[target])).max()
    assert_same(StructuredSVMLoss(oracle, alpha=alpha)(theta, [solutions[target]]), expected, theta)


def test_a_users_solver_gives_the_multiclass_hinge():
    def solver(theta, y_true, margin):
        return one_hot_argmax(theta + margin * (1 - y_true))

    loss = StructuredSVMLoss(base_loss=lambda y, t, margin: margin * (1 - y @ t), solver=solver)
    theta = leaf([[1.0, 0.5, -3.0]])
    assert_same(loss(theta, [[1.0, 0, 0]], [2.0]), 2 + theta[0, 1] - theta[0, 0], theta)
    assert loss.oracle.calls == 1
    with pytest.raises(OracleError, match="instance 1: oracle solver raised TypeError"):
        loss(torch.zeros(2, 3), np.eye(3)[:2], [2.0, None])


@pytest.mark.parametrize(
    "make",
    [
        lambda: PerturbedAdditive(one_hot_argmax, seed=0),
        lambda: PerturbedMultiplicative(one_hot_argmax, seed=0),
        lambda: RegularizedGeneric(one_hot_argmax),
        SoftArgmax,
    ],
)
def test_with_no_base_loss_it_is_fenchel_young(make):
    theta, target = leaf([[0.3, 0.5, 0.1]]), [[1.0, 0, 0]]
    assert_same(
        ImitationLoss(make())(theta, target), FenchelYoungLoss(make())(theta, target), theta
    )


def test_with_margin_and_entropy_it_is_the_softmax_margin_loss():
    theta, target = leaf([[0.3, 0.5, 0.1]]), [[1.0, 0, 0]]
    loss = ImitationLoss(SoftArgmax(), "hamming")(theta, target)
    assert_same(loss, (theta[0] + torch.tensor([0, 2, 2])).logsumexp(0) - theta[0, 0], theta)
    assert loss >= (SoftArgmax()(theta) - torch.tensor(target)).abs().sum()


def test_a_users_regularised_solver_matches_the_layer():
    layer, theta, target = (
        RegularizedGeneric(one_hot_argmax),
        leaf([[2.0, 0.5, 0.1]]),
        [[1.0, 0, 0]],
    )
    with_solver = ImitationLoss(
        base_loss=lambda y, t: np.abs(y - t).sum(),
        solver=lambda at, t: layer(torch.tensor(at + 1 - 2 * t)[None])[0].numpy(),
        omega=half_square_norm,
    )
    assert_same(with_solver(theta, target), ImitationLoss(layer, "hamming")(theta, target), theta)


def test_hamming_refuses_solutions_that_are_not_zero_one():
    with pytest.raises(OracleError, match="y_true holds other values"):
        StructuredSVMLoss(one_hot_argmax)(torch.zeros(1, 2), [[2.0, 0]])
    with pytest.raises(OracleError, match="oracle <lambda> holds other values"):
        StructuredSVMLoss(lambda theta: [2, 0])(torch.zeros(1, 2), [[1.0, 0]])


@pytest.mark.parametrize(
    "make",
    [
        lambda oracle: FenchelYoungLoss(PerturbedAdditive(oracle, 0.01, seed=0)),
        lambda oracle: FenchelYoungLoss(RegularizedGeneric(oracle)),
        StructuredSVMLoss,
    ],
)
def test_an_inexact_oracle_never_pushes_theta_from_a_better_target(make):
    theta = leaf([[0.0, 9.0]])
    loss = make(FunctionOracle(lambda theta: [1, 0], exact=False))(theta, [[0.0, 1.0]])
    assert_near(gradient(loss, theta), [[0, 0]])


def test_spo_plus_in_numpy_is_the_general_formula():
    vertices = subsets(6, 3)
    theta, true = np.random.default_rng(0).normal(size=(2, 20, 6))
    for exact in (True, False):
        outcomes = []
        for h in (None, lambda y: 0.0):
            oracle, at = among(vertices if exact else vertices[:3], h=h), leaf(theta)
            oracle.exact = exact
            values = SPOPlusLoss(oracle, 3, "none")(at, true, among(vertices).query(true))
            outcomes.append(torch.cat([values, gradient(values.sum(), at).ravel()]))
        assert_near(*outcomes)
