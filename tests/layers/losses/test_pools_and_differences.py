"""Contrastive, ranking and perturbation gradient losses, and adaptive I-MLE, worked out by hand."""

import numpy as np
import pytest
import torch

from inferopt import layers as io

from support import among, assert_near, gradient, leaf, one_hot_argmax, subsets

THETA, TRUE = [[3.0, 1.0, 2.0]], np.array([[0.0, 5.0, 1.0]])


def softmax(values):
    return np.exp(values) / np.exp(values).sum()


P, Q = softmax(TRUE[0] / 2), softmax(np.array(THETA[0]) / 2)


@pytest.mark.parametrize(
    ("make", "options", "value", "slope"),
    [
        (io.ContrastiveLoss, {"kind": "map"}, 2, [1, -1, 0]),
        (io.ContrastiveLoss, {"kind": "nce"}, 1, [1 / 3, -2 / 3, 1 / 3]),
        (io.RankingLoss, {"kind": "pointwise"}, 26 / 3, [2, -8 / 3, 2 / 3]),
        (io.RankingLoss, {"kind": "pairwise"}, 1.5, [0.5, -1, 0.5]),
        (io.RankingLoss, {"kind": "pairwise", "margin": 1}, 2.5, [0.5, -1, 0.5]),
        (io.RankingLoss, {"temperature": 2}, -P @ np.log(Q), (Q - P) / 2),
    ],
)
def test_on_a_pool_of_three(make, options, value, slope):
    oracle, theta = io.CachedOracle(one_hot_argmax, 0), leaf(THETA)
    oracle.add(np.eye(3)[[0, 1, 2, 2]])
    found = make(oracle, **options)(theta, TRUE if make is io.RankingLoss else np.eye(3)[[1]])
    assert_near(found, value)
    assert_near(gradient(found, theta)[0], slope)


def test_each_instance_is_compared_with_its_own_pool():
    def only(theta, allowed):
        return np.eye(3)[max(allowed, key=theta.__getitem__)]

    loss = io.ContrastiveLoss(only, reduction="none")
    values = loss(leaf(THETA * 3), np.eye(3)[[1, 1, 1]], [(0, 1), (1, 2), (0, 1)])
    assert values.tolist() == [2, 1, 2]


def test_the_pool_travels_in_the_state_of_the_loss():
    first, second = (io.ContrastiveLoss(one_hot_argmax, "nce") for _ in range(2))
    first(leaf([[0.0, 0.0, 1.0]]), np.eye(3)[[2]])
    second.load_state_dict(first.state_dict())
    assert_near(second(leaf([[3.0, 1.0, 8.0]]) * torch.tensor([1, 1, -1]), np.eye(3)[[1]]), -7 / 3)


@pytest.mark.parametrize(
    ("scheme", "value", "slope"), [("backward", -2, [1, -1]), ("central", -3, [0.5, -0.5])]
)
def test_a_finite_difference_across_a_tie(scheme, value, slope):
    # V(θ − θ̄) = max(0, −2) = 0, V(θ) = 2 and V(θ + θ̄) = 6.
    theta = leaf([[1.0, 2.0]])
    found = io.PerturbationGradientLoss(one_hot_argmax, 1, scheme)(theta, [[1.0, 4.0]])
    assert_near(found, value)
    assert_near(gradient(found, theta)[0], slope)


@pytest.mark.parametrize("terms", [{}, {"g": lambda y: y * range(1, 6), "h": lambda y: 2 * y[0]}])
def test_the_backward_difference_bounds_the_cost_and_tends_to_it(terms):
    oracle, (theta, true) = (
        among(subsets(5, 2), **terms),
        np.random.default_rng(0).normal(size=(2, 40, 5)),
    )
    g, h = terms.get("g", lambda y: y), terms.get("h", lambda y: 0)
    costs = np.array([-(t @ g(y) + h(y)) for t, y in zip(true, oracle.query(theta), strict=True)])
    tiny, large = (
        io.PerturbationGradientLoss(oracle, step, reduction="none")(
            torch.tensor(theta), true
        ).numpy()
        for step in (1e-6, 0.8)
    )
    assert_near(tiny, costs, 1e-6)
    assert (large >= costs - 1e-9).all()
    assert (large > costs + 0.1).any()


def test_the_adaptive_step_does_not_depend_on_the_scale_of_the_loss():
    for scale in (1e-6, 1.0, 1e6):
        theta = leaf([[4.0, 3.0]])
        output = io.ImplicitMLE(one_hot_argmax, "adaptive", epsilon=0)(theta)
        # λ = ‖θ‖ / ‖d‖ = 5 / scale, which moves θ to (−1, 3).
        assert_near(gradient(scale * output[0, 0], theta) / scale, [[0.2, -0.2]])


def test_the_adaptive_step_settles_where_solutions_begin_to_change():
    layer, theta = io.ImplicitMLE(one_hot_argmax, "adaptive", epsilon=0), leaf([[4.0, 3.0]])
    for _ in range(400):
        layer(theta)[0, 0].backward()
    assert float(layer.lam.alpha) == pytest.approx(1 / 5, rel=0.15)
    restored = io.ImplicitMLE(one_hot_argmax, "adaptive")
    restored.load_state_dict(layer.state_dict())
    restored.eval()(theta)[0, 0].backward()
    assert restored.lam.alpha == layer.lam.alpha
