"""The `problem.data` settings that every generated dataset has."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from inferopt.layers.support.arguments import require_int
from inferopt.problems.support.arguments import SPLITS

MAX_INSTANCES = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Splits:
    """How many instances each split has. `seed` draws them, apart from the training seed."""

    n_train: int
    n_val: int
    n_test: int
    seed: int = 0

    def __post_init__(self) -> None:
        require_int("data.seed", self.seed, 0)
        for split in SPLITS:
            require_int(f"data.n_{split}", self.count(split), 0, MAX_INSTANCES)

    def count(self, split: str) -> int:
        return getattr(self, f"n_{split}")

    def rng(self, split: str, index: int) -> np.random.Generator:
        """One stream per instance, so that it does not depend on how many are drawn."""
        return np.random.default_rng([self.seed, SPLITS.index(split), index])


def as_list(name: str, values: Any) -> list[Any]:
    """The values of a setting that takes a list, or a single value for short."""
    found = list(values) if isinstance(values, list | tuple) else [values]
    if not found:
        raise ValueError(f"{name} must hold at least one value")
    return found


def format_range(values: list[int]) -> str:
    """The least and the greatest value, as "10 to 60", or "10" if they are the same."""
    return " to ".join(map(str, sorted({min(values), max(values)})))
