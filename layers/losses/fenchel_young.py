"""The Fenchel-Young loss."""

from collections.abc import Sequence
from typing import Any

from torch import Tensor

from inferopt.layers.core.batch import Batch, Batched, Block
from inferopt.layers.core.gradients import first_order_only
from inferopt.layers.core.layer import RegularizedLayer
from inferopt.layers.core.modes import in_any_mode
from inferopt.layers.core.objective import objective_value
from inferopt.layers.losses.loss import Loss


class FenchelYoungLoss(Loss):
    """Learns from target solutions ȳ, by pulling a layer's output f̂(θ) towards them.

    L(θ, ȳ) = Ω*(θ) + Ω(ȳ) − θᵀȳ is convex in θ, with gradient f̂(θ) − ȳ, so nothing is
    differentiated through the layer. A perturbed layer's Ω(ȳ) has no closed form and is left out:
    the value is then not 0 at its minimum, and may be negative.

    Args:
        layer: a perturbed or regularized layer, which defines Ω.
        reduction: "mean" or "sum" over the batch, or "none" for one value per instance.

    See Blondel et al. (2020), "Learning with Fenchel-Young Losses".

    >>> loss = FenchelYoungLoss(PerturbedAdditive(one_hot_argmax, epsilon=0.01, seed=0))
    >>> theta = torch.tensor([[1.0, 0.0]], requires_grad=True)
    >>> loss(theta, torch.tensor([[0.0, 1.0]])).backward()
    >>> theta.grad
    tensor([[ 1., -1.]])
    """

    def __init__(self, layer: RegularizedLayer, reduction: str = "mean") -> None:
        super().__init__(reduction)
        if not isinstance(layer, RegularizedLayer):
            raise TypeError(
                "FenchelYoungLoss needs a perturbed or regularized layer, such as "
                f"PerturbedAdditive(oracle); got {type(layer).__name__}"
            )
        self.layer = layer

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
        batch, layer = Batch(theta, instances), self.layer
        targets = batch.targets("y_true", y_true, like_theta=layer.oracle.g is None)
        pairs = zip(batch.blocks, targets, strict=True)
        return self.reduce(batch, [fenchel_young(layer, *pair) for pair in pairs])


def fenchel_young(layer: RegularizedLayer, block: Block, target: Tensor) -> Tensor:
    if layer.is_smooth:
        block = block.at(first_order_only(block.theta))
    attained = objective_value(layer.oracle, block, target) - layer.penalty(block, target)
    with block.sharing(layer.oracle, target):
        return layer.conjugate(block, target) - attained
