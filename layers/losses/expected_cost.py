"""The expected cost as a training loss."""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor

from inferopt.layers.core.batch import Batch, Batched
from inferopt.layers.core.layer import ProbabilisticLayer
from inferopt.layers.core.modes import in_any_mode
from inferopt.layers.losses.loss import Loss
from inferopt.layers.losses.pushforward import Pushforward
from inferopt.layers.support.arguments import require_bool


class ExpectedCostLoss(Loss):
    """Learns by experience, from a black-box cost c alone: L(θ) = E[c(V)] for V ~ p(· | θ).

    It is `Pushforward` for a cost that is one number and comes with each call.

    Args:
        layer: a layer with a distribution over solutions, such as `PerturbedAdditive`.
        relative: divides each instance's gradient by E|c(V)|, so that all weigh the same whatever
            their cost. The value stays as it is.
        reduction: "mean" or "sum" over the batch, or "none" for one value per instance.

    >>> ExpectedCostLoss(SoftArgmax())(torch.zeros(1, 2), lambda y: [10.0, 20.0][y.argmax()])
    tensor(15.)
    """

    def __init__(
        self, layer: ProbabilisticLayer, relative: bool = True, reduction: str = "mean"
    ) -> None:
        super().__init__(reduction)
        if not isinstance(layer, ProbabilisticLayer):
            raise TypeError(
                f"the expected cost needs a distribution over solutions; got {type(layer).__name__}"
            )
        self.layer, self.relative = layer, require_bool("relative", relative)

    @in_any_mode
    def forward(
        self, theta: Batched, cost: Callable[..., float], instances: Sequence[Any] | None = None
    ) -> Tensor:
        """Return the loss of a batch.

        Args:
            theta: the predicted objectives: a tensor whose first axis is the batch, or a list of
                tensors of different sizes.
            cost: a NumPy function `cost(y)`, or `cost(y, instance)` if there are instances.
            instances: one item of your own data per instance, for the oracle and the cost.
        """

        def cost_and_size(*arguments: Any) -> tuple[float, float]:
            value = cost(*arguments)
            return value, abs(value)

        costs = Pushforward(self.layer, cost_and_size if self.relative else cost)(theta, instances)
        if self.relative:
            costs, sizes = costs[:, 0], costs[:, 1].detach()
            known = costs.detach()
            costs = known + (costs - known) / torch.where(sizes == 0, 1, sizes)
        return self.reduce(Batch(theta), [costs])
