"""Closed forms on the unit simplex, where a solution picks one of θ's entries."""

import numpy as np
import torch
from torch import Tensor

from inferopt.layers.core.batch import Block
from inferopt.layers.core.layer import ExplicitLayer, ProbabilisticLayer
from inferopt.layers.core.penalties import half_square_norm, negative_entropy
from inferopt.layers.oracles.wrappers import FunctionOracle
from inferopt.layers.support.arguments import require_positive


def one_hot_argmax(theta: np.ndarray, instance: object = None) -> np.ndarray:
    """Pick θ's largest entry: the solution is 1 there, and 0 elsewhere.

    Args:
        theta: one objective, of any shape.
        instance: ignored, so that it can be used with `instances=`.
    """
    solution = np.zeros(np.shape(theta))
    solution.flat[np.argmax(theta)] = 1
    return solution


vars(one_hot_argmax)["compares_entries"] = True


class _SimplexLayer(ExplicitLayer, ProbabilisticLayer):
    def __init__(self, strength: float = 1.0) -> None:
        super().__init__()
        self.oracle = FunctionOracle(one_hot_argmax)
        self.strength = require_positive("strength", strength)

    def probabilities(self, scores: Tensor) -> Tensor:
        raise NotImplementedError

    def output(self, block: Block) -> Tensor:
        block.warn_of_single_entries()
        theta = block.theta.double().flatten(1)
        scores = (theta - theta.detach().amax(1, keepdim=True)) / self.strength
        return self.probabilities(scores).reshape(block.theta.shape)

    def support(self, block: Block) -> tuple[Tensor, Tensor]:
        weights = self.output(block).flatten(1)
        size = weights.shape[1]
        picks = torch.where(weights > 0, torch.arange(size), weights.argmax(1, keepdim=True))
        atoms = torch.eye(size, dtype=block.theta.dtype)[picks]
        return atoms.unflatten(2, block.theta.shape[1:]), weights


class SoftArgmax(_SimplexLayer):
    """A smooth choice of one of θ's entries: softmax(θ / strength).

    It comes from Ω(μ) = strength · Σ μ log μ. Combines with `FenchelYoungLoss`, which is then the
    cross-entropy, and with `Pushforward`.

    Args:
        strength: the temperature. Near 0, the output is `one_hot_argmax`.

    >>> SoftArgmax()(torch.tensor([[1.0, 3.0]]).log())
    tensor([[0.2500, 0.7500]])
    """

    omega = staticmethod(negative_entropy)

    def probabilities(self, scores: Tensor) -> Tensor:
        return scores.softmax(1)


class SparseArgmax(_SimplexLayer):
    """A smooth choice of one of θ's entries, which gives poor entries a weight of exactly 0.

    It projects θ / strength onto the simplex, and comes from Ω(μ) = strength · ½‖μ‖². Combines with
    `FenchelYoungLoss` and `Pushforward`.

    Args:
        strength: entries more than this below the largest get no weight.

    See Martins and Astudillo (2016), "From Softmax to Sparsemax".

    >>> SparseArgmax()(torch.tensor([[1.0, 0.5, -3.0]]))
    tensor([[0.7500, 0.2500, 0.0000]])
    """

    omega = staticmethod(half_square_norm)

    def probabilities(self, scores: Tensor) -> Tensor:
        ordered = scores.sort(1, descending=True).values
        thresholds = (ordered.cumsum(1) - 1) / torch.arange(1, scores.shape[1] + 1)
        kept = (ordered > thresholds).sum(1, keepdim=True)
        return (scores - thresholds.gather(1, kept - 1)).relu()
