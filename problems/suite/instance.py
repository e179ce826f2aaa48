"""One instance of a benchmark."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Case:
    """A user's file may lack either of the first two arrays, and always lacks the last.

    Attributes:
        costs: or values, where they are maximised.
        mean_costs: their expectation given the features, which only the floor may see.
    """

    name: str
    features: np.ndarray | None
    costs: np.ndarray | None
    mean_costs: np.ndarray | None = None


def inputs_of(cases: Sequence[Case]) -> np.ndarray:
    """As (instances, 1, features), for models and regressions alike."""
    return np.array([case.features for case in cases], np.float32)[:, None]
