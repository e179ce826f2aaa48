"""The stack's two members of trees: a forest for whole periods, and boosting for each unknown."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from inferopt.problems.modelling.forest import MAX_ROWS, Forest, fit_forest, in_single_precision
from inferopt.problems.modelling.stack.design import Design

ROUNDS, RATE = 100, 0.1


@dataclass(frozen=True)
class ExtraTrees:
    """Extra trees with leaves of three periods, on the summary of a period."""

    forest: Forest

    @classmethod
    def fit(cls, design: Design, targets: np.ndarray) -> "ExtraTrees":
        wanted = targets / design.levels
        return cls(fit_forest(design.summary[:, None], wanted, "extra_trees", 3, share=1 / 3))

    def predict(self, design: Design) -> np.ndarray:
        return design.levels * self.forest.predict(design.summary[:, None])


@dataclass(frozen=True)
class Boosting:
    """Gradient boosting on a row for each period and unknown. The forest's `means` is its start."""

    forest: Forest
    #: Each unknown's place in the natural order, and its typical value.
    traits: np.ndarray

    @classmethod
    def fit(cls, design: Design, targets: np.ndarray, traits: np.ndarray) -> "Boosting":
        from sklearn.ensemble import HistGradientBoostingRegressor
        from threadpoolctl import threadpool_limits

        rows, wanted = _rows_of(design, traits), (targets / design.levels).ravel()
        used = np.sort(np.random.default_rng(0).permutation(len(rows))[:MAX_ROWS])
        booster = HistGradientBoostingRegressor(
            learning_rate=RATE,
            max_iter=ROUNDS,
            max_leaf_nodes=int(np.clip(len(used) // 800, 8, 31)),
            max_bins=63,
            early_stopping=False,
            random_state=0,
        )
        with threadpool_limits(1, "openmp"):
            booster.fit(rows[used], wanted[used])
        return cls(as_forest(booster), traits)

    def predict(self, design: Design) -> np.ndarray:
        forest = self.forest
        sums = forest.outputs[forest.leaves(_rows_of(design, self.traits))].sum(1)
        return design.levels * (forest.means + sums).reshape(design.levels.shape)


def as_forest(booster: Any) -> Forest:
    """Its trees as arrays, as nothing is pickled. scikit-learn has no public way to them."""
    trees = [predictor.nodes for [predictor] in booster._predictors]
    roots = np.cumsum([0, *map(len, trees[:-1])])
    nodes, starts = np.concatenate(trees), np.repeat(roots, list(map(len, trees)))
    pairs = starts[:, None] + np.stack([nodes["left"], nodes["right"]], 1)
    children = np.where(nodes["is_leaf"][:, None], np.arange(len(nodes))[:, None], pairs)
    return Forest(
        booster._baseline_prediction.ravel(),
        np.empty(0),
        np.empty(0),
        roots,
        children.astype(np.int32),
        nodes["feature_idx"].astype(np.int32),
        in_single_precision(nodes["num_threshold"]),
        nodes["value"] * nodes["is_leaf"],
    )


def _rows_of(design: Design, traits: np.ndarray) -> np.ndarray:
    periods, unknowns = design.levels.shape
    shared = np.hstack([design.rows.mean(1), design.shared])[:, None].repeat(unknowns, 1)
    parts = design.rows, np.broadcast_to(traits, (periods, *traits.shape)), shared
    return np.concatenate(parts, -1, dtype=np.float32).reshape(periods * unknowns, -1)
