import numpy as np
import pytest
import torch
from scipy.stats import norm

from inferopt.layers import FenchelYoungLoss, PerturbedAdditive, PerturbedMultiplicative

from support import Batched, assert_near, gradient, jacobian, leaf, one_hot_argmax

both_layers = pytest.mark.parametrize("make", [PerturbedAdditive, PerturbedMultiplicative])
IDENTITY = Batched(lambda thetas: thetas)
ARGMAX = Batched(lambda thetas: np.eye(thetas.shape[1])[thetas.argmax(1)])


@both_layers
@pytest.mark.parametrize("epsilon", [0.1, 0.5])
@pytest.mark.parametrize("samples", [10**3, 10**5])
def test_the_identity_oracle_has_the_identity_jacobian(make, epsilon, samples):
    theta = leaf([[1.0, -1.5, 2.0]])
    output = make(IDENTITY, epsilon, samples, seed=0)(theta)
    assert_near(jacobian(output, theta), np.eye(3), 8 / samples**0.5)


def test_multiplicative_noise_keeps_the_mean():
    theta = leaf([[1.0, -2.0, 3.0]])
    assert_near(PerturbedMultiplicative(IDENTITY, 1.0, 10**6, seed=0)(theta), theta, 0.015)


def test_a_zero_under_multiplicative_noise_gives_finite_gradients():
    theta = leaf([[0.0, 1.0, 2.0]])
    layer = PerturbedMultiplicative(one_hot_argmax, 1.0, 50, seed=0)
    for value in (layer(theta)[0, 1], FenchelYoungLoss(layer)(theta, [[1.0, 0, 0]])):
        assert value.isfinite()
        assert gradient(value, theta).isfinite().all()
        assert gradient(value, theta).abs().sum() > 0


@pytest.mark.parametrize("variance_reduction", [True, False])
def test_gumbel_noise_on_argmax_is_softmax(variance_reduction):
    theta, epsilon = leaf([[0.2, -0.3, 0.6]]), 0.7
    layer = PerturbedAdditive(ARGMAX, epsilon, 400_000, 0, variance_reduction, noise="gumbel")
    output, softmax = layer(theta), (theta / epsilon).softmax(1)
    assert_near(output, softmax, 0.004)
    assert_near(jacobian(output, theta), jacobian(softmax, theta), 0.01)

    loss = FenchelYoungLoss(layer)(theta, [[0.0, 1, 0]])
    cross_entropy = -epsilon * softmax[0, 1].log()
    assert_near(loss, cross_entropy, 0.006)
    assert_near(gradient(loss, theta), gradient(cross_entropy, theta), 0.004)


@pytest.mark.parametrize("samples", [1, 2, 5])
def test_few_samples_give_an_unbiased_gradient(samples):
    theta = leaf([[0.3, 0.0]] * 100_000)
    first = PerturbedAdditive(ARGMAX, 0.5, samples, seed=0)(theta)[:, 0]
    slope = norm.pdf(0.3, scale=0.5 * 2**0.5)
    assert_near(gradient(first.sum(), theta).mean(0), [slope, -slope], 0.015)


def test_the_multiplicative_loss_uses_the_scaled_mean_and_the_layer_does_not():
    theta, epsilon = leaf([[2.0, 1.0]]), 0.8
    layer = PerturbedMultiplicative(ARGMAX, epsilon, 10**6, seed=0)
    spread, lead = epsilon * 2**0.5, np.log(2)
    assert_near(layer(theta)[0, 0], norm.cdf(lead / spread), 0.003)
    scaled = norm.cdf((np.array([lead, -lead]) + epsilon**2) / spread)
    loss = FenchelYoungLoss(layer)(theta, [[1.0, 0]])
    assert_near(gradient(loss, theta)[0], scaled - [1, 0], 0.004)


@both_layers
def test_a_loss_in_chunks_is_that_of_all_its_samples_at_once(make, monkeypatch):
    monkeypatch.setattr("inferopt.layers.perturbation.perturbed.CHUNK_SIZE", 12)
    values, chunks = np.array([1.0, 1.2, 0.9]), []

    def recording(thetas):
        chunks.append(thetas.copy())
        return ARGMAX.function(thetas)

    theta = leaf([values])
    loss = FenchelYoungLoss(make(Batched(recording), 0.5, 10, seed=0))(theta, [[0.0, 0, 1]])
    assert [len(chunk) for chunk in chunks] == [4, 4, 2]
    objectives = np.vstack(chunks)
    assert len(np.unique(objectives)) == objectives.size
    slopes = ARGMAX.function(objectives) * (1 if make is PerturbedAdditive else objectives / values)
    assert_near(loss, objectives.max(1).mean() - values[2])
    assert_near(gradient(loss, theta)[0], slopes.mean(0) - [0, 0, 1])


@both_layers
def test_the_distribution_has_distinct_atoms_and_the_output_as_its_mean(make):
    theta = leaf([[1.0, 1.2, 0.9]])
    output = make(one_hot_argmax, 0.5, 200, seed=3)(theta)
    (p,) = make(one_hot_argmax, 0.5, 200, seed=3).distribution(theta)
    assert sorted(p.atoms.tolist()) == sorted(np.eye(3).tolist())
    assert_near(p.weights.sum(), 1)
    assert_near(p.mean(), output[0])
    assert_near(jacobian(p.mean()[None], theta), jacobian(output, theta))
    assert p.sample().tolist() in p.atoms.tolist()
    assert_near(p.sample(20_000).mean(0), p.mean(), 0.015)


@both_layers
def test_the_generator_is_private_and_saved(make):
    theta = torch.ones(2, 5)
    layer, other = make(IDENTITY, seed=1), make(IDENTITY, seed=2)
    global_state = torch.get_rng_state()
    first = layer(theta)
    assert torch.equal(global_state, torch.get_rng_state())
    assert not torch.equal(first, other(theta))
    other.load_state_dict(layer.state_dict())
    second = layer(theta)
    assert torch.equal(second, other(theta))
    assert not torch.equal(second, first)


@both_layers
@pytest.mark.parametrize(
    "wrong",
    [
        {"epsilon": 0},
        {"epsilon": -1},
        {"epsilon": float("nan")},
        {"nb_samples": 0},
        {"nb_samples": 2.5},
        {"seed": -1},
        {"variance_reduction": "no"},
    ],
)
def test_arguments_are_checked_at_construction(make, wrong):
    with pytest.raises(ValueError, match=f"{next(iter(wrong))} must be"):
        make(one_hot_argmax, **wrong)
