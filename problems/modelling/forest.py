"""Tree ensembles from scikit-learn, kept as plain arrays so that storing them needs no pickle.

Features and targets have the shapes that `ridge` describes.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from inferopt.layers.support.kernels import kernel

TREES = 60
# These three bound the time of a fit, and the size of a stored model.
MAX_ROWS, MAX_LEAVES, MAX_OUTPUTS = 50_000, 1024, 24
_ROWS_AT_ONCE = 1000


@dataclass(frozen=True)
class Forest:
    """Predicts each entry's distance from its mean, in units of its spread.

    Attributes:
        means, spreads: of each entry in training.
        basis: where entries share their features, it turns the trees' outputs into all entries.
            Otherwise it is empty: each entry is a row, with its mean and spread as features.
        roots: each tree's first node.
        children: of each node. A leaf is its own child.
        feature, threshold: a row goes to the second child if its feature is over the threshold.
        outputs: of each leaf.
    """

    means: np.ndarray
    spreads: np.ndarray
    basis: np.ndarray
    roots: np.ndarray
    children: np.ndarray
    feature: np.ndarray
    threshold: np.ndarray
    outputs: np.ndarray

    def __post_init__(self) -> None:
        # Compiled code follows these places unchecked, and a stored model may be damaged.
        nodes = np.arange(count := len(self.children))[:, None]
        is_leaf = (self.children == nodes).all(1, keepdims=True)
        goes_on = (is_leaf | (self.children > nodes)) & (self.children < count)
        has_nodes = 0 <= self.roots.min() <= self.roots.max() < count and self.feature.min() >= 0
        if not (goes_on.all() and has_nodes and len(self.feature) == len(self.threshold) == count):
            raise ValueError("the trees' nodes do not fit together")

    def predict(self, features: np.ndarray) -> np.ndarray:
        if not self.basis.size:
            rows = (_with_entries(instance, self.means, self.spreads) for instance in features)
            return self.means + self.spreads * np.array([self._outputs(one)[:, 0] for one in rows])
        blocks = np.split(features[:, 0], range(_ROWS_AT_ONCE, len(features), _ROWS_AT_ONCE))
        return self.means + self.spreads * (
            np.vstack(list(map(self._outputs, blocks))) @ self.basis
        )

    def _outputs(self, rows: np.ndarray) -> np.ndarray:
        """The mean over the trees, for each row."""
        return self.outputs[self.leaves(rows)].mean(1, dtype=float)

    def leaves(self, rows: np.ndarray) -> np.ndarray:
        """The node at which each row ends, in each tree."""
        rows = np.ascontiguousarray(rows, np.float32)
        if self.feature.max() >= rows.shape[1]:
            raise ValueError(f"the trees need more than {rows.shape[1]} features")
        return _descend(rows, self.roots, self.children, self.feature, self.threshold)


@kernel
def _descend(
    rows: np.ndarray,
    roots: np.ndarray,
    children: np.ndarray,
    feature: np.ndarray,
    threshold: np.ndarray,
) -> np.ndarray:
    leaves = np.empty((len(rows), len(roots)), np.int32)
    for tree, root in enumerate(roots):
        for place, row in enumerate(rows):
            node = root
            while children[node, 0] != node:
                node = children[node, int(row[feature[node]] > threshold[node])]
            leaves[place, tree] = node
    return leaves


def fit_forest(
    features: np.ndarray, targets: np.ndarray, kind: str, leaf_size: int, share: float | None = None
) -> Forest:
    """`kind` is "extra_trees" or "random_forest". A split chooses among a `share` of features."""
    from sklearn.ensemble import ExtraTreesRegressor, RandomForestRegressor
    from sklearn.utils.extmath import randomized_svd

    means, spreads = targets.mean(0), targets.std(0)
    if features.shape[1] == 1:
        rows, wanted, spreads = features[:, 0], targets - means, np.ones(len(means))
        is_narrow = len(means) <= MAX_OUTPUTS
        basis = (
            np.eye(len(means))
            if is_narrow
            else randomized_svd(wanted, MAX_OUTPUTS, random_state=0)[2]
        )
        wanted = wanted @ basis.T
    else:
        rows = _with_entries(features, means, spreads).reshape(targets.size, -1)
        wanted = ((targets - means) / np.where(spreads > 0, spreads, 1)).reshape(-1, 1)
        basis = np.empty(0)
    used = np.sort(np.random.default_rng(0).permutation(len(rows))[:MAX_ROWS])
    is_extra = kind == "extra_trees"
    ensemble = (ExtraTreesRegressor if is_extra else RandomForestRegressor)(
        TREES,
        min_samples_leaf=leaf_size,
        max_features=share or (0.6 if is_extra else 0.25),
        max_leaf_nodes=MAX_LEAVES,
        random_state=0,
        n_jobs=torch.get_num_threads(),
    ).fit(rows[used], wanted[used] if wanted.shape[1] > 1 else wanted[used, 0])
    return Forest(means, spreads, basis, *as_arrays(ensemble))


def as_arrays(ensemble: Any) -> list[np.ndarray]:
    """The last five fields of a `Forest`."""
    trees = [estimator.tree_ for estimator in ensemble.estimators_]
    roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
    parts = []
    for root, tree in zip(roots, trees, strict=True):
        is_leaf = tree.children_left < 0
        pairs = np.stack([tree.children_left, tree.children_right], 1)
        children = root + np.where(is_leaf[:, None], np.arange(tree.node_count)[:, None], pairs)
        threshold = in_single_precision(tree.threshold)
        outputs = (tree.value[..., 0] * is_leaf[:, None]).astype(np.float32)
        feature = tree.feature.clip(0).astype(np.int32)
        parts.append((children.astype(np.int32), feature, threshold, outputs))
    return [roots, *map(np.concatenate, zip(*parts, strict=True))]


def in_single_precision(thresholds: np.ndarray) -> np.ndarray:
    """Features are in single precision, so a threshold that is rounded down sorts them alike."""
    rounded = thresholds.astype(np.float32)
    return np.where(rounded > thresholds, np.nextafter(rounded, -np.inf), rounded)


def _with_entries(features: np.ndarray, means: np.ndarray, spreads: np.ndarray) -> np.ndarray:
    of_entries = np.broadcast_to(np.stack([means, spreads], 1), (*features.shape[:-1], 2))
    return np.concatenate([features, of_entries], -1, dtype=np.float32)
