"""Ranking and sorting, made smooth by projecting onto the convex hull of all permutations.

The projection is an isotonic regression, in O(n log n). See Blondel et al. (2020), "Fast
Differentiable Sorting and Ranking". All of an instance's entries are ranked together.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from inferopt.layers.core.batch import Block
from inferopt.layers.core.layer import ExplicitLayer, Layer
from inferopt.layers.core.penalties import half_square_norm, negative_entropy
from inferopt.layers.oracles.oracle import Oracle
from inferopt.layers.regularization.isotonic import project_on_permutations
from inferopt.layers.support.arguments import require_bool, require_one_of, require_positive


class Ranking(Oracle):
    """Ranks from 1 for θ's smallest entry to n for its largest; ties go by position.

    It is batched, and offers `RegularizedGeneric` an exact projection.

    >>> Ranking()([0.3, -1.0, 0.7])
    array([2., 1., 3.])
    """

    compares_entries = True
    ignores_instances = True

    def __init__(self) -> None:
        self.project = _project_on_ranks

    def solve_batch(self, thetas: np.ndarray, instances: Sequence[Any] | None = None) -> np.ndarray:
        order = thetas.reshape(len(thetas), -1).argsort(axis=1, kind="stable")
        ranks = np.empty(order.shape, thetas.dtype)
        np.put_along_axis(ranks, order, np.arange(1, order.shape[1] + 1), axis=1)
        return ranks.reshape(thetas.shape)


class SoftRank(ExplicitLayer):
    """Smooth ranks of θ's entries, from 1 for the smallest. For descending ranks, pass −θ.

    The output maximises θᵀμ − strength · Ω(μ) over averages of rankings. Combines with
    `FenchelYoungLoss` and with any torch loss on its output.

    Args:
        strength: the weight of Ω. Near 0, the output is the exact ranks.
        regularization: "l2" for Ω = ½‖μ‖², or "kl" for Ω = Σ μ log μ.

    >>> SoftRank(strength=1.0)(torch.tensor([[0.0, 0.5, 9.0]]))
    tensor([[1.2500, 1.7500, 3.0000]])
    """

    def __init__(self, strength: float = 1.0, regularization: str = "l2") -> None:
        super().__init__()
        self.oracle, self.strength = Ranking(), require_positive("strength", strength)
        self.kl = require_one_of("regularization", regularization, ("l2", "kl")) == "kl"
        self.omega = negative_entropy if self.kl else half_square_norm

    def output(self, block: Block) -> Tensor:
        block.warn_of_single_entries()
        return _project_on_ranks(block.theta.double() / self.strength, self.kl)


class SoftSort(Layer):
    """Smoothly sorts θ's entries, pooling those that are more than 1 / strength apart.

    It projects (1, …, n) / strength onto the permutations of θ. As θ is here the polytope and not
    the objective, there is no Fenchel-Young loss. Combines with any torch loss on its output.

    Args:
        strength: near 0, the output is the exactly sorted values.
        regularization: "l2" for a Euclidean projection, or "kl" for one in KL divergence.
        descending: whether the largest entry comes first.

    >>> SoftSort(strength=0.1)(torch.tensor([[3.0, 1.0, 2.0]]))
    tensor([[1., 2., 3.]])
    """

    def __init__(
        self, strength: float = 1.0, regularization: str = "l2", descending: bool = False
    ) -> None:
        super().__init__()
        self.strength = require_positive("strength", strength)
        self.kl = require_one_of("regularization", regularization, ("l2", "kl")) == "kl"
        self.sign = -1 if require_bool("descending", descending) else 1

    def output(self, block: Block) -> Tensor:
        block.warn_of_single_entries()
        values = self.sign * block.theta.double().flatten(1)
        ordered = project_on_permutations(_ranks_like(values) / self.strength, values, self.kl)
        return self.sign * ordered.reshape(block.theta.shape)


def _ranks_like(rows: Tensor) -> Tensor:
    return torch.arange(1, rows.shape[1] + 1, dtype=rows.dtype).expand_as(rows)


def _project_on_ranks(points: Tensor, kl: bool = False) -> Tensor:
    rows = points.double().flatten(1)
    ranks = _ranks_like(rows)
    projected = project_on_permutations(rows, ranks.log() if kl else ranks, kl)
    return (projected.exp() if kl else projected).reshape(points.shape)
