import numpy as np
import pytest
import torch
from scipy.stats import norm
from torch import nn
from torch.distributions import Laplace, Normal, Uniform

from inferopt.layers import (
    FenchelYoungLoss,
    IdentityRelaxation,
    ImplicitMLE,
    Interpolation,
    PerturbedAdditive,
    PerturbedMultiplicative,
    PerturbedOracle,
    Pushforward,
    RegularizedGeneric,
)

from support import Batched, assert_near, gradient, jacobian, leaf, one_hot_argmax

STEP = Batched(lambda thetas: thetas > 0)
LARGER_OF_TWO = Batched(lambda thetas: np.eye(2)[thetas.argmax(-1)])


@pytest.mark.parametrize("samples", [1, 10])
@pytest.mark.parametrize("make", [PerturbedAdditive, PerturbedMultiplicative])
def test_a_constant_in_the_cost_changes_no_gradient(make, samples):
    theta = leaf([[1.0, 1.0005]] * 3000, torch.float32)

    def gradients(constant, variance_reduction=True):
        layer = make(LARGER_OF_TWO, 1e-3, samples, 0, variance_reduction)
        return gradient(Pushforward(layer, lambda y: constant + y[1])(theta).sum(), theta)

    assert_near(gradients(1e4), gradients(0), 1e-3)
    assert gradients(1e4, variance_reduction=False).std() > 1000 * gradients(1e4).std()
    slope = norm.pdf(0.0005, scale=1e-3 * 2**0.5)
    assert_near(gradients(1e4).mean(0) / slope, [-1, 1], 0.15)


def test_a_vector_cost_is_only_called_on_distinct_vertices():
    seen = []

    def cost(y):
        seen.append(y.tolist())
        return [y[0], 3 * y[1], 7]

    theta = leaf([[0.5, 0.3]])
    risk = Pushforward(RegularizedGeneric(one_hot_argmax), cost)(theta)
    assert_near(risk, [[0.6, 1.2, 7]])
    assert_near(jacobian(risk, theta), [[0.5, -0.5], [-1.5, 1.5], [0, 0]])
    Pushforward(PerturbedAdditive(one_hot_argmax, nb_samples=100, seed=0), cost)(theta)
    assert sorted(seen) == [[0, 1], [0, 1], [1, 0], [1, 0]]


def test_a_module_as_cost_gets_gradients_for_its_weights():
    cost, theta = nn.Linear(2, 1), leaf([[0.5, 0.3]], torch.float32)
    risk = Pushforward(RegularizedGeneric(one_hot_argmax), cost)
    risk(theta).sum().backward()
    assert list(risk.parameters()) == list(cost.parameters())
    assert_near(cost.weight.grad, [[0.6, 0.4]], 1e-6)
    assert_near(theta.grad, cost.weight - cost.weight.mean(), 1e-6)


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        (lambda y, name: {"a": 1}[name], "instance 1: cost raised KeyError"),
        (lambda y, name: 1 if name == "a" else np.nan, "instance 1: the value of cost holds NaN"),
        (lambda y, name: 1 if name == "a" else [1, 2], r"instance 1: cost returned shape \(2,\)"),
    ],
)
def test_a_broken_cost_has_its_instance_named(cost, message):
    with pytest.raises(ValueError, match=message):
        Pushforward(PerturbedAdditive(one_hot_argmax), cost)(torch.zeros(2, 3), ["a", "b"])


@pytest.mark.parametrize(("lam", "expected"), [(1, [0, 1, -1]), (10, [-0.1, 0.1, 0])])
@pytest.mark.parametrize(
    "make", [Interpolation, lambda oracle, lam: ImplicitMLE(oracle, lam, 1e-3, 4, seed=0)]
)
def test_interpolation_and_imle_by_hand(make, lam, expected):
    # θ − λd is (1, 1.5, 2) at λ = 1, and (10, −12, 2) at λ = 10.
    theta = leaf([[0.0, 3.0, 2.0]])
    output = make(one_hot_argmax, lam)(theta)
    assert_near(output, [[0, 1, 0]])
    assert_near(gradient(output[0] @ leaf([-1, 1.5, 0]), theta), [expected])


def test_imle_with_gumbel_noise_is_a_difference_of_softmaxes():
    theta, incoming = leaf([[0.0, 1.0, 0.5]]), leaf([0.2, -0.1, 0.4])
    argmax = Batched(lambda thetas: np.eye(3)[thetas.argmax(1)])
    output = ImplicitMLE(argmax, lam=2, nb_samples=200_000, seed=0)(theta)
    expected = (theta.softmax(1) - (theta - 2 * incoming).softmax(1)) / 2
    assert_near(gradient(output[0] @ incoming, theta), expected, 0.003)


def test_the_identity_relaxation_can_ignore_scale():
    theta = leaf([[3.0, 4.0]])
    assert_near(jacobian(IdentityRelaxation(one_hot_argmax)(theta), theta), np.eye(2))
    output = IdentityRelaxation(one_hot_argmax, normalize=True)(theta)
    assert_near(output, [[0, 1]], 0)
    assert_near(jacobian(output, theta), np.array([[16, -12], [-12, 9]]) / 125)


@pytest.mark.parametrize(
    "make",
    [
        lambda: PerturbedAdditive(STEP, 0.5, 200_000, seed=0, noise=Laplace(0.0, 1.0)),
        lambda: PerturbedOracle(STEP, lambda theta: Laplace(theta, 0.5), 200_000, seed=0),
    ],
)
def test_a_users_noise_gives_its_own_distribution_function(make):
    theta, state = leaf([[0.3]]), torch.get_rng_state()
    output = make()(theta)
    assert_near(output, [[1 - np.exp(-0.6) / 2]], 0.003)
    assert_near(jacobian(output, theta), [[np.exp(-0.6)]], 0.006)
    assert torch.equal(output, make()(theta))
    assert torch.equal(state, torch.get_rng_state())


def test_bounded_noise_has_a_loss_but_no_jacobian():
    layer = PerturbedAdditive(STEP, 1, 100_000, seed=0, noise=Uniform(-1.0, 1.0))
    theta = leaf([[0.5]])
    assert_near(gradient(FenchelYoungLoss(layer)(theta, [[0.0]]), theta), [[0.75]], 0.005)
    with pytest.raises(ValueError, match="whole real line"):
        layer(theta)
    with pytest.raises(ValueError, match="one number"):
        PerturbedAdditive(STEP, noise=Normal(torch.zeros(2), 1))


@pytest.mark.parametrize("epsilon", [0.3, 1.0])
def test_an_inexact_oracle_moves_the_jacobian_by_no_more_than_the_bound(epsilon):
    # The error's sign follows θ's, which is the worst case, and its norm is 0.1·√d everywhere.
    inexact = Batched(lambda thetas: (thetas > 0) + 0.1 * np.sign(thetas))
    theta = leaf([[0.0, 0.1]])
    exact, rough = (
        jacobian(PerturbedAdditive(oracle, epsilon, 200_000, seed=0)(theta), theta)
        for oracle in (STEP, inexact)
    )
    bound = 2**0.5 * (0.1 * 2**0.5) / epsilon
    assert bound / 2 < (rough - exact).norm() <= bound
