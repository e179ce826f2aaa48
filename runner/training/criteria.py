"""The criteria that the configs of earlier releases name. A new loss needs none of its own."""

from collections.abc import Callable
from typing import Any, cast

from inferopt import layers
from inferopt.layers import Oracle
from inferopt.layers.core.layer import Layer, ProbabilisticLayer, RegularizedLayer
from inferopt.problems import Problem
from inferopt.runner.training.layer_oracle import oracle_for as oracle_for
from inferopt.runner.training.loss_contract import Criterion
from inferopt.runner.training.loss_contract import instances_of as instances_of
from inferopt.runner.training.loss_contract import targets_of as targets_of


class FenchelYoung(Criterion):
    def __init__(self, layer: RegularizedLayer) -> None:
        super().__init__(layers.FenchelYoungLoss(layer))


class SPOPlus(Criterion):
    def __init__(self, oracle: Oracle, alpha: float) -> None:
        super().__init__(layers.SPOPlusLoss(oracle, alpha))


class Contrastive(Criterion):
    def __init__(self, oracle: Oracle, kind: str) -> None:
        super().__init__(layers.ContrastiveLoss(oracle, kind))


class LearningToRank(Criterion):
    def __init__(self, oracle: Oracle, kind: str, temperature: float, margin: float) -> None:
        super().__init__(layers.RankingLoss(oracle, kind, temperature, margin))


class PerturbationGradient(Criterion):
    def __init__(self, oracle: Oracle, step: float, scheme: str) -> None:
        super().__init__(layers.PerturbationGradientLoss(oracle, step, scheme))


class StructuredSVM(Criterion):
    def __init__(
        self, oracle: Oracle, base_loss: Any, alpha: float, solver: Callable[..., Any] | None
    ) -> None:
        super().__init__(layers.StructuredSVMLoss(oracle, base_loss, alpha, solver))


class Generic(Criterion):
    def __init__(
        self, layer: RegularizedLayer | None, oracle: Oracle, base_loss: str | None, alpha: float
    ) -> None:
        super().__init__(layers.ImitationLoss(layer, base_loss, alpha, oracle=oracle))


class ExpectedCost(Criterion):
    def __init__(self, layer: ProbabilisticLayer, problem: Problem, relative: bool) -> None:
        super().__init__(layers.ExpectedCostLoss(layer, relative), problem)
        self.relative = relative

    @property
    def risk(self) -> layers.Pushforward:
        def cost(*arguments: Any) -> Any:
            value = self._fixed["cost"](*arguments)
            return (value, abs(value)) if self.relative else value

        return layers.Pushforward(cast(ProbabilisticLayer, self.loss.layer), cost)


class SolutionMSE(Criterion):
    def __init__(self, layer: Layer, oracle: Oracle | None = None) -> None:
        super().__init__(layers.SolutionMSELoss(layer, oracle))
        self.g = self.loss.g

    @property
    def layer(self) -> Any:
        return self.loss.layer


class ObjectiveMSE(Criterion):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(layers.ObjectiveMSELoss(*args, **kwargs))
