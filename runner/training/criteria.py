"""The `loss` group: each criterion hands a library loss the part of the samples it may see."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from inferopt.layers import (
    FenchelYoungLoss,
    ImitationLoss,
    Oracle,
    Pushforward,
    SPOPlusLoss,
    StructuredSVMLoss,
)
from inferopt.layers.core.batch import Batch, Batched
from inferopt.layers.core.layer import Layer, ProbabilisticLayer, RegularizedLayer
from inferopt.layers.support.arguments import require_bool
from inferopt.problems import InputError, Problem, Sample


def instances_of(samples: Sequence[Sample]) -> list[Any]:
    return [sample.instance for sample in samples]


def targets_of(samples: Sequence[Sample], name: str) -> list[np.ndarray]:
    targets = [getattr(sample, name) for sample in samples]
    if any(target is None for target in targets):
        raise InputError(f"this loss needs {name}, which some training samples lack")
    return targets


class FenchelYoung(nn.Module):
    def __init__(self, layer: RegularizedLayer) -> None:
        super().__init__()
        self.loss = FenchelYoungLoss(layer)

    def forward(self, theta: Batched, samples: Sequence[Sample]) -> Tensor:
        return self.loss(theta, targets_of(samples, "y_true"), instances_of(samples))


class SPOPlus(nn.Module):
    def __init__(self, oracle: Oracle, alpha: float) -> None:
        super().__init__()
        self.loss = SPOPlusLoss(oracle, alpha)

    def forward(self, theta: Batched, samples: Sequence[Sample]) -> Tensor:
        solved = all(sample.y_true is not None for sample in samples)
        y_true = targets_of(samples, "y_true") if solved else None
        return self.loss(theta, targets_of(samples, "theta_true"), y_true, instances_of(samples))


class StructuredSVM(nn.Module):
    def __init__(
        self, oracle: Oracle, base_loss: Any, alpha: float, solver: Callable[..., Any] | None
    ) -> None:
        super().__init__()
        self.loss = StructuredSVMLoss(oracle, base_loss, alpha, solver)

    def forward(self, theta: Batched, samples: Sequence[Sample]) -> Tensor:
        return self.loss(theta, targets_of(samples, "y_true"), instances_of(samples))


class Generic(nn.Module):
    def __init__(
        self, layer: RegularizedLayer | None, oracle: Oracle, base_loss: str | None, alpha: float
    ) -> None:
        super().__init__()
        self.loss = ImitationLoss(oracle if layer is None else layer, base_loss, alpha)

    def forward(self, theta: Batched, samples: Sequence[Sample]) -> Tensor:
        theta_true = targets_of(samples, "theta_true") if self.loss.base_loss == "regret" else None
        return self.loss(theta, targets_of(samples, "y_true"), theta_true, instances_of(samples))


class ExpectedCost(nn.Module):
    """Sees no target. With `relative`, each gradient is divided by the mean size of its costs."""

    def __init__(self, layer: ProbabilisticLayer, problem: Problem, relative: bool) -> None:
        super().__init__()
        self.risk = Pushforward(layer, problem.feedback)
        self.relative = require_bool("relative", relative)
        if relative:
            self.risk.cost = partial(_cost_and_size, problem.feedback)

    def forward(self, theta: Batched, samples: Sequence[Sample]) -> Tensor:
        costs = self.risk(theta, instances_of(samples))
        if self.relative:
            costs, sizes = costs[:, 0], costs[:, 1].detach()
            known = costs.detach()
            costs = known + (costs - known) / torch.where(sizes == 0, 1, sizes)
        return costs.mean()


def _cost_and_size(feedback: Callable[..., float], *arguments: Any) -> tuple[float, float]:
    cost = feedback(*arguments)
    return cost, abs(cost)


class SolutionMSE(nn.Module):
    def __init__(self, layer: Layer) -> None:
        super().__init__()
        self.layer = layer

    def forward(self, theta: Batched, samples: Sequence[Sample]) -> Tensor:
        return _square_error(self.layer(theta, instances_of(samples)), samples, "y_true")


class ObjectiveMSE(nn.Module):
    def forward(self, theta: Batched, samples: Sequence[Sample]) -> Tensor:
        return _square_error(theta, samples, "theta_true")


def _square_error(predicted: Batched, samples: Sequence[Sample], target: str) -> Tensor:
    """The mean over instances of the squared distance to the target."""
    batch = Batch(predicted)
    pairs = zip(batch.blocks, batch.targets(target, targets_of(samples, target)), strict=True)
    return (
        torch.stack([(b.theta - wanted).square().sum() for b, wanted in pairs]).sum() / batch.size
    )
