"""Targets that are smoothed over each instance's nearest neighbours."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from inferopt.layers.core.batch import Batch
from inferopt.layers.core.objective import objective_terms
from inferopt.layers.oracles.wrappers import OracleLike, as_oracle
from inferopt.layers.support.arguments import require_int, require_non_negative


def knn_targets(
    oracle: OracleLike,
    features: Any,
    theta_true: Any,
    neighbours: int = 10,
    own_weight: float = 0.5,
    instances: Sequence[Any] | None = None,
) -> tuple[Tensor, Tensor]:
    """Return less noisy `theta_true` and `y_true` for a training set, which any loss can take.

    Each instance's objective is blended with that of each of its nearest other instances, and each
    blend is solved. The targets are the means of the blends and of their solutions, so `y_true` is
    fractional. Keep the true targets for validation and test.

    Args:
        oracle: an `Oracle`, or a function from one NumPy θ to the solution y that maximises θᵀy.
        features: one row for each instance. Distances between them are Euclidean.
        theta_true: the true objective of each instance, all of one shape.
        neighbours: how many other instances each is blended with, at one solve each.
        own_weight: the weight of an instance's own objective in each blend.
        instances: one item of your own data per instance, passed on as `oracle(θ, instance)`.

    See Schutte, Postek and Yorke-Smith (2024), "Robust Losses for Decision-Focused Learning".

    >>> truths = [[4.0, 0.0], [0.0, 2.0], [0.0, 8.0]]
    >>> theta, y = knn_targets(one_hot_argmax, [[0], [1], [2]], truths, neighbours=2)
    >>> theta[0].tolist(), y[0].tolist()
    ([2.0, 2.5], [0.5, 0.5])
    """
    from sklearn.neighbors import NearestNeighbors

    oracle, truths = as_oracle(oracle), _as_tensor(theta_true)
    if require_int("neighbours", neighbours) >= len(truths):
        raise ValueError(f"neighbours must be fewer than the {len(truths)} instances")
    if require_non_negative("own_weight", own_weight) > 1:
        raise ValueError(f"own_weight must be at most 1, got {own_weight!r}")
    if len(points := _as_tensor(features)) != len(truths):
        raise ValueError(f"features must hold one row for each of the {len(truths)} instances")
    (block,) = Batch(truths, instances).blocks
    search = NearestNeighbors(n_neighbors=neighbours).fit(points.reshape(len(points), -1).numpy())
    nearest = torch.from_numpy(search.kneighbors(return_distance=False))
    blends = own_weight * block.theta[:, None] + (1 - own_weight) * block.theta[nearest]
    with oracle.uncached():
        solutions = block.solve_samples(oracle, blends)
    mean = solutions.mean(1, keepdim=True)
    terms = (objective_terms(oracle, block, ys) for ys in (solutions, mean))
    for of_each, of_mean in zip(*terms, strict=True):
        if not torch.allclose(of_each.mean(1), of_mean[:, 0], rtol=1e-4, atol=1e-4):
            raise ValueError("solutions cannot be averaged, as the oracle's g or h is not linear")
    return blends.mean(1), mean[:, 0]


def _as_tensor(values: Any) -> Tensor:
    tensor = values.detach().cpu() if isinstance(values, Tensor) else torch.tensor(np.array(values))
    return tensor if tensor.is_floating_point() else tensor.double()
