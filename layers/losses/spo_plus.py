"""The SPO+ loss."""

from collections.abc import Sequence
from typing import Any

from torch import Tensor

from inferopt.layers.core.batch import Batched
from inferopt.layers.losses.imitation import ImitationLoss
from inferopt.layers.losses.loss import Loss
from inferopt.layers.oracles.wrappers import OracleLike, as_oracle


class SPOPlusLoss(Loss):
    """Learns from true objectives θ̄, with a convex upper bound on the regret.

    L(θ) = max over y of θ̄ᵀ(ȳ − y) + α θᵀ(y − ȳ), where ȳ is optimal for θ̄. Its subgradient is
    α(f(αθ − θ̄) − ȳ), from one call of the oracle f.

    Args:
        oracle: an `Oracle`, or a function from one NumPy θ to the solution y that maximises θᵀy.
            It must accept both signs, as αθ − θ̄ may have either.
        alpha: the weight α of the prediction.
        reduction: "mean" or "sum" over the batch, or "none" for one value per instance.

    See Elmachtoub and Grigas (2022), "Smart 'Predict, then Optimize'".

    >>> SPOPlusLoss(one_hot_argmax)(torch.tensor([[0.0, 1.0]]), torch.tensor([[3.0, 2.0]]))
    tensor(3.)
    """

    def __init__(self, oracle: OracleLike, alpha: float = 2.0, reduction: str = "mean") -> None:
        super().__init__(reduction)
        self.oracle = as_oracle(oracle)
        self.generic = ImitationLoss(self.oracle, "regret", alpha, reduction=reduction)

    def forward(
        self,
        theta: Batched,
        theta_true: Any,
        y_true: Any = None,
        instances: Sequence[Any] | None = None,
    ) -> Tensor:
        """Return the loss of a batch.

        Args:
            theta: the predicted objectives: a tensor whose first axis is the batch, or a list of
                tensors of different sizes.
            theta_true: the true objective θ̄ of each instance.
            y_true: its optimal solution. Without it, the oracle finds it, at one more call.
            instances: one item of your own data per instance, passed on as `oracle(θ, instance)`.
        """
        return self.generic(theta, y_true, theta_true, instances)
