"""A loss's signature says what it needs, and training supplies just that."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from torch import nn

from inferopt import layers
from inferopt.learning.options.build import locate
from inferopt.learning.options.catalog import Catalog
from inferopt.learning.options.recipe import Recipe
from inferopt.learning.training.loss_contract import Criterion, as_criterion
from inferopt.problems import InputError, Sample, stochastic_program
from inferopt.runner.configuration.config import resolve

from support import TINY_WARCRAFT, assert_near, gradient, leaf, one_hot_argmax, trainer_and_data

PROBLEM = SimpleNamespace(feedback=lambda y, instance: 4 * (y[0] - y[1]))
SAMPLES = [
    Sample("first", 0.0, np.array([True, False]), np.array([1001.0, 2.0])),
    Sample("second", 0.0, np.array([False, True]), np.array([3.0, 4.0])),
]


class Both(nn.Module):
    def forward(self, theta, y_true, theta_true):
        return theta, y_true, theta_true


class Optional(nn.Module):
    def forward(self, theta, theta_true, y_true="absent", scale=2, **others):
        return y_true, scale, others


class CostOnly(nn.Module):
    def __init__(self, layer):
        super().__init__()
        self.layer = layer

    def forward(self, theta, cost, instances):
        return layers.Pushforward(self.layer, cost, "mean")(theta, instances)


class Blend(nn.Module):
    def __init__(self, oracle, weight=0.1):
        super().__init__()
        self.spo, self.weight = layers.SPOPlusLoss(oracle), weight

    def forward(self, theta, theta_true, y_true, instances):
        error = nn.functional.mse_loss(theta, theta_true)
        return self.spo(theta, theta_true, y_true, instances) + self.weight * error


class WholeSamples(nn.Module):
    def forward(self, prediction, batch):
        return (prediction - torch.tensor(np.array([s.theta_true for s in batch]))).square().mean()


@pytest.mark.parametrize(
    ("given", "received"),
    [(torch.float64,) * 2, (torch.float32,) * 2, (torch.bfloat16, torch.float32)],
)
def test_targets_arrive_as_one_tensor_of_thetas_dtype_and_lose_no_digits(given, received):
    theta, y_true, theta_true = Criterion(Both())(torch.zeros(2, 2, dtype=given), SAMPLES)
    assert theta.dtype == y_true.dtype == theta_true.dtype == received
    assert (y_true.tolist(), theta_true.tolist()) == ([[1, 0], [0, 1]], [[1001, 2], [3, 4]])


def test_targets_arrive_on_thetas_device_and_as_a_list_where_theta_is_one():
    theta = [torch.zeros(2, device="meta"), torch.zeros(2, device="meta")]
    _, y_true, _ = Criterion(Both())(theta, SAMPLES)
    assert isinstance(y_true, list)
    assert [part.device.type for part in y_true] == ["meta", "meta"]


def test_a_loss_cannot_change_the_labels():
    Criterion(Both())([torch.zeros(2, dtype=torch.float64)], SAMPLES[1:])[2][0].zero_()
    assert SAMPLES[1].theta_true.tolist() == [3, 4]


def test_an_optional_target_comes_only_if_all_have_it_and_nothing_comes_unasked():
    criterion, theta = Criterion(Optional()), torch.zeros(2, 2)
    y_true, scale, others = criterion(theta, SAMPLES)
    assert (y_true.shape, scale, others) == ((2, 2), 2, {})
    unsolved = Sample("third", 0.0, None, np.ones(2))
    assert criterion(theta, [SAMPLES[0], unsolved])[0] == "absent"


@pytest.mark.parametrize(
    "loss", [Both(), layers.ImitationLoss(None, "regret", oracle=one_hot_argmax)], ids=type
)
def test_a_target_that_is_needed_and_missing_is_named(loss):
    with pytest.raises(InputError, match="needs theta_true, which some training samples lack"):
        Criterion(loss)(torch.zeros(1, 2), [Sample(None, 0.0, np.array([1, 0]))])


def test_a_name_that_training_cannot_supply_is_refused_with_those_that_it_can():
    class Misspelt(nn.Module):
        def forward(self, theta, y_true, true_theta):
            raise AssertionError

    with pytest.raises(InputError, match=r"asks for 'true_theta'.*theta_true, y_true, instances"):
        as_criterion(Misspelt(), PROBLEM)


@pytest.mark.parametrize(
    ("loss", "layer", "sees_labels"),
    [
        (CostOnly, "perturbed_mult", False),
        (layers.ExpectedCostLoss, "perturbed_mult", False),
        (Blend, "none", True),
        (WholeSamples, "none", True),
    ],
)
def test_any_loss_trains_and_its_pool_has_the_labels_only_if_it_reads_a_target(
    loss, layer, sees_labels, monkeypatch
):
    monkeypatch.setattr(json, "Mine", loss, raising=False)
    stand_in = "two_stage" if layer == "none" else "expected_cost"
    overrides = [*TINY_WARCRAFT, f"layer={layer}", f"loss={stand_in}", "oracle=bellman_ford"]
    overrides += ["trainer.solve_ratio=0.5"]
    trainer, data = trainer_and_data(*overrides)
    node = {"_target_": "json.Mine"}
    trainer = Recipe.of(resolve(overrides) | {"loss": node}).build_trainer(trainer.pipeline)
    added, add = [], trainer.cache.add
    monkeypatch.setattr(trainer.cache, "add", lambda ys, *rest: added.extend(ys) or add(ys, *rest))
    epochs = trainer.epochs(data)
    next(epochs)
    assert len(added) == sees_labels * len(data["train"])
    assert np.isfinite(next(epochs)["loss"])


@pytest.mark.parametrize("name", Catalog().options("loss"))
def test_each_of_our_losses_is_one_class_of_the_library(name):
    loss = locate(Catalog().content("loss", name)["_target_"])
    # That one reads a model file, which `layers` knows nothing of.
    package = stochastic_program if name == "realised_cost" else layers
    assert getattr(package, loss.__name__) is loss


def test_a_relative_gradient_is_divided_by_the_mean_size_of_the_costs():
    theta = leaf([[1e-15, 0]])
    loss = Criterion(layers.ExpectedCostLoss(layers.SoftArgmax()), PROBLEM)(
        theta, [Sample(None, 0)]
    )
    assert_near(gradient(loss, theta), torch.tensor([[0.5, -0.5]]))
