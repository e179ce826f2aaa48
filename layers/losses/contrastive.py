"""The contrastive losses."""

from collections.abc import Sequence
from typing import Any

from torch import Tensor

from inferopt.layers.core.batch import Batch, Batched, Block
from inferopt.layers.core.modes import in_any_mode
from inferopt.layers.core.objective import objective_value
from inferopt.layers.losses.pooled import PoolLoss, Scores
from inferopt.layers.oracles.wrappers import OracleLike
from inferopt.layers.support.arguments import require_one_of


class ContrastiveLoss(PoolLoss):
    """Learns from target solutions ȳ, by making them score higher than the solutions seen so far.

    L(θ) is the maximum, or the mean, of θᵀ(y − ȳ) over the pool's solutions y. The pool holds the
    targets, and the oracle's answers for θ. The maximum is 0 at θ = 0 and the mean has no lower
    bound, so stop on a validation gap, or bound θ.

    Args:
        oracle: a `CachedOracle`, whose pool is used; or any other oracle, which then gets a pool
            and solves every query.
        kind: "map" for the maximum, or "nce" for the mean.
        reduction: "mean" or "sum" over the batch, or "none" for one value per instance.

    See Mulamba et al. (2021), "Contrastive Losses and Solution Caching for Predict-and-Optimize".

    >>> ContrastiveLoss(one_hot_argmax)(torch.tensor([[3.0, 1.0]]), torch.tensor([[0.0, 1.0]]))
    tensor(2.)
    """

    def __init__(self, oracle: OracleLike, kind: str = "map", reduction: str = "mean") -> None:
        super().__init__(oracle, reduction)
        self.kind = require_one_of("kind", kind, ("map", "nce"))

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
        batch = Batch(theta, instances)
        targets = batch.targets("y_true", y_true, like_theta=self.oracle.g is None)
        return self.reduce(batch, list(map(self._values, batch.blocks, targets)))

    def _values(self, block: Block, target: Tensor) -> Tensor:
        def rivals(scores: Scores) -> Tensor:
            found = scores(block.theta)
            return found.max(1).values if self.kind == "map" else found.mean(1)

        attained = objective_value(self.oracle, block, target)
        return self.over_pools(block, [block.theta], target, rivals) - attained
