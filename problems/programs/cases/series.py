"""Numbered columns that rise and fall together, such as yesterday's price in each hour.

A decision often depends on such a series' shape, and not on its level. A linear model cannot
divide, so it is also given the series over its mean size, and the logarithm of that size.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from inferopt.problems.support.names import natural
from inferopt.problems.tables.table import column_key

LEAST_COLUMNS, LEAST_CORRELATION = 4, 0.5


def describe_series(numbers: Mapping[str, np.ndarray]) -> list[dict[str, Any]]:
    """`numbers` are the training values of the numeric columns, with no blanks."""
    groups: dict[str, list[str]] = {}
    for name in sorted(numbers, key=lambda name: natural(column_key(name))):
        if np.ptp(numbers[name]):
            groups.setdefault(re.sub(r"\d+", "#", column_key(name)), []).append(name)
    found = []
    for names in (names for names in groups.values() if len(names) >= LEAST_COLUMNS):
        values = np.stack([numbers[name] for name in names], -1)
        correlations = np.corrcoef(values.T)[np.triu_indices(len(names), 1)]
        if correlations.mean() >= LEAST_CORRELATION:
            least_size = float(np.abs(values).mean()) / 100
            shapes = _shape_and_level(values, least_size)
            deviations = np.where(shapes.std(0) > 1e-9, shapes.std(0), 1)
            scale = {"means": shapes.mean(0).tolist(), "deviations": deviations.tolist()}
            found.append({"columns": names, "least_size": least_size, **scale})
    return found


def series_features(series: Mapping[str, Any], numbers: Mapping[str, np.ndarray]) -> np.ndarray:
    """The standardised shape and level of a series that `describe_series` found."""
    values = np.stack([numbers[name] for name in series["columns"]], -1)
    shapes = _shape_and_level(values, series["least_size"])
    return (shapes - series["means"]) / series["deviations"]


def _shape_and_level(values: np.ndarray, least_size: float) -> np.ndarray:
    sizes = np.abs(values).mean(-1, keepdims=True).clip(least_size)
    return np.concatenate([values / sizes, np.log(sizes)], -1)
