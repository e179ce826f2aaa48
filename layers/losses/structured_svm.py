"""The structured support vector machine's loss."""

from collections.abc import Callable, Sequence
from typing import Any

from torch import Tensor

from inferopt.layers.core.batch import Batched
from inferopt.layers.losses.imitation import ImitationLoss
from inferopt.layers.losses.loss import Loss
from inferopt.layers.oracles.wrappers import OracleLike, as_oracle


class StructuredSVMLoss(Loss):
    """Learns from target solutions ȳ, which must beat every other y by a margin of ℓ(y, ȳ) / α.

    L(θ) = max over y of ℓ(y, ȳ) + α θᵀ(y − ȳ). For the Hamming distance between 0/1 solutions, the
    oracle finds the maximiser y* itself, from αθ + 1 − 2ȳ.

    Args:
        oracle: an `Oracle`, or a function from one NumPy θ to the solution y that maximises θᵀy.
            With a `solver`, none is needed.
        base_loss: ℓ: "hamming", or a NumPy function `base_loss(y, y_true)`, which needs a `solver`.
        alpha: the weight α of the prediction.
        solver: `solver(alpha * theta, y_true)` returns y*.
        reduction: "mean" or "sum" over the batch, or "none" for one value per instance.

    See section 5 of Dalle et al. (2022).

    >>> StructuredSVMLoss(one_hot_argmax)(torch.tensor([[1.5, 0.0]]), torch.tensor([[1.0, 0.0]]))
    tensor(0.5000)
    """

    def __init__(
        self,
        oracle: OracleLike | None = None,
        base_loss: str | Callable[..., Any] = "hamming",
        alpha: float = 1.0,
        solver: Callable[..., Any] | None = None,
        reduction: str = "mean",
    ) -> None:
        super().__init__(reduction)
        oracle = None if oracle is None else as_oracle(oracle)
        self.generic = ImitationLoss(oracle, base_loss, alpha, solver, reduction=reduction)
        self.oracle = self.generic.oracle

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
        return self.generic(theta, y_true, instances=instances)
