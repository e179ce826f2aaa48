"""What Frank-Wolfe keeps for each instance of a batch, and what it asks of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from inferopt.layers.core.batch import Block
from inferopt.layers.core.objective import objective_terms
from inferopt.layers.oracles.oracle import Oracle

LEAST_WEIGHT = 1e-16


class Vertices(NamedTuple):
    """Solutions y, with g(y) flattened and h(y) / strength, all in float64."""

    solutions: np.ndarray
    points: np.ndarray
    offsets: np.ndarray

    @classmethod
    def of(
        cls, oracle: Oracle, block: Block, rows: np.ndarray, solutions: Tensor, strength: float
    ) -> "Vertices":
        found = np.ascontiguousarray(solutions.numpy())
        if oracle.g is None and oracle.h is None:
            return cls(found, found.reshape(len(rows), -1), np.zeros(len(rows)))
        terms = [
            objective_terms(oracle, block.only(row), solution[None, None])
            for row, solution in zip(rows.tolist(), solutions, strict=True)
        ]
        points, offsets = (torch.cat(parts).double().numpy() for parts in zip(*terms, strict=True))
        return cls(found, points.reshape(len(rows), -1), offsets[:, 0] / strength)

    def take(self, index: Sequence[int] | np.ndarray) -> "Vertices":
        return Vertices(*(part[index] for part in self))


class ActiveSets:
    """For each instance, weights w on the simplex that maximise targetᵀμ + wᵀoffsets − Ω(μ).

    Here μ = wᵀpoints, over the vertices found so far. Those with no weight are dropped.
    """

    def directions(self, rows: np.ndarray) -> np.ndarray:
        """target − ∇Ω(μ) for these instances."""
        raise NotImplementedError

    def add(self, rows: np.ndarray, vertices: Vertices) -> np.ndarray:
        """Offer each instance a vertex, re-optimise, and say which instances it improved."""
        raise NotImplementedError

    def extend(self, row: int, vertex: Vertices) -> None:
        """Give one finished instance an independent vertex, at a weight too small to move μ."""
        raise NotImplementedError

    def padded(self) -> tuple[Vertices, np.ndarray]:
        """Vertices and weights on axes (instances, k). Padding is the first at weight 0."""
        raise NotImplementedError

    def pull_back(self, values: np.ndarray) -> np.ndarray:
        """The gradient in the targets of Σ w · values, with the active sets held fixed."""
        raise NotImplementedError
