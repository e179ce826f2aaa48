"""Squared errors: of a layer's output, and of θ itself."""

from collections.abc import Sequence
from typing import Any

from torch import Tensor

from inferopt.layers.core.batch import Batch, Batched
from inferopt.layers.core.layer import Layer, ProbabilisticLayer
from inferopt.layers.core.modes import in_any_mode
from inferopt.layers.losses.loss import Loss
from inferopt.layers.losses.pushforward import Pushforward
from inferopt.layers.oracles.oracle import Oracle


class SolutionMSELoss(Loss):
    """Learns from target solutions ȳ, by differentiating through a layer: L(θ) = ‖f̂(θ) − ȳ‖².

    Args:
        layer: any layer f̂.
        oracle: needed only for an objective θᵀg(y) + h(y). Solutions are then compared by g(y), as
            θ sees no more of them. A layer with no distribution must itself return g(y).
        reduction: "mean" or "sum" over the batch, or "none" for one value per instance.

    >>> SolutionMSELoss(SoftArgmax())(torch.zeros(1, 2), torch.tensor([[1.0, 0.0]]))
    tensor(0.5000)
    """

    def __init__(self, layer: Layer, oracle: Oracle | None = None, reduction: str = "mean") -> None:
        super().__init__(reduction)
        self.layer, self.g = layer, None if oracle is None else oracle.g

    @in_any_mode
    def forward(
        self, theta: Batched, y_true: Any, instances: Sequence[Any] | None = None
    ) -> Tensor:
        """Return the loss of a batch.

        Args:
            theta: the predicted objectives: a tensor whose first axis is the batch, or a list of
                tensors of different sizes.
            y_true: the target solution ȳ of each instance.
            instances: one item of your own data per instance, passed on as `oracle(θ, instance)`.
        """
        layer: Layer | Pushforward = self.layer
        if self.g is not None and isinstance(layer, ProbabilisticLayer):
            layer = Pushforward(layer, self.g)
        outputs = Batch(layer(theta, instances), instances)
        targets = outputs.targets("y_true", y_true, like_theta=self.g is None)
        if self.g is not None:
            targets = [
                block.apply("g", self.g, target[:, None])[:, 0].to(target.dtype)
                for block, target in zip(outputs.blocks, targets, strict=True)
            ]
        return self.reduce(outputs, _squared_distances(outputs, targets))


class ObjectiveMSELoss(Loss):
    """Learns from true objectives θ̄ with no oracle: L(θ) = ‖θ − θ̄‖², the two-stage baseline.

    Args:
        reduction: "mean" or "sum" over the batch, or "none" for one value per instance.

    >>> ObjectiveMSELoss()(torch.tensor([[1.0, 0.0]]), torch.tensor([[3.0, 1.0]]))
    tensor(5.)
    """

    @in_any_mode
    def forward(self, theta: Batched, theta_true: Any) -> Tensor:
        """Return the loss of a batch.

        Args:
            theta: the predicted objectives: a tensor whose first axis is the batch, or a list of
                tensors of different sizes.
            theta_true: the true objective θ̄ of each instance.
        """
        batch = Batch(theta)
        truths = batch.targets("theta_true", theta_true)
        return self.reduce(batch, _squared_distances(batch, truths))


def _squared_distances(batch: Batch, targets: Sequence[Tensor]) -> list[Tensor]:
    pairs = zip(batch.blocks, targets, strict=True)
    return [(block.theta - target).square().flatten(1).sum(1) for block, target in pairs]
