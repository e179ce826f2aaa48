"""What problems with features per variable share: a baseline, and a measure of imitation."""

import numpy as np

#: What gaps mean where there are solutions but no costs.
MISMATCH = "the given solutions, as Σ|y − y*| / Σ(|y| + |y*|)"


def mismatch(solution: np.ndarray, given: np.ndarray) -> float:
    """0 for the same solution, and 1 for two with nothing in common."""
    return float(
        np.abs(solution - given).sum() / (np.abs(solution).sum() + np.abs(given).sum() or 1)
    )


def fit_least_squares(features: np.ndarray, targets: np.ndarray) -> list[float]:
    """The weights of rows of features, then the intercept."""
    features = features.reshape(-1, features.shape[-1]).astype(float)
    mean, deviation = features.mean(0), features.std(0)
    deviation[deviation == 0] = 1
    centred = targets.ravel() - targets.mean()
    weights = np.linalg.lstsq((features - mean) / deviation, centred, rcond=1e-7)[0] / deviation
    return [*weights.tolist(), float(targets.mean() - mean @ weights)]


def apply_least_squares(weights: list[float], features: np.ndarray) -> np.ndarray:
    return features @ np.array(weights[:-1]) + weights[-1]
