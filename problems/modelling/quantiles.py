"""Quantiles of many short rows, as features."""

import numpy as np


def quantiles(
    ordered: np.ndarray, levels: np.ndarray, counts: np.ndarray | None = None
) -> np.ndarray:
    """Of each sorted row, or of its first `counts` values, with linear interpolation."""
    if counts is None:
        position = levels * (ordered.shape[1] - 1)
        low, high = (ordered[:, edge(position).astype(int)] for edge in (np.floor, np.ceil))
    else:
        position = levels * (counts[:, None] - 1)
        low, high = (
            np.take_along_axis(ordered, edge(position).astype(int), 1)
            for edge in (np.floor, np.ceil)
        )
    return low + (position % 1).astype(ordered.dtype) * (high - low)
