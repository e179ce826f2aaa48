"""Every layer and loss behaves as a torch module does, in the ways that people run modules."""

import numpy as np
import pandas as pd
import pytest
import torch
from torch.distributions import Laplace, Normal
from torch.utils.checkpoint import checkpoint
from torch.utils.data import DataLoader

from inferopt import layers as io

from support import assert_near, leaf, slow_if

THETA = np.random.default_rng(0).normal(size=(3, 4))
TARGETS = torch.eye(4, dtype=torch.float64)[[2, 0, 3]]
ITEMS = [{"name": f"day {k}", "barred": k} for k in range(3)]


def oracle(theta, instance):
    assert instance["name"] == f"day {int(instance['barred'])}"
    theta[int(instance["barred"])] = -np.inf
    return io.one_hot_argmax(theta)


def additive():
    return io.PerturbedAdditive(oracle, nb_samples=5, seed=0)


class Cost(torch.nn.Module):
    def forward(self, y, instance):
        return (y * torch.arange(4)).sum().square()


LAYERS = {
    "additive": additive,
    "laplace": lambda: io.PerturbedAdditive(oracle, seed=0, noise=Laplace(0.0, 1.0)),
    "multiplicative": lambda: io.PerturbedMultiplicative(oracle, seed=0),
    "any_noise": lambda: io.PerturbedOracle(oracle, lambda theta: Normal(theta, 1), seed=0),
    "square": lambda: io.RegularizedGeneric(oracle),
    "entropy": lambda: io.RegularizedGeneric(oracle, io.negative_entropy),
    "interpolation": lambda: io.Interpolation(oracle),
    "imle": lambda: io.ImplicitMLE(oracle, nb_samples=3, seed=0),
    "identity": lambda: io.IdentityRelaxation(oracle),
    "pushforward": lambda: io.Pushforward(additive(), Cost()),
    **{make.__name__: make for make in (io.SoftArgmax, io.SparseArgmax, io.SoftRank, io.SoftSort)},
}
PICK_ONE = io.Polytope(np.ones((1, 4)), 1, 1)
LOSSES = {
    "fy_additive": lambda: io.FenchelYoungLoss(additive()),
    "fy_entropy": lambda: io.FenchelYoungLoss(LAYERS["entropy"]()),
    "fy_softmax": lambda: io.FenchelYoungLoss(io.SoftArgmax()),
    "imitation": lambda: io.ImitationLoss(additive(), "hamming"),
    "spo_plus": lambda: io.SPOPlusLoss(oracle),
    "ssvm": lambda: io.StructuredSVMLoss(oracle),
    "contrastive": lambda: io.ContrastiveLoss(oracle),
    "ranking": lambda: io.RankingLoss(oracle),
    "perturbation_gradient": lambda: io.PerturbationGradientLoss(oracle, 2.0),
    "cave": lambda: io.ConeLoss(PICK_ONE, "hybrid", seed=0),
    "lava": lambda: io.AdjacentVertexLoss(PICK_ONE),
    "solution_mse": lambda: io.SolutionMSELoss(additive()),
    "objective_mse": io.ObjectiveMSELoss,
    "expected_cost": lambda: io.ExpectedCostLoss(additive()),
}
every_module = pytest.mark.parametrize("name", LAYERS | LOSSES)


def model(name, instances=ITEMS):
    """A number from θ. The module is called twice alike, so that its noise has an order."""
    module, targets = (LAYERS | LOSSES)[name](), [TARGETS] * (name in LOSSES)
    targets = [lambda y, _: y @ np.arange(4)] if name == "expected_cost" else targets
    named = {} if name == "objective_mse" else {"instances": instances}

    def value(theta):
        first, second = (module(2 * theta, *targets, **named) for _ in range(2))
        return first.pow(3).sum() + second.sin().sum()

    return value


def with_gradient(function):
    """Two steps of two calls each, as the noise must also go on from the right place."""
    theta, results = leaf(THETA), []
    for _ in range(2):
        value = function(theta) + 3 * function(theta)
        value.backward()
        results += [value.item(), *theta.grad.ravel().tolist()]
    return results


def compiled(name):
    torch.compiler.reset()
    return torch.compile(model(name), backend="aot_eager")


def checkpointed(name, reentrant):
    function = model(name)
    return lambda theta: checkpoint(function, theta, use_reentrant=reentrant)


MODES = {
    "compile": compiled,
    "checkpoint": lambda name: checkpointed(name, False),
    "reentrant_checkpoint": lambda name: checkpointed(name, True),
    "data_loader": lambda name: model(name, next(iter(DataLoader(ITEMS, batch_size=3)))),
    "data_frame": lambda name: model(name, pd.DataFrame(ITEMS, index=[7, 5, 6])),
}


def test_every_public_layer_and_loss_is_covered():
    exported = [getattr(io, name) for name in io.__all__]
    modules = {kind for kind in exported if isinstance(kind, type) and hasattr(kind, "forward")}
    assert modules == {type(make()) for make in (LAYERS | LOSSES).values()}


@every_module
@pytest.mark.parametrize(
    "mode", [slow_if(mode == "compile", mode) for mode in [*MODES, "inference_mode"]]
)
def test_values_and_gradients_are_those_of_a_plain_call(name, mode):
    if mode in MODES:
        assert_near(with_gradient(MODES[mode](name)), with_gradient(model(name)))
        return
    with torch.no_grad():
        expected = model(name)(torch.tensor(THETA))
    with torch.inference_mode():
        assert_near(model(name)(torch.tensor(THETA)), expected)


@pytest.mark.parametrize("name", ["square", "imle"])
def test_a_whole_step_can_be_compiled(name):
    def step(function, theta):
        function(theta).backward()
        return theta.grad

    torch.compiler.reset()
    found = torch.compile(step, backend="aot_eager")(model(name), leaf(THETA))
    assert_near(found, step(model(name), leaf(THETA)))


@every_module
def test_torch_func_is_refused_by_name(name):
    with pytest.raises(NotImplementedError, match=r"torch\.func"):
        torch.func.grad(model(name))(torch.tensor(THETA))


@every_module
def test_a_second_derivative_is_right_or_refused(name):
    exact = ("spo_plus", "ssvm", "lava", "contrastive", "ranking", "perturbation_gradient")
    if name in ("identity", "objective_mse", *exact) or name[0].isupper():
        # The identity's gradient is made up, so it is the derivative of nothing.
        check = torch.autograd.gradgradcheck
        assert name == "identity" or check(model(name), leaf(THETA), atol=1e-4)
        return
    with pytest.raises(NotImplementedError, match="second derivatives are not supported"):
        torch.autograd.functional.hessian(model(name), torch.tensor(THETA))


def test_collated_tuples_and_nested_fields_give_one_item_each():
    items = [{"pair": (k, -k), "inner": {"tags": ["a", str(k)]}} for k in range(3)]
    seen = []
    layer = io.IdentityRelaxation(lambda theta, item: seen.append(item) or theta)
    layer(torch.zeros(3, 2), next(iter(DataLoader(items, batch_size=3))))
    assert seen[2] == {"pair": (2, -2), "inner": {"tags": ("a", "2")}}
    layer(torch.zeros(3, 2), next(iter(DataLoader([(k, "x") for k in range(3)], batch_size=3))))
    assert seen[-1] == (2, "x")
    with pytest.raises(ValueError, match=r"instances\['size'\] must hold one entry for each"):
        layer(torch.zeros(3, 2), {"size": 5})
