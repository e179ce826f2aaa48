"""Projection onto a permutahedron, by pooling adjacent violators."""

import numpy as np
import torch
from torch import Tensor

from inferopt.layers.support.kernels import kernel


def project_on_permutations(points: Tensor, values: Tensor, kl: bool) -> Tensor:
    """Project each row of `points` onto the hull of the permutations of that row of `values`.

    With `kl`, the arguments and the result are logarithms, and the projection is in KL divergence.
    It is differentiable in both.
    """
    ordered, order = points.sort(dim=1, descending=True, stable=True)
    values = values.sort(dim=1, descending=True, stable=True).values
    arrays = (rows.detach().contiguous().numpy() for rows in (ordered, values))
    starts = torch.from_numpy(_pool_starts(*arrays, kl))

    def within_pool(rows: Tensor) -> Tensor:
        """Each entry less its pool's mean or log-sum-exp. Huge entries cancel before any sum."""
        below = rows - rows.detach().gather(1, starts)
        terms = below.exp() if kl else below
        totals = torch.zeros_like(rows).scatter_add(1, starts, terms).gather(1, starts)
        sizes = torch.zeros_like(rows).scatter_add(1, starts, torch.ones_like(rows))
        return below - (totals.log() if kl else totals / sizes.gather(1, starts))

    projected = within_pool(ordered) + values - within_pool(values)
    return torch.zeros_like(points).scatter(1, order, projected)


@kernel
def _pool_starts(points: np.ndarray, values: np.ndarray, kl: bool) -> np.ndarray:
    """Where each entry's pool begins, in the decreasing fit of `points` − `values`."""
    count, size = points.shape
    starts = np.empty((count, size), np.int64)
    first, left, right = np.empty(size + 1, np.int64), np.empty(size), np.empty(size)
    level = np.empty(size)
    for row in range(count):
        top = -1
        for index in range(size):
            top += 1
            first[top], left[top], right[top] = index, points[row, index], values[row, index]
            level[top] = left[top] - right[top]
            while top > 0 and level[top - 1] < level[top]:
                top -= 1
                if kl:
                    left[top] = np.logaddexp(left[top], left[top + 1])
                    right[top] = np.logaddexp(right[top], right[top + 1])
                    level[top] = left[top] - right[top]
                else:
                    left[top] += left[top + 1]
                    right[top] += right[top + 1]
                    level[top] = (left[top] - right[top]) / (index + 1 - first[top])
        first[top + 1] = size
        for pool in range(top + 1):
            starts[row, first[pool] : first[pool + 1]] = first[pool]
    return starts
