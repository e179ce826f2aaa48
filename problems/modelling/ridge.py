"""Ridge regression with an intercept for each entry of θ.

Features are (instances, entries, features), or (instances, 1, features) if all entries share them.
Targets are (instances, entries).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class LinearFit:
    """θ = intercepts + spreads × (weights · features). `weights` has one row, or one per entry."""

    weights: np.ndarray
    intercepts: np.ndarray
    spreads: np.ndarray

    def predict(self, features: np.ndarray) -> np.ndarray:
        return self.intercepts + self.spreads * np.einsum("...vf,vf->...v", features, self.weights)


def fit_ridges(
    features: np.ndarray,
    targets: np.ndarray,
    penalties: Sequence[float],
    per_entry: bool,
    spreads: np.ndarray | None = None,
) -> Iterator[LinearFit]:
    """One fit for each penalty, which weighs the squared weights against the mean squared error.

    With shared weights, `spreads` says how strongly each entry follows them.
    """
    spreads = np.ones(targets.shape[1]) if spreads is None or per_entry else spreads
    centre, means = features.mean(0, dtype=float), targets.mean(0)
    # As (sets of rows, rows, features) and (sets of rows, rows, outputs).
    design, wanted = (features - centre).swapaxes(0, 1), (targets - means).T[..., None]
    if not per_entry:
        design = (design * spreads[:, None, None]).reshape(1, targets.size, features.shape[-1])
        wanted = wanted.reshape(1, -1, 1)
    elif len(design) == 1:
        wanted = wanted.T
    variances, axes = _principal_axes(design)
    along_axes = axes.mT @ (design.mT @ wanted) / design.shape[1]
    for penalty in penalties:
        solved = axes @ (along_axes / (variances.clip(0) + penalty)[..., None])
        weights = solved.mT.reshape(targets.shape[1] if per_entry else 1, features.shape[-1])
        yield LinearFit(weights, means - spreads * (weights * centre).sum(-1), spreads)


def _principal_axes(design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The variance along each axis, and the axes as columns: no more than there are rows."""
    rows, features = design.shape[1:]
    if features <= rows:
        return np.linalg.eigh(design.mT @ design / rows)
    axes, singular_values, _ = np.linalg.svd(design.mT, full_matrices=False)
    return singular_values**2 / rows, axes
