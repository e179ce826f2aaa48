"""The `loss` group: each criterion hands a library loss the part of the samples it may see."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, cast

import numpy as np
import torch
from torch import Tensor, nn

from inferopt.layers import (
    ContrastiveLoss,
    FenchelYoungLoss,
    ImitationLoss,
    Oracle,
    PerturbationGradientLoss,
    Pushforward,
    RankingLoss,
    SPOPlusLoss,
    StructuredSVMLoss,
)
from inferopt.layers.core.batch import Batch, Batched
from inferopt.layers.core.layer import Layer, ProbabilisticLayer, RegularizedLayer
from inferopt.layers.oracles.wrappers import OracleWrapper
from inferopt.layers.support.arguments import require_bool
from inferopt.layers.surrogates import IdentityRelaxation, ImplicitMLE, Interpolation
from inferopt.problems import InputError, MultiStageProblem, Problem, Sample
from inferopt.problems.bases.multistage import NO_FEEDBACK
from inferopt.runner.configuration.build import locate


def instances_of(samples: Sequence[Sample]) -> list[Any]:
    return [sample.instance for sample in samples]


def targets_of(samples: Sequence[Sample], name: str) -> list[np.ndarray]:
    targets = [getattr(sample, name) for sample in samples]
    if any(target is None for target in targets):
        raise InputError(f"this loss needs {name}, which some training samples lack")
    return targets


def _solutions_if_known(samples: Sequence[Sample]) -> list[np.ndarray] | None:
    solved = all(sample.y_true is not None for sample in samples)
    return targets_of(samples, "y_true") if solved else None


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
        truths = targets_of(samples, "theta_true")
        return self.loss(theta, truths, _solutions_if_known(samples), instances_of(samples))


class Contrastive(nn.Module):
    def __init__(self, oracle: Oracle, kind: str) -> None:
        super().__init__()
        self.loss = ContrastiveLoss(oracle, kind)

    def forward(self, theta: Batched, samples: Sequence[Sample]) -> Tensor:
        return self.loss(theta, targets_of(samples, "y_true"), instances_of(samples))


class LearningToRank(nn.Module):
    def __init__(self, oracle: Oracle, kind: str, temperature: float, margin: float) -> None:
        super().__init__()
        self.loss = RankingLoss(oracle, kind, temperature, margin)

    def forward(self, theta: Batched, samples: Sequence[Sample]) -> Tensor:
        truths = targets_of(samples, "theta_true")
        return self.loss(theta, truths, _solutions_if_known(samples), instances_of(samples))


class PerturbationGradient(nn.Module):
    def __init__(self, oracle: Oracle, step: float, scheme: str) -> None:
        super().__init__()
        self.loss = PerturbationGradientLoss(oracle, step, scheme)

    def forward(self, theta: Batched, samples: Sequence[Sample]) -> Tensor:
        return self.loss(theta, targets_of(samples, "theta_true"), instances_of(samples))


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
        if getattr(type(problem), "feedback", None) is MultiStageProblem.feedback:
            raise InputError(NO_FEEDBACK)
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
    """Where the objective is θᵀg(y) + h(y), solutions are compared by g(y), as θ sees no more."""

    def __init__(self, layer: Layer, oracle: Oracle | None = None) -> None:
        super().__init__()
        self.layer, self.g = layer, None if oracle is None else oracle.g

    def forward(self, theta: Batched, samples: Sequence[Sample]) -> Tensor:
        instances, layer = instances_of(samples), self.layer
        targets = targets_of(samples, "y_true")
        if self.g is None:
            return _square_error(layer(theta, instances), "y_true", targets)
        # The other layers answer with g(y) already: see `oracle_for`.
        mean = Pushforward(layer, self.g) if isinstance(layer, ProbabilisticLayer) else layer
        return _square_error(
            mean(theta, instances), "y_true", list(map(self.g, targets, instances))
        )


class _AnswersWithG(OracleWrapper):
    """Returns g(y) in place of y. With h hidden, its answers do not maximise θᵀg alone."""

    queries_inner = True

    def __init__(self, oracle: Oracle) -> None:
        super().__init__(oracle)
        self.g, self.h, self.exact = None, None, oracle.exact and oracle.h is None

    def solve_batch(self, thetas: np.ndarray, instances: Sequence[Any] | None = None) -> Any:
        data = [] if instances is None else [instances]
        return list(map(cast(Callable, self.inner.g), self.inner.query(thetas, instances), *data))


def oracle_for(layer: Mapping[str, Any], oracle: Oracle) -> Oracle:
    """Surrogate layers add the gradient in y to θ, so with a g they are given g(y) as their y."""
    surrogates = IdentityRelaxation, ImplicitMLE, Interpolation
    is_surrogate = layer.get("_target_") is not None and locate(layer["_target_"]) in surrogates
    return _AnswersWithG(oracle) if is_surrogate and oracle.g is not None else oracle


class ObjectiveMSE(nn.Module):
    def forward(self, theta: Batched, samples: Sequence[Sample]) -> Tensor:
        return _square_error(theta, "theta_true", targets_of(samples, "theta_true"))


def _square_error(predicted: Batched, name: str, targets: Sequence[Any]) -> Tensor:
    """The mean over instances of the squared distance to the target."""
    batch = Batch(predicted)
    pairs = zip(batch.blocks, batch.targets(name, targets), strict=True)
    return (
        torch.stack([(b.theta - wanted).square().sum() for b, wanted in pairs]).sum() / batch.size
    )
