"""The learning-to-rank losses."""

from collections.abc import Sequence
from typing import Any

from torch import Tensor

from inferopt.layers.core.batch import Batch, Batched, Block
from inferopt.layers.core.modes import in_any_mode
from inferopt.layers.losses.pooled import PoolLoss, Scores
from inferopt.layers.oracles.wrappers import OracleLike
from inferopt.layers.support.arguments import require_non_negative, require_one_of, require_positive


class RankingLoss(PoolLoss):
    """Learns from true objectives θ̄, by making θ rank the solutions seen so far as θ̄ does.

    With the scores s = θᵀy and s̄ = θ̄ᵀy of the pool's solutions y, the kinds are:

    - "listwise": the cross-entropy of softmax(s / τ) against softmax(s̄ / τ).
    - "pairwise": the mean of max(0, margin + s − s*) over the other solutions, where s* is θ's
      score of the one that θ̄ ranks first.
    - "pointwise": the mean of (s − s̄)².

    Args:
        oracle: a `CachedOracle`, whose pool is used; or any other oracle, which then gets a pool
            and solves every query.
        kind: one of the three above.
        temperature: the listwise loss's τ, in the units of the objective.
        margin: the pairwise loss's margin, in the same units. With none, θ = 0 has no loss.
        reduction: "mean" or "sum" over the batch, or "none" for one value per instance.

    See Mandi et al. (2022), "Decision-Focused Learning: Through the Lens of Learning to Rank".

    >>> loss = RankingLoss(one_hot_argmax, kind="pairwise")
    >>> loss(torch.tensor([[3.0, 1.0]]), torch.tensor([[0.0, 5.0]]))
    tensor(2.)
    """

    def __init__(
        self,
        oracle: OracleLike,
        kind: str = "listwise",
        temperature: float = 1.0,
        margin: float = 0.0,
        reduction: str = "mean",
    ) -> None:
        super().__init__(oracle, reduction)
        self.kind = require_one_of("kind", kind, ("listwise", "pairwise", "pointwise"))
        self.temperature = require_positive("temperature", temperature)
        self.margin = require_non_negative("margin", margin)

    @in_any_mode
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
            y_true: its optimal solution, for the pool. Without it, θ̄ is one more query.
            instances: one item of your own data per instance, passed on as `oracle(θ, instance)`.
        """
        batch = Batch(theta, instances)
        truths = batch.targets("theta_true", theta_true)
        targets: Sequence[Any] = [None] * len(truths)
        if y_true is not None:
            targets = batch.targets("y_true", y_true, like_theta=self.oracle.g is None)
        return self.reduce(batch, list(map(self._values, batch.blocks, truths, targets)))

    def _values(self, block: Block, truth: Tensor, target: Tensor | None) -> Tensor:
        def compare(scores: Scores) -> Tensor:
            return self._disagreement(scores(block.theta), scores(truth))

        queries = [block.theta, truth] if target is None else [block.theta]
        return self.over_pools(block, queries, target, compare)

    def _disagreement(self, predicted: Tensor, true: Tensor) -> Tensor:
        if self.kind == "pointwise":
            return (predicted - true).square().mean(1)
        if self.kind == "listwise":
            wanted = (true / self.temperature).softmax(1)
            return -(wanted * (predicted / self.temperature).log_softmax(1)).sum(1)
        first = true.argmax(1, keepdim=True)
        excess = (self.margin + predicted - predicted.gather(1, first)).relu().scatter(1, first, 0)
        return excess.sum(1) / max(1, predicted.shape[1] - 1)
