"""LAVA: making the target vertex score higher than its neighbours."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from inferopt.layers.core.batch import Batch, Batched, Block
from inferopt.layers.core.modes import in_any_mode
from inferopt.layers.losses.geometric import Shapes
from inferopt.layers.losses.loss import Loss
from inferopt.layers.oracles.polytope import Polytope
from inferopt.layers.oracles.wrappers import OracleLike
from inferopt.layers.support.arguments import require_non_negative


class AdjacentVertexLoss(Loss):
    """Learns from target solutions ȳ with no solver call, from the vertices next to ȳ (LAVA).

    A vertex is optimal if none of its neighbours y is better, so L(θ) = Σ max(θᵀ(y − ȳ), −margin).
    The neighbours of each target are listed once, when it first comes.

    With integer variables, the polytope is that of the linear relaxation. Its own optimum is then
    the target where `theta_true` is given, at the cost of one linear program for each instance.

    Args:
        oracle: a `Polytope`, or an oracle that states one, as `ModelOracle` does.
        margin: a neighbour that is worse by this much counts no further.
        reduction: "mean" or "sum" over the batch, or "none" for one value per instance.

    See Berden et al. (2025), "Solver-Free Decision-Focused Learning for Linear Optimization
    Problems".

    >>> pick_one = Polytope([[1, 1]], lower=1, upper=1)
    >>> AdjacentVertexLoss(pick_one)(torch.tensor([[1.0, 3.0]]), torch.tensor([[1.0, 0.0]]))
    tensor(2.)
    """

    def __init__(
        self, oracle: Polytope | OracleLike, margin: float = 0.1, reduction: str = "mean"
    ) -> None:
        super().__init__(reduction)
        self.margin = require_non_negative("margin", margin)
        self._edges = Shapes(oracle, "LAVA", _edges_at)
        self._is_relaxed = Shapes(oracle, "LAVA", lambda polytope: (polytope.integer,))

    @in_any_mode
    def forward(
        self,
        theta: Batched,
        y_true: Any,
        theta_true: Any = None,
        instances: Sequence[Any] | None = None,
    ) -> Tensor:
        """Return the loss of a batch.

        Args:
            theta: the predicted objectives: a tensor whose first axis is the batch, or a list of
                tensors of different sizes.
            y_true: the target solution ȳ of each instance.
            theta_true: the true objectives, which only programs with integer variables use.
            instances: one item of your own data per instance, for `oracle.polytope(instance)`.
        """
        batch = Batch(theta, instances)
        targets = [batch.targets("y_true", y_true, like_theta=False)]
        targets += [] if theta_true is None else [batch.targets("theta_true", theta_true)]
        return self.reduce(batch, list(map(self._values, batch.blocks, *targets)))

    def _values(self, block: Block, *targets: Tensor) -> Tensor:
        theta = block.theta.flatten(1).double()
        # The loss is linear in θ as long as the same neighbours are within the margin.
        slopes, constants = np.empty(theta.shape), np.empty(len(block))
        for row, entries in enumerate(theta.detach().numpy()):
            known = targets if self._is_relaxed.at(block, row)[0].any() else targets[:1]
            steps, fixed_gains = self._edges.at(block, row, *(each[row].numpy() for each in known))
            counts = steps @ entries + fixed_gains > -self.margin
            slopes[row] = counts @ steps
            constants[row] = np.where(counts, fixed_gains, -self.margin).sum()
        return (theta * torch.from_numpy(slopes)).sum(1) + torch.from_numpy(constants)


def _edges_at(
    polytope: Polytope, y: np.ndarray, theta_true: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Each step in the predicted variables, and what the other variables gain by it."""
    vertex = polytope.completed(y) if theta_true is None else polytope.relaxed_optimum(theta_true)
    steps = polytope.edges(vertex)
    return steps[:, polytope.predicted], steps @ polytope.fixed
